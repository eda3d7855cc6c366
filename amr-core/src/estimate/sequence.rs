//! The discretisation error from three grids. This one rule serves every field and report.
//!
//! The gap is that between the extrapolations from (2h, h) and from (4h, 2h). If what extrapolation leaves falls by the ratio R
//! with each halving, the answer's error is gap / (R − 1). R follows from the observed ratio r = |u_2h − u_4h| / |u_h − u_2h|, but
//! is never more than the [`Region`] allows, since the last difference can be small by chance.
//!
//! Where the coarsest grid is far out, the gap is its error and not the answer's. The last difference then gives the bound, by
//! the same formula at first order.

/// The margin on an error that follows from an observed ratio, or that is read at some points only. Tuned.
pub(super) const SAFETY: f64 = 1.3;

/// The ratios of errors of first, second and third order.
pub(super) const FIRST_ORDER: f64 = 2.0;
pub(super) const SECOND_ORDER: f64 = 4.0;
pub(super) const THIRD_ORDER: f64 = 8.0;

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
    /// It has an expansion in powers of the spacing, so extrapolation leaves the third order.
    Smooth,
    /// It changes with where a wall, an edge or a jump lies in its cell, so extrapolation does not raise its order.
    Cut,
}

impl Region {
    /// R, at an observed ratio.
    pub(super) fn remainder(self, ratio: f64) -> f64 {
        match self {
            // From 8 at the ratio of second order, it falls to the observed ratio at 8/3.
            Self::Smooth => ratio.max(SECOND_ORDER * (ratio - FIRST_ORDER)).min(THIRD_ORDER),
            Self::Cut => ratio.min(SECOND_ORDER),
        }
    }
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

    /// r, but no more than the gap shows: gap = |(1 + w) − w r| · second, for the weight w.
    pub fn ratio(&self, weight: f64) -> f64 {
        let ratio = (self.first / self.second).min(1.0 + (1.0 + self.gap / self.second) / weight);
        if self.second > 0.0 { ratio } else { SECOND_ORDER }
    }
}

/// The error for each unit of the gap, and for each unit of the last difference. The lesser product counts.
#[derive(Clone, Copy)]
pub(super) struct Gains {
    gap: f64,
    second: f64,
}

impl Gains {
    /// For an observed `ratio` r and the `remainder` R. Each counts as no less than 1 + `least`.
    pub fn new(ratio: f64, remainder: f64, least: f64) -> Self {
        let gain = |ratio: f64| SAFETY / (ratio - 1.0).max(least);
        Self { gap: gain(remainder), second: gain(ratio.min(FIRST_ORDER)) }
    }

    pub fn error(self, gap: f64, second: f64) -> f64 {
        if gap == 0.0 { 0.0 } else { (self.gap * gap).min(self.second * second) }
    }
}

/// The gap that a last difference has if it is like the fields', whose gap is the share `defect` of theirs. It counts as no more
/// than the 2/3 of an error of first order.
pub(super) fn typical_gap(second: f64, defect: f64) -> f64 {
    second * defect.min(2.0 / 3.0)
}

/// The order at which three values converge, if they do so monotonically.
pub(crate) fn observed_order([coarse, medium, fine]: [f64; 3]) -> Option<f64> {
    let ratio = (medium - coarse) / (fine - medium);
    (ratio > 1.0 && ratio.is_finite()).then(|| ratio.log2())
}
