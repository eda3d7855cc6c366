//! The next mesh of a steady run: marking for each tolerance, until a mesh comes out that is new and fits the limits.

use super::criterion::Criterion;
use super::history::{GAIN, NEARLY_RESOLVED};
use super::indicator::{IndicatorInput, indicator_weights};
use super::marking::{MOST, Marking};
use super::plan::limit_on;
use super::spots::spot_metrics;
use super::stop::least_spacing;
use super::{History, Limit, MeshPlan, Planner, RoundStart, SolvedRound};
use crate::estimate::{Assessment, Local, MARGIN, ReportError, excess};
use crate::geometry::Grid;
use crate::mesh::{Hierarchy, Patch, PatchId};
use crate::numerics::tuning;
use crate::options::Norm;
use crate::regrid::spread_over_base;
use crate::report::Goal;

/// A round or a pass aims at this fraction of a tolerance, since a near miss costs another. Tuned.
pub(super) const AIM: f64 = 0.62;

tuning! {
    /// The least and the most by which one round tries to lower an error.
    tuned reduction: (f64, f64) = (2.0, 1000.0);
}

impl Planner<'_> {
    /// A mesh that differs from that of the last `round`, and should meet the tolerances. `influences` are
    /// [the cells' on its reports](super::influences).
    pub fn next(
        &self,
        round: &mut SolvedRound<'_>,
        history: &History,
        influences: Vec<Vec<f64>>,
    ) -> Result<MeshPlan, Limit> {
        let Goal { problem, options, .. } = self.goal;
        let medium_op = round.grids.medium_op.take();
        let SolvedRound { start: RoundStart { plan: last, .. }, grids, errors } = &*round;
        let base = last.base.regular(problem.traits.coarsest, options);
        let base = base.or_else(|| last.base.is_regular().then(|| last.base.clone()));
        let base = base.ok_or(limit_on(&last.base, options))?;
        let fine = &grids.solved[2].snapshot;
        let truncation = medium_op.map(|mut op| op.truncation(fine, true));
        let weights = indicator_weights(&problem.fields, &errors.scales, |field| !field.multiplier);
        let solution = &grids.extrapolation.restricted;
        let input = IndicatorInput { solution, truncation: truncation.as_ref(), weights: &weights };
        let marking = Marking::new(&errors.estimate, &input, options);
        // A bar that has risen since the last round is partly chance, and the lower of the two is the better guide.
        let earlier = history.previous().map_or(f64::INFINITY, |before| before.excess.max(1.0));
        // While singular spots spread most of the error, they alone are refined.
        let pollution = errors.pollution.as_ref().filter(|pollution| MARGIN * pollution.excess > 1.0);
        let is_spread =
            pollution.is_some_and(|pollution| MOST * pollution.excess > errors.excess().min(earlier));
        let criteria = criteria(round, influences);
        // Cells are given back only far from the goal, and only while that is seen to do no harm, so that the meshes
        // cannot alternate for ever.
        let gone_well = !history.has_failed();
        let keep = errors.excess() < TUNING.reduction.0 || !gone_well || is_spread;
        let idle = history.without_gain();
        let stuck_at_cap =
            idle > 0 && history.previous().is_some_and(|before| before.levels >= options.max_levels);
        let kept =
            if errors.excess() < NEARLY_RESOLVED { first_rotated(&errors.estimate.mesh) } else { Vec::new() };

        let (mut effort, mut limit): (f64, _) = (1.0, Limit::Stalled);
        for _ in 0..6 {
            let mut allowed = vec![f64::MAX.into(); errors.estimate.cells.len()];
            for (criterion, excess) in &criteria {
                let factor = if is_spread { 1.0 } else { reduction(excess.min(earlier), idle, effort) };
                marking.limit(criterion, factor, &mut allowed);
            }
            let at_spots = pollution.map_or(Vec::new(), |pollution| {
                spot_metrics(pollution, &errors.estimate.mesh, reduction(pollution.excess, idle, effort))
            });
            let metrics = |rotate: bool| {
                let mut metrics = marking.metrics(&allowed, keep, gone_well, rotate);
                spread_over_base(&mut metrics, &base, errors.trend.asymptotic_defect);
                metrics.extend(&at_spots);
                metrics.extend(&self.lasting);
                metrics
            };
            let plan = self.quicker(&base, metrics, &kept);
            let unchanged = plan.mesh.grids() == errors.estimate.mesh.grids();
            if plan.mesh.iter().any(|(_, patch)| patch.grid.shortest_side() < least_spacing(&problem.domain))
            {
                return Err(Limit::Singularity);
            } else if plan.cells > options.max_cells {
                (effort, limit) = (0.5 * effort.min(1.0), Limit::Cells);
            } else if limit == Limit::Cells && (plan.cells as f64) < GAIN * fine.hierarchy().cells() as f64 {
                break;
            } else if plan.capped && (unchanged || stuck_at_cap) {
                return Err(Limit::Levels);
            } else if unchanged {
                effort *= 2.0;
            } else {
                return Ok(plan);
            }
        }
        Err(limit)
    }
}

/// Each tolerance as a criterion for marking, with its excess.
fn criteria(round: &SolvedRound<'_>, influences: Vec<Vec<f64>>) -> Vec<(Criterion, f64)> {
    let SolvedRound { grids, errors: Assessment { estimate, fields, reports, .. }, .. } = round;
    let bounds: Vec<_> = (0..fields.len()).filter_map(|f| Some((f, fields[f].tolerance?))).collect();
    let of_fields = || {
        let largest = |n: usize| {
            let shares =
                bounds.iter().map(|&(f, bound)| Local::default().plus(bound.recip(), estimate.errors[f][n]));
            shares.max_by(|a, b| a.max.total_cmp(&b.max)).unwrap_or_default()
        };
        let volumes = estimate.cells.iter().map(|cell| cell.volume);
        let criterion = match grids.goal.norm {
            Norm::Rms => Criterion::Sum { weights: volumes.collect(), power: 2.0 },
            Norm::Max => Criterion::Largest((0..estimate.cells.len()).map(largest).collect()),
        };
        (criterion, fields.iter().map(|field| excess(field.error, field.tolerance)).fold(0.0, f64::max))
    };
    let of_reports = reports.iter().flatten().zip(influences).map(|(ReportError { result, .. }, weights)| {
        (Criterion::Sum { weights, power: 1.0 }, excess(result.error, result.tolerance))
    });
    (!bounds.is_empty()).then(of_fields).into_iter().chain(of_reports).collect()
}

/// The factor by which to lower an error that is `excess` times its tolerance. What the last `idle` rounds owe is asked for again.
fn reduction(excess: f64, idle: usize, effort: f64) -> f64 {
    let (least, most) = TUNING.reduction;
    match excess / AIM {
        wanted if excess <= 1.0 / MARGIN => wanted.max(1.0),
        wanted if wanted.is_finite() => wanted.max(least.powi(1 + idle as i32)).min(most).powf(effort),
        // With no estimate, one halving of the spacing.
        _ => 16f64.powf(effort),
    }
}

/// The patches that are rotated against all of their parents, with their levels.
fn first_rotated(mesh: &Hierarchy) -> Vec<(usize, Grid)> {
    let is_first = |(id, patch): &(_, &Patch)| {
        let like = |parent: &PatchId| mesh[*parent].grid.frame.is_parallel(&patch.grid.frame);
        patch.level > 0 && !mesh.parents(*id).iter().any(like)
    };
    mesh.iter().filter(is_first).map(|(_, patch)| (patch.level, patch.grid)).collect()
}
