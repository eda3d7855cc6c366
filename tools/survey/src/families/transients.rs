//! Scalars and flows that are followed in time, up to T = 1. Each feature ends at the focus.

use crate::dice::Dice;
use crate::motion::Motion;
use crate::sheet::{Sheet, axis, turned};
use crate::stage::{Stage, heading};
use crate::transport::Transport;
use amr_core::{DVec3, Function};
use std::f64::consts::TAU;

pub(super) fn transient(dice: &mut Dice) -> Transport {
    let stage = Stage::sometimes_line(dice, 0.4);
    let (focus, period) = (stage.point(dice, 0.2), dice.magnitude(1e-3, 1e3));
    let width = dice.magnitude(if stage.dim == 1 { 0.005 } else { 0.02 }, 0.15);
    let recipe = dice.pick(&[hill, front]);
    Transport { end: Some(period), ..recipe(dice, stage, period, focus, width) }
}

/// The heat kernel, at rest or carried: its width squared grows by 4ΓT, and it ends at unit height.
fn hill(dice: &mut Dice, stage: Stage, period: f64, focus: DVec3, width: f64) -> Transport {
    let carried = dice.chance(0.6);
    let velocity = if carried { focus - stage.point(dice, 0.1) } else { DVec3::ZERO };
    let growth = dice.magnitude(if carried { 0.01 } else { 0.5 }, 10.0);
    let mut sheet = Sheet::moving(stage, period, focus, velocity);
    sheet.numbers(&[("w", width), ("growth", growth)]);
    let solution = "((1 + growth)/(1 + growth*T))^(dim/2)*exp(-R2/(w^2*(1 + growth*T)))";
    let about = format!("hill width {width:.3} growth {growth:.2} way {:.2}", velocity.length());
    Transport::new(&sheet, [solution, "growth*w^2/4", "0"], focus, about).carried(&sheet, velocity)
}

/// A plane front that falls from 1 to 0 and travels at the speed c.
fn front(dice: &mut Dice, stage: Stage, period: f64, focus: DVec3, width: f64) -> Transport {
    let (angle, c) = (stage.direction(dice), dice.between(0.1, 0.6));
    let mut sheet = Sheet::moving(stage, period, focus, c * axis(angle));
    sheet.turn(angle);
    let (growth, threshold) = (dice.magnitude(0.01, 10.0), dice.between(0.1, 0.4));
    sheet.numbers(&[("w", width), ("c", c), ("growth", growth), ("a", threshold)]);
    let kind = dice.pick(&["carried", "Burgers", "Nagumo"]);
    let about = format!("{kind} front width {width:.3} at {:.0}° way {c:.2}", angle.to_degrees());
    let (step, amplitude) = ("(1 - tanh(S/w))/2", stage.amplitude);
    match kind {
        "carried" => {
            Transport::new(&sheet, ["erfc(S/(w*sqrt(1 + growth*T)))/2", "growth*w^2/4", "0"], focus, about)
                .carried(&sheet, c * axis(angle))
        }
        // The velocity is 2cφ.
        "Burgers" => {
            let rate = 2.0 * c * sheet.speed() / amplitude * axis(angle);
            let velocity =
                (0..stage.dim).map(|d| Function::of_state(move |_, phi| rate[d] * phi[0])).collect();
            Transport { velocity, ..Transport::new(&sheet, [step, "c*w/2", "0"], focus, about) }
        }
        // The source is (8Γ/w²) φ(1 − φ)(φ − a), and c = 2Γ(1 − 2a)/w.
        _ => {
            let rate = amplitude / period * 4.0 * c / (width * (1.0 - 2.0 * threshold));
            let source = Function::of_state(move |_, phi| {
                let phi = phi[0] / amplitude;
                rate * phi * (1.0 - phi) * (phi - threshold)
            });
            Transport { source, ..Transport::new(&sheet, [step, "c*w/(2 - 4*a)", "0"], focus, about) }
        }
    }
}

/// Flows that decay by viscosity alone, while a uniform stream carries them: Taylor and Green's vortices, Lamb and
/// Oseen's vortex, and a shear layer.
pub(super) fn eddies(dice: &mut Dice) -> Motion {
    let stage = Stage::draw(dice, 2);
    let (focus, shape) =
        (stage.point(dice, 0.25), dice.pick(&["periodic", "Taylor-Green", "Oseen", "shear"]));
    // How far a particle of unit speed goes by the end.
    let reach = dice.between(0.1, 0.6);
    let stream = dice.pick(&[0.0, 1.0, 1.0]) * dice.between(0.1, 0.7) * heading(dice.angle());
    let period = reach * stage.length / stage.amplitude;
    let mut sheet = Sheet::moving(stage, period, focus, reach * stream);
    let (periodic, reynolds) = (shape == "periodic", dice.magnitude(10.0, 300.0));
    let angle = if periodic { 0.0 } else { dice.angle() };
    sheet.turn(angle);
    let [k, m] = match periodic {
        true => [0, 1].map(|d| TAU * dice.pick(&[1.0, 1.0, 2.0]) / stage.extent[d]),
        false => [(); 2].map(|()| dice.between(2.0, 9.0)),
    };
    let width = if matches!(shape, "Oseen" | "shear") { dice.magnitude(0.04, 0.2) } else { 1.0 / k.hypot(m) };
    let viscosity = width / reynolds;
    sheet.numbers(&[("k", k), ("m", m), ("w", width), ("nu", viscosity * reach)]);
    sheet.define("core", "w^2 + 4*nu*T");
    sheet.define("swirl", "1.5*w*(1 - exp(-max(R2, 1e-16)/core))/max(R2, 1e-16)");
    sheet.define("fading", "w*exp(-nu*T/w^2)");
    let own = match shape {
        "Oseen" => turned("-swirl*Q", "swirl*S"),
        "shear" => turned("erf(Q/sqrt(core))/2", "0"),
        _ => turned("fading*m*sin(k*S)*cos(m*Q)", "-fading*k*cos(k*S)*sin(m*Q)"),
    };
    let velocity = [0, 1, 2].map(|d| format!("{} + ({:?})", own[d], stream[d]));
    let about = format!(
        "{shape} width {width:.3} at {:.0}° Re {reynolds:.0} stream {:.1} time {reach:.2}",
        angle.to_degrees(),
        stream.length()
    );
    Motion { periodic, end: Some(period), ..Motion::new(&sheet, &velocity, viscosity, focus, about) }
}
