//! From metrics to a mesh, within the limits of the options.

use super::Limit;
use crate::equation::{Initial, Problem};
use crate::error::{Error, Result, Subject};
use crate::geometry::{DVec3, Grid, Hit, Surface};
use crate::mesh::{BLOCKING, Hierarchy};
use crate::options::Options;
use crate::profile::Profile;
use crate::regrid::{Base, Metric, Regridder, boundary_seeds, seeds};
use crate::report::{Goal, Quantity};
use std::time::Instant;

/// A mesh to be solved, and what it was built from.
#[derive(Clone)]
pub(crate) struct MeshPlan {
    pub base: Base,
    pub metrics: Vec<Metric>,
    /// The coarse mesh.
    pub mesh: Hierarchy,
    /// The cells of the fine grid.
    pub cells: usize,
    /// Whether `max_levels` left a metric unmet.
    pub capped: bool,
}

pub(crate) struct Planner<'a> {
    pub(super) goal: Goal<'a>,
    /// See [`Regridder`].
    aligned_at: Vec<DVec3>,
    uniform_on: Vec<Vec<(Hit, f64)>>,
    /// Whether patches may still be rotated.
    pub may_rotate: bool,
}

impl<'a> Planner<'a> {
    /// `points` are spread over the boundary.
    pub fn new(goal: Goal<'a>, points: &[Hit]) -> Self {
        let Problem { domain, equation, .. } = goal.problem;
        let summed = || {
            goal.reports.iter().filter_map(|report| match &report.quantity {
                Quantity::Flux(on, _) | Quantity::Force(on, _) => Some(on),
                _ => None,
            })
        };
        // Along a staircase a flux or force is of first order, and three grids can round it alike.
        let aligned = |hit: &&Hit| {
            domain.is_axisymmetric() || !equation.allows_oblique(hit) || summed().any(|on| on.contains(hit))
        };
        let aligned_at = points.iter().filter(aligned).map(|hit| hit.position).collect();
        let curved =
            (0..domain.bodies().len()).filter(|&n| domain.bodies()[n].is_curved()).map(Surface::Body);
        let on_body =
            |body| domain.body_points().into_iter().filter(|point| point.0.surface == body).collect();
        let uniform_on = curved.filter(|&body| summed().any(|on| on.touches(body))).map(on_body).collect();
        Self { goal, aligned_at, uniform_on, may_rotate: goal.options.rotate }
    }

    /// The mesh that meets the metrics, with the rotated patches `kept` where it can use them.
    pub(super) fn plan(&self, base: Base, metrics: Vec<Metric>, kept: &[(usize, Grid)]) -> MeshPlan {
        let Self { goal, aligned_at, uniform_on, may_rotate } = self;
        let options = &Options { rotate: *may_rotate, ..goal.options.clone() };
        let regridder = Regridder { domain: &goal.problem.domain, options, aligned_at, uniform_on, kept };
        let (mesh, capped) =
            regridder.build(base.coarsened(BLOCKING), &metrics, options.max_levels - base.above.len());
        let (_, cells) = base.totals(&base.sequence(&mesh)[2]);
        MeshPlan { base, metrics, mesh, cells, capped }
    }

    /// The mesh with the user's own patches alone, which must fit.
    pub fn unrefined(&self, base: Base) -> Result<MeshPlan> {
        let (options, plan) = (self.goal.options, self.plan(base, Vec::new(), &[]));
        if plan.cells > options.max_cells && !options.refine.is_empty() {
            let message = "the forced patches have more cells than `max_cells` allows";
            return Err(Error::input(Subject::Refine(0), message));
        }
        Ok(plan)
    }

    /// The first mesh of a steady run, which resolves the data and the `guesses`, and the limit that kept it from that.
    pub fn first(&self, guesses: &Initial, profile: &mut Profile) -> Result<(MeshPlan, Option<Limit>)> {
        let Goal { problem: Problem { domain, traits, fields, .. }, options, .. } = self.goal;
        let (mut base, mut metrics) = (Base::new(domain, traits, options), Vec::new());
        if options.enabled {
            let start = Instant::now();
            let data: Vec<_> =
                traits.sources.iter().chain(guesses.iter().map(|guess| &guess.1)).cloned().collect();
            metrics = seeds(domain, &base.coarsened(BLOCKING), &data, fields.len());
            metrics.extend(boundary_seeds(domain, &traits.boundary_data));
            profile.record("scanning the data", start, 0);
            let tiny = |grid: &Grid| grid.cells[..grid.dim].iter().any(|&n| n < BLOCKING * traits.coarsest);
            if base.root.iter().any(tiny) || !metrics.is_empty() || !options.refine.is_empty() {
                base = base.regular(traits.coarsest, options).unwrap_or(base);
            }
        }
        let plan = profile.timed("regridding", 0, || self.plan(base, metrics, &[]));
        if plan.cells <= options.max_cells && (plan.base.is_regular() || plan.metrics.is_empty()) {
            let limit = plan.capped.then_some(Limit::Levels);
            return Ok((plan, limit));
        }
        Ok((self.unrefined(plan.base)?, (!plan.metrics.is_empty()).then_some(Limit::Cells)))
    }

    /// For a mesh whose cycles do not converge, a safer one: over a base twice as fine, if that is small enough to be
    /// worth trying, or without the rotated patches, and then with the first `coarsest` grid again. A nonlinear problem
    /// gives those patches up first.
    pub fn fall_back(&mut self, plan: &MeshPlan, coarsest: &mut usize) -> Result<MeshPlan, Limit> {
        let Goal { problem, options, .. } = self.goal;
        let rotated = self.may_rotate
            && plan.mesh.iter().any(|(id, patch)| patch.level > 0 && plan.mesh.is_rotated(id));
        let most = match (rotated, problem.domain.dim()) {
            (true, _) if !problem.traits.linear => 0,
            (true, 2) => 70_000,
            (_, 1) => 8_000,
            _ => 400_000,
        };
        let small = |base: &Base| base.root.iter().map(Grid::count).sum::<usize>() <= most;
        let finer = plan.base.refined(|_| 2, options).filter(|base| options.enabled && small(base));
        let fits = |plan: &MeshPlan| plan.cells <= options.max_cells;
        match finer.map(|base| self.plan(base, plan.metrics.clone(), &[])).filter(fits) {
            Some(finer) => Ok(finer),
            None if rotated => {
                (self.may_rotate, *coarsest) = (false, problem.traits.coarsest);
                Some(self.plan(plan.base.clone(), plan.metrics.clone(), &[])).filter(fits).ok_or(Limit::Cells)
            }
            None => Err(Limit::Convergence),
        }
    }
}

/// The limit that keeps a base grid from being refined as a whole.
pub(super) fn limit_on(base: &Base, options: &Options) -> Limit {
    if base.above.len() + 1 >= options.max_levels { Limit::Levels } else { Limit::Cells }
}
