//! Leaving an unstable steady state, such as a fluid at rest that is heated from below.
//!
//! Newton's method finds unstable states as readily as stable ones. Implicit steps of the linearised equation are an
//! inverse iteration for the disturbance that grows fastest. If there is one, it is added, and followed in time until
//! it has settled.

use super::{Newton, System, apply};
use crate::numerics::{add_scaled, tuning};

tuning! {
    /// Linear steps; the growth is read from the second half of them.
    tuned probes: usize = 80;
    /// Less growth than this in a step is no instability.
    tuned neutral: f64 = 1.001;
    /// The disturbance starts where its nonlinear terms are this fraction of its linear ones.
    tuned nonlinear: f64 = 0.2;
    /// A scheme of higher order may make a response negative by this fraction of its largest value.
    tuned undershoot: f64 = 0.01;
    /// Steps in the time in which it grows by a factor e, and the most in all.
    tuned steps: (f64, usize) = (3.0, 80);
}

impl Newton {
    /// If the steady state `x` is unstable, moves it toward the one that it leads to. No disturbance
    /// grows faster than at the rate `fastest`.
    pub fn leave_unstable(&mut self, system: &mut dyn System, x: &mut [f64], guess: &[f64], fastest: f64) {
        self.differentiate(system, x);
        if let Some(rate) = self.instability(x, guess, fastest) {
            self.disturb(system, x);
            self.follow(system, x, TUNING.steps.0 * rate);
        }
        self.factors = None;
    }

    /// Factors σ − J, and returns σ. If the steps are to `follow` a single field, σ is first raised to twice the rate of any
    /// disturbance that grows.
    ///
    /// Such a matrix has, nearly, no positive entry off its diagonal. Nothing then grows faster than σ if and only if the
    /// response to a uniform source is positive (Berman and Plemmons, *Nonnegative Matrices in the Mathematical Sciences*,
    /// ch. 6). A disturbance that grows at the rate g responds by about 1 / (σ − g).
    pub(super) fn factor_at_least(&mut self, mut sigma: f64, follow: bool) -> f64 {
        self.factor(sigma);
        for _ in (0..TUNING.probes).filter(|_| follow) {
            self.next.fill(1.0);
            apply(&self.factors, &mut self.next);
            let (low, high) =
                self.next.iter().fold((0.0f64, 0.0f64), |(low, high), &x| (low.min(x), high.max(x)));
            if low >= -TUNING.undershoot * high {
                break;
            }
            sigma = 2.0 * (sigma - low.recip());
            self.factor(sigma);
        }
        sigma
    }

    /// The rate of the disturbance that grows fastest, which is left in `step`, if any grows. It keeps the sense in
    /// which the first guess differs from the state.
    fn instability(&mut self, x: &[f64], guess: &[f64], fastest: f64) -> Option<f64> {
        let gap: Vec<_> = guess.iter().zip(x).map(|(guess, x)| guess - x).collect();
        let (size, mut logarithm) = (self.kinds.norm(&gap) + f64::MIN_POSITIVE, 0.0);
        // The second term has a part of every disturbance.
        self.step = (0..x.len()).map(|n| gap[n] / size + 0.3 * ((n * n) as f64).sin()).collect();
        self.factor(fastest);
        for probe in 0..TUNING.probes {
            let values = self.step.iter_mut().zip(&self.kinds.evolves);
            values.for_each(|(value, &evolves)| *value *= fastest * f64::from(evolves));
            apply(&self.factors, &mut self.step);
            let growth = self.kinds.norm(&self.step);
            self.step.iter_mut().for_each(|value| *value /= growth);
            logarithm += if 2 * probe >= TUNING.probes { growth.ln() } else { 0.0 };
        }
        let growth = (2.0 * logarithm / TUNING.probes as f64).exp();
        (growth > TUNING.neutral).then(|| fastest * (1.0 - growth.recip()))
    }

    /// Adds a fitting multiple of `step`.
    fn disturb(&self, system: &mut dyn System, x: &mut [f64]) {
        let trial = 1e-2 * self.kinds.norm(x);
        let [ahead, behind, own] = [trial, -2.0 * trial, trial].map(|share| {
            add_scaled(x, share, &self.step);
            let mut residual = vec![0.0; x.len()];
            system.residual(x, &mut residual);
            residual
        });
        let size = |of: &dyn Fn(usize) -> f64| self.kinds.norm(&(0..own.len()).map(of).collect::<Vec<_>>());
        let (linear, quadratic) =
            (size(&|n| ahead[n] - behind[n]), size(&|n| ahead[n] + behind[n] - 2.0 * own[n]));
        add_scaled(x, trial * (TUNING.nonlinear * linear / quadratic).min(1e4), &self.step);
    }

    /// Takes implicit steps of length 1 / `sigma` until they have shrunk to a tenth of the largest.
    fn follow(&mut self, system: &mut dyn System, x: &mut [f64], sigma: f64) {
        let mut largest: f64 = 0.0;
        for _ in 0..TUNING.steps.1 {
            self.differentiate(system, x);
            self.factor(sigma);
            self.first_step(system, x);
            add_scaled(x, 1.0, &self.step);
            let size = self.kinds.norm(&self.step);
            largest = largest.max(size);
            if size < 0.1 * largest || size.is_nan() || system.must_stop() {
                break;
            }
        }
    }
}
