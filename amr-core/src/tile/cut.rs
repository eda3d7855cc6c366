//! Where grid lines meet the boundary. One mechanism serves walls, bodies and rotated patches.

use super::{GHOSTS, Tile, span};
use crate::geometry::{Body, DVec3, Hit, Surface};
use crate::numerics::{GAUSS_2, adaptive_mean, adaptive_mean_2d, product_rule, quick_mean};

/// The end of a run of fluid values along a grid line.
///
/// ```
/// # use amr_core::*;
/// # fn example(tile: &Tile, u: &[f64], rate: &mut [f64]) {
/// // Each last cell is drawn toward a wall value of 1.
/// for cut in tile.cuts(0) {
///     rate[cut.index] += (1.0 - u[cut.index]) / (cut.distance * tile.grid().spacing[cut.axis].powi(2));
/// }
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cut {
    /// The last fluid value's place in its field's array.
    pub index: usize,
    /// The axis of the line.
    pub axis: usize,
    /// Whether the boundary is on the high side of that value.
    pub high: bool,
    /// The distance from the value's centre to the boundary, in cells: 1/2 at a wall along a grid line.
    pub distance: f64,
    /// The point where the line meets the boundary.
    pub hit: Hit,
    /// The cosine of the angle between the line and the boundary's normal.
    pub cosine: f64,
    /// Whether the boundary is flat, and meets the lines beside this one at nearly the same place. Only then is
    /// [`Tile::boundary_mean`] a mean.
    pub level: bool,
    /// The fluid values in the run, counted up to 3.
    pub depth: usize,
}

impl Cut {
    /// Whether the boundary is at right angles to the line.
    pub fn is_square(&self) -> bool {
        self.cosine > 1.0 - 1e-12
    }
}

impl Tile {
    /// The cuts of a field, ghosts included, by the present roles. A body thinner than a cell makes cuts too.
    pub fn cuts(&self, f: usize) -> Vec<Cut> {
        let (field, layout, roles) = (&self.fields[f], self.layout, self.roles(f));
        let all = span(&self.grid, field, GHOSTS);
        let thin = !self.plain && !self.domain.bodies().is_empty();
        let mut cuts = Vec::new();
        let inside = |(_, row): (_, std::ops::Range<usize>)| {
            roles[row.start].is_fluid() && roles[row.end - 1].is_fluid()
        };
        if self.plain && layout.rows(&all).all(inside) {
            return cuts;
        }
        for axis in 0..self.grid.dim {
            let stride = layout.stride(axis);
            let unit = self.grid.frame.axes.col(axis);
            let mut lines = all.clone();
            lines[axis].end -= 1;
            // On a plain tile only the steps next to its sides can cross the boundary.
            let mut ends = [lines.clone(), lines];
            let edge = if self.plain { (GHOSTS + 1).min(ends[0][axis].end) } else { ends[0][axis].end };
            ends[0][axis].end = edge;
            ends[1][axis].start = edge.max(ends[1][axis].end - 2 * GHOSTS - 1);
            let first = cuts.len();
            let fluid = |low: usize| [roles[low].is_fluid(), roles[low + stride].is_fluid()];
            let mut steps = Vec::new();
            for ([i, j, k], row) in ends.iter().flat_map(|part| layout.rows(part)) {
                let is_clear = |mut cell: [isize; 3]| {
                    self.is_clear(cell) && {
                        cell[axis] += 1;
                        self.is_clear(cell)
                    }
                };
                let may_cross = |&(i, low): &(_, usize)| match fluid(low) {
                    [true, true] => thin && !is_clear([i, j, k]),
                    [below, above] => below != above,
                };
                steps.extend((i..).zip(row).filter(may_cross).map(|(i, low)| ([i, j, k], fluid(low))));
            }
            for (cell, fluid) in steps {
                for high in [true, false].into_iter().filter(|&high| fluid[usize::from(!high)]) {
                    let (mut cell, outward) = (cell, if high { unit } else { -unit });
                    cell[axis] += isize::from(!high);
                    let (from, step) = (self.position(field, cell), outward * self.grid.spacing[axis]);
                    // A neighbour that is outside by rounding alone is found by the longer step.
                    let longer = || self.domain.crossing(from, 2.0 * step).map(|(_, hit)| (1.0, hit));
                    let found =
                        self.domain.crossing(from, step).or_else(|| (fluid[0] != fluid[1]).then(longer)?);
                    // An unknown on the boundary itself is cut off only toward the outside.
                    let Some((distance, hit)) =
                        found.filter(|&(t, _)| fluid[0] != fluid[1] || !self.ends_at(t, axis))
                    else {
                        continue;
                    };
                    let room =
                        if high { cell[axis] - all[axis].start + 1 } else { all[axis].end - cell[axis] };
                    let (index, cosine) = (layout.index(cell), hit.normal.dot(outward).abs());
                    let distance = self.tidy(distance, axis);
                    let level = self.is_level(&hit, axis);
                    let depth = room.min(3) as usize;
                    cuts.push(Cut { index, axis, high, distance, hit, cosine, level, depth });
                }
            }
            let stops: std::collections::HashSet<_> =
                cuts[first..].iter().filter(|_| thin).map(|cut| (cut.index, cut.high)).collect();
            for cut in &mut cuts[first..] {
                let inward =
                    |n: usize| if cut.high { cut.index - n * stride } else { cut.index + n * stride };
                let open =
                    |&n: &usize| roles[inward(n)].is_fluid() && !stops.contains(&(inward(n - 1), !cut.high));
                cut.depth = 1 + (1..cut.depth).take_while(open).count();
            }
        }
        cuts
    }

