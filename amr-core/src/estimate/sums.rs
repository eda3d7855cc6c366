//! What the parts of an integral, a flux or a force show of its error.

use super::Assessment;
use super::fields::ROUNDING;
use super::readings::{missed_by_flux, missed_by_integral};
use super::sequence::{Differences, FIRST_ORDER, Gains, Region};
use crate::equation::Problem;
use crate::geometry::{Hit, Surface};
use crate::report::{Moments, Quantity};
use crate::solve::{Extrapolation, GridSequence};

/// The errors of a sum's parts cancel by a conservation law, and not by chance, if both of its differences are within this
/// fraction of their gap. Tuned.
const CONSERVED: f64 = 0.01;

/// Whether the parts of a sum converge one by one. On a line a flux has one part, and on a curved body only the sum over the
/// whole staircase converges.
pub(super) fn has_parts(problem: &Problem<'_>, quantity: &Quantity) -> bool {
    let (Quantity::Flux(on, _) | Quantity::Force(on, _)) = quantity else { return true };
    let mut bodies = problem.domain.bodies().iter().enumerate();
    problem.domain.dim() > 1 && !bodies.any(|(n, body)| body.is_curved() && on.touches(Surface::Body(n)))
}

/// The error of a sum, from the largest differences of its `moments`, and from the boundary values that the solution misses. The
/// iteration may have left this much `noise` in its three values.
pub(super) fn sum_error(
    grids: &GridSequence<'_>,
    errors: &Assessment,
    quantity: &Quantity,
    moments: [Moments; 3],
    noise: f64,
) -> f64 {
    let (Extrapolation { weight, fine: answer, .. }, Assessment { estimate, trend, .. }) =
        (&grids.extrapolation, errors);
    let of = |n: usize| Differences::of(moments.each_ref().map(|all| all[n]), *weight);
    let count = if has_parts(grids.goal.problem, quantity) { moments[0].len() } else { 1 };
    let (own, all) = (of(0), (0..count).map(of).fold(Differences::default(), Differences::max));
    let region =
        if grids.goal.problem.has_curved_body() || trend.has_jump { Region::Cut } else { trend.bulk };
    let gap = if trend.has_jump { all.gap.max(all.second) } else { all.gap };
    let ratio = all.ratio(*weight).min(if grids.goal.problem.has_jumps() { FIRST_ORDER } else { f64::MAX });
    let of_parts = |least: f64| Gains::new(ratio, region.remainder(ratio), least).error(gap, all.second);
    let is_conserved =
        own.first + own.second < CONSERVED * all.gap + noise && all.gap > own.first + own.second;
    let sure = is_conserved.then_some(own.first + own.second);
    // No gap is lost in rounding by chance.
    let exact = (own.gap < ROUNDING * moments[2][0].abs()).then_some(0.0);
    match quantity {
        Quantity::Integral(function) => {
            exact.or(sure).unwrap_or(of_parts(trend.rates.least))
                + missed_by_integral(function, answer, estimate)
        }
        // The balance of mass does not depend on how well a boundary value is met.
        Quantity::Flux(_, None) => exact.or(sure).unwrap_or(of_parts(trend.rates.least)),
        Quantity::Flux(on, _) | Quantity::Force(on, _) => exact.unwrap_or_else(|| {
            // The flux through a layer that every grid misses grows with each halving.
            let is_on_side = |hit: &Hit| matches!(hit.surface, Surface::Side(..)) && on.contains(hit);
            let hidden = estimate.ranks().any(estimate.misses.iter().any(|found| is_on_side(&found.hit)));
            sure.unwrap_or(of_parts(if hidden { 0.0 } else { trend.rates.least }))
                + missed_by_flux(grids, errors, quantity)
        }),
        _ => 0.0,
    }
}

/// For a force that has no parts, the differences of each of its components. The error of a staircase has no direction.
pub(super) fn components<'a>(
    grids: &'a GridSequence<'_>,
    quantity: &'a Quantity,
) -> impl Iterator<Item = Differences> + 'a {
    (0..grids.goal.problem.domain.dim()).filter_map(move |axis| match quantity {
        Quantity::Force(on, _) if !has_parts(grids.goal.problem, quantity) => {
            let force = Quantity::Force(on.clone(), axis);
            let values = grids.solved.each_ref().map(|solved| solved.functionals().read(&force).value);
            Some(Differences::of(values, grids.extrapolation.weight))
        }
        _ => None,
    })
}
