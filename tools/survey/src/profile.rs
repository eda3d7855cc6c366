//! A solution as formulas, with its derivatives: what a [`Jet`](crate::jet::Jet) is to closures.

use crate::dice::Dice;
use crate::sheet::projection;
use crate::stage::Stage;
use amr_core::DVec3;

pub struct Profile {
    pub value: String,
    pub gradient: [String; 3],
    pub laplacian: String,
}

impl Profile {
    /// f(r), from f, f′/r and ∇²f.
    pub fn radial(value: &str, slope_over_radius: &str, laplacian: &str) -> Self {
        let gradient = ["DX", "DY", "DZ"].map(|offset| format!("({slope_over_radius})*{offset}"));
        Self { value: value.into(), gradient, laplacian: laplacian.into() }
    }

    /// f(k·x), from f, f′ and f″.
    pub fn plane(k: DVec3, value: &str, first: &str, second: &str) -> Self {
        let gradient = k.to_array().map(|part| format!("({part:?})*({first})"));
        Self { value: value.into(), gradient, laplacian: format!("{:?}*({second})", k.length_squared()) }
    }

    /// A peak of unit height, whose width is the parameter `w`.
    pub fn gaussian() -> Self {
        Self::radial("exp(-R2/w^2)", "-2/w^2*exp(-R2/w^2)", "(4*R2/w^2 - 2*dim)/w^2*exp(-R2/w^2)")
    }

    /// The same on a smooth wave of this height.
    pub fn on_wave(self, dice: &mut Dice, stage: Stage, height: f64) -> Self {
        if height == 0.0 {
            return self;
        }
        let k = dice.between(1.0, 6.0) * stage.unit_vector(dice);
        let phase = format!("({} + {:?})", projection(k), dice.angle());
        let (sin, cos) = (format!("{height:?}*sin{phase}"), format!("{height:?}*cos{phase}"));
        let wave = Self::plane(k, &sin, &cos, &format!("-{sin}"));
        let sum = |a: &str, b: &str| format!("({a}) + ({b})");
        Self {
            value: sum(&self.value, &wave.value),
            gradient: [0, 1, 2].map(|d| sum(&self.gradient[d], &wave.gradient[d])),
            laplacian: sum(&self.laplacian, &wave.laplacian),
        }
    }
}
