//! The error bar of a report: that of its three values, or more where other evidence shows that they agree by chance.

use super::fields::{extrapolated_iteration_error, if_comparable};
use super::sequence::{Sequence, observed_order};
use super::{Assessment, BoundaryMiss, Cell, Estimate};
use crate::function::Function;
use crate::geometry::DVec3;
use crate::report::{Functionals, Quantity, Reading, Report};
use crate::snapshot::Snapshot;
use crate::solve::{Extrapolation, GridSequence, Solved};

/// Ripples behind a shock are looked for this many of the finest cells from a point. Tuned.
const RIPPLE_REACH: [f64; 6] = [-6.0, -4.0, -2.0, 2.0, 4.0, 6.0];

/// A report's value and error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReportResult {
    /// The report's name.
    pub name: String,
    /// Its value; NaN if there is none, as for the reattachment of a flow that never separates.
    pub value: f64,
    /// The estimate of its error.
    pub error: f64,
    /// The absolute bound that applied to the error.
    pub tolerance: Option<f64>,
    /// The order of convergence that the unextrapolated values showed, if they converge monotonically.
    pub order: Option<f64>,
    /// Where a minimum or maximum is.
    pub at: Option<DVec3>,
}

#[derive(Clone)]
pub(crate) struct ReportError {
    pub result: ReportResult,
    /// Where the report is read, if at one place.
    pub place: Option<DVec3>,
}

/// A report as the last round left it, on a hierarchy of these cells.
#[derive(Clone, Copy)]
pub(crate) struct Previous {
    pub value: f64,
    pub error: f64,
    pub cells: usize,
}

/// Each report that the last round measured.
pub(super) type Earlier = [Option<Previous>];

/// Every report: as `errors` has it, or else measured now.
pub(crate) fn all_reports(grids: &GridSequence<'_>, errors: &Assessment, past: &Earlier) -> Vec<ReportError> {
    let report = |n: usize| errors.reports[n].clone().unwrap_or_else(|| report_error(grids, errors, past, n));
    (0..grids.goal.reports.len()).map(report).collect()
}

/// The `n`th report, given the fields' `errors`.
pub(super) fn report_error(
    grids: &GridSequence<'_>,
    errors: &Assessment,
    past: &Earlier,
    n: usize,
) -> ReportError {
    let (problem, Report { name, quantity, tolerance }) = (grids.goal.problem, &grids.goal.reports[n]);
    let (quantity, previous) = (&quantity.at_time(problem.time), past.get(n).copied().flatten());
    let [_, medium, fine] = &grids.solved;
    let Extrapolation { weight, coarse, fine: answer, .. } = &grids.extrapolation;
    let readings = grids.solved.each_ref().map(|solved| solved.functionals().read(quantity));
    let mut sequence = Sequence::new(readings.map(|reading| reading.value), *weight);
    let (mut place, mut least) = (readings[2].at, 0.0);
    if quantity.is_pointwise() {
        let last = Functionals { snapshot: answer, ..fine.functionals() }.read(quantity);
        let before = Functionals { snapshot: coarse, ..medium.functionals() }.read(quantity);
        sequence.extrapolated = [before.value, last.value];
        (place, least) = (last.at, pointwise_error(grids, &errors.estimate, quantity, last));
    } else if let Quantity::Integral(function) = quantity {
        least = integrated_error(function, answer, &errors.estimate);
    }
    // A cut boundary adds an error that jumps from grid to grid.
    if previous.is_none() && problem.has_curved_body() {
        least = least.max(spread(sequence.raw));
    }
    if problem.has_jumps() {
        least = least.max(shocked_error(quantity, sequence.raw, medium, fine));
    }
    if let Some(pollution) = &errors.pollution {
        least = least.max(pollution.of(grids, quantity, readings[0].value));
    }
    let value = if sequence.extrapolated[1].is_nan() { readings[2].value } else { sequence.extrapolated[1] };
    // Errors of opposite sign can make three values look settled. The error should not have fallen faster than second
    // order allows since the last round, nor be less than the move since then.
    let since = |previous: Previous| {
        let coarsening = previous.cells as f64 / answer.hierarchy().cells() as f64;
        let scaled = previous.error * coarsening.powf(2.0 / problem.domain.dim() as f64);
        (value - previous.value).abs().max(scaled)
    };
    let earlier = previous.map(since).filter(|error| error.is_finite());
    let discretization = sequence.error(*weight, errors.trend, earlier).max(least);
    let iteration = extrapolated_iteration_error(*weight, medium.report_errors[n], fine.report_errors[n]);
    let error = if_comparable(grids, discretization + iteration + 16.0 * f64::EPSILON * value.abs());
    let tolerance = tolerance.map(|tolerance| tolerance.bound(if value.is_nan() { 1.0 } else { value }));
    let at = place.filter(|_| matches!(quantity, Quantity::Minimum(_) | Quantity::Maximum(_)));
    let (name, order) = (name.clone(), observed_order(sequence.raw));
    ReportError { result: ReportResult { name, value, error, tolerance, order, at }, place }
}

