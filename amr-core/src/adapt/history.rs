//! The record of the rounds so far.

use super::Round;

/// With an error below this many tolerances, the grids have found the features of the solution. Tuned.
pub(super) const NEARLY_RESOLVED: f64 = 30.0;

/// A round gains if it lowers the error by more than this factor. One halving gives it at the tip of a slit, and at a shock.
pub(super) const GAIN: f64 = std::f64::consts::SQRT_2;

#[derive(Default, Clone)]
pub(crate) struct History {
    pub rounds: Vec<Round>,
    /// For each round, the spacing at the largest error as a fraction of the domain, if that error is at a point.
    pub spots: Vec<Option<f64>>,
}

impl History {
    pub fn push(&mut self, round: Round, spot: Option<f64>) {
        self.spots.push(spot);
        self.rounds.push(round);
    }

    /// The place of the last round that has gained on the one before it that did.
    pub(super) fn last_gain(&self) -> usize {
        let gains = |n: usize, on: usize| GAIN * self.rounds[n].excess < self.rounds[on].excess;
        (0..self.rounds.len()).fold(0, |last, n| if gains(n, last) { n } else { last })
    }

    /// The rounds since then.
    pub fn without_gain(&self) -> usize {
        self.rounds.len().saturating_sub(self.last_gain() + 1)
    }

    /// The round before the last.
    pub(super) fn previous(&self) -> Option<&Round> {
        self.rounds.iter().nth_back(1)
    }

    /// Whether a round should have lowered the error and did not. While levels are still being added toward a thin
    /// layer, it is not expected to fall.
    pub(super) fn has_failed(&self) -> bool {
        self.rounds.windows(2).any(|pair| {
            pair[1].excess >= pair[0].excess
                && (pair[1].levels <= pair[0].levels || pair[1].excess < NEARLY_RESOLVED)
        })
    }
}
