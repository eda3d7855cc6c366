//! Building a hierarchy from what the last solution asks for.
//!
//! Each cell of the last coarse mesh leaves a [`Metric`]: the spacing that it needs in each direction. The new
//! coarse mesh is built from the base grid down. On each level the unmet metrics are flagged, buffered and clustered,
//! and each cluster gets a rotated rectangle where that saves work, or aligned boxes where it does not. Since no
//! patch is inherited, an early guess at a layer's angle or width costs nothing later.

mod base;
mod boxes;
mod ellipse;
mod forecast;
mod gaps;
mod hidden;
mod jumps;
mod lattice;
mod materials;
mod moving;
mod resistance;
mod rotated;
mod seeds;
#[cfg(test)]
mod tests;
mod zoom;

pub(crate) use base::Base;
pub(crate) use forecast::{forecast, gains_later, least_cells};
pub(crate) use gaps::Gaps;
pub(crate) use hidden::Hidden;
pub(crate) use jumps::boundary_jumps;
pub(crate) use materials::material_seeds;
pub(crate) use moving::underresolution;
pub(crate) use resistance::resistance_order;
pub(crate) use rotated::{MAX_ASPECT, needs_rotation};
pub(crate) use seeds::{ORDINARY, boundary_seeds, seeds};

use crate::geometry::{DMat3, DVec3, Domain, Frame, Grid, Hit, outer, vector};
use crate::mesh::{BLOCKING, Hierarchy};
use crate::numerics::tuning;
use crate::options::{Options, Refine};

tuning! {
    /// A cell may be this much longer than was asked: small rotations and rounding must not double a patch.
    tuned leniency: f64 = 1.1;
    /// The cells of a parent that buffer a metric.
    tuned narrow: f64 = 0.7;
    /// The same around a jump, which the parent's stencils must not reach.
    tuned stencil: f64 = 1.7;
    /// A feature that needs this much finer cells is a jump to the parent.
    tuned jump: f64 = 4.0;
}

/// The resolution that one small box needs: a Riemannian metric, in which a cell's sides may have at most unit length.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Metric {
    pub center: DVec3,
    /// From the centre to the middle of a face, for each axis of the box.
    pub half: DMat3,
    /// A step of length `h` along the unit vector `e` is short enough if h² e·Me ≤ 1.
    pub tensor: DMat3,
    pub volume: f64,
    /// How many times more it is expected to ask for in later rounds.
    pub horizon: f64,
    /// Whether it needs a buffer. One that only keeps a cell as it is does not.
    pub buffered: bool,
}

impl Metric {
    fn new(center: DVec3, half: DMat3, tensor: DMat3, volume: f64) -> Self {
        Self { center, half, tensor, volume, horizon: 1.0, buffered: true }
    }

    /// For a cell of `grid`, where the metric is `factors` in index space: 4 on the diagonal halves the spacing.
    pub fn of_cell(grid: &Grid, cell: [usize; 3], factors: DMat3) -> Self {
        let used = vector(|d| f64::from(d < grid.dim));
        let per_cell = grid.frame.axes * DMat3::from_diagonal(used / grid.spacing);
        let half = grid.frame.axes * DMat3::from_diagonal(0.5 * used * grid.spacing);
        Self::new(grid.center(cell), half, per_cell * factors * per_cell.transpose(), grid.cell_volume())
    }

    /// The cells needed for each unit of length along a unit vector.
    fn need(&self, direction: DVec3) -> f64 {
        direction.dot(self.tensor * direction).max(0.0).sqrt()
    }

    /// How many times too long the cells of `grid` are, along each axis.
    fn shortfall(&self, grid: &Grid) -> DVec3 {
        vector(|d| self.need(grid.frame.axes.col(d)) * grid.spacing[d] / TUNING.leniency)
    }

    /// The cells that the metric takes in the end, in a frame whose cells start at this spacing.
    fn cost(&self, dim: usize, axes: &DMat3, spacing: DVec3) -> f64 {
        let density = |d: usize| (self.horizon * self.need(axes.col(d))).max(spacing[d].recip());
        self.volume * (0..dim).map(density).product::<f64>()
    }

