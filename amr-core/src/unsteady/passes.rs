//! Passes from t = 0 to the end, each finer than the last, until every tolerance is met or a limit comes first.

use super::Unsteady;
use super::judge::Verdict;
use super::march::filled;
use super::resolution::{Lesson, Resolution};
use super::scan::{Scan, few};
use super::state::{Forecast, Rung, State, Tally};
use crate::checkpoint::{Saved, Values, levels};
use crate::multigrid::{Guess, Halt, Problem};
use crate::regrid::{Base, strain};
use crate::report::Shown;
use crate::steady::{History, MARGIN, Run, rungs};
use crate::{
    Checkpoint, Error, Function, Hit, Limit, Observer, Progress, Record, Result, Round, Status, Steady,
    Subject,
};
use std::time::Instant;

/// Cells across the coarsest multigrid level, at first. An implicit step needs no likeness of the flow there.
const COARSEST: usize = 4;

/// The points of the boundary at which each epoch looks for layers that the grid misses.
const POINTS: usize = 128;

/// Cells advanced by one explicit stage: the work that is worth spending to be sure that the error does not fall.
const FAIR_TRIAL: f64 = 2e9;

/// A field is not resolved in its own right while it is below this share of its tolerance at the end.
const NEGLIGIBLE: f64 = 0.03;

const MAX_PASSES: usize = 16;

pub(super) struct Driver<'a> {
    pub unsteady: &'a Unsteady,
    pub run: Run<'a>,
    pub initial: Vec<(usize, Function)>,
    pub points: Vec<Hit>,
    pub scan: Scan,
    pub state: State,
    /// The finest step that the coarsest rung tried last.
    pub tried: f64,
    /// Whether the state came from a checkpoint.
    resumed: bool,
}

/// The stored variables at t = 0. The equation's own guess serves only a user who gives no field at all.
fn initial(statement: &Steady, problem: &Problem<'_>) -> Result<Vec<(usize, Function)>> {
    let given = if statement.initial.is_empty() && problem.fields.iter().any(|field| field.positive) {
        statement.guesses(problem)
    } else {
        statement.initial.clone()
    };
    problem.check_initial(&given).map(|()| problem.initial(&given))
}

/// Looks for faults in the data at t = 0.
pub(super) fn check_start(statement: &Steady, problem: &Problem<'_>) -> Result<()> {
    let mut stack = statement.trial(problem)?;
    stack.load(Guess::Initial(&initial(statement, problem)?), 0..usize::MAX);
    stack.check_initial()
}

impl<'a> Driver<'a> {
    pub fn new(
        unsteady: &'a Unsteady,
        problem: &'a Problem<'a>,
        observer: &'a mut dyn Observer,
    ) -> Result<Self> {
        let (mut run, saved) = (Run::new(&unsteady.statement, problem, observer), unsteady.saved()?);
        let state = saved.cloned().unwrap_or_else(|| {
            let options = &unsteady.statement.options;
            let base = Base::new(&problem.domain, &problem.traits, options);
            let base = base.regular(COARSEST, options).filter(|_| options.enabled).unwrap_or(base);
            let resolution = Resolution::pilot(&base, unsteady.end, problem);
            State { resolution, base, goal: run.signature(), ..State::default() }
        });
        let options = &unsteady.statement.options;
        if run.plan(state.base.clone(), Vec::new()).cells > options.max_cells && !options.refine.is_empty() {
            return Err(Error::input(
                Subject::Refine(0),
                "the forced patches have more cells than `max_cells` allows",
            ));
        }
        let (initial, points) = (initial(&unsteady.statement, problem)?, problem.domain.boundary_points());
        let scan = run.timed("scanning the data", 0, |_| {
            Scan::new(problem, options.enabled.then_some(&state.base), &initial, &points, unsteady.end)
        });
        let points = few(&points, POINTS).copied().collect();
        Ok(Self { unsteady, run, initial, points, scan, state, tried: 0.0, resumed: saved.is_some() })
    }

    pub fn solve(mut self) -> Result<Verdict> {
        if self.resumed {
            self.reconsider()?
        } else {
            self.begin()?
        }
        let (mut earlier, mut began): (Option<Verdict>, _) = (None, 0.0);
        let (verdict, status) = loop {
            match self.pass() {
                Ok(()) => {}
                Err(Halt::Error(Error::Diverged(_))) if self.may_outlast_breakdown() => {
                    self.state.breakdown = Some(self.state.time);
                    self.restart(self.refined(&Lesson::BLIND).0)?;
                    continue;
                }
                Err(Halt::Error(error)) => return Err(error),
                Err(_) if self.run.is_stopped() => break (self.judge()?, Status::Interrupted),
                Err(_) => break (earlier.map_or_else(|| self.judge(), Ok)?, Status::Limit(Limit::Time)),
            }
            let verdict = self.judge()?;
            let (history, seconds) = (self.state.history.clone(), self.run.seconds() - began);
            self.note(&verdict);
            match self.next_resolution(&verdict, seconds) {
                Ok(resolution) => {
                    let fields = verdict.solution.fields.iter();
                    self.state.floors =
                        fields.map(|field| NEGLIGIBLE * field.tolerance.unwrap_or(0.0)).collect();
                    self.restart(resolution)?
                }
                Err(status) => {
                    // A resumed run judges this pass again, perhaps against other tolerances.
                    let rounds = std::mem::replace(&mut self.state.history, history).rounds;
                    self.offer(true)?;
                    self.state.history.rounds = rounds;
                    return Ok(self.conclude(verdict, status));
                }
            }
            (earlier, began) = (Some(verdict), self.run.seconds());
        };
        self.offer(true)?;
        Ok(self.conclude(verdict, status))
    }

