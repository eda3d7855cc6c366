//! What the fields' local errors do to a number that is read from them.

use super::boundary::FILL;
use super::sequence::SAFETY;
use super::{Assessment, BoundaryMiss, Cell, Estimate, Local};
use crate::function::Function;
use crate::geometry::{DVec3, Hit, Surface};
use crate::report::{Peak, Quantity, Reading, Relief};
use crate::snapshot::Snapshot;
use crate::solve::GridSequence;
use std::collections::BTreeSet;

/// A miss on a side of this share of a field's scale is a layer that is not resolved, and whose flux may be wholly wrong. Tuned.
const UNRESOLVED: f64 = 1.0 / 16.0;

/// How much a value at a point, or an extreme, changes if the fields do by some `part` of their local errors.
pub(super) fn pointwise_error(
    grids: &GridSequence<'_>,
    estimate: &Estimate,
    of: &Quantity,
    reading: Reading,
    part: fn(&Local) -> f64,
) -> f64 {
    let (problem, answer) = (grids.goal.problem, &grids.extrapolation.fine);
    let error = |f: usize, p: DVec3| error_at(answer, estimate, f, p, part);
    match of {
        Quantity::Point { field, at, minus } => {
            let f = answer.index_of(field).unwrap_or(0);
            error(f, *at) + minus.map_or(0.0, |p| error(f, p))
        }
        Quantity::Minimum(function) | Quantity::Maximum(function) => {
            let sign = if matches!(of, Quantity::Minimum(_)) { -1.0 } else { 1.0 };
            let at = reading.at.unwrap_or_default();
            let Some(patch) = answer.patch_at(at).filter(|_| !reading.value.is_nan()) else { return 0.0 };
            // The extreme may move, as that of a condition on a field does.
            let moved = |f: usize, by: f64| {
                let function = &shifted(function, f, by);
                (sign * Relief { snapshot: answer, function, sign }.climb(patch, at).0 - reading.value).abs()
            };
            let of_field = |f: usize| {
                let by = error(f, at);
                [-by, by]
                    .map(|by| moved(f, by))
                    .into_iter()
                    .filter(|change| change.is_finite())
                    .fold(0.0, f64::max)
            };
            let own = (0..estimate.errors.len()).map(of_field).sum();
            // Where the solution misses a boundary value, the extreme may be at that value.
            let beyond = |BoundaryMiss { hit, field, .. }: &BoundaryMiss| {
                let mut state = answer.probe(hit.position)?;
                state[*field] = problem.given(hit, *field)?;
                Some(sign * (function.at(hit.position, 0.0, &state) - reading.value))
            };
            answer.hierarchy().ranks().max(estimate.misses.iter().filter_map(beyond).fold(own, f64::max))
        }
        _ => 0.0,
    }
}

/// Some `part` of a field's local error at a point. Collective.
fn error_at(answer: &Snapshot, estimate: &Estimate, field: usize, at: DVec3, part: fn(&Local) -> f64) -> f64 {
    let cell = answer.patch_at(at).and_then(|patch| estimate.cell_at(patch, at));
    estimate.ranks().max(cell.map_or(0.0, |cell| part(&estimate.errors[field][cell])))
}

/// The function of fields of which one is greater `by` some amount.
fn shifted(function: &Function, field: usize, by: f64) -> Function {
    let function = function.clone();
    Function::of_state(move |at, state| {
        let mut state = state.to_vec();
        state[field] += by;
        function.at(at, 0.0, &state)
    })
}

