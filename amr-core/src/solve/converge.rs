//! Cycling on one hierarchy until the iteration error is well below the discretisation error.

use super::direct::Inverse;
use super::monitor::ROUNDING;
use super::solver::ITERATION_FRACTION;
use super::{Anderson, Failure, Monitor, NoZero, Solved, Solver, Task, Watch};
use crate::composite::{Guess, Operator};
use crate::numerics::{Stop, tuning};
use crate::profile::Profile;
use crate::report::{Report, ValidRegion};

tuning! {
    /// The cycles within which the change must fall: if another method can be tried, and if not.
    tuned patience: (usize, usize) = (10, 24);
    /// The least ratio of two changes that is trusted.
    tuned fastest: f64 = 0.3;
    /// After a cycle that changes the fields by less than this fraction, the smoothers' factors are kept. A cycle that
    /// stays the same is cheaper, and is accelerated better.
    tuned relinearize: f64 = 0.05;
    /// The same for the continuation beyond cut boundaries.
    tuned refit: f64 = 1e-3;
    /// If a field ends this many times smaller than it began, the cycles go on against its new scale.
    tuned shrunk: f64 = 4.0;
    /// Where a mode may be near resonance, the first grid is iterated this much further, to show what the cycle leaves.
    tuned probe: f64 = 1e-3;
}

/// An iteration on an operator's state.
pub(super) trait Cycle<'a> {
    fn op(&mut self) -> &mut Operator<'a>;

    /// Says whether the next cycle is to linearise the equations again, and to fit the continuation beyond cut boundaries.
    fn prepare(&mut self, relinearize: bool, fitting: bool) {
        self.op().prepare(relinearize, fitting);
    }

    /// Runs one cycle, unless the coarsest problem has no solution. If `cold`, that problem is its own equations:
    /// far from the solution, the finer residuals are no guide to it.
    fn run(&mut self, cold: bool, stop: Stop<'_>) -> Result<(), NoZero>;

    /// Adds the time of all cycles to a profile, and returns the factors of the coarsest problem.
    fn finish(&mut self, profile: &mut Profile) -> Option<Inverse>;
}

