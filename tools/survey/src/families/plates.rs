//! Bodies far thinner than a cell of the base grid, with different solutions on their two sides.

use crate::dice::Dice;
use crate::sheet::{Sheet, axis};
use crate::stage::Stage;
use crate::transport::Transport;
use amr_core::{Body, Boundary, DVec3};
use std::f64::consts::FRAC_PI_2;

/// Every solution here has ∂φ/∂n = 0 on the plate, so that may be insulated or have φ given.
pub(super) fn plate(dice: &mut Dice) -> Transport {
    let stage = Stage::draw(dice, 2);
    let (center, thickness) = (stage.point(dice, 0.35), dice.magnitude(1e-4, 5e-3));
    let angle = if dice.chance(0.25) { dice.pick(&[0.0, FRAC_PI_2]) } else { dice.angle() };
    let (along, across) = (axis(angle), DVec3::Z.cross(axis(angle)));
    let mut sheet = Sheet::new(stage, center);
    sheet.turn(angle);
    sheet.numbers(&[("b", 0.5 * thickness)]);
    let (shape, insulated) = (dice.pick(&["wall", "wall", "blade"]), dice.chance(0.5));
    let (body, [solution, source]) = match shape {
        "wall" => {
            let corner = |(s, q): (f64, f64)| {
                stage.to_world(center + s * stage.extent.length() * along + q * 0.5 * thickness * across)
            };
            let corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)].map(corner);
            (Body::Polygon(corners.to_vec()), rooms(dice, &mut sheet))
        }
        _ => {
            let formulas = blade(dice, &mut sheet);
            (Body::LevelSet(sheet.function(1.0, "(S/a)^2 + (Q/b)^2 < 1")), formulas)
        }
    };
    let condition = if insulated { "insulated" } else { "values" };
    let about = format!("{shape} thickness {thickness:.1e} at {:.0}° {condition}", angle.to_degrees());
    let focus = center + dice.pick(&[-0.51, 0.51]) * thickness * across;
    Transport {
        domain: stage.rectangle().body(body),
        insulated: insulated.then(|| Boundary::body(0)),
        ..Transport::new(&sheet, [solution, "1", source], focus, about)
    }
}

/// φ and its source on the two sides of a wall that parts the box. Each has a level and a wave of its own.
fn rooms(dice: &mut Dice, sheet: &mut Sheet) -> [&'static str; 2] {
    for room in ["upper", "lower"] {
        let (k, m, phase) = (dice.between(1.0, 6.0), dice.between(1.0, 6.0), dice.angle());
        sheet.define(room, &format!("0.3*sin({k:?}*S + {phase:?})*cos({m:?}*(abs(Q) - b))"));
        sheet.define(&format!("{room}_source"), &format!("{:?}*{room}", k * k + m * m));
    }
    sheet.numbers(&[("step", dice.between(-1.0, 1.0))]);
    ["if(Q > 0, step + upper, lower)", "if(Q > 0, upper_source, lower_source)"]
}

/// The same around an ellipse with the half axes a and b, in a uniform gradient at the angle α. In elliptic coordinates
/// φ = (a + b) cosh(ξ − ξ₀) cos(η − α). `major` and `minor` are the half axes of the confocal ellipse through a point.
fn blade(dice: &mut Dice, sheet: &mut Sheet) -> [&'static str; 2] {
    sheet.numbers(&[("a", dice.between(0.1, 0.3)), ("alpha", dice.angle())]);
    sheet.define("c2", "a^2 - b^2");
    // minor² is the root of m² − (r² − c²) m − c²Q², in the form that does not cancel beside the blade.
    sheet.define("sum", "abs(R2 - c2) + sqrt((R2 - c2)^2 + 4*c2*Q^2)");
    sheet.define("minor", "sqrt(max(b^2, if(R2 > c2, sum/2, 2*c2*Q^2/sum)))");
    sheet.define("major", "sqrt(minor^2 + c2)");
    ["(a*major - b*minor)/(a - b)*(cos(alpha)*S/major + sin(alpha)*Q/minor)", "0"]
}
