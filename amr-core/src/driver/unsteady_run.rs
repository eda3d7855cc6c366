//! The unsteady loop. A *pass* goes from t = 0 to the end, on the three grids side by side, so that they show the error
//! that has built up. Error made early cannot be removed later, so a pass that misses is followed by a finer one.

use super::Unsteady;
use super::interval::Interval;
use super::session::Session;
use crate::adapt::{
    Counters, Course, GridState, History, Limit, PassState, PassSummary, Resolution, Round, Solution,
    Standing, Status, Tracker, status_at,
};
use crate::checkpoint::Checkpoint;
use crate::composite::{Guess, Operator};
use crate::equation::Initial;
use crate::error::{Error, Result};
use crate::estimate::{Assessment, Evolved, FieldResult, Study, assess_in_time, convergence, studied};
use crate::observer::{Progress, Record};
use crate::report::{Goal, Report, ValidRegion};
use crate::solve::Solved;
use crate::time::Halt;
use std::time::Instant;

/// Cells across the coarsest multigrid level, at first. An implicit step needs no likeness of the flow there. Tuned.
pub(super) const COARSEST: usize = 4;

/// A field is not resolved in its own right while it is below this fraction of its tolerance at the end. Tuned.
const NEGLIGIBLE: f64 = 0.03;

/// A pass at one time.
pub(super) struct Measured {
    /// Its status is for the caller to set.
    pub solution: Solution,
    pub errors: Assessment,
    pub summary: PassSummary,
    pub study: Study,
    /// The passes before it, and itself once it has ended.
    history: History,
}

pub(super) struct UnsteadyRun<'a> {
    pub unsteady: &'a Unsteady,
    pub goal: Goal<'a>,
    /// The stored variables at t = 0.
    pub initial: Initial,
    pub session: Session<'a>,
    pub tracker: Tracker<'a>,
    pub state: PassState,
    /// The last pass that ended, which is the answer if time runs out, and the second at which the present one began.
    pub earlier: Option<Measured>,
    pub began: f64,
}