/// The farthest that three values are from the finest.
pub(super) fn spread(values: [f64; 3]) -> f64 {
    values.iter().map(|value| (value - values[2]).abs()).fold(0.0, f64::max)
}

/// What the fields' local errors do to a value that is read from them. Three equal values do not show a layer that all
/// three grids miss.
fn pointwise_error(grids: &GridSequence<'_>, estimate: &Estimate, of: &Quantity, reading: Reading) -> f64 {
    let (problem, answer) = (grids.goal.problem, &grids.extrapolation.fine);
    let error = |f: usize, p: DVec3| {
        let cell = answer.patch_at(p).and_then(|patch| estimate.cell_at(patch, p));
        let misses = estimate.misses.iter().filter(|found| Some(found.cell) == cell && found.field == f);
        let local = cell.map_or(0.0, |cell| estimate.errors[f][cell].max);
        misses.map(|found| found.miss).fold(local, f64::max)
    };
    match of {
        Quantity::Point { field, at, minus } => {
            let f = answer.index_of(field).unwrap_or(0);
            error(f, *at) + minus.map_or(0.0, |p| error(f, p))
        }
        Quantity::Minimum(function) | Quantity::Maximum(function) => {
            let sign = if matches!(of, Quantity::Minimum(_)) { -1.0 } else { 1.0 };
            let at = reading.at.unwrap_or_default();
            let own = response(function, answer, at, |f| error(f, at)).unwrap_or(0.0);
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

/// The fields' errors in an integral, summed without their signs: a layer that all three grids miss changes no mean.
fn integrated_error(function: &Function, answer: &Snapshot, estimate: &Estimate) -> f64 {
    let part = |(n, cell): (usize, &Cell)| {
        Some(cell.volume * response(function, answer, cell.center, |f| estimate.errors[f][n].rms)?)
    };
    0.4 * answer.hierarchy().ranks().sum([estimate.cells.iter().enumerate().filter_map(part).sum()])[0]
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

/// The least error in gas that has passed through a shock. It is of first order, and varies from grid to grid. Where
/// the shock crosses a patch's edge it sheds ripples too, so a point takes the largest difference of two grids near it.
fn shocked_error(quantity: &Quantity, values: [f64; 3], medium: &Solved, fine: &Solved) -> f64 {
    let first_order = (1.5 * (values[2] - values[1]).abs()).max(0.6 * (values[1] - values[0]).abs());
    let Quantity::Point { field, at, minus } = quantity else { return first_order };
    let gap = |at: DVec3| {
        let point = Quantity::Point { field: field.clone(), at, minus: None };
        (fine.functionals().read(&point).value - medium.functionals().read(&point).value).abs()
    };
    let ripple = |at: DVec3| {
        let grid = fine.snapshot.hierarchy()[fine.snapshot.patch_at(at)?].grid;
        let around = (0..grid.dim)
            .flat_map(|d| RIPPLE_REACH.map(|n| at + n * grid.spacing[d] * grid.frame.axes.col(d)));
        Some(around.filter(|&at| fine.snapshot.domain().contains(at)).map(gap).fold(0.0, f64::max))
    };
    first_order.max([*at].into_iter().chain(*minus).filter_map(ripple).sum())
}
