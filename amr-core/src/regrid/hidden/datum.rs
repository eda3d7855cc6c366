//! One of a user's functions over a lattice, at points and on boxes.

use crate::function::{Function, Ranges};
use crate::geometry::{self, Bounds, DVec3, Domain, Grid};
use crate::regrid::seeds::ORDINARY;

/// Places and boxes are in the lattice's index coordinates.
pub(super) struct Datum<'a> {
    pub domain: &'a Domain,
    pub lattice: Grid,
    pub function: &'a Function,
    pub state: Vec<f64>,
    /// Whether it acts by its ratios, as a diffusivity does. Then its values here are logarithms.
    pub by_ratio: bool,
}

impl Datum<'_> {
    /// The axes along which the lattice extends.
    pub fn axes(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.lattice.dim).filter(|&d| self.lattice.cells[d] > 1)
    }

    /// The function's own value; NaN outside the fluid.
    fn plain(&self, place: DVec3) -> f64 {
        let position = self.lattice.position(place);
        if self.domain.contains(position) { self.function.at(position, 0.0, &self.state) } else { f64::NAN }
    }

    /// NaN outside the fluid.
    pub fn value(&self, place: DVec3) -> f64 {
        if self.by_ratio { self.plain(place).ln() } else { self.plain(place) }
    }

    fn ranges(&self, over: Bounds) -> Ranges {
        Ranges { fields: [ORDINARY; 2], ..Ranges::new(self.lattice.around(over), [0.0; 2]) }
    }

    /// None if the function gives none.
    pub fn bounds(&self, over: Bounds) -> Option<[f64; 2]> {
        let bounds = self.function.bounds(&self.ranges(over))?;
        Some(if self.by_ratio { bounds.map(|bound| bound.max(0.0).ln()) } else { bounds })
    }

    /// See [`Evaluate::bend`](crate::Evaluate::bend). One that acts by its ratios has it as a share of its least value.
    pub fn bend(&self, over: Bounds) -> f64 {
        let ranges = self.ranges(over);
        let least = || self.function.bounds(&ranges).map_or(0.0, |bounds| bounds[0].max(0.0));
        match self.function.bend(&ranges).unwrap_or(f64::INFINITY) {
            bend if self.by_ratio && bend > 0.0 => bend / least(),
            bend => bend,
        }
    }

    /// A size to compare changes in the values with: their mean magnitude over a few points.
    pub fn scale(&self) -> f64 {
        let few = self.lattice.with_cells(self.lattice.cells.map(|n| n.min(16)));
        let values = few.indices().map(|cell| self.value(self.lattice.locate(few.center(cell))).abs());
        if self.by_ratio { 1.0 } else { values.filter(|v| v.is_finite()).sum::<f64>() / few.count() as f64 }
    }

    /// The range of the values at the lattice's points in a box, without those that one point alone has along an axis.
    pub fn seen(&self, (low, high): Bounds) -> Option<[f64; 2]> {
        let window =
            self.lattice.part(low.to_array().map(|x| x as usize), high.to_array().map(|x| x as usize));
        let points: Vec<_> = window.indices().map(|cell| window.center(cell)).collect();
        let inside: Vec<_> = points.iter().copied().filter(|&p| self.domain.contains(p)).collect();
        let mut found = vec![0.0; inside.len()];
        self.function.fill(&inside, 0.0, &self.state.repeat(inside.len()), &mut found);
        let mut found = inside.iter().zip(found).peekable();
        let at = |point| found.next_if(|next| next.0 == point).map_or(f64::NAN, |next| next.1);
        let (mut values, mut stride): (Vec<_>, _) = (points.iter().map(at).collect(), 1);
        for d in self.axes() {
            let median = |(n, cell): (usize, [usize; 3])| {
                let n = n + (cell[d].clamp(1, window.cells[d] - 2) * stride) - cell[d] * stride;
                let [a, b, c] = [values[n - stride], values[n], values[n + stride]];
                if (a + c).is_nan() || b.is_nan() { b } else { b.clamp(a.min(c), a.max(c)) }
            };
            values = window.indices().enumerate().map(median).collect();
            stride *= window.cells[d];
        }
        let values = values.into_iter().filter(|value| value.is_finite() && (!self.by_ratio || *value > 0.0));
        let range = values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        Some(if self.by_ratio { range.map(f64::ln) } else { range })
    }
}

/// The two halves of a box, along its longest side.
pub(super) fn halves((low, high): Bounds) -> [Bounds; 2] {
    geometry::halves((low, high), (high - low).max_position())
}

/// The longest side of a box.
pub(super) fn size((low, high): Bounds) -> f64 {
    (high - low).max_element()
}
