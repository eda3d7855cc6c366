//! Whole runs: the statements of problems, their checks, and the loops that solve them.
//!
//! The steady loop is in `steady_run`. The unsteady loop is in `unsteady_run`, and each of its regrid intervals in
//! `interval`.

mod advance;
mod balance;
mod check;
mod conformance;
mod interval;
mod session;
mod steady;
mod steady_run;
mod unsteady;
mod unsteady_run;
mod unsteady_start;
mod verify;

pub use conformance::{Conformance, Nonconformity};
pub use steady::Steady;
pub use unsteady::Unsteady;
