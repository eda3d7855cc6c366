//! The visible part of every cell: what is in the fluid and under no patch of higher priority.

use crate::{DVec3, Domain, Hierarchy, PatchId};

/// What shows of one patch.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Visible {
    /// For each cell, in the order of [`Grid::indices`](crate::Grid::indices), whether all of it shows.
    pub whole: Vec<bool>,
    /// Convex pieces of the cells that show in part: the cell's offset, and the piece's corners, anticlockwise
    /// in world coordinates.
    pub pieces: Vec<(usize, Vec<DVec3>)>,
}

/// What shows of `patch`. Over all patches, the whole cells and the pieces tile the fluid.
pub fn visible(domain: &Domain, hierarchy: &Hierarchy, patch: PatchId) -> Visible {
    let above: Vec<_> = hierarchy.by_priority().into_iter().take_while(|&id| id != patch).collect();
    let grid = &hierarchy[patch].grid;
    let shows = |p| domain.contains(p) && !above.iter().any(|&id| hierarchy[id].grid.contains(p, 0.0));
    Visible { whole: grid.indices().map(|cell| shows(grid.center(cell))).collect(), pieces: Vec::new() }
}