/// How far another peak may be beyond an extreme's `value`, given its own error, and where that is. Collective.
///
/// The error at a shock, or where given boundary values jump, never falls. Peaks there are left to the misses at the boundary.
pub(super) fn rival(
    grids: &GridSequence<'_>,
    estimate: &Estimate,
    of: &Quantity,
    value: f64,
) -> Option<(f64, DVec3)> {
    let (problem, answer) = (grids.goal.problem, &grids.extrapolation.fine);
    let relief @ Relief { function, sign, .. } = Relief::of(answer, of).filter(|_| !problem.has_jumps())?;
    let in_doubt = |peak: Peak| {
        let (cell, grid) = (estimate.cell_at(peak.patch, peak.at)?, &estimate.mesh[peak.patch].grid);
        let error = response(function, answer, peak.at, |f| estimate.errors[f][cell].max)?;
        let steps =
            (0..grid.dim).flat_map(|d| [-2.0, 2.0].map(|n| n * grid.spacing[d] * grid.frame.axes.col(d)));
        let mut walls = steps.filter_map(|step| problem.domain.crossing(peak.at, step));
        let counts =
            peak.bound + error > sign * value && walls.all(|wall| problem.given_at(wall.1).next().is_none());
        counts.then_some(Peak { bound: peak.bound + error, ..peak })
    };
    let peaks = relief.peaks(&grids.solved[2].valid).into_iter().filter_map(in_doubt).collect();
    let beyond = |peak: Peak| {
        let (height, at) = relief.climb(peak.patch, peak.at);
        let errors: Vec<_> = (0..estimate.errors.len())
            .map(|f| error_at(answer, estimate, f, at, |local| local.max))
            .collect();
        let error = estimate.ranks().max(response(function, answer, at, |f| errors[f]).unwrap_or(0.0));
        // The extreme's own hill has its own bar.
        (height < sign * value - 1e-6 * error).then_some((height + error - sign * value, at))
    };
    relief.highest(peaks, |peak| peak.bound).into_iter().filter_map(beyond).max_by(|a, b| a.0.total_cmp(&b.0))
}

/// What the missed boundary values leave out of a flux or a force. By reciprocity, a miss of some share of the field's scale
/// changes it by about that share of the flux through the same place.
pub(super) fn missed_by_flux(grids: &GridSequence<'_>, errors: &Assessment, quantity: &Quantity) -> f64 {
    let (Assessment { estimate, scales, .. }, answer, mut sum) = (errors, &grids.extrapolation.fine, 0.0);
    let spots: BTreeSet<_> = estimate.sharp_peaks.iter().collect();
    let parts = grids.solved[2].functionals().wall_parts(quantity);
    let parts = parts.filter_map(|(hit, part)| Some((answer.patch_at(hit.position)?, hit, part)));
    for (patch, Hit { position, surface, .. }, part) in
        answer.hierarchy().forward(parts, |found| (found.0, found.1.position))
    {
        let Some(cell) = estimate.cell_at(patch, position) else { continue };
        let shares = estimate.errors.iter().zip(scales).map(|(errors, scale)| errors[cell].miss / scale);
        let share = shares.fold(0.0, f64::max);
        sum += part.abs()
            * match surface {
                Surface::Side(..) => (SAFETY * share).max((share / UNRESOLVED).powi(2)),
                Surface::Body(n) if !answer.domain().bodies()[n].is_curved() || spots.contains(&cell) => {
                    SAFETY * share
                }
                // The scheme meets the condition on a smooth wall, and only the interpolant misses it.
                Surface::Body(_) => 0.0,
            };
    }
    answer.hierarchy().ranks().sum([sum])[0]
}

/// What they leave out of an integral: a layer that all three grids miss changes no mean.
pub(super) fn missed_by_integral(function: &Function, answer: &Snapshot, estimate: &Estimate) -> f64 {
    let part = |(n, cell): (usize, &Cell)| {
        let miss = |f: usize| estimate.errors[f][n].miss;
        (0..estimate.errors.len()).find(|&f| miss(f) > 0.0)?;
        let volume = cell.volume * answer.domain().girth(cell.center);
        Some(volume * response(function, answer, cell.center, |f| FILL * miss(f))?)
    };
    answer.hierarchy().ranks().sum([estimate.cells.iter().enumerate().filter_map(part).sum()])[0]
}

/// How much a function can change at a point, given each field's `error`.
fn response(function: &Function, answer: &Snapshot, at: DVec3, error: impl Fn(usize) -> f64) -> Option<f64> {
    let state = answer.probe(at)?;
    let shifted = |f: usize| {
        let mut shifted = state.clone();
        shifted[f] += error(f);
        (function.at(at, 0.0, &shifted) - function.at(at, 0.0, &state)).abs()
    };
    Some((0..state.len()).map(shifted).sum()).filter(|sum: &f64| sum.is_finite())
}
