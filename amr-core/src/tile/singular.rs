//! Cell means of data that has jumps, kinks or poles, where Gauss's rule makes an error that every grid shares.
//!
//! The function's [bounds](crate::Evaluate::bend) find those cells, and the places on each line through them at which it is not
//! smooth. Each piece between those is integrated by itself.

use super::Tile;
use crate::function::{Function, Ranges};
use crate::geometry::{Bounds, DVec3, halves, vector};
use crate::numerics::{GAUSS_2, mean_from_pole, mean_to, product_rule, two_panels};

/// A pole spoils Gauss's rule within this many cells. A sheet that cuts a cell is met as near to its centre along some axis.
const NEAR: f64 = 2.0;

/// A pole this near to a cell's face is taken to be on it, by the cells on both sides.
const SNAP: f64 = 1e-3;

/// The error of a piece's mean, as a share of its largest value.
const ACCURACY: f64 = 1e-5;

/// All places and boxes are in the tile's index coordinates.
struct Integrand<'a> {
    tile: &'a Tile,
    function: &'a Function,
}

/// Calls `found` with each cell in the fluid in which a function is not smooth or is near a pole, and its mean there. It calls
/// none for a function without bounds.
pub(super) fn singular_means(tile: &Tile, function: &Function, mut found: impl FnMut([isize; 3], f64)) {
    let whole = vector(|d| if d < tile.grid.dim { tile.grid.cells[d] as f64 } else { 0.0 });
    Integrand { tile, function }.visit((DVec3::ZERO, whole), &mut found);
}

