//! A report, linearised about one solution: the weights of the stored values and the pieces of the boundary that it reads.
//!
//! An extreme is taken at a fixed place, since moving that place changes it only to second order.

use super::reversal::{WallShear, probes};
use super::{Functionals, Quantity};
use crate::composite::{Functional, Piece, Value};
use crate::field::Location;
use crate::function::Function;
use crate::geometry::{Boundary, DVec3};
use crate::mesh::{PatchId, measure};
use crate::snapshot::{Snapshot, line};
use crate::tile::{Layout, center, sees};
use crate::transfer::Taps;

/// This rank's terms. `place` is where an extreme is, or near which the end of a reversal is; `steps` are those of the
/// fields in a difference quotient. There are no terms if the report has no value. Collective.
pub(crate) fn gradient(
    of: &Functionals<'_>,
    quantity: &Quantity,
    place: Option<DVec3>,
    steps: &[f64],
) -> Functional {
    let (snapshot, mut terms) =
        (of.snapshot, Terms { snapshot: of.snapshot, steps, sum: Functional::default() });
    let owner = |point: DVec3| snapshot.patch_at(point).filter(|&id| snapshot.hierarchy().owns(id, point));
    match (quantity, place) {
        (Quantity::Point { field, at, minus }, _) => {
            for (point, sign) in [(*at, 1.0)].into_iter().chain(minus.map(|point| (point, -1.0))) {
                owner(point)
                    .zip(snapshot.index_of(field))
                    .inspect(|&(id, f)| terms.probe(id, f, point, sign));
            }
        }
        (Quantity::Flux(..) | Quantity::Force(..), _) => {
            terms.sum.pieces.extend(of.summed(quantity).into_iter().filter(|piece| piece.weights[1] != 0.0));
        }
        (Quantity::Integral(function), _) => terms.integral(of, function),
        (Quantity::Minimum(function) | Quantity::Maximum(function), Some(place)) => {
            owner(place).inspect(|&id| terms.function(id, function, place, 1.0));
        }
        (Quantity::Separation(on), Some(place)) => terms.reversal(of, on, 0, place),
        (Quantity::Reattachment(on), Some(place)) => terms.reversal(of, on, 1, place),
        (_, None) => {}
    }
    terms.sum
}

struct Terms<'t> {
    snapshot: &'t Snapshot,
    steps: &'t [f64],
    sum: Functional,
}