    fn conclude(self, mut verdict: Verdict, status: Status) -> Verdict {
        let solution = &mut verdict.solution;
        (solution.status, solution.rounds, solution.profile) =
            (status, self.state.history.rounds, self.run.profile);
        verdict
    }

    /// Whether a finer pass could reach the end that this one did not: a coarse one may blow up early.
    fn may_outlast_breakdown(&self) -> bool {
        let (time, options) = (self.state.time, &self.run.steady.options);
        let gain = self.state.breakdown.map_or(0.5 * time, |before| time - before);
        options.enabled && time + gain > self.unsteady.end
    }

    /// Goes on to the end time.
    fn pass(&mut self) -> Result<(), Halt> {
        while self.state.time < self.unsteady.end {
            self.offer(false)?;
            let output = self.unsteady.next_output(self.state.time);
            match self.scan.gap(self.state.time).filter(|gap| gap.start <= self.state.time) {
                Some(gap) => self.state.time = gap.end.min(output),
                None => self.epoch()?,
            }
            if self.state.time == output {
                self.output()?;
            }
        }
        Ok(())
    }

    /// Finds the hierarchy that the initial data needs, and gives the first output.
    fn begin(&mut self) -> Result<()> {
        const TRIES: usize = 12;
        let (start, problem, mut tally, mut scales) =
            (Instant::now(), self.run.problem, Tally::default(), Vec::new());
        (self.state.time, self.state.outputs) = (0.0, Vec::new());
        let (mut skeleton, mut demands) = (self.skeleton(&[], 0.0, &mut tally), Vec::new());
        for _ in 0..TRIES {
            let hierarchy = &rungs(&self.state.base, &skeleton)[1];
            let mut stack = filled(problem, hierarchy, Guess::Functions(&self.initial), None)?;
            let medium = self.run.collect(&mut stack, Shown::new(&problem.domain, hierarchy));
            let flags;
            (flags, scales) = self.flags(&medium, &skeleton, 0.0, &[]);
            self.follow_fixed_grid(flags.roughness);
            let next = self.skeleton(&flags.demands, 0.0, &mut tally);
            let settled = strain(&flags.demands, &skeleton, &next) < 1.3;
            (skeleton, demands, tally.held) = (next, flags.demands, flags.held);
            if settled {
                break;
            }
        }
        // The coarser rungs take the finest one's means, so that all three start with the same totals.
        let [coarse, medium, fine] = rungs(&self.state.base, &skeleton);
        let fine = filled(problem, &fine, Guess::Initial(&self.initial), None)?.snapshot();
        let [coarse, medium] = [coarse, medium].map(|hierarchy| {
            filled(problem, &hierarchy, Guess::Twin(&fine), None).map(|stack| stack.snapshot())
        });
        self.record("initial values", start, fine.hierarchy().cells());
        self.state.rungs = [coarse?, medium?, fine]
            .map(|snapshot| Rung { values: Values::new(snapshot), ..Rung::default() });
        let paces = vec![self.state.resolution.longest / 8.0];
        self.state.next =
            Forecast { skeleton: levels(&skeleton), demands, scales, span: 0.0, paces, coarsest: COARSEST };
        self.state.tally = tally;
        if !self.run.steady.reports.is_empty() {
            let fine = self.observe(&self.state.rungs[2].values.hierarchy(), 2)?;
            let values = &self.read(&fine, 0.0);
            self.keep(Record::Reports { time: 0.0, values })?;
        }
        self.output()
    }

    fn restart(&mut self, resolution: Resolution) -> Result<()> {
        self.run.observer.progress(Progress::Restart { time: self.state.time });
        self.state.resolution = resolution;
        self.begin()
    }

