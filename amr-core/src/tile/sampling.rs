//! A user's functions on a tile. They are never evaluated outside the fluid.

use super::singular::singular_means;
use super::{Sheets, Tile, center, sees, span};
use crate::field::Field;
use crate::function::{Function, Uses};
use crate::geometry::{DVec3, vector};
use crate::numerics::GAUSS_2;

impl Tile {
    /// An array of `function` at the tile's time, in the place and meaning of `field`, which need not be one of the
    /// unknowns. Ghosts, and values far outside the fluid, are zero.
    pub fn sample(&self, field: &Field, function: &Function) -> Vec<f64> {
        let mut out = vec![0.0; self.layout.size()];
        self.add_sample(field, function, 1.0, &mut out);
        out
    }

    /// Adds `weight` times [`sample`](Self::sample) to an array. For a function of time, it does not allocate.
    pub fn add_sample(&self, field: &Field, function: &Function, weight: f64, out: &mut [f64]) {
        let mut exact = Vec::new();
        // Data that changes is sampled at every stage, where this would cost more than the step.
        if function.uses() == (Uses { space: true, ..Uses::default() })
            && (0..self.grid.dim).all(|d| field.is_averaged(d))
        {
            let sum = |index: usize, mean: f64| (index, out[index] + weight * mean);
            singular_means(self, function, |cell, mean| exact.push(sum(self.layout.index(cell), mean)));
        }
        self.add_smooth_sample(field, function, weight, out);
        exact.into_iter().for_each(|(index, sum)| out[index] = sum);
    }

    /// Whether a cell is wholly in the fluid.
    pub(super) fn is_whole(&self, cell: [isize; 3]) -> bool {
        let low = vector(|d| cell[d] as f64);
        let mut corners = (0..1 << self.grid.dim).map(|n| low + vector(|d| f64::from(n >> d & 1)));
        let parted = self.thin.as_ref().is_some_and(|thin| thin.is_within(Sheets::All, cell, 0));
        !parted && (self.plain || corners.all(|corner| self.domain.contains(self.grid.position(corner))))
    }

    /// The same by a rule of fourth order.
    fn add_smooth_sample(&self, field: &Field, function: &Function, weight: f64, out: &mut [f64]) {
        /// Points that are evaluated in one call.
        const BATCH: usize = 64;
        let own = span(&self.grid, field, 0);
        if !function.uses().space {
            let value = weight * function.at(self.domain.clamp(self.grid.frame.origin), self.time, &[]);
            self.layout.rows(&own).for_each(|(_, row)| out[row].iter_mut().for_each(|sum| *sum += value));
            return;
        }
        // Each corner of the Gauss rule is a bit for each axis along which the values are means.
        let averaged: usize = (0..self.grid.dim).filter(|&d| field.is_averaged(d)).map(|d| 1 << d).sum();
        if averaged + 1 == 1 << self.grid.dim && self.add_smooth_means(function, weight, out) {
            return;
        }
        let weight = weight / f64::from(1 << averaged.count_ones());
        let (mut points, mut places, mut values) = ([DVec3::ZERO; BATCH], [0; BATCH], [0.0; BATCH]);
        for (first, row) in self.layout.rows(&own) {
            for corner in (0..8).filter(|corner| corner & !averaged == 0) {
                let offset = vector(|d| (averaged >> d & 1) as f64 * GAUSS_2[corner >> d & 1].0);
                for start in (0..row.len()).step_by(BATCH) {
                    let mut count = 0;
                    for i in start..row.len().min(start + BATCH) {
                        if let Some(point) = self.inside(center(field, first) + i as f64 * DVec3::X, offset) {
                            (points[count], places[count]) = (point, row.start + i);
                            count += 1;
                        }
                    }
                    function.fill(&points[..count], self.time, &[], &mut values[..count]);
                    (0..count).for_each(|n| out[places[n]] += weight * values[n]);
                }
            }
        }
    }

    /// The places and centres of the values of `field` that are in or next to the fluid, for functions that
    /// must be evaluated anew for each state.
    pub fn sites(&self, field: &Field) -> (Vec<usize>, Vec<DVec3>) {
        let entries = self.layout.entries(&span(&self.grid, field, 0));
        let inside = |cell| self.inside(center(field, cell), DVec3::ZERO);
        entries.filter_map(|(cell, index)| Some((index, inside(cell)?))).unzip()
    }

    /// Whether a thin body lies between the index coordinates `at`, in the fluid, and a point of the same cell.
    fn is_parted(&self, at: DVec3, point: DVec3) -> bool {
        let (from, cell) = (self.grid.position(at), at.floor().to_array().map(|x| x as isize));
        self.thin.as_ref().is_some_and(|thin| thin.is_within(Sheets::All, cell, 1))
            && self.domain.is_interior(from)
            && !sees(&self.domain, from, point)
    }

    /// The world position at `offset` from the index coordinates `at`, or the boundary point on the way there.
    #[inline]
    fn inside(&self, at: DVec3, offset: DVec3) -> Option<DVec3> {
        let point = self.grid.position(at + offset);
        let is_clear = || self.band.at((at + offset).floor().to_array().map(|x| x as isize));
        if self.plain
            || is_clear().unwrap_or_else(|| self.domain.contains(point)) && !self.is_parted(at, point)
        {
            return Some(self.domain.clamp(point));
        }
        let around = (0..self.grid.dim).flat_map(|d| [0.5, -0.5].map(|s| s * DVec3::AXES[d]));
        let mut near = std::iter::once(DVec3::ZERO).chain(around).map(|step| self.grid.position(at + step));
        let from = near.find(|&p| self.domain.is_interior(p))?;
        Some(self.domain.crossing(from, point - from).map_or(from, |(_, hit)| hit.position))
    }
}
