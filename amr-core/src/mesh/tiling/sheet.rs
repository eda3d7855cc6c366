//! The cells of one grid, from which convex shapes are cut.
//!
//! A shape hides a run of whole cells in each row, found by arithmetic on the row's index. Only the cells that
//! its surface passes through are clipped, so a cover that ends on grid lines clips none.

use super::Visible;
use super::convex::{Convex, HalfSpace};
use super::solid::{INSET, carve};
use crate::geometry::{DVec3, Grid, vector};
use std::collections::BTreeMap;
use std::ops::Range;

pub(super) struct Sheet<'a> {
    grid: &'a Grid,
    slack: f64,
    whole: Vec<bool>,
    /// What is left of the cells that are visible in part, by offset, in the grid's frame.
    parts: BTreeMap<usize, Vec<Convex>>,
}

impl<'a> Sheet<'a> {
    pub fn new(grid: &'a Grid, slack: f64) -> Self {
        Self { grid, slack, whole: vec![true; grid.count()], parts: BTreeMap::new() }
    }

    /// Hides what lies under a shape that is given in world coordinates.
    pub fn hide(&mut self, shape: Convex) {
        let (grid, shape) = (self.grid, shape.map(|p| self.grid.frame.to_local(p)));
        let ((low, high), slack) = (shape.bounds(), self.slack);
        let [x, y, z] = [0, 1, 2].map(|d| self.touched(d, low[d] + slack, high[d] - slack));
        if x.is_empty() {
            return;
        }
        let sides = shape.sides(slack);
        for (j, k) in z.flat_map(|k| y.clone().map(move |j| (j, k))) {
            let (first, row) = (grid.offset([0, j, k]), self.corners([0, j, k]));
            let (from, to) = stretch(&sides, row, f64::min, -slack);
            let touched = self.touched(0, from.max(low.x + slack), to.min(high.x - slack));
            let (from, to) = stretch(&sides, row, f64::max, slack);
            let [from, to] = [(from / grid.spacing.x).ceil(), (to / grid.spacing.x).floor()]
                .map(|line| (line as usize).clamp(touched.start, touched.end));
            let to = to.max(from);
            self.whole[first + from..first + to].fill(false);
            while let Some((&offset, _)) = self.parts.range(first + from..first + to).next() {
                self.parts.remove(&offset);
            }
            for i in (touched.start..from).chain(to..touched.end) {
                self.cut([i, j, k], |piece| piece.minus(&sides, slack));
            }
        }
    }

    /// Hides the points, in world coordinates, where `solid` holds. They are all within the box `around`.
    pub fn hide_where(&mut self, around: &Grid, solid: impl Fn(DVec3) -> bool) {
        let (grid, slack) = (self.grid, self.slack);
        let solid = |p: DVec3| solid(grid.frame.to_world(p));
        for cell in self.cells_in(around) {
            let [low, high] = self.corners(cell);
            let middle = low.midpoint(high);
            let corner = |n: usize| vector(|d| if n >> d & 1 == 0 { low[d] } else { high[d] });
            let mut samples = (0..1 << grid.dim).map(|n| corner(n).lerp(middle, INSET)).chain([middle]);
            if !self.whole[grid.offset(cell)] || samples.any(solid) {
                self.cut(cell, |piece| carve(piece, &solid, slack));
            }
        }
    }

    /// Replaces each piece in the box `around`, given in the grid's frame, by what `remains` of it.
    pub fn hide_by(&mut self, around: &Grid, remains: impl Fn(&Convex) -> Option<Vec<Convex>>) {
        self.cells_in(around).for_each(|cell| self.cut(cell, &remains));
    }

    fn cells_in(&self, around: &Grid) -> impl Iterator<Item = [usize; 3]> + use<> {
        let (low, high) = self.grid.bounds_of(around);
        let [x, y, z] = [0, 1, 2].map(|d| self.touched(d, low[d], high[d]));
        let rows = z.flat_map(move |k| y.clone().map(move |j| (j, k)));
        rows.flat_map(move |(j, k)| x.clone().map(move |i| [i, j, k]))
    }

    pub fn into_visible(self) -> Visible {
        let mut pieces = Vec::new();
        for (offset, parts) in self.parts {
            let in_world = parts.into_iter().map(|part| part.map(|p| self.grid.frame.to_world(p)));
            in_world.for_each(|part| part.into_pieces(|corners| pieces.push((offset, corners))));
        }
        Visible { pieces, whole: self.whole }
    }

    /// A cell's low and high corners, in the grid's frame.
    fn corners(&self, cell: [usize; 3]) -> [DVec3; 2] {
        [0, 1].map(|n| {
            vector(|d| if d < self.grid.dim { (cell[d] + n) as f64 * self.grid.spacing[d] } else { 0.0 })
        })
    }

    /// The cells along an axis that reach into `from..to`.
    fn touched(&self, axis: usize, from: f64, to: f64) -> Range<usize> {
        if axis >= self.grid.dim {
            return 0..1;
        }
        let (spacing, cells) = (self.grid.spacing[axis], self.grid.cells[axis]);
        let end = if from < to { ((to / spacing).ceil() as usize).min(cells) } else { 0 };
        ((from / spacing).floor() as usize).min(end)..end
    }

    /// Replaces each piece of a cell by what `remains` of it; `None` stands for all of it.
    fn cut(&mut self, cell: [usize; 3], remains: impl Fn(&Convex) -> Option<Vec<Convex>>) {
        let offset = self.grid.offset(cell);
        let left = if self.whole[offset] {
            let [low, high] = self.corners(cell);
            remains(&Convex::between(self.grid.dim, low, high))
        } else {
            let cut = |piece| remains(&piece).unwrap_or_else(|| vec![piece]);
            self.parts.remove(&offset).map(|pieces| pieces.into_iter().flat_map(cut).collect())
        };
        if let Some(mut pieces) = left {
            pieces.retain(|piece| !piece.is_sliver(self.slack));
            self.whole[offset] = false;
            if !pieces.is_empty() {
                self.parts.insert(offset, pieces);
            }
        }
    }
}

/// The stretch of x over which a row, given by its first cell's corners, is within `margin` of the inside of every
/// side. `pick` chooses among the row's edges: `min` if any may be inside, `max` if all must.
fn stretch(
    sides: &[HalfSpace],
    [low, high]: [DVec3; 2],
    pick: fn(f64, f64) -> f64,
    margin: f64,
) -> (f64, f64) {
    let (mut from, mut to) = (f64::NEG_INFINITY, f64::INFINITY);
    for HalfSpace { point, normal } in sides {
        let (a, b) = (normal * (low - point), normal * (high - point));
        let room = margin - pick(a.y, b.y) - pick(a.z, b.z);
        if normal.x > 0.0 {
            to = to.min(point.x + room / normal.x);
        } else if normal.x < 0.0 {
            from = from.max(point.x + room / normal.x);
        } else if room < 0.0 {
            return (f64::INFINITY, f64::NEG_INFINITY);
        }
    }
    (from, to)
}
