//! How a field converges as a whole. Each rate here is r − 1, where r is the ratio of the two differences.
//!
//! A singularity like x^α converges at r = 2^α on the spot, and pollutes the rest at a ratio of up to 2^2α. A corner of the
//! boundary has α ≥ 1/4, so only at a [junction](super::junctions), or at a wall where the diffusivity vanishes, can the pollution be
//! [slow](SLOW) and yet hide beneath an error of second order.

use super::richardson::{Known, Norms};
use super::sequence::{Differences, SAFETY};

/// The rate of an error that falls as the root of the spacing. Derived, and rounded down.
const SLOW: f64 = 0.4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rates {
    /// One cell's or one report's rate may be near zero by chance, and is taken to be no less than this.
    pub least: f64,
    /// Those at a junction, and of its pollution, which any gap may be. Infinite unless they are slow.
    pub spot: f64,
    pub pollution: f64,
}

impl Rates {
    pub const USUAL: Self = Self { least: SLOW, spot: f64::INFINITY, pollution: f64::INFINITY };

    /// The rms error of a shock is at most 1.6 times the gap, and that of a contact, which narrows more slowly, 2.5 times.
    pub const AT_SHOCKS: Self = Self { least: SAFETY * SLOW, ..Self::USUAL };

    /// `exponent` is the least α of any junction, or infinity.
    pub(super) fn new(
        &Norms { largest, mean, .. }: &Norms,
        Known { scale, noise, wall_order }: Known,
        exponent: f64,
    ) -> Self {
        let ratio = |Differences { first, second, .. }| {
            if second > noise { first / (second - noise) } else { f64::MAX }
        };
        // Grids that do not converge at all leave an error as large as the field.
        let rate = |ratio: f64| (ratio - 1.0).max(largest.gap / scale);
        // Either ratio alone may be low by chance.
        let least = rate(ratio(largest).max(ratio(mean).sqrt()).min(ratio(mean))).min(SLOW);
        let [spot, pollution] = [exponent, 2.0 * exponent].map(|order| rate(order.exp2()));
        let [spot, pollution] = if pollution < SLOW { [spot, pollution] } else { [f64::INFINITY; 2] };
        Self { least, spot, pollution: pollution.min(wall_order.exp2() - 1.0) }
    }

    pub(super) fn slower(self, other: Self) -> Self {
        let (spot, pollution) = (self.spot.min(other.spot), self.pollution.min(other.pollution));
        Self { least: self.least.min(other.least), spot, pollution }
    }
}
