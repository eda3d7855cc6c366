//! The local error of each field, in each cell of the coarse mesh. Marking works on the same cells.

use super::BoundaryMiss;
use crate::comm::Message;
use crate::geometry::DVec3;
use crate::mesh::{Hierarchy, Patch, PatchId, measure};
use crate::numerics::grain;
use crate::options::Norm;
use crate::report::ValidRegion;
use crate::snapshot::Snapshot;
use rayon::prelude::*;
use slotmap::SecondaryMap;

/// A cell of the coarse mesh that is visible, wholly or in part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub patch: PatchId,
    pub index: [usize; 3],
    /// The middle of the part that is visible.
    pub center: DVec3,
    /// That part's volume.
    pub volume: f64,
    pub whole: bool,
}

/// The error of one field in one cell.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Local {
    pub max: f64,
    pub rms: f64,
}

/// The error of every field in every cell. Every rank has all of it.
pub(crate) struct Estimate {
    pub mesh: Hierarchy,
    pub cells: Vec<Cell>,
    /// For each patch, each coarse mesh cell's place in `cells`.
    pub(super) places: SecondaryMap<PatchId, Vec<Option<u32>>>,
    /// For each field, in the world's frame, and each cell.
    pub errors: Vec<Vec<Local>>,
    /// Boundary values that the solution misses by much more than its own error explains.
    pub misses: Vec<BoundaryMiss>,
    /// The cells in which a field is not smooth, and its last difference has a peak.
    pub(super) sharp_peaks: Vec<usize>,
}

impl Estimate {
    /// The cells of a coarse mesh, with no errors yet.
    pub fn blank(mesh: &Hierarchy, valid: &ValidRegion) -> Self {
        let (mut cells, mut places) = (Vec::new(), SecondaryMap::new());
        for (patch, Patch { grid, .. }) in mesh.iter() {
            let (visible, mut pieces) = (&valid.0[patch], vec![(0.0, 0.0, DVec3::ZERO); grid.count()]);
            for (offset, corners) in &visible.pieces {
                let ((area, center), sum) = (measure(grid.dim, corners), &mut pieces[*offset]);
                *sum = if area > sum.1 { (sum.0 + area, area, center) } else { (sum.0 + area, sum.1, sum.2) };
            }
            let place = |(offset, index): (usize, [usize; 3])| {
                let whole = visible.whole[offset];
                let (volume, _, center) =
                    if whole { (grid.cell_volume(), 0.0, grid.center(index)) } else { pieces[offset] };
                (volume > 0.0).then(|| {
                    cells.push(Cell { patch, index, center, volume, whole });
                    cells.len() as u32 - 1
                })
            };
            places.insert(patch, grid.indices().enumerate().map(place).collect());
        }
        Self {
            mesh: mesh.clone(),
            cells,
            places,
            errors: Vec::new(),
            misses: Vec::new(),
            sharp_peaks: Vec::new(),
        }
    }

    /// Whether this rank has the values in a cell.
    pub fn owns(&self, cell: &Cell) -> bool {
        !self.mesh.ranks().are_many()
            || self.mesh.cell_owner(cell.patch, cell.index) == self.mesh.ranks().rank()
    }

    /// Something for each cell, from the same for each cell that this rank [owns](Self::owns).
    pub fn join<T: Message>(&self, own: Vec<T>) -> Vec<T> {
        if !self.mesh.ranks().are_many() {
            return own;
        }
        let mut lists: Vec<_> = self.mesh.ranks().gather(own).into_iter().map(Vec::into_iter).collect();
        let next = |cell: &Cell| lists[self.mesh.cell_owner(cell.patch, cell.index)].next();
        self.cells.iter().filter_map(next).collect()
    }

    /// Something for each cell, worked out in parallel by the rank that has the values there.
    pub fn each<T: Send + Message>(&self, of: impl Fn((usize, &Cell)) -> T + Sync + Send) -> Vec<T> {
        let cells = self.cells.par_iter().enumerate().with_min_len(grain(4 * self.cells.len()).max(256));
        match self.mesh.ranks().are_many() {
            true => self.join(cells.filter(|(_, cell)| self.owns(cell)).map(of).collect()),
            false => cells.map(of).collect(),
        }
    }

