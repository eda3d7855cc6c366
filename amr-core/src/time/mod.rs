//! Stepping a composite operator in time.
//!
//! [`StepControl`] chooses the length of a regrid interval and its steps, and `Steps` takes them, explicitly or
//! implicitly. [`Scan`] finds the features of the data that they must not pass over.

mod budget;
mod control;
mod explicit;
mod implicit;
mod pulses;
mod scan;
mod steps;
mod substeps;
mod switches;

pub(crate) use budget::ErrorBudget;
pub(crate) use control::{IMPLICIT_COST, Schedule, StepControl};
pub(crate) use scan::{Scan, few};
pub(crate) use steps::{Halt, Stepped};
