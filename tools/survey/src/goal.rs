//! What a run is asked for: a tolerance on the fields, or on one report alone.

use crate::dice::Dice;
use crate::families::Drawn;
use crate::graded::means;
use crate::manufacture::outward;
use crate::quadrature::{maximum, mean};
use crate::terms::Terms;
use amr_core::{DVec3, Function, Norm, Quantity, Report, Side, Tolerance};

/// A kind of report.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Point,
    Integral,
    /// The integral of the square.
    Square,
    Flux,
    Maximum,
}

pub enum Target {
    Fields(Norm, Tolerance),
    /// With its true value.
    Report(Report, f64),
}

pub struct Goal {
    pub target: Target,
    /// The size of the quantity, by which errors are divided for printing.
    pub scale: f64,
    pub label: String,
}

/// The accuracy of a report's true value, as a share of its scale.
const ACCURACY: f64 = 1e-8;

impl Goal {
    pub fn draw(dice: &mut Dice, drawn: &Drawn, terms: Terms) -> Self {
        let (place, relative, on_fields) = (dice.between(0.0, 1.0), dice.chance(0.5), dice.chance(0.75));
        let [low, high] = (terms.shares)(drawn.known.stage.dim, on_fields).map(f64::ln);
        let share = (low + (high - low) * place).exp();
        let tolerance = |relative: bool, scale: f64| match relative {
            true => (Tolerance::Relative(share), "rel"),
            false => (Tolerance::Absolute(share * scale), "abs"),
        };
        if on_fields {
            let (norm, scale) = (dice.pick(terms.norms), drawn.known.stage.amplitude);
            let (tolerance, word) = tolerance(relative, scale);
            let label = format!("{norm:?}-{word}").to_lowercase();
            return Self { target: Target::Fields(norm, tolerance), scale, label };
        }
        let has_truth = |kind: &Kind| match kind {
            Kind::Point => true,
            Kind::Flux => drawn.known.flux.is_some(),
            _ => drawn.known.domain.bodies().is_empty(),
        };
        let kind = dice.pick(&terms.reports.iter().copied().filter(has_truth).collect::<Vec<_>>());
        let (quantity, value, scale) = report(dice, drawn, terms, kind);
        // A share of a value that is near zero would be far outside the survey's range of tolerances.
        let (tolerance, word) = tolerance(relative && value.abs() > 0.2 * scale, scale);
        let report = Report::new("goal", quantity).tolerance(tolerance);
        let kind = if matches!(kind, Kind::Square) { Kind::Integral } else { kind };
        Self {
            target: Target::Report(report, value),
            scale,
            label: format!("{kind:?}-{word}").to_lowercase(),
        }
    }
}

/// A quantity, its true value and its scale.
fn report(dice: &mut Dice, drawn: &Drawn, terms: Terms, kind: Kind) -> (Quantity, f64, f64) {
    let (stage, (field, exact)) = (drawn.known.stage, &drawn.known.exact[0]);
    let exact = |p| exact.at(p, drawn.known.end.unwrap_or(0.0), &[]);
    let focus = terms.graded.then(|| stage.to_world(drawn.focus));
    let (mut low, mut high) = (stage.to_world(DVec3::ZERO), stage.to_world(stage.extent));
    let integral = |f: &dyn Fn(DVec3) -> f64, low: DVec3, high: DVec3, least: f64| {
        let measure: f64 = (high - low).to_array().into_iter().filter(|&side| side > 0.0).product();
        if let Some(focus) = focus {
            let [value, size] = means(f, low, high, focus, stage.length);
            return (measure * value, measure * size.max(least));
        }
        let size = mean(&|p| f(p).abs(), low, high, f64::INFINITY).max(least);
        (measure * mean(f, low, high, ACCURACY * size), measure * size)
    };
    let first = Function::of_state(|_, state| state[0]);
    match (kind, &drawn.known.flux) {
        (Kind::Integral, _) => {
            let (value, scale) = integral(&exact, low, high, 0.01 * stage.amplitude);
            (Quantity::Integral(first), value, scale)
        }
        (Kind::Square, _) => {
            let (value, scale) = integral(&|p| exact(p).powi(2), low, high, 0.01 * stage.amplitude.powi(2));
            (Quantity::Integral(Function::of_state(|_, state| state[0] * state[0])), value, scale)
        }
        (Kind::Flux, Some(flux)) => {
            let side = dice.pick(&Side::ALL[..2 * stage.dim]);
            let place = if side.is_high() { high } else { low }[side.axis()];
            (low[side.axis()], high[side.axis()]) = (place, place);
            let (value, scale) = integral(&|p| flux(p).dot(outward(side)), low, high, 0.1 * stage.amplitude);
            (Quantity::Flux(side.into(), Some(field.to_string())), value, scale)
        }
        (Kind::Maximum, _) => (Quantity::Maximum(first), maximum(&exact, low, high, focus), stage.amplitude),
        _ => {
            let at = near_focus(dice, drawn, terms.nearest);
            (Quantity::Point { field: field.to_string(), at, minus: None }, exact(at), stage.amplitude)
        }
    }
}

/// A point of the fluid, at any distance from the sharpest feature.
fn near_focus(dice: &mut Dice, drawn: &Drawn, nearest: f64) -> DVec3 {
    let (stage, exact) = (drawn.known.stage, &drawn.known.exact[0].1);
    // Gas that no wave has reached is exact on any grid.
    let is_untouched = |p| drawn.known.end.is_some_and(|end| exact.at(p, end, &[]) == exact.at(p, 0.0, &[]));
    loop {
        let offset = dice.magnitude(nearest, 0.5) * stage.unit_vector(dice);
        let point = stage.to_world(drawn.focus + offset);
        if drawn.known.domain.contains(point) && !is_untouched(point) {
            return point;
        }
    }
}
