//! How a pass starts: from the initial values, or from a checkpoint.

use super::Unsteady;
use super::session::Session;
use super::unsteady_run::{COARSEST, UnsteadyRun};
use crate::adapt::{Forecast, GridState, PassState, Planner, Resolution, Tracker};
use crate::checkpoint::Checkpoint;
use crate::composite::{Guess, Operator};
use crate::equation::Problem;
use crate::error::Result;
use crate::estimate::MARGIN;
use crate::observer::{Progress, Record};
use crate::regrid::{Base, underresolution};
use crate::report::ValidRegion;
use crate::snapshot::Values;
use crate::solve::Solved;
use crate::time::Scan;
use std::time::Instant;

impl<'a> UnsteadyRun<'a> {
    /// A run that is ready to step.
    pub fn new(unsteady: &'a Unsteady, problem: &'a Problem<'a>, mut session: Session<'a>) -> Result<Self> {
        let goal = unsteady.statement.goal(problem);
        session.deadline = goal.options.max_seconds;
        let saved = unsteady.statement.checkpoint.as_ref().map(Checkpoint::state).transpose()?;
        let state = saved.unwrap_or_else(|| {
            let base = Base::new(&problem.domain, &problem.traits, goal.options);
            let base = base.regular(COARSEST, goal.options).filter(|_| goal.options.enabled).unwrap_or(base);
            let resolution = Resolution::pilot(&base, unsteady.end, problem);
            PassState { resolution, base, goal: goal.signature(), ..PassState::default() }
        });
        let points = problem.domain.boundary_points();
        let planner = Planner::new(goal, &points);
        planner.unrefined(state.base.clone())?;
        let initial = unsteady.initial(problem)?;
        let refined = goal.options.enabled.then_some(&state.base);
        let scan = || Scan::new(goal, refined, &initial, &points, unsteady.end);
        let tracker = Tracker::new(planner, session.profile.timed("scanning the data", 0, scan), &points);
        let mut run = Self { unsteady, goal, initial, session, tracker, state, earlier: None, began: 0.0 };
        if unsteady.statement.checkpoint.is_some() { run.resume() } else { run.begin() }.map(|()| run)
    }

    pub fn restart(&mut self, resolution: Resolution) -> Result<()> {
        self.session.observer.progress(Progress::Restart { time: self.state.time });
        self.state.resolution = resolution;
        self.begin()
    }

    /// Finds the mesh that the initial values need, and gives the first output.
    fn begin(&mut self) -> Result<()> {
        const TRIES: usize = 12;
        let (start, problem, state) = (Instant::now(), self.goal.problem, &mut self.state);
        (state.time, state.outputs, state.counters) = Default::default();
        let mesh = self.tracker.regrid(&state.base, &[], 0.0, &mut state.counters);
        let time_steps = vec![state.resolution.longest / 8.0];
        state.next = Forecast { mesh, time_steps, coarsest: COARSEST, ..Forecast::default() };
        for _ in 0..TRIES {
            let medium = &state.base.sequence(&state.next.mesh)[1];
            let mut op = Operator::filled(problem, medium, Guess::Functions(&self.initial), None)?;
            let solved = Solved::read(&mut op, ValidRegion::new(&problem.domain, medium));
            state.next.scales.clear();
            let marks = self.tracker.mark(state, &solved, &state.next, 0.0);
            state.resolution.follow_fixed_grid(self.goal.options, &state.base, marks.indicator);
            let mesh = self.tracker.regrid(&state.base, &marks.metrics, 0.0, &mut state.counters);
            let settled = underresolution(&marks.metrics, &state.next.mesh, &mesh) < 1.3;
            (state.next.mesh, state.next.metrics, state.next.scales) = (mesh, marks.metrics, marks.scales);
            state.counters.at_finest = marks.at_finest;
            if settled {
                break;
            }
        }
        // The coarser grids take the fine one's means, so that all three start with the same totals.
        let [coarse, medium, fine] = state.base.sequence(&state.next.mesh);
        let fine = Operator::filled(problem, &fine, Guess::Initial(&self.initial), None)?.snapshot();
        let restricted = |to| Operator::filled(problem, to, Guess::Twin(&fine), None).map(|op| op.snapshot());
        let (coarse, medium) = (restricted(&coarse)?, restricted(&medium)?);
        self.session.profile.record("initial values", start, fine.hierarchy().cells());
        state.grids = [coarse, medium, fine]
            .map(|grid| GridState { values: Values::new(grid), ..GridState::default() });
        if !self.goal.reports.is_empty() {
            let values = &self.read(2)?.values(self.goal.reports, 0.0);
            self.session.keep(Record::Reports { time: 0.0, values })?;
        }
        self.output()
    }

    /// Holds a resumed state against tolerances and limits that may have changed, and starts again if it cannot meet them.
    fn resume(&mut self) -> Result<()> {
        let (options, end, state) = (self.goal.options, self.unsteady.end, &mut self.state);
        if std::mem::replace(&mut state.goal, self.goal.signature()) == state.goal {
            return Ok(());
        }
        (state.history, state.floors) = Default::default();
        // Passes that a limit held back have asked for ever finer cells, and got none.
        let afresh =
            state.counters.limit.take().map(|_| Resolution::pilot(&state.base, end, self.goal.problem));
        let base = state.base.regular(COARSEST, options);
        let base = base.filter(|base| options.enabled && base.root != state.base.root);
        if state.counters.unresolved.is_some() || base.is_some() {
            state.base = base.unwrap_or(state.base.clone());
            return self.restart(afresh.unwrap_or(self.state.resolution));
        }
        if options.enabled && (state.time < end || afresh.is_some()) {
            let mut summary = self.measure()?.summary;
            if summary.excess > 1.0 / MARGIN && self.state.time > 0.0 {
                // Error mostly grows in proportion to the time.
                summary.excess *= (end / self.state.time).min(4.0);
                return self.restart(afresh.unwrap_or(self.refined(&summary).0));
            }
        }
        Ok(())
    }
}
