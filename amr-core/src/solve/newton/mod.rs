//! Newton's method on a differenced Jacobian, with a direct solve.
//!
//! Where Newton's step does not contract, it takes steps in pseudo-time instead: (σ − J) δ = r (Kelley and Keyes, SIAM J.
//! Numer. Anal. 35, 1998). The contraction is |δ′| / |δ|, where δ′ is the step that the same factors would take next. This
//! is Deuflhard's natural monotonicity test, which does not depend on how the equations are scaled.

mod factors;
mod stability;
#[cfg(test)]
mod tests;

pub(crate) use factors::Factors;

use crate::composite::Jacobian;
use crate::numerics::{add_scaled, dot, tuning};
use std::sync::Arc;

tuning! {
    /// One call reduces the error by this factor; the cycles around it do the rest.
    tuned reduction: f64 = 0.03;
    /// Factors that contract less than this are renewed.
    tuned good_contraction: f64 = 0.3;
    /// Factors that were seen to contract this well are trusted while the steps get shorter.
    tuned trusted_contraction: f64 = 0.1;
    /// The most steps in one call.
    tuned max_steps: usize = 120;
    /// The step of a difference quotient, as a fraction of the state's size.
    tuned perturbation: f64 = 1e-6;
    /// An evolution that has sped up by this factor since it was slowest has run away.
    tuned runaway: f64 = 1e9;
}

/// Why no zero was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum NoZero {
    /// The state evolves ever faster, away from the guess.
    Runaway,
    /// A region has nothing to fix its level, and does not come to rest.
    Sealed,
    Unreached,
}

/// Equations r(x) = 0, where r is the rate of change of x.
pub(super) trait System {
    fn residual(&mut self, x: &[f64], residual: &mut [f64]);

    /// By differences with a step for each field.
    fn jacobian(&mut self, x: &[f64], steps: &[f64]) -> Jacobian;

    /// Whether the run has been asked to stop.
    fn must_stop(&self) -> bool;
}

/// What kind of unknown each is.
pub(crate) struct Kinds {
    /// For each field.
    pub multipliers: Vec<bool>,
    /// Whether each unknown has a time derivative.
    pub evolves: Vec<bool>,
    /// The unknowns of a field that is determined only up to a constant, each with its weight in the mean.
    pub floating: Vec<(usize, f64)>,
    /// Whether the residual is linear.
    pub linear: bool,
}

impl Kinds {
    /// The rms of a vector's entries that evolve.
    pub fn norm(&self, vector: &[f64]) -> f64 {
        let squares = vector.iter().zip(&self.evolves).filter(|entry| *entry.1).map(|entry| entry.0.powi(2));
        (squares.sum::<f64>() / vector.len().max(1) as f64).sqrt()
    }

    /// The largest of a vector's entries that evolve, or of those that do not.
    pub fn largest(&self, vector: &[f64], evolving: bool) -> f64 {
        let values = vector.iter().zip(&self.evolves).filter(|entry| *entry.1 == evolving);
        values.map(|entry| entry.0.abs()).fold(0.0, f64::max)
    }

    /// Each field's step for difference quotients at `x`, whose entries that evolve have this `size`.
    pub fn steps(&self, x: &[f64], size: f64) -> Vec<f64> {
        // Where a field enters linearly, as a multiplier does, only rounding limits its step.
        let step = |&multiplier: &bool| match multiplier {
            true => self.largest(x, false).max(size).max(size.powi(2)),
            false if self.linear => size,
            false => size * TUNING.perturbation,
        };
        self.multipliers.iter().map(step).collect()
    }
}

pub(super) struct Newton {
    pub kinds: Kinds,
    jacobian: Jacobian,
    /// Those for σ = 0, unless a solve is under way.
    pub factors: Option<Arc<Factors>>,
    /// A step shorter than this is taken without testing its contraction.
    trusted: f64,
    /// The uniform sink that the floating field's equations needed in the last step.
    pub sink: f64,
    residual: Vec<f64>,
    step: Vec<f64>,
    next: Vec<f64>,
    saved: Vec<f64>,
}

impl Newton {
    pub fn new(kinds: Kinds) -> Self {
        let [residual, step, next, saved] = [(); 4].map(|()| vec![0.0; kinds.evolves.len()]);
        let jacobian = Jacobian::default();
        Self { kinds, jacobian, factors: None, trusted: 0.0, sink: 0.0, residual, step, next, saved }
    }

