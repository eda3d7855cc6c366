//! From metrics to a mesh, within the limits of the options.

use super::Limit;
use crate::equation::{Initial, Problem};
use crate::error::{Error, Result, Subject};
use crate::geometry::{DVec3, Grid, Hit, Surface};
use crate::mesh::{BLOCKING, Hierarchy};
use crate::numerics::tuning;
use crate::options::Options;
use crate::profile::Profile;
use crate::regrid::{
    Base, Gaps, Hidden, Metric, Regridder, boundary_jumps, boundary_seeds, forecast, gains_later,
    least_cells, material_seeds, seeds,
};
use crate::report::{Goal, Quantity};
use std::time::Instant;

tuning! {
    /// A mesh with rotated patches is taken if it should need less than this fraction of the time.
    tuned worth: f64 = 0.8;
}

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
    /// What every mesh of a steady run meets.
    pub(super) lasting: Vec<Metric>,
    hidden: Hidden,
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
        let mut aligned_at: Vec<_> = points.iter().filter(aligned).map(|hit| hit.position).collect();
        // A solution with shocks is of first order anyway.
        if !goal.problem.has_jumps() {
            aligned_at.extend(boundary_jumps(domain, &goal.problem.traits.boundary_data));
        }
        let curved =
            (0..domain.bodies().len()).filter(|&n| domain.bodies()[n].is_curved()).map(Surface::Body);
        let on_body =
            |body| domain.body_points().into_iter().filter(|point| point.0.surface == body).collect();
        let (gaps, materials) = if goal.options.enabled {
            (Gaps::new(domain), material_seeds(domain))
        } else {
            Default::default()
        };
        let bodies = curved.filter(|&body| summed().any(|on| on.touches(body))).map(on_body);
        let (uniform_on, lasting) =
            (bodies.chain([gaps.crevices]).collect(), [gaps.metrics, materials].concat());
        Self {
            goal,
            aligned_at,
            uniform_on,
            lasting,
            hidden: Hidden::default(),
            may_rotate: goal.options.rotate,
        }
    }

    /// The same for a steady run, whose meshes all resolve what is hidden in the data.
    pub fn steady(goal: Goal<'a>, points: &[Hit]) -> Self {
        let (mut planner, traits) = (Self::new(goal, points), &goal.problem.traits);
        if goal.options.enabled {
            planner.hidden = Hidden::lasting(goal, &traits.sources, &traits.boundary_data);
            planner.lasting.extend(&planner.hidden.metrics);
        }
        planner
    }

    /// The mesh that meets the metrics, with the rotated patches `kept` where it can use them.
    pub(super) fn plan(&self, base: Base, metrics: Vec<Metric>, kept: &[(usize, Grid)]) -> MeshPlan {
        self.build(base, metrics, kept, self.may_rotate)
    }

    /// Of a mesh that may have rotated patches and one without, that which should take less time. `metrics` gives those
    /// for either.
    pub(super) fn quicker(
        &self,
        base: &Base,
        metrics: impl Fn(bool) -> Vec<Metric>,
        kept: &[(usize, Grid)],
    ) -> MeshPlan {
        let (domain, aligned) = (&self.goal.problem.domain, metrics(false));
        let rotated = (self.may_rotate && domain.dim() > 1)
            .then(|| self.build(base.clone(), metrics(true), kept, true));
        let is_rotated = |plan: &MeshPlan| {
            plan.mesh.iter().any(|(_, patch)| domain.block_along(&patch.grid.frame).is_none())
        };
        let Some(rotated) = rotated.filter(is_rotated) else {
            return self.build(base.clone(), aligned, &[], false);
        };
        let time = forecast(domain, &rotated.mesh) / TUNING.worth;
        // A change of frames near the goal costs a round. Across a thin layer, the aligned mesh is too large even to plan.
        if !kept.is_empty()
            || gains_later(domain, &rotated.mesh, &rotated.metrics)
            || least_cells(&aligned, &base.coarsened(BLOCKING)[0]) > time
        {
            return rotated;
        }
        let aligned = self.build(base.clone(), aligned, &[], false);
        let serves = aligned.cells <= self.goal.options.max_cells && aligned.capped <= rotated.capped;
        if serves && forecast(domain, &aligned.mesh) <= time { aligned } else { rotated }
    }

    fn build(&self, base: Base, metrics: Vec<Metric>, kept: &[(usize, Grid)], rotate: bool) -> MeshPlan {
        let Self { goal, aligned_at, uniform_on, .. } = self;
        let options = &Options { rotate, ..goal.options.clone() };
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
            metrics = seeds(domain, &base.coarsened(BLOCKING), &data, fields.len(), &self.hidden.metrics);
            metrics.extend(boundary_seeds(domain, &traits.boundary_data, traits.viscous_length));
            let coarse = base.coarsened(BLOCKING);
            metrics.extend(
                self.lasting.iter().filter(|metric| !coarse.iter().all(|root| metric.is_met_by(root))),
            );
            profile.record("scanning the data", start, 0);
            let tiny = |grid: &Grid| grid.cells[..grid.dim].iter().any(|&n| n < BLOCKING * traits.coarsest);
            if base.root.iter().any(tiny) || !metrics.is_empty() || !options.refine.is_empty() {
                base = base.regular(traits.coarsest, options).unwrap_or(base);
            }
        }
        let plan = profile.timed("regridding", 0, || self.plan(base, metrics, &[]));
        if plan.cells <= options.max_cells && (plan.base.is_regular() || plan.metrics.is_empty()) {
            let limit = plan.capped.then_some(Limit::Levels).or(self.hidden.too_many.then_some(Limit::Cells));
            return Ok((plan, limit));
        }
        Ok((
            self.unrefined(plan.base)?,
            (self.hidden.too_many || !plan.metrics.is_empty()).then_some(Limit::Cells),
        ))
    }

    /// For a mesh on which no solution was found, a safer one: without its rotated patches, or else twice as fine
    /// everywhere. Nonlinear equations may have no solution on a grid that is too coarse for them.
    pub fn fall_back(&mut self, plan: &MeshPlan) -> Result<MeshPlan, Limit> {
        /// The most cells of such a base, in 1, 2 and 3 dimensions. Tuned.
        const MOST: [usize; 3] = [8_000, 100_000, 400_000];
        let Goal { problem, options, .. } = self.goal;
        let fits = |plan: &MeshPlan| plan.cells <= options.max_cells;
        if self.may_rotate && plan.mesh.iter().any(|(id, patch)| patch.level > 0 && plan.mesh.is_rotated(id))
        {
            self.may_rotate = false;
            return Some(self.plan(plan.base.clone(), plan.metrics.clone(), &[]))
                .filter(fits)
                .ok_or(Limit::Cells);
        }
        let small =
            |base: &Base| base.root.iter().map(Grid::count).sum::<usize>() <= MOST[problem.domain.dim() - 1];
        let finer = plan.base.refined(|_| 2, options).filter(|base| options.enabled && small(base));
        let metrics = plan.metrics.iter().map(|metric| Metric { tensor: 4.0 * metric.tensor, ..*metric });
        finer.map(|base| self.plan(base, metrics.collect(), &[])).filter(fits).ok_or(Limit::Convergence)
    }
}

/// The limit that keeps a base grid from being refined as a whole.
pub(super) fn limit_on(base: &Base, options: &Options) -> Limit {
    if base.above.len() + 1 >= options.max_levels { Limit::Levels } else { Limit::Cells }
}
