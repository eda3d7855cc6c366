//! Smooth problems of both equations, around a body or on overlapping blocks.

use super::Drawn;
use super::flows::eddy;
use super::scalars::{drifting, hill};
use crate::dice::Dice;
use crate::stage::{Stage, heading};
use amr_core::{Block, Body, DVec3, Domain};
use std::f64::consts::TAU;

fn fill(dice: &mut Dice, stage: Stage, domain: Domain, focus: DVec3, shape: &str) -> Drawn {
    if dice.chance(0.3) {
        let (flow, about) = eddy(dice, stage, focus, 0.1);
        return Drawn { known: flow.pose(stage, domain), focus, about: format!("{shape}, {about}") };
    }
    let (scalar, width) = hill(dice, stage, focus);
    let (scalar, peclet) = drifting(scalar, dice, stage, 100.0);
    Drawn {
        known: scalar.pose(stage, domain),
        focus,
        about: format!("{shape}, width {width:.3} Pe {peclet:.0}"),
    }
}

/// A circle, a box, a polygon or a lobed level set, with the solution's feature at its surface.
pub(super) fn body(dice: &mut Dice) -> Drawn {
    let stage = Stage::draw(dice, 2);
    let (center, radius, turn) = (stage.point(dice, 0.35), dice.magnitude(0.05, 0.25), dice.angle());
    let shape = dice.pick(&["circle", "box", "polygon", "level set"]);
    let body = match shape {
        "circle" => Body::Ball { center: stage.to_world(center), radius: radius * stage.length },
        "box" => {
            let half = radius * heading(dice.between(0.2, 1.37));
            Body::Box { min: stage.to_world(center - half), max: stage.to_world(center + half) }
        }
        "polygon" => {
            let count = dice.pick(&[3, 4, 5, 7]);
            let corner = |k: i32| {
                let angle = turn + TAU * (f64::from(k) + dice.between(-0.2, 0.2)) / f64::from(count);
                stage.to_world(center + radius * dice.between(0.6, 1.0) * heading(angle))
            };
            Body::Polygon((0..count).map(corner).collect())
        }
        _ => {
            let lobes = dice.pick(&[2.0, 3.0, 5.0]);
            Body::LevelSet(stage.function(move |p| {
                let q = p - center;
                f64::from(q.length() < radius * (0.85 + 0.15 * (lobes * q.y.atan2(q.x) + turn).cos()))
            }))
        }
    };
    let focus = center + 1.05 * radius * heading(dice.angle());
    fill(dice, stage, stage.rectangle().body(body), focus, shape)
}

/// A chain of two or three turned blocks. Each begins well inside the end of the last.
pub(super) fn blocks(dice: &mut Dice) -> Drawn {
    let stage = Stage::draw(dice, 2);
    let (count, focus) = (dice.pick(&[2, 2, 3]), 0.5 * stage.extent);
    let (mut joint, mut angle, mut blocks) = (focus, dice.angle(), Vec::new());
    for k in 0..count {
        let size = DVec3::new(dice.between(0.8, 1.2), dice.between(0.4, 0.6), 0.0);
        let reach = 0.5 * (size.x - size.y) * heading(angle);
        // The first block ends at the focus, and the second begins there.
        let center = if k == 0 { joint - reach } else { joint + reach };
        blocks.push(Block::new(stage.to_world(center), stage.length * size, angle.to_degrees(), DVec3::Z));
        (joint, angle) = (center + reach, angle + dice.between(-1.2, 1.2));
    }
    fill(dice, stage, Domain::union(2, blocks), focus, &format!("{count} blocks"))
}
