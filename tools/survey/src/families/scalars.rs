//! Convection–diffusion problems.

use super::Drawn;
use crate::dice::Dice;
use crate::jet::{Jet, Point};
use crate::manufacture::{Scalar, outward};
use crate::stage::{Stage, heading};
use amr_core::{Body, DVec3, Side};
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

/// The narrowest feature in the data that the solver promises to find, as a share of the domain.
const NARROWEST: f64 = 1.0 / 500.0;

fn on_rectangle(scalar: Scalar, stage: Stage, focus: DVec3, about: String) -> Drawn {
    Drawn { known: scalar.pose(stage, stage.rectangle()), focus, about }
}

/// A smooth wave of unit height.
pub(super) fn wave(dice: &mut Dice, stage: Stage) -> impl Fn(Point) -> Jet + Copy + use<> {
    let (origin, angle) = (stage.point(dice, 0.0), stage.direction(dice));
    let (along, across) = (dice.between(1.0, 6.0), dice.between(0.0, 4.0) * (stage.dim - 1) as f64);
    move |p| {
        let q = p.seen_from(origin, angle);
        (q.x * along).sin() * (q.y * across).cos()
    }
}

/// A Gaussian of unit height, an ellipse of up to 3 to 1.
pub(super) fn bump(
    dice: &mut Dice,
    stage: Stage,
    at: DVec3,
    width: f64,
) -> impl Fn(Point) -> Jet + Copy + use<> {
    let (angle, stretch) = (stage.direction(dice), dice.pick(&[1.0, 1.0, 2.0, 3.0]));
    let across = (stage.dim - 1) as f64 / (stretch * stretch);
    move |p| {
        let q = p.seen_from(at, angle);
        ((q.x * q.x + q.y * q.y * across) * (-1.0 / (width * width))).exp()
    }
}

/// Half the time, adds a uniform flow with a Péclet number of up to `most`.
pub(super) fn drifting(scalar: Scalar, dice: &mut Dice, stage: Stage, most: f64) -> (Scalar, f64) {
    if dice.chance(0.5) {
        return (scalar, 0.0);
    }
    let peclet = dice.magnitude(1.0, most);
    (scalar.carried(heading(stage.direction(dice)), 1.0 / peclet), peclet)
}

/// A step across a line or a circle, held by a source.
pub(super) fn front(dice: &mut Dice) -> Drawn {
    let stage = Stage::sometimes_line(dice, 0.15);
    let (focus, angle) = (stage.point(dice, 0.15), stage.direction(dice));
    let curvature = if stage.dim == 2 && dice.chance(0.5) { 1.0 / dice.magnitude(0.15, 1.5) } else { 0.0 };
    let width = dice.magnitude(if curvature > 0.0 { 0.01 } else { 2.0 * NARROWEST }, 0.1);
    let solution = move |p: Point| {
        let q = p.seen_from(focus, angle);
        ((q.x + q.length_squared() * (0.5 * curvature)) * (1.0 / width)).tanh() * 0.5
    };
    let (scalar, peclet) = drifting(Scalar::new(solution), dice, stage, 300.0);
    let about =
        format!("width {width:.4} at {:.0}° curvature {curvature:.1} Pe {peclet:.0}", angle.to_degrees());
    on_rectangle(scalar, stage, focus, about)
}

/// A narrow peak, alone or on a low wave.
pub(super) fn peak(dice: &mut Dice) -> Drawn {
    let stage = Stage::sometimes_line(dice, 0.15);
    let (focus, width) =
        (stage.point(dice, 0.05), dice.magnitude(NARROWEST * stage.extent.max_element(), 0.1));
    let (bump, wave, height) = (bump(dice, stage, focus, width), wave(dice, stage), dice.pick(&[0.0, 0.1]));
    let (scalar, peclet) = drifting(Scalar::new(move |p| bump(p) + wave(p) * height), dice, stage, 300.0);
    on_rectangle(scalar, stage, focus, format!("width {width:.4} wave {height} Pe {peclet:.0}"))
}

