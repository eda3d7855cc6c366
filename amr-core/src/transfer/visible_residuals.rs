//! Residuals beside a thin body. Each goes to targets on its own side, and their sum is kept.

use super::rows::Rows;
use super::{Array, Transfer};
use crate::geometry::{DVec3, vector};
use crate::numerics::product_rule;
use crate::tile::{Sheets, center, sees, span};
use std::ops::Range;

impl Transfer<'_> {
    /// Rows for those `targets` of a field that are beside a thin body.
    pub(super) fn visible_residuals(&self, f: usize, targets: &[Range<usize>]) -> Rows {
        let (grid, field, mut rows) = (&self.to.grid, &self.fields[f], Rows::default());
        let Some(thin) = self.to.thin.as_deref() else { return rows };
        let (layout, own) = (self.to.layout(field), span(grid, field, 0));
        let cell_of = |at: DVec3| (at - center(field, [0; 3])).round().to_array().map(|x| x as isize);
        let is_beside = |at: &DVec3| {
            let cell = cell_of(*at);
            let planned = |i: usize| {
                targets.get(targets.partition_point(|run| run.end <= i)).is_some_and(|run| run.contains(&i))
            };
            (0..3).all(|d| own[d].contains(&cell[d]))
                && thin.is_within(Sheets::Thinnest, cell, 1)
                && planned(layout.index(cell))
        };
        let steps = product_rule(&[(0.0, 0.0), (-1.0, 0.0), (1.0, 0.0)], |d| d < grid.dim);
        let mut terms = Vec::new();
        for (rank, source) in self.from.iter().enumerate() {
            let from = &source.grid;
            // The control volume's width in the target's cells; from a rotated grid, the weights are a hat.
            let width =
                if from.frame.is_parallel(&grid.frame) { from.spacing / grid.spacing } else { DVec3::ONE };
            for (part, share) in self.parts(f, source) {
                let kind = &self.fields[part];
                for (cell, index) in source.layout(kind).entries(&span(from, kind, 0)) {
                    let point = from.position(center(kind, cell));
                    let at = grid.locate(point);
                    let holds = |other: &Array| other.grid.contains(point, -self.rounding);
                    if !thin.is_within(Sheets::Thinnest, cell_of(at), 2)
                        || self.from[..rank].iter().any(holds)
                    {
                        continue;
                    }
                    let nearest = center(field, cell_of(at));
                    let around = || steps.iter().map(|step| nearest + step.0).filter(is_beside);
                    let seen = |target: &DVec3| sees(thin.domain(), grid.position(*target), point);
                    let gap =
                        |target: &DVec3| vector(|d| f64::from(d < grid.dim) * (target[d] - at[d]).abs());
                    for target in around() {
                        let overlap =
                            ((0.5 + 0.5 * width - gap(&target)) / width).clamp(DVec3::ZERO, DVec3::ONE);
                        let weight =
                            share * overlap.element_product() * from.cell_volume() / grid.cell_volume();
                        if weight.abs() < f64::EPSILON {
                            continue;
                        }
                        let closest = || {
                            around().filter(seen).min_by(|a, b| gap(a).length().total_cmp(&gap(b).length()))
                        };
                        let taker = if seen(&target) { Some(target) } else { closest() };
                        let mut add = |at, weight| {
                            terms.push((layout.index(cell_of(at)), source.id, part, index, weight))
                        };
                        taker.into_iter().for_each(|taker| add(taker, weight));
                        if taker != Some(target) {
                            // The target needs a row even if nothing is left for it.
                            add(target, 0.0);
                        }
                    }
                }
            }
        }
        // The sort is stable, so a target's terms stay in the order of the sources.
        terms.sort_by_key(|term| term.0);
        for group in terms.chunk_by(|a, b| (a.0, a.1, a.2) == (b.0, b.1, b.2)) {
            group.iter().for_each(|&(.., index, weight)| rows.add_term(index, 0, weight));
            rows.close(group[0].0, group[0].1, group[0].2);
        }
        rows
    }
}
