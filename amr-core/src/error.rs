//! What can go wrong.

/// The part of a problem that an error is about.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Subject {
    /// The domain as a whole.
    Domain,
    /// The block with this index.
    Block(usize),
    /// The body with this index.
    Body(usize),
    /// The equation's coefficient of this name.
    Coefficient(#[serde(deserialize_with = "lasting")] Name),
    /// The boundary condition with this index, in the order they were given.
    Boundary(usize),
    /// The initial value of this field.
    Initial(String),
    /// The report with this index.
    Report(usize),
    /// The forced refinement with this index.
    Refine(usize),
    /// The member of [`Options`](crate::Options) with this name.
    Option(#[serde(deserialize_with = "lasting")] Name),
    /// The `end` or the `outputs` of an unsteady problem.
    Time(#[serde(deserialize_with = "lasting")] Name),
    /// Stored data.
    Data,
}

type Name = &'static str;

/// A name from another rank's error. There is one at most in a run.
fn lasting<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Name, D::Error> {
    <String as serde::Deserialize>::deserialize(deserializer).map(|name| &*name.leak())
}

/// Why a run gave no solution.
///
/// ```
/// # use amr_core::*;
/// # fn example(problem: Steady) {
/// if let Err(Error::Input { subject: Subject::Boundary(n), message }) = problem.check() {
///     println!("boundary condition {n}: {message}");
/// }
/// # }
/// ```
#[derive(Clone, Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// The problem is not well stated.
    #[error("{message}")]
    Input {
        /// Where the fault is.
        subject: Subject,
        /// What it is.
        message: String,
    },
    /// The iteration did not converge; the text says what to try.
    #[error("{0}")]
    Diverged(String),
    /// The observer could not keep what it was given.
    #[error("{0}")]
    Unkept(String),
    /// The observer asked to stop before there was any solution.
    #[error("interrupted")]
    Interrupted,
    /// [`max_seconds`](crate::Options::max_seconds) passed before there was any solution.
    #[error("the limit on time came")]
    OutOfTime,
}

impl Error {
    /// An [`Error::Input`].
    pub fn input(subject: Subject, message: impl Into<String>) -> Self {
        Self::Input { subject, message: message.into() }
    }
}

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
