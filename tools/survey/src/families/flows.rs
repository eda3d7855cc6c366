//! Navier–Stokes problems.

use super::Drawn;
use super::scalars::wave;
use crate::dice::Dice;
use crate::jet::{Jet, Point};
use crate::manufacture::Flow;
use crate::stage::{Stage, heading};
use amr_core::DVec3;
use std::f64::consts::TAU;
use std::sync::Arc;

/// Draws a flow around a focus, and says what it drew.
type Recipe = fn(&mut Dice, Stage, DVec3) -> (Flow, String);

fn on_rectangle(dice: &mut Dice, recipe: Recipe) -> Drawn {
    let stage = Stage::draw(dice, 2);
    let focus = stage.point(dice, 0.2);
    let (flow, about) = recipe(dice, stage, focus);
    Drawn { known: flow.pose(stage, stage.rectangle()), focus, about }
}

/// The wake of a grid, at any angle. It needs no force.
pub(super) fn kovasznay(dice: &mut Dice) -> Drawn {
    on_rectangle(dice, |dice, stage, focus| {
        let (reynolds, angle) = (dice.magnitude(10.0, 100.0), dice.angle());
        let rate = 0.5 * reynolds - (0.25 * reynolds * reynolds + TAU * TAU).sqrt();
        // The grid stands just upstream of the box, so that the speed is at most 2.
        let upstream = DVec3::select(heading(angle).cmpgt(DVec3::ZERO), DVec3::ZERO, stage.extent);
        let origin = focus + (upstream - focus).project_onto(heading(angle));
        let velocity = move |p: Point| {
            let q = p.seen_from(origin, angle);
            let (fading, phase) = ((q.x * rate).exp(), q.y * TAU);
            Point { x: Jet::from(1.0) - fading * phase.cos(), y: fading * phase.sin() * (rate / TAU) }
                .turned(angle)
        };
        let flow = Flow { velocity: Arc::new(velocity), pressure: None, viscosity: 1.0 / reynolds };
        (flow, format!("Re {reynolds:.0} at {:.0}°", angle.to_degrees()))
    })
}

/// A Gaussian vortex in a uniform stream, with a width from `narrowest` up.
pub(super) fn eddy(dice: &mut Dice, stage: Stage, focus: DVec3, narrowest: f64) -> (Flow, String) {
    let (width, reynolds) = (dice.magnitude(narrowest, 0.3), dice.magnitude(0.3, 20.0));
    let (stream, wave) = (dice.between(0.0, 0.5) * heading(dice.angle()), wave(dice, stage));
    let core = move |p: Point| (p.seen_from(focus, 0.0).length_squared() * (-1.0 / (width * width))).exp();
    let velocity = move |p: Point| {
        let (q, swirl) = (p.seen_from(focus, 0.0), core(p) * (2.0 / width));
        Point { x: q.y * swirl * -1.0 + stream.x, y: q.x * swirl + stream.y }
    };
    let pressure = move |p| wave(p) * 0.2 - core(p) * core(p);
    let flow = Flow {
        velocity: Arc::new(velocity),
        pressure: Some(Arc::new(pressure)),
        viscosity: width / reynolds,
    };
    (flow, format!("vortex width {width:.3} Re {reynolds:.1}"))
}

pub(super) fn vortex(dice: &mut Dice) -> Drawn {
    on_rectangle(dice, |dice, stage, focus| eddy(dice, stage, focus, 0.02))
}

/// Two streams side by side, at any angle, with a force that keeps their layer from spreading.
pub(super) fn shear(dice: &mut Dice) -> Drawn {
    on_rectangle(dice, |dice, stage, focus| {
        let (width, angle, reynolds) = (dice.magnitude(0.01, 0.2), dice.angle(), dice.magnitude(0.3, 20.0));
        let (jump, wave) = (dice.between(0.2, 0.5), wave(dice, stage));
        let velocity = move |p: Point| {
            let speed = (p.seen_from(focus, angle).y * (1.0 / width)).tanh() * jump + (1.0 - jump);
            Point { x: speed, y: 0.0.into() }.turned(angle)
        };
        let pressure = Arc::new(move |p| wave(p) * 0.1);
        let flow =
            Flow { velocity: Arc::new(velocity), pressure: Some(pressure), viscosity: width / reynolds };
        (flow, format!("width {width:.3} at {:.0}° Re {reynolds:.1}", angle.to_degrees()))
    })
}
