//! The stopping rule: whether a run has met its tolerances, and whether another round could.

use super::{Counters, History, Limit, Round, Status};
use crate::estimate::{Assessment, MARGIN, ReportResult, excess};
use crate::geometry::Domain;
use crate::numerics::tuning;
use crate::options::Norm;
use crate::report::Goal;

tuning! {
    /// An earlier round shows no gain if its excess was less than this many times the last one's: for a smooth steady
    /// solution, and at shocks or in time, where each round gains less.
    tuned gain: (f64, f64) = (1.5, 1.3);
    /// The most rounds of a steady run, and the most passes of an unsteady one.
    tuned max_rounds: (usize, usize) = (40, 16);
    /// A spot whose error survives four halvings, down to this fraction of the domain, is no narrow peak.
    tuned point: f64 = 2e-4;
    /// The cells of a steady run that are worth spending to be sure that the error does not fall.
    tuned trial_cells: usize = 300_000;
    /// The same for an unsteady run, in cells advanced by one explicit stage.
    tuned trial_work: f64 = 2e9;
    /// A steep but smooth front would have shown some gain by the time that it has this many times the cells.
    tuned trial_growth: usize = 8;
    /// With shocks, rounds beyond this many cells are too slow to spend on a tolerance that is out of reach.
    tuned costly: usize = 50_000;
}

/// What the rule needs to know of the last round, besides the history and the errors.
pub(crate) struct Standing<'a> {
    /// The largest ratio of an error to its tolerance, as it is to be held against the [`MARGIN`].
    pub excess: f64,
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
        } else if self.excess <= 1.0 / MARGIN {
            return Some(self.unresolved.map_or(Status::Met, Status::Limit));
        }
        let (gain, most, blocked, futile) = match self.course {
            Course::Steady { ill_conditioned } => {
                let futile = futile_in_space(history).or_else(|| futile_at_shocks(goal, history, errors));
                (TUNING.gain.0, TUNING.max_rounds.0, ill_conditioned.then_some(Limit::Stalled), futile)
            }
            Course::Unsteady { counters, cost, finest } => {
                let (gain, most) = (TUNING.gain.1, TUNING.max_rounds.1);
                let blocked = counters.limit.filter(|&by| by == Limit::Cells || history.no_gain_in(1, gain));
                let costly = counters.work * cost > TUNING.trial_work;
                let tried = history.no_gain_in(2, gain) && (costly || !counters.at_finest);
                let spent = history.rounds.len() >= most || is_too_fine(finest, &goal.problem.domain);
                let cause = if counters.at_finest { Limit::Singularity } else { Limit::Stalled };
                (gain, most, blocked, (tried || spent).then_some(cause))
            }
        };
        let lacks_value = |result: &ReportResult| result.tolerance.is_some() && result.value.is_nan();
        let missing = errors.reports.iter().flatten().any(|report| lacks_value(&report.result))
            && history.last_two().is_some_and(|(_, before)| before.excess.is_infinite());
        let stalled = errors.at_rounding() && history.no_gain_in(1, gain) || history.rounds.len() >= most;
        let limit = blocked.or(missing.then_some(Limit::Missing)).or(futile);
        limit.or(stalled.then_some(Limit::Stalled)).or(self.late.then_some(Limit::Time)).map(Status::Limit)
    }
}

/// Whether the rounding of positions would show at this spacing.
pub(super) fn is_too_fine(spacing: f64, domain: &Domain) -> bool {
    spacing < 1e4 * domain.rounding()
}

/// The error has stayed put while the cells at its spot shrank many times, or while the cells grew many times in number.
fn futile_in_space(history: &History) -> Option<Limit> {
    let (now, spot) = (history.rounds.last()?, history.spots.last()?);
    let no_better = || {
        history.rounds.iter().zip(&history.spots).filter(|(then, _)| then.excess < TUNING.gain.0 * now.excess)
    };
    // A thin layer's error also stays put while the spacing falls, but along a whole line.
    let shrunk = |then: &Option<f64>| {
        then.zip(*spot).is_some_and(|(then, now)| then > 15.0 * now && now < TUNING.point)
    };
    if no_better().any(|(_, spot)| shrunk(spot)) && history.rounds[0].excess < 5.0 * now.excess {
        return Some(Limit::Singularity);
    }
    let far_finer = |then: &Round| now.cells > TUNING.trial_cells.max(100 * then.cells);
    no_better().any(|(then, _)| far_finer(then)).then_some(Limit::Stalled)
}

/// The error of a solution with shocks has stayed put, or falls too slowly to meet its tolerance within `max_cells`.
fn futile_at_shocks(goal: Goal<'_>, history: &History, errors: &Assessment) -> Option<Limit> {
    let now = history.rounds.last().filter(|_| goal.problem.has_jumps())?;
    let far_coarser = |then: &Round| now.cells > TUNING.trial_growth * then.cells;
    let stays = |then: &Round| {
        then.excess < TUNING.gain.1 * now.excess && (far_coarser(then) || now.levels > then.levels + 3)
    };
    // The rms error of a shock falls as the root of the spacing, and its cells grow at least as one over the spacing.
    let out_of_reach = |then: &Round| {
        let order = (then.excess / now.excess).ln() / (now.cells as f64 / then.cells as f64).ln();
        now.cells as f64 * now.excess.powf(order.max(0.5).recip()) > goal.options.max_cells as f64
    };
    let earlier = history.rounds.iter().rfind(|then| far_coarser(then) && then.excess.is_finite());
    let costly = now.cells > TUNING.costly && now.excess.is_finite() && earlier.is_some_and(out_of_reach);
    let limit =
        history.rounds.iter().any(stays).then_some(Limit::Stalled).or(costly.then_some(Limit::Cells))?;
    let at_jump = goal.norm == Norm::Max
        && errors.fields.iter().any(|field| excess(field.error, field.tolerance) > 1.0);
    Some(if at_jump { Limit::Singularity } else { limit })
}
