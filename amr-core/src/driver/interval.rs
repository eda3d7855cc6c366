//! One regrid interval: all three grids on one mesh.
//!
//! Its length and its steps are forecast from the last interval, and checked afterwards on the two cheap grids. The
//! coarse one shows whether the steps were short enough, and the medium one whether every feature stayed on a patch
//! that is fine enough. If not, the interval is tried again. Only then is the fine grid stepped.

use super::advance::Advanced;
use super::unsteady_run::UnsteadyRun;
use crate::adapt::{Counters, Forecast, Marks, Resolution};
use crate::composite::direct_work;
use crate::equation::Problem;
use crate::error::{Error, Result};
use crate::mesh::Hierarchy;
use crate::numerics::tuning;
use crate::observer::Record;
use crate::regrid::underresolution;
use crate::solve::Solved;
use crate::time::{Halt, IMPLICIT_COST, Schedule, StepControl};
use std::time::Instant;

tuning! {
    /// How much too long a cell may have become by the end of an interval: before patches are added for where the features
    /// went, and after.
    tuned underresolution: (f64, f64) = (1.2, 1.7);
    /// The factor by which those patches raise the work: the aim, and the most. Near 2, a feature has moved by more than
    /// its own width, and its path would not be covered.
    tuned widening: (f64, f64) = (1.25, 1.6);
    /// After this many tries an interval is taken as it is, and the estimate sees what that costs.
    tuned tries: usize = 8;
    /// This many intervals in a row that are as short as they can be show a solution that blows up.
    tuned stuck: usize = 100;
    /// The most arithmetic for the factors of a finer coarsest grid.
    tuned most_work: f64 = 5e8;
}

/// The mesh for the next interval, what asked for it, and the pass's counters with it.
type Regridded = (Hierarchy, Marks, Counters);

pub(super) struct Interval<'r, 'a> {
    pub run: &'r mut UnsteadyRun<'a>,
    /// As it is at the start.
    pub problem: &'r Problem<'a>,
    control: StepControl,
    /// The plan for the next try.
    pub forecast: Forecast,
    /// The grid sequence of this try, and what its fields are measured against.
    pub grids: [Hierarchy; 3],
    pub scales: Vec<f64>,
    tries: usize,
    /// Once patches have been added for where features go, the factor by which they raised the work.
    widening: Option<f64>,
    /// The finest step that the coarse grid tried last.
    tried: f64,
}

impl<'r, 'a> Interval<'r, 'a> {
    /// The run's next interval, which ends by the time `output`.
    pub fn new(run: &'r mut UnsteadyRun<'a>, problem: &'r Problem<'a>, output: f64) -> Self {
        let Resolution { longest, time_indicator, .. } = run.state.resolution;
        let times = run.state.time..run.unsteady.end;
        let control = StepControl::new(times, output, &run.tracker.scan, longest, time_indicator);
        let (forecast, (grids, scales)) = (run.state.next.clone(), Default::default());
        Self { run, problem, control, forecast, grids, scales, tries: 0, widening: None, tried: 0.0 }
    }

    /// Takes the run's state through the interval. If that is halted, the state stays as it was.
    pub fn advance(mut self) -> Result<(), Halt> {
        let mut failures = 0;
        loop {
            self.tries += 1;
            match self.attempt() {
                Ok(true) if self.run.state.counters.stuck > TUNING.stuck => return Err(self.breakdown()),
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(Halt::NotFinite(message)) if failures >= 3 => return Err(Error::Diverged(message).into()),
                Err(Halt::TooLong) if failures >= 2 * TUNING.tries => return Err(self.breakdown()),
                Err(Halt::TooLong | Halt::NotFinite(_)) => {
                    failures += 1;
                    self.fall_back(failures);
                }
                Err(halt) => return Err(halt),
            }
        }
    }

    /// False if the interval must be tried again, with the forecast as this leaves it.
    fn attempt(&mut self) -> Result<bool, Halt> {
        self.grids = self.run.state.base.sequence(&self.forecast.mesh);
        self.scales.clone_from(&self.forecast.scales);
        let Some((mut schedule, coarse)) = self.try_coarse()? else { return Ok(false) };
        let mut medium = self.step_finer(1, &mut schedule)?;
        let regridded = medium.solved.take().and_then(|solved| self.try_regrid(solved, &schedule));
        let Some(regridded) = regridded else { return Ok(false) };
        let fine = self.step_finer(2, &mut schedule)?;
        for (time, values) in &fine.readings {
            self.run.session.keep(Record::Reports { time: *time, values })?;
        }
        self.accept(&schedule, [coarse, medium, fine], regridded);
        Ok(true)
    }