    /// Brings `x` much nearer to a zero of the residual. If it `follows` the evolution of a single field, no step is so
    /// long that it reverses a disturbance which grows.
    pub fn solve(&mut self, system: &mut dyn System, x: &mut [f64], follows: bool) -> Result<(), NoZero> {
        let (mut sigma, mut goal, mut fresh) = (0.0, 0f64, self.factors.is_none());
        if fresh {
            self.differentiate(system, x);
            sigma = self.factor_at_least(sigma, follows);
        }
        let sealed = self.factors.as_ref().is_some_and(|factors| factors.adrift.contains(&true));
        self.first_step(system, x);
        let (mut slowest, start) = (self.kinds.norm(&self.residual), self.kinds.norm(x));
        let (size, trusted) = (self.kinds.norm(&self.step), std::mem::take(&mut self.trusted));
        if size < trusted && !fresh {
            self.trusted = size;
            add_scaled(x, 1.0, &self.step);
            return Ok(());
        }
        for _ in 0..TUNING.max_steps {
            let (size, rate) = (self.kinds.norm(&self.step), self.kinds.norm(&self.residual));
            let noise = 100.0 * f64::EPSILON * self.kinds.norm(x);
            if size <= noise && sigma == 0.0 || rate == 0.0 && size == 0.0 {
                self.factors.take_if(|_| sigma > 0.0);
                return Ok(());
            }
            slowest = slowest.min(rate);
            if follows && rate > TUNING.runaway * slowest && self.kinds.norm(x) > start {
                self.factors = None;
                return Err(NoZero::Runaway);
            }
            self.saved.copy_from_slice(x);
            add_scaled(x, 1.0, &self.step);
            self.next_step(system, x, sigma);
            let left = self.kinds.norm(&self.next);
            let contraction = left / size;
            if sigma == 0.0 && contraction < TUNING.trusted_contraction {
                self.trusted = self.trusted.max(size);
            }
            // Where a source is steep, the first steps are far shorter than the error.
            goal = goal.max(if sigma == 0.0 { TUNING.reduction * size } else { 0.0 });
            if sigma == 0.0 && left <= goal.max(noise) {
                add_scaled(x, 1.0, &self.next);
                return Ok(());
            }
            if sigma == 0.0 && contraction < TUNING.good_contraction {
                std::mem::swap(&mut self.step, &mut self.next);
                fresh = false;
                continue;
            }
            // Difference quotients cannot follow a kink within their own step.
            let unresolved = !self.kinds.linear && size < 10.0 * TUNING.perturbation * self.kinds.norm(x);
            if unresolved && contraction >= 1.0 && fresh && sigma == 0.0 {
                return Ok(());
            }
            let contraction =
                if sigma == 0.0 && fresh { self.damp(system, x, contraction) } else { contraction };
            if contraction < 1.0 || size < 1e6 * noise && fresh {
                // With fresh factors, only rounding keeps so small a step from contracting.
                if fresh && size < 1e6 * noise && sigma == 0.0 {
                    return Ok(());
                }
                let settled = sigma * size < 0.1 * rate || contraction < 0.05;
                sigma *= if settled { 0.0 } else { (contraction / 0.7).sqrt().max(0.3) };
            } else {
                x.copy_from_slice(&self.saved);
                if fresh {
                    let growth = if contraction < 64.0 { contraction.sqrt().max(2.0) } else { 8.0 };
                    sigma = if sigma > 0.0 { sigma * growth } else { self.first_rate(rate / size) };
                    goal = 0.0;
                }
            }
            if !sigma.is_finite() || system.must_stop() {
                break;
            }
            if contraction < 1.0 || !fresh {
                self.differentiate(system, x);
            }
            fresh = true;
            sigma = self.factor_at_least(sigma, follows);
            self.first_step(system, x);
        }
        self.factors = None;
        Err(if sealed { NoZero::Sealed } else { NoZero::Unreached })
    }

