//! The local error of the extrapolated solution: the [gap times its gain](super::sequence), and the error of interpolation.
//!
//! One place's ratio of differences is erratic, since either can pass through zero. So the rms takes the ratio of the field's
//! own rms. The largest error takes that of the differences nearby plus their largest anywhere, and the error at a point that of
//! those nearby plus their mean.

use super::rates::Rates;
use super::sequence::{Differences, Region, SAFETY, SECOND_ORDER, gain};
use super::sizes::{Size, Sizes, cell_sizes};
use super::{Cell, Estimate, Local};
use crate::function::{Function, Ranges};
use crate::geometry::DVec3;
use crate::numerics::tuning;
use crate::report::ValidRegion;
use crate::solve::Extrapolation;

tuning! {
    /// A place is a sharp spot if interpolation misses more than this fraction of the last difference.
    tuned sharp: f64 = 0.25;
    /// The rms error of interpolation within a cell, over its largest.
    tuned rms: f64 = 0.4;
}

/// How the fields converge as a whole. Their norms cannot vanish by chance, as one number's differences can.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trend {
    /// The asymptotic-range test: the rms gap between the extrapolations, over that between the solutions on h and 2h.
    /// It is near zero for a smooth, resolved solution.
    pub asymptotic_defect: f64,
    /// The ratio of the rms differences.
    pub ratio: f64,
    /// Those of the slowest field.
    pub rates: Rates,
    /// The kind of error away from cuts.
    pub bulk: Region,
    /// Whether the materials have a jump.
    pub has_jump: bool,
    /// Whether a field has a singular spot: a sharp place at which its last difference has a peak.
    pub has_spot: bool,
}

/// What is known of a field apart from its differences.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub scale: f64,
    /// How much of the last difference the iteration and rounding may have made.
    pub noise: f64,
}

/// The differences of one field over the whole domain.
pub(super) struct Norms {
    pub largest: Differences,
    pub rms: Differences,
    /// The means of the cells' rms sizes.
    pub mean: Differences,
    /// The largest last difference at a jump between materials.
    at_jump: Option<f64>,
}

impl Norms {
    /// Collective.
    fn new(estimate: &Estimate, sizes: &[Sizes]) -> Self {
        let (ranks, none) = (estimate.ranks(), Differences::default());
        let [volume] = ranks.sum([estimate.cells.iter().map(|cell| cell.volume).sum()]);
        let mean = |of: fn(f64) -> f64| {
            let part = |(cell, Sizes { first, second, gap, .. }): (&Cell, &Sizes)| {
                let squares = Differences { first: first.square, second: second.square, gap: gap.square };
                squares.map(|square| cell.volume * of(square))
            };
            let own = estimate.cells.iter().zip(sizes).map(part).fold(none, Differences::plus);
            ranks.reduce(own, Differences::plus).map(|sum| sum / volume)
        };
        let largest = sizes.iter().map(|sizes| sizes.near).fold(none, Differences::max);
        let at_jump =
            sizes.iter().filter(|sizes| sizes.at_jump).map(|sizes| sizes.second.max).reduce(f64::max);
        Self {
            largest: ranks.reduce(largest, Differences::max),
            rms: mean(|square| square).map(f64::sqrt),
            mean: mean(f64::sqrt),
            at_jump: ranks.gather(at_jump).into_iter().flatten().reduce(f64::max),
        }
    }
}

