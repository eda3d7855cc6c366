//! What a run is asked for: a tolerance on the fields, or on one report alone.

use crate::dice::Dice;
use crate::families::Drawn;
use crate::manufacture::outward;
use crate::quadrature::{maximum, mean};
use crate::stage::heading;
use amr_core::{DVec3, Domain, Function, Norm, Quantity, Report, Side, Tolerance};

/// A kind of report.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Point,
    Integral,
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
    pub fn draw(dice: &mut Dice, drawn: &Drawn, reports: &[Kind]) -> Self {
        let (share, relative) = (dice.magnitude(1e-5, 1e-2), dice.chance(0.5));
        let tolerance = |relative: bool, scale: f64| match relative {
            true => (Tolerance::Relative(share), "rel"),
            false => (Tolerance::Absolute(share * scale), "abs"),
        };
        if dice.chance(0.75) {
            let (norm, scale) = (dice.pick(&[Norm::Max, Norm::Max, Norm::Rms]), drawn.known.stage.amplitude);
            let (tolerance, word) = tolerance(relative, scale);
            let label = format!("{norm:?}-{word}").to_lowercase();
            return Self { target: Target::Fields(norm, tolerance), scale, label };
        }
        let kind = dice.pick(reports);
        let (quantity, value, scale) = report(dice, drawn, kind);
        // A share of a value that is near zero would be far outside the survey's range of tolerances.
        let (tolerance, word) = tolerance(relative && value.abs() > 0.2 * scale, scale);
        let report = Report::new("goal", quantity).tolerance(tolerance);
        Self {
            target: Target::Report(report, value),
            scale,
            label: format!("{kind:?}-{word}").to_lowercase(),
        }
    }
}

/// A quantity, its true value and its scale.
fn report(dice: &mut Dice, drawn: &Drawn, kind: Kind) -> (Quantity, f64, f64) {
    let (stage, (field, exact)) = (drawn.known.stage, &drawn.known.exact[0]);
    let exact = |p| exact.at(p, 0.0, &[]);
    let (mut low, mut high) = (stage.to_world(DVec3::ZERO), stage.to_world(stage.extent));
    let integral = |f: &dyn Fn(DVec3) -> f64, low: DVec3, high: DVec3, least: f64| {
        let measure: f64 = (high - low).to_array().into_iter().filter(|&side| side > 0.0).product();
        let size = mean(&|p| f(p).abs(), low, high, f64::INFINITY).max(least);
        (measure * mean(f, low, high, ACCURACY * size), measure * size)
    };
    let first = Function::of_state(|_, state| state[0]);
    match (kind, &drawn.known.flux) {
        (Kind::Integral, _) => {
            let (value, scale) = integral(&exact, low, high, 0.01 * stage.amplitude);
            (Quantity::Integral(first), value, scale)
        }
        (Kind::Flux, Some(flux)) => {
            let side = dice.pick(&Side::ALL[..2 * stage.dim]);
            let place = if side.is_high() { high } else { low }[side.axis()];
            (low[side.axis()], high[side.axis()]) = (place, place);
            let (value, scale) = integral(&|p| flux(p).dot(outward(side)), low, high, 0.1 * stage.amplitude);
            (Quantity::Flux(side.into(), Some(field.to_string())), value, scale)
        }
        (Kind::Maximum, _) => (Quantity::Maximum(first), maximum(&exact, low, high), stage.amplitude),
        _ => {
            let at = near_focus(dice, drawn, &drawn.known.domain);
            (Quantity::Point { field: field.to_string(), at, minus: None }, exact(at), stage.amplitude)
        }
    }
}

/// A point of the fluid, at any distance from the sharpest feature.
fn near_focus(dice: &mut Dice, drawn: &Drawn, domain: &Domain) -> DVec3 {
    let stage = drawn.known.stage;
    loop {
        let mut offset = dice.magnitude(1e-3, 0.5) * heading(stage.direction(dice));
        offset.y *= (stage.dim - 1) as f64;
        let point = stage.to_world(drawn.focus + offset);
        if domain.contains(point) {
            return point;
        }
    }
}
