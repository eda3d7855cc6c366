//! Steady problems in three dimensions.

use super::Drawn;
use crate::dice::Dice;
use crate::manufacture::outward;
use crate::motion::Motion;
use crate::profile::Profile;
use crate::sheet::{Sheet, projection};
use crate::stage::Stage;
use crate::transport::Transport;
use amr_core::{Body, Boundary, DVec3, Side};

pub(super) fn solid(dice: &mut Dice) -> Drawn {
    if dice.chance(0.15) { beltrami(dice).pose() } else { scalar(dice).pose() }
}

pub(super) fn scalar(dice: &mut Dice) -> Transport {
    let stage = Stage::draw(dice, 3);
    dice.pick(&[peak, layer, front, ball])(dice, stage)
}

fn peak(dice: &mut Dice, stage: Stage) -> Transport {
    let (focus, width, height) = (stage.point(dice, 0.1), dice.magnitude(0.01, 0.2), dice.pick(&[0.0, 0.1]));
    let mut sheet = Sheet::new(stage, focus);
    sheet.numbers(&[("w", width)]);
    let profile = Profile::gaussian().on_wave(dice, stage, height);
    Transport::forced(
        &sheet,
        profile,
        stage.drift(dice, 100.0),
        focus,
        format!("peak width {width:.3} wave {height}"),
    )
}

/// An exponential layer at the wall where the flow leaves.
fn layer(dice: &mut Dice, stage: Stage) -> Transport {
    let (side, width) = (dice.pick(&Side::ALL), dice.magnitude(2e-3, 0.1));
    let mut focus = stage.point(dice, 0.1);
    focus[side.axis()] = if side.is_high() { stage.extent[side.axis()] - width } else { width };
    let (mut sheet, k) = (Sheet::new(stage, focus), outward(side) / width);
    sheet.define("rise", &format!("exp({} - 1)", projection(k)));
    let profile = Profile::plane(k, "rise", "rise", "rise").on_wave(dice, stage, 0.2);
    Transport::forced(&sheet, profile, k, focus, format!("layer width {width:.3} {side:?}"))
}

/// A step across a plane at any angle, held by a source.
fn front(dice: &mut Dice, stage: Stage) -> Transport {
    let (focus, width, normal) = (stage.point(dice, 0.2), dice.magnitude(0.04, 0.2), stage.unit_vector(dice));
    let mut sheet = Sheet::new(stage, focus);
    sheet.define("step", &format!("tanh({})", projection(normal / width)));
    let profile = Profile::plane(normal / width, "step/2", "(1 - step^2)/2", "step*(step^2 - 1)");
    let about = format!("front width {width:.3} normal {normal:.2}");
    Transport::forced(&sheet, profile, stage.drift(dice, 100.0), focus, about)
}

/// A hot ball, φ = a/r, or an insulated one in a uniform gradient, φ = S (1 + a³/2r³).
fn ball(dice: &mut Dice, stage: Stage) -> Transport {
    let (center, radius, insulated) = (stage.point(dice, 0.35), dice.magnitude(0.05, 0.3), dice.chance(0.5));
    let mut sheet = Sheet::new(stage, center);
    sheet.numbers(&[("a", radius)]);
    sheet.define("S", &projection(stage.unit_vector(dice)));
    let (kind, solution) = if insulated { ("insulated", "S*(1 + (a/R)^3/2)") } else { ("hot", "a/R") };
    let focus = center + 1.05 * radius * stage.unit_vector(dice);
    let body = Body::Ball { center: stage.to_world(center), radius: radius * stage.length };
    Transport {
        domain: stage.rectangle().body(body),
        insulated: insulated.then(|| Boundary::body(0)),
        ..Transport::new(&sheet, [solution, "1", "0"], focus, format!("{kind} ball radius {radius:.3}"))
    }
}

/// The flow of Arnold, Beltrami and Childress. Its vorticity is k u, so the pressure balances its inertia, and the
/// force νk²u keeps it up.
pub(super) fn beltrami(dice: &mut Dice) -> Motion {
    let stage = Stage::draw(dice, 3);
    let (focus, k, reynolds) = (stage.point(dice, 0.2), dice.between(1.5, 5.0), dice.magnitude(1.0, 20.0));
    let mut sheet = Sheet::moving(stage, stage.length / stage.amplitude, focus, DVec3::ZERO);
    let [a, b, c] = [(); 3].map(|()| dice.between(0.2, 0.6));
    sheet.numbers(&[("k", k), ("a", a), ("b", b), ("c", c)]);
    let velocity = ["a*sin(k*DZ) + c*cos(k*DY)", "b*sin(k*DX) + a*cos(k*DZ)", "c*sin(k*DY) + b*cos(k*DX)"];
    let force = velocity.map(|part| sheet.function(k * k / reynolds * stage.amplitude / sheet.period, part));
    let about = format!("Beltrami flow k {k:.1} Re {reynolds:.1}");
    let motion = Motion::new(&sheet, &velocity.map(String::from), 1.0 / reynolds, focus, about);
    Motion { force: Some(force.to_vec()), ..motion }
}
