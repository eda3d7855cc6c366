//! Adaptive mesh refinement on overlaid, rotated rectangles.
//!
//! State a [`Domain`], an [`Equation`] and a [`Tolerance`]; [`Steady`] returns a [`Solution`] with
//! an estimate of its error, and [`Unsteady`] follows one in time. This crate
//! knows no equation, no file format and no terminal; `amr_solvers` has the equations.
//!
//! Items that these pages hide are for the other `amr` crates, and may change in any release.

mod adapt;
mod checkpoint;
mod comm;
mod composite;
mod driver;
mod equation;
mod error;
mod estimate;
mod field;
mod function;
mod geometry;
mod mesh;
mod numerics;
mod observer;
mod options;
mod profile;
mod regrid;
mod report;
mod snapshot;
mod solve;
#[doc(hidden)]
pub mod tessellation;
mod tile;
mod time;
mod transfer;

pub use adapt::{Limit, Round, Solution, Status};
pub use checkpoint::Checkpoint;
#[doc(hidden)]
pub use comm::{Communicator, Ranks};
pub use driver::{Conformance, Nonconformity, Steady, Unsteady};
pub use equation::{BlockIlu, Equation, Fluxes, Outflow, PatchSolver, Rates, Traits, Variables};
pub use error::{Error, Result, Subject};
pub use estimate::{Convergence, FieldResult, ReportResult, Study};
pub use field::{Field, Location, Meaning};
pub use function::{Evaluate, Function, Ranges, Uses};
pub use geometry::{Block, Body, Boundary, Domain, Frame, Grid, Hit, Polyhedron, Side, Surface};
pub use glam::{DMat3, DVec3};
pub use mesh::{Hierarchy, Patch, PatchId};
#[doc(hidden)]
pub use mesh::{Window, tiling};
#[doc(hidden)]
pub use numerics::van_albada;
pub use observer::{Observer, Progress, Record};
pub use options::{Coupling, Indicator, Norm, Options, Refine, Tolerance};
pub use profile::Phase;
pub use report::{Quantity, Report};
pub use snapshot::Snapshot;
#[doc(hidden)]
pub use tile::{Aperture, Crossing, Fit, Jump, Link};
pub use tile::{Cut, Layout, Role, Tile};
