//! The walls and jumps that cross a cell at a slant.

use crate::estimate::{Cell, Estimate};
use crate::geometry::{DVec3, Frame, Grid, Surface, vector};
use crate::snapshot::Snapshot;
use crate::tile::Search;

/// The normal, along a cell's axes, of a curved or slanted body that crosses it. The error that is made there falls only
/// if the cell's reach along that normal does, whichever axis its indicator shows.
pub(super) fn slanted_wall(estimate: &Estimate, solution: &Snapshot, cell: &Cell) -> Option<DVec3> {
    let (grid, domain) = (&estimate.mesh[cell.patch].grid, solution.domain());
    let axes = (0..grid.dim).filter(|_| !cell.whole && solution.has_wedges(cell.patch));
    let mut steps =
        axes.flat_map(|d| [1.0, -1.0].map(|sense| sense * grid.spacing[d] * grid.frame.axes.col(d)));
    let on_body =
        |step| domain.crossing(cell.center, step).filter(|found| matches!(found.1.surface, Surface::Body(_)));
    steps.find_map(on_body).map(|(_, hit)| grid.frame.axes.transpose() * hit.normal)
}

/// The same for a slanted or curved jump between materials that crosses a cell, or a corner where jumps meet.
pub(super) fn slanted_jump(estimate: &Estimate, solution: &Snapshot, cell: &Cell) -> Option<DVec3> {
    let (grid, domain) = (&estimate.mesh[cell.patch].grid, solution.domain());
    let at = solution.grid(cell.patch).cell_at(cell.center).map(|i| i as isize);
    let coefficient =
        domain.materials().filter(|_| solution.thin(cell.patch).is_some_and(|thin| thin.is_near(at)))?;
    // The cell's corners are the centres of this grid.
    let origin = grid.position(vector(|d| cell.index[d] as f64 - 0.5));
    let grid = &Grid { frame: Frame { origin, ..grid.frame }, ..*grid };
    let corners = [0, 1, 2].map(|d| 0..1 + isize::from(d < grid.dim));
    let links = Search { domain, grid, coefficient, time: 0.0 }.oriented_links(&corners);
    let normals = links.iter().flat_map(|link| link.jumps).flatten().map(|jump| jump.normal.abs());
    normals.reduce(DVec3::max).map(DVec3::normalize).filter(|normal| normal.max_element() < 1.0)
}