    /// The corners of the box that holds it, in a frame.
    fn bounds(&self, frame: &Frame) -> (DVec3, DVec3) {
        let (center, reach) =
            (frame.to_local(self.center), (frame.axes.transpose() * self.half).abs() * DVec3::ONE);
        (center - reach, center + reach)
    }
}

/// A metric that a level does not meet, and the patch of that level from which it is best met.
#[derive(Clone, Copy)]
struct Flag<'a> {
    metric: &'a Metric,
    owner: usize,
}

pub(crate) struct Regridder<'a> {
    pub domain: &'a Domain,
    pub options: &'a Options,
    /// Points of the boundary that no rotated patch may reach.
    pub aligned_at: &'a [DVec3],
    /// Surfaces that must each be visible at one spacing only, as points with their areas. The staircase around a body is a
    /// closed surface, over which forces can be summed, only on a single lattice. So must [crevices](Gaps::crevices).
    pub uniform_on: &'a [Vec<(Hit, f64)>],
    /// Rotated patches to use again, with their levels. A new frame would undo what the last round got right.
    pub kept: &'a [(usize, Grid)],
}

impl Regridder<'_> {
    /// The coarse mesh over `root` that meets the metrics within `max_levels`, and whether that limit left any unmet.
    pub fn build(&self, root: Vec<Grid>, metrics: &[Metric], max_levels: usize) -> (Hierarchy, bool) {
        let (mut built, mut all) = (self.nest(root.clone(), metrics, max_levels), Vec::new());
        for _ in 0..4 {
            let more: Vec<_> =
                self.uniform_on.iter().flat_map(|surface| self.level_out(&built.0, surface)).collect();
            if more.is_empty() {
                break;
            }
            all.extend(if all.is_empty() { metrics } else { &[] }.iter().copied().chain(more));
            built = self.nest(root.clone(), &all, max_levels);
        }
        built
    }

    /// Metrics for the finest spacing that is visible anywhere on a surface, all over it, unless that is so already.
    fn level_out(&self, mesh: &Hierarchy, surface: &[(Hit, f64)]) -> Vec<Metric> {
        let (order, dim) = (mesh.by_priority(), self.domain.dim());
        let spacing = |hit: &Hit| {
            let mut grids = order.iter().map(|&id| &mesh[id].grid);
            grids.find(|grid| grid.contains(hit.position, 0.0)).map(|grid| grid.spacing)
        };
        let visible = surface.iter().filter_map(|(hit, _)| spacing(hit));
        let (finest, coarsest) =
            visible.fold((DVec3::MAX, DVec3::ZERO), |(low, high), s| (low.min(s), high.max(s)));
        let gap =
            surface.iter().map(|point| point.1).fold(0.0, f64::max).powf(1.0 / (dim as f64 - 1.0).max(1.0));
        let used = vector(|d| f64::from(d < dim));
        let tensor = DMat3::from_diagonal(used / (finest * finest));
        let metric = |(hit, _): &(Hit, f64)| {
            let half = (DMat3::from_diagonal(used) - outer(hit.normal)) * 0.7 * gap;
            Metric::new(hit.position - 0.1 * finest * hit.normal, half, tensor, finest.element_product())
        };
        surface.iter().filter(|_| coarsest.cmpgt(1.01 * finest).any()).map(metric).collect()
    }

    fn nest(&self, root: Vec<Grid>, metrics: &[Metric], max_levels: usize) -> (Hierarchy, bool) {
        let (mut levels, mut open): (_, Vec<&Metric>) = (vec![root], metrics.iter().collect());
        loop {
            let parents = &levels[levels.len() - 1];
            let mut forced = self.forced(&levels);
            let flags = flag(self.domain, parents, &mut open);
            if forced.is_empty() && flags.is_empty() || levels.len() >= max_levels {
                return (Hierarchy::new(levels), !flags.is_empty());
            }
            let needed = |grid: &Grid| flags.iter().any(|flag| holds(grid, flag.metric));
            let kept =
                self.kept.iter().filter(|(level, grid)| *level == levels.len() && !forced.contains(grid));
            let kept = kept.map(|kept| kept.1).filter(|grid| needed(grid) && self.admits(parents, grid));
            forced.extend(kept.collect::<Vec<_>>());
            let held = |flag: &Flag<'_>| forced.iter().any(|grid| holds(grid, flag.metric));
            let flags: Vec<_> = flags.into_iter().filter(|flag| !held(flag)).collect();
            let (mut grids, rest) = self.rotated(parents, flags);
            grids.extend(self.aligned(parents, &rest));
            grids.extend(forced);
            if grids.is_empty() {
                return (Hierarchy::new(levels), false);
            }
            levels.push(grids);
        }
    }

    /// The cells of a parent to add around a metric, along each of its axes.
    ///
    /// Where the parent sees a jump, its stencils must not reach that from outside the child. A layer against a
    /// square wall changes the parent's means little, and once it is much thinner than a cell it flags only that cell.
    fn buffer(&self, metric: &Metric, parent: &Grid) -> DVec3 {
        if !metric.buffered {
            // It must not reach the next cell by rounding, but must still cover an axis that is not used.
            return vector(|d| if d < parent.dim { -0.01 } else { 0.5 });
        }
        let shortfall = metric.shortfall(parent);
        vector(|d| {
            let step = TUNING.stencil * parent.spacing[d] * parent.frame.axes.col(d);
            let walled = || {
                let outside = |step| !self.domain.contains(self.domain.wrap(metric.center + step));
                outside(step) || outside(-step)
            };
            if shortfall[d] > TUNING.jump && (self.is_rotated(parent) || !walled()) {
                TUNING.stencil
            } else {
                TUNING.narrow
            }
        })
    }

    /// The user's own patches on the level after `levels`.
    fn forced(&self, levels: &[Vec<Grid>]) -> Vec<Grid> {
        let ratio = self.options.ratio.unwrap_or(2).pow(levels.len() as u32);
        let grid = |refine: &Refine| {
            let (dim, wanted) = (self.domain.dim(), refine.block.grid(self.domain.dim(), [1; 3]));
            let over = || levels[0].iter().filter(|root| root.overlaps(&wanted, 0.0));
            let first = match over().find(|root| root.frame.is_parallel(&wanted.frame)) {
                // On the grid lines of the base grid's coarse mesh, so that transfer conserves.
                Some(root) => {
                    let (low, high) = root.bounds_of(&wanted);
                    let line = |x: f64, d: usize| (x as usize).min(root.cells[d]);
                    let high = [0, 1, 2].map(|d| line((high[d] / root.spacing[d] - 1e-9).ceil(), d).max(1));
                    let low = [0, 1, 2].map(|d| line(low[d] / root.spacing[d] + 1e-9, d).min(high[d] - 1));
                    root.part(low, high)
                }
                None => {
                    let root = over().next()?;
                    let count = |d: usize| {
                        (wanted.size()[d] / root.spacing_along(wanted.frame.axes.col(d))).ceil() as usize
                    };
                    wanted.with_cells([0, 1, 2].map(|d| count(d).max(1)))
                }
            };
            Some(first.with_cells([0, 1, 2].map(|d| first.cells[d] * if d < dim { ratio } else { 1 })))
        };
        self.options.refine.iter().filter(|refine| refine.levels >= levels.len()).filter_map(grid).collect()
    }
}