/// Exponential layers at one wall or two: where the flow leaves, or where decay meets diffusion.
pub(super) fn layer(dice: &mut Dice) -> Drawn {
    let stage = Stage::sometimes_line(dice, 0.25);
    let (width, wave) = (dice.magnitude(1e-4, 0.05), wave(dice, stage));
    let mut sides = vec![dice.pick(&Side::ALL[..2 * stage.dim])];
    if stage.dim == 2 && dice.chance(0.3) {
        sides.push(dice.pick(&Side::ALL[2 * (1 - sides[0].axis())..][..2]));
    }
    let mut focus = stage.point(dice, 0.1);
    for side in &sides {
        focus[side.axis()] = if side.is_high() { stage.extent[side.axis()] - width } else { width };
    }
    let (velocity, decays) = (sides.iter().map(|&side| outward(side)).sum(), dice.chance(0.25));
    let about = format!("width {width:.1e} {sides:?} {}", if decays { "decay" } else { "flow" });
    let scalar = Scalar::new(move |p| {
        sides.iter().fold(wave(p) * 0.25 + 0.75, |phi, side| {
            let x = [p.x, p.y][side.axis()];
            let beyond = if side.is_high() { x - stage.extent[side.axis()] } else { x * -1.0 };
            phi - phi * (beyond * (1.0 / width)).exp()
        })
    });
    let scalar = match decays {
        true => Scalar { diffusivity: (width * width, None), decay: 1.0, ..scalar },
        false => scalar.carried(velocity, width),
    };
    on_rectangle(scalar, stage, focus, about)
}

/// A thin plume that enters through the boundary, and spreads as it is carried across at an angle.
pub(super) fn wake(dice: &mut Dice) -> Drawn {
    let stage = Stage::draw(dice, 2);
    let (focus, angle, width) = (stage.point(dice, 0.2), dice.angle(), dice.magnitude(0.005, 0.1));
    // Its source lies upstream of the whole box.
    let age = 1.2 * stage.extent.length();
    let diffusivity = width * width / (4.0 * age);
    let solution = move |p: Point| {
        let q = p.seen_from(focus, angle);
        let thinning = (q.x * (1.0 / age) + 1.0).powf(-0.5);
        thinning * (q.y * q.y * thinning * thinning * (-1.0 / (width * width))).exp()
    };
    let about = format!("width {width:.4} at {:.0}° Pe {:.0e}", angle.to_degrees(), 1.0 / diffusivity);
    on_rectangle(Scalar::new(solution).carried(heading(angle), diffusivity), stage, focus, about)
}

/// The harmonic function r^α sin αθ: at the inner corner of an L, or at a corner or on a side of a rectangle.
pub(super) fn corner(dice: &mut Dice) -> Drawn {
    let stage = Stage::draw(dice, 2);
    let quarters = dice.pick(&[1, 2, 3, 3]);
    let (turn, opening) = (dice.pick(&[0.0, 1.0, 2.0, 3.0]) * FRAC_PI_2, f64::from(quarters) * FRAC_PI_2);
    let power = if quarters == 3 { 2.0 / 3.0 } else { dice.between(0.5, 1.5) };
    // From the focus the fluid spans the angles turn..turn + opening.
    let (middle, mut focus) = (turn + 0.5 * opening, stage.point(dice, 0.3));
    let behind = |d: usize| if heading(middle)[d] > 0.0 { 0.0 } else { stage.extent[d] };
    let mut domain = stage.rectangle();
    if quarters == 3 {
        let [a, b] = [focus, focus - 2.0 * stage.extent * heading(middle)].map(|p| stage.to_world(p));
        domain = domain.body(Body::Box { min: a.min(b), max: a.max(b) });
    } else {
        (0..2).filter(|&d| heading(middle)[d].abs() > 0.5).for_each(|d| focus[d] = behind(d));
    }
    let solution = move |p: Point| {
        let q = p.seen_from(focus, middle).value();
        Jet::from(q.length().powf(power) * (power * (q.y.atan2(q.x) + 0.5 * opening)).sin())
    };
    let known = Scalar { forced: false, ..Scalar::new(solution) }.pose(stage, domain);
    Drawn { known, focus, about: format!("power {power:.2} opening {}°", 90 * quarters) }
}