    /// The place in `cells` of the cell of `patch` that holds a point.
    pub fn cell_at(&self, patch: PatchId, point: DVec3) -> Option<usize> {
        let grid = &self.mesh[patch].grid;
        self.places[patch][grid.offset(grid.cell_at(point))].map(|place| place as usize)
    }

    /// A field's error in a norm, and the cell where it is largest.
    pub fn total(&self, field: usize, norm: Norm) -> (f64, usize) {
        let errors = &self.errors[field];
        let worst = (0..errors.len()).max_by(|&a, &b| errors[a].max.total_cmp(&errors[b].max)).unwrap_or(0);
        let volume: f64 = self.cells.iter().map(|cell| cell.volume).sum();
        let squares = || {
            errors.iter().zip(&self.cells).map(|(error, cell)| error.rms.powi(2) * cell.volume).sum::<f64>()
        };
        let error = if norm == Norm::Rms { (squares() / volume).sqrt() } else { errors[worst].max };
        (if error.is_nan() { f64::INFINITY } else { error }, worst)
    }

    /// For each field, the range that the `answer` has for certain: that of its whole cells, each moved inward by its error.
    /// `valid` is the answer's region.
    pub fn sure_ranges(&self, answer: &Snapshot, valid: &ValidRegion) -> Vec<(f64, f64)> {
        let widen = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        let of_field = |f: usize| {
            let of_patch = |(id, _)| {
                let cells = answer.cell_values(id, f).into_iter().zip(self.places_under(answer, id));
                let seen = cells
                    .zip(&valid.0[id].whole)
                    .filter_map(|((value, place), whole)| Some((value, place.filter(|_| *whole)?)));
                seen.map(|(value, place)| {
                    (value + self.errors[f][place].max, value - self.errors[f][place].max)
                })
            };
            let own = answer.hierarchy().windows().flat_map(of_patch).fold((f64::MAX, f64::MIN), widen);
            answer.hierarchy().ranks().reduce(own, widen)
        };
        (0..self.errors.len()).map(of_field).collect()
    }

    /// Stores in each cell of `snapshot` the largest estimate of any bounded field.
    pub fn paint(&self, snapshot: &mut Snapshot) {
        let fields: Vec<_> = (0..self.errors.len()).filter(|&f| snapshot.fields()[f].bounded).collect();
        let largest = |n: usize| fields.iter().map(|&f| self.errors[f][n].max).fold(0.0, f64::max) as f32;
        let largest: Vec<_> = (0..self.cells.len()).map(largest).collect();
        for (id, _) in snapshot.hierarchy().clone().windows() {
            let error =
                self.places_under(snapshot, id).map(|place| place.map_or(0.0, |n| largest[n])).collect();
            snapshot.arrays[id].error = error;
        }
    }

    /// For each cell that a finer `snapshot` holds of a patch, the place in `cells` of the one that it is in.
    fn places_under(&self, snapshot: &Snapshot, id: PatchId) -> impl Iterator<Item = Option<usize>> {
        let (held, low) = (snapshot.grid(id), snapshot.hierarchy().first_held(id));
        let (fine, coarse) = (&snapshot.hierarchy()[id].grid, &self.mesh[id].grid);
        let [x, y, z] =
            [0, 1, 2].map(|d| owners(low[d]..low[d] + held.cells[d], fine.cells[d], coarse.cells[d]));
        held.indices()
            .map(move |[i, j, k]| self.places[id][coarse.offset([x[i], y[j], z[k]])].map(|n| n as usize))
    }
}

/// For each of some `values` along an axis of `cells` cells, which of `coarse` cells it is in.
pub(super) fn owners(values: std::ops::Range<usize>, cells: usize, coarse: usize) -> Vec<usize> {
    values.map(|i| ((2 * i + 1) * coarse / (2 * cells)).min(coarse - 1)).collect()
}
