//! Probing beside a thin body, from the values on one side of it.

use super::{Snapshot, line};
use crate::geometry::{DVec3, vector};
use crate::mesh::PatchId;
use crate::numerics::{product_rule, reading};
use crate::tile::{Sheets, Span, Thin};
use crate::transfer::Reading;
use std::sync::Arc;

/// A patch is read up to this many cells beyond its edge, which is as far as a fit through three values is of use.
const BESIDE: f64 = 1.5;

impl Snapshot {
    /// The thin bodies on a patch's window, if any.
    pub(crate) fn thin(&self, patch: PatchId) -> Option<&Arc<Thin>> {
        let band = || if self.domain.bodies().is_empty() { None } else { self.band(patch) };
        self.walls[patch].thin.get_or_init(|| Thin::within(&self.domain, self.grid(patch), band())).as_ref()
    }

    /// What [`stored_at`](Self::stored_at) gives, if a thin body blocks its plain stencil.
    pub(crate) fn beside_thin_body(
        &self,
        patch: PatchId,
        f: usize,
        at: DVec3,
        slope: Option<usize>,
    ) -> Option<f64> {
        let (thin, grid, field) =
            (self.thin(patch).filter(|_| !self.domain.has_opaque_body())?, self.grid(patch), &self.fields[f]);
        let at = vector(|d| at[d].clamp(0.0, grid.cells[d] as f64));
        if field.discontinuous || !thin.is_near(at.to_array().map(|x| x as isize)) {
            return None;
        }
        let stencil: Span = std::array::from_fn(|d| match d < grid.dim {
            true => line(grid, field, d).values_around(at[d]),
            false => 0..1,
        });
        let point = grid.position(at);
        if !thin.blocks(Sheets::All, grid, field, &stencil, point) {
            return None;
        }
        let rule: Vec<_> = reading(slope).iter().map(|&(step, w)| (grid.position(at + step), w)).collect();
        let mut patches = vec![patch];
        // The patch's edge may leave it only a sliver of the eye's side, and the patch across that edge the rest.
        self.hierarchy.visit_at(point, BESIDE * grid.shortest_side(), |id| {
            patches.extend((id != patch && self.arrays.contains_key(id)).then_some(id));
        });
        patches[1..].sort_by(|&a, &b| self.hierarchy.precedence(a, b).then(a.cmp(&b)));
        let sources: Vec<_> = patches.iter().enumerate().map(|(n, &id)| self.held(id).array(n)).collect();
        let (domain, fields, eye) = (&self.domain, &self.fields[..], self.nearest_fluid(patch, at)?);
        let reading =
            Reading { domain, fields, field: f, axes: grid.frame.axes, eye, rule: &rule, degree: 3 };
        let fit = reading.fit(&sources)?;
        let of_part = |(part, terms): &(usize, Vec<(usize, f64)>)| {
            let values = self.values(patches[fit.source], *part);
            terms.iter().map(|&(index, weight)| weight * values[index]).sum::<f64>()
        };
        Some(fit.parts.iter().map(of_part).sum())
    }

    /// The point with the index coordinates `at`. If that is in the solid, as the outline of a curved body in a drawing
    /// may be, a point of the boundary near it.
    fn nearest_fluid(&self, patch: PatchId, at: DVec3) -> Option<DVec3> {
        let (grid, point) = (self.grid(patch), self.grid(patch).position(at));
        if self.domain.contains(self.domain.wrap(point)) {
            return Some(point);
        }
        let steps = product_rule(&[(-1.0, 0.0), (0.0, 0.0), (1.0, 0.0)], |d| d < grid.dim);
        let around =
            steps.iter().map(|step| grid.position(at + step.0)).filter(|&p| self.domain.is_interior(p));
        let hits =
            around.filter_map(|from| Some(from.lerp(point, self.domain.crossing(from, point - from)?.0)));
        hits.min_by(|a, b| a.distance(point).total_cmp(&b.distance(point)))
    }
}
