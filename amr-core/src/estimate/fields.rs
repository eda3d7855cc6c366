//! The error bars of the fields, and of the reports that have a tolerance.

use super::edges::with_edge_jumps;
use super::pollution::{Pollution, REACH};
use super::reports::report_error;
use super::richardson::{Known, RMS, local_errors};
use super::{Estimate, Region, ReportError, Trend, with_boundary_misses};
use crate::equation::BoundaryValues;
use crate::field::Field;
use crate::geometry::{DVec3, Domain};
use crate::numerics::Stop;
use crate::options::{Norm, Tolerance};
use crate::regrid::resistance_order;
use crate::report::Functionals;
use crate::solve::{Extrapolation, GridSequence};

/// A run goes on until its estimates are this far inside their tolerances, unless a limit stops it. A sharp estimate is
/// sometimes low, and this covers one that is 0.7 of the error. Tuned.
pub(crate) const MARGIN: f64 = 1.0 / 0.7;

/// Differences below this fraction of a field's values may be rounding, which a solve magnifies.
pub(super) const ROUNDING: f64 = 1e-11;

/// A field's range and error. Vector components are in the world's frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldResult {
    /// The field's name.
    pub name: String,
    /// Its least value.
    pub min: f64,
    /// Its greatest value.
    pub max: f64,
    /// The estimate of its error, in [`Solution::norm`](crate::Solution::norm). Infinite if the grid is too coarse
    /// to give one.
    pub error: f64,
    /// Where the local estimate is largest.
    pub worst: DVec3,
    /// The absolute bound that applied to the error.
    pub tolerance: Option<f64>,
}

/// What is known of one solution's error.
pub(crate) struct Assessment {
    pub estimate: Estimate,
    pub scales: Vec<f64>,
    pub fields: Vec<FieldResult>,
    /// Those that have been measured.
    pub reports: Vec<Option<ReportError>>,
    pub trend: Trend,
    /// See [`with_pollution`](super::with_pollution).
    pub pollution: Option<Pollution>,
}

impl Assessment {
    /// The largest ratio of an error to its tolerance.
    pub fn excess(&self) -> f64 {
        let of_fields = self.fields.iter().map(|field| excess(field.error, field.tolerance));
        let of_reports =
            self.reports.iter().flatten().map(|report| excess(report.result.error, report.result.tolerance));
        of_fields.chain(of_reports).fold(0.0, f64::max)
    }

    /// The longest side of a cell, as a fraction of the domain, where the largest error of a bounded field is held by
    /// a few cells: no more than a singularity reaches have half of it.
    pub fn spot(&self, domain: &Domain) -> Option<f64> {
        let ratio = |f: usize| excess(self.fields[f].error, self.fields[f].tolerance);
        let f = (0..self.fields.len()).max_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))?;
        let cells = self.estimate.cells.iter().zip(&self.estimate.errors[f]);
        let large = cells.filter(|(_, error)| error.max > 0.5 * self.fields[f].error);
        let sides = large.map(|(cell, _)| (1, self.estimate.mesh[cell.patch].grid.longest_side()));
        let add = |a: (usize, f64), b: (usize, f64)| (a.0 + b.0, a.1.max(b.1));
        let (count, longest) = self.estimate.ranks().reduce(sides.fold((0, 0.0), add), add);
        let (low, high) = domain.bounds();
        let few = ratio(f) >= self.excess()
            && domain.dim() > 1
            && (1..=REACH.pow(domain.dim() as u32)).contains(&count);
        few.then(|| longest / low.distance(high))
    }

    /// Whether a field misses its tolerance with an error so small that rounding decides it.
    pub fn at_rounding(&self) -> bool {
        let mut fields = self.fields.iter().zip(&self.scales);
        fields.any(|(field, scale)| {
            field.error < 2.0 * ROUNDING * scale && excess(field.error, field.tolerance) > 1.0
        })
    }
}

/// The ratio of an error to its tolerance; zero without one.
pub(crate) fn excess(error: f64, tolerance: Option<f64>) -> f64 {
    tolerance.map_or(0.0, |tolerance| if error == 0.0 { 0.0 } else { error / tolerance })
}

