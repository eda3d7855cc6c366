//! The exact solution of the Riemann problem of an ideal gas, without vacuum.
//!
//! The pressure between the waves is the root of f(p; left) + f(p; right) + u_right − u_left, where f is the
//! change of velocity across a shock or a rarefaction.

#[derive(Clone, Copy, Debug)]
pub struct Gas {
    pub density: f64,
    pub velocity: f64,
    pub pressure: f64,
}

impl Gas {
    pub fn sound(self, gamma: f64) -> f64 {
        (gamma * self.pressure / self.density).sqrt()
    }

    fn mirrored(self) -> Self {
        Self { velocity: -self.velocity, ..self }
    }

    /// f.
    fn change(self, gamma: f64, pressure: f64) -> f64 {
        if pressure > self.pressure {
            (pressure - self.pressure) / self.mass_flux(gamma, pressure)
        } else {
            2.0 * self.sound(gamma) / (gamma - 1.0)
                * ((pressure / self.pressure).powf(0.5 - 0.5 / gamma) - 1.0)
        }
    }

    /// Through a shock that raises the gas to `pressure`.
    fn mass_flux(self, gamma: f64, pressure: f64) -> f64 {
        (0.5 * self.density * ((gamma + 1.0) * pressure + (gamma - 1.0) * self.pressure)).sqrt()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Riemann {
    gamma: f64,
    left: Gas,
    right: Gas,
    /// At the contact.
    pub pressure: f64,
    pub velocity: f64,
}

impl Riemann {
    pub fn new(gamma: f64, left: Gas, right: Gas) -> Self {
        let gap = |p: f64| left.change(gamma, p) + right.change(gamma, p) + right.velocity - left.velocity;
        assert!(gap(0.0) < 0.0, "the gases part and leave a vacuum");
        // The gap grows with the pressure, so bisection in the logarithm cannot fail.
        let (mut low, mut high) = (1e-30 * left.pressure, 1e30 * left.pressure);
        for _ in 0..70 {
            let middle = (low * high).sqrt();
            *(if gap(middle) < 0.0 { &mut low } else { &mut high }) = middle;
        }
        Self { gamma, left, right, pressure: low, velocity: left.velocity - left.change(gamma, low) }
    }

    fn mirrored(self) -> Self {
        Self { left: self.right.mirrored(), right: self.left.mirrored(), velocity: -self.velocity, ..self }
    }

    /// The speeds of the outer edges of the two waves.
    pub fn fronts(self) -> [f64; 2] {
        [self.left_front(), -self.mirrored().left_front()]
    }

    /// A shock of no strength runs at the speed of sound, as the head of a rarefaction does.
    fn left_front(self) -> f64 {
        let Self { gamma, left, pressure, .. } = self;
        left.velocity - left.mass_flux(gamma, pressure.max(left.pressure)) / left.density
    }

    /// The gas where x/t is `speed`.
    pub fn at(self, speed: f64) -> Gas {
        let Self { gamma, left, pressure, velocity, .. } = self;
        if speed > velocity {
            return self.mirrored().at(-speed).mirrored();
        }
        let front = self.left_front();
        if speed <= front {
            return left;
        }
        if pressure > left.pressure {
            let density = left.density * (left.velocity - front) / (velocity - front);
            return Gas { density, velocity, pressure };
        }
        // In the fan u − c = x/t and u + 2c/(γ − 1) is constant. Behind it c keeps its last value.
        let (ahead, half) = (left.sound(gamma), 0.5 * (gamma - 1.0));
        let behind = ahead + half * (left.velocity - velocity);
        let sound = ((ahead + half * (left.velocity - speed)) / (1.0 + half)).max(behind);
        let share = (sound / ahead).powf(1.0 / half);
        Gas {
            density: left.density * share,
            velocity: left.velocity + (ahead - sound) / half,
            pressure: left.pressure * share.powf(gamma),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quadrature::mean;
    use amr_core::DVec3;

    fn gas([density, velocity, pressure]: [f64; 3]) -> Gas {
        Gas { density, velocity, pressure }
    }

    #[test]
    fn sods_tube_has_its_published_states() {
        let sod = Riemann::new(1.4, gas([1.0, 0.0, 1.0]), gas([0.125, 0.0, 0.1]));
        let found = [sod.pressure, sod.velocity, sod.at(0.5).density, sod.at(1.5).density, sod.fronts()[1]];
        for (found, published) in found.into_iter().zip([0.30313, 0.92745, 0.42632, 0.26557, 1.75216]) {
            assert!((found - published).abs() < 1e-5, "{found} against {published}");
        }
    }

    /// Over |x| < 10 and up to t = 1, each total changes by what its fluxes bring.
    #[test]
    fn every_pair_of_waves_conserves_mass_momentum_and_energy() {
        let gamma = 5.0 / 3.0;
        let held = |g: Gas| {
            let energy = g.pressure / (gamma - 1.0) + 0.5 * g.density * g.velocity * g.velocity;
            DVec3::new(g.density, g.density * g.velocity, energy)
        };
        let flux = |g: Gas| g.velocity * held(g) + g.pressure * DVec3::new(0.0, 1.0, g.velocity);
        for [u, p] in [[2.0, 1.0], [-2.0, 1.0], [0.3, 9.0], [0.3, 0.01]] {
            let (left, right) = (gas([1.0, u, p]), gas([0.4, -0.2, 0.7]));
            let riemann = Riemann::new(gamma, left, right);
            let expected = 10.0 * (held(left) + held(right)) + flux(left) - flux(right);
            for d in 0..3 {
                let total =
                    20.0 * mean(&|p| held(riemann.at(p.x))[d], -10.0 * DVec3::X, 10.0 * DVec3::X, 1e-9);
                assert!((total - expected[d]).abs() < 1e-5, "{riemann:?}: {total} against {}", expected[d]);
            }
        }
    }
}
