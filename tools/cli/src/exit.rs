//! How a command ends.

use std::fmt::Display;
use std::path::Path;

use amr_core::{Error, Status};
use amr_io::InputError;
use amr_io::case::Case;

/// The exit codes, which scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Exit {
    Success = 0,
    Failed = 1,
    BadInput = 2,
    Limit = 3,
    Interrupted = 130,
}

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        match status {
            Status::Met | Status::Fixed => Self::Success,
            Status::Limit(_) => Self::Limit,
            _ => Self::Interrupted,
        }
    }
}

/// Why a command gave no result.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct Failure {
    pub exit: Exit,
    pub message: String,
}

impl Failure {
    pub fn bad_input(message: impl Display) -> Self {
        Self { exit: Exit::BadInput, message: message.to_string() }
    }

    pub fn failed(message: impl Display) -> Self {
        Self { exit: Exit::Failed, message: message.to_string() }
    }

    pub fn writing(path: &Path, cause: impl Display) -> Self {
        Self::failed(format!(
            "cannot write to {}: {cause}\nmend that, or choose another place; what was there before is kept",
            path.display()
        ))
    }

    /// An error of the core, pointed at its cause in `case` where it has one.
    pub fn solving(case: &Case, error: Error) -> Self {
        match error {
            Error::Input { subject, message } => case.blame(&subject, &message).into(),
            Error::Interrupted => {
                Self { exit: Exit::Interrupted, message: "interrupted before there was a solution".into() }
            }
            Error::OutOfTime => Self::failed("adapt.max_seconds passed before there was a solution"),
            other => Self::failed(other),
        }
    }

    /// The `status` of its summary.
    pub fn status(&self) -> &'static str {
        if self.exit == Exit::Interrupted { "interrupted" } else { "failed" }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::bad_input(error)
    }
}