    fn is_level(&self, hit: &Hit, axis: usize) -> bool {
        /// In cells along the line, for each cell across it.
        const SLOPE: f64 = 0.25;
        let curved = |n: usize| {
            matches!(
                self.domain.bodies()[n].shape().0,
                Body::Ball { .. } | Body::Cylinder { .. } | Body::LevelSet(_)
            )
        };
        let rise = (self.grid.frame.axes.transpose() * hit.normal * self.grid.spacing).abs();
        !matches!(hit.surface, Surface::Body(n) if curved(n))
            && rise.element_sum() <= (1.0 + SLOPE) * rise[axis]
    }

    fn ends_at(&self, distance: f64, axis: usize) -> bool {
        self.tidy(distance, axis) == 1.0
    }

    /// Makes a distance of whole or half cells exact.
    fn tidy(&self, distance: f64, axis: usize) -> f64 {
        let nearest = (2.0 * distance).round() / 2.0;
        if (distance - nearest).abs() * self.grid.spacing[axis] <= self.domain.rounding() {
            nearest
        } else {
            distance
        }
    }

    /// Boundary data for a cut of field `f`, averaged across the line in the way that the field's values are
    /// if the cut is [`level`](Cut::level).
    pub fn boundary_mean(&self, f: usize, cut: &Cut, data: &dyn Fn(&Hit) -> f64) -> f64 {
        let field = &self.fields[f];
        let across = |d: usize| d < self.grid.dim && d != cut.axis && field.is_averaged(d);
        let shift = |offset: DVec3| self.grid.frame.axes * (offset * self.grid.spacing);
        if let Surface::Side(block, side) = cut.hit.surface
            && cut.is_square()
        {
            let at = |offset| data(&self.domain.on_side(block, side, cut.hit.position + shift(offset)));
            let mut axes = (0..3).filter(|&d| across(d)).map(|d| DVec3::AXES[d]);
            let axes = (axes.next(), axes.next());
            // Beyond a body that parts the face, the data is that of other fluid. A flow's openings are measured apart.
            let from = cut.hit.position - 1e-3 * self.grid.spacing[cut.axis] * cut.hit.normal;
            let is_parted = |axis: DVec3| {
                [0.5, -0.5].iter().any(|&s| self.domain.is_blocked(from, shift(s * axis), 1.0 - 1e-6))
            };
            let has_bodies = !self.plain && !self.domain.bodies().is_empty();
            if has_bodies && field.component.is_none() && axes.0.into_iter().chain(axes.1).any(is_parted) {
                return data(&cut.hit);
            }
            // Data may be asked for at every stage of every step. Only a flow's must balance to rounding.
            let quick = match axes {
                _ if self.time == 0.0 || field.component.is_some() => None,
                (Some(a), Some(b)) => quick_mean(&|s| quick_mean(&|t| Some(at(s * a + t * b)))),
                (a, _) => a.and_then(|a| quick_mean(&|s| Some(at(s * a)))),
            };
            return quick.unwrap_or_else(|| match axes {
                (Some(a), Some(b)) => adaptive_mean_2d(&|s, t| at(s * a + t * b), || {
                    let whole = self.domain.side_grid(block, side, 3);
                    let exposed = |cell| self.domain.exposed(block, side, whole.center(cell));
                    let hits = whole.indices().filter_map(exposed);
                    hits.map(|hit| data(&hit).abs()).filter(|size| size.is_finite()).fold(0.0, f64::max)
                }),
                (Some(a), None) => adaptive_mean(&|s| at(s * a)),
                _ => at(DVec3::ZERO),
            });
        }
        if !cut.level {
            return data(&cut.hit);
        }
        let step = shift(DVec3::AXES[cut.axis]) * if cut.high { 1.0 } else { -1.0 };
        let beside = |(offset, weight): (DVec3, f64)| {
            let from = cut.hit.position + shift(offset) - 0.9 * step;
            let (_, hit) =
                self.domain.crossing(from, 1.8 * step).filter(|_| self.domain.is_interior(from))?;
            // Around a kink the two sides lean the same way, and their mean belongs to another place.
            (hit.normal.dot(cut.hit.normal) > 1.0 - 1e-9).then(|| weight * data(&hit))
        };
        let mean: Option<f64> = product_rule(GAUSS_2, across).into_iter().map(beside).sum();
        mean.unwrap_or_else(|| data(&cut.hit))
    }
}