    /// Holds a resumed state against tolerances and limits that may have changed. If it is past mending, starts again.
    fn reconsider(&mut self) -> Result<()> {
        let goal = self.run.signature();
        if goal == self.state.goal {
            return Ok(());
        }
        (self.state.goal, self.state.history, self.state.floors) = (goal, History::default(), Vec::new());
        // Passes that a limit held back have asked for ever finer cells, and got none.
        let afresh = self
            .state
            .tally
            .limit
            .take()
            .map(|_| Resolution::pilot(&self.state.base, self.unsteady.end, self.run.problem));
        let options = &self.run.steady.options;
        let base = self
            .state
            .base
            .regular(COARSEST, options)
            .filter(|base| options.enabled && base.root != self.state.base.root);
        if self.state.tally.unseen.is_some() || base.is_some() {
            self.state.base = base.unwrap_or(self.state.base.clone());
            return self.restart(afresh.unwrap_or(self.state.resolution));
        }
        if self.run.steady.options.enabled && (self.state.time < self.unsteady.end || afresh.is_some()) {
            let mut lesson = self.judge()?.lesson;
            if lesson.excess > 1.0 / MARGIN && self.state.time > 0.0 {
                // Error mostly grows in proportion to the time.
                lesson.excess *= (self.unsteady.end / self.state.time).min(4.0);
                return self.restart(afresh.unwrap_or(self.refined(&lesson).0));
            }
        }
        Ok(())
    }

    fn refined(&self, lesson: &Lesson) -> (Resolution, f64) {
        self.state.resolution.refined(lesson, &self.state.tally, self.run.problem)
    }

    /// The resolution of another pass, or the status with which the run ends. The last pass took `seconds`.
    fn next_resolution(&self, verdict: &Verdict, seconds: f64) -> Result<Resolution, Status> {
        let (options, tally, excess) = (&self.run.steady.options, &self.state.tally, verdict.lesson.excess);
        if !options.enabled {
            return Err(Status::Fixed);
        } else if excess <= 1.0 / MARGIN {
            return Err(tally.unseen.map_or(Status::Met, Status::Limit));
        }

        let rounds = &self.state.history.rounds;
        let no_better = |back: usize| {
            rounds.len() > back && rounds[rounds.len() - 1 - back].excess < 1.3 * verdict.assessment.excess
        };
        // A small step that has gained nothing is followed by a longer one.
        let boost = if no_better(1) && verdict.lesson.order > 1.5 { 4.0 } else { 1.0 };
        let (resolution, factor) = self.refined(&Lesson { excess: boost * excess, ..verdict.lesson });
        let domain = &self.run.problem.domain;
        let cost = factor.powi(domain.dim() as i32 + i32::from(!tally.held));
        let limit = if let Some(limit) = tally.limit.filter(|&limit| limit == Limit::Cells || no_better(1)) {
            limit
        } else if verdict.solution.reports.iter().any(|r| r.tolerance.is_some() && r.value.is_nan())
            && rounds.len() > 1
        {
            Limit::Missing
        } else if no_better(2) && (tally.work * cost > FAIR_TRIAL || !tally.held)
            || rounds.len() >= MAX_PASSES
            || resolution.finest < 1e4 * domain.rounding()
        {
            if tally.held { Limit::Singularity } else { Limit::Stalled }
        } else if verdict.assessment.at_rounding() && no_better(1) {
            Limit::Stalled
        } else if options.max_seconds.is_some_and(|limit| self.run.seconds() + 0.5 * cost * seconds > limit) {
            Limit::Time
        } else {
            return Ok(resolution);
        };
        Err(if verdict.assessment.excess <= 1.0 && tally.unseen.is_none() {
            Status::Met
        } else {
            Status::Limit(limit)
        })
    }

    fn note(&mut self, verdict: &Verdict) {
        let Tally { levels, cells, cycles, steps, .. } = self.state.tally;
        let round = Round {
            levels,
            cells,
            cycles,
            steps,
            seconds: self.run.seconds(),
            excess: verdict.assessment.excess,
        };
        self.run.observer.progress(Progress::Round(&round));
        self.state.history.push(round, None, &verdict.assessment);
    }

    fn output(&mut self) -> Result<()> {
        self.state.outputs.push(self.state.time);
        if self.run.observer.wants_outputs() {
            let mut solution = self.judge()?.solution;
            let within = |error: f64, tolerance: Option<f64>| tolerance.is_none_or(|bound| error <= bound);
            let met = solution.fields.iter().all(|f| within(f.error, f.tolerance))
                && solution.reports.iter().all(|r| within(r.error, r.tolerance));
            solution.status = match self.run.steady.options.enabled {
                false => Status::Fixed,
                true if met && self.state.tally.unseen.is_none() => Status::Met,
                true => Status::Limit(self.state.tally.unseen.unwrap_or(Limit::Unfinished)),
            };
            self.keep(Record::Output { index: self.state.outputs.len() - 1, solution: &solution })?;
        }
        Ok(())
    }

    /// Lends the state to the observer as a checkpoint.
    fn offer(&mut self, last: bool) -> Result<()> {
        let checkpoint = Checkpoint(Saved::Unsteady(Box::new(std::mem::take(&mut self.state))));
        let kept = self.keep(Record::Checkpoint { checkpoint: &checkpoint, last });
        if let Checkpoint(Saved::Unsteady(state)) = checkpoint {
            self.state = *state;
        }
        kept
    }

    pub fn keep(&mut self, record: Record<'_>) -> Result<()> {
        self.run.keep(record)
    }

    pub fn must_stop(&self) -> bool {
        self.run.is_stopped()
            || self.run.steady.options.max_seconds.is_some_and(|limit| self.run.seconds() > limit)
    }
}
