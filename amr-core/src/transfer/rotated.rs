//! Transfer between grids that are rotated against each other: quadrature of the interpolant, with stored weights.

use super::rows::{Product, Rows};
use super::{Array, Region, Sampling, Stencil, Taps, Transfer};
use crate::geometry::{DVec3, Frame, Grid, vector};
use crate::numerics::{GAUSS_2, product_rule};
use crate::tile::{Span, center, span};

/// A value is covered if the sources hold this much of a cell on each side of its centre. With more, the residuals along
/// a patch's edge reach no coarse cell, and a pressure settles slowly; with less, a value is mostly its own ghost.
const COVERED: f64 = 0.3;

impl Transfer<'_> {
    /// Rows for the wanted targets that draw on any rotated source.
    pub(super) fn rotated_rows(&self, f: usize, spans: &[Span], wanted: &dyn Fn(usize) -> bool) -> Rows {
        let (grid, field, mut rows) = (&self.to.grid, &self.fields[f], Rows::default());
        let rotated = |source: &Array| !source.grid.frame.is_parallel(&grid.frame);
        let reach =
            self.from.iter().filter(|source| rotated(source)).map(|source| grid.bounds_of(&source.grid));
        let Some((low, high)) = reach.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) else { return rows };
        let reach =
            Region { low: (low / grid.spacing - 1.0).into(), high: (high / grid.spacing + 1.0).into() };
        let averaged = |d: usize| d < grid.dim && field.is_averaged(d);
        let rule = product_rule(GAUSS_2, |d| averaged(d) && self.stencil != Stencil::Correction);

        let corners = product_rule(&[(-COVERED, 0.0), (COVERED, 0.0)], |d| {
            d < grid.dim && self.stencil == Stencil::Restriction
        });
        let holder = |at: DVec3| {
            let point = grid.position(at);
            self.from.iter().position(|source| source.grid.contains(point, self.rounding))
        };
        let (layout, mut points) = (self.to.layout(field), Vec::new());
        let near = spans.iter().filter_map(|span| Region::of(span).intersection(&reach));
        for (cell, target) in near.flat_map(|part| layout.entries(&part.touched())).filter(|e| wanted(e.1)) {
            let middle = center(field, cell);
            if self.stencil == Stencil::Residual {
                self.gather_residuals(f, middle, target, &mut rows);
                continue;
            }
            // A point that no source holds is beyond the boundary, where the middle's source continues the field.
            let Some(main) = holder(middle) else { continue };
            points.clear();
            let point =
                |&(x, w): &(DVec3, f64)| (holder(middle + x).unwrap_or(main), grid.position(middle + x), w);
            points.extend(rule.iter().map(point));
            let held = || corners.iter().all(|corner| holder(middle + corner.0).is_some());
            if !points.iter().any(|p| rotated(&self.from[p.0])) || !held() {
                continue;
            }
            points.sort_by_key(|point| point.0);
            for points in points.chunk_by(|a, b| a.0 == b.0) {
                let source = &self.from[points[0].0];
                for (part, share) in self.parts(f, source) {
                    for &(_, point, weight) in points {
                        self.add_point(source, part, point, share * weight, &mut rows);
                    }
                    rows.close(target, source.id, part);
                }
            }
        }
        rows
    }

    /// Adds the row that shares out each source residual among the targets around it, so that their sum is kept. A
    /// residual is rough, and sampling it would miss the sheet of it along a patch's edge.
    fn gather_residuals(&self, f: usize, middle: DVec3, target: usize, rows: &mut Rows) {
        let grid = &self.to.grid;
        let (origin, size) = (grid.position(middle - 1.0), 2.0 * grid.spacing);
        let support = Grid::new(grid.dim, Frame { origin, ..grid.frame }, size, [1; 3]);
        let near: Vec<_> = self.from.iter().filter(|source| source.grid.overlaps(&support, 0.0)).collect();
        if near.iter().all(|source| source.grid.frame.is_parallel(&grid.frame)) {
            return;
        }
        for (rank, &source) in near.iter().enumerate() {
            let ((low, high), from) = (source.grid.bounds_of(&support), &source.grid);
            for (part, share) in self.parts(f, source) {
                let field = &self.fields[part];
                let first = center(field, [0; 3]);
                let (low, high) =
                    ((low / from.spacing - first).ceil(), (high / from.spacing - first).floor());
                let own = span(from, field, 0);
                let within = [0, 1, 2].map(|d| {
                    if d < from.dim {
                        (low[d] as isize).max(0)..(high[d] as isize + 1).min(own[d].end)
                    } else {
                        0..1
                    }
                });
                for (cell, index) in source.layout(field).entries(&within) {
                    let point = from.position(center(field, cell));
                    let offset = (grid.locate(point) - middle).abs();
                    let hat: f64 = (0..grid.dim).map(|d| (1.0 - offset[d]).max(0.0)).product();
                    let holds = |other: &&Array| other.grid.contains(point, -self.rounding);
                    if hat > 0.0 && !near[..rank].iter().any(holds) {
                        let weight = share * hat * from.cell_volume() / grid.cell_volume();
                        rows.add_term(index, 0, weight);
                    }
                }
                rows.close(target, source.id, part);
            }
        }
    }

    /// The source's fields, with weights, that make up field `f` in the target's frame.
    pub(super) fn parts(&self, f: usize, source: &Array) -> impl Iterator<Item = (usize, f64)> {
        let turn = source.grid.frame.axes.transpose() * self.to.grid.frame.axes;
        self.fields[f].parts(f, source.grid.dim, turn)
    }

    /// Adds `weight` times a source's interpolant at a point.
    fn add_point(&self, source: &Array, f: usize, point: DVec3, weight: f64, rows: &mut Rows) {
        let (field, at) = (&self.fields[f], source.grid.locate(point));
        // A value that straddles the boundary is a mean over the field's continuation too.
        let beyond = if field.discontinuous { 0.0 } else { 0.6 };
        let at = vector(|d| {
            at[d].clamp(source.readable[d].start as f64 - beyond, source.readable[d].end as f64 + beyond)
        });
        let layout = source.layout(field);
        if field.discontinuous {
            let cell = [0, 1, 2].map(|d| (at[d].floor() as isize).min(source.readable[d].end - 1));
            rows.add_term(layout.index(cell), 0, weight);
            for d in (0..source.grid.dim).filter(|&d| source.has_slope(d, cell[d])) {
                rows.add_term(layout.index(cell), layout.stride(d), weight * (at[d] - cell[d] as f64 - 0.5));
            }
            return;
        }
        let taps = std::array::from_fn(|d| match d < source.grid.dim {
            true => source.line(Sampling::of(field, d), d, self.stencil).at(at[d]),
            false => Taps::single(0),
        });
        rows.add_product(Product::new(layout, taps, weight));
    }
}
