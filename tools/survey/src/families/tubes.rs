//! Shock tubes: two gases that meet at t = 0, with any pair of shocks and rarefactions.

use super::Drawn;
use crate::dice::Dice;
use crate::manufacture::Known;
use crate::riemann::{Gas, Riemann};
use crate::sheet::Sheet;
use crate::stage::Stage;
use amr_core::{Boundary, DVec3, Function, Steady};
use amr_solvers::Euler;

pub(super) fn tube(dice: &mut Dice) -> Drawn {
    let stage = Stage::draw(dice, 1);
    let (diaphragm, gamma) = (stage.point(dice, 0.3), dice.pick(&[1.2, 1.4, 1.4, 5.0 / 3.0]));
    let (at_rest, speed) = (dice.chance(0.4), dice.magnitude(1e-2, 1e3));
    let [left, right] = [(); 2].map(|()| {
        let gas =
            Gas { density: dice.magnitude(0.1, 1.0), velocity: 0.0, pressure: dice.magnitude(1e-3, 1.0) };
        // A vacuum would take a Mach number of 2/(γ − 1), which is at least 3.
        let mach = if at_rest { 0.0 } else { dice.between(-1.5, 1.5) };
        Gas { velocity: mach * gas.sound(gamma), ..gas }
    });
    let riemann = Riemann::new(gamma, left, right);
    let [slow, fast] = riemann.fronts();
    // The run ends before a wave reaches an end.
    let end = dice.between(0.4, 0.9) / (-slow / diaphragm.x).max(fast / (1.0 - diaphragm.x));
    let density = move |x: f64, t: f64| riemann.at((x - diaphragm.x) / t.max(f64::MIN_POSITIVE)).density;
    // The density's range is the amplitude, of which tolerances are shares.
    let values = || (0..=1000).map(|k| density(f64::from(k) / 1000.0, end));
    let unit = stage.amplitude / (values().fold(0.0, f64::max) - values().fold(f64::MAX, f64::min));

    let (sheet, period) = (Sheet::new(stage, diaphragm), stage.length / speed);
    let step =
        |unit: f64, left: f64, right: f64| sheet.function(unit, &format!("if(DX < 0, {left:?}, {right:?})"));
    let steady = Steady::new(stage.rectangle(), Euler::new(gamma).outflow(Boundary::all()))
        .initial("rho", step(unit, left.density, right.density))
        .initial("u", step(speed, left.velocity, right.velocity))
        .initial("p", step(unit * speed * speed, left.pressure, right.pressure));
    let exact = Function::of_time(move |p, t| unit * density(stage.to_unit(p).x, t / period));
    let known = Known::new(stage, stage.rectangle(), steady, vec![("rho", exact)]);
    let [first, second] =
        [left, right].map(|gas| if riemann.pressure > gas.pressure { "shock" } else { "fan" });
    let (densities, pressures) = (left.density / right.density, left.pressure / right.pressure);
    Drawn {
        known: Known { end: Some(end * period), ..known },
        focus: diaphragm + end * dice.pick(&[slow, riemann.velocity, fast]) * DVec3::X,
        about: format!(
            "{first} and {second}, ratio of rho {densities:.2} of p {pressures:.3} gamma {gamma:.2}"
        ),
    }
}
