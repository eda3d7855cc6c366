//! A user's functions on a tile. They are never evaluated outside the fluid.

use super::{GAUSS_2, Tile, center, product_rule, span};
use crate::{DVec3, Field, Function};

impl Tile {
    /// An array of `function`, in the place and meaning of `field`, which need not be one of the unknowns.
    /// Ghosts, and values far outside the fluid, are zero.
    pub fn sample(&self, field: &Field, function: &Function) -> Vec<f64> {
        let (mut out, own) = (vec![0.0; self.layout.size()], span(&self.grid, field, 0));
        if let Some(value) = function.constant() {
            self.layout.rows(&own).for_each(|(_, row)| out[row].fill(value));
            return out;
        }
        let rule = product_rule(GAUSS_2, |d| d < self.grid.dim && field.is_averaged(d));
        let (mut points, mut places, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (first, row) in self.layout.rows(&own) {
            for &(offset, weight) in &rule {
                points.clear();
                places.clear();
                for (i, index) in row.clone().enumerate() {
                    let at = center(field, first) + i as f64 * DVec3::X;
                    if let Some(point) = self.inside(at, offset) {
                        points.push(point);
                        places.push(index);
                    }
                }
                values.resize(points.len(), 0.0);
                function.fill(&points, 0.0, &[], &mut values);
                places.iter().zip(&values).for_each(|(&index, value)| out[index] += weight * value);
            }
        }
        out
    }

    /// The places and centres of the values of `field` that are in or next to the fluid, for functions that
    /// must be evaluated anew for each state.
    pub fn sites(&self, field: &Field) -> (Vec<usize>, Vec<DVec3>) {
        let entries = self.layout.entries(&span(&self.grid, field, 0));
        entries
            .filter_map(|(cell, index)| Some((index, self.inside(center(field, cell), DVec3::ZERO)?)))
            .unzip()
    }

    /// The world position at `offset` from the index coordinates `at`, or the boundary point on the way there.
    #[inline]
    fn inside(&self, at: DVec3, offset: DVec3) -> Option<DVec3> {
        let point = self.grid.position(at + offset);
        if self.plain || self.domain.contains(point) {
            return Some(self.domain.clamp(point));
        }
        let around = (0..self.grid.dim).flat_map(|d| [0.5, -0.5].map(|s| s * DVec3::AXES[d]));
        let mut near = std::iter::once(DVec3::ZERO).chain(around).map(|step| self.grid.position(at + step));
        let from = near.find(|&p| self.domain.is_interior(p))?;
        Some(self.domain.crossing(from, point - from).map_or(from, |(_, hit)| hit.position))
    }
}
