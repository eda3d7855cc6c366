//! Regridding in time: what the solution asks of the next mesh, and that mesh.

use super::indicator::{IndicatorInput, indicator_weights};
use super::marking::Marking;
use super::plan::limit_on;
use super::{Counters, Forecast, Limit, PassState, Planner};
use crate::equation::BoundaryValues;
use crate::estimate::{Estimate, Local, with_boundary_misses};
use crate::geometry::Hit;
use crate::mesh::{BLOCKING, Hierarchy};
use crate::numerics::{to_end, tuning};
use crate::options::Tolerance;
use crate::regrid::{Base, Metric, spread_over_base};
use crate::report::ValidRegion;
use crate::solve::Solved;
use crate::time::{Scan, few};

tuning! {
    /// The cells of the coarse mesh by which a feature may move before it leaves its patch's own buffer. Setting a
    /// hierarchy up costs as much as some dozens of steps on it.
    tuned room: f64 = 1.5;
    /// The points of the boundary at which each regrid looks for layers that the grid misses.
    tuned points: usize = 128;
}

/// The scale of a field that is zero everywhere.
const NOTHING: f64 = 1e-30;

/// What a solution asks of the next mesh.
pub(crate) struct Marks {
    pub metrics: Vec<Metric>,
    /// Whether any was held to the finest spacing.
    pub at_finest: bool,
    /// The largest indicator of any cell.
    pub indicator: f64,
    /// The fields' new scales.
    pub scales: Vec<f64>,
}

/// Keeps patches on the features of an unsteady solution and of its data.
pub(crate) struct Tracker<'a> {
    pub planner: Planner<'a>,
    pub scan: Scan,
    points: Vec<Hit>,
    /// The boundary values at the last marking.
    given: BoundaryValues,
}

impl<'a> Tracker<'a> {
    /// `points` are spread over the boundary.
    pub fn new(planner: Planner<'a>, scan: Scan, points: &[Hit]) -> Self {
        let given = BoundaryValues::new(planner.goal.problem, points);
        Self { planner, scan, points: few(points, TUNING.points).copied().collect(), given }
    }

    /// What each field's indicators are measured against, given its range now and its scale `before`.
    pub fn scales(&self, state: &PassState, ranges: &[(f64, f64)], before: &[f64]) -> Vec<f64> {
        let ranges: Vec<_> =
            ranges.iter().map(|&range| if range == (0.0, 0.0) { (0.0, NOTHING) } else { range }).collect();
        let of = |values: &[f64], f: usize| values.get(f).copied().unwrap_or(0.0);
        let scale = |(f, now): (usize, f64)| match self.planner.goal.tolerance {
            Some(Tolerance::Absolute(bound)) => now.max(of(before, f)).max(bound),
            // A field that passes through zero keeps its scale, and one that has yet to grow has none that matters.
            _ => now.max(0.5 * of(before, f)).max(of(&state.floors, f)),
        };
        self.given.scales(&ranges).into_iter().enumerate().map(scale).collect()
    }

    /// Marks the `medium` grid's solution at `time`, on the mesh of the `forecast` that led to it.
    pub fn mark(&mut self, state: &PassState, medium: &Solved, forecast: &Forecast, time: f64) -> Marks {
        let (goal, resolution) = (self.planner.goal, state.resolution);
        let (problem, mesh) = (goal.problem.at(time), &forecast.mesh);
        self.given = BoundaryValues::new(&problem, &self.points);
        let scales = self.scales(state, &medium.valid.ranges(&medium.snapshot), &forecast.scales);
        let weights = indicator_weights(&problem.fields, &scales, |field| field.bounded);
        let mesh = mesh.partitioned();
        let mut estimate = Estimate::blank(&mesh, &ValidRegion::held(&problem.domain, &mesh));
        estimate.errors = vec![vec![Local::default(); estimate.cells.len()]; weights.len()];
        let estimate =
            to_end(|stop| with_boundary_misses(estimate, &problem, &self.given, medium.functionals(), stop));
        let input = IndicatorInput { solution: &medium.snapshot, truncation: None, weights: &weights };
        let marking = Marking::new(&estimate, &input, goal.options);
        let (mut metrics, mut at_finest) = (Vec::new(), false);
        if goal.options.enabled {
            metrics = marking.metrics(
                &vec![resolution.indicator.into(); estimate.cells.len()],
                false,
                false,
                self.planner.goal.options.rotate,
            );
            let dim = problem.domain.dim();
            metrics.iter_mut().for_each(|metric| at_finest |= metric.hold_to(resolution.finest, dim));
            spread_over_base(&mut metrics, &state.base, resolution.asymptotic_defect);
            if let [root] = &state.base.coarsened(BLOCKING)[..] {
                metrics.retain(|metric| !metric.is_met_by(root));
            }
            // Nothing is refined in later rounds here, so rotation must pay at once.
            metrics.iter_mut().for_each(|metric| metric.horizon = 1.0);
        }
        Marks { metrics, at_finest, indicator: marking.largest, scales }
    }

    /// The coarse mesh that meets the solution's metrics and the data's at `time`, as far as the limits allow.
    pub fn regrid(&self, base: &Base, metrics: &[Metric], time: f64, counters: &mut Counters) -> Hierarchy {
        let (options, dim) = (self.planner.goal.options, self.planner.goal.problem.domain.dim());
        let mut all = metrics.to_vec();
        all.iter_mut().for_each(|metric| metric.widen(TUNING.room, dim));
        all.extend(self.scan.metrics(time));
        counters.unresolved = counters.unresolved.or(self.scan.too_many.then_some(Limit::Cells));
        if !base.is_regular() && !all.is_empty() {
            all.clear();
            counters.limit = Some(limit_on(base, options));
        }
        loop {
            let plan = self.planner.plan(base.clone(), all, &[]);
            if plan.cells <= options.max_cells || plan.metrics.is_empty() {
                counters.limit = counters.limit.or(plan.capped.then_some(Limit::Levels));
                let met = |metric: &Metric| plan.mesh.iter().any(|(_, patch)| metric.is_met_by(&patch.grid));
                counters.unresolved =
                    counters.unresolved.or(counters.limit.filter(|_| !self.scan.metrics(time).all(met)));
                return plan.mesh;
            }
            counters.limit = Some(Limit::Cells);
            // The finest cells go first.
            let need = |metric: &Metric| (0..3).map(|d| metric.tensor.col(d)[d]).fold(0.0, f64::max);
            let finest = 1.9 * plan.metrics.iter().map(need).fold(0.0, f64::max).powf(-0.5);
            all = plan.metrics;
            all.iter_mut().for_each(|metric| _ = metric.hold_to(finest, dim));
            let forced = options.refine.iter().map(|refine| refine.levels).max().unwrap_or(0);
            if plan.mesh.levels().len() <= 1 + forced && finest > base.root[0].size().length() {
                all.clear();
            }
        }
    }
}
