//! The record of the rounds so far.

use super::Round;

/// With an error below this many tolerances, the grids have found the features of the solution. Tuned.
pub(super) const NEARLY_RESOLVED: f64 = 30.0;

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

    /// The last round and the one before it.
    pub fn last_two(&self) -> Option<(&Round, &Round)> {
        self.rounds.last_chunk().map(|[before, last]| (last, before))
    }

    /// The rounds that should have lowered the error and did not. While levels are still being added toward a thin
    /// layer, it is not expected to fall.
    pub fn stagnations(&self) -> usize {
        let failed = |pair: &&[Round]| {
            pair[1].excess > 0.85 * pair[0].excess
                && (pair[1].levels <= pair[0].levels || pair[1].excess < NEARLY_RESOLVED)
        };
        self.rounds.windows(2).filter(failed).count()
    }

    /// Whether the excess has fallen by less than the factor `gain` in the last `count` rounds.
    pub fn no_gain_in(&self, count: usize, gain: f64) -> bool {
        let rounds = self.rounds.rchunks_exact(count + 1).next();
        rounds.is_some_and(|rounds| rounds[0].excess < gain * rounds[count].excess)
    }
}