impl Terms<'_> {
    /// Adds a stored value, by its cell in this rank's window.
    fn stored(&mut self, patch: PatchId, field: usize, cell: [usize; 3], weight: f64) {
        let first = self.snapshot.hierarchy().first_held(patch);
        let cell = [0, 1, 2].map(|d| first[d] + cell[d]);
        self.sum.values.extend((weight != 0.0).then_some(Value { patch, field, cell, weight }));
    }

    /// Adds a field's interpolant at a point. The nearest value stands for a fit to one side of a thin body.
    fn probe(&mut self, patch: PatchId, field: usize, point: DVec3, weight: f64) {
        let (snapshot, grid) = (self.snapshot, self.snapshot.grid(patch));
        let at = grid.locate(point).clamp(DVec3::ZERO, DVec3::from(grid.cells.map(|n| n as f64)));
        for (f, share) in snapshot.parts(patch, field) {
            let field = &snapshot.fields()[f];
            let taps = [0, 1, 2]
                .map(|d| if d < grid.dim { line(grid, field, d).at(at[d]) } else { Taps::single(0) });
            let span = taps.each_ref().map(|taps| taps.first..taps.first + taps.len as isize);
            let cells = Layout::dense(grid, field).entries(&span).map(|entry| entry.0);
            let mut add = |cell: [isize; 3], tap: f64| {
                self.stored(patch, f, cell.map(|i| i as usize), weight * share * tap)
            };
            if snapshot.beside_thin_body(patch, f, at, None).is_some() {
                let position = |cell: &[isize; 3]| grid.position(center(field, *cell));
                let seen = cells.filter(|cell| sees(snapshot.domain(), position(cell), point));
                let nearest =
                    seen.min_by(|a, b| position(a).distance(point).total_cmp(&position(b).distance(point)));
                nearest.inspect(|&cell| add(cell, 1.0));
            } else {
                let tap = |cell: [isize; 3], d: usize| taps[d].weights[(cell[d] - taps[d].first) as usize];
                cells.for_each(|cell| add(cell, (0..3).map(|d| tap(cell, d)).product()));
            }
        }
    }

    /// A function's derivative by each field that it uses.
    fn slopes(&self, function: &Function, point: DVec3, mut state: Vec<f64>) -> Vec<(usize, f64)> {
        let value = function.at(point, 0.0, &state);
        let slope = |(f, &step): (usize, &f64)| {
            let kept = state[f];
            state[f] += step;
            let changed = function.at(point, 0.0, &state);
            state[f] = kept;
            (f, (changed - value) / step)
        };
        self.steps
            .iter()
            .enumerate()
            .map(slope)
            .filter(|slope| slope.1 != 0.0 && slope.1.is_finite())
            .collect()
    }

    /// Adds a function of the fields at a point.
    fn function(&mut self, patch: PatchId, function: &Function, point: DVec3, weight: f64) {
        let state = (0..self.steps.len()).map(|f| self.snapshot.interpolate_alone(patch, f, point)).collect();
        for (f, slope) in self.slopes(function, point, state) {
            self.probe(patch, f, point, weight * slope);
        }
    }

    /// Adds the terms of [`ValidRegion::integral`](super::ValidRegion::integral).
    fn integral(&mut self, of: &Functionals<'_>, function: &Function) {
        let (snapshot, domain) = (self.snapshot, self.snapshot.domain());
        for (id, visible) in &of.valid.0 {
            let grid = snapshot.grid(id);
            let means: Vec<_> = (0..self.steps.len()).map(|f| snapshot.cell_values(id, f)).collect();
            for (offset, cell) in grid.indices().enumerate().filter(|&(offset, _)| visible.whole[offset]) {
                let (point, state) = (grid.center(cell), means.iter().map(|means| means[offset]).collect());
                for (f, slope) in self.slopes(function, point, state) {
                    self.mean(id, f, cell, slope * grid.cell_volume() * domain.girth(point));
                }
            }
            let pieces = visible.pieces.iter().map(|(_, corners)| measure(grid.dim, corners));
            for (volume, point) in pieces.filter(|piece| domain.contains(piece.1)) {
                self.function(id, function, point, volume * domain.girth(point));
            }
        }
    }

    /// Adds a field's value in a cell: for a staggered one, the mean of two faces.
    fn mean(&mut self, patch: PatchId, field: usize, cell: [usize; 3], weight: f64) {
        let snapshot = self.snapshot;
        for (f, share) in snapshot.parts(patch, field) {
            let above =
                [0, 1, 2].map(|d| cell[d] + usize::from(snapshot.fields()[f].location == Location::Face(d)));
            [cell, above].into_iter().for_each(|cell| self.stored(patch, f, cell, 0.5 * weight * share));
        }
    }

    /// Adds the first or the second `end` of the reversal that has it nearest to `place`. On a coarse grid that may not be
    /// the longest.
    fn reversal(&mut self, of: &Functionals<'_>, on: &Boundary, end: usize, place: DVec3) {
        let (shear, rank) =
            (WallShear::new(of.snapshot, of.outflow, on), of.snapshot.hierarchy().ranks().rank());
        let nearest = shear
            .reversals()
            .min_by(|a, b| a[end].position.distance(place).total_cmp(&b[end].position.distance(place)));
        let samples = nearest.map_or_else(Vec::new, |ends| shear.derivatives(&ends[end]));
        for (sample, derivative) in samples.into_iter().filter(|(sample, _)| sample.rank == rank) {
            let (patch, outflow) = of.outflow[sample.piece];
            if sample.diffused {
                self.sum.pieces.push(Piece { patch, outflow, weights: [0.0, derivative] });
                continue;
            }
            for (f, point, weight) in probes(of.snapshot, patch, &outflow) {
                self.probe(patch, f, point, derivative * weight);
            }
        }
    }
}
