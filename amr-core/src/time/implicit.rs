//! Implicit steps, on all levels at once. Each stage solves F(u) + σ (target − u) = 0 by the multigrid cycle.
//!
//! The method is TR-BDF2 (Bank et al., IEEE Trans. Computer-Aided Design 4, 1985): of second order, and L-stable. It needs
//! the rate at the start of a step, which a new hierarchy gives only roughly. So the first step is Alexander's two-stage
//! method (SIAM J. Numer. Anal. 14, 1977), which has the same σ and the same damping.

use super::Halt;
use super::steps::{AfterStep, Work};
use crate::composite::Operator;
use crate::numerics::{grain, tuning};
use crate::solve::{Anderson, Monitor, Multigrid};
use rayon::prelude::*;
use std::ops::Range;

tuning! {
    /// The third difference in time, over the miss of the parabola that predicts a step's end.
    tuned third_difference: f64 = 8.0;
    /// Cycles that have not gained a factor of 3 in this many have stalled.
    tuned patience: usize = 8;
    /// The least ratio of two changes that is trusted.
    tuned fastest: f64 = 0.05;
    /// Smoothers whose equation changes are renewed after this many cycles. That costs as much as one or several.
    tuned relinearize: usize = 12;
    /// They are renewed at once after a cycle that changes a field by this fraction of its scale.
    tuned far: f64 = 0.1;
    /// Changes below this fraction of a field's scale may be rounding.
    tuned rounding: f64 = 1e-13;
}

/// σ is one over this fraction of the step.
const DIAGONAL: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// One tile's two states before the present one, and its last prediction.
struct TileHistory {
    states: [Vec<f64>; 2],
    predicted: Vec<f64>,
    measured: Vec<(usize, Range<usize>)>,
}

pub(super) struct Stepper {
    histories: Vec<TileHistory>,
    /// The times of those states and of the present one, and how many stages have been solved.
    times: [f64; 3],
    solved: usize,
    multigrid: Multigrid,
    anderson: Anderson,
    scales: Vec<f64>,
    /// The iteration error that a stage may keep, as a fraction of the scales.
    goal: f64,
    monitor: Monitor,
    /// The sum of the iteration errors kept.
    pub iteration_error: f64,
    /// About the largest third difference in time, as a fraction of its field's scale. It takes two steps to see one.
    pub indicator: f64,
    pub work: Work,
}

impl Stepper {
    /// `goal` is the iteration error allowed in each step, as a fraction of the fields' `scales`.
    pub fn new(op: &mut Operator<'_>, scales: &[f64], goal: f64) -> Self {
        for (kernel, state) in op.kernels.iter_mut().zip(&op.state) {
            kernel.inertia.target = vec![0.0; state.len()];
        }
        let history = |id: usize| {
            let state = &op.state[id];
            let measured = op.grid.nodes[id].uncovered();
            TileHistory { states: [state.clone(), state.clone()], predicted: state.clone(), measured }
        };
        Self {
            histories: op.grid.active().map(history).collect(),
            times: [0.0; 3],
            solved: 0,
            multigrid: Multigrid::new(op, None),
            anderson: Anderson::for_cycles(op, scales),
            scales: scales.to_vec(),
            goal: (0.5 * goal).max(TUNING.rounding),
            monitor: Monitor::new(TUNING.fastest, TUNING.patience),
            iteration_error: 0.0,
            indicator: 0.0,
            work: Work::default(),
        }
    }

