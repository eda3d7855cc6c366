//! From one tolerance to the indicator that each cell may keep.
//!
//! The error is taken to be linear in the indicators, which fall as a known power of the spacing.

use crate::comm::Ranks;
use crate::estimate::Local;
use crate::numerics::tuning;

tuning! {
    /// The most by which a cell's indicator may exceed the threshold if its own error is small.
    tuned slack: f64 = 64.0;
    /// The least order at which a cell is refined for its own error: that at the tip of a slit.
    derived slowest: f64 = 0.5;
}

/// One tolerance, and how cells bear on it.
pub(crate) enum Criterion {
    /// The largest error of the fields, given for each cell as a fraction of their tolerance.
    Largest(Vec<Local>),
    /// An error whose `power` is the sum over cells of `weights · indicator^power`.
    Sum { weights: Vec<f64>, power: f64 },
}

/// What the tolerances ask of one cell.
#[derive(Clone, Copy)]
pub(crate) struct Allowed {
    /// The indicator that it may keep.
    pub indicator: f64,
    /// How much finer its own error needs it, along the axes that make that error.
    pub finer: f64,
}

impl From<f64> for Allowed {
    fn from(indicator: f64) -> Self {
        Self { indicator, finer: 0.0 }
    }
}

/// Each cell's largest indicator, and the power of the spacing at which those fall in this many dimensions.
#[derive(Clone, Copy)]
pub(super) struct Indicators<'a> {
    pub sizes: &'a [f64],
    pub largest: f64,
    pub order: f64,
    pub dim: usize,
    /// Each has its own cells.
    pub ranks: Ranks,
}

impl Criterion {
    /// Lowers each cell's `allowed` indicator until the error falls by `factor`.
    pub(super) fn limit(&self, indicators: Indicators<'_>, factor: f64, allowed: &mut [Allowed]) {
        match self {
            Self::Largest(errors) => limit_largest(errors, indicators, factor, allowed),
            Self::Sum { weights, power } => limit_sum(weights, *power, indicators, factor, allowed),
        }
    }
}

/// The largest indicator falls by the factor, and so does an error that is made on the spot, at the order that it shows.
fn limit_largest(
    errors: &[Local],
    Indicators { sizes, largest, ranks, .. }: Indicators<'_>,
    factor: f64,
    allowed: &mut [Allowed],
) {
    let threshold = largest / factor;
    let aim = ranks.max(errors.iter().map(|error| error.max).fold(0.0, f64::max)) / factor;
    for ((allowed, error), &size) in allowed.iter_mut().zip(errors).zip(sizes) {
        // A cell whose own error is well within the aim is seldom the cause, and may stay as it is.
        let slack = (0.5 * aim.min(1.0) / error.max).min(TUNING.slack);
        allowed.indicator = allowed.indicator.min(threshold.max(size.min(slack * threshold)));
        if let Some(own) = error.order.filter(|_| error.max > aim) {
            allowed.finer = (error.max / aim).powf(own.max(TUNING.slowest).recip());
        }
    }
}

/// The fewest cells reach a given sum when each new cell contributes equally. All is counted in octaves.
fn limit_sum(weights: &[f64], power: f64, indicators: Indicators<'_>, factor: f64, allowed: &mut [Allowed]) {
    /// The level is looked for within 2^7 octaves of the largest part, to a quarter of one.
    const STEPS: std::ops::RangeInclusive<i32> = -2..=6;
    let Indicators { sizes, order, dim, ranks, .. } = indicators;
    let terms: Vec<_> = sizes.iter().zip(weights).map(|(size, weight)| weight * size.powf(power)).collect();
    let parts: Vec<_> = terms.iter().map(|term| term.max(f64::MIN_POSITIVE).log2()).collect();
    // How much a cell is refined if contributions above a level are cut to it, and what is then left. Spacings only halve. An
    // rms counts on what that adds, but a report's bar is erratic, and keeps it in hand.
    let halvings = |part: f64, level: f64| (part - level) / (order * power + dim as f64);
    let made = |halvings: f64| if power > 1.0 { halvings.ceil() } else { halvings };
    let left = |level: f64| {
        let kept = |part: f64| (-order * power * made(halvings(part, level))).exp2();
        let own = terms
            .iter()
            .zip(&parts)
            .map(|(term, &part)| if part > level { term * kept(part) } else { *term });
        ranks.sum([own.sum()])[0]
    };
    let top = ranks.max(parts.iter().copied().fold(f64::MIN, f64::max));
    let goal = left(top) / factor.powf(power);
    let lower = |level: f64, step: f64| if left(level - step) > goal { level - step } else { level };
    let steps = || STEPS.rev().map(|n| f64::from(n).exp2());
    let level = steps().fold(top, lower) - if factor > 1.0 { steps().fold(1.0, f64::min) } else { 0.0 };
    for ((allowed, size), &part) in allowed.iter_mut().zip(sizes).zip(&parts) {
        allowed.indicator =
            allowed.indicator.min(size.max(f64::MIN_POSITIVE) * (-order * halvings(part, level)).exp2());
    }
}
