//! The local error of the extrapolated solution: that of the [rule](super::sequence), and the error of interpolation.
//!
//! One place's ratio of differences is erratic, since either can pass through zero. So the rms and the largest error take the
//! ratio of the field's own norms, and the error at a point that of the differences nearby plus their mean.

use super::rates::Rates;
use super::sequence::{
    Differences, FIRST_ORDER, Gains, Region, SAFETY, SECOND_ORDER, THIRD_ORDER, typical_gap,
};
use super::sizes::{Size, Sizes, cell_sizes};
use super::{Cell, Estimate, Local};
use crate::function::{Function, Ranges};
use crate::geometry::DVec3;
use crate::report::ValidRegion;
use crate::solve::Extrapolation;

/// The rms of an error that is known at its largest. The smoothest mode of a square has this share, and others less.
pub(super) const RMS: f64 = 0.5;

/// A peak stands out if it has this share of the largest. Tuned.
pub(super) const STANDING: f64 = 0.05;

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
    /// The [order](crate::regrid::resistance_order) of an error that a wall spreads, or infinity.
    pub wall_order: f64,
}

/// The differences of one field over the whole domain.
pub(super) struct Norms {
    pub largest: Differences,
    pub rms: Differences,
    /// The means of the cells' rms sizes.
    pub mean: Differences,
    /// The largest error of interpolation.
    detail: f64,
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
            detail: ranks.max(sizes.iter().map(|sizes| sizes.detail.max).fold(0.0, f64::max)),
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
    let mut rough_peaks = Vec::new();
    let has_pole = &|cell: &Cell| {
        let low = DVec3::from(cell.index.map(|i| i as f64));
        let over = || Ranges::new(estimate.mesh[cell.patch].grid.around((low, low + 1.0)), [0.0; 2]);
        rough.iter().any(|data| data.bounds(&over()).is_some_and(|[low, high]| !(high - low).is_finite()))
    };
    let bulk = if *weight > 0.0 && rough.is_empty() { bulk } else { Region::Cut };
    let is_rotated = |cell: &Cell| fine.domain().block_along(&estimate.mesh[cell.patch].grid.frame).is_none();
    let region = |cell: &Cell, sizes: &Sizes| {
        if cell.whole && !sizes.at_jump && !is_rotated(cell) { bulk } else { Region::Cut }
    };
    let at_corner = &|cell: &Cell| {
        let grid = &estimate.mesh[cell.patch].grid;
        (0..grid.dim).filter(|&d| cell.index[d] == 0 || cell.index[d] + 1 == grid.cells[d]).count() > 1
            && is_rotated(cell)
    };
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
            let least = known.noise.max(STANDING * norms.detail);
            let is_rough = |&n: &usize| {
                sizes[n].detail_peaks && sizes[n].detail.max > least || is_peak(&n) && is_sharp(&sizes[n])
            };
            rough_peaks.extend((0..sizes.len()).filter(is_rough));
            sharp_peaks.extend(peaks.into_iter().filter(|&n| is_sharp(&sizes[n])));
        }
        let shocked = field.discontinuous && norms.largest.ratio(*weight) < FIRST_ORDER;
        let rule = Rule { weight: *weight, shocked, has_pole, at_corner, norms: &norms, rates };
        let errors = sizes.iter().zip(&estimate.cells);
        stored.push(Vec::from_iter(errors.map(|(sizes, cell)| rule.error(cell, sizes, region(cell, sizes)))));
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
    rough_peaks.sort_unstable();
    rough_peaks.dedup();
    (Estimate { errors, sharp_peaks, rough_peaks, ..estimate }, trend)
}

/// Whether interpolation misses more than extrapolation adds.
fn is_sharp(sizes: &Sizes) -> bool {
    sizes.detail.max > sizes.near.second / (SECOND_ORDER - 1.0)
}

/// All that the error in a cell depends on, beyond its own sizes.
struct Rule<'a> {
    weight: f64,
    /// Whether the field has a jump, which its largest differences show by not falling.
    shocked: bool,
    has_pole: &'a dyn Fn(&Cell) -> bool,
    /// Whether a cell is in a corner of a rotated patch.
    at_corner: &'a dyn Fn(&Cell) -> bool,
    norms: &'a Norms,
    rates: Rates,
}

impl Rule<'_> {
    fn error(&self, cell: &Cell, sizes: &Sizes, region: Region) -> Local {
        let Self { weight, shocked, has_pole, at_corner, norms, rates } = *self;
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
        let [largest, typical, mean] = [norms.largest, near.plus(norms.mean), norms.rms].map(|all| {
            // At a jump a fast rate is chance.
            let ratio = if shocked { 1.0 } else { all.ratio(weight) };
            Gains::new(ratio, region.remainder(ratio), rates.least)
        });
        // Two errors of second order can hide from the gap. A jump between materials leaves one that all three grids can share,
        // and spreads it undiminished. A weight that removes the third order leaves one that the fourth can cancel.
        let leaves_second = weight > 0.0 && 1.0 + weight.recip() > 1.0 + SECOND_ORDER;
        let defect = if leaves_second { norms.rms.gap / norms.rms.second } else { 0.0 };
        let widened = |gap: f64, second: f64| {
            gap.max(typical_gap(second, defect)).max(second.min(norms.at_jump.unwrap_or(0.0)))
        };
        // At the cusp that a pole makes, the error of interpolation falls as slowly as any.
        let slowest = SAFETY / rates.least;
        let matters = slowest * detail.max > largest.error(gap.max, near.second);
        let cusp = if matters && has_pole(cell) { slowest } else { 1.0 };
        // A corner has too few neighbours to show that a last difference is small by chance. There it bounds the error only if no order
        // explains the first, so that the coarsest grid is far out.
        let most = if near.first < THIRD_ORDER * near.second && at_corner(cell) {
            near.first.max(near.second)
        } else {
            near.second
        };
        let worst = |gains: Gains, gap: f64, second: f64| {
            let usual = gains.error(widened(gap, second), most).hypot(cusp * detail.max);
            // At a junction, the error of interpolation falls as slowly as the rest.
            usual.max(SAFETY * (gap + detail.max) / rates.spot)
        };
        let grids =
            mean.error(widened(rms(gap), rms(second)), rms(second)).max(SAFETY * rms(gap) / rates.pollution);
        Local {
            max: worst(largest, gap.max, second.max),
            near: worst(typical, near.gap, near.second),
            rms: grids.hypot(RMS * rms(detail)),
            second: near.second,
            miss: 0.0,
            // An error that has spread from elsewhere is smooth, and has no peak.
            order: (!cell.whole || sizes.at_jump || is_sharp(sizes) && second.max == near.second)
                .then(|| near.ratio(weight).log2()),
        }
    }
}