    /// If the `next` step of one field would undo much of the last, goes back to the secant's zero, and returns the contraction
    /// there. At the root of a concave source, such as √φ, each step undoes the last for ever.
    fn damp(&mut self, system: &mut dyn System, x: &mut [f64], contraction: f64) -> f64 {
        let back = -dot(&self.next, &self.step) / dot(&self.step, &self.step);
        if self.kinds.multipliers.len() == 1 && back > TUNING.good_contraction && contraction < 2.0 {
            add_scaled(x, -back / (1.0 + back), &self.step);
            self.next_step(system, x, 0.0);
            return self.kinds.norm(&self.next) / self.kinds.norm(&self.step);
        }
        contraction
    }

    /// The largest entry of Newton's own step from `x`, which is about the error of `x`, and that of the response to a unit
    /// source. Both are infinite if there is no such step.
    pub fn examine(&mut self, system: &mut dyn System, x: &[f64]) -> [f64; 2] {
        self.differentiate(system, x);
        self.factor(0.0);
        self.first_step(system, x);
        self.next.fill(1.0);
        apply(&self.factors, &mut self.next);
        let larger =
            |most: f64, entry: &f64| if entry.is_nan() { f64::INFINITY } else { entry.abs().max(most) };
        [&self.step, &self.next].map(|entries| entries.iter().fold(0.0, larger))
    }

    /// A first pseudo-time rate: that of the rejected step, within the range of the matrix's own rates.
    fn first_rate(&self, observed: f64) -> f64 {
        let diagonal =
            self.jacobian.entries.iter().filter(|e| e.0 == e.1 && (e.0 as usize) < self.step.len());
        let mean = diagonal.map(|e| e.2.abs()).sum::<f64>() / self.step.len() as f64;
        if observed.is_finite() { observed.clamp(0.02 * mean, mean) } else { mean }
    }

    /// Sets `residual`, and `step` from it.
    fn first_step(&mut self, system: &mut dyn System, x: &[f64]) {
        system.residual(x, &mut self.residual);
        self.step.copy_from_slice(&self.residual);
        self.sink = apply(&self.factors, &mut self.step);
    }

    /// Sets `residual`, and `next` from it less σ times the step that led to `x`.
    fn next_step(&mut self, system: &mut dyn System, x: &[f64], sigma: f64) {
        system.residual(x, &mut self.residual);
        for (n, next) in self.next.iter_mut().enumerate() {
            *next = self.residual[n] - if self.kinds.evolves[n] { sigma * self.step[n] } else { 0.0 };
        }
        self.sink = apply(&self.factors, &mut self.next);
    }

    fn differentiate(&mut self, system: &mut dyn System, x: &[f64]) {
        let size = Some(self.kinds.largest(x, true)).filter(|&size| size != 0.0);
        let size = size.unwrap_or_else(|| self.size_from_rest(system, x));
        self.jacobian = system.jacobian(x, &self.kinds.steps(x, size));
    }

    /// A size for a state that is all zero: one whose perturbation changes the residual by a like fraction.
    fn size_from_rest(&mut self, system: &mut dyn System, x: &[f64]) -> f64 {
        system.residual(x, &mut self.next);
        let (start, mut size) = (self.kinds.norm(&self.next), 1.0);
        for _ in (0..12).filter(|_| start > 0.0) {
            for ((trial, &own), &evolves) in self.saved.iter_mut().zip(x).zip(&self.kinds.evolves) {
                *trial = if evolves { TUNING.perturbation * size } else { own };
            }
            system.residual(&self.saved, &mut self.residual);
            add_scaled(&mut self.residual, -1.0, &self.next);
            let excess = self.kinds.norm(&self.residual) / (TUNING.perturbation * start);
            // A constant is no perturbation of a field that floats.
            let blind =
                excess == 0.0 && self.kinds.floating.first().is_some_and(|&(n, _)| self.kinds.evolves[n]);
            if !excess.is_finite() || blind || (1e-3..1e3).contains(&excess) {
                break;
            }
            size /= excess.clamp(1e-10, 1e10);
        }
        size
    }

    fn factor(&mut self, sigma: f64) {
        (self.factors, self.trusted) = (None, 0.0);
        self.factors = Factors::new(&self.jacobian, &self.kinds, sigma).map(Arc::new);
    }
}

/// Replaces a residual by its step, which without factors is no number, and returns the sink that goes with it.
fn apply(factors: &Option<Arc<Factors>>, x: &mut Vec<f64>) -> f64 {
    match factors {
        Some(factors) => factors.solve(x),
        None => {
            x.fill(f64::NAN);
            0.0
        }
    }
}
