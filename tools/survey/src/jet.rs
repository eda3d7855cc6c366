//! Numbers that carry their gradient and Laplacian, so that a formula gives its own source term exactly.
//!
//! The chain rule closes on these three: ∇²f(g) = f′∇²g + f″|∇g|².

use amr_core::DVec3;
use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug)]
pub struct Jet {
    pub value: f64,
    pub gradient: DVec3,
    pub laplacian: f64,
}

impl Jet {
    /// A function with a constant gradient.
    pub fn linear(value: f64, gradient: DVec3) -> Self {
        Self { value, gradient, laplacian: 0.0 }
    }

    fn chain(self, value: f64, first: f64, second: f64) -> Self {
        let laplacian = first * self.laplacian + second * self.gradient.length_squared();
        Self { value, gradient: first * self.gradient, laplacian }
    }

    pub fn exp(self) -> Self {
        let e = self.value.exp();
        self.chain(e, e, e)
    }

    pub fn sin(self) -> Self {
        let (sin, cos) = self.value.sin_cos();
        self.chain(sin, cos, -sin)
    }

    pub fn cos(self) -> Self {
        (self + std::f64::consts::FRAC_PI_2).sin()
    }

    pub fn tanh(self) -> Self {
        let t = self.value.tanh();
        self.chain(t, 1.0 - t * t, -2.0 * t * (1.0 - t * t))
    }

    pub fn powf(self, n: f64) -> Self {
        let (x, power) = (self.value, self.value.powf(n));
        self.chain(power, n * power / x, n * (n - 1.0) * power / (x * x))
    }
}

impl From<f64> for Jet {
    fn from(value: f64) -> Self {
        Self::linear(value, DVec3::ZERO)
    }
}

impl<T: Into<Jet>> Add<T> for Jet {
    type Output = Jet;

    fn add(self, other: T) -> Jet {
        let (a, b): (Jet, Jet) = (self, other.into());
        Jet {
            value: a.value + b.value,
            gradient: a.gradient + b.gradient,
            laplacian: a.laplacian + b.laplacian,
        }
    }
}

impl<T: Into<Jet>> Sub<T> for Jet {
    type Output = Jet;

    fn sub(self, other: T) -> Jet {
        self + other.into() * -1.0
    }
}

impl<T: Into<Jet>> Mul<T> for Jet {
    type Output = Jet;

    fn mul(self, other: T) -> Jet {
        let (a, b): (Jet, Jet) = (self, other.into());
        Jet {
            value: a.value * b.value,
            gradient: a.value * b.gradient + b.value * a.gradient,
            laplacian: a.value * b.laplacian + b.value * a.laplacian + 2.0 * a.gradient.dot(b.gradient),
        }
    }
}

/// A point whose coordinates are jets.
#[derive(Clone, Copy)]
pub struct Point {
    pub x: Jet,
    pub y: Jet,
}

impl Point {
    pub fn at(p: DVec3) -> Self {
        Self { x: Jet::linear(p.x, DVec3::X), y: Jet::linear(p.y, DVec3::Y) }
    }

    /// Its coordinates in a frame at `origin` that is turned by `angle`.
    pub fn seen_from(self, origin: DVec3, angle: f64) -> Self {
        Self { x: self.x - origin.x, y: self.y - origin.y }.turned(-angle)
    }

    pub fn turned(self, angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        Self { x: self.x * cos - self.y * sin, y: self.x * sin + self.y * cos }
    }

    pub fn length_squared(self) -> Jet {
        self.x * self.x + self.y * self.y
    }

    pub fn value(self) -> DVec3 {
        DVec3::new(self.x.value, self.y.value, 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_agree_with_differences() {
        let f = |p: DVec3| {
            let q = Point::at(p).seen_from(DVec3::new(0.1, -0.4, 0.0), 0.7);
            (q.x.sin() * q.y.exp()).tanh() - q.length_squared().powf(0.7) * q.y.cos()
        };
        let (p, h) = (DVec3::new(0.6, 0.3, 0.0), 1e-4);
        let pairs = [DVec3::X, DVec3::Y].map(|axis| [f(p - h * axis).value, f(p + h * axis).value]);
        for (axis, [low, high]) in pairs.into_iter().enumerate() {
            assert!(((high - low) / (2.0 * h) - f(p).gradient[axis]).abs() < 1e-6);
        }
        let laplacian = (pairs.as_flattened().iter().sum::<f64>() - 4.0 * f(p).value) / (h * h);
        assert!((laplacian - f(p).laplacian).abs() < 1e-5);
    }
}
