//! The steady loop: solve, estimate and regrid, until every tolerance is met or a limit comes first.

use super::Steady;
use super::balance::check_balance;
use super::session::Session;
use crate::adapt::{
    History, Limit, MeshPlan, Planner, RoundStart, Rounds, Solution, SolvedRound, Status, influences,
};
use crate::checkpoint::Checkpoint;
use crate::composite::Guess;
use crate::equation::{BoundaryValues, Initial, Problem};
use crate::error::{Error, Result};
use crate::estimate::{Assessment, Region, assess, spots, with_pollution};
use crate::observer::{Observer, Progress, Record};
use crate::report::Goal;
use crate::snapshot::{Snapshot, Values};
use crate::solve::{Failure, GridSequence, NoZero, Solver, Watch, stoppable};

const NO_CONVERGENCE: &str = "the iteration does not converge, though there may be a steady solution. Try a first guess \
                              nearer to it, a finer base grid, milder parameters, or the default convection scheme";

const NO_STEADY_STATE: &str = "there is no steady state that the first guess leads to: from it the solution grows without \
                               bound. Try a weaker source, or a [time] to follow the growth";

const SEALED: &str = "there may be no steady state: bodies seal off a region in which no boundary fixes the level, and it \
                      does not come to rest. Fill it with a body, give its walls a `value` or `robin` condition, or give a [time]";

/// A first round may go on for this many seconds past `max_seconds`, so that a small problem has a solution under any limit.
const GRACE: f64 = 1.0;

/// Why the rounds end.
enum End {
    Status(Status),
    Error(Error),
}

impl From<Limit> for End {
    fn from(limit: Limit) -> Self {
        Self::Status(Status::Limit(limit))
    }
}

impl From<Error> for End {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub(super) struct SteadyRun<'a> {
    steady: &'a Steady,
    pub goal: Goal<'a>,
    /// The user's first guesses for the stored variables.
    guesses: Initial,
    pub session: Session<'a>,
    pub solver: Solver<'a>,
    planner: Planner<'a>,
    rounds: Rounds<'a>,
    /// Why hierarchies had no solution: the last cause that was known.
    cause: NoZero,
}

impl<'a> SteadyRun<'a> {
    pub fn new(steady: &'a Steady, problem: &'a Problem<'a>, observer: &'a mut dyn Observer) -> Self {
        let (session, goal) = (Session::new(observer), steady.goal(problem));
        let (points, guesses) = (problem.domain.boundary_points(), problem.initial(&steady.guesses(problem)));
        let solver = Solver::new(goal, BoundaryValues::new(problem, &points));
        let planner = Planner::steady(goal, &points);
        Self {
            steady,
            goal,
            guesses,
            session,
            solver,
            planner,
            rounds: Rounds::default(),
            cause: NoZero::Unreached,
        }
    }

    fn adapt(&mut self) -> Result<Status, End> {
        let mut start = self.begin()?;
        loop {
            self.round(start)?;
            if let Some(status) = self.rounds.verdict(self.session.is_late_in(0.0)) {
                return Ok(status);
            }
            self.checkpoint(false)?;
            start = self.regrid()?;
        }
    }

    fn round(&mut self, mut start: RoundStart) -> Result<(), End> {
        let grids = self.solve_grids(&mut start)?;
        self.session.begin("estimating the error", start.plan.cells).map_err(|_| self.stopped())?;
        // The cycles that take over from that over the levels are slowed far more by rotated interfaces.
        let mesh = &start.plan.mesh;
        self.planner.may_rotate &= !grids.stalled || mesh.iter().any(|(id, _)| mesh.is_rotated(id));
        let given = &self.solver.boundary;
        let errors =
            stoppable(&mut self.session, "estimating", 0, |stop| assess(&grids, given, Region::Smooth, stop));
        let errors = errors.map_err(|_| self.stopped())?;
        let errors = self.confirmed(&grids, errors)?;
        let round = self.rounds.push(SolvedRound { start, grids, errors }, self.session.seconds());
        self.session.observer.progress(Progress::Round(&round));
        self.session.deadline = self.goal.options.max_seconds;
        Ok(())
    }

    /// The errors with what singular spots add to them. That takes one more solve.
    fn confirmed(&mut self, grids: &GridSequence<'a>, errors: Assessment) -> Result<Assessment, End> {
        let spots = spots(grids, &errors);
        if spots.is_empty() {
            return Ok(errors);
        }
        match self.solver.polluted(grids, &spots, &mut self.session) {
            Ok(polluted) => Ok(with_pollution(grids, errors, spots, polluted)),
            // A source that is too strong for a nonlinear problem says nothing of the error.
            Err(Failure::Diverged(_)) => Ok(errors),
            Err(Failure::Stopped) => Err(self.stopped()),
            Err(Failure::Error(error)) => Err(error.into()),
        }
    }

