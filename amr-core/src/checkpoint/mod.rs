//! A run's state, from which it goes on as if it had never stopped.

mod v1;
mod values;

use crate::adapt::{PassState, RoundStart};
use crate::error::{Error, Result, Subject};
use serde::{Deserialize, Serialize};
use v1::{Convert, Saved};

/// All that a run needs, besides its problem, to go on. Store it in any format that serde writes and that keeps
/// every bit of a float.
///
/// If [ranks](crate::Ranks) share the run, all must serialise it, to writers that do not fail; the first one's output is
/// the checkpoint. Any number of ranks can then each read it.
///
/// ```
/// # use amr_core::*;
/// struct Latest(Option<Checkpoint>);
///
/// impl Observer for Latest {
///     fn keep(&mut self, record: Record<'_>) -> std::io::Result<()> {
///         if let Record::Checkpoint { checkpoint, last: true } = record {
///             self.0 = Some(checkpoint.clone());
///         }
///         Ok(())
///     }
/// }
/// ```
#[derive(Clone, Serialize, Deserialize)]
pub struct Checkpoint(Saved);

impl Checkpoint {
    pub(crate) fn steady<'a>(starts: impl Iterator<Item = &'a RoundStart>) -> Self {
        Self(Saved::Steady(starts.map(|start| start.clone().convert()).collect()))
    }

    pub(crate) fn unsteady(state: &PassState) -> Self {
        Self(Saved::Unsteady(Box::new(state.clone().convert())))
    }

    /// How the rounds of a steady run began: the best, if that is not the last, and the last.
    pub(crate) fn starts(&self) -> Result<Vec<RoundStart>> {
        match &self.0 {
            Saved::Steady(starts) => Ok(starts.clone().convert()),
            Saved::Unsteady(_) => Err(Error::input(Subject::Data, "the checkpoint is of an unsteady run")),
        }
    }

    pub(crate) fn state(&self) -> Result<PassState> {
        match &self.0 {
            Saved::Steady(_) => Err(Error::input(Subject::Data, "the checkpoint is of a steady run")),
            Saved::Unsteady(state) => Ok((**state).clone().convert()),
        }
    }

    /// For an unsteady run, the times of the outputs so far, and the time that it has reached.
    #[doc(hidden)]
    pub fn times(&self) -> Option<(&[f64], f64)> {
        match &self.0 {
            Saved::Steady(_) => None,
            Saved::Unsteady(state) => Some((&state.outputs, state.time)),
        }
    }
}
