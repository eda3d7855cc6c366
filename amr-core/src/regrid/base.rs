//! The base grid: the user's or a default one, and the whole levels that lead from it to a grid that can be halved
//! twice.

use crate::equation::Traits;
use crate::geometry::{Block, Body, DVec3, Domain, Grid, bisect};
use crate::mesh::{BLOCKING, Hierarchy, Patch};
use crate::numerics::tuning;
use crate::options::Options;

tuning! {
    /// Cells of the default coarse mesh across the shortest side, in 1, 2 and 3 dimensions.
    tuned across: [usize; 3] = [16, 8, 6];
    /// The points along a side at which a change of condition is looked for.
    tuned samples: usize = 256;
}

/// Grids that cover the domain, one for each block.
#[derive(Clone, Debug, Default)]
pub(crate) struct Base {
    /// Levels from the user's base grid on that are coarser than the root. They are only reported.
    pub above: Vec<Vec<Grid>>,
    /// The coarsest level that is solved, at the finest of the three spacings.
    pub root: Vec<Grid>,
    /// Whether the user chose the base grid.
    pub chosen: bool,
}

impl Base {
    pub fn new(domain: &Domain, traits: &Traits, options: &Options) -> Self {
        let (dim, blocks) = (domain.dim(), domain.blocks());
        let shortest =
            blocks.iter().flat_map(|block| (0..dim).map(|d| block.size[d])).fold(f64::MAX, f64::min);
        let grids = |across: usize| -> Vec<Grid> {
            let default = |block: &Block| {
                [0, 1, 2].map(|d| BLOCKING * count(domain, traits, block, d, shortest, across))
            };
            blocks.iter().map(|b| b.grid(dim, b.cells.unwrap_or_else(|| default(b)))).collect()
        };
        let most = TUNING.across[dim - 1].max(traits.coarsest);
        let fitting = (2..=most).rev().map(grids).find(|root| cells(root) <= options.max_cells);
        let chosen = blocks.iter().any(|block| block.cells.is_some());
        Self { above: Vec::new(), root: fitting.unwrap_or_else(|| grids(2)), chosen }
    }

    /// The root with `divisor` times fewer cells along each axis, as nearly as its counts allow.
    pub fn coarsened(&self, divisor: usize) -> Vec<Grid> {
        let count = |n: usize| n.div_ceil(divisor).max(n.min(2));
        self.root.iter().map(|grid| grid.with_cells(grid.cells.map(count))).collect()
    }

    /// The grid sequence on a coarse mesh: its hierarchies at 4h, 2h and h.
    pub fn sequence(&self, mesh: &Hierarchy) -> [Hierarchy; 3] {
        let mesh = mesh.partitioned();
        [BLOCKING, 2, 1].map(|divisor| {
            let roots = self.coarsened(divisor);
            mesh.map(|Patch { grid, level }| {
                let fills = |root: &&Grid| {
                    roots.len() == 1 || root.size().abs_diff_eq(grid.size(), 1e-9 * root.size().length())
                };
                let root = roots.iter().find(|root| *level == 0 && root.frame == grid.frame).filter(fills);
                root.copied().unwrap_or_else(|| grid.with_cells(grid.cells.map(|n| n * BLOCKING / divisor)))
            })
        })
    }

    /// Whether the root can be halved twice, and then still has two cells along each axis.
    pub fn is_regular(&self) -> bool {
        let mut counts = self.root.iter().flat_map(|grid| &grid.cells[..grid.dim]);
        counts.all(|n| n % BLOCKING == 0 && n / BLOCKING >= 2)
    }

    /// The base with a regular root whose coarse mesh has `coarsest` cells across, if the limits allow one.
    pub fn regular(&self, coarsest: usize, options: &Options) -> Option<Self> {
        let wanted = |n: usize| !n.is_multiple_of(BLOCKING) || n / BLOCKING < coarsest.max(2);
        let ratio = |n: usize| {
            if !wanted(n) {
                1
            } else if wanted(2 * n) {
                4
            } else {
                2
            }
        };
        match self.root.iter().any(|grid| grid.cells[..grid.dim].iter().any(|&n| wanted(n))) {
            true => self.refined(ratio, options)?.regular(coarsest, options),
            false => Some(self.clone()),
        }
    }

