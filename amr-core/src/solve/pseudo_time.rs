//! Marching in pseudo-time to a steady state with shocks.
//!
//! A coarse grid puts a shock in another place than a fine one, so its correction does harm there, and Newton's
//! method fails on the limiters. All levels are therefore only smoothed, each with its neighbours' fluxes.
//!
//! A shock moves slowly toward its place, and may oscillate there for ever. So states are compared over stretches of
//! steps, each half as long as the whole march before it. What the last one changed is the iteration error.

use super::monitor::ROUNDING;
use super::solver::ITERATION_FRACTION;
use super::{Aim, Failure, Monitor, NoZero, Solved, Solver, Watch};
use crate::composite::Operator;
use crate::numerics::tuning;
use crate::options::Norm;
use crate::report::ValidRegion;
use crate::snapshot::Snapshot;

tuning! {
    /// The steps of the first stretch.
    tuned first_stretch: usize = 8;
    /// The last stretch may change this fraction of what the whole march did. A shock at a steady speed would give a third.
    tuned settled: f64 = 0.08;
    /// The fine grid starts within about a cell of its steady state, and then oscillates about it for a long time. That
    /// may be this fraction of the whole change, and have added this fraction to what the first stretch changed; a shock
    /// that had moved by half a cell would have added more.
    tuned oscillation: (f64, f64) = (0.3, 0.15);
    /// Steps for each cell along the longest patch: the fewest after which level changes are a limit cycle, and the most.
    tuned crossings: (usize, usize) = (3, 30);
}

impl Solver<'_> {
    /// Marches until the fields and reports have settled, or are in a limit cycle.
    pub(super) fn march(
        &self,
        op: &mut Operator<'_>,
        valid: ValidRegion,
        aim: Aim,
        cold: bool,
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        let reports = self.goal.reports;
        // About the steps in which a wave crosses the longest patch.
        let crossing = op.grid.hierarchy.iter().flat_map(|(_, patch)| patch.grid.cells).max().unwrap_or(1);
        // From another grid's solution, the whole march is about the error of the discretisation.
        let warm = !cold && self.goal.options.enabled;
        let mut solved = Solved::read(op, valid);
        let (first, first_values) = (solved.snapshot.clone(), solved.values(reports, 0.0));
        let mut values = first_values.clone();
        let (mut steps, mut monitor) = (0, Monitor::new(1.0, 4));
        loop {
            for _ in 0..(steps / 2).max(TUNING.first_stretch) {
                step(op);
                steps += 1;
                if watch.must_stop() {
                    return Err(Failure::Stopped);
                }
            }
            op.synchronize();
            let before = solved.snapshot;
            solved = watch.profile().timed("reports", op.grid.cells(), || Solved::read(op, solved.valid));
            let earlier = std::mem::replace(&mut values, solved.values(reports, 0.0));
            let scales = self.boundary.scales(&solved.valid.ranges(&solved.snapshot));
            let [change, whole] = [&before, &first].map(|other| self.distance(&solved, other, &scales));
            watch.cycled(&op.grid.hierarchy, change);
            if !change.is_finite() {
                return Err(Failure::Diverged(NoZero::Unreached));
            }
            let near = |first: &f64| {
                change <= TUNING.oscillation.0 * whole && whole <= (1.0 + TUNING.oscillation.1) * first
            };
            let oscillates = aim.last && warm && monitor.changes().first().is_some_and(near);
            let settled = (change <= TUNING.settled * whole || oscillates) && 2 * steps >= crossing;
            let target = aim.target(self.goal, &scales);
            let mut steady = settled && (warm || change <= target) || change <= 1e-3 * target;
            for (n, report) in reports.iter().enumerate() {
                let moved = (values[n] - earlier[n]).abs();
                solved.report_errors.push(if moved.is_nan() { 0.0 } else { moved });
                let bound = report.tolerance.map_or(f64::INFINITY, |tolerance| tolerance.bound(values[n]));
                let of_march = TUNING.settled * (values[n] - first_values[n]).abs() * f64::from(warm);
                steady &=
                    moved.is_nan() || moved <= (3.0 * ITERATION_FRACTION * aim.excess * bound).max(of_march);
            }
            monitor.push(change);
            // Over stretches that grow, a drift would grow and a decay would fall.
            let small = change <= 3.0 * TUNING.settled * whole;
            let cyclic = steps > TUNING.crossings.0 * crossing && small && monitor.is_level();
            if steady || cyclic || change <= 100.0 * ROUNDING || steps > TUNING.crossings.1 * crossing {
                return Ok(Solved { iteration_error: change, cycles: steps, ..solved });
            }
        }
    }

    /// The largest distance of any field from that of `other`, in the run's norm and as a fraction of its scale.
    fn distance(&self, solved: &Solved, other: &Snapshot, scales: &[f64]) -> f64 {
        let gap = solved.snapshot.clone().mix(1.0, -1.0, other);
        let size = |f: usize| match solved.valid.norm(&gap, f, Norm::Rms) {
            rms if !rms.is_finite() => f64::INFINITY,
            rms if self.goal.norm == Norm::Rms || self.goal.tolerance.is_none() => rms / scales[f],
            _ => solved.valid.norm(&gap, f, Norm::Max) / scales[f],
        };
        (0..scales.len()).map(size).fold(0.0, f64::max)
    }
}

/// One step on every level: a sweep of the smoother.
fn step(op: &mut Operator<'_>) {
    op.relinearize();
    for level in (op.grid.bottom..=op.grid.top()).rev() {
        let start = std::time::Instant::now();
        if level < op.grid.top() {
            op.restrict(level);
        }
        op.fill_ghosts(level);
        op.evaluate_uncovered(level, 0.0);
        op.relax(level);
        op.timers[level].total.add(start);
    }
}