    /// Chooses the steps, takes them on the coarse grid, and renews the scales. `None` if they turn out too long.
    fn try_coarse(&mut self) -> Result<Option<(Schedule, Advanced)>, Halt> {
        let (problem, constrained) = (self.problem, self.problem.is_constrained());
        let mut op = self.set_up(0, constrained)?;
        let rates = if constrained { Vec::new() } else { op.rates() };
        let span = self.forecast.span * if self.run.goal.options.enabled { 1.0 } else { 2.0 };
        let schedule = self.control.schedule(&self.forecast.time_steps, span, &rates);
        let implicit = schedule.steps.is_implicit();
        if implicit && !constrained {
            op = self.set_up(0, true)?;
        }
        self.tried = schedule.finest_step();
        let coarse = self.step(&mut op, 0, &schedule)?;
        self.scales = self.run.tracker.scales(&self.run.state, &op.ranges(), &self.forecast.scales);
        let (scales, before) = (&self.scales, &self.forecast.scales);
        let evolving = (0..scales.len()).filter(|&f| !implicit && !problem.fields[f].multiplier);
        let growth = evolving.map(|f| scales[f] / before[f]).fold(1.0, f64::max);
        let (accurate, smooth) = (&mut self.forecast.time_steps, problem.traits.order.is_some());
        let too_long =
            self.control.revise(accurate, &schedule, &coarse.stepped.indicators, growth, &rates, smooth);
        // A flow that starts suddenly has large differences at any step, since cut cells settle at every rate. Steps
        // in which it crosses less than a cell gain nothing.
        let velocity = (0..scales.len()).filter(|&f| problem.fields[f].component.is_some());
        let speed = velocity.map(|f| scales[f]).fold(0.0, f64::max);
        let cell =
            self.forecast.mesh.iter().map(|(_, patch)| patch.grid.shortest_side()).fold(f64::MAX, f64::min);
        let sudden = constrained && problem.time == 0.0 && self.tries > 2 && self.tried <= cell / speed;
        if too_long && !(self.tries >= TUNING.tries || schedule.shortest || sudden) {
            self.forecast.span = self.forecast.span.min(schedule.length());
            return Ok(None);
        }
        Ok(Some((schedule, coarse)))
    }

    /// Marks the `medium` grid at the end of the interval, and gives the next mesh. `None` if a feature has left its
    /// patches: the forecast then has more, for where it went.
    fn try_regrid(&mut self, medium: Solved, schedule: &Schedule) -> Option<Regridded> {
        let (start, forecast) = (Instant::now(), &mut self.forecast);
        let UnsteadyRun { tracker, state, session, .. } = self.run;
        let mut counters = state.counters.clone();
        let marks = tracker.mark(state, &medium, forecast, schedule.times.end);
        let next = tracker.regrid(&state.base, &marks.metrics, schedule.times.end, &mut counters);
        let most = if self.widening.is_some() { TUNING.underresolution.1 } else { TUNING.underresolution.0 };
        if underresolution(&marks.metrics, &forecast.mesh, &next) <= most || self.tries >= TUNING.tries {
            session.profile.record("regridding", start, self.grids[2].cells());
            return Some((next, marks, counters));
        }
        forecast.metrics.extend(marks.metrics);
        let wider = tracker.regrid(&state.base, &forecast.metrics, schedule.times.start, &mut counters);
        let growth = stepping_cost(&wider) / stepping_cost(&next).max(stepping_cost(&forecast.mesh));
        forecast.span =
            schedule.length() * if self.widening.is_some() || growth > TUNING.widening.1 { 0.7 } else { 1.0 };
        forecast.mesh = wider;
        self.widening = Some(growth * self.widening.unwrap_or(1.0));
        session.profile.record("regridding", start, 0);
        None
    }

    /// Moves the run's state to the end of the interval, and forecasts the next one, on `mesh`.
    fn accept(&mut self, schedule: &Schedule, grids: [Advanced; 3], (mesh, marks, mut counters): Regridded) {
        let (state, work) = (&mut self.run.state, &grids[2].stepped.work);
        let (levels, cells) = state.base.totals(&grids[2].state.values.hierarchy);
        counters.at_finest |= marks.at_finest;
        counters.indicator = counters.indicator.max(marks.indicator);
        (counters.levels, counters.cells) = (counters.levels.max(levels), counters.cells.max(cells));
        (counters.steps, counters.cycles) = (counters.steps + work.steps, counters.cycles + work.cycles);
        counters.work +=
            work.cells as f64 * if schedule.steps.is_implicit() { IMPLICIT_COST / 2.0 } else { 1.0 };
        counters.stuck = if schedule.shortest { counters.stuck + 1 } else { 0 };
        (state.time, state.counters, state.grids) =
            (schedule.times.end, counters, grids.map(|grid| grid.state));
        let to_aim = |growth: f64| ((TUNING.widening.0 - 1.0) / (growth - 1.0).max(0.01)).clamp(0.7, 1.3);
        let (stretch, length) = (self.widening.map_or(1.5, to_aim), schedule.length());
        let span =
            if schedule.free || stretch < 1.0 { stretch * length } else { self.forecast.span.max(length) };
        let Marks { metrics, scales, indicator, .. } = marks;
        state.next = Forecast { mesh, metrics, scales, span, ..std::mem::take(&mut self.forecast) };
        state.resolution.follow_fixed_grid(self.run.goal.options, &state.base, indicator);
    }

    /// Halves the steps that failed; and every other time, gives the cycles a finer coarsest grid if that is cheap.
    fn fall_back(&mut self, failures: usize) {
        let forecast = &mut self.forecast;
        (forecast.time_steps, forecast.span) = (vec![0.5 * self.tried], 0.0);
        let fine = &self.run.state.base.sequence(&forecast.mesh)[2];
        let work = direct_work(fine, self.run.goal.problem.fields.len(), 2 * forecast.coarsest);
        if failures.is_multiple_of(2) && work < TUNING.most_work && forecast.coarsest < 64 {
            forecast.coarsest *= 2;
        }
    }

    fn breakdown(&self) -> Halt {
        Halt::Error(Error::Diverged(format!(
            "no step is short enough near t = {}: the solution may blow up there, or the data contradict each other. \
             Try an earlier end time",
            self.run.state.time as f32
        )))
    }
}

/// About what it costs to step a hierarchy through a unit of time.
fn stepping_cost(hierarchy: &Hierarchy) -> f64 {
    hierarchy.iter().map(|(_, patch)| patch.grid.count() as f64 / patch.grid.shortest_side()).sum()
}
