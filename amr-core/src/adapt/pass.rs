//! All that an unsteady run keeps from one regrid interval to the next. Each is set up from this alone, so a run that
//! is resumed from a copy of it goes on bit for bit.

use super::{History, Limit, Resolution};
use crate::mesh::Hierarchy;
use crate::regrid::{Base, Metric};
use crate::snapshot::Values;
use crate::time::ErrorBudget;

#[derive(Clone, Default)]
pub(crate) struct PassState {
    pub time: f64,
    /// The times of this pass's outputs so far.
    pub outputs: Vec<f64>,
    pub base: Base,
    /// Coarse, medium and fine.
    pub grids: [GridState; 3],
    pub next: Forecast,
    pub resolution: Resolution,
    pub counters: Counters,
    /// The passes that have ended.
    pub history: History,
    /// Under a relative tolerance, each field's least scale, from how the last pass ended; or nothing.
    pub floors: Vec<f64>,
    /// The time at which the last pass broke down, if it did.
    pub breakdown: Option<f64>,
    /// The [signature](Goal::signature) of the goal that the run was planned for.
    pub goal: Vec<f64>,
}

#[derive(Clone, Default)]
pub(crate) struct GridState {
    pub values: Values,
    pub budget: ErrorBudget,
}

/// The plan for the next regrid interval.
#[derive(Clone, Default)]
pub(crate) struct Forecast {
    /// The coarse mesh.
    pub mesh: Hierarchy,
    /// What the solution asked of it.
    pub metrics: Vec<Metric>,
    /// What each field's indicators are measured against.
    pub scales: Vec<f64>,
    /// How long a mesh is expected to hold the features that move.
    pub span: f64,
    /// For each level, the longest step of the coarse grid that is accurate enough.
    pub time_steps: Vec<f64>,
    /// Cells across the coarsest multigrid level.
    pub coarsest: usize,
}

/// How the pass has gone so far.
#[derive(Clone, Default)]
pub(crate) struct Counters {
    /// Whether a metric was held to the finest spacing.
    pub at_finest: bool,
    /// A user's limit that left metrics unmet.
    pub limit: Option<Limit>,
    /// See [`Standing::unresolved`].
    pub unresolved: Option<Limit>,
    /// The largest indicator that any mesh was left with.
    pub indicator: f64,
    /// The most levels and cells of any hierarchy.
    pub levels: usize,
    pub cells: usize,
    /// The steps of the finest level, the cycles, and the cells advanced, on the fine grid.
    pub steps: usize,
    pub cycles: usize,
    pub work: f64,
    /// Regrid intervals in a row that have been as short as they can be.
    pub stuck: usize,
}