/// Extends to the whole base grid any spacing that most of it needs. For a smooth solution, the interfaces that this
/// saves would cost more accuracy than the cells that it adds.
pub(crate) fn spread_over_base(metrics: &mut Vec<Metric>, base: &Base, asymptotic_defect: f64) {
    // The smaller the higher-order terms are, the more those of the interfaces stand out.
    let most = match asymptotic_defect {
        ..0.04 => 0.1,
        ..0.1 => 0.45,
        // The points at which the sides of blocks cross make even a smooth solution converge unevenly.
        _ if base.root.len() > 1 => 0.45,
        _ => 0.6,
    };
    let (coarse, volume) =
        (base.coarsened(BLOCKING), metrics.iter().map(|metric| metric.volume).sum::<f64>());
    let mut grids = coarse.clone();
    loop {
        // Blocks have no axes in common, so they are all refined along all.
        let short = |metric: &Metric, d: usize| match &grids[..] {
            [grid] => metric.shortfall(grid)[d] > 1.0,
            _ => grids
                .iter()
                .any(|grid| grid.contains(metric.center, 0.0) && metric.shortfall(grid).max_element() > 1.0),
        };
        let share = |d: usize| {
            metrics.iter().filter(|metric| short(metric, d)).map(|metric| metric.volume).sum::<f64>() / volume
        };
        let halvings = [0, 1, 2].map(|d| usize::from(d < grids[0].dim && share(d) > most));
        if halvings == [0; 3] {
            break;
        }
        let halved = |grid: &Grid| grid.with_cells([0, 1, 2].map(|d| grid.cells[d] << halvings[d]));
        grids.iter_mut().for_each(|grid| *grid = halved(grid));
    }
    for (coarse, grid) in coarse.iter().zip(&grids).filter(|(coarse, grid)| coarse != grid) {
        let factors = DMat3::from_diagonal((coarse.spacing / grid.spacing).powf(2.0));
        metrics.extend(coarse.indices().map(|cell| Metric::of_cell(coarse, cell, factors)));
    }
}

