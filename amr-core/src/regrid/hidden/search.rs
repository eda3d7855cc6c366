//! The search of a small box for values that the lattice's points around it do not show.

use super::datum::{Datum, halves, size};
use crate::geometry::{Bounds, DVec3, vector};
use std::collections::VecDeque;

/// The side of the boxes that are searched, in steps of the lattice. Their values are compared with those of twice as wide a box.
pub(super) const LEAF: f64 = 4.0;

/// No feature is narrower than this many steps, which is near the rounding of a position.
const NARROWEST: f64 = 1e-9;

/// A point at which the datum leaves what was seen.
#[derive(Clone, Copy)]
pub(super) struct Witness {
    pub place: DVec3,
    /// By how much.
    pub excess: f64,
    /// The side of the box in which it was found.
    pub size: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub datum: &'a Datum<'a>,
    /// See [`Datum::seen`].
    seen: [f64; 2],
    /// An excess up to this is what a resolved function has between the points.
    margin: f64,
    /// Whether the datum may be infinite nearby.
    pole: bool,
    /// The least [weight](Self::weight) that matters.
    least: f64,
}

impl<'a> Search<'a> {
    /// For a leaf, unless it is outside the fluid. An excess below `faint` is ignored.
    pub fn new(datum: &'a Datum<'a>, leaf: Bounds, faint: f64, least: f64) -> Option<Self> {
        let (cells, wide) = (vector(|d| datum.lattice.cells[d] as f64), 2.0 * LEAF);
        let low = (leaf.0 - 0.5 * LEAF).min(cells - wide).max(DVec3::ZERO);
        let seen = datum.seen((low, (low + wide).min(cells)))?;
        let around = vector(|d| if leaf.1[d] > leaf.0[d] { 0.5 * LEAF } else { 0.0 });
        let pole = !datum.bounds((leaf.0 - around, leaf.1 + around))?.iter().all(|bound| bound.is_finite());
        // A film between two materials matters however far apart they are.
        let margin = (0.5 * (seen[1] - seen[0])).min(if datum.by_ratio { 0.1 } else { f64::MAX });
        Some(Self { datum, seen, margin: margin + faint, pole, least })
    }

    /// The same search, for what has more than this weight.
    pub fn ignoring(self, least: f64) -> Self {
        Self { least, ..self }
    }

    /// How far a value is outside what was seen.
    fn beyond(&self, value: f64) -> f64 {
        if value > self.seen[1] { value - self.seen[1] } else { self.seen[0] - value }
    }

    /// The same at a place; NaN outside the fluid.
    pub fn excess(&self, place: DVec3) -> f64 {
        self.beyond(self.datum.value(place))
    }

    /// What a sheet of this excess and width adds to the integral along a line through it.
    pub fn weight(&self, excess: f64, width: f64) -> f64 {
        width * if self.datum.by_ratio { excess.exp_m1() } else { excess }
    }

    /// A point of the box with about the largest excess, if any is found: branch and bound, for a few dives.
    pub fn witness(&self, within: Bounds) -> Option<Witness> {
        /// Bounds that stay loose lead every dive astray, so their number is bounded.
        const DIVES: usize = 3;
        let mut best = None;
        let mut open = VecDeque::from([(within, self.examine(within, &mut best))]);
        for _ in 0..DIVES {
            let promises =
                |most: f64, best: &Option<Witness>| most > best.map_or(0.0, |best| 2.0 * best.excess);
            open.retain(|part| promises(part.1, &best));
            let Some((mut part, mut most)) = open.pop_front() else { break };
            while promises(most, &best) {
                let [a, b] = halves(part).map(|half| (half, self.examine(half, &mut best)));
                let other;
                ((part, most), other) = if a.1 >= b.1 { (a, b) } else { (b, a) };
                open.push_back(other);
            }
        }
        best
    }

    /// A bound on the excess in a box, or zero if it can hide nothing. One of its points is tried as a witness.
    fn examine(&self, part: Bounds, best: &mut Option<Witness>) -> f64 {
        /// Off the middle, where a formula may have a value of its own.
        const SHARE: DVec3 = DVec3::new(0.487_1, 0.531_3, 0.461_7);
        let (size, Some([low, high])) = (size(part), self.datum.bounds(part)) else { return 0.0 };
        // An integrable pole is no feature to resolve, and it grows more slowly than this.
        let growth = if self.pole { (LEAF / size).powi(self.datum.axes().count() as i32) } else { 1.0 };
        let (most, allowed) = (self.beyond(low).max(self.beyond(high)), self.margin * growth);
        if most <= allowed || self.weight(most, size) <= self.least || size < NARROWEST {
            return 0.0;
        }
        let place = part.0 + SHARE * (part.1 - part.0);
        let excess = self.excess(place);
        if most.is_finite() && excess > best.map_or(0.0, |best| best.excess).max(allowed) {
            *best = Some(Witness { place, excess, size });
        }
        if excess <= allowed && self.datum.bend(part) <= allowed { 0.0 } else { most }
    }

    /// How far the feature goes from a place in it, in multiples of `step`, before its excess on the witness's side of what was
    /// seen is half the witness's. That is good to `bits` binary digits. It goes no further than `reach`, and ends at the
    /// boundary only if `walled`.
    pub fn extent(
        &self,
        witness: &Witness,
        from: DVec3,
        step: DVec3,
        [reach, bits]: [f64; 2],
        walled: bool,
    ) -> f64 {
        let above = self.datum.value(witness.place) > self.seen[1];
        let holds = |s: f64| match self.datum.value(from + s * step) {
            value if value.is_nan() => !walled,
            value => (value > self.seen[1]) == above && self.beyond(value) >= 0.5 * witness.excess,
        };
        let (mut inside, mut outside) = (0.0, (witness.size / 16.0).min(reach));
        while holds(outside) {
            if outside >= reach {
                return reach;
            }
            (inside, outside) = (outside, (2.0 * outside).min(reach));
        }
        while outside - inside > (outside * (-bits).exp2()).max(1e-3 * NARROWEST) {
            let middle = 0.5 * (inside + outside);
            *if holds(middle) { &mut inside } else { &mut outside } = middle;
        }
        inside
    }
}
