//! An ideal gas at one place, and the flux between two states of it.
//!
//! A state has `N` numbers: the density, then `N − 2` components of velocity or momentum, then the pressure or the
//! total energy. In a flux, the first component is the one across the face.

use amr_core::{DVec3, Variables};

#[derive(Clone, Copy, Debug)]
pub(super) struct Gas {
    pub gamma: f64,
}

/// The internal energy is never taken as less than this fraction of the total: rounding decides a smaller one.
const LEAST_HEAT: f64 = 1e-13;

impl Variables for Gas {
    #[inline(always)]
    fn store(&self, values: &mut [f64]) {
        let [rho, velocity @ .., p] = values else { return };
        *p = *p * (self.gamma - 1.0).recip() + 0.5 * *rho * square(velocity);
        velocity.iter_mut().for_each(|u| *u *= *rho);
    }

    #[inline(always)]
    fn show(&self, values: &mut [f64]) {
        let [rho, momentum @ .., energy] = values else { return };
        let volume = if *rho > 0.0 { rho.recip() } else { 0.0 };
        momentum.iter_mut().for_each(|m| *m *= volume);
        *energy =
            (self.gamma - 1.0) * max(*energy - 0.5 * *rho * square(momentum), LEAST_HEAT * energy.abs());
    }
}

#[inline(always)]
pub(super) fn square(vector: &[f64]) -> f64 {
    vector.iter().fold(-0.0, |sum, x| sum + x * x)
}

/// The velocity along a unit vector.
#[inline(always)]
pub(super) fn speed<const N: usize>(state: &[f64; N], normal: DVec3) -> f64 {
    (0..N - 2).fold(-0.0, |sum, d| sum + state[1 + d] * normal[d])
}

/// Unlike the standard ones, these two are single instructions.
#[inline(always)]
pub(super) fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl Gas {
    #[inline(always)]
    pub fn sound<const N: usize>(self, state: &[f64; N]) -> f64 {
        (self.gamma * state[N - 1] / state[0]).sqrt()
    }

    /// The speed of the fastest wave along a unit vector or against it.
    pub fn fastest<const N: usize>(self, state: &[f64; N], normal: DVec3) -> f64 {
        speed(state, normal).abs() + self.sound(state)
    }

    /// The cells that the fastest wave crosses in unit time, summed over the axes, given one over each spacing.
    #[inline(always)]
    pub fn crossings<const N: usize>(self, state: &[f64; N], inverse: [f64; 3]) -> f64 {
        let sound = self.sound(state);
        (0..N - 2).fold(-0.0, |sum, d| sum + (state[1 + d].abs() + sound) * inverse[d])
    }

    #[inline(always)]
    fn conserved<const N: usize>(self, mut state: [f64; N]) -> [f64; N] {
        self.store(&mut state);
        state
    }

    /// Toro's HLLC flux, with the share `blur` of the HLL flux. That one smears contacts and shear, which keeps a
    /// strong shock from breaking up along the grid lines. With Davis's wave speeds both keep the gas positive.
    #[inline(always)]
    pub fn flux<const N: usize>(self, left: [f64; N], right: [f64; N], blur: f64) -> [f64; N] {
        let (c, d) = (self.sound(&left), self.sound(&right));
        let (slow, fast) = (min(left[1] - c, right[1] - d), max(left[1] + c, right[1] + d));
        let (a, b) = (left[0] * (slow - left[1]), right[0] * (fast - right[1]));
        let contact = (right[N - 1] - left[N - 1] + a * left[1] - b * right[1]) / (a - b);
        let star = left[N - 1] + a * (contact - left[1]);
        let (from, to) = (self.conserved(left), self.conserved(right));
        let (f, g) = (exact_flux(&left, &from), exact_flux(&right, &to));
        let (back, forth, upwind) = (min(slow, 0.0), max(fast, 0.0), contact >= 0.0);
        let (wave, reach) = if upwind { (slow, back) } else { (fast, forth) };
        let (share, width) = (reach / (wave - contact), (forth - back).recip());
        let mut flux = [0.0; N];
        for k in 0..N {
            let (held, own) = if upwind { (from[k], f[k]) } else { (to[k], g[k]) };
            let push = [0.0, star, star * contact][usize::from(k == 1) + 2 * usize::from(k == N - 1)];
            let sharp = own + share * (contact * held - own + push);
            let blurred = (forth * f[k] - back * g[k] + back * forth * (to[k] - from[k])) * width;
            flux[k] = sharp + blur * (blurred - sharp);
        }
        flux
    }

    /// The Jacobian of the flux along a unit vector, by the conserved variables.
    #[inline(always)]
    pub fn jacobian<const N: usize>(self, state: &[f64; N], normal: DVec3) -> [[f64; N]; N] {
        let (u, kinetic, g) = (speed(state, normal), 0.5 * square(&state[1..N - 1]), self.gamma - 1.0);
        // The flux is the mass flux times what each unit of mass carries, and the pressure's push.
        let (mut carried, mut pressure) = (*state, state.map(|u| -g * u));
        (carried[0], carried[N - 1]) = (1.0, kinetic + self.gamma / g * state[N - 1] / state[0]);
        (pressure[0], pressure[N - 1]) = (g * kinetic, g);
        let (mut push, mut faster) = ([0.0; N], [0.0; N]);
        (0..N - 2).for_each(|d| (push[1 + d], faster[1 + d]) = (normal[d], normal[d]));
        (push[N - 1], faster[0]) = (u, -u);
        let mut rows = [[0.0; N]; N];
        for (k, row) in rows.iter_mut().enumerate() {
            for (m, entry) in row.iter_mut().enumerate() {
                *entry = carried[k] * faster[m] + push[k] * pressure[m] + if m == k { u } else { 0.0 };
            }
        }
        rows
    }
}

#[inline(always)]
fn exact_flux<const N: usize>(state: &[f64; N], conserved: &[f64; N]) -> [f64; N] {
    let mut flux = *conserved;
    flux[N - 1] += state[N - 1];
    flux.iter_mut().for_each(|value| *value *= state[1]);
    flux[1] += state[N - 1];
    flux
}