fn holds(grid: &Grid, metric: &Metric) -> bool {
    let (low, high) = metric.bounds(&grid.frame);
    (0..grid.dim)
        .all(|d| low[d] > -0.01 * grid.spacing[d] && high[d] < grid.size()[d] + 0.01 * grid.spacing[d])
}

/// The metrics that a level leaves unmet. Those that it does not reach are dropped from `open`.
fn flag<'a>(domain: &Domain, grids: &[Grid], open: &mut Vec<&'a Metric>) -> Vec<Flag<'a>> {
    let (mut flags, mut near, finder) = (Vec::new(), Vec::new(), lattice::finder(grids));
    let rotated = grids.iter().any(|grid| !grid.frame.is_parallel(&grids[0].frame));
    let blocks: Vec<_> = grids.iter().map(|grid| domain.block_along(&grid.frame)).collect();
    open.retain(|&metric| {
        near.clear();
        finder.visit(&(metric.center, metric.center), &mut |n| {
            near.extend(grids[n].contains(metric.center, 0.0).then_some(n))
        });
        near.sort_unstable();
        let over = || near.iter().copied();
        let least =
            |key: &dyn Fn(&Grid) -> f64| over().min_by(|&a, &b| key(&grids[a]).total_cmp(&key(&grids[b])));
        // The patch that is visible must meet the metric too, even if another could do so for less.
        let Some(visible) = least(&Grid::cell_volume) else { return false };
        let cheapest =
            least(&|grid| metric.cost(grid.dim, &grid.frame.axes, grid.spacing)).filter(|_| rotated);
        let owner = cheapest.filter(|&n| metric.shortfall(&grids[n]).max_element() > 1.0).unwrap_or(visible);
        // Blocks meet only at their edges, so where they overlap each must meet the metric itself.
        let others = (0..domain.blocks().len()).filter(|&b| blocks[owner].is_some_and(|own| own != b));
        let finest = |b: usize| {
            let along = over().filter(|&n| blocks[n] == Some(b));
            along.min_by(|&m, &n| grids[m].cell_volume().total_cmp(&grids[n].cell_volume()))
        };
        let short = others.filter_map(finest).filter(|&n| metric.shortfall(&grids[n]).max_element() > 1.0);
        flags.extend(short.map(|owner| Flag { metric, owner }));
        if metric.shortfall(&grids[owner]).max_element() > 1.0 {
            flags.push(Flag { metric, owner });
            return true;
        }
        // Aligned children only get finer; a rotated one may yet hide this place with cells that do not suit it.
        rotated
    });
    flags
}

/// The second moment of the flags' positions about their mean, each weighted by its cost.
fn moments(flags: &[Flag<'_>], weight: impl Fn(&Flag<'_>) -> f64) -> DMat3 {
    let total: f64 = flags.iter().map(&weight).sum();
    let mean = flags.iter().map(|flag| weight(flag) * flag.metric.center).sum::<DVec3>() / total;
    flags.iter().map(|flag| outer(flag.metric.center - mean) * (weight(flag) / total)).sum()
}
