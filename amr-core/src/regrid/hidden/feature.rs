//! The shape of a hidden feature near a point of it.

use super::datum::size;
use super::search::{LEAF, Search, Witness};
use crate::geometry::{Bounds, DMat3, DVec3, vector};

/// A sheet's profile is taken to end this many chords from its middle, which holds both lobes of a layer's source.
const SLAB: f64 = 2.0;

/// All in the lattice's index coordinates.
pub(super) struct Feature {
    /// A point in its middle.
    pub place: DVec3,
    /// That of its witness.
    pub excess: f64,
    /// The axis along which it is narrowest.
    pub axis: usize,
    /// One step along each axis, and for the other axes as far along that one as keeps to the feature's middle.
    pub steps: DMat3,
    /// Its length in each of those steps; infinite if that is more than a leaf's.
    pub chords: DVec3,
}

impl Feature {
    pub fn at(search: &Search<'_>, witness: &Witness) -> Self {
        let ends = |from: DVec3, step: DVec3, bits: f64, walled: bool| {
            [-step, step].map(|step| search.extent(witness, from, step, [LEAF, bits], walled))
        };
        let shortest = |walled: bool| {
            let along = search
                .datum
                .axes()
                .map(|d| (d, ends(witness.place, DVec3::AXES[d], 3.0, walled).iter().sum::<f64>()));
            along.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
        };
        // A chord that a wall cuts short says nothing of the direction, unless the feature lies along that wall.
        let (axis, chord) =
            Some(shortest(false)).filter(|found| found.1 < LEAF).unwrap_or_else(|| shortest(true));
        let across = DVec3::AXES[axis];
        // A sheet's slope is carried over a leaf, where it must be right to a share of the chord.
        let bits = (64.0 * LEAF / chord).log2().min(40.0);
        let middle = |from: DVec3| {
            let [back, forth] = ends(from, across, bits, true);
            (from + 0.5 * (forth - back) * across, back + forth)
        };
        let (center, whole) = middle(witness.place);
        let excess = search.excess(center);
        // A witness in a tail has chords that are not the feature's own.
        if excess > 2.0 * witness.excess && excess.is_finite() {
            let climbed = Self::at(search, &Witness { place: center, excess, size: witness.size.min(chord) });
            return Self { excess: witness.excess, ..climbed };
        }
        let place = if excess >= 0.5 * witness.excess { center } else { witness.place };
        let mut feature =
            Self { place, excess: witness.excess, axis, steps: DMat3::IDENTITY, chords: DVec3::INFINITY };
        feature.chords[axis] = chord;
        for d in search.datum.axes().filter(|&d| d != axis) {
            let beside = |s: f64| {
                Some(middle(place + s * chord * DVec3::AXES[d])).filter(|found| found.1 > 0.9 * whole)
            };
            let [before, after] = [-0.125, 0.125].map(|s| beside(s).map_or(center, |found| found.0));
            let slope = (after[axis] - before[axis]) / (after[d] - before[d]);
            feature.steps.col_mut(d)[axis] = if slope.is_finite() { slope } else { 0.0 };
            let [back, forth] = ends(place, feature.steps.col(d), 3.0, false);
            feature.chords[d] =
                if back + forth < 2.0 * LEAF { (back + forth).max(chord) } else { f64::INFINITY };
        }
        feature
    }

    pub fn width(&self) -> f64 {
        self.chords[self.axis]
    }

    /// How far a place is from the plane through the middle, along the narrowest axis.
    fn offset(&self, place: DVec3) -> f64 {
        (self.steps.inverse() * (place - self.place))[self.axis]
    }

    /// The middle and the half sides of a box that holds all that is hidden in `part`, if this feature tells of all of it.
    pub fn cover(&self, search: &Search<'_>, part: Bounds) -> Option<(DVec3, DMat3)> {
        let (center, mut half) = (part.0.midpoint(part.1), 0.5 * (part.1 - part.0));
        if size(part) <= SLAB * self.width() {
            return Some((center, DMat3::from_diagonal(half)));
        }
        half[self.axis] = SLAB * self.width();
        let is_flat = search.datum.axes().all(|d| d == self.axis || self.chords[d] >= 2.0 * size(part));
        let middle = center - self.offset(center) * DVec3::AXES[self.axis];
        (is_flat && self.is_alone(search, part)).then(|| (middle, self.steps * DMat3::from_diagonal(half)))
    }

    /// Whether this sheet is the only one in a box. Any other would cross one of its edges.
    fn is_alone(&self, search: &Search<'_>, (low, high): Bounds) -> bool {
        let all: usize = search.datum.axes().map(|d| 1 << d).sum();
        let corner = |n: usize| vector(|d| if n >> d & 1 == 1 { high[d] } else { low[d] });
        let starts =
            |d: usize| (0..8).filter(move |n| n & !(all ^ 1 << d) == 0).map(move |n| [n, n | 1 << d]);
        let edges = search.datum.axes().flat_map(starts).map(|ends| ends.map(corner));
        let beside = |[from, to]: [DVec3; 2], sense: f64| {
            let [a, b] = [from, to].map(|end| sense * self.offset(end) - SLAB * self.width());
            let crossing = from.lerp(to, a / (a - b));
            let piece = (if a > 0.0 { from } else { crossing }, if b > 0.0 { to } else { crossing });
            // A tail rises towards its sheet.
            let is_tail = |Witness { place, excess, .. }: Witness| {
                let back = 0.5 * (self.offset(place) - sense * SLAB * self.width()) * DVec3::AXES[self.axis];
                search.excess(place - back) >= 0.5 * excess
            };
            a.max(b) <= 0.0 || search.witness(piece).is_none_or(is_tail)
        };
        edges.into_iter().all(|edge| beside(edge, -1.0) && beside(edge, 1.0))
    }
}
