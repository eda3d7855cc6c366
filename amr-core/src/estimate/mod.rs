//! Every error bar, as pure functions of a solved `GridSequence`.
//!
//! A bar is the discretisation error, from the gap between the sequence's two extrapolations and the rate at which its
//! three solutions converge, plus the iteration error. [`assess`] gives the bars of a steady solution, and
//! [`assess_in_time`] those of an unsteady one.

mod boundary;
mod cells;
mod edges;
mod fields;
mod in_time;
mod interpolation;
mod junctions;
mod pollution;
mod rates;
mod readings;
mod reports;
mod richardson;
mod sequence;
mod sizes;
mod study;
mod sums;
#[cfg(test)]
mod tests;

pub(crate) use boundary::{BoundaryMiss, with_boundary_misses};
pub(crate) use cells::{Cell, Estimate, Local};
pub use fields::FieldResult;
pub(crate) use fields::{Assessment, MARGIN, assess, excess};
pub(crate) use in_time::{Evolved, assess_in_time};
pub(crate) use pollution::{Pollution, spots, with_pollution};
pub use reports::ReportResult;
pub(crate) use reports::{ReportError, all_reports};
pub(crate) use richardson::Trend;
pub(crate) use sequence::Region;
pub use study::{Convergence, Study};
pub(crate) use study::{convergence, studied};
