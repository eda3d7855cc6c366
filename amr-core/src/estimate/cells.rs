//! The local error of each field, in each cell of the coarse mesh. Marking works on the same cells.

use super::BoundaryMiss;
use crate::comm::{Message, Ranks};
use crate::geometry::{DVec3, Grid};
use crate::mesh::{Hierarchy, PatchId, Window, measure};
use crate::numerics::grain;
use crate::options::Norm;
use crate::report::ValidRegion;
use crate::snapshot::Snapshot;
use rayon::prelude::*;
use slotmap::SecondaryMap;
use std::ops::Range;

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
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Local {
    pub max: f64,
    pub rms: f64,
    /// The largest, if the gap is as wide as in any cell beside it. That of one place can vanish by chance.
    pub near: f64,
    /// The largest last difference in those cells.
    pub second: f64,
    /// The most by which the solution misses a given boundary value.
    pub miss: f64,
    /// The power of the spacing at which the error is seen to fall, if it is made in this cell.
    pub order: Option<f64>,
}

impl Local {
    /// Makes the largest error no less than one that was measured.
    pub(super) fn raise(&mut self, least: f64) {
        (self.max, self.near) = (self.max.max(least), self.near.max(least));
    }

    /// With `weight` times another's error added. The order is that of the larger.
    pub fn plus(self, weight: f64, other: Self) -> Self {
        Self {
            max: self.max + weight * other.max,
            rms: self.rms + weight * other.rms,
            near: self.near + weight * other.near,
            second: self.second + weight * other.second,
            miss: self.miss + weight * other.miss,
            order: if weight * other.max >= self.max { other.order } else { self.order },
        }
    }
}

/// The cells that a rank holds of one patch.
pub(super) struct Held {
    pub window: Window,
    /// For each, whether all of it is visible, if any is.
    pub whole: Vec<Option<bool>>,
    /// For each that is visible and the rank's own, its place in the [`Estimate`]'s cells.
    pub places: Vec<Option<u32>>,
}

impl Held {
    /// For each of some `values` along an axis of a finer patch of `cells` cells, which of the held cells it is in.
    pub fn holders(&self, patch: &Grid, axis: usize, values: Range<usize>, cells: usize) -> Vec<usize> {
        let (coarse, held) = (patch.cells[axis], &self.window.held[axis]);
        values
            .map(|i| ((2 * i + 1) * coarse / (2 * cells)).clamp(held.start, held.end - 1) - held.start)
            .collect()
    }
}

/// The error of every field in each cell that this rank answers for.
pub(crate) struct Estimate {
    pub mesh: Hierarchy,
    pub cells: Vec<Cell>,
    pub(super) held: SecondaryMap<PatchId, Held>,
    /// For each field, in the world's frame, and each cell.
    pub errors: Vec<Vec<Local>>,
    /// Boundary values that the solution misses by much more than its own error explains.
    pub misses: Vec<BoundaryMiss>,
    /// The cells in which a field is not smooth, and its last difference has a peak.
    pub(super) sharp_peaks: Vec<usize>,
    /// Those, and the cells in which the error of interpolation has a peak that stands out. That cannot vanish by chance.
    pub(super) rough_peaks: Vec<usize>,
}