    /// Takes `count` equal steps.
    pub fn march<'a>(
        &mut self,
        op: &mut Operator<'a>,
        times: Range<f64>,
        count: usize,
        watch: &mut AfterStep<'_, 'a>,
    ) -> Result<(), Halt> {
        let dt = (times.end - times.start) / count as f64;
        op.kernels.iter_mut().for_each(|kernel| kernel.set_shift((DIAGONAL * dt).recip()));
        self.times = [times.start; 3];
        let traits = &op.problem.traits;
        let (fixed, mut linearized) = (traits.linear && !traits.sources.iter().any(|f| f.uses().time), 0);
        for n in 0..count {
            let end = if n + 1 == count { times.end } else { times.start + (n + 1) as f64 * dt };
            // Each target is u + a (u − the state before) + b (u − the last target).
            let (middle, first, second) = match n {
                0 => (DIAGONAL, [0.0, 0.0], [DIAGONAL.recip() - 2.0, 0.0]),
                _ => (2.0 * DIAGONAL, [0.0, 1.0], [0.25 / (DIAGONAL * (1.0 - DIAGONAL)) - 1.0, 0.0]),
            };
            if !fixed && self.work.cycles >= linearized + TUNING.relinearize {
                op.relinearize();
                linearized = self.work.cycles;
            }
            self.stage(op, end - (1.0 - middle) * dt, first)?;
            self.stage(op, end, second)?;
            if n > 0 {
                self.measure(op);
            }
            self.work.steps += 1;
            if !watch(op, Some(end)) {
                return Err(Halt::Stopped);
            }
        }
        Ok(())
    }

    fn stage(&mut self, op: &mut Operator<'_>, time: f64, target: [f64; 2]) -> Result<(), Halt> {
        self.predict(op, time, target);
        op.set_fitting(true);
        for level in op.grid.bottom..op.grid.levels.len() {
            op.set_time(level, time)?;
            if op.grid.levels[level].number >= 0 {
                op.fill_ghosts(level);
            }
        }
        // The coarsened copies are first filled, and fitted, within a cycle.
        op.set_fitting(self.solved == 0);
        self.solved += 1;
        if self.converge(op) { Ok(()) } else { Err(Halt::of_failed_step(op, time)) }
    }

    /// Sets the stage's target, and extrapolates the state to its time.
    fn predict(&mut self, op: &mut Operator<'_>, time: f64, [a, b]: [f64; 2]) {
        let [t0, t1, t2] = self.times;
        // Newton's form: the weights of the last difference, and of the one before.
        let weights = |known: usize| {
            let curve = if known > 1 { (time - t2) * (time - t1) / (t2 - t0) } else { 0.0 };
            let last = if known > 0 { (time - t2 + curve) / (t2 - t1) } else { 0.0 };
            [last, if known > 1 { -curve / (t1 - t0) } else { 0.0 }]
        };
        // In the first step a multiplier also removes what the change of grid left of its constraint.
        let (evolving, multiplier) = (weights(self.solved), weights(self.solved.saturating_sub(4)));
        let (active, grain) = (op.grid.active(), grain(op.grid.cells()));
        let arrays = (&mut op.state[active.clone()], &mut self.histories[..]);
        let work = (&op.grid.nodes[active.clone()], &mut op.kernels[active], arrays);
        work.into_par_iter().with_min_len(grain).for_each(|(node, kernel, (state, history))| {
            let ([oldest, older], target) = (&mut history.states, &mut kernel.inertia.target);
            for (f, field) in node.tile.fields().iter().enumerate() {
                let [last, before] = if field.multiplier { multiplier } else { evolving };
                for i in node.tile.layout().field(f) {
                    let (value, change) = (state[i], state[i] - older[i]);
                    target[i] = value + a * change + b * (value - target[i]);
                    state[i] = value + last * change + before * (older[i] - oldest[i]);
                    oldest[i] = value;
                }
            }
            history.states.swap(0, 1);
            history.predicted.copy_from_slice(state);
        });
        self.times = [t1, t2, time];
    }

    /// Cycles until the iteration error is below the goal. False if it does not get there.
    fn converge(&mut self, op: &mut Operator<'_>) -> bool {
        self.anderson.restart(&op.state);
        self.monitor.restart();
        let mut rescales = 0..3;
        while self.multigrid.cycle(op, &|| false).is_ok() {
            let change = self.anderson.mix(&mut op.state);
            // After a sudden start, the state that the smoothers were made for is soon far away.
            let far = change > TUNING.far && self.monitor.changes().len() + 1 < TUNING.patience / 2;
            op.set_fitting(far);
            if far && !op.problem.traits.linear {
                op.relinearize();
            }
            self.work.cycles += 1;
            self.work.cells += op.grid.cells();
            if change > 10.0 && rescales.next().is_some() && self.rescale(op) {
                continue;
            }
            self.monitor.push(change);
            let (error, stalled) = (self.monitor.error(), self.monitor.has_stalled());
            let enough = if stalled { (100.0 * self.goal).max(1e-9) } else { self.goal };
            if error <= enough || change <= TUNING.rounding {
                self.iteration_error += error;
                return true;
            } else if stalled || self.monitor.has_diverged() {
                break;
            }
        }
        false
    }

    /// Raises the scales of fields that have grown from zero. False if none has.
    fn rescale(&mut self, op: &Operator<'_>) -> bool {
        let (fields, ranges, mut grown) = (&op.problem.fields, op.ranges(), false);
        for (f, scale) in self.scales.iter_mut().enumerate() {
            let parts = (0..fields.len())
                .filter(|&g| g == f || fields[g].component.and(fields[f].component).is_some());
            let size = parts.map(|g| ranges[g].1.max(-ranges[g].0)).fold(0.0, f64::max);
            if size.is_finite() && size > *scale {
                (*scale, grown) = (size, true);
            }
        }
        self.anderson = Anderson::for_cycles(op, &self.scales);
        grown
    }

    fn measure(&mut self, op: &Operator<'_>) {
        for (history, state) in self.histories.iter().zip(&op.state[op.grid.active()]) {
            for (f, run) in &history.measured {
                let miss = run.clone().map(|i| (state[i] - history.predicted[i]).abs()).fold(0.0, f64::max);
                self.indicator = self.indicator.max(TUNING.third_difference * miss / self.scales[*f]);
            }
        }
        self.indicator = op.grid.ranks().max(self.indicator);
    }
}
