//! From an error estimate to the next mesh, or to the end of the run.
//!
//! `Marking` turns error indicators into metrics, and the [`Planner`] those into a mesh within the limits. A steady
//! run keeps its [`Rounds`], and an unsteady one its [`PassState`]. Both end by one rule, the [`Standing::verdict`].

mod criterion;
mod history;
mod indicator;
mod influence;
mod marking;
mod pass;
mod plan;
mod refine;
mod resolution;
mod rounds;
mod solution;
mod spots;
mod stop;
mod tracking;
mod walls;

pub(crate) use history::History;
pub(crate) use influence::influences;
pub(crate) use pass::{Counters, Forecast, GridState, PassState};
pub(crate) use plan::{MeshPlan, Planner};
pub(crate) use resolution::{PassSummary, Resolution};
pub(crate) use rounds::{RoundStart, Rounds, SolvedRound};
pub use solution::{Limit, Round, Solution, Status};
pub(crate) use stop::{Course, Standing, status_at};
pub(crate) use tracking::{Marks, Tracker};