/// A viscous shock of Burgers' equation. Between two given values its place is exponentially ill-conditioned, so
/// on an interval decay holds it, and in the plane it is carried in through the boundary.
pub(super) fn shock(dice: &mut Dice) -> Drawn {
    let stage = Stage::sometimes_line(dice, 0.5);
    let (focus, angle) = (stage.point(dice, 0.25), stage.direction(dice));
    let width = dice.magnitude(if stage.dim == 1 { NARROWEST } else { 0.01 }, 0.1);
    let speed = dice.between(-0.5, 0.5) * (stage.dim - 1) as f64;
    let solution = move |p: Point| {
        let q = p.seen_from(focus, angle);
        ((q.x - q.y * speed) * (-1.0 / width)).tanh() + speed
    };
    let diffusivity = 0.5 * width / (1.0 + speed * speed);
    let scalar = Scalar { steepening: heading(angle), ..Scalar::new(solution) };
    let scalar = match stage.dim {
        1 => Scalar { diffusivity: (diffusivity, None), decay: dice.between(1.0, 4.0), ..scalar },
        _ => Scalar { forced: false, ..scalar.carried(heading(angle + 0.5 * PI), diffusivity) },
    };
    on_rectangle(scalar, stage, focus, format!("width {width:.4} at {:.0}°", angle.to_degrees()))
}

/// A wave with a bump on it at `focus`, and the width of that bump.
pub(super) fn hill(dice: &mut Dice, stage: Stage, focus: DVec3) -> (Scalar, f64) {
    let width = dice.magnitude(0.03, 0.3);
    let (bump, wave) = (bump(dice, stage, focus, width), wave(dice, stage));
    (Scalar::new(move |p| bump(p) * 0.6 + wave(p) * 0.3), width)
}

/// A swirling flow, and a diffusivity that varies with the place or with the solution.
pub(super) fn variable(dice: &mut Dice) -> Drawn {
    let stage = Stage::sometimes_line(dice, 0.2);
    let focus = stage.point(dice, 0.1);
    let ((scalar, width), profile, stream) = (hill(dice, stage, focus), wave(dice, stage), wave(dice, stage));
    let (contrast, peclet) = (dice.magnitude(2.0, 100.0), dice.magnitude(0.3, 100.0));
    let velocity = move |p| match stage.dim {
        1 => DVec3::X * (1.0 + 0.5 * stream(p).value),
        _ => 0.25 * stream(p).gradient.cross(DVec3::Z),
    };
    let scalar = Scalar {
        velocity: Some(Arc::new(velocity)),
        diffusivity: (1.0 / peclet, Some(Arc::new(move |p| (profile(p) * (0.5 * contrast.ln())).exp()))),
        stiffening: dice.pick(&[0.0, 0.0, 1.0, 5.0]),
        ..scalar
    };
    let about = format!("width {width:.3} contrast {contrast:.0} Pe {peclet:.1} beta {}", scalar.stiffening);
    on_rectangle(scalar, stage, focus, about)
}

/// Gradient and Robin conditions on all sides, or on all but one.
pub(super) fn robin(dice: &mut Dice) -> Drawn {
    let stage = Stage::sometimes_line(dice, 0.2);
    let focus = stage.point(dice, 0.0);
    let (scalar, width) = hill(dice, stage, focus);
    // A gradient at an inflow is ill-conditioned as exp(Pe).
    let (mut scalar, peclet) = drifting(scalar, dice, stage, 2.0);
    let sides = &Side::ALL[..2 * stage.dim];
    let (anchor, given) = (dice.pick(sides), dice.chance(0.5));
    for &side in sides.iter().filter(|&&side| side != anchor || !given) {
        let a = if side == anchor || dice.chance(0.4) { dice.magnitude(0.5, 100.0) } else { 0.0 };
        scalar.robin.push((side, a));
    }
    let about = format!("width {width:.3} Pe {peclet:.1} {:.1?}", scalar.robin);
    on_rectangle(scalar, stage, focus, about)
}
