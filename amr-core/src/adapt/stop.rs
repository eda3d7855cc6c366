//! The stopping rule: whether a run has met its tolerances, and whether another round could.

use super::{Counters, History, Limit, Round, Status};
use crate::estimate::{Assessment, MARGIN, ReportResult, excess};
use crate::geometry::Domain;
use crate::numerics::tuning;
use crate::options::Norm;
use crate::report::Goal;

tuning! {
    /// The factor by which a mesh may become finer without a gain, and the same with shocks or in time. A narrow peak, or a steep but
    /// smooth front, would have shown one by then.
    tuned patience: (f64, f64) = (200.0, 8.0);
    /// The most rounds or passes of a run.
    tuned max_rounds: usize = 40;
    /// The cells of a steady run with shocks that are worth spending on a tolerance that seems out of reach.
    tuned trial_cells: usize = 50_000;
    /// The same for an unsteady run, in cells advanced by one explicit stage.
    tuned trial_work: f64 = 2e9;
}

/// What the rule needs to know of the last round, besides the history and the errors.
pub(crate) struct Standing<'a> {
    /// The limit that kept a narrow feature of the data from being resolved. No estimate then sees its error.
    pub unresolved: Option<Limit>,
    /// Whether there is no time for another round.
    pub late: bool,
    pub course: Course<'a>,
}

/// In time, the next pass would take `cost` times the work of the last, and have the `finest` spacing.
pub(crate) enum Course<'a> {
    Steady { ill_conditioned: bool },
    Unsteady { counters: &'a Counters, cost: f64, finest: f64 },
}

/// The status of a solution with this `excess`, at this `ending`: a limit is no matter if the tolerances are met.
pub(crate) fn status_at(ending: Status, excess: f64, unresolved: Option<Limit>) -> Status {
    let met = excess <= 1.0 && unresolved.is_none();
    if met && matches!(ending, Status::Limit(_)) { Status::Met } else { ending }
}

impl Standing<'_> {
    /// Why the run ends with the last round of `history`, if it does. A limit is still to be held against the solution
    /// that the run returns, by [`status_at`].
    pub fn verdict(&self, goal: Goal<'_>, history: &History, errors: &Assessment) -> Option<Status> {
        if !goal.options.enabled {
            return Some(Status::Fixed);
        } else if errors.excess() <= 1.0 / MARGIN {
            return Some(self.unresolved.map_or(Status::Met, Status::Limit));
        }
        let idle = history.without_gain();
        let (blocked, futile) = match self.course {
            Course::Steady { ill_conditioned } => {
                (ill_conditioned.then_some(Limit::Stalled), futile(goal, history, errors))
            }
            Course::Unsteady { counters, cost, finest } => {
                // At a jump a pass may only find the error that the last one missed.
                let then = &history.rounds[history.last_gain()];
                let far_finer =
                    !counters.at_finest && counters.steps as f64 > TUNING.patience.1 * then.steps as f64;
                let tried = idle > 1 && (counters.work * cost > TUNING.trial_work || far_finer);
                let spent = tried || finest < least_spacing(&goal.problem.domain);
                let cause = if counters.at_finest { Limit::Singularity } else { Limit::Stalled };
                (counters.limit.filter(|&by| by == Limit::Cells || idle > 0), spent.then_some(cause))
            }
        };
        let lacks_value = |result: &ReportResult| result.tolerance.is_some() && result.value.is_nan();
        let missing = errors.reports.iter().flatten().any(|report| lacks_value(&report.result))
            && history.previous().is_some_and(|before| before.excess.is_infinite());
        let stalled = errors.at_rounding() && idle > 0 || history.rounds.len() >= TUNING.max_rounds;
        let limit = blocked.or(missing.then_some(Limit::Missing)).or(futile);
        limit.or(stalled.then_some(Limit::Stalled)).or(self.late.then_some(Limit::Time)).map(Status::Limit)
    }
}

/// The spacing below which the rounding of positions would show. Tuned.
pub(super) fn least_spacing(domain: &Domain) -> f64 {
    1e4 * domain.rounding()
}

/// Why more steady rounds are of no use: since the last gain the mesh has become much finer, at the error's spot or as a whole.
fn futile(goal: Goal<'_>, history: &History, errors: &Assessment) -> Option<Limit> {
    let (since, now) = (history.last_gain(), history.rounds.last()?);
    let (then, spots) = (&history.rounds[since], &history.spots[since..]);
    let growth = now.cells as f64 / then.cells as f64;
    if goal.problem.has_jumps() {
        let deeper = (now.levels as f64 - then.levels as f64).exp2();
        let stalled = (growth.max(deeper) > TUNING.patience.1).then_some(Limit::Stalled);
        let limit = stalled.or(is_out_of_reach(goal, history, now).then_some(Limit::Cells))?;
        let misses = errors.fields.iter().any(|field| excess(field.error, field.tolerance) > 1.0);
        return Some(if goal.norm == Norm::Max && misses { Limit::Singularity } else { limit });
    }
    // A thin layer's error also stays put while the spacing falls, but along a whole line.
    let shrinkage = spots.iter().flatten().next().zip(*spots.last()?).map_or(0.0, |(then, now)| then / now);
    let singular = (shrinkage > TUNING.patience.0).then_some(Limit::Singularity);
    singular.or((growth > TUNING.patience.0).then_some(Limit::Stalled))
}

/// Whether an error with shocks falls too slowly to meet its tolerance within `max_cells`.
fn is_out_of_reach(goal: Goal<'_>, history: &History, now: &Round) -> bool {
    let growth = |then: &Round| now.cells as f64 / then.cells as f64;
    let earlier =
        history.rounds.iter().rfind(|then| growth(then) > TUNING.patience.1 && then.excess.is_finite());
    // The rms error of a shock falls as the root of the spacing, and its cells grow at least as one over the spacing.
    let needs = |then: &Round| {
        let order = (then.excess / now.excess).log(growth(then));
        now.cells as f64 * now.excess.powf(order.max(0.5).recip())
    };
    now.cells > TUNING.trial_cells
        && now.excess.is_finite()
        && earlier.is_some_and(|then| needs(then) > goal.options.max_cells as f64)
}