    /// The base with one more whole level, if the limits allow it. `ratio` is given each axis's count.
    pub fn refined(&self, ratio: impl Fn(usize) -> usize, options: &Options) -> Option<Self> {
        let finer = |grid: &Grid| {
            let ratios = [0, 1, 2].map(|d| if d < grid.dim { ratio(grid.cells[d]) } else { 1 });
            let most = ratios.into_iter().max().unwrap_or(1);
            let ratios = if options.directional { ratios } else { [most; 3] };
            grid.with_cells([0, 1, 2].map(|d| grid.cells[d] * ratios[d]))
        };
        let mut next = Self { root: self.root.iter().map(finer).collect(), ..self.clone() };
        next.above.extend(self.chosen.then(|| self.root.clone()));
        (next.above.len() < options.max_levels && next.cells_above() + cells(&next.root) <= options.max_cells)
            .then_some(next)
    }

    /// The levels and cells of a hierarchy over the root, with those above it.
    pub fn totals(&self, hierarchy: &Hierarchy) -> (usize, usize) {
        (self.above.len() + hierarchy.levels().len(), self.cells_above() + hierarchy.cells())
    }

    fn cells_above(&self) -> usize {
        self.above.iter().map(|level| cells(level)).sum()
    }
}

fn cells(grids: &[Grid]) -> usize {
    grids.iter().map(Grid::count).sum()
}

/// The default coarse mesh's cells along one axis of a block. Long domains get long cells, since they mostly hold
/// flow along them, and the count is raised a little if that puts corners and changes of condition on grid lines.
fn count(
    domain: &Domain,
    traits: &Traits,
    block: &Block,
    axis: usize,
    shortest: f64,
    across: usize,
) -> usize {
    if axis >= domain.dim() {
        return 1;
    }
    let length = block.size[axis] / shortest;
    let least = ((across as f64 * length / (length / 3.0).clamp(1.0, 4.0)).round() as usize).min(64 * across);
    let marks = marks(domain, traits, block, axis);
    let on_lines =
        |n: usize| marks.iter().map(|x| x * n as f64).filter(|x| (x - x.round()).abs() < 1e-9).count();
    (least..=5 * least / 2).rev().max_by_key(|&n| on_lines(n)).unwrap_or(least)
}

/// Where the geometry or a boundary condition changes along an axis, as fractions of the block's side.
fn marks(domain: &Domain, traits: &Traits, block: &Block, axis: usize) -> Vec<f64> {
    let share = |p: DVec3| block.frame.to_local(p)[axis] / block.size[axis];
    let mut marks = Vec::new();
    for body in domain.bodies() {
        match body {
            Body::Box { min, max } => marks.extend([share(*min), share(*max)]),
            Body::Polygon(points) if points.len() <= 8 => marks.extend(points.iter().map(|&p| share(p))),
            _ => {}
        }
    }
    for other in
        domain.blocks().iter().filter(|other| *other != block && other.frame.is_parallel(&block.frame))
    {
        marks.extend(other.grid(domain.dim(), [1; 3]).corners().map(share));
    }
    let sides = domain.sides().filter(|&(b, side)| domain.blocks()[b] == *block && side.axis() != axis);
    for ((index, side), (on, _)) in
        sides.flat_map(|side| traits.boundary_data.iter().map(move |data| (side, data)))
    {
        let at = |x: f64| {
            block.frame.to_world(0.5 * block.size + (x - 0.5) * block.size[axis] * DVec3::AXES[axis])
        };
        let holds = |x: f64| on.contains(&domain.on_side(index, side, at(x)));
        for n in (1..TUNING.samples).filter(|_| on.is_conditional()) {
            let [a, b] = [n as f64 - 0.5, n as f64 + 0.5].map(|x| x / TUNING.samples as f64);
            marks.extend((holds(a) != holds(b)).then(|| bisect(a, b, |x| holds(x) == holds(b))));
        }
    }
    marks.retain(|&x| x > 0.0 && x < 1.0);
    marks
}