impl UnsteadyRun<'_> {
    fn adapt(&mut self) -> Result<(Measured, Status), Halt> {
        loop {
            self.pass()?;
            let pass = self.measure().map(|pass| self.record(pass))?;
            let (resolution, verdict) = self.decide(&pass);
            if let Some(status) = verdict {
                return Ok((pass, status));
            }
            self.refine(pass, resolution)?;
        }
    }

    /// Steps from the present time to the end. A coarse pass that breaks down is begun again, finer.
    fn pass(&mut self) -> Result<(), Halt> {
        loop {
            match self.advance_to_end() {
                Err(Halt::Error(Error::Diverged(_))) if self.may_outlast_breakdown() => {
                    self.state.breakdown = Some(self.state.time);
                    self.restart(self.refined(&PassSummary::UNFINISHED).0)?;
                }
                result => return result,
            }
        }
    }

    fn advance_to_end(&mut self) -> Result<(), Halt> {
        while self.state.time < self.unsteady.end {
            self.checkpoint(false)?;
            let (time, output) = (self.state.time, self.unsteady.next_output(self.state.time));
            match self.tracker.scan.gap(time).filter(|gap| gap.start <= time) {
                Some(gap) => self.state.time = gap.end.min(output),
                None => Interval::new(self, &self.goal.problem.at(time), output).advance()?,
            }
            if self.state.time == output {
                self.output()?;
            }
        }
        Ok(())
    }

    /// Whether a finer pass could reach the end that this one did not: a coarse one may blow up early.
    fn may_outlast_breakdown(&self) -> bool {
        let gain = self.state.breakdown.map_or(0.5 * self.state.time, |before| self.state.time - before);
        self.goal.options.enabled && self.state.time + gain > self.unsteady.end
    }

    pub fn refined(&self, summary: &PassSummary) -> (Resolution, f64) {
        self.state.resolution.refined(summary, &self.state.counters, self.goal.problem)
    }

    /// Adds a pass that has ended to its history, and tells the observer.
    fn record(&mut self, mut pass: Measured) -> Measured {
        let Counters { levels, cells, cycles, steps, .. } = self.state.counters;
        let (seconds, excess) = (self.session.seconds(), pass.errors.excess());
        let round = Round { levels, cells, cycles, steps, seconds, excess };
        self.session.observer.progress(Progress::Round(&round));
        pass.history.push(round, None);
        pass.summary.idle = pass.history.without_gain();
        pass
    }

    /// The resolution of another pass, and the status if the run ends instead.
    fn decide(&self, pass: &Measured) -> (Resolution, Option<Status>) {
        let (counters, (resolution, factor)) = (&self.state.counters, self.refined(&pass.summary));
        let cost = factor.powi(self.goal.problem.domain.dim() as i32 + i32::from(!counters.at_finest));
        let course = Course::Unsteady { counters, cost, finest: resolution.finest };
        let late = self.session.is_late_in(0.5 * cost * (self.session.seconds() - self.began));
        let standing = Standing { unresolved: counters.unresolved, late, course };
        let ending = standing.verdict(self.goal, &pass.history, &pass.errors);
        (resolution, ending.map(|ending| status_at(ending, pass.errors.excess(), counters.unresolved)))
    }

    /// Starts the pass after this one, at t = 0.
    fn refine(&mut self, pass: Measured, resolution: Resolution) -> Result<()> {
        let floor = |field: &FieldResult| NEGLIGIBLE * field.tolerance.unwrap_or(0.0);
        self.state.floors = pass.errors.fields.iter().map(floor).collect();
        self.state.history = pass.history.clone();
        self.restart(resolution)?;
        (self.earlier, self.began) = (Some(pass), self.session.seconds());
        Ok(())
    }

    /// One of the three grids at the present time, as reports see it.
    pub fn read(&mut self, grid: usize) -> Result<Solved> {
        let (start, problem) = (Instant::now(), self.goal.problem.at(self.state.time));
        let GridState { values, budget } = &self.state.grids[grid];
        let carried = values.snapshot(&problem.domain, &problem.fields)?;
        let mut op = Operator::filled(&problem, &values.hierarchy, Guess::Carried(&carried), None)?;
        drop(carried);
        self.session.profile.record("setting up", start, values.hierarchy.cells());
        let solved = Solved::read(&mut op, ValidRegion::new(&problem.domain, &values.hierarchy));
        let reports = solved.values(self.goal.reports, problem.time);
        let report_errors = reports.iter().map(|value| (budget.iteration * value.abs()).max(0.0)).collect();
        Ok(Solved { iteration_error: budget.total(), report_errors, ..solved })
    }

    /// The solution and its errors at the present time.
    pub fn measure(&mut self) -> Result<Measured> {
        let solved = [self.read(0)?, self.read(1)?, self.read(2)?];
        let (start, problem) = (Instant::now(), self.goal.problem.at(self.state.time));
        let goal = Goal { problem: &problem, ..self.goal };
        let (reports, cells) =
            (studied(goal), solved.each_ref().map(|solved| solved.snapshot.hierarchy().cells()));
        let values = solved.each_ref().map(|solved| solved.values(&reports, problem.time));
        let row = |(n, report): (usize, &Report)| {
            convergence(&report.name, None, cells, values.each_ref().map(|all| all[n]), problem.traits.order)
        };
        let study = Study { rows: reports.iter().enumerate().map(row).collect() };
        let Evolved { grids, errors, order } = assess_in_time(goal, solved, &self.state.next.scales);
        // The rms error of a shock falls as the root of the spacing, whatever three grids show.
        let order = if problem.has_jumps() && goal.tolerance.is_some() { order.min(0.5) } else { order };
        let summary = PassSummary {
            excess: errors.excess(),
            idle: 0,
            order,
            asymptotic_defect: errors.trend.asymptotic_defect,
        };
        let mut solution = Solution::new(&self.state.base, grids, &errors, Status::Interrupted)
            .within(&problem.traits.ranges);
        solution.time = Some(problem.time);
        self.session.profile.record("estimating", start, cells[2]);
        Ok(Measured { solution, errors, summary, study, history: self.state.history.clone() })
    }

    pub fn output(&mut self) -> Result<()> {
        self.state.outputs.push(self.state.time);
        if !self.session.observer.wants_outputs() {
            return Ok(());
        }
        let Measured { mut solution, errors, .. } = self.measure()?;
        let unresolved = self.state.counters.unresolved;
        let unfinished = Status::Limit(unresolved.unwrap_or(Limit::Unfinished));
        let ending = if self.goal.options.enabled { unfinished } else { Status::Fixed };
        solution.status = status_at(ending, errors.excess(), unresolved);
        self.session.keep(Record::Output { index: self.state.outputs.len() - 1, solution: &solution })
    }

    fn checkpoint(&mut self, last: bool) -> Result<()> {
        self.session.keep(Record::Checkpoint { checkpoint: &Checkpoint::unsteady(&self.state), last })
    }

    pub fn solve(mut self) -> Result<Measured> {
        let (mut pass, status) = match self.adapt() {
            Ok(ended) => ended,
            Err(Halt::Error(error)) => return Err(error),
            Err(_) if self.session.is_interrupted() => (self.measure()?, Status::Interrupted),
            Err(_) => (self.earlier.take().map_or_else(|| self.measure(), Ok)?, Status::Limit(Limit::Time)),
        };
        // Its history lacks the last pass, which a resumed run measures again, perhaps against other tolerances.
        self.checkpoint(true)?;
        let rounds = pass.history.rounds.clone();
        pass.solution = Solution { status, rounds, profile: self.session.profile.0, ..pass.solution };
        Ok(pass)
    }
}