    /// Solves the grid sequence of a round. Where the cycles diverge, `start` becomes that of a safer mesh.
    fn solve_grids(&mut self, start: &mut RoundStart) -> Result<GridSequence<'a>, End> {
        let Problem { domain, fields, .. } = self.goal.problem;
        self.rounds.history = start.history.clone();
        let grace = if self.rounds.last.is_none() { GRACE } else { 0.0 };
        self.session.deadline = self.goal.options.max_seconds.map(|seconds| seconds + grace);
        self.planner.may_rotate = start.may_rotate;
        let earlier = start.guess.as_ref().map(|values| values.snapshot(domain, fields)).transpose()?;
        let guess = earlier.as_ref().map_or(Guess::Functions(&self.guesses), Guess::Other);
        loop {
            let grids = start.plan.base.sequence(&start.plan.mesh);
            let solved = self.solver.solve_sequence(&grids, guess, start.expected, &mut self.session);
            match solved
                .and_then(|grids| check_balance(&mut self.solver, &grids, &mut self.session).map(|()| grids))
            {
                Ok(grids) => return Ok(grids),
                Err(Failure::Error(error)) => return Err(error.into()),
                Err(Failure::Stopped) => return Err(self.stopped()),
                Err(Failure::Diverged(cause)) => {
                    self.cause = if cause == NoZero::Unreached { self.cause } else { cause };
                    start.plan = self.planner.fall_back(&start.plan)?
                }
            }
            start.may_rotate = self.planner.may_rotate;
        }
    }

    fn stopped(&self) -> End {
        if self.session.is_interrupted() { End::Status(Status::Interrupted) } else { Limit::Time.into() }
    }

    /// The start of the next round.
    fn regrid(&mut self) -> Result<RoundStart, End> {
        let cells = self.rounds.last.as_ref().map_or(0, |last| last.start.plan.cells);
        self.session.begin("regridding", cells).map_err(|_| self.stopped())?;
        let Rounds { history, last: Some(last), .. } = &mut self.rounds else {
            unreachable!("a round has been solved")
        };
        let Ok(influences) = influences(&self.solver, last, &mut self.session) else {
            return Err(self.stopped());
        };
        let plan =
            self.session.profile.timed("regridding", 0, || self.planner.next(last, history, influences))?;
        // No round gains more than about this, so the iteration need not go far below it.
        let expected = (last.errors.excess() / 300.0).clamp(1.0, 1e6);
        let (guess, unresolved) = (last.grids.extrapolation.restricted.clone(), last.start.unresolved);
        Ok(RoundStart { expected, ..self.start(plan, Some(guess), unresolved) })
    }

    fn start(&self, plan: MeshPlan, guess: Option<Snapshot>, unresolved: Option<Limit>) -> RoundStart {
        let (guess, history, goal) =
            (guess.map(Values::new), self.rounds.history.clone(), self.goal.signature());
        let may_rotate = self.planner.may_rotate;
        RoundStart { plan, guess, expected: 1.0, unresolved, history, may_rotate, goal }
    }

    /// The start of the first round, or of a checkpoint's last. A better round before that one is solved again here.
    fn begin(&mut self) -> Result<RoundStart, End> {
        let mut resumed = self.resumed()?;
        if let Some(last) = resumed.pop() {
            return resumed.into_iter().try_for_each(|best| self.round(best)).map(|()| last);
        }
        let Problem { domain, fields, .. } = self.goal.problem;
        let fits = |start: &&Snapshot| start.fields() == &fields[..] && start.domain().dim() == domain.dim();
        let (plan, unresolved) = self.planner.first(&self.guesses, &mut self.session.profile)?;
        Ok(self.start(plan, self.steady.start.as_ref().filter(fits).cloned(), unresolved))
    }

    /// The starts in the user's checkpoint that serve the present goal.
    fn resumed(&self) -> Result<Vec<RoundStart>> {
        let mut starts = self.steady.checkpoint.as_ref().map_or(Ok(Vec::new()), Checkpoint::starts)?;
        let (goal, options) = (self.goal.signature(), self.goal.options);
        if starts.iter().all(|start| start.goal == goal) {
            return Ok(starts);
        }
        // New limits may let a feature be resolved that was not, or forbid the mesh that was reached.
        let allowed = |RoundStart { plan, unresolved, .. }: &RoundStart| {
            let (levels, _) = plan.base.totals(&plan.mesh);
            unresolved.is_none() && plan.cells <= options.max_cells && levels <= options.max_levels
        };
        // Rounds that were measured against other tolerances say nothing of these.
        let last = starts.pop().filter(allowed);
        Ok(Vec::from_iter(last.map(|last| RoundStart { history: History::default(), goal, ..last })))
    }

    fn checkpoint(&mut self, last: bool) -> Result<()> {
        self.session.keep(Record::Checkpoint { checkpoint: &Checkpoint::steady(self.rounds.starts()), last })
    }

    /// The best round, and why the run ended.
    pub fn best_round(&mut self) -> Result<(SolvedRound<'a>, Status)> {
        let ending = match self.adapt() {
            Ok(status) | Err(End::Status(status)) => status,
            Err(End::Error(error)) => return Err(error),
        };
        // A checkpoint that is still being solved again is ahead of the run.
        let behind = self.steady.checkpoint.is_some() && self.rounds.last.is_none();
        if matches!(ending, Status::Interrupted | Status::Limit(Limit::Time)) && !behind {
            self.checkpoint(true)?;
        }
        match (self.solver.fault.take(), self.rounds.take_result(ending)) {
            // A solution that runs away overflows too.
            (_, None) if self.cause == NoZero::Runaway && ending == Status::Limit(Limit::Convergence) => {
                Err(Error::Diverged(NO_STEADY_STATE.into()))
            }
            (_, None) if self.cause == NoZero::Sealed && ending == Status::Limit(Limit::Convergence) => {
                Err(Error::Diverged(SEALED.into()))
            }
            (Some(fault), _) => Err(Error::Diverged(fault)),
            (None, Some(result)) => Ok(result),
            _ if matches!(ending, Status::Interrupted | Status::Limit(Limit::Time)) => {
                Err(self.session.stop_error())
            }
            _ => Err(Error::Diverged(NO_CONVERGENCE.into())),
        }
    }

    pub fn solve(mut self) -> Result<Solution> {
        let (SolvedRound { start, grids, errors }, status) = self.best_round()?;
        let solution = Solution::new(&start.plan.base, grids, &errors, status);
        Ok(Solution { rounds: self.rounds.history.rounds, profile: self.session.profile.0, ..solution })
    }
}
