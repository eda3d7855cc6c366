//! Reading where a curved or slanted body comes near a patch's edge.
//!
//! The patch may have only a wedge of fluid there, too little to continue into the solid, and its one-sided stencils
//! would magnify the error of that continuation. So a probe fits a cubic to the values in the fluid around it, on both
//! sides of the edge, and differences stop at the wall.
//!
//! A solution must read the same once it is stored, and no file can hold an opaque body. With one, there are no fits.

use super::{Snapshot, line};
use crate::field::Field;
use crate::geometry::{Body, DVec3, Frame, Grid, bounds, vector};
use crate::mesh::{PatchId, Window};
use crate::numerics::{Sample, least_squares, product_rule, reading, tuning};
use crate::tile::{Band, Layout, Span, Thin, center, sees, span};
use slotmap::SecondaryMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

tuning! {
    /// The cells from an edge within which a stencil is one-sided, or a line of continuation, which has four values and
    /// two ghosts, is cut short.
    derived depth: isize = 2;
    /// The cells beyond an edge that a fit reaches. The search for thin bodies goes no further.
    derived beyond: f64 = 2.6;
    /// The cells that a fit reaches. A cubic needs four rows, and the first may be a whole cell away. No lattice has
    /// values at just this distance, where rounding would decide.
    derived radius: f64 = 4.3;
}

/// What is known of the bodies on one window. Each part is found when first needed.
#[derive(Debug, Default)]
pub(super) struct Walls {
    pub thin: OnceLock<Option<Arc<Thin>>>,
    band: OnceLock<Option<Band>>,
    curved: OnceLock<bool>,
    /// Whether each value is in the fluid: on the faces along each axis, and then at the cells.
    fluid: [OnceLock<Vec<bool>>; 4],
}

/// A copy of what a window's fits read of another patch, which another rank may hold.
#[derive(Clone, Debug)]
pub(super) struct Neighbor {
    patch: PatchId,
    grid: Grid,
    pub fields: Vec<Vec<f64>>,
}

/// A value that a fit may use.
struct Candidate {
    position: DVec3,
    sample: Sample,
    value: f64,
}

impl Snapshot {
    /// Whether a curved or slanted body may cut a patch.
    pub(crate) fn has_wedges(&self, patch: PatchId) -> bool {
        let near = |body: &Body| {
            let grid = &self.hierarchy[patch].grid;
            body.is_curved() && body.bounds(grid.dim).is_none_or(|bounds| bounds.overlaps(grid, 0.0))
        };
        *self.walls[patch].curved.get_or_init(|| self.domain.bodies().iter().any(near))
    }

    /// None if the window is plain.
    pub(super) fn band(&self, patch: PatchId) -> Option<&Band> {
        let grid = self.grid(patch);
        let find = || (!self.domain.is_plain(grid, 3.0)).then(|| Band::new(&self.domain, grid));
        self.walls[patch].band.get_or_init(find).as_ref()
    }

    /// For each of a field's values on a window, whether its centre is in the fluid or on the boundary.
    pub(crate) fn fluid(&self, patch: PatchId, field: &Field) -> &[bool] {
        let (grid, location) = (self.grid(patch), (0..3).position(|d| field.is_nodal(d)).unwrap_or(3));
        self.walls[patch].fluid[location].get_or_init(|| {
            let (band, all) = (self.band(patch), span(grid, field, 0));
            let is_fluid = |(cell, _)| {
                band.is_none_or(|band| band.is_fluid(grid, field, cell, |p| self.domain.contains(p)))
            };
            Layout::dense(grid, field).entries(&all).map(is_fluid).collect()
        })
    }

    fn is_near_edge(&self, patch: PatchId, cell: [isize; 3]) -> bool {
        let (grid, first) = (&self.hierarchy[patch].grid, self.hierarchy.first_held(patch));
        let inner = |d: usize| TUNING.depth..grid.cells[d] as isize - TUNING.depth;
        (0..grid.dim).any(|d| !inner(d).contains(&(cell[d] + first[d] as isize)))
    }

    /// Whether a cell may have a [`fluid_run`](Self::fluid_run).
    pub(crate) fn may_be_walled(&self, patch: PatchId, cell: [isize; 3]) -> bool {
        self.thin(patch).is_some() || self.has_wedges(patch) && self.is_near_edge(patch, cell)
    }

