//! Where a problem is set. Families work in a box of about unit size, with data of about unit size; the stage
//! moves that box and gives it random units.

use crate::dice::Dice;
use amr_core::{DVec3, Domain, Function};

#[derive(Clone, Copy)]
pub struct Stage {
    pub dim: usize,
    /// The box's high corner, before scaling. The low one is the origin.
    pub extent: DVec3,
    /// The unit of length.
    pub length: f64,
    /// The unit of the solution.
    pub amplitude: f64,
    origin: DVec3,
}

impl Stage {
    pub fn draw(dice: &mut Dice, dim: usize) -> Self {
        let used = DVec3::new(1.0, (dim - 1) as f64, 0.0);
        let long = if dice.chance(0.3) { 1.0 } else { dice.magnitude(1.0, 3.0) };
        let extent = if dim == 1 { used } else { used + (long - 1.0) * dice.pick(&[DVec3::X, DVec3::Y]) };
        let mut unit = |reach: f64| if dice.chance(0.3) { 1.0 } else { dice.magnitude(1.0 / reach, reach) };
        let (length, amplitude) = (unit(1e4), unit(1e6));
        let origin = length * used * DVec3::new(dice.between(-2.0, 1.0), dice.between(-2.0, 1.0), 0.0);
        Self { dim, extent, length, amplitude, origin }
    }

    /// A stage that is an interval with this probability, and otherwise a rectangle.
    pub fn sometimes_line(dice: &mut Dice, probability: f64) -> Self {
        let dim = if dice.chance(probability) { 1 } else { 2 };
        Self::draw(dice, dim)
    }

    pub fn to_world(self, p: DVec3) -> DVec3 {
        self.origin + self.length * p
    }

    pub fn to_unit(self, p: DVec3) -> DVec3 {
        (p - self.origin) / self.length
    }

    /// A function of the world's position, from one of the position in the box.
    pub fn function(self, f: impl Fn(DVec3) -> f64 + Send + Sync + 'static) -> Function {
        Function::from(move |p| f(self.to_unit(p)))
    }

    pub fn rectangle(self) -> Domain {
        let [low, high] = [DVec3::ZERO, self.extent].map(|p| self.to_world(p).to_array());
        Domain::rectangle(&low[..self.dim], &high[..self.dim])
    }

    /// A point of the box, at least this share of each side away from its ends.
    pub fn point(self, dice: &mut Dice, margin: f64) -> DVec3 {
        self.extent * DVec3::new(dice.between(margin, 1.0 - margin), dice.between(margin, 1.0 - margin), 0.0)
    }

    /// A direction that exists in this dimension, as an angle.
    pub fn direction(self, dice: &mut Dice) -> f64 {
        if self.dim == 1 { dice.pick(&[0.0, std::f64::consts::PI]) } else { dice.angle() }
    }
}

pub fn heading(angle: f64) -> DVec3 {
    DVec3::new(angle.cos(), angle.sin(), 0.0)
}
