//! Reading in a crevice between bodies that touch, where the fluid is narrower than a cell and holds no value.
//!
//! The solid there has the continuation of either side of the contact, or of neither. A solution varies exponentially
//! little along such a crevice unless its walls differ, so a point takes the value at the crevice's mouth.

use super::Snapshot;
use crate::geometry::{DVec3, Domain, Grid};
use crate::mesh::PatchId;
use crate::tile::{Layout, Span, center, sees, span};

/// The most steps of one cell to the mouth. Derived: between circles of radius R it is √(R / h) cells from the contact.
const STEPS: usize = 1000;

/// For a point in a crevice, its mouth and the patch that shows there.
pub(super) fn mouth(snapshot: &Snapshot, patch: PatchId, f: usize, point: DVec3) -> Option<(PatchId, DVec3)> {
    let is_read =
        snapshot.has_wedges(patch) && !snapshot.fields[f].discontinuous && !snapshot.domain.has_opaque_body();
    if !is_read || has_value_beside(snapshot, patch, f, point) {
        return None;
    }
    let (mut patch, mut point) = (patch, point);
    for _ in 0..STEPS {
        point = step_out(&snapshot.domain, snapshot.grid(patch), point)?;
        patch = snapshot.patch_at(point).filter(|&id| snapshot.arrays.contains_key(id))?;
        if has_value_beside(snapshot, patch, f, point) {
            return Some((patch, point));
        }
    }
    None
}

/// Whether a point has a value of the fluid within two cells, and not only beyond a thin body.
fn has_value_beside(snapshot: &Snapshot, patch: PatchId, f: usize, point: DVec3) -> bool {
    let (grid, field) = (snapshot.grid(patch), &snapshot.fields[f]);
    let (cell, all) = (grid.cell_at(point).map(|i| i as isize), span(grid, field, 0));
    if snapshot.band(patch).is_none_or(|band| band.at(cell).is_some()) {
        return true;
    }
    let around: Span = std::array::from_fn(|d| (cell[d] - 2).max(0)..(cell[d] + 3).min(all[d].end));
    let (fluid, parted) =
        (snapshot.fluid(patch, field), snapshot.thin(patch).is_some_and(|thin| thin.is_near(cell)));
    let seen = |at| !parted || sees(&snapshot.domain, grid.position(center(field, at)), point);
    Layout::dense(grid, field).entries(&around).any(|(at, index)| fluid[index] && seen(at))
}

/// The point that is a cell further toward the mouth, if two walls face each other within a cell of `point`.
fn step_out(domain: &Domain, grid: &Grid, point: DVec3) -> Option<DVec3> {
    let cell = |d: usize| grid.spacing[d] * grid.frame.axes.col(d);
    // From a point on a wall, that wall is met in any direction.
    let on_wall = (0..grid.dim)
        .flat_map(|d| [cell(d), -cell(d)])
        .filter_map(|step| domain.crossing(point, step))
        .find(|found| found.0 < 1e-9);
    let off_wall = |normal: DVec3| {
        let mut points =
            [1e4, 1e2, 2.0].into_iter().map(|roundings| point - roundings * domain.rounding() * normal);
        points.find(|&point| domain.is_interior(point))
    };
    let point = on_wall.map_or(Some(point), |(_, hit)| off_wall(hit.normal))?;
    let facing = |d: usize| {
        let ((ahead, first), (behind, second)) =
            (domain.crossing(point, cell(d))?, domain.crossing(point, -cell(d))?);
        let middle = point + 0.5 * (ahead - behind) * cell(d);
        Some((first.normal.dot(second.normal), middle, -(first.normal + second.normal).try_normalize()?))
    };
    let most_opposed = (0..grid.dim).filter_map(facing).min_by(|a, b| a.0.total_cmp(&b.0));
    let (_, middle, outward) = most_opposed.filter(|found| found.0 < 0.0 && domain.is_interior(point))?;
    // A curved crevice may turn before a whole cell.
    let step = grid.spacing_along(outward) * outward;
    Some(middle + domain.crossing(middle, step).map_or(1.0, |(share, _)| 0.5 * share) * step)
}
