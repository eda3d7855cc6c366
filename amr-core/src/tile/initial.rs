//! Means of initial data. All three grids start from them, so no difference shows their error, and in a conserved total it stays
//! for ever. A jump between Gauss points would make one of first order.

use super::{Sheets, Tile, center, span};
use crate::field::Field;
use crate::function::{Function, Ranges};
use crate::geometry::{DVec3, vector};
use crate::numerics::{GAUSS_3, fourth_difference, product_rule, two_panels};

/// The data may jump where its fourth difference exceeds these fractions of its whole range, and of its range nearby.
const ROUGH: (f64, f64) = (1e-4, 0.1);

/// Jumps in one cell are sought to this depth: the largest, then one on each side of it.
const JUMPS: usize = 2;

impl Tile {
    /// As [`sample`](Self::sample), but of sixth order, and adaptive wherever the data may jump.
    pub(crate) fn integrate(&self, field: &Field, function: &Function) -> Vec<f64> {
        let (plain, own) = (self.sample(field, function), span(&self.grid, field, 0));
        let axes: Vec<_> = (0..self.grid.dim).filter(|&d| field.is_averaged(d)).collect();
        let values = || self.layout.entries(&own).map(|(_, index)| plain[index]);
        let range = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let corners = product_rule(&[(-0.5, 0.0), (0.5, 0.0)], |d| axes.contains(&d));
        // Two panels of the Gauss rule, across the axis along which the data changes most.
        let panels = two_panels();
        let rules = [0, 1, 2].map(|along| product_rule(&panels, |d| d != along && axes.contains(&d)));
        let (mut means, smooth) = (plain.clone(), product_rule(GAUSS_3, |d| axes.contains(&d)));
        for (cell, index) in self.layout.entries(&own).filter(|_| range > 0.0) {
            let fourth = |&d: &usize| {
                let first = (cell[d] - 2).min(own[d].end - 5).max(0) - cell[d];
                let at =
                    |n: isize| plain[index.wrapping_add_signed((first + n) * self.layout.stride(d) as isize)];
                if own[d].len() < 5 {
                    return (range, d);
                }
                let difference = fourth_difference([0, 1, 2, 3, 4].map(at)).abs();
                let (low, high) =
                    (0..5).map(at).fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
                (if difference > ROUGH.1 * (high - low) { difference } else { 0.0 }, d)
            };
            let Some((size, along)) = axes.iter().map(fourth).max_by(|a, b| a.0.total_cmp(&b.0)) else {
                continue;
            };
            let position = |offset: DVec3| self.grid.position(center(field, cell) + offset);
            let inside =
                || self.plain || corners.iter().all(|corner| self.domain.contains(position(corner.0)));
            let parted = self.thin.as_ref().is_some_and(|thin| thin.is_within(Sheets::All, cell, 0));
            if !parted && inside() {
                let value = |offset: DVec3| match self.domain.clamp(position(offset)) {
                    point if self.plain || self.domain.contains(point) => function.at(point, self.time, &[]),
                    _ => plain[index],
                };
                let line = |&(offset, weight): &(DVec3, f64)| {
                    weight * piecewise_integral(&|s| value(offset + s * DVec3::AXES[along]), -0.5, 0.5, JUMPS)
                };
                let is_rough = size > ROUGH.0 * range;
                let low = vector(|d| cell[d] as f64);
                let over = || Ranges::new(self.grid.around((low, low + 1.0)), [self.time; 2]);
                if is_rough {
                    means[index] = rules[along].iter().map(line).sum();
                } else if function.bend(&over()) != Some(f64::INFINITY) {
                    // Where it has a kink, `sample` has integrated it piece by piece.
                    means[index] = smooth.iter().map(|&(offset, weight)| weight * value(offset)).sum();
                }
            }
        }
        means
    }
}

/// The integral of a function that is smooth between jumps, which bisection finds to rounding.
fn piecewise_integral(f: &dyn Fn(f64) -> f64, a: f64, b: f64, depth: usize) -> f64 {
    /// Boole's rule on two panels.
    const WEIGHTS: [f64; 9] = [7.0, 32.0, 12.0, 32.0, 14.0, 32.0, 12.0, 32.0, 7.0];
    /// The ends are drawn in by this fraction of the cell: a jump exactly there belongs to neither side.
    const MARGIN: f64 = 1e-9;
    const HALVINGS: usize = 40;
    let places: [f64; 9] =
        std::array::from_fn(|n| (a + (b - a) * n as f64 / 8.0).max(a + MARGIN).min(b - MARGIN));
    let values = places.map(f);
    let smooth = (b - a) * values.iter().zip(WEIGHTS).map(|(value, w)| value * w).sum::<f64>() / 180.0;
    let rise = |n: usize| (values[n + 1] - values[n]).abs();
    let n = (0..8).max_by(|&m, &n| rise(m).total_cmp(&rise(n))).unwrap_or(0);
    if depth == 0 || rise(n) == 0.0 || !smooth.is_finite() {
        return smooth;
    }
    let (mut low, mut high) = ((places[n], values[n]), (places[n + 1], values[n + 1]));
    for _ in 0..HALVINGS {
        let x = low.0.midpoint(high.0);
        match f(x) {
            value if (value - low.1).abs() > (high.1 - value).abs() => high = (x, value),
            value => low = (x, value),
        }
        if (high.1 - low.1).abs() < 0.2 * rise(n) {
            return smooth;
        }
    }
    piecewise_integral(f, a, low.0, depth - 1) + piecewise_integral(f, low.0, b, depth - 1)
}

#[cfg(test)]
mod tests {
    use super::{JUMPS, piecewise_integral};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn two_jumps_on_a_slope_are_integrated_to_rounding(first in -0.49..0.0, second in 0.15..0.49) {
            let f = |x: f64| x + f64::from(x > first) + 3.0 * f64::from(x > second);
            let exact = (0.5 - first) + 3.0 * (0.5 - second);
            prop_assert!((piecewise_integral(&f, -0.5, 0.5, JUMPS) - exact).abs() < 1e-11);
        }
    }
}
