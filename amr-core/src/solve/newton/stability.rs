//! Leaving an unstable steady state, such as a fluid at rest that is heated from below.
//!
//! Newton's method finds unstable states as readily as stable ones. Implicit steps of the linearised equation are an
//! inverse iteration for the disturbance that grows fastest. If there is one, it is added, and followed in time until
//! it has settled.

use super::Newton;
use crate::equation::Residual;
use crate::numerics::tuning;

tuning! {
    /// Linear steps; the growth is read from the second half of them.
    tuned probes: usize = 80;
    /// Less growth than this in a step is no instability.
    tuned neutral: f64 = 1.001;
    /// The disturbance starts where its nonlinear terms are this fraction of its linear ones.
    tuned nonlinear: f64 = 0.2;
    /// Steps in the time in which it grows by a factor e, and the most in all.
    tuned steps: (f64, usize) = (3.0, 80);
}

impl Newton {
    /// If the steady `state` is unstable, moves it toward the one that it leads to, and returns true. No disturbance
    /// grows faster than at the rate `fastest`.
    pub fn leave_unstable(
        &mut self,
        residual: &mut Residual<'_>,
        state: &mut [f64],
        guess: &[f64],
        fastest: f64,
        work: &mut [f64],
    ) -> bool {
        self.differentiate(residual, state, work);
        let Some(rate) = self.instability(state, guess, fastest, work) else { return false };
        self.disturb(residual, state, work);
        self.follow(residual, state, work, TUNING.steps.0 * rate);
        true
    }

    /// The rate of the disturbance that grows fastest, which is left in `step`, if any grows. It keeps the sense in
    /// which the first guess differs from the state.
    fn instability(&mut self, state: &[f64], guess: &[f64], fastest: f64, work: &mut [f64]) -> Option<f64> {
        let gap = |n: usize| guess[self.places[n]] - state[self.places[n]];
        let (size, mut logarithm) = (self.norm(gap) + f64::MIN_POSITIVE, 0.0);
        // The second term has a part of every disturbance.
        self.step = (0..self.places.len()).map(|n| gap(n) / size + 0.3 * ((n * n) as f64).sin()).collect();
        self.factor(fastest);
        for probe in 0..TUNING.probes {
            for (n, &place) in self.places.iter().enumerate() {
                work[place] = fastest * f64::from(self.evolves[n]) * self.step[n];
            }
            self.step = self.correction(work, 0.0, true);
            let growth = self.norm(|n| self.step[n]);
            self.step.iter_mut().for_each(|value| *value /= growth);
            logarithm += if 2 * probe >= TUNING.probes { growth.ln() } else { 0.0 };
        }
        let growth = (2.0 * logarithm / TUNING.probes as f64).exp();
        (growth > TUNING.neutral).then(|| fastest * (1.0 - growth.recip()))
    }

    /// Adds a fitting multiple of `step`.
    fn disturb(&self, residual: &mut Residual<'_>, state: &mut [f64], work: &mut [f64]) {
        let trial = 1e-2 * self.norm(|n| state[self.places[n]]);
        let [ahead, behind, own] = [trial, -2.0 * trial, trial].map(|share| {
            self.advance(state, share);
            residual(state, work);
            self.places.iter().map(|&place| work[place]).collect::<Vec<_>>()
        });
        let linear = self.norm(|n| ahead[n] - behind[n]);
        let quadratic = self.norm(|n| ahead[n] + behind[n] - 2.0 * own[n]);
        self.advance(state, trial * (TUNING.nonlinear * linear / quadratic).min(1e4));
    }

    /// Takes implicit steps of length 1 / `sigma` until they have shrunk to a tenth of the largest.
    fn follow(&mut self, residual: &mut Residual<'_>, state: &mut [f64], work: &mut [f64], sigma: f64) {
        let mut largest: f64 = 0.0;
        for _ in 0..TUNING.steps.1 {
            self.differentiate(residual, state, work);
            self.factor(sigma);
            residual(state, work);
            self.step = self.correction(work, 0.0, true);
            self.advance(state, 1.0);
            let size = self.norm(|n| self.step[n]);
            largest = largest.max(size);
            if size < 0.1 * largest || size.is_nan() {
                break;
            }
        }
    }

    fn advance(&self, state: &mut [f64], share: f64) {
        self.places.iter().zip(&self.step).for_each(|(&place, step)| state[place] += share * step);
    }
}