/// The error of the answer, where `valid` is that of the coarse mesh.
/// `rough` is the problem's [rough data](crate::equation::Problem::rough_data).
pub(super) fn local_errors(
    extrapolation: &Extrapolation,
    valid: &ValidRegion,
    known: &[Known],
    bulk: Region,
    rough: &[Function],
) -> (Estimate, Trend) {
    let Extrapolation { weight, changes, fine, .. } = extrapolation;
    let estimate = Estimate::blank(changes[0].hierarchy(), &valid.with_halos(&changes[0]));
    let (mut stored, mut sharp_peaks, mut squares) = (Vec::new(), Vec::new(), Differences::default());
    let has_pole = &|cell: &Cell| {
        let low = DVec3::from(cell.index.map(|i| i as f64));
        let over = || Ranges::new(estimate.mesh[cell.patch].grid.around((low, low + 1.0)), [0.0; 2]);
        rough.iter().any(|data| data.bounds(&over()).is_some_and(|[low, high]| !(high - low).is_finite()))
    };
    let bulk = if *weight > 0.0 && rough.is_empty() { bulk } else { Region::Cut };
    let (mut slowest, mut has_jump) = (Rates::USUAL, false);
    for ((sizes, field), &known) in cell_sizes(&estimate, extrapolation).zip(fine.fields()).zip(known) {
        let norms = Norms::new(&estimate, &sizes);
        let mut rates = if field.discontinuous { Rates::AT_SHOCKS } else { Rates::USUAL };
        // A multiplier follows the other fields.
        if field.bounded && !field.discontinuous {
            let is_peak = |&n: &usize| {
                let Sizes { second, near, .. } = sizes[n];
                second.max == near.second && near.second > known.noise
            };
            let peaks: Vec<_> = (0..sizes.len()).filter(is_peak).collect();
            let exponent = super::junctions::least_exponent(&estimate, fine.domain(), &peaks, &sizes, &norms);
            rates = Rates::new(&norms, known, exponent);
            sharp_peaks.extend(peaks.into_iter().filter(|&n| is_sharp(&sizes[n])));
        }
        let rule = Rule { weight: *weight, bulk, has_pole, norms: &norms, rates };
        let errors = sizes.iter().zip(&estimate.cells);
        stored.push(Vec::from_iter(errors.map(|(sizes, cell)| rule.error(cell, sizes))));
        (slowest, has_jump) = (slowest.slower(rates), has_jump || norms.at_jump.is_some());
        if !field.multiplier {
            squares = squares.plus(norms.rms.map(|rms| rms * rms));
        }
    }
    let in_world = |f: usize, n: usize| {
        let parts = fine.parts(estimate.cells[n].patch, f).map(|(part, w)| (stored[part][n], w.abs()));
        parts.fold(Local::default(), |sum, (part, w): (Local, f64)| sum.plus(w, part))
    };
    let errors =
        (0..stored.len()).map(|f| (0..estimate.cells.len()).map(|n| in_world(f, n)).collect()).collect();
    let trend = Trend {
        asymptotic_defect: (squares.gap / squares.second).sqrt(),
        ratio: (squares.first / squares.second).sqrt(),
        rates: slowest,
        bulk,
        has_jump,
        has_spot: estimate.ranks().any(!sharp_peaks.is_empty()),
    };
    (Estimate { errors, sharp_peaks, ..estimate }, trend)
}

fn is_sharp(sizes: &Sizes) -> bool {
    sizes.detail.max > TUNING.sharp * sizes.near.second
}

/// All that the error in a cell depends on, beyond its own sizes.
struct Rule<'a> {
    weight: f64,
    bulk: Region,
    has_pole: &'a dyn Fn(&Cell) -> bool,
    norms: &'a Norms,
    rates: Rates,
}

impl Rule<'_> {
    fn error(&self, cell: &Cell, sizes: &Sizes) -> Local {
        let Self { weight, bulk, has_pole, norms, rates } = *self;
        let Sizes { second, gap, detail, near, .. } = *sizes;
        let rms = |size: Size| size.square.sqrt();
        if near.first == 0.0 && !cell.whole {
            // A crevice that holds no value of the coarsest grid. At first order the error is the last difference.
            let max = second.max + detail.max;
            return Local {
                max,
                near: max,
                rms: rms(second) + rms(detail),
                second: near.second,
                miss: 0.0,
                order: Some(1.0),
            };
        }
        let region = if cell.whole && !sizes.at_jump { bulk } else { Region::Cut };
        // Where the coarsest grid alone is far out, the cell's own ratio is large, and is no matter of chance.
        let own = Some(0.5 * near.ratio(weight)).filter(|&own| own > SECOND_ORDER).unwrap_or(0.0);
        let ratios = [norms.largest, norms.mean].map(|whole| near.plus(whole).ratio(weight).max(own));
        let [largest, typical] = ratios.map(|ratio| gain(ratio, rates.least, region));
        let mean = gain(norms.rms.ratio(weight), rates.least, region);
        // A jump leaves an error of second order that all three grids can share, and spreads it undiminished.
        let shared = |second: f64| {
            norms.at_jump.map_or(0.0, |most| second.min(most) * gain(SECOND_ORDER, 0.0, Region::Cut))
        };
        // At the cusp that a pole makes, the error of interpolation falls as slowly as any.
        let slowest = gain(1.0, rates.least, Region::Cut);
        let cusp = if slowest * detail.max > typical.min(largest) * gap.max && has_pole(cell) {
            slowest
        } else {
            1.0
        };
        let worst = |gain: f64, gap: f64, second: f64| {
            let usual = (gain * gap).max(shared(second)).hypot(cusp * detail.max);
            // At a junction, the error of interpolation falls as slowly as the rest.
            usual.max(SAFETY * (gap + detail.max) / rates.spot)
        };
        let grids = (mean * rms(gap)).max(shared(rms(second))).max(SAFETY * rms(gap) / rates.pollution);
        Local {
            max: worst(largest, gap.max, second.max),
            near: worst(typical, near.gap, near.second),
            rms: grids.hypot(TUNING.rms * rms(detail)),
            second: near.second,
            miss: 0.0,
            // An error that has spread from elsewhere is smooth, and has no peak.
            order: (!cell.whole || sizes.at_jump || is_sharp(sizes) && second.max == near.second)
                .then(|| near.ratio(weight).log2()),
        }
    }
}
