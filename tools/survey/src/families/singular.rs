//! Steady scalars whose data are singular, or nearly so, at one point.

use crate::dice::Dice;
use crate::manufacture::outward;
use crate::profile::Profile;
use crate::sheet::{Sheet, turned};
use crate::stage::Stage;
use crate::transport::Transport;
use amr_core::{Boundary, DVec3, Side};

/// φ = r^a, whose source has the pole r^(a − 2).
pub(super) fn pole(dice: &mut Dice) -> Transport {
    let stage = Stage::sometimes_line(dice, 0.35);
    // In the middle of the box, the pole is on the lines of every grid.
    let centred = dice.chance(0.2);
    let focus = if centred { 0.5 * stage.extent } else { stage.point(dice, 0.1) };
    // Below these powers, rounding of the position hides what a tolerance of 1e-5 must see: on a line the share
    // ε^(a − 1) of the source, and in a plane the tip of the cusp, which needs cells of 1e-10 at a = 1/2.
    let power = dice.between(if stage.dim == 1 { 1.4 } else { 0.5 }, 1.9);
    let mut sheet = Sheet::new(stage, focus);
    sheet.numbers(&[("a", power)]);
    let height = dice.pick(&[0.0, 0.2]);
    let profile =
        Profile::radial("R^a", "a*R^(a - 2)", "a*(a + dim - 2)*R^(a - 2)").on_wave(dice, stage, height);
    let about = format!("power {power:.2}{} wave {height}", if centred { " centred" } else { "" });
    Transport::forced(&sheet, profile, stage.drift(dice, 30.0), focus, about)
}

/// A source of width w, from 1e-5 to 1e-3. That of a `peak` sums to zero, and leaves no trace away from it. The
/// others heat the whole domain: a `wire` evenly within its radius, and a `bell` with a smooth profile.
pub(super) fn needle(dice: &mut Dice) -> Transport {
    let stage = Stage::sometimes_line(dice, 0.35);
    let (focus, width) = (stage.point(dice, 0.05), dice.magnitude(1e-5, 1e-3));
    let mut sheet = Sheet::new(stage, focus);
    sheet.numbers(&[("w", width), ("gain", -1.0 / width.ln())]);
    let shape = dice.pick(&["peak", "wire", "bell"]);
    let profile = match (shape, stage.dim) {
        ("peak", _) => Profile::gaussian(),
        ("wire", 1) => {
            Profile::radial("1 - if(R < w, (R2/w + w)/2, R)", "-1/max(R, w)", "if(R < w, -1/w, 0)")
        }
        ("wire", _) => Profile::radial(
            "gain*if(R < w, (1 - R2/w^2)/2 - log(w), -log(R))",
            "-gain/max(R2, w^2)",
            "if(R < w, -2*gain/w^2, 0)",
        ),
        (_, 1) => Profile::plane(
            DVec3::X,
            "1 - DX*erf(DX/w) - w/sqrt(pi)*exp(-R2/w^2)",
            "-erf(DX/w)",
            "-2/(w*sqrt(pi))*exp(-R2/w^2)",
        ),
        _ => Profile::radial("-gain/2*log(R2 + w^2)", "-gain/(R2 + w^2)", "-2*gain*w^2/(R2 + w^2)^2"),
    };
    let height = dice.pick(&[0.0, 0.1]);
    let peclet = if shape == "peak" { stage.drift(dice, 300.0) } else { DVec3::ZERO };
    let about = format!("{shape} width {width:.1e} wave {height}");
    Transport::forced(&sheet, profile.on_wave(dice, stage, height), peclet, focus, about)
}

/// A side that has a constant value up to a point and is insulated beyond it:
/// φ = level + r^(1/2) sin(θ/2) + b r^(3/2) sin(3θ/2), with θ counted from the part with the value.
pub(super) fn junction(dice: &mut Dice) -> Transport {
    let stage = Stage::draw(dice, 2);
    let (side, centred) = (dice.pick(&Side::ALL[..4]), dice.chance(0.2));
    let mut focus = if centred { 0.5 * stage.extent } else { stage.point(dice, 0.1) };
    focus[side.axis()] = if side.is_high() { stage.extent[side.axis()] } else { 0.0 };
    let (sense, b) = (dice.pick(&[1.0, -1.0]), dice.between(-0.3, 0.3));
    let along = sense * DVec3::Z.cross(outward(side));
    let mut sheet = Sheet::new(stage, focus);
    sheet.turn(along.y.atan2(along.x));
    sheet.numbers(&[("b", b), ("sense", sense), ("level", dice.between(-1.0, 1.0))]);
    // The fluid is where Q has the sign of `sense`.
    sheet.define("half", "atan2(abs(Q), S)/2");
    let gradient = turned("(3*b*R - 1)*sin(half)/(2*sqrt(R))", "sense*(3*b*R + 1)*cos(half)/(2*sqrt(R))");
    let about = format!("{side:?}{} b {b:.2}", if centred { " centred" } else { "" });
    let solution = "level + sqrt(R)*(sin(half) + b*R*sin(3*half))";
    Transport {
        insulated: Some(Boundary::from(side).when(sheet.function(1.0, "S < 0"))),
        ..Transport::new(&sheet, [solution, "1", "0"], focus, about)
    }
    .with_gradient(&sheet, &gradient)
}