    /// The indices along an axis that a value is joined to by fluid, up to `steps` each way, if differences must keep
    /// to those: near a thin body, or in a wedge.
    pub(crate) fn fluid_run(
        &self,
        patch: PatchId,
        f: usize,
        cell: [isize; 3],
        axis: usize,
        steps: isize,
    ) -> Option<Range<isize>> {
        let (grid, field) = (self.grid(patch), &self.fields[f]);
        if field.discontinuous || self.domain.has_opaque_body() {
            return None;
        } else if let Some(thin) = self.thin(patch).filter(|thin| thin.is_near(cell)) {
            return Some(thin.run(grid, field, cell, axis, steps));
        } else if !self.has_wedges(patch) || !self.is_near_edge(patch, cell) {
            return None;
        }
        let (fluid, layout) = (self.fluid(patch, field), Layout::dense(grid, field));
        let is_solid =
            |&i: &isize| !fluid[layout.index(std::array::from_fn(|d| if d == axis { i } else { cell[d] }))];
        let (own, count) = (cell[axis], field.shape(grid.cells)[axis] as isize);
        if is_solid(&own) {
            return Some(own..own);
        }
        let (low, high) = ((own - steps).max(0), (own + steps + 1).min(count));
        let (before, after) = ((low..own).rfind(is_solid), (own + 1..high).find(is_solid));
        before.or(after).map(|_| before.map_or(low, |i| i + 1)..after.unwrap_or(high))
    }

    /// What [`stored_at`](Self::stored_at) gives, if its plain stencil is near an edge and reaches into a body.
    pub(super) fn in_wedge(&self, patch: PatchId, f: usize, at: DVec3, slope: Option<usize>) -> Option<f64> {
        let (grid, field) = (self.grid(patch), &self.fields[f]);
        if field.discontinuous || !self.has_wedges(patch) || self.domain.has_opaque_body() {
            return None;
        }
        let at = vector(|d| at[d].clamp(0.0, grid.cells[d] as f64));
        if !self.is_near_edge(patch, at.to_array().map(|x| x as isize)) {
            return None;
        }
        let stencil: Span =
            std::array::from_fn(
                |d| if d < grid.dim { line(grid, field, d).values_around(at[d]) } else { 0..1 },
            );
        let fluid = self.fluid(patch, field);
        if Layout::dense(grid, field).rows(&stencil).all(|(_, row)| !fluid[row].contains(&false)) {
            return None;
        }
        let (mut around, point) = (self.values_around(patch, f, at), grid.position(at));
        if self.thin(patch).is_some_and(|thin| thin.is_near(at.to_array().map(|x| x as isize))) {
            // A point on the wall is a poor place to look from.
            around.sort_by(|a, b| {
                a.sample.center.length_squared().total_cmp(&b.sample.center.length_squared())
            });
            let eye = around.iter().find(|value| sees(&self.domain, value.position, point))?.position;
            around.retain(|value| sees(&self.domain, value.position, eye));
        }
        let samples: Vec<_> = around.iter().map(|value| value.sample).collect();
        let (weights, order) = least_squares(grid.dim, 3, &samples, &reading(slope));
        // Short of a parabola, the continuation knows more: it was made with the ghosts.
        (order >= 3).then(|| weights.iter().zip(&around).map(|(weight, near)| weight * near.value).sum())
    }

    /// The patches that may serve a fit of `patch` within some corners, the one that shows first. They have the same
    /// axes, and are no deeper.
    fn neighbors(&self, patch: PatchId, corners: impl IntoIterator<Item = DVec3>) -> Vec<PatchId> {
        let (hierarchy, (low, high)) = (&self.hierarchy, bounds(corners));
        let serves = |&id: &PatchId| {
            let [own, other] = [patch, id].map(|id| &hierarchy[id]);
            id != patch && other.level <= own.level && other.grid.frame.is_parallel(&own.grid.frame)
        };
        let flat = vector(|d| if d < self.domain.dim() { 0.0 } else { f64::MAX });
        let mut patches: Vec<_> = hierarchy.near(&(low - flat, high + flat)).filter(serves).collect();
        patches.sort_by(|&a, &b| hierarchy.precedence(a, b).then(a.cmp(&b)));
        patches
    }

