//! The discretisation error from three grids. This one rule serves every field and report.
//!
//! An error that falls by the ratio r with each halving is gap / (r − 1), where the gap is that between the extrapolations from
//! (2h, h) and from (4h, 2h). The ratio r = |u_2h − u_4h| / |u_h − u_2h| is observed. Where the error has a smooth expansion and r
//! is near 4, its leading term has cancelled, and the rest is of third order: it falls twice as fast.

/// The margin on an error that follows from an observed ratio, or that is read at some points only. Tuned.
pub(super) const SAFETY: f64 = 1.3;

/// The ratios of errors of first and of second order.
pub(super) const FIRST_ORDER: f64 = 2.0;
pub(super) const SECOND_ORDER: f64 = 4.0;

/// The sizes of u_2h − u_4h, of u_h − u_2h, and of the gap.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Differences {
    pub first: f64,
    pub second: f64,
    pub gap: f64,
}

/// What kind of error a region has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Region {
    /// It has an expansion in powers of the spacing.
    Smooth,
    /// It changes with where a wall, an edge or a jump lies in its cell, so extrapolation does not raise its order.
    Cut,
}

impl Differences {
    /// Those of one number, given the `weight` of the extrapolation.
    pub fn of([coarse, medium, fine]: [f64; 3], weight: f64) -> Self {
        let (first, second) = (medium - coarse, fine - medium);
        Self {
            first: first.abs(),
            second: second.abs(),
            gap: ((1.0 + weight) * second - weight * first).abs(),
        }
    }

    pub fn max(self, other: Self) -> Self {
        let (first, second) = (self.first.max(other.first), self.second.max(other.second));
        Self { first, second, gap: self.gap.max(other.gap) }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            first: self.first + other.first,
            second: self.second + other.second,
            gap: self.gap + other.gap,
        }
    }

    pub fn map(self, of: impl Fn(f64) -> f64) -> Self {
        Self { first: of(self.first), second: of(self.second), gap: of(self.gap) }
    }

    /// r, but no more than the gap shows: gap = |(1 + w) − w r| · second, for the weight w. A weight below 1/3 removes a higher
    /// order and leaves the second, so ratios up to that order's count as 4. Far beyond it the coarsest grid says nothing, and
    /// the error tends to a third of the last difference.
    pub fn ratio(&self, weight: f64) -> f64 {
        let removed = 1.0 + weight.recip();
        let ratio = (self.first / self.second).min(removed + self.gap / self.second / weight);
        match self.second > 0.0 {
            false => SECOND_ORDER,
            true if removed <= SECOND_ORDER => ratio,
            true => ratio.min(SECOND_ORDER) + (SECOND_ORDER - 1.0) * weight * (ratio - removed).max(0.0),
        }
    }
}

/// The error for each unit of the gap, at an observed `ratio`. r − 1 counts as no less than `least`.
pub(super) fn gain(ratio: f64, least: f64, region: Region) -> f64 {
    // From 8 at the ratio of second order, it falls to the observed ratio at 8/3.
    let remainder = if region == Region::Smooth {
        ratio.max(SECOND_ORDER * (ratio.min(SECOND_ORDER) - FIRST_ORDER))
    } else {
        ratio
    };
    SAFETY / (remainder - 1.0).max(least)
}

/// The order at which three values converge, if they do so monotonically.
pub(crate) fn observed_order([coarse, medium, fine]: [f64; 3]) -> Option<f64> {
    let ratio = (medium - coarse) / (fine - medium);
    (ratio > 1.0 && ratio.is_finite()).then(|| ratio.log2())
}
