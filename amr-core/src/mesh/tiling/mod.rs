//! The visible part of every cell: what is in the fluid and under no patch of higher priority.
//!
//! Cells that are visible in part are clipped, so that what is visible tiles the fluid. On a line, a cell is visible if
//! its centre does.

mod convex;
mod exact;
mod sheet;
mod solid;
#[cfg(test)]
mod tests;

pub(crate) use convex::measure;

use super::{Hierarchy, PatchId};
use crate::geometry::{Body, DVec3, Domain, Grid, bounds};
use convex::Convex;
use sheet::Sheet;

/// What is visible of one patch.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Visible {
    /// For each cell, in the order of [`Grid::indices`](crate::Grid::indices), whether all of it is visible.
    pub whole: Vec<bool>,
    /// Convex pieces of the cells that are visible in part: the cell's offset, and the piece's corners in world
    /// coordinates. A piece is an anticlockwise polygon, or in three dimensions a tetrahedron of positive volume.
    pub pieces: Vec<(usize, Vec<DVec3>)>,
}

/// Everything that can hide a cell of a hierarchy.
#[derive(Debug)]
pub struct Tiling<'a> {
    domain: &'a Domain,
    hierarchy: &'a Hierarchy,
    /// All that is not fluid, except the bodies that are carved.
    solids: Vec<Convex>,
    /// Edges closer than this are one edge.
    slack: f64,
}

/// Each level places its patches from their parents' corners, so rounding adds up down the tree.
const ROUNDINGS: f64 = 4.0;

impl<'a> Tiling<'a> {
    /// Prepares the work that all patches share.
    pub fn new(domain: &'a Domain, hierarchy: &'a Hierarchy) -> Self {
        let slack = ROUNDINGS * domain.rounding();
        let reach = bounds(hierarchy.iter().flat_map(|(_, patch)| patch.grid.corners()));
        let solids = if domain.dim() > 1 { solid::all(domain, reach, slack) } else { Vec::new() };
        Self { domain, hierarchy, solids, slack }
    }

    /// The distance within which two edges are one.
    pub(crate) fn slack(&self) -> f64 {
        self.slack
    }

    /// What is visible of `patch`. Over all patches, the whole cells and the pieces tile the fluid.
    pub fn visible(&self, patch: PatchId) -> Visible {
        self.visible_in(patch, &self.hierarchy[patch].grid)
    }

    /// The same for `grid`, a box of the patch's cells.
    pub fn visible_in(&self, patch: PatchId, grid: &Grid) -> Visible {
        // Among equals, the earlier patch hides the later.
        let rank = |&a: &PatchId, &b: &PatchId| self.hierarchy.precedence(a, b).then(a.cmp(&b));
        let mut above: Vec<_> =
            self.hierarchy.near(&bounds(grid.corners())).filter(|id| rank(id, &patch).is_lt()).collect();
        // Parents first: their children then meet only hidden cells, and clip nothing.
        above.sort_by(|a, b| rank(b, a));
        let covers: Vec<_> = above.into_iter().map(|id| &self.hierarchy[id].grid).collect();
        if grid.dim > 1 { self.clipped(grid, &covers) } else { self.by_centres(grid, &covers) }
    }

    fn clipped(&self, grid: &Grid, covers: &[&Grid]) -> Visible {
        let mut sheet = Sheet::new(grid, self.slack);
        covers.iter().for_each(|cover| sheet.hide(Convex::of_grid(cover)));
        self.solids.iter().for_each(|solid| sheet.hide(solid.clone()));
        // Last, so that a condition is never evaluated outside the domain.
        for (body, solid) in self.domain.bodies().iter().zip(self.domain.solids()) {
            let (around, slack) = (|| body.bounds(grid.dim).unwrap_or(*grid), self.slack);
            match &solid.shape {
                _ if !solid::is_carved(solid, grid.dim) => {}
                _ if solid.fills(grid.dim, crate::geometry::bounds(grid.corners())) == Some(false) => {}
                Body::LevelSet(condition) => sheet.hide_where(grid, |p| condition.at(p, 0.0, &[]) != 0.0),
                &Body::Cylinder { from, to, .. } => sheet.hide_by(&around(), |piece| {
                    exact::around_cylinder(piece, [from, to], solid, grid, slack)
                }),
                Body::Polygon(_) | Body::Polyhedron(_) => {
                    sheet.hide_by(&around(), |piece| exact::around_facets(piece, solid, grid, slack))
                }
                _ => sheet.hide_where(&around(), |p| solid.contains(grid.dim, p, 0.0)),
            }
        }
        sheet.into_visible()
    }

    fn by_centres(&self, grid: &Grid, covers: &[&Grid]) -> Visible {
        let mut whole: Vec<_> = grid.indices().map(|cell| self.domain.contains(grid.center(cell))).collect();
        for (low, high) in covers.iter().map(|cover| grid.bounds_of(cover)) {
            let line = |x: f64| ((x / grid.spacing.x).round() as usize).min(grid.cells[0]);
            whole[line(low.x)..line(high.x)].fill(false);
        }
        Visible { whole, pieces: Vec::new() }
    }
}
