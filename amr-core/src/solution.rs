//! What a run returns.

use crate::{DVec3, Norm, Snapshot};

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

/// A field's range and error. Vector components are in the world's frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldResult {
    /// The field's name.
    pub name: String,
    /// Its least value.
    pub min: f64,
    /// Its greatest value.
    pub max: f64,
    /// The estimate of its error, in [`Solution::norm`]. Infinite if the grid is too coarse to give one.
    pub error: f64,
    /// Where the local estimate is largest.
    pub worst: DVec3,
    /// The absolute bound that applied to the error.
    pub tolerance: Option<f64>,
}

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

/// The work that went into one phase of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// What was done.
    pub name: &'static str,
    /// For smoothing, the level; negative for the coarsened copies below the base grid.
    pub level: Option<isize>,
    /// The time it took.
    pub seconds: f64,
    /// How often it was done.
    pub calls: usize,
    /// The cells of all those calls.
    pub cells: usize,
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

/// How one quantity converges on three grids, each twice as fine as the one before.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// The report's name.
    pub name: String,
    /// The only axis that was refined, in each patch's frame; `None` if all were.
    pub axis: Option<usize>,
    /// The cells of the three grids, from coarse to fine.
    pub cells: [usize; 3],
    /// The unextrapolated values on them.
    pub values: [f64; 3],
    /// The observed order, if the values converge monotonically.
    pub order: Option<f64>,
    /// The value extrapolated to zero spacing.
    pub extrapolated: f64,
    /// Roache's grid-convergence index of the finest value, as a share of that value.
    pub gci: f64,
    /// Whether the observed order is near enough to the scheme's for the index to be trusted.
    pub asymptotic: bool,
}

/// A grid-convergence study.
///
/// ```
/// # use amr_core::*;
/// # fn example(problem: Steady) -> Result<()> {
/// for row in problem.verify(&mut ())?.rows {
///     println!("{} tends to {} at order {:?}", row.name, row.extrapolated, row.order);
/// }
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Study {
    /// For each report, the overall study and then one for each axis. A case without reports is studied
    /// through the integral of each field's square.
    pub rows: Vec<Convergence>,
}
