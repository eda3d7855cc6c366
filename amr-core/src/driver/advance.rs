//! One grid through one regrid interval: set up, filled from the last mesh, stepped, and read.

use super::Unsteady;
use super::interval::Interval;
use super::unsteady_run::UnsteadyRun;
use crate::adapt::GridState;
use crate::composite::{Guess, Operator};
use crate::error::Result;
use crate::numerics::tuning;
use crate::observer::Progress;
use crate::report::ValidRegion;
use crate::snapshot::Values;
use crate::solve::{Solved, Watch};
use crate::time::{ErrorBudget, Halt, Schedule, Stepped};
use std::time::Instant;

tuning! {
    /// The iteration errors of a whole run are held to these fractions of the fields' tolerance and of the indicator
    /// allowed.
    tuned iteration: (f64, f64) = (0.1, 0.05);
    /// Between explicit steps, reports are read after no fewer than this many of the finest level's, as they cost a few.
    tuned reading_steps: usize = 8;
}

/// A grid at the end of a regrid interval.
pub(super) struct Advanced {
    pub state: GridState,
    pub stepped: Stepped,
    /// On the medium grid, the solution for marking.
    pub solved: Option<Solved>,
    /// On the fine grid, times with every report's value.
    pub readings: Vec<(f64, Vec<f64>)>,
}

impl<'r> Interval<'r, '_> {
    /// An operator that holds one of the three solutions, carried over to the present mesh.
    pub fn set_up(&mut self, grid: usize, implicit: bool) -> Result<Operator<'r>> {
        let (problem, hierarchy) = (self.problem, &self.grids[grid]);
        let coarsest = implicit.then_some(self.forecast.coarsest);
        self.run.session.profile.timed("setting up", hierarchy.cells(), || {
            let values = self.run.state.grids[grid].values.snapshot(&problem.domain, &problem.fields)?;
            Operator::filled(problem, hierarchy, Guess::Carried(&values), coarsest)
        })
    }

    /// Steps the medium or the fine grid, after halving the steps of the one before.
    pub fn step_finer(&mut self, grid: usize, schedule: &mut Schedule) -> Result<Advanced, Halt> {
        let mut op = self.set_up(grid, schedule.steps.is_implicit())?;
        schedule.steps = schedule.steps.halved(&mut op, schedule.length());
        self.step(&mut op, grid, schedule)
    }

    /// Steps a grid that has been set up.
    pub fn step(
        &mut self,
        op: &mut Operator<'r>,
        grid: usize,
        schedule: &Schedule,
    ) -> Result<Advanced, Halt> {
        let (start, scales) = (Instant::now(), &self.scales[..]);
        let UnsteadyRun { unsteady: &Unsteady { end, .. }, goal, ref mut session, ref state, .. } = *self.run;
        let Schedule { times, steps, .. } = schedule;
        let reads = grid == 2 && !goal.reports.is_empty();
        let needed = reads || grid == 1 || !goal.problem.traits.conserved.is_empty();
        let mut valid = needed.then(|| ValidRegion::new(&goal.problem.domain, &op.grid.hierarchy));
        let fresh = (times.start == 0.0).then(|| ErrorBudget::new(op, valid.as_ref()));
        let mut budget = fresh.unwrap_or_else(|| state.grids[grid].budget.clone());
        let (mut readings, mut calls) = (Vec::new(), 0);
        let every = if steps.is_implicit() { 1 } else { TUNING.reading_steps };
        let mut after_step = |op: &mut Operator<'r>, time: Option<f64>| {
            calls += 1;
            if let Some(time) = time.filter(|&time| time == times.end || (reads && calls >= every)) {
                valid.iter().for_each(|valid| budget.correct_drift(op, valid, scales));
                if let Some(solved) = valid.take_if(|_| reads).map(|valid| Solved::read(op, valid)) {
                    readings.push((time, solved.values(goal.reports, time)));
                    valid = Some(solved.valid);
                }
                calls = 0;
            }
            if let Some(time) = time.filter(|_| grid == 2) {
                let (levels, cells) = state.base.totals(&op.grid.hierarchy);
                session.observer.progress(Progress::Step { time, end, levels, cells });
            }
            !session.must_stop()
        };
        let of_tolerance = goal.relative_bound(scales).map_or(f64::MAX, |bound| TUNING.iteration.0 * bound);
        let allowed =
            of_tolerance.min(TUNING.iteration.1 * state.resolution.indicator) * schedule.length() / end;
        let measured = if steps.is_implicit() || grid == 0 { scales } else { &[] };
        let stepped = steps.take(op, times.clone(), measured, allowed, &mut after_step)?;
        budget.iteration += stepped.iteration_error;
        op.set_fitting(true);
        op.restrict_unsolved();
        op.synchronize();
        let state = GridState { values: Values::new(op.snapshot()), budget };
        let solved = valid.filter(|_| grid == 1).map(|valid| Solved::read(op, valid));
        let name = if steps.is_implicit() { "implicit steps" } else { "explicit steps" };
        session.profile.record(name, start, stepped.work.cells);
        Ok(Advanced { state, stepped, solved, readings })
    }
}
