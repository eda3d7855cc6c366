//! The error of one number from its values on three grids.

use super::Trend;

/// A report's values at 4h, 2h and h, and the two extrapolations from them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sequence {
    pub raw: [f64; 3],
    pub extrapolated: [f64; 2],
}

/// The order at which three values converge, if they do so monotonically.
pub(crate) fn observed_order([coarse, medium, fine]: [f64; 3]) -> Option<f64> {
    let ratio = (medium - coarse) / (fine - medium);
    (ratio > 1.0 && ratio.is_finite()).then(|| ratio.log2())
}

impl Sequence {
    /// Adds `weight` times each difference.
    pub fn new(raw: [f64; 3], weight: f64) -> Self {
        Self { raw, extrapolated: [1, 2].map(|n| raw[n] + weight * (raw[n] - raw[n - 1])) }
    }

    /// The error of the finer extrapolation, given the `trend` of the fields. `earlier` is what the last round suggests, if
    /// there was one.
    pub fn error(&self, weight: f64, trend: Trend, earlier: Option<f64>) -> f64 {
        let Trend { asymptotic_defect, rates } = trend;
        let (first, second) = (self.raw[1] - self.raw[0], self.raw[2] - self.raw[1]);
        let (gap, ratio) = ((self.extrapolated[1] - self.extrapolated[0]).abs(), first / second);
        let error = if weight == 0.0 && ratio > 1.5 {
            // A difference that fell faster than the scheme's order allows is small by chance.
            1.25 * second.abs().max(first.abs() / 6.0) / (ratio.min(4.0) - 1.0)
        } else if !(-3.0..=1.5).contains(&ratio) && !ratio.is_nan() {
            // A singularity adds a term of low order that three values cannot tell from a higher one, so the gap is
            // not divided by as much as a smooth solution would allow.
            let alone = (0.65 * second.abs()).max(0.25 * first.abs());
            let least =
                earlier.map_or(alone, |earlier| earlier.clamp(0.15 * second.abs(), 0.65 * second.abs()));
            let floor =
                least * (asymptotic_defect / 0.2).min(1.0).powi(if earlier.is_none() { 2 } else { 1 });
            // Where the fields' gap is far beyond their last difference too, it is the coarsest grid's own error.
            let most = (3.0 * second.abs()).max(gap / asymptotic_defect.max(1.0));
            (gap / ((ratio.abs() - 1.0) / 1.25).min(2.0)).min(most).max(floor)
        } else {
            1.2 / rates.least * second.abs().max(gap)
        };
        if error.is_nan() { f64::INFINITY } else { error.max(1.25 * gap / rates.pollution) }
    }
}
