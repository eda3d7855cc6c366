//! The levels of a composite grid: those of the hierarchy, split into tiles, over coarsened copies of the base grid.

use crate::geometry::Grid;
use crate::mesh::{Hierarchy, PatchId};
use crate::numerics::tuning;

tuning! {
    /// The most cells in a tile: its arrays then stay in a core's cache, and a large patch feeds many threads.
    /// In three dimensions so small a tile would be half ghosts.
    tuned tile_cells: [usize; 3] = [usize::MAX, 20_000, 70_000];
    /// Coarsening stops before cells get longer than this, for their width: beyond it they lose the flow's shape.
    tuned coarse_aspect: f64 = 4.0;
}

/// What part of a hierarchy to solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    /// All levels together.
    All,
    /// One level, with boundary values from those before it.
    Level(usize),
    /// All levels, for evaluating and not for solving.
    Explicit,
}

impl Scope {
    /// Whether boundary values come from levels that are already solved.
    pub fn is_passive(self) -> bool {
        matches!(self, Self::Level(1..))
    }
}

/// The grids of one level of a composite grid.
pub(super) struct Row {
    pub number: isize,
    pub grids: Vec<(Grid, Option<PatchId>)>,
    /// For each, the grid that it is a tile of.
    pub wholes: Vec<Grid>,
}

impl Row {
    fn new(number: isize, grids: Vec<(Grid, Option<PatchId>)>) -> Self {
        Self { number, wholes: grids.iter().map(|grid| grid.0).collect(), grids }
    }
}

/// Whether two grids fill the same box.
pub(crate) fn same_box(a: &Grid, b: &Grid) -> bool {
    let (corner, far) = (a.locate(b.frame.origin), (a.size() - b.size()) / a.spacing);
    a.frame.is_parallel(&b.frame) && (0..a.dim).all(|d| corner[d].abs().max(far[d].abs()) < 1e-3)
}

/// The number of levels, from the base grid on, that cover the whole domain with one patch for each block.
fn whole_levels(hierarchy: &Hierarchy) -> usize {
    let base = &hierarchy.levels()[0];
    let whole = |level: &&Vec<PatchId>| {
        level.len() == base.len()
            && level.iter().zip(base).all(|(&a, &b)| same_box(&hierarchy[a].grid, &hierarchy[b].grid))
    };
    hierarchy.levels().iter().take_while(whole).count()
}

/// The levels of a composite grid, and the index of the one that is solved directly. That one keeps `coarsest` cells
/// across. Without that number there is no direct solve, and no coarsened copy.
pub(super) fn arrange(hierarchy: &Hierarchy, scope: Scope, coarsest: Option<usize>) -> (Vec<Row>, usize) {
    let priority = hierarchy.by_priority();
    let row = |level: usize| {
        let ids = priority.iter().filter(|&&id| hierarchy[id].level == level);
        Row::new(level as isize, ids.map(|&id| (hierarchy[id].grid, Some(id))).collect())
    };
    let (first, end) = match scope {
        Scope::All | Scope::Explicit => (whole_levels(hierarchy) - 1, hierarchy.levels().len()),
        Scope::Level(level) => (level, level + 1),
    };
    let mut solved: Vec<Row> = (first..end).map(row).collect();
    while let Some(coarsest) = coarsest {
        let grids: Vec<_> = solved[0].grids.iter().map(|(grid, _)| (coarsen(grid, coarsest), None)).collect();
        if grids.iter().zip(&solved[0].grids).all(|(a, b)| a.0.cells == b.0.cells) {
            break;
        }
        solved.insert(0, Row::new(solved[0].number.min(0) - 1, grids));
    }
    let mut rows: Vec<_> = (0..first).map(row).chain(solved).collect();
    for (_, row) in rows.iter_mut().enumerate().filter(|&(level, _)| level != first || coarsest.is_none()) {
        let tiles = |&(grid, id): &(Grid, _)| split(grid).into_iter().map(move |tile| ((tile, id), grid));
        (row.grids, row.wholes) = row.grids.iter().flat_map(tiles).unzip();
    }
    (rows, first)
}

/// About the arithmetic of one direct solve of the coarsest grid, if it keeps `coarsest` cells across.
pub(crate) fn direct_work(hierarchy: &Hierarchy, fields: usize, coarsest: usize) -> f64 {
    let work = |&id: &PatchId| {
        let chain = std::iter::successors(Some(hierarchy[id].grid), |grid| {
            Some(coarsen(grid, coarsest)).filter(|next| next.cells != grid.cells)
        });
        let cells = chain.last().map_or([1; 3], |grid| grid.cells);
        let unknowns = (cells.iter().product::<usize>() * fields) as f64;
        unknowns * (2.0 * unknowns / cells.into_iter().max().unwrap_or(1) as f64).powi(2)
    };
    hierarchy.levels()[whole_levels(hierarchy) - 1].iter().map(work).sum()
}

/// Halves the counts along the axes with the shortest cells, which a smoother damps best.
fn coarsen(grid: &Grid, coarsest: usize) -> Grid {
    // A band of one cell's width costs no more to solve than to smooth.
    if grid.dim == 1 {
        return *grid;
    }
    let longest = TUNING.coarse_aspect * grid.shortest_side();
    let can = |d: usize| d < grid.dim && grid.cells[d].div_ceil(2) >= coarsest.max(2);
    let shortest = (0..3).filter(|&d| can(d)).map(|d| grid.spacing[d]).fold(f64::MAX, f64::min);
    let small = grid.count() <= coarsest.saturating_pow(grid.dim as u32).saturating_mul(16);
    // A grid that is already too coarse across would only get worse.
    if small && grid.cells[..grid.dim].iter().any(|&n| n < coarsest) {
        return *grid;
    }
    let halve = |d: usize| {
        can(d) && grid.spacing[d] <= 4.01 * shortest && !(small && 1.99 * grid.spacing[d] > longest)
    };
    grid.with_cells(std::array::from_fn(|d| if halve(d) { grid.cells[d].div_ceil(2) } else { grid.cells[d] }))
}

/// Cuts a grid into tiles, across its longest side so that strongly coupled lines stay whole.
fn split(grid: Grid) -> Vec<Grid> {
    let axes = (0..grid.dim).filter(|&d| grid.cells[d] >= 32);
    match axes.max_by(|&a, &b| grid.size()[a].total_cmp(&grid.size()[b])) {
        Some(axis) if grid.count() > TUNING.tile_cells[grid.dim - 1] => {
            let (mut middle, mut start) = (grid.cells, [0; 3]);
            middle[axis] = grid.cells[axis] / 8 * 4;
            start[axis] = middle[axis];
            [grid.part([0; 3], middle), grid.part(start, grid.cells)].into_iter().flat_map(split).collect()
        }
        _ => vec![grid],
    }
}