/// The most that iteration errors on 2h and h can do to the extrapolation u_h + w (u_h − u_2h).
pub(super) fn extrapolated_iteration_error(weight: f64, medium: f64, fine: f64) -> f64 {
    fine + weight * (fine + medium)
}

/// The share of a value that rounding leaves in doubt: that of the positions, or of the arithmetic, whose errors add up at random.
pub(super) fn rounding(grids: &GridSequence<'_>, trend: Trend) -> f64 {
    // Materials magnify it by their contrast, and all three grids can share that.
    if trend.has_jump {
        return ROUNDING;
    }
    let (domain, cells) = (&grids.goal.problem.domain, grids.solved[2].snapshot.hierarchy().cells() as f64);
    let (low, high) = domain.bounds();
    (domain.rounding() / low.distance(high)).max(f64::EPSILON * cells.sqrt())
}

/// `error`, or infinity unless the spacings are far enough apart, and the equations well enough conditioned, to compare.
pub(super) fn if_comparable(grids: &GridSequence<'_>, error: f64) -> f64 {
    let comparable = grids.ratios.iter().all(|&ratio| ratio > 1.5) && !grids.ill_conditioned;
    if comparable && !error.is_nan() { error } else { f64::INFINITY }
}

/// The errors of a sequence's answer, unless `stop` comes first. `bulk` is the kind of error away from cuts, if the data is smooth.
pub(crate) fn assess(
    grids: &GridSequence<'_>,
    given: &BoundaryValues,
    bulk: Region,
    stop: Stop<'_>,
) -> Option<Assessment> {
    let GridSequence { goal, solved: [coarse, medium, fine], .. } = grids;
    let Extrapolation { fine: answer, weight, .. } = &grids.extrapolation;
    let ranges = fine.valid.ranges(answer);
    let scales = given.scales(&ranges);
    let wall_order = resistance_order(goal.problem, given);
    let known = |(&scale, &(low, high)): (&f64, &(f64, f64))| {
        let rounding = ROUNDING * low.abs().max(high.abs());
        Known { scale, noise: (medium.iteration_error + fine.iteration_error) * scale + rounding, wall_order }
    };
    let known: Vec<_> = scales.iter().zip(&ranges).map(known).collect();
    let (estimate, trend) =
        local_errors(&grids.extrapolation, &coarse.valid, &known, bulk, &goal.problem.rough_data());
    let solution = Functionals { snapshot: answer, ..fine.functionals() };
    let estimate = with_boundary_misses(estimate, goal.problem, given, solution, stop)?;
    let estimate = with_edge_jumps(estimate, answer, stop)?;
    let iteration = if goal.norm == Norm::Rms { RMS } else { 1.0 }
        * extrapolated_iteration_error(*weight, medium.iteration_error, fine.iteration_error);
    // A tolerance in the rms lets a layer stay unresolved, and its overshoots must not widen that tolerance.
    let sure = match goal.tolerance {
        Some(Tolerance::Relative(_)) if goal.norm == Norm::Rms => {
            given.scales(&estimate.sure_ranges(answer, &fine.valid))
        }
        _ => scales.clone(),
    };
    let rounding = rounding(grids, trend);
    let result = |(f, field): (usize, &Field)| {
        let (error, worst) = estimate.total(f, goal.norm);
        let error = if_comparable(grids, error + (iteration + rounding) * scales[f]);
        let (min, max) = given.widen(f, ranges[f]);
        let tolerance = goal.field_bound(f, sure[f].max(error).min(scales[f]));
        FieldResult { name: field.name.clone(), min, max, error, worst, tolerance }
    };
    let fields = answer.fields().iter().enumerate().map(result).collect();
    let errors = Assessment { estimate, scales, fields, reports: Vec::new(), trend, pollution: None };
    let report = |n: usize| goal.reports[n].tolerance.map(|_| report_error(grids, &errors, n));
    Some(Assessment { reports: (0..goal.reports.len()).map(report).collect(), ..errors })
}
