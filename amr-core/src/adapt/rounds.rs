//! The rounds of a steady run: how each starts, and which is the best so far.

use super::history::GAIN;
use super::{Course, History, Limit, MeshPlan, Round, Standing, Status, status_at};
use crate::estimate::Assessment;
use crate::options::Norm;
use crate::snapshot::Values;
use crate::solve::GridSequence;

/// All that a round starts from. Solving it again restores every bit, so this is what a checkpoint holds.
#[derive(Clone)]
pub(crate) struct RoundStart {
    pub plan: MeshPlan,
    /// The first guess, unless it is the user's functions.
    pub guess: Option<Values>,
    /// How many times the tolerances the error is expected to be.
    pub expected: f64,
    /// See [`Standing::unresolved`].
    pub unresolved: Option<Limit>,
    /// The rounds before it.
    pub history: History,
    /// See [`Planner::may_rotate`](super::Planner::may_rotate).
    pub may_rotate: bool,
    /// The goal's [signature](Goal::signature).
    pub goal: Vec<f64>,
}

pub(crate) struct SolvedRound<'a> {
    pub start: RoundStart,
    pub grids: GridSequence<'a>,
    pub errors: Assessment,
}

#[derive(Default)]
pub(crate) struct Rounds<'a> {
    pub history: History,
    /// An earlier round, if it is clearly better than the last: estimates on coarse grids are rough.
    pub best: Option<SolvedRound<'a>>,
    pub last: Option<SolvedRound<'a>>,
}

impl<'a> Rounds<'a> {
    /// Adds a round that ended at `seconds`, and returns its record.
    pub fn push(&mut self, round: SolvedRound<'a>, seconds: f64) -> Round {
        let (base, fine, excess) = (&round.start.plan.base, &round.grids.solved[2], round.errors.excess());
        let (levels, cells) = base.totals(fine.snapshot.hierarchy());
        let record = Round { levels, cells, cycles: fine.cycles, steps: 0, seconds, excess };
        let goal = round.grids.goal;
        let spot = round.errors.spot(&goal.problem.domain).filter(|_| goal.norm == Norm::Max);
        self.history.push(record.clone(), spot);
        let better = |other: &SolvedRound<'_>| GAIN * other.errors.excess() < excess;
        self.best = self.last.replace(round).filter(better).or(self.best.take().filter(better));
        record
    }

    /// Why the run ends with the last round, if it does.
    pub fn verdict(&self, late: bool) -> Option<Status> {
        let SolvedRound { start, grids, errors } = self.last.as_ref()?;
        let course = Course::Steady { ill_conditioned: grids.ill_conditioned };
        Standing { unresolved: start.unresolved, late, course }.verdict(grids.goal, &self.history, errors)
    }

    /// How the best round and the last one began.
    pub fn starts(&self) -> impl Iterator<Item = &RoundStart> {
        self.best.iter().chain(&self.last).map(|round| &round.start)
    }

    /// The round that a run returns if it ends like this, and the status that it has with that round.
    pub fn take_result(&mut self, ending: Status) -> Option<(SolvedRound<'a>, Status)> {
        // Around a singularity, the last round is the best wherever there is an answer.
        let serves = |best: &SolvedRound<'_>| {
            ending != Status::Limit(Limit::Singularity) || best.errors.excess() <= 1.0
        };
        let round = self.best.take().filter(serves).or(self.last.take())?;
        let status = status_at(ending, round.errors.excess(), round.start.unresolved);
        Some((round, status))
    }
}
