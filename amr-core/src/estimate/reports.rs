//! The error bar of a report.
//!
//! Its three values give one by the [rule for any sequence](super::sequence). But one number's gap can vanish by chance, so the
//! bar is no less than that of what lies near it: the field around a point, or the [moments] of a sum.

use super::fields::{extrapolated_iteration_error, if_comparable, rounding};
use super::rates::Rates;
use super::readings::{pointwise_error, rival};
use super::sequence::{
    Differences, FIRST_ORDER, Gains, SAFETY, SECOND_ORDER, THIRD_ORDER, observed_order, typical_gap,
};
use super::sums::{components, has_parts, sum_error};
use super::{Assessment, Trend};
use crate::geometry::DVec3;
use crate::report::{Functionals, Quantity, Reading, Report, moments};
use crate::solve::{Extrapolation, GridSequence, Solved};

/// A difference that fell by more than this, and by more than the fields' did, is small by chance. It lies between the ratios
/// of second and of third order. Tuned.
const FASTEST: f64 = 6.0;

/// From this [defect](Trend::asymptotic_defect) on, a sum's typical gap counts as one of first order. Tuned.
const UNSETTLED: f64 = 0.25;

/// A report's value and error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReportResult {
    /// The report's name.
    pub name: String,
    /// Its value; NaN if there is none, as for the reattachment of a flow that never separates.
    pub value: f64,
    /// The estimate of its error.
    pub error: f64,
    /// The absolute bound that applied to the error.
    pub tolerance: Option<f64>,
    /// The order of convergence that the unextrapolated values showed, if they converge monotonically.
    pub order: Option<f64>,
    /// Where a minimum or maximum is.
    pub at: Option<DVec3>,
}

#[derive(Clone)]
pub(crate) struct ReportError {
    pub result: ReportResult,
    /// Where the report is read, if at one place, or the other peak that puts an extreme in doubt.
    pub place: Option<DVec3>,
}

/// Every report: as `errors` has it, or else measured now.
pub(crate) fn all_reports(grids: &GridSequence<'_>, errors: &Assessment) -> Vec<ReportError> {
    let report = |n: usize| errors.reports[n].clone().unwrap_or_else(|| report_error(grids, errors, n));
    (0..grids.goal.reports.len()).map(report).collect()
}

/// The `n`th report, given the fields' `errors`.
pub(super) fn report_error(grids: &GridSequence<'_>, errors: &Assessment, n: usize) -> ReportError {
    let (problem, Report { name, quantity, tolerance }) = (grids.goal.problem, &grids.goal.reports[n]);
    let (quantity, [_, medium, fine]) = (&quantity.at_time(problem.time), &grids.solved);
    let Extrapolation { weight, coarse, fine: answer, .. } = &grids.extrapolation;
    let moments = moments(grids.solved.each_ref().map(Solved::functionals), quantity);
    let pointwise = quantity
        .is_pointwise()
        .then(|| Functionals { snapshot: answer, ..fine.functionals() }.read(quantity));
    let readings = match (&moments, pointwise) {
        (Some(moments), _) => moments.each_ref().map(|moments| Reading { value: moments[0], at: None }),
        (_, Some(found)) => grids
            .solved
            .each_ref()
            .map(|solved| Reading { value: solved.functionals().read_like(quantity, found), ..found }),
        _ => grids.solved.each_ref().map(|solved| solved.functionals().read(quantity)),
    };
    let raw = readings.map(|reading| reading.value);
    let mut own = Differences::of(raw, *weight);
    let reading = pointwise.unwrap_or(Reading { value: raw[2] + weight * (raw[2] - raw[1]), ..readings[2] });
    let (nearby, second) = if pointwise.is_some() {
        let before = Functionals { snapshot: coarse, ..medium.functionals() }.read_like(quantity, reading);
        own.gap = (reading.value - before).abs();
        let around = |part| pointwise_error(grids, &errors.estimate, quantity, reading, part);
        // The last differences around a point cannot all be small by chance.
        let second = own.second.max(expected_second(own, errors.trend).min(around(|local| local.second)));
        (around(|local| local.near), second)
    } else {
        let noise = grids.solved.iter().map(|solved| solved.report_errors[n]).sum();
        let parts = moments.map_or(0.0, |moments| sum_error(grids, errors, quantity, moments, noise));
        (parts, expected_second(components(grids, quantity).fold(own, Differences::max), errors.trend))
    };
    // An error that is one mode of the fields cancels in all parts of a sum at once. Its chance of that grows with the defect.
    let defect = errors.trend.asymptotic_defect;
    let [slowest, fastest] = [FIRST_ORDER - 1.0, THIRD_ORDER - 1.0];
    let rate = match moments {
        _ if errors.trend.has_spot => slowest,
        _ if pointwise.is_some() => fastest,
        Some(_) if has_parts(problem, quantity) => slowest.max(UNSETTLED / defect).min(fastest),
        _ => slowest,
    };
    let nearby = nearby.max(SAFETY * typical_gap(second, defect) / rate);
    let most = if problem.has_jumps() { FIRST_ORDER } else { SECOND_ORDER };
    let polluted = errors.pollution.as_ref().map_or(0.0, |pollution| pollution.of(grids, quantity));
    let discretization = own_error(own, second, *weight, most, errors.trend.rates).max(nearby).max(polluted);
    let rival =
        rival(grids, &errors.estimate, quantity, reading.value).filter(|rival| rival.0 > discretization);
    let (discretization, place) = rival.map_or((discretization, reading.at), |(error, at)| (error, Some(at)));
    let value = if reading.value.is_nan() { raw[2] } else { reading.value };
    let iteration = extrapolated_iteration_error(*weight, medium.report_errors[n], fine.report_errors[n]);
    let error =
        if_comparable(grids, discretization + iteration + rounding(grids, errors.trend) * value.abs());
    let tolerance = tolerance.map(|tolerance| tolerance.bound(if value.is_nan() { 1.0 } else { value }));
    let at = reading.at.filter(|_| matches!(quantity, Quantity::Minimum(_) | Quantity::Maximum(_)));
    let (name, order) = (name.clone(), observed_order(raw));
    ReportError { result: ReportResult { name, value, error, tolerance, order, at }, place }
}

/// The error of three values, if it is a single power of the spacing. The last difference counts as `second`. One number shows no
/// order above the scheme's, so the ratio is at `most` that.
pub(super) fn own_error(own: Differences, second: f64, weight: f64, most: f64, rates: Rates) -> f64 {
    let ratio = own.ratio(weight);
    // Without extrapolation the gap is the last difference, and one that fell by more is small by chance.
    let (gap, second) =
        if weight == 0.0 { (own.gap.max(own.first / most), f64::MAX) } else { (own.gap, second) };
    let error = Gains::new(ratio, ratio.min(most), rates.least).error(gap, second);
    if (own.gap + own.first).is_nan() { f64::INFINITY } else { error.max(SAFETY * gap / rates.pollution) }
}

/// The last difference, or what the first suggests if that is more.
fn expected_second(own: Differences, trend: Trend) -> f64 {
    own.second.max(own.first / trend.ratio.max(FASTEST))
}
