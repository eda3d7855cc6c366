//! The convergence monitor: from the changes that an iteration makes, the error that it leaves and whether it has
//! stalled.
//!
//! Changes that fall by the factor ρ each time add up to change · ρ / (1 − ρ). They are fractions of the fields' scales.

use crate::numerics::tuning;

tuning! {
    /// A change above this is divergence.
    tuned diverged: f64 = 1e3;
    /// An iteration has stalled if it does not gain this factor within its patience.
    tuned gain: f64 = 3.0;
    /// ρ is the geometric mean of this many ratios of successive changes.
    tuned ratios: usize = 3;
    /// ρ before any ratio is known.
    tuned first_rate: f64 = 0.6;
}

/// Changes below this are rounding. Tuned.
pub(super) const ROUNDING: f64 = 1e-14;

pub(crate) struct Monitor {
    changes: Vec<f64>,
    /// ρ, as it was last observed.
    rate: f64,
    /// No ρ below this is trusted.
    fastest: f64,
    patience: usize,
}

impl Monitor {
    pub fn new(fastest: f64, patience: usize) -> Self {
        Self { changes: Vec::with_capacity(256), rate: TUNING.first_rate, fastest, patience }
    }

    /// Starts on a like problem, with the rate of the last one.
    pub fn restart(&mut self) {
        self.changes.clear();
    }

    pub fn push(&mut self, change: f64) {
        let back = self.changes.len().min(TUNING.ratios);
        if back > 0 {
            self.rate = (change / self.changes[self.changes.len() - back]).powf(1.0 / back as f64);
        }
        self.changes.push(change);
    }

    pub fn changes(&self) -> &[f64] {
        &self.changes
    }

    /// ρ / (1 − ρ), with ρ at most 0.9.
    pub fn tail(&self) -> f64 {
        let rate = self.rate.max(self.fastest);
        if self.rate < 0.9 { rate / (1.0 - rate) } else { 9.0 }
    }

    /// The iteration error. One change may be small by chance, so it counts for at least half of what the one before
    /// predicts.
    pub fn error(&self) -> f64 {
        match self.changes[..] {
            [.., before, last] => last.max(0.5 * self.rate.min(1.0) * before) * self.tail(),
            [last] => last * self.tail(),
            [] => f64::INFINITY,
        }
    }

    pub fn has_stalled(&self) -> bool {
        let least = |changes: &[f64]| changes.iter().copied().fold(f64::MAX, f64::min);
        let (earlier, recent) = self.changes.split_at(self.changes.len().saturating_sub(self.patience));
        !earlier.is_empty() && TUNING.gain * least(recent) > least(earlier)
    }

    pub fn has_diverged(&self) -> bool {
        self.changes.last().is_some_and(|&change| change > TUNING.diverged || change.is_nan())
    }

    /// Whether the changes within its patience are all about as large as the last, as in a limit cycle.
    pub fn is_level(&self) -> bool {
        let alike = |recent: &[f64]| {
            let last = recent[self.patience - 1];
            recent.iter().all(|change| (0.6 * last..1.6 * last).contains(change))
        };
        self.changes.rchunks_exact(self.patience).next().is_some_and(alike)
    }
}

#[cfg(test)]
mod tests {
    use super::Monitor;

    fn after(count: i32, rate: f64) -> Monitor {
        let mut monitor = Monitor::new(0.3, 10);
        (0..count).for_each(|n| monitor.push(rate.powi(n)));
        monitor
    }

    #[test]
    fn the_error_is_the_sum_of_the_changes_to_come() {
        for rate in [0.3, 0.5, 0.85f64] {
            let rest: f64 = (6..1000).map(|n| rate.powi(n)).sum();
            assert!((after(6, rate).error() / rest - 1.0).abs() < 1e-12);
        }
    }

    /// 0.89¹⁰ < 1/3 < 0.9¹⁰.
    #[test]
    fn it_has_stalled_if_its_patience_gains_no_factor_of_three() {
        assert_eq!(
            [(11, 0.89), (11, 0.9), (10, 0.9)].map(|(n, rate)| after(n, rate).has_stalled()),
            [false, true, false]
        );
        assert_eq!([0.9, 1.0, 1.1].map(|rate| after(10, rate).is_level()), [false, true, false]);
    }
}
