//! The adjoint solution on the coarsest grid.

use super::coarse::CoarseSolver;
use super::newton::Newton;
use crate::field::Field;
use crate::geometry::{DVec3, Grid};
use crate::tile::{Role, center, span};

/// For each cell of the coarsest grids, how much a local error there changes a reading, as a fraction of the most.
pub(crate) struct Adjoint(Vec<(Grid, Vec<f64>)>);

impl Adjoint {
    /// For the sum of the fields that a report `reads` at `places`, or everywhere if there are none.
    pub fn new(coarse: &CoarseSolver, places: &[DVec3], reads: &dyn Fn(&Field) -> bool) -> Self {
        let of_tile = |direct: &Newton| {
            let (tile, layout, grid) = (&direct.tile, direct.tile.layout(), *direct.tile.grid());
            let mut values = vec![0.0; tile.all_roles().len()];
            for (f, field) in tile.fields().iter().enumerate().filter(|(_, field)| reads(field)) {
                let own = span(&grid, field, 0);
                for (cell, index) in layout.entries(&own).filter(|e| tile.roles(f)[e.1] == Role::Solved) {
                    let middle = center(field, cell);
                    let near = |p: &DVec3| (0..grid.dim).all(|d| (grid.locate(*p) - middle)[d].abs() <= 1.0);
                    values[f * layout.size() + index] =
                        f64::from(places.is_empty() || places.iter().any(near));
                }
            }
            // A block that the report does not touch is reached through others, in ways that its own factors do not know.
            if !direct.solve_adjoint(&mut values) || coarse.tiles.len() > 1 {
                return (grid, vec![1.0; grid.count()]);
            }
            let around = |cell: [usize; 3]| {
                let near = [0, 1, 2]
                    .map(|d| if d < grid.dim { cell[d] as isize - 1..cell[d] as isize + 2 } else { 0..1 });
                let fields = (0..tile.fields().len()).filter(|&f| !tile.fields()[f].multiplier);
                let entries = fields
                    .flat_map(|f| layout.entries(&near).map(move |(_, index)| f * layout.size() + index));
                entries.map(|index| values[index].abs()).fold(0.0, f64::max)
            };
            let sizes: Vec<_> = grid.indices().map(around).collect();
            let most = sizes.iter().copied().fold(0.0, f64::max);
            (grid, sizes.iter().map(|size| if most > 0.0 { size / most } else { 1.0 }).collect())
        };
        Self(coarse.ranks.concat(coarse.tiles.iter().map(of_tile).collect()))
    }

    /// The longest side of a cell.
    pub fn spacing(&self) -> f64 {
        self.0.iter().map(|(grid, _)| grid.longest_side()).fold(0.0, f64::max)
    }

    pub fn at(&self, point: DVec3) -> f64 {
        let holder = self.0.iter().find(|(grid, _)| grid.contains(point, 0.0));
        holder.map_or(1.0, |(grid, sizes)| sizes[grid.offset(grid.cell_at(point))])
    }
}
