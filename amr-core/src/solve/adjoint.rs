//! The adjoint solution of the coarsest problem.

use super::Inverse;
use crate::comm::Ranks;
use crate::field::Field;
use crate::geometry::{DVec3, Grid};
use crate::tile::{Layout, center};

/// For each cell of that problem's grids, how much a local error there changes a reading, as a fraction of the most. The
/// finest grids come first.
pub(crate) struct Adjoint(Vec<(Grid, Vec<f64>)>);

impl Adjoint {
    /// For the sum of the fields that a report `reads` at `places`, or everywhere if there are none. Collective; only some
    /// of the `ranks` may have the `inverse`.
    pub fn new(
        inverse: Option<&Inverse>,
        ranks: Ranks,
        fields: &[Field],
        places: &[DVec3],
        reads: &dyn Fn(&Field) -> bool,
    ) -> Self {
        let own = inverse.map_or_else(Vec::new, |inverse| solve(inverse, fields, places, reads));
        let mut grids = ranks.concat(own);
        grids.sort_by(|a, b| a.0.cell_volume().total_cmp(&b.0.cell_volume()));
        let most = grids.iter().flat_map(|grid| &grid.1).copied().fold(0.0, f64::max);
        grids
            .iter_mut()
            .flat_map(|grid| &mut grid.1)
            .for_each(|size| *size = if most > 0.0 { *size / most } else { 1.0 });
        Self(grids)
    }

    /// The longest side of a cell at any of `places`, or anywhere if there are none.
    pub fn spacing(&self, places: &[DVec3]) -> f64 {
        let there =
            places.iter().filter_map(|&place| self.holder(place)).map(|holder| holder.0.longest_side());
        there
            .reduce(f64::max)
            .unwrap_or_else(|| self.0.iter().map(|(grid, _)| grid.longest_side()).fold(0.0, f64::max))
    }

    pub fn at(&self, point: DVec3) -> f64 {
        self.holder(point).map_or(1.0, |(grid, sizes)| sizes[grid.offset(grid.cell_at(point))])
    }

    fn holder(&self, point: DVec3) -> Option<&(Grid, Vec<f64>)> {
        self.0.iter().find(|(grid, _)| grid.contains(point, 1e-9 * grid.shortest_side()))
    }
}

/// For each of this rank's tiles, the largest response within a cell of each cell.
fn solve(
    Inverse { unknowns, factors }: &Inverse,
    fields: &[Field],
    places: &[DVec3],
    reads: &dyn Fn(&Field) -> bool,
) -> Vec<(Grid, Vec<f64>)> {
    let weight = |&own: &(u32, u32)| {
        let ((f, cell), grid) = (unknowns.locate(own), &unknowns.tiles[own.0 as usize].1);
        let near =
            |p: &DVec3| (0..grid.dim).all(|d| (grid.locate(*p) - center(&fields[f], cell))[d].abs() <= 1.0);
        f64::from(reads(&fields[f]) && (places.is_empty() || places.iter().any(near)))
    };
    let mut responses = unknowns.ranks.concat(unknowns.own.iter().map(weight).collect());
    factors.solve_scaled(&mut responses, true);
    let mut arrays: Vec<_> =
        unknowns.tiles.iter().map(|tile| vec![0.0f64; Layout::padded(&tile.1).size()]).collect();
    for (&(tile, place), response) in unknowns.own.iter().zip(&responses[unknowns.first..]) {
        let array = &mut arrays[tile as usize];
        let (f, index) = (place as usize / array.len(), place as usize % array.len());
        array[index] = array[index].max(if fields[f].multiplier { 0.0 } else { response.abs() });
    }
    let of_tile = |(&(_, grid), array): (&(usize, Grid), Vec<f64>)| {
        let around = |cell: [usize; 3]| {
            let near = [0, 1, 2]
                .map(|d| if d < grid.dim { cell[d] as isize - 1..cell[d] as isize + 2 } else { 0..1 });
            Layout::padded(&grid).entries(&near).map(|(_, index)| array[index]).fold(0.0, f64::max)
        };
        (grid, grid.indices().map(around).collect())
    };
    unknowns.tiles.iter().zip(arrays).map(of_tile).collect()
}
