//! The whole boundary, point by point, for checks that come before any grid.

use super::{Domain, Frame, Grid, Hit, Side, Surface, vector};
use crate::numerics::{adaptive_mean, adaptive_mean_2d};
use glam::DVec3;

impl Domain {
    /// The sides that are not joined to another, each with its block.
    pub(crate) fn sides(&self) -> impl Iterator<Item = (usize, Side)> + '_ {
        let walls = Side::ALL.into_iter().take(2 * self.dim()).filter(|side| !self.is_periodic(side.axis()));
        walls.flat_map(|side| (0..self.blocks().len()).map(move |block| (block, side)))
    }

    /// A side divided into `count` pieces each way, as a grid one cell thick.
    pub(crate) fn side_grid(&self, block: usize, side: Side, count: usize) -> Grid {
        self.blocks()[block]
            .grid(self.dim(), std::array::from_fn(|d| if d == side.axis() { 1 } else { count }))
    }

    /// The point of a side nearest to `p`, unless another block or a body hides it.
    pub(crate) fn exposed(&self, block: usize, side: Side, p: DVec3) -> Option<Hit> {
        let hit = self.on_side(block, side, p);
        let alone = self.blocks().len() == 1 && self.bodies().is_empty();
        let step = 1e3 * self.rounding() * hit.normal;
        (alone || (self.contains(hit.position - step) && !self.contains(hit.position + step))).then_some(hit)
    }

    /// Points spread closely over the whole boundary.
    pub fn boundary_points(&self) -> Vec<Hit> {
        let mut points: Vec<_> = self.body_points().into_iter().map(|(hit, _)| hit).collect();
        for (block, side) in self.sides() {
            let grid = self.side_grid(block, side, if self.dim() == 3 { 64 } else { 512 });
            points.extend(grid.indices().filter_map(|cell| self.exposed(block, side, grid.center(cell))));
        }
        points
    }

    /// The integral of `f` over the boundary, and a bound on its error. That over a plane domain's sides is near rounding.
    pub fn boundary_integral(&self, f: &dyn Fn(&Hit) -> f64) -> (f64, f64) {
        /// Counting where grid lines meet a body is good to about one line in the number that meet it.
        const BODY_ERROR: f64 = 0.03;
        /// That of a mean over a face, should the data jump on it.
        const FACE_ERROR: f64 = 1e-4;
        let f = |hit: &Hit| f(hit) * self.girth(hit.position);
        let on_bodies = self.body_points().into_iter().map(|(hit, area)| f(&hit) * area);
        let (mut sum, mut error) =
            on_bodies.fold((0.0, 0.0), |(sum, error), x| (sum + x, error + BODY_ERROR * x.abs()));
        for (block, side) in self.sides() {
            let grid = self.side_grid(block, side, if self.dim() == 3 { 8 } else { 128 });
            let axes: Vec<_> = (0..self.dim()).filter(|&d| d != side.axis()).collect();
            for cell in grid.indices() {
                let step = |d: usize| grid.spacing[d] * grid.frame.axes.col(d);
                let at = |offset: DVec3| {
                    self.exposed(block, side, grid.center(cell) + offset).map_or(0.0, |hit| f(&hit))
                };
                let mean = match axes[..] {
                    [a, b] => adaptive_mean_2d(&|s, t| at(s * step(a) + t * step(b)), || 0.0),
                    [a] => adaptive_mean(&|s| at(s * step(a))),
                    _ => at(DVec3::ZERO),
                };
                let part = mean * grid.cell_volume() / grid.spacing[side.axis()];
                sum += part;
                error += if axes.len() == 2 { FACE_ERROR * part.abs() } else { 0.0 };
            }
        }
        (sum, error)
    }

    /// For each point of the boundary, a number that it shares with those that the fluid joins it to. Passages
    /// narrower than about `1 / lines` of the domain count as shut.
    pub fn regions(&self, points: &[Hit], lines: usize) -> Vec<Option<usize>> {
        let ((low, high), dim) = (self.bounds(), self.dim());
        let grid = Grid::new(dim, Frame::at(low), high - low, [lines; 3]);
        let mut labels = vec![None; grid.count()];
        for (label, seed) in grid.indices().enumerate() {
            let fresh = labels[label].is_none() && self.is_interior(grid.center(seed));
            let mut open = Vec::from_iter(fresh.then_some(seed));
            open.iter().for_each(|_| labels[label] = Some(label));
            while let Some(cell) = open.pop() {
                for (d, sense) in (0..dim).flat_map(|d| [(d, 1), (d, -1)]) {
                    let mut next = cell;
                    next[d] = (cell[d] + lines).wrapping_add_signed(sense) % lines;
                    let step = sense as f64 * grid.spacing[d] * DVec3::AXES[d];
                    if labels[grid.offset(next)].is_none() && self.crossing(grid.center(cell), step).is_none()
                    {
                        labels[grid.offset(next)] = Some(label);
                        open.push(next);
                    }
                }
            }
        }
        let region = |hit: &Hit| {
            labels
                [grid.offset(grid.cell_at(hit.position - 0.9 * grid.spacing_along(hit.normal) * hit.normal))]
        };
        points.iter().map(region).collect()
    }

    /// Where the lines of a grid around each body meet it, each with the area that it stands for.
    pub(crate) fn body_points(&self) -> Vec<(Hit, f64)> {
        let (dim, (low, high), mut points) = (self.dim(), self.bounds(), Vec::new());
        for (index, body) in self.bodies().iter().enumerate() {
            let (from, to, count) = match body.bounds(dim) {
                Some(around) => {
                    let (origin, size) = (around.frame.origin, around.size());
                    let count = if dim == 3 { 20 } else { 48 };
                    ((origin - 0.07 * size).max(low), (origin + 1.06 * size).min(high), count)
                }
                None => (low, high, if dim == 3 { 48 } else { 256 }),
            };
            let grid = Grid::new(dim, Frame::at(from), vector(|d| (to - from)[d].max(0.0)), [count; 3]);
            for center in grid.indices().map(|cell| grid.center(cell)).filter(|&p| self.is_interior(p)) {
                for (d, sense) in (0..dim).flat_map(|d| [(d, 1.0), (d, -1.0)]) {
                    let found = self.crossing(center, sense * grid.spacing[d] * DVec3::AXES[d]);
                    if let Some((_, hit)) = found.filter(|(_, hit)| hit.surface == Surface::Body(index)) {
                        points.push((hit, grid.cell_volume() / grid.spacing[d] * hit.normal[d].abs()));
                    }
                }
            }
        }
        points
    }
}
