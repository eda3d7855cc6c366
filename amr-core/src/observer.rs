//! How progress leaves a run, and how a request to stop enters it.

use crate::Round;

/// Where a run is.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A multigrid cycle has ended.
    Cycle {
        /// The levels of the hierarchy being solved.
        levels: usize,
        /// Its cells.
        cells: usize,
        /// How much the cycle changed the fields, as a share of their scale.
        change: f64,
    },
    /// A hierarchy has been solved and its error estimated.
    Round(&'a Round),
}

/// Watches a run.
pub trait Observer {
    /// Called after each cycle and each round.
    fn progress(&mut self, _progress: Progress<'_>) {}

    /// Asked after each cycle. Once it is true, the run ends with the last solution that it finished.
    fn should_stop(&self) -> bool {
        false
    }
}

impl Observer for () {}
