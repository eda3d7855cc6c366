//! How a field converges as a whole. Each rate here is r − 1, where r is the ratio of the two differences.
//!
//! A singularity like x^α converges at r = 2^α on the spot, and pollutes the rest at a ratio of up to 2^2α. A corner of the
//! boundary has α ≥ 1/4, so only at a [junction](super::junctions) can the pollution be [slow](SLOW) and yet hide beneath an
//! error of second order.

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

/// What the two differences of a field show.
pub(super) struct Differences {
    /// Their largest sizes, and their means.
    pub largest: [f64; 2],
    pub mean: [f64; 2],
    /// How much of the last one the iteration and rounding may have made.
    pub noise: f64,
    /// The largest gap, as a fraction of the field's scale.
    pub widest: f64,
    /// The least α of any junction at which they stand out, or infinity.
    pub exponent: f64,
}

impl Rates {
    pub const USUAL: Self = Self { least: SLOW, spot: f64::INFINITY, pollution: f64::INFINITY };

    pub(super) fn new(Differences { largest, mean, noise, widest, exponent }: Differences) -> Self {
        let ratio =
            |[first, second]: [f64; 2]| if second > noise { first / (second - noise) } else { f64::MAX };
        // Grids that do not converge at all leave an error as large as the field.
        let rate = |ratio: f64| (ratio - 1.0).max(widest);
        // Either ratio alone may be low by chance.
        let least = rate(ratio(largest).max(ratio(mean).sqrt()).min(ratio(mean))).min(SLOW);
        let [spot, pollution] = [exponent, 2.0 * exponent].map(|order| rate(order.exp2()));
        if pollution < SLOW { Self { least, spot, pollution } } else { Self { least, ..Self::USUAL } }
    }

    pub(super) fn slower(self, other: Self) -> Self {
        let (spot, pollution) = (self.spot.min(other.spot), self.pollution.min(other.pollution));
        Self { least: self.least.min(other.least), spot, pollution }
    }
}
