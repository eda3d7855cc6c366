//! The error that has built up in an unsteady run, from its three grids at one time.

use super::reports::{Earlier, spread};
use super::{Assessment, BoundaryMiss, MARGIN, all_reports, assess, excess};
use crate::equation::BoundaryValues;
use crate::numerics::{to_end, tuning};
use crate::options::Norm;
use crate::report::{Goal, Quantity};
use crate::snapshot::Snapshot;
use crate::solve::{Extrapolation, GridSequence, Solved, spacing_ratios};

tuning! {
    /// Above this multiple of the nominal ratio of the two differences, the error is taken to be of the next order. Waves
    /// that an upwind-biased scheme carries far have an error of third order, long before the second-order term shows.
    tuned next_order: f64 = 1.42;
    /// Below this ratio of their rms sizes, there is nothing to extrapolate.
    tuned in_phase: f64 = 1.7;
    /// Any mix of two neighbouring orders leaves at most this fraction of the last difference, whichever is removed.
    derived mixed: f64 = 0.22;
    /// The least error, as a fraction of the gap between the two extrapolations. The second holds where a boundary cuts
    /// cells: a regrid there makes an error of no steady order, which two grids can share by chance.
    tuned gap: (f64, f64) = (1.0 / 7.0, 0.75);
    /// An integral is a conserved total if its three values are within this fraction of its bar.
    tuned cancelled: f64 = 1e-3;
}

/// The errors at one time.
pub(crate) struct Evolved<'a> {
    pub grids: GridSequence<'a>,
    /// With every report.
    pub errors: Assessment,
    /// The order at which the grids converge.
    pub order: f64,
    /// The largest ratio of an error to its tolerance, less the [`MARGIN`] where the error is a worst case.
    pub excess: f64,
}

/// `goal` is at the time of the solutions, and fields are compared by their `scales`.
pub(crate) fn assess_in_time<'a>(
    goal: Goal<'a>,
    solved: [Solved; 3],
    scales: &[f64],
    previous: &Earlier,
) -> Evolved<'a> {
    let (problem, [coarse, medium, fine]) = (goal.problem, &solved);
    let bounded: Vec<_> = (0..problem.fields.len()).filter(|&f| problem.fields[f].bounded).collect();
    let sizes = |on: &Solved, change: &Snapshot, norm: Norm| -> Vec<_> {
        bounded.iter().map(|&f| on.valid.norm(change, f, norm)).collect()
    };
    let changes = [medium.snapshot.less(&coarse.snapshot), fine.snapshot.less(&medium.snapshot)];
    let [differences, overall] =
        [goal.norm, Norm::Rms].map(|norm| [0, 1].map(|n| sizes(&solved[n], &changes[n], norm)));
    let largest = |sizes: &[f64]| {
        sizes.iter().zip(&bounded).map(|(size, &f)| size / scales[f]).fold(f64::MIN_POSITIVE, f64::max)
    };
    let ratio = |[first, second]: &[Vec<f64>; 2]| largest(first) / largest(second);
    let observed = ratio(&differences);
    let ratios = spacing_ratios(solved.each_ref().map(|solved| solved.snapshot.hierarchy()));
    let leading = |order: u32| order + u32::from(observed > TUNING.next_order * ratios[1].powi(order as i32));
    // Grids that have drifted out of phase, as in a wake, would only add a shifted copy to the finest.
    let weight =
        if ratio(&overall) < TUNING.in_phase { 0.0 } else { goal.extrapolation_weight(ratios[1], leading) };
    let extrapolation = Extrapolation::new(changes, &medium.snapshot, &fine.snapshot, weight);
    let gaps = sizes(medium, &extrapolation.gap(), goal.norm);
    let (ill_conditioned, medium_op) = Default::default();
    let grids =
        GridSequence { goal, stalled: false, solved, extrapolation, ratios, ill_conditioned, medium_op };

    let mut errors = to_end(|stop| {
        assess(&grids, &BoundaryValues::new(problem, &problem.domain.boundary_points()), previous, stop)
    });
    let cut = problem.domain.blocks().len() > 1 || problem.has_curved_body();
    let gap_fraction = if cut { TUNING.gap.1 } else { TUNING.gap.0 };
    let mut decisive: f64 = 0.0;
    for (n, &f) in bounded.iter().enumerate() {
        let [first, second] = [0, 1].map(|k| differences[k][n]);
        // A gap far beyond the last difference is the coarse grid's own error.
        let erratic = (gap_fraction * gaps[n]).min(2.0 * second);
        // A peak that all three grids have flattened leaves small differences, but they do not shrink.
        let flattened = goal.norm == Norm::Max && first < 1.2 * second;
        let peak = if flattened { (20.0 * second).min(errors.scales[f]) } else { 0.0 };
        // The two extrapolations agree all over only if the order that they assume is the true one.
        let worst =
            if weight > 0.0 { second * TUNING.mixed.min(3.0 * (gaps[n] / second).powi(2)) } else { 0.0 };
        let field = &mut errors.fields[f];
        let likely = field.error.max(peak).max(erratic);
        field.error = likely.max(worst);
        decisive = decisive.max(excess(likely.max(worst / MARGIN), field.tolerance));
    }
    for (n, mut report) in all_reports(&grids, &errors, previous).into_iter().enumerate() {
        if matches!(goal.reports[n].quantity, Quantity::Integral(_)) {
            let values =
                grids.solved.each_ref().map(|solved| solved.values(&goal.reports[n..=n], problem.time)[0]);
            report.result.error = total_error(values, report.result.error, &errors);
        }
        decisive = decisive.max(excess(report.result.error, report.result.tolerance));
        errors.reports[n] = Some(report);
    }
    Evolved { grids, errors, order: observed.log2(), excess: decisive }
}

/// The error of an integral with these values on the grids, whose `bound` adds up the fields' errors without their
/// signs. In a conserved total they cancel, and only the quadrature of the initial data is left.
fn total_error(values: [f64; 3], bound: f64, errors: &Assessment) -> f64 {
    // Grids also agree on a layer that they all miss, and on an integrand that is zero wherever they look.
    let missed = |found: &BoundaryMiss| found.miss > TUNING.cancelled * errors.fields[found.field].error;
    let seen = values[2] != 0.0 && !errors.estimate.misses.iter().any(missed);
    match seen && spread(values) < TUNING.cancelled * bound {
        true => TUNING.cancelled * bound + 3.0 * spread(values) + 16.0 * f64::EPSILON * values[2].abs(),
        false => bound,
    }
}
