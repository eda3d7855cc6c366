//! Checkpoint format 1, as plain data. **The stored names, their order and their types never change.**
//!
//! Each record lists its stored fields, each with the live field that it is converted to and from. When a live type no
//! longer fits, write that conversion by hand: it may take only the grids and values, but a run must go on from it.

use crate::adapt::{
    Counters, Forecast, GridState, History, Limit, MeshPlan, PassState, Resolution, Round, RoundStart,
};
use crate::geometry::{DMat3, DVec3, Grid};
use crate::mesh::Hierarchy;
use crate::regrid::{Base, Metric};
use crate::snapshot::Values;
use crate::time::ErrorBudget;
use serde::{Deserialize, Serialize};

/// What a steady round stores for the cells across its coarsest grid, which no run reads.
const COARSEST: usize = 16;

/// Between a stored type and a live one, in both directions.
pub(super) trait Convert<T> {
    fn convert(self) -> T;
}

macro_rules! conversions {
    ($($from:ty => $to:ty, |$value:pat_param| $converted:expr;)*) => {$(
        impl Convert<$to> for $from {
            fn convert(self) -> $to {
                let $value = self;
                $converted
            }
        }
    )*};
}

macro_rules! records {
    ($($stored:ident = $live:ident { $($name:ident: $type:ty = $field:ident),* $(,)? })*) => {$(
        #[derive(Clone, Serialize, Deserialize)]
        pub(super) struct $stored {
            $(pub $name: $type),*
        }

        conversions! {
            $stored => $live, |stored| $live { $($field: stored.$name.convert()),* };
            $live => $stored, |live| $stored { $($name: live.$field.convert()),* };
        }
    )*};
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Saved {
    /// How the best round began, if that is not the last, and how the last one did.
    Steady(Vec<StartV1>),
    Unsteady(Box<StateV1>),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StartV1 {
    base: BaseV1,
    demands: Vec<MetricV1>,
    skeleton: Vec<Vec<Grid>>,
    cells: usize,
    capped: bool,
    warm: Option<Values>,
    expected: f64,
    unseen: Option<Limit>,
    history: HistoryV1,
    coarsest: usize,
    may_turn: bool,
    goal: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct HistoryV1 {
    rounds: Vec<RoundV1>,
    spots: Vec<Option<f64>>,
    /// The reports of the last round, which no run reads.
    witnesses: Vec<Option<PreviousV1>>,
}

#[derive(Clone, Serialize, Deserialize)]
struct PreviousV1 {
    value: f64,
    error: f64,
    cells: usize,
}

records! {
    StateV1 = PassState {
        time: f64 = time, outputs: Vec<f64> = outputs, base: BaseV1 = base, rungs: [GridV1; 3] = grids,
        next: ForecastV1 = next, resolution: ResolutionV1 = resolution, tally: CountersV1 = counters,
        history: HistoryV1 = history, floors: Vec<f64> = floors, breakdown: Option<f64> = breakdown,
        goal: Vec<f64> = goal,
    }
    BaseV1 = Base { above: Vec<Vec<Grid>> = above, root: Vec<Grid> = root, chosen: bool = chosen }
    GridV1 = GridState { values: Values = values, ledger: BudgetV1 = budget }
    BudgetV1 = ErrorBudget { means: Vec<f64> = means, restored: Vec<f64> = restored, unconverged: f64 = iteration }
    ForecastV1 = Forecast {
        skeleton: Vec<Vec<Grid>> = mesh, demands: Vec<MetricV1> = metrics, scales: Vec<f64> = scales,
        span: f64 = span, paces: Vec<f64> = time_steps, coarsest: usize = coarsest,
    }
    MetricV1 = Metric {
        center: DVec3 = center, half: DMat3 = half, metric: DMat3 = tensor, volume: f64 = volume,
        horizon: f64 = horizon, buffered: bool = buffered,
    }
    ResolutionV1 = Resolution {
        roughness: f64 = indicator, tempo: f64 = time_indicator, finest: f64 = finest, longest: f64 = longest,
        unevenness: f64 = asymptotic_defect,
    }
    CountersV1 = Counters {
        held: bool = at_finest, limit: Option<Limit> = limit, unseen: Option<Limit> = unresolved,
        roughness: f64 = indicator, levels: usize = levels, cells: usize = cells, steps: usize = steps,
        cycles: usize = cycles, work: f64 = work, stuck: usize = stuck,
    }
    RoundV1 = Round {
        levels: usize = levels, cells: usize = cells, cycles: usize = cycles, steps: usize = steps,
        seconds: f64 = seconds, excess: f64 = excess,
    }
}

conversions! {
    StartV1 => RoundStart, |s| RoundStart {
        plan: MeshPlan {
            base: s.base.convert(), metrics: s.demands.convert(), mesh: s.skeleton.convert(), cells: s.cells,
            capped: s.capped,
        },
        guess: s.warm, expected: s.expected, unresolved: s.unseen, history: s.history.convert(),
        may_rotate: s.may_turn, goal: s.goal,
    };
    RoundStart => StartV1, |s| StartV1 {
        base: s.plan.base.convert(), demands: s.plan.metrics.convert(), skeleton: s.plan.mesh.convert(),
        cells: s.plan.cells, capped: s.plan.capped, warm: s.guess, expected: s.expected, unseen: s.unresolved,
        history: s.history.convert(), coarsest: COARSEST, may_turn: s.may_rotate, goal: s.goal,
    };
    HistoryV1 => History, |h| History { rounds: h.rounds.convert(), spots: h.spots };
    History => HistoryV1, |h| HistoryV1 { rounds: h.rounds.convert(), spots: h.spots, witnesses: Vec::new() };
    Vec<Vec<Grid>> => Hierarchy, |levels| Hierarchy::new(levels);
    Hierarchy => Vec<Vec<Grid>>, |hierarchy| hierarchy.grids();
    // These are stored as they are. `Grid` and the variants of `Limit` are public, so they cannot change.
    f64 => f64, |same| same; usize => usize, |same| same; bool => bool, |same| same;
    DVec3 => DVec3, |same| same; DMat3 => DMat3, |same| same;
    Grid => Grid, |same| same; Limit => Limit, |same| same; Values => Values, |same| same;
    [GridV1; 3] => [GridState; 3], |grids| grids.map(Convert::convert);
    [GridState; 3] => [GridV1; 3], |grids| grids.map(Convert::convert);
}

impl<A: Convert<B>, B> Convert<Vec<B>> for Vec<A> {
    fn convert(self) -> Vec<B> {
        self.into_iter().map(A::convert).collect()
    }
}

impl<A: Convert<B>, B> Convert<Option<B>> for Option<A> {
    fn convert(self) -> Option<B> {
        self.map(A::convert)
    }
}