impl Integrand<'_> {
    fn ranges(&self, part: Bounds) -> Ranges {
        Ranges::new(self.tile.grid.around(part), [self.tile.time; 2])
    }

    fn is_rough(&self, part: Bounds) -> bool {
        self.function.bend(&self.ranges(part)) == Some(f64::INFINITY)
    }

    fn has_pole(&self, part: Bounds) -> bool {
        self.function.bounds(&self.ranges(part)).is_some_and(|[low, high]| !(high - low).is_finite())
    }

    fn visit(&self, part @ (low, high): Bounds, found: &mut impl FnMut([isize; 3], f64)) {
        // A jump on a face is in neither cell.
        let (around, within) = ((low - NEAR, high + NEAR), (low + 1e-9, high - 1e-9));
        if !self.is_rough(around) {
            return;
        }
        let near_pole = self.has_pole(around);
        if !near_pole && !self.is_rough(within) {
            return;
        }
        let axis = (high - low).max_position();
        if high[axis] - low[axis] > 1.0 {
            let middle = |corner: DVec3| {
                vector(|d| if d == axis { low[d].midpoint(high[d]).floor() } else { corner[d] })
            };
            return [(low, middle(high)), (middle(low), high)]
                .into_iter()
                .for_each(|part| self.visit(part, found));
        }
        let cell = low.to_array().map(|x| x as isize);
        if self.tile.is_whole(cell) {
            Some(self.mean(part, near_pole))
                .filter(|mean| mean.is_finite())
                .inspect(|&mean| found(cell, mean));
        }
    }

    /// The mean over a cell.
    fn mean(&self, cell @ (low, high): Bounds, near_pole: bool) -> f64 {
        let (dim, center) = (self.tile.grid.dim, low.midpoint(high));
        let distance = |d: usize| {
            let line = (center - NEAR * DVec3::AXES[d], center + NEAR * DVec3::AXES[d]);
            let nearest =
                self.breaks(line, d, 0.05).into_iter().map(|at| (at - center[d]).abs()).reduce(f64::min)?;
            Some((nearest, d))
        };
        let Some((_, axis)) = (0..dim).filter_map(distance).min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return if near_pole { self.integral(cell, &[0, 1, 2][..dim], true) } else { f64::NAN };
        };
        // Across a sheet. The cells in a row share their lines, so that what one gets too much its neighbour gets too little.
        let panels = two_panels();
        let lines = product_rule(if dim == 2 { &panels } else { GAUSS_2 }, |d| d < dim && d != axis);
        let line = |at: DVec3| (at - 0.5 * DVec3::AXES[axis], at + 0.5 * DVec3::AXES[axis]);
        lines
            .iter()
            .map(|&(offset, weight)| weight * self.integral(line(center + offset), &[axis], near_pole))
            .sum()
    }

    /// The integral over a box along these axes. It has no width along the others.
    fn integral(&self, (low, high): Bounds, axes: &[usize], near_pole: bool) -> f64 {
        let [axis, ref others @ ..] = *axes else {
            return self.function.at(
                self.tile.domain.clamp(self.tile.grid.position(low)),
                self.tile.time,
                &[],
            );
        };
        let slab = |from: f64, to: f64| {
            let with = |corner: DVec3, at: f64| vector(|d| if d == axis { at } else { corner[d] });
            (with(low, from), with(high, to))
        };
        let (margin, precision) = if near_pole { (SNAP, 1e-10) } else { (0.0, ACCURACY) };
        let is_pole = |at: f64| near_pole && self.has_pole(slab(at - 2.0 * precision, at + 2.0 * precision));
        let mut ends = vec![(low[axis], false), (high[axis], false)];
        let in_fluid = |at: f64| {
            let (from, to) = slab(at, at);
            self.tile.domain.contains(self.tile.grid.position(from.midpoint(to)))
        };
        // Beyond a wall, a formula such as a root may have no value at all.
        let beyond = |end: f64, by: f64| if by != 0.0 && in_fluid(end + by) { end + by } else { end };
        for at in self.breaks(slab(beyond(low[axis], -margin), beyond(high[axis], margin)), axis, precision) {
            let (pole, last) = (is_pole(at), ends.len() - 1);
            match [0, last].into_iter().find(|&n| pole && (ends[n].0 - at).abs() <= SNAP) {
                Some(n) if in_fluid(at) => ends[n] = (at, true),
                _ if low[axis] < at && at < high[axis] => ends.insert(last, (at, pole)),
                _ => {}
            }
        }
        let value = |at: f64| self.integral(slab(at, at), others, near_pole);
        let piece = |[(from, first), (to, second)]: [(f64, bool); 2]| {
            let from_pole = |pole: f64, end: f64| mean_from_pole(&|s| value(pole + s * (end - pole)));
            let mean = match (first, second) {
                (true, true) => from_pole(from, from.midpoint(to)).midpoint(from_pole(to, from.midpoint(to))),
                (true, false) => from_pole(from, to),
                (false, true) => from_pole(to, from),
                // A break is known only to its precision.
                _ => mean_to(
                    &|s| value(from.midpoint(to) + s * (to - from - 2.0 * precision).max(0.0)),
                    ACCURACY,
                ),
            };
            mean * (to - from)
        };
        ends.windows(2).map(|pair| piece([pair[0], pair[1]])).sum()
    }

    /// The places along an axis at which the function is not smooth in a box, in order. None unless they are few and apart.
    fn breaks(&self, part: Bounds, axis: usize, precision: f64) -> Vec<f64> {
        /// Enough boxes for some four breaks, each of which takes two for each halving.
        const MOST: usize = 400;
        let (mut open, mut runs) = (vec![part], Vec::<[f64; 2]>::new());
        for _ in 0..MOST {
            let Some(part @ (low, high)) = open.pop() else {
                return runs.into_iter().map(|[from, to]| from.midpoint(to)).collect();
            };
            match runs.last_mut() {
                _ if !self.is_rough(part) => {}
                _ if high[axis] - low[axis] > precision => open.extend(halves(part, axis).into_iter().rev()),
                Some(run) if run[1] == low[axis] => run[1] = high[axis],
                _ => runs.push([low[axis], high[axis]]),
            }
        }
        Vec::new()
    }
}
