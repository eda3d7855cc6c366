//! Driving the composite operator's residual to zero.
//!
//! The [`Solver`] takes a mesh through its [`GridSequence`]. On each grid, [`Multigrid`] cycles under [`Anderson`]
//! acceleration, with `Newton`'s method on the coarsest level, until the [`Monitor`] shows a small iteration error.
//! A solution with shocks is marched in pseudo-time instead.

mod adjoint;
mod algebraic;
mod anderson;
mod confirm;
mod converge;
mod direct;
mod global;
mod mirror;
mod monitor;
mod multigrid;
mod newton;
mod pollution;
mod pseudo_time;
mod sequence;
mod solved;
mod solver;

pub(crate) use adjoint::{Adjoints, adjoint_hierarchy, adjoints, responses};
pub(crate) use anderson::Anderson;
pub(crate) use monitor::Monitor;
pub(crate) use multigrid::Multigrid;
pub(crate) use newton::NoZero;
pub(crate) use pollution::{Corner, Spot};
pub(crate) use sequence::{Extrapolation, GridSequence, spacing_ratios};
pub(crate) use solved::Solved;
pub(crate) use solver::{Aim, Coarser, Failure, Solver, Task, Watch, stoppable};