    /// The solution with all that its fits read, so that they do not depend on how ranks share it. Collective.
    pub(crate) fn with_neighbors(mut self) -> Self {
        if !self.hierarchy.ranks().are_many() || !self.domain.bodies().iter().any(Body::is_curved) {
            return self;
        }
        let (mut takers, mut wants) = (Vec::new(), Vec::new());
        for (id, Window { grid, .. }) in self.hierarchy.windows().filter(|window| self.has_wedges(window.0)) {
            let margin = vector(|d| if d < grid.dim { TUNING.radius } else { 0.0 });
            let frame = Frame { origin: grid.position(-margin), ..grid.frame };
            let around = Grid::new(grid.dim, frame, grid.size() + 2.0 * margin * grid.spacing, [1; 3]);
            for other in self.neighbors(id, around.corners()) {
                takers.push(id);
                wants.push((other, around));
            }
        }
        let mut neighbors = SecondaryMap::<PatchId, Vec<Neighbor>>::new();
        for ((part, (patch, _)), taker) in self.sources(&wants).into_iter().zip(wants).zip(takers) {
            let neighbor = Neighbor { patch, grid: part.grid, fields: part.fields.into_owned() };
            neighbors.entry(taker).into_iter().for_each(|all| all.or_default().push(neighbor.clone()));
        }
        self.neighbors = neighbors;
        self
    }

    /// The values of a field around the index coordinates `at`: the patch's own in the fluid, and beyond it those of its
    /// neighbours.
    fn values_around(&self, patch: PatchId, f: usize, at: DVec3) -> Vec<Candidate> {
        let (own, field, rounding) = (self.grid(patch), &self.fields[f], self.domain.rounding());
        let corners = product_rule(&[(-TUNING.radius, 0.0), (TUNING.radius, 0.0)], |d| d < own.dim);
        let corners: Vec<_> = corners.iter().map(|corner| own.position(at + corner.0)).collect();
        let mut patches = self.neighbors(patch, corners.iter().copied());
        patches.insert(0, patch);
        let (whole, first, mut found) =
            (&self.hierarchy[patch].grid, self.hierarchy.first_held(patch), Vec::new());
        let reach =
            |d: usize| -TUNING.beyond - first[d] as f64..(whole.cells[d] - first[d]) as f64 + TUNING.beyond;
        for (n, &id) in patches.iter().enumerate() {
            let copy = self.neighbors.get(patch).and_then(|all| all.iter().find(|other| other.patch == id));
            let (grid, values) = match copy {
                Some(copy) => (&copy.grid, &copy.fields[f][..]),
                None if self.arrays.contains_key(id) => (self.grid(id), self.values(id, f)),
                None => continue,
            };
            let scale = vector(|d| if d < grid.dim { grid.spacing[d] / own.spacing[d] } else { 1.0 });
            let (origin, all) = (grid.locate(own.position(at)), span(grid, field, 0));
            let within: Span = std::array::from_fn(|d| {
                let [low, high] = [-1.0, 1.0].map(|sense| origin[d] + sense * TUNING.radius / scale[d]);
                let start = (low.floor() as isize).clamp(0, all[d].end);
                start..(high.floor() as isize).saturating_add(1).clamp(start, all[d].end)
            });
            let width = vector(|d| f64::from(d < grid.dim && field.is_averaged(d))) * scale;
            for (cell, index) in Layout::dense(grid, field).entries(&within) {
                let (middle, position) = (center(field, cell), grid.position(center(field, cell)));
                let offset = vector(|d| if d < grid.dim { (middle[d] - origin[d]) * scale[d] } else { 0.0 });
                let hides = |earlier: &PatchId| self.hierarchy[*earlier].grid.contains(position, rounding);
                if offset.length() < TUNING.radius
                    && !patches[..n].iter().any(hides)
                    && (0..grid.dim).all(|d| reach(d).contains(&(at[d] + offset[d])))
                    && if copy.is_some() {
                        self.domain.contains(position)
                    } else {
                        self.fluid(id, field)[index]
                    }
                {
                    let sample = Sample { center: offset, width };
                    found.push(Candidate { position, sample, value: values[index] });
                }
            }
            if corners.iter().all(|&corner| self.hierarchy[id].grid.contains(corner, rounding)) {
                break;
            }
        }
        found
    }
}
