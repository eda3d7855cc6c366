//! Cycling on one hierarchy until the iteration error is well below the discretisation error.

use super::monitor::ROUNDING;
use super::solver::ITERATION_FRACTION;
use super::{Aim, Anderson, Failure, Monitor, Multigrid, Solved, Solver, Watch};
use crate::composite::Operator;
use crate::numerics::tuning;
use crate::report::{Report, ValidRegion};

tuning! {
    /// The cycles within which the change must fall.
    tuned patience: usize = 14;
    /// The least ratio of two changes that is trusted.
    tuned fastest: f64 = 0.3;
    /// After a cycle that changes the fields by less than this fraction, the smoothers' factors are kept. A cycle that
    /// stays the same is cheaper, and is accelerated better.
    tuned relinearize: f64 = 0.05;
    /// The same for the continuation beyond cut boundaries.
    tuned refit: f64 = 1e-3;
}

impl Solver<'_> {
    /// Cycles until the fields, and the reports with a tolerance, have settled. A `cold` start is from no solution.
    pub(super) fn converge(
        &self,
        op: &mut Operator<'_>,
        multigrid: &mut Multigrid,
        mut valid: ValidRegion,
        aim: Aim,
        cold: bool,
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        // A cold start says nothing of the solution's scale.
        if cold && !multigrid.start(op) {
            return Err(Failure::Diverged);
        }
        let (reports, cells) = (self.goal.reports, op.grid.cells());
        // Under passive coupling, reports wait for the finest level.
        let complete = op.grid.levels[op.grid.top()].number as usize + 1 == op.grid.hierarchy.levels().len();
        let watched = (0..reports.len()).filter(|&n| complete && reports[n].tolerance.is_some());
        let mut watched: Vec<_> = watched.map(|n| (n, [f64::NAN; 3])).collect();
        let mut scales = self.boundary.scales(&op.ranges());
        let mut anderson = Anderson::for_cycles(op, &scales);
        let mut monitor = Monitor::new(TUNING.fastest, TUNING.patience);
        let mut rescales = 0..3;
        loop {
            let last = monitor.changes().last().copied().unwrap_or(f64::INFINITY);
            if !self.goal.problem.traits.linear && last > TUNING.relinearize {
                op.relinearize();
            }
            op.set_fitting(monitor.changes().len() < 6 && last > TUNING.refit);
            let change = match multigrid.cycle(op) {
                true => watch.profile().timed("acceleration", cells, || anderson.mix(&mut op.state)),
                false => f64::INFINITY,
            };
            if change > 10.0 && change.is_finite() && rescales.next().is_some() {
                // The guess said nothing of the solution's scale after all.
                scales = self.boundary.scales(&op.ranges());
                anderson = Anderson::for_cycles(op, &scales);
                monitor = Monitor::new(TUNING.fastest, TUNING.patience);
                continue;
            }
            monitor.push(change);
            watch.cycled(&op.grid.hierarchy, change);
            if watch.must_stop() {
                return Err(Failure::Stopped);
            }
            let (error, target) = (monitor.error(), aim.target(self.goal, &scales).max(ROUNDING));
            let settled = change <= ROUNDING || monitor.has_stalled() && error < (10.0 * target).max(1e-9);
            let stuck = monitor.has_stalled() && !settled;
            let mut remix = || anderson.deepen(&op.state) || change < TUNING.refit && anderson.give_up();
            if stuck && change.is_finite() && remix() {
                monitor = Monitor::new(TUNING.fastest, TUNING.patience);
                continue;
            } else if stuck || monitor.has_diverged() {
                return Err(Failure::Diverged);
            } else if error > target * if watched.is_empty() { 1.0 } else { 10.0 } && !settled {
                continue;
            }

            let solved = watch.profile().timed("reports", cells, || Solved::read(op, valid));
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
                return Ok(Solved { iteration_error: error, report_errors, cycles, ..solved });
            }
            valid = solved.valid;
        }
    }
}