impl<'a> Solver<'a> {
    /// Cycles until the fields, and the reports with a tolerance, have settled.
    pub(super) fn converge(
        &self,
        cycle: &mut dyn Cycle<'a>,
        mut valid: ValidRegion,
        Task { guess, aim, stretch, .. }: Task<'_>,
        last_resort: bool,
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        // A cold start says nothing of the solution's scale.
        let cold = matches!(guess, Guess::Functions(_));
        if cold && let Err(cause) = cycle.run(true, &|| watch.wants_stop()) {
            return Err(if watch.must_stop() { Failure::Stopped } else { Failure::Diverged(cause) });
        }
        let op = cycle.op();
        let (reports, cells) = (self.goal.reports, op.grid.cells());
        let patience = if last_resort { TUNING.patience.1 } else { TUNING.patience.0 };
        // Under passive coupling, reports wait for the finest level.
        let complete = op.grid.levels[op.grid.top()].number as usize + 1 == op.grid.hierarchy.levels().len();
        let watched = (0..reports.len()).filter(|&n| complete && reports[n].tolerance.is_some());
        let mut watched: Vec<_> = watched.map(|n| (n, [f64::NAN; 3])).collect();
        let begin = |op: &mut Operator<'_>| {
            let scales = self.boundary.scales(&op.ranges());
            let anderson = Anderson::for_cycles(op, &scales);
            (scales, anderson, Monitor::new(TUNING.fastest, patience))
        };
        let (mut scales, mut anderson, mut monitor) = begin(op);
        let (mut rescales, mut shrinkings, mut recentrings) = (0..3, 0..6, 0..8);
        // A coarse grid has other resonances, so the cycle hardly changes a mode that is near one. The grids before this one
        // tell by how much at least.
        let may_resonate = self.goal.problem.traits.may_resonate;
        let further = if may_resonate && stretch.is_none() { TUNING.probe } else { 1.0 };
        let unseen = stretch.filter(|_| may_resonate).map_or(0.0, |stretch| stretch * stretch - 1.0);
        loop {
            let last = monitor.changes().last().copied().unwrap_or(f64::INFINITY);
            let relinearize = !self.goal.problem.traits.linear && last > TUNING.relinearize;
            cycle.prepare(relinearize, monitor.changes().len() < 6 && last > TUNING.refit);
            let (ran, op) = (cycle.run(false, &|| watch.wants_stop()), cycle.op());
            let change = match ran.is_ok() {
                true => watch.profile().timed("acceleration", cells, || anderson.mix(&mut op.state)),
                false => f64::INFINITY,
            };
            // The guess said nothing of the solution's scale after all.
            if change > 10.0 && change.is_finite() && rescales.next().is_some() {
                (scales, anderson, monitor) = begin(op);
                continue;
            }
            monitor.push(change);
            watch.cycled(&op.grid.hierarchy, change);
            if watch.must_stop() {
                return Err(Failure::Stopped);
            }
            let (error, target) =
                (monitor.error().max(unseen * change), aim.target(self.goal, &scales).max(ROUNDING));
            let settled =
                change <= ROUNDING || monitor.has_stalled() && monitor.error() < (10.0 * target).max(1e-9);
            let stuck = monitor.has_stalled() && !settled;
            if stuck && change.is_finite() && anderson.deepen(&op.state) {
                monitor = Monitor::new(TUNING.fastest, patience);
                continue;
            } else if stuck || monitor.has_diverged() {
                return Err(Failure::Diverged(ran.err().unwrap_or(NoZero::Unreached)));
            } else if error > further * target * if watched.is_empty() { 1.0 } else { 10.0 } && !settled {
                continue;
            }

            // Nor did it if the fields have become much smaller, and so their error larger in proportion.
            let (now, fields) = (self.boundary.scales(&op.ranges()), &op.problem.fields);
            if (0..now.len()).any(|f| !fields[f].multiplier && TUNING.shrunk * now[f] < scales[f])
                && shrinkings.next().is_some()
            {
                (scales, anderson, monitor) = begin(op);
                continue;
            }
            let solved = watch.profile().timed("reports", cells, || Solved::read(op, valid));
            // Nonlinear terms depend on the level of a field that keeps its mean, and sweeps do not quite keep it.
            if let Some(&(f, _)) = op.problem.mean.as_ref().filter(|_| !op.problem.traits.linear)
                && solved.offset.abs() > target * scales[f]
                && recentrings.next().is_some()
            {
                op.map_field(f, |value| value - solved.offset);
                anderson.restart(&op.state);
                monitor.restart();
                valid = solved.valid;
                continue;
            }
            let (mut steady, mut report_errors) = (error <= target, vec![0.0; reports.len()]);
            for (n, values) in &mut watched {
                let Report { quantity, tolerance, .. } = &reports[*n];
                let value = watch.profile().timed("reports", 0, || solved.functionals().read(quantity).value);
                *values = [value, values[0], values[1]];
                let [last, before] = [0, 1].map(|k| (values[k] - values[k + 1]).abs());
                let error = monitor.tail().max(1.0) * last.max(0.5 * before);
                let bound = tolerance.map_or(0.0, |tolerance| tolerance.bound(value));
                steady &= value.is_nan()
                    || before.is_finite() && error <= 2.0 * ITERATION_FRACTION * aim.excess * bound;
                report_errors[*n] = if change <= ROUNDING || error.is_nan() { 0.0 } else { error };
            }
            if steady || settled {
                let cycles = monitor.changes().len() + usize::from(cold);
                let stretch = anderson.stretch.max(stretch.unwrap_or(1.0));
                return Ok(Solved { stretch, iteration_error: error, report_errors, cycles, ..solved });
            }
            valid = solved.valid;
        }
    }
}
