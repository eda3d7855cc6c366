//! The error that has built up in an unsteady run, from its three grids at one time.
//!
//! Each regrid makes an error of no steady order, so no region of such a solution counts as smooth.

use super::{Assessment, Region, all_reports, assess};
use crate::equation::BoundaryValues;
use crate::numerics::{to_end, tuning};
use crate::options::Norm;
use crate::report::Goal;
use crate::snapshot::Snapshot;
use crate::solve::{Extrapolation, GridSequence, Solved, spacing_ratios};

tuning! {
    /// Above this multiple of the nominal ratio of the two differences, the error is taken to be of the next order. Waves
    /// that an upwind-biased scheme carries far have an error of third order, long before the second-order term shows.
    tuned next_order: f64 = 1.42;
    /// Below this ratio of their rms sizes, there is nothing to extrapolate.
    tuned in_phase: f64 = 1.7;
}

/// The errors at one time.
pub(crate) struct Evolved<'a> {
    pub grids: GridSequence<'a>,
    /// With every report.
    pub errors: Assessment,
    /// The order at which the grids converge.
    pub order: f64,
}

/// `goal` is at the time of the solutions, and fields are compared by their `scales`.
pub(crate) fn assess_in_time<'a>(goal: Goal<'a>, solved: [Solved; 3], scales: &[f64]) -> Evolved<'a> {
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
    let (ill_conditioned, medium_op) = Default::default();
    let grids =
        GridSequence { goal, stalled: false, solved, extrapolation, ratios, ill_conditioned, medium_op };

    let given = BoundaryValues::new(problem, &problem.domain.boundary_points());
    let mut errors = to_end(|stop| assess(&grids, &given, Region::Cut, stop));
    errors.reports = all_reports(&grids, &errors).into_iter().map(Some).collect();
    Evolved { grids, errors, order: observed.log2() }
}
