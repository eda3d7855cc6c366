//! How progress leaves a run, and how a request to stop enters it.

use crate::adapt::{Round, Solution};
use crate::checkpoint::Checkpoint;

/// Where a run is.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A steady run begins some work.
    #[non_exhaustive]
    Work {
        /// What it is doing, such as "setting up".
        work: &'static str,
        /// The cells of the hierarchy that it does that on.
        cells: usize,
    },
    /// A multigrid cycle has ended.
    Cycle {
        /// The levels of the hierarchy being solved.
        levels: usize,
        /// Its cells.
        cells: usize,
        /// How much the cycle changed the fields, as a fraction of their scale.
        change: f64,
    },
    /// A hierarchy has been solved and its error estimated.
    Round(&'a Round),
    /// All levels have been stepped to a time.
    Step {
        /// That time.
        time: f64,
        /// The end time.
        end: f64,
        /// The levels of the hierarchy.
        levels: usize,
        /// Its cells.
        cells: usize,
    },
    /// An unsteady run has made more error than it may, and starts again from t = 0. What it gave the observer to
    /// keep will be given anew.
    Restart {
        /// The time that it had reached.
        time: f64,
    },
}

/// What a run offers to have kept.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Record<'a> {
    /// Every report's value on the finest of the three grids, without extrapolation, every step or few.
    Reports {
        /// The time.
        time: f64,
        /// In the order in which the reports were added.
        values: &'a [f64],
    },
    /// An unsteady solution at an output time, with the error that it has by then.
    Output {
        /// 0 at t = 0.
        index: usize,
        /// The solution.
        solution: &'a Solution,
    },
    /// A state from which to resume. It costs nothing unless it is kept.
    Checkpoint {
        /// The state.
        checkpoint: &'a Checkpoint,
        /// Whether no other will follow, and there is still use for it: the run was stopped, or may be extended.
        last: bool,
    },
}

/// Watches a run.
///
/// ```
/// # use amr_core::*;
/// # fn example(problem: Steady) -> Result<()> {
/// struct Log;
///
/// impl Observer for Log {
///     fn progress(&mut self, progress: Progress<'_>) {
///         if let Progress::Round(round) = progress {
///             println!("{} cells: {:.1} times the tolerance", round.cells, round.excess);
///         }
///     }
/// }
///
/// let solution = problem.solve_observed(&mut Log)?;
/// # Ok(())
/// # }
/// ```
pub trait Observer {
    /// Called after each cycle, step and round.
    fn progress(&mut self, _progress: Progress<'_>) {}

    /// Asked after each cycle or step, and during other long work. Once it is true, the run ends with the last solution that it finished.
    fn should_stop(&self) -> bool {
        false
    }

    /// Whether [`Record::Output`] is wanted, as each costs an error estimate.
    fn wants_outputs(&self) -> bool {
        false
    }

    /// Keeps as much of a record as the observer wants. An error ends the run.
    fn keep(&mut self, _record: Record<'_>) -> std::io::Result<()> {
        Ok(())
    }
}

impl Observer for () {}
