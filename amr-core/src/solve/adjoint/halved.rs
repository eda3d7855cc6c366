//! A coarser copy of a hierarchy, for an adjoint.
//!
//! The large levels get half the cells along each axis. The small ones cost little and lie at singularities, where the
//! adjoint has its peaks, so they keep their spacing. Each box grows to the nearest grid lines of its parent, since an
//! edge between them has wide stencils that fill the factors.

use crate::geometry::{DVec3, Frame, Grid, vector};
use crate::mesh::{Hierarchy, PatchId};
use slotmap::SecondaryMap;

/// An edge within this part of a cell is on a grid line. Derived: it is far above rounding, and far below a cell.
const ON_LINE: f64 = 1e-3;

/// Halves each level that has more cells than the largest will keep. None if that is no smaller.
pub(super) fn halved(hierarchy: &Hierarchy) -> Option<Hierarchy> {
    let count = |level: &Vec<PatchId>| level.iter().map(|&id| hierarchy[id].grid.count()).sum::<usize>();
    let most = hierarchy.levels().iter().map(count).max()? >> hierarchy.root().dim;
    let mut grids: SecondaryMap<PatchId, Grid> = SecondaryMap::new();
    for level in hierarchy.levels() {
        let factor = if count(level) > most { 2 } else { 1 };
        for &id in level {
            let grid = &hierarchy[id].grid;
            let alone = || grid.with_cells(grid.cells.map(|n| if n < 4 { n } else { n.div_ceil(factor) }));
            let mut parents = hierarchy.parents(id).iter().map(|&parent| grids[parent]);
            let parent = parents.find(|parent| parent.frame.is_parallel(&grid.frame));
            grids.insert(id, parent.map_or_else(alone, |parent| on_lines_of(&parent, grid, factor as f64)));
        }
    }
    let next =
        Hierarchy::new(hierarchy.levels().iter().map(|level| level.iter().map(|&id| grids[id]).collect()));
    (next.cells() < hierarchy.cells()).then(|| next.clone().partitioned_as(&next, hierarchy.ranks()))
}

/// The least box of a `parent`'s cells that holds a grid, with about `factor` times that grid's spacing.
fn on_lines_of(parent: &Grid, grid: &Grid, factor: f64) -> Grid {
    let used = vector(|d| f64::from(d < grid.dim));
    let corner = parent.locate(grid.frame.origin) * used;
    let low = (corner + ON_LINE).floor();
    let count = ((corner + grid.size() / parent.spacing - ON_LINE).ceil() - low).max(DVec3::ONE);
    let ratio = vector(|d| (parent.spacing[d] / (factor * grid.spacing[d])).log2().round().exp2().max(1.0));
    let frame = Frame { origin: parent.position(low), ..grid.frame };
    Grid::new(grid.dim, frame, count * parent.spacing, (count * ratio).to_array().map(|n| n as usize))
}

#[cfg(test)]
mod tests {
    use super::halved;
    use crate::geometry::{DVec3, Frame, Grid};
    use crate::mesh::Hierarchy;

    #[test]
    fn a_patch_grows_to_the_lines_of_its_halved_parent() {
        let square = |corner: f64, size: f64, cells: usize| {
            Grid::new(2, Frame::at(DVec3::new(corner, corner, 0.0)), DVec3::splat(size), [cells; 3])
        };
        let hierarchy = Hierarchy::new([vec![square(0.0, 16.0, 16)], vec![square(3.0, 5.0, 10)]]);
        assert_eq!(halved(&hierarchy).unwrap().grids(), [[square(0.0, 16.0, 8)], [square(2.0, 6.0, 6)]]);
    }
}
