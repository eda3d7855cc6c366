//! The cells of one plane grid, from which convex shapes are cut.
//!
//! A shape hides a run of whole cells in each row, found by arithmetic on the row's index. Only the cells that
//! its edge passes through become polygons, so a cover that ends on grid lines makes none.

use super::Visible;
use super::convex::{Convex, HalfPlane};
use super::solid::carve;
use crate::{DVec3, Grid};
use glam::DVec2;
use std::collections::BTreeMap;
use std::ops::Range;

pub(super) struct Sheet<'a> {
    grid: &'a Grid,
    slack: f64,
    whole: Vec<bool>,
    /// What is left of the cells that show in part, by offset, in the grid's frame.
    parts: BTreeMap<usize, Vec<Convex>>,
}

impl<'a> Sheet<'a> {
    pub fn new(grid: &'a Grid, slack: f64) -> Self {
        Self { grid, slack, whole: vec![true; grid.count()], parts: BTreeMap::new() }
    }

    /// Hides what lies under a shape that is given in world coordinates.
    pub fn hide(&mut self, shape: &Convex) {
        let shape = shape.map(|p| self.grid.frame.to_local(p.extend(0.0)).truncate());
        let ((low, high), slack) = (shape.bounds(), self.slack);
        if self.touched(0, low.x + slack, high.x - slack).is_empty() {
            return;
        }
        let sides = shape.sides(slack);
        for j in self.touched(1, low.y + slack, high.y - slack) {
            let first = self.grid.offset([0, j, 0]);
            let [bottom, top] = [j, j + 1].map(|j| j as f64 * self.grid.spacing.y);
            let (from, to) = stretch(&sides, bottom, top, f64::min, -slack);
            let touched = self.touched(0, from.max(low.x + slack), to.min(high.x - slack));
            let (from, to) = stretch(&sides, bottom, top, f64::max, slack);
            let [from, to] = [(from / self.grid.spacing.x).ceil(), (to / self.grid.spacing.x).floor()]
                .map(|line| (line as usize).clamp(touched.start, touched.end));
            let to = to.max(from);
            self.whole[first + from..first + to].fill(false);
            while let Some((&offset, _)) = self.parts.range(first + from..first + to).next() {
                self.parts.remove(&offset);
            }
            for i in (touched.start..from).chain(to..touched.end) {
                self.cut(first + i, |piece| piece.minus(&sides, slack));
            }
        }
    }

    /// Hides the points, in world coordinates, where `solid` holds.
    pub fn hide_where(&mut self, solid: impl Fn(DVec3) -> bool) {
        let (frame, slack) = (self.grid.frame, self.slack);
        let solid = |p: DVec2| solid(frame.to_world(p.extend(0.0)));
        (0..self.whole.len()).for_each(|offset| self.cut(offset, |piece| carve(piece, &solid, slack)));
    }

    pub fn into_visible(self) -> Visible {
        let in_world =
            |piece: Convex| piece.0.iter().map(|p| self.grid.frame.to_world(p.extend(0.0))).collect();
        let parts = self.parts.into_iter();
        let pieces =
            parts.flat_map(|(offset, pieces)| pieces.into_iter().map(move |p| (offset, in_world(p))));
        Visible { pieces: pieces.collect(), whole: self.whole }
    }

    /// The cells along an axis that reach into `from..to`.
    fn touched(&self, axis: usize, from: f64, to: f64) -> Range<usize> {
        let (spacing, cells) = (self.grid.spacing[axis], self.grid.cells[axis]);
        let end = if from < to { ((to / spacing).ceil() as usize).min(cells) } else { 0 };
        ((from / spacing).floor() as usize).min(end)..end
    }

    /// Replaces each piece of a cell by what `remains` of it; `None` stands for all of it.
    fn cut(&mut self, offset: usize, remains: impl Fn(&Convex) -> Option<Vec<Convex>>) {
        let left = if self.whole[offset] {
            let index =
                DVec2::new((offset % self.grid.cells[0]) as f64, (offset / self.grid.cells[0]) as f64);
            let spacing = self.grid.spacing.truncate();
            remains(&Convex::rectangle(index * spacing, (index + 1.0) * spacing))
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

/// The stretch of x over which a row is within `margin` of the inside of every side. `pick` chooses between
/// the row's two edges: `min` if either may be inside, `max` if both must.
fn stretch(sides: &[HalfPlane], bottom: f64, top: f64, pick: fn(f64, f64) -> f64, margin: f64) -> (f64, f64) {
    let (mut from, mut to) = (f64::NEG_INFINITY, f64::INFINITY);
    for HalfPlane { point, normal } in sides {
        let room = margin - pick(normal.y * (bottom - point.y), normal.y * (top - point.y));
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
