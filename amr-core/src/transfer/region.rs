//! Boxes with real bounds, and their differences.

use crate::tile::Span;

/// A box in a grid's index coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Region {
    pub low: [f64; 3],
    pub high: [f64; 3],
}

impl Region {
    pub fn of(span: &Span) -> Self {
        Self { low: span.clone().map(|r| r.start as f64), high: span.clone().map(|r| r.end as f64) }
    }

    /// The indices whose unit boxes it reaches into.
    pub fn touched(&self) -> Span {
        std::array::from_fn(|d| self.low[d].floor() as isize..self.high[d].ceil() as isize)
    }

    pub fn intersection(&self, other: &Region) -> Option<Region> {
        let low = std::array::from_fn(|d| self.low[d].max(other.low[d]));
        let high = std::array::from_fn(|d| self.high[d].min(other.high[d]));
        (0..3).all(|d| low[d] < high[d]).then_some(Region { low, high })
    }

    /// Takes `taker` out of the disjoint boxes `open`, and returns the parts taken. Bounds within `slack` of
    /// each other count as equal, so that rounding leaves no slivers.
    pub fn take(open: &mut Vec<Region>, taker: &Region, slack: [f64; 3]) -> Vec<Region> {
        let (mut taken, mut rest) = (Vec::new(), Vec::new());
        open.retain(|region| {
            let thick = |part: &Region| (0..3).all(|d| part.high[d] - part.low[d] > slack[d]);
            let Some(part) = region.intersection(taker).filter(thick) else { return true };
            let mut left = *region;
            // The last axis first, which keeps rows long.
            for d in (0..3).rev() {
                if part.low[d] - left.low[d] > slack[d] {
                    let mut slab = left;
                    (slab.high[d], left.low[d]) = (part.low[d], part.low[d]);
                    rest.push(slab);
                }
                if left.high[d] - part.high[d] > slack[d] {
                    let mut slab = left;
                    (slab.low[d], left.high[d]) = (part.high[d], part.high[d]);
                    rest.push(slab);
                }
            }
            taken.push(left);
            false
        });
        open.append(&mut rest);
        taken
    }
}
