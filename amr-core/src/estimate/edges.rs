//! The solution's jumps at the edges of patches that hold only a sliver of fluid.
//!
//! There a patch's interpolant is one-sided, and rests on the solution's continuation into the solid. No comparison of
//! grids sees its error, but the patch on the other side of the edge shows it.

use super::Estimate;
use super::sequence::SAFETY;
use crate::geometry::{DVec3, Grid, vector};
use crate::mesh::PatchId;
use crate::numerics::{Stop, product_rule, tuning, until};
use crate::snapshot::Snapshot;

tuning! {
    /// The cells from the first value of a one-sided stencil to its last.
    derived stencil: f64 = 4.0;
    /// How far to each side of an edge the solution is read, in cells.
    tuned gap: f64 = 1e-3;
}

/// Raises the largest error of each such cell to the jump, unless its neighbour's explains that. None if `stop` came first.
pub(super) fn with_edge_jumps(
    mut estimate: Estimate,
    snapshot: &Snapshot,
    stop: Stop<'_>,
) -> Option<Estimate> {
    let (hierarchy, domain) = (snapshot.hierarchy(), snapshot.domain());
    let smooth = |&f: &usize| snapshot.fields()[f].bounded && !snapshot.fields()[f].discontinuous;
    let fields: Vec<_> = (0..snapshot.fields().len()).filter(smooth).collect();
    let read = |id: PatchId, point: DVec3| fields.iter().map(move |&f| snapshot.interpolate(id, f, point));
    let mut readings = Vec::new();
    for (id, _) in hierarchy.windows().filter(|&(id, _)| !domain.is_plain(&hierarchy[id].grid, 0.0)) {
        for [inside, outside] in until(slivers(snapshot, &hierarchy[id].grid), stop) {
            if !hierarchy.owns(id, inside) || snapshot.patch_at(inside) != Some(id) {
                continue;
            }
            let Some((other, cell)) = snapshot.patch_at(outside).zip(estimate.cell_at(id, inside)) else {
                continue;
            };
            let known = fields.iter().map(|&f| estimate.errors[f][cell].max);
            let values: Vec<_> = read(id, inside.midpoint(outside)).zip(known).collect();
            readings.push(((other, outside), (id, inside), values));
        }
    }
    let mut excesses = Vec::new();
    for ((other, outside), place, values) in until(hierarchy.forward(readings, |found| found.0), stop) {
        let Some(beside) = estimate.cell_at(other, outside) else { continue };
        for ((&f, (own, known)), theirs) in
            fields.iter().zip(values).zip(read(other, place.1.midpoint(outside)))
        {
            let error = SAFETY * (own - theirs).abs();
            excesses.extend((error > known.max(estimate.errors[f][beside].max)).then_some((place, f, error)));
        }
    }
    for ((id, inside), f, error) in hierarchy.forward(excesses, |found| found.0) {
        estimate.cell_at(id, inside).inspect(|&cell| estimate.errors[f][cell].raise(error));
    }
    (!hierarchy.ranks().any(stop())).then_some(estimate)
}

/// Pairs of points in the fluid, just inside and outside a grid's edge, where the solid is within a stencil of it.
fn slivers(snapshot: &Snapshot, grid: &Grid) -> Vec<[DVec3; 2]> {
    let (fluid, mut pairs) = (|at: DVec3| snapshot.domain().contains(grid.position(at)), Vec::new());
    let size = vector(|d| grid.cells[d] as f64);
    for (axis, high) in (0..grid.dim).flat_map(|axis| [(axis, false), (axis, true)]) {
        let (edge, sense) = if high { (grid.cells[axis] as f64, -1.0) } else { (0.0, 1.0) };
        let samples =
            product_rule(&[-0.49, -0.25, 0.0, 0.25, 0.49].map(|x| (x, 0.0)), |d| d < grid.dim && d != axis);
        let ends = product_rule(&[-TUNING.stencil, 0.0, TUNING.stencil].map(|x| (x, 0.0)), |d| {
            d < grid.dim && d != axis
        });
        let (mut side, inward) = (*grid, sense * DVec3::AXES[axis]);
        side.cells[axis] = 1;
        for face in side.indices() {
            let middle = vector(|d| if d == axis { edge } else { face[d] as f64 + 0.5 });
            let first = middle + 0.5 * inward;
            let far =
                |end: &(DVec3, f64)| (first + TUNING.stencil * inward + end.0).min(size).max(DVec3::ZERO);
            if ends.iter().map(far).chain([first]).any(|at| !fluid(at)) {
                let gaps = [TUNING.gap, -TUNING.gap];
                let both = samples.iter().map(|sample| gaps.map(|gap| middle + sample.0 + gap * inward));
                let both = both.filter(|pair| pair.iter().all(|&at| fluid(at)));
                pairs.extend(both.map(|pair| pair.map(|at| grid.position(at))));
            }
        }
    }
    pairs
}