impl Estimate {
    /// The cells of a coarse mesh, with no errors yet. `valid` is its region [with halos](ValidRegion::held).
    pub fn blank(mesh: &Hierarchy, valid: &ValidRegion) -> Self {
        let (mut cells, mut held) = (Vec::new(), SecondaryMap::new());
        for (patch, window) in mesh.windows() {
            let (grid, visible) = (&mesh[patch].grid, &valid.0[patch]);
            // The volume of a cell's pieces, and the volume and the centre of the largest.
            let mut pieces = vec![(0.0, 0.0, DVec3::ZERO); window.grid.count()];
            for (offset, corners) in &visible.pieces {
                let ((area, center), sum) = (measure(grid.dim, corners), &mut pieces[*offset]);
                *sum = if area > sum.1 { (sum.0 + area, area, center) } else { (sum.0 + area, sum.1, sum.2) };
            }
            let of_cell = |(offset, local): (usize, [usize; 3])| {
                let (whole, index) =
                    (visible.whole[offset], [0, 1, 2].map(|d| window.held[d].start + local[d]));
                let (volume, _, center) =
                    if whole { (grid.cell_volume(), 0.0, grid.center(index)) } else { pieces[offset] };
                let place = (volume > 0.0 && window.owns(local)).then(|| {
                    cells.push(Cell { patch, index, center, volume, whole });
                    cells.len() as u32 - 1
                });
                ((volume > 0.0).then_some(whole), place)
            };
            let (whole, places) = window.grid.indices().enumerate().map(of_cell).unzip();
            held.insert(patch, Held { window, whole, places });
        }
        let (errors, misses, sharp_peaks, rough_peaks) = Default::default();
        Self { mesh: mesh.clone(), cells, held, errors, misses, sharp_peaks, rough_peaks }
    }

    pub fn ranks(&self) -> Ranks {
        self.mesh.ranks()
    }

    /// Something for each cell, worked out in parallel.
    pub fn each<T: Send>(&self, of: impl Fn((usize, &Cell)) -> T + Sync + Send) -> Vec<T> {
        self.cells.par_iter().enumerate().with_min_len(grain(4 * self.cells.len()).max(256)).map(of).collect()
    }

    /// All ranks' `items`, each of which is for the cell at some place, in an order that does not depend on the ranks.
    pub fn gather<T: Message>(&self, items: impl Iterator<Item = (usize, T)>) -> Vec<T> {
        if !self.ranks().are_many() {
            return items.map(|(_, item)| item).collect();
        }
        let key = |Cell { patch, index, .. }: Cell| (patch, self.mesh[patch].grid.offset(index));
        let mut all = self.ranks().concat(items.map(|(n, item)| (key(self.cells[n]), item)).collect());
        all.sort_by_key(|keyed| keyed.0);
        all.into_iter().map(|(_, item)| item).collect()
    }

    /// The place in `cells` of the cell of `patch` that holds a point, if it is this rank's.
    pub fn cell_at(&self, patch: PatchId, point: DVec3) -> Option<usize> {
        let (Held { window, places, .. }, index) =
            (self.held.get(patch)?, self.mesh[patch].grid.cell_at(point));
        let local = || [0, 1, 2].map(|d| index[d] - window.held[d].start);
        let is_held = (0..3).all(|d| window.held[d].contains(&index[d]));
        is_held.then(|| places[window.grid.offset(local())])?.map(|place| place as usize)
    }

    /// A field's error in a norm, and the place where it is largest. Collective.
    pub fn total(&self, field: usize, norm: Norm) -> (f64, DVec3) {
        let cells = || self.errors[field].iter().zip(&self.cells);
        let larger = |a: (f64, DVec3), b: (f64, DVec3)| if b.0.total_cmp(&a.0).is_ge() { b } else { a };
        let own = cells().map(|(error, cell)| (error.max, cell.center)).fold((0.0, DVec3::ZERO), larger);
        let (largest, worst) = self.ranks().reduce(own, larger);
        let add = |[squares, volume]: [f64; 2], (error, cell): (&Local, &Cell)| {
            [squares + error.rms.powi(2) * cell.volume, volume + cell.volume]
        };
        let [squares, volume] = self.ranks().sum(cells().fold([0.0; 2], add));
        let error = if norm == Norm::Rms { (squares / volume).sqrt() } else { largest };
        (if (error + squares).is_nan() { f64::INFINITY } else { error }, worst)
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
        let (grid, low, held) = (snapshot.grid(id), snapshot.hierarchy().first_held(id), &self.held[id]);
        let cells = snapshot.hierarchy()[id].grid.cells;
        let [x, y, z] =
            [0, 1, 2].map(|d| held.holders(&self.mesh[id].grid, d, low[d]..low[d] + grid.cells[d], cells[d]));
        grid.indices().map(move |[i, j, k]| {
            held.places[held.window.grid.offset([x[i], y[j], z[k]])].map(|n| n as usize)
        })
    }
}
