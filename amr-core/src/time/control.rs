//! The choice of the time step, of its kind, and of the length of a regrid interval.
//!
//! A step is the shorter of the stable one and the accurate one. The accurate one holds the third difference in time
//! to a bound: Δt ← Δt (bound / difference)^⅓. All are chosen for the coarse grid, and the finer grids halve them.

use super::Scan;
use super::explicit::COURANT;
use super::steps::Steps;
use crate::composite::LevelRates;
use crate::numerics::tuning;
use std::ops::Range;

tuning! {
    /// The fewest steps of the finest level in a regrid interval, and the most: explicit, then implicit.
    tuned steps: (f64, [f64; 2]) = (2.0, [128.0, 8.0]);
    /// Steps may be this much longer than the accurate ones before they are rejected.
    tuned rejection: f64 = 1.5;
    /// The shortest regrid interval, as a fraction of the run.
    tuned shortest: f64 = 1e-11;
}

/// What an implicit step costs, in explicit steps. Tuned.
pub(crate) const IMPLICIT_COST: f64 = 16.0;

/// How the coarse grid is stepped through a regrid interval.
pub(crate) struct Schedule {
    pub times: Range<f64>,
    pub steps: Steps,
    /// Whether its length is its own, and not cut short by an output.
    pub free: bool,
    /// Whether it is as short as it can be.
    pub shortest: bool,
}

impl Schedule {
    pub fn length(&self) -> f64 {
        self.times.end - self.times.start
    }

    /// The step of the finest level.
    pub fn finest_step(&self) -> f64 {
        self.length() / self.steps.counts().last().map_or(1.0, |&count| count as f64)
    }
}

/// Chooses the steps from one time on. Its methods take `accurate`: each level's longest accurate step, as last seen.
pub(crate) struct StepControl {
    /// The times from now to the end of the run.
    run: Range<f64>,
    /// The next output, or switch of the data.
    stop: f64,
    /// The longest regrid interval and the longest step that pass over no feature of the data.
    longest_interval: f64,
    longest_step: f64,
    /// The bound on the third difference in time, as a fraction of a field's scale.
    bound: f64,
}

impl StepControl {
    /// No step is longer than `longest`, and none passes the time of the next `output`.
    pub fn new(run: Range<f64>, output: f64, scan: &Scan, longest: f64, bound: f64) -> Self {
        let (longest_interval, longest_step) = scan.clearance(run.start);
        let stop = output.min(scan.gap(run.start).map_or(f64::MAX, |gap| gap.start));
        Self { run, stop, longest_interval, longest_step: longest.min(longest_step), bound }
    }

    fn step(&self, accurate: &[f64], level: usize) -> f64 {
        let step = accurate[level.min(accurate.len() - 1)].min(self.longest_step);
        step.max(0.5 * TUNING.shortest * self.run.end)
    }

    /// A regrid interval of about the length `span`. Without the `levels`' rates, its steps are implicit.
    pub fn schedule(&self, accurate: &[f64], span: f64, levels: &[LevelRates]) -> Schedule {
        let Range { start, end: run } = self.run;
        let least = (0..accurate.len()).map(|level| self.step(accurate, level)).fold(f64::MAX, f64::min);
        // Each in steps for each cell and unit of time, over four: diffusion needs 16 times the steps on the fine grid.
        let explicit_cost: f64 =
            levels.iter().map(|level| level.cells as f64 * 4.0 * level.rates.damping / COURANT).sum();
        let implicit_cost =
            levels.iter().map(|level| level.cells as f64).sum::<f64>() * IMPLICIT_COST / least;
        let implicit = levels.is_empty() || explicit_cost > implicit_cost;
        let stable = levels.iter().map(|level| COURANT / (level.rates.transport + level.rates.damping));
        let step = if implicit { least } else { stable.fold(least, f64::min) };
        let own =
            span.clamp(TUNING.steps.0 * step, TUNING.steps.1[usize::from(implicit)] * step).min(run / 8.0);
        let wanted = own.min(self.longest_interval).max(TUNING.shortest * run);
        // The last intervals before a stop divide the time to it equally, so that none is very short.
        let end = match ((self.stop - start) / wanted - 0.1).ceil() {
            ..=1.0 => self.stop,
            count @ ..4.0 => start + (self.stop - start) / count,
            _ => start + wanted,
        };
        let length = end - start;
        let steps = match implicit {
            true => Steps::Implicit((length / least - 1e-9).ceil().max(TUNING.steps.0) as usize),
            false => Steps::stable(levels, length, |n| length / self.step(accurate, levels[n].level)),
        };
        let shortest = length <= 2.0 * TUNING.shortest * run;
        Schedule { times: start..end, steps, free: length > 0.9 * own, shortest }
    }

    /// Renews `accurate` from the third `differences` of a schedule's steps, which were measured against scales that
    /// have since grown by `growth`. True if the steps were too long. A `smooth` solution has no jumps.
    pub fn revise(
        &self,
        accurate: &mut Vec<f64>,
        schedule: &Schedule,
        differences: &[f64],
        growth: f64,
        levels: &[LevelRates],
        smooth: bool,
    ) -> bool {
        let levels = if schedule.steps.is_implicit() { &[] } else { levels };
        let used: Vec<_> =
            schedule.steps.counts().iter().map(|&count| schedule.length() / count as f64).collect();
        let revised = |n: usize| {
            // A jump that moves has large differences in time at any stable step.
            let jumps =
                !smooth && levels.get(n).is_some_and(|level| level.rates.transport > level.rates.damping);
            let gain = (self.bound * growth / differences[n]).cbrt().max(0.1);
            // Steps far shorter than the last accurate ones say little of how long they could be.
            let most = 4.0 * used[n].max(levels.get(n).map_or(0.0, |level| self.step(accurate, level.level)));
            if jumps { most } else { (gain * used[n]).min(most) }
        };
        let steps: Vec<_> = (0..used.len()).map(revised).collect();
        let too_long = steps.iter().zip(used).any(|(step, used)| used > TUNING.rejection * step);
        let below = levels.first().map_or(0, |first| first.level);
        *accurate = std::iter::repeat_n(steps[0], below).chain(steps).collect();
        too_long
    }
}
