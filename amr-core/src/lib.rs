//! Adaptive mesh refinement on overlaid, rotated rectangles.
//!
//! State a [`Domain`], an [`Equation`] and a [`Tolerance`]; [`Steady`] returns a [`Solution`] with
//! an estimate of its error, and [`Unsteady`] follows one in time. This crate
//! knows no equation, no file format and no terminal; `amr_solvers` has the equations.
//!
//! Items that these pages hide are for the other `amr` crates, and may change in any release.

mod checkpoint;
mod equation;
mod error;
mod estimate;
mod field;
mod function;
mod geometry;
mod hierarchy;
mod multigrid;
mod observer;
mod options;
mod ranks;
mod regrid;
mod report;
mod smoother;
mod snapshot;
mod solution;
mod steady;
#[doc(hidden)]
pub mod tessellation;
mod tile;
#[doc(hidden)]
pub mod tiling;
mod transfer;
mod unsteady;
mod variables;

pub use checkpoint::Checkpoint;
pub use equation::{Equation, Fluxes, Outflow, PatchSolver, Rates, Traits};
pub use error::{Error, Result, Subject};
pub use field::{Field, Location, Meaning};
pub use function::{Evaluate, Function, Uses};
pub use geometry::{Block, Body, Boundary, Domain, Frame, Grid, Hit, Side, Surface};
pub use glam::{DMat3, DVec3};
pub use hierarchy::{Hierarchy, Patch, PatchId};
pub use observer::{Observer, Progress, Record};
pub use options::{Coupling, Indicator, Norm, Options, Refine, Tolerance};
#[doc(hidden)]
pub use ranks::{Communicator, Ranks, Window};
pub use report::{Quantity, Report};
pub use smoother::BlockIlu;
pub use snapshot::Snapshot;
pub use solution::{Convergence, FieldResult, Limit, Phase, ReportResult, Round, Solution, Status, Study};
pub use steady::{Conformance, Nonconformity, Steady};
pub use tile::{Cut, Layout, Role, Tile};
pub use unsteady::Unsteady;
pub use variables::Variables;
