//! What a run returns.

use crate::estimate::{Assessment, FieldResult, ReportResult, all_reports};
use crate::options::Norm;
use crate::profile::Phase;
use crate::regrid::Base;
use crate::snapshot::Snapshot;
use crate::solve::GridSequence;

/// What kept a run from its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Limit {
    /// The next hierarchy would have had too many levels.
    Levels,
    /// It would have had too many cells.
    Cells,
    /// The time ran out.
    Time,
    /// The solution is singular at a point or a shock, where its largest error does not fall with the spacing.
    Singularity,
    /// Refining no longer lowers the error: the problem is ill-conditioned, or rounding has been reached.
    Stalled,
    /// A report has no value, as for the reattachment of a flow that does not separate.
    Missing,
    /// The iteration did not converge on the next hierarchy.
    Convergence,
    /// It is an [output](crate::Record::Output) of a pass that is under way. The tolerance holds at the end time, and a
    /// finer pass may follow.
    Unfinished,
}

/// How a run ended.
///
/// ```
/// # use amr_core::*;
/// # fn example(solution: Solution) {
/// match solution.status {
///     Status::Met => println!("within the tolerance"),
///     Status::Limit(limit) => println!("{limit:?} came first; the error is {:e}", solution.fields[0].error),
///     other => println!("{other:?}"),
/// }
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Every tolerance is met.
    Met,
    /// The grid was fixed by the user.
    Fixed,
    /// A limit came first; the solution is the best that was reached.
    Limit(Limit),
    /// The observer asked to stop; the solution is the last that was finished.
    Interrupted,
}

/// One pass of solving and estimating: on one hierarchy, or from t = 0 to the end.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Round {
    /// The hierarchy's levels; in time, the most of any.
    pub levels: usize,
    /// Its cells.
    pub cells: usize,
    /// The multigrid cycles that it took.
    pub cycles: usize,
    /// The time steps of its finest level; none in a steady run.
    pub steps: usize,
    /// Seconds from the start of the run to the end of this round.
    pub seconds: f64,
    /// The largest ratio of an error estimate to its tolerance: at most 1 once all are met.
    pub excess: f64,
}

/// The answer, and how good it is.
///
/// ```
/// # use amr_core::*;
/// # fn example(solution: Solution) {
/// for report in &solution.reports {
///     println!("{} = {} ± {:.1e}", report.name, report.value, report.error);
/// }
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The hierarchy and its fields.
    pub snapshot: Snapshot,
    /// How the run ended.
    pub status: Status,
    /// The time of an unsteady solution. It is short of the end if the run was stopped.
    pub time: Option<f64>,
    /// The norm of the fields' errors.
    pub norm: Norm,
    /// Each field's range and error.
    pub fields: Vec<FieldResult>,
    /// Each report's value and error.
    pub reports: Vec<ReportResult>,
    /// Every round, for error against cost.
    pub rounds: Vec<Round>,
    /// Where the time went.
    pub profile: Vec<Phase>,
}

impl Solution {
    /// The answer of a grid sequence over `base`, with its errors but without the run's rounds and profile.
    pub(crate) fn new(base: &Base, grids: GridSequence<'_>, errors: &Assessment, status: Status) -> Self {
        let reports = all_reports(&grids, errors).into_iter().map(|report| report.result).collect();
        let mut snapshot = grids.extrapolation.fine;
        errors.estimate.paint(&mut snapshot);
        let (snapshot, fields) = (snapshot.beneath(&base.above), errors.fields.clone());
        let (rounds, profile) = Default::default();
        Self { snapshot, status, time: None, norm: grids.goal.norm, fields, reports, rounds, profile }
    }

    /// The same, with all that is read from it in the [proved ranges](crate::Traits::ranges).
    pub(crate) fn within(mut self, ranges: &[[f64; 2]]) -> Self {
        self.snapshot = self.snapshot.within(ranges.to_vec());
        for (f, field) in self.fields.iter_mut().enumerate() {
            [field.min, field.max] = [field.min, field.max].map(|value| self.snapshot.clamp(f, value));
        }
        self
    }
}
