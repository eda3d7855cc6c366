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
        let used: DVec3 = DVec3::AXES[..dim].iter().sum();
        let long = if dice.chance(0.3) { 1.0 } else { dice.magnitude(1.0, if dim == 3 { 2.0 } else { 3.0 }) };
        let extent = if dim == 1 { used } else { used + (long - 1.0) * dice.pick(&DVec3::AXES[..dim]) };
        let mut unit = |reach: f64| if dice.chance(0.3) { 1.0 } else { dice.magnitude(1.0 / reach, reach) };
        let (length, amplitude) = (unit(1e4), unit(1e6));
        let origin = length * used * dice.vector(dim, -2.0, 1.0);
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
        self.extent * dice.vector(self.dim, margin, 1.0 - margin)
    }

    /// A direction that exists in this dimension, as an angle.
    pub fn direction(self, dice: &mut Dice) -> f64 {
        if self.dim == 1 { dice.pick(&[0.0, std::f64::consts::PI]) } else { dice.angle() }
    }

    /// A direction that exists in this dimension, all being as likely.
    pub fn unit_vector(self, dice: &mut Dice) -> DVec3 {
        let level = heading(self.direction(dice));
        match self.dim {
            1 => level.with_y(0.0),
            2 => level,
            _ => {
                let z = dice.between(-1.0, 1.0);
                (level * (1.0 - z * z).sqrt()).with_z(z)
            }
        }
    }

    /// Zero half the time, and otherwise a uniform flow whose length is its Péclet number, up to `most`.
    pub fn drift(self, dice: &mut Dice, most: f64) -> DVec3 {
        if dice.chance(0.5) { DVec3::ZERO } else { dice.magnitude(1.0, most) * self.unit_vector(dice) }
    }
}

pub fn heading(angle: f64) -> DVec3 {
    DVec3::new(angle.cos(), angle.sin(), 0.0)
}
