//! The local error of the extrapolated solution, from three grids.
//!
//! An error that falls by the ratio r with each halving is gap / (r − 1), where the gap is that between the extrapolations
//! from (2h, h) and from (4h, 2h), and r = |u_2h − u_4h| / |u_h − u_2h| is observed around each cell. The error of
//! interpolation is added.

use super::cells::owners;
use super::interpolation::interpolation_error;
use super::{Cell, Estimate, Local};
use crate::geometry::Grid;
use crate::mesh::PatchId;
use crate::numerics::{grain, tuning};
use crate::report::ValidRegion;
use crate::snapshot::Snapshot;
use crate::solve::Extrapolation;
use crate::tile::center;
use rayon::prelude::*;

tuning! {
    /// Where the leading error term passes through zero, its ratio says nothing. So in a smooth place the ratio
    /// is taken with this fraction of the differences from elsewhere.
    tuned blend: f64 = 0.25;
    /// A place is smooth if interpolation misses less than this fraction of the difference.
    tuned smooth: f64 = 0.1;
    /// The margin on an error that follows from an observed order.
    tuned safety: f64 = 1.5;
}

/// The largest magnitude and the mean square of something, in one cell of the coarse mesh.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
struct Size {
    max: f64,
    square: f64,
}

/// The error of the answer, where `valid` is that of the coarse mesh. Also returns how far the solutions are from
/// converging at the nominal order: the rms gap between the extrapolations, over that between h and 2h.
pub(super) fn local_errors(extrapolation: &Extrapolation, valid: &ValidRegion) -> (Estimate, f64) {
    let Extrapolation { weight, changes, fine, .. } = extrapolation;
    let mut estimate = Estimate::blank(changes[0].hierarchy(), &valid.whole(&changes[0]));
    let gap = extrapolation.gap();
    let detail = interpolation_error(fine);
    let patches: Vec<_> = estimate.mesh.windows().map(|(id, _)| id).collect();
    let (mut stored, mut squares) = (Vec::new(), [0.0; 2]);
    for (f, field) in fine.fields().iter().enumerate() {
        let gather = |&id: &PatchId| {
            let [first, second, gap, detail] =
                [&changes[0], &changes[1], &gap, &detail].map(|s| sizes(&estimate, s, id, f));
            let grid = &estimate.mesh[id].grid;
            let near = [spread(grid, &first), spread(grid, &second)];
            let shows = (0..grid.count()).filter(|&offset| {
                estimate.places[id][offset].is_some_and(|n| estimate.owns(&estimate.cells[n as usize]))
            });
            shows.map(|i| ([near[0][i], near[1][i]], [second[i], gap[i], detail[i]])).collect::<Vec<_>>()
        };
        let cells: Vec<_> =
            patches.par_iter().with_min_len(grain(fine.hierarchy().cells())).flat_map_iter(gather).collect();
        let cells = estimate.join(cells);
        let overall = [0, 1].map(|n| cells.iter().map(|cell| cell.0[n]).fold(0.0, f64::max));
        let error = |(&(near, sizes), cell): (&([f64; 2], _), &Cell)| match near[0] == 0.0 && !cell.whole {
            true => from_two_grids(sizes),
            false => cell_error(*weight, [near, overall], sizes, field.discontinuous),
        };
        stored.push(cells.iter().zip(&estimate.cells).map(error).collect::<Vec<_>>());
        for ((_, sizes), cell) in cells.iter().zip(&estimate.cells).filter(|_| !field.multiplier) {
            (0..2).for_each(|n| squares[n] += sizes[n].square * cell.volume);
        }
    }
    let in_world = |f: usize, n: usize| {
        let parts = fine.parts(estimate.cells[n].patch, f).map(|(part, w)| (stored[part][n], w.abs()));
        let add = |sum: [f64; 2], (part, w): (Local, f64)| [sum[0] + w * part.max, sum[1] + w * part.rms];
        let [max, rms] = parts.fold([0.0; 2], add);
        Local { max, rms }
    };
    estimate.errors =
        (0..stored.len()).map(|f| (0..estimate.cells.len()).map(|n| in_world(f, n)).collect()).collect();
    (estimate, (squares[1] / squares[0]).sqrt())
}

/// The error in a crevice that holds no value of the coarsest grid. At first order it is the last difference.
fn from_two_grids([second, _, detail]: [Size; 3]) -> Local {
    Local { max: second.max + detail.max, rms: second.square.sqrt() + detail.square.sqrt() }
}

/// The error in one cell. `near` has the two differences' sizes around it, and `overall` their largest.
fn cell_error(weight: f64, [near, overall]: [[f64; 2]; 2], sizes: [Size; 3], jumps: bool) -> Local {
    let [second, gap, detail] = sizes;
    let blend = if detail.max < TUNING.smooth * near[1] || near[0] == 0.0 { TUNING.blend } else { 0.0 };
    let ratio = (near[0] + blend * overall[0]) / (near[1] + blend * overall[1] + f64::MIN_POSITIVE);
    let ratio = if near[1] == 0.0 { 4.0 } else { ratio };
    // An error that falls by `ratio` with each halving is the gap over (ratio − 1). At the nominal ratio the
    // leading term has cancelled, and the rest is of third order at least: a seventh of the gap, or less.
    let nominal = 1.0 + weight.recip();
    let trust = if weight > 0.0 { ((ratio / nominal - 0.65) / 0.2).clamp(0.0, 1.0) } else { 0.0 };
    let plain = (ratio.min(if weight > 0.0 { ratio } else { 4.0 }) - 1.0).max(0.4) / TUNING.safety;
    let divisor =
        |best: f64| plain + if trust > 0.0 { trust * (best * nominal - plain).max(0.0) } else { 0.0 };
    // Below the nominal ratio, the gap may be small by chance while the solution has yet to settle.
    let unsettled = (1.0 - ratio / 2.5).clamp(0.0, 1.0);
    // Where the coarsest solution alone is far out, the agreement of the other two all around is the better evidence.
    let most = if gap.max > 1.5 * near[1] { 0.7 * near[1] } else { f64::MAX };
    let combine = |divisor: f64, second: f64, gap: f64, detail: f64| {
        let grids = (gap.max(unsettled * second) / divisor).min(most);
        // At a jump both measure the same smearing.
        if jumps { grids.hypot(detail) } else { grids + detail }
    };
    // The rms error of a shock that narrows or moves with the spacing is 1.6 times the gap at most, and that of
    // a contact, which narrows more slowly, 2.5 times.
    let least = if jumps { 0.4 } else { 0.0 };
    let rms = |size: Size| size.square.sqrt();
    Local {
        max: combine(divisor(1.25), second.max, gap.max, detail.max),
        // Third-order terms sit at interfaces and cuts, which fill little of the volume.
        rms: combine(divisor(2.1).max(least), rms(second), rms(gap), 0.4 * rms(detail)),
    }
}

/// The size of a field in each cell of a coarse mesh patch, counting only values that are visible.
fn sizes(estimate: &Estimate, snapshot: &Snapshot, id: PatchId, f: usize) -> Vec<Size> {
    let (coarse, grid, field) = (&estimate.mesh[id].grid, snapshot.grid(id), &snapshot.fields()[f]);
    let (shape, patch, low) =
        (field.shape(grid.cells), &snapshot.hierarchy()[id].grid, snapshot.hierarchy().first_held(id));
    let [x, y, z] = [0, 1, 2].map(|d| owners(low[d]..low[d] + shape[d], patch.cells[d], coarse.cells[d]));
    let whole: Vec<_> =
        estimate.places[id].iter().map(|place| place.map(|n| estimate.cells[n as usize].whole)).collect();
    let (mut sizes, mut counts) = (vec![Size::default(); coarse.count()], vec![0u32; coarse.count()]);
    for (row, values) in snapshot.values(id, f).chunks(shape[0]).enumerate() {
        let (j, k) = (row % shape[1], row / shape[1]);
        let first = coarse.offset([0, y[j], z[k]]);
        for (i, (&value, owner)) in values.iter().zip(&x).enumerate() {
            let in_fluid = || snapshot.fluid(id, field)[row * shape[0] + i];
            // A coarse value counts for any cell that it touches; a fine one only where it is itself seen.
            let seen = || {
                let at = grid.position(center(field, [i, j, k].map(|n| n as isize)));
                patch.count() <= (1 << patch.dim).max(4) * coarse.count() || snapshot.patch_at(at) == Some(id)
            };
            if whole[first + owner].is_some_and(|whole| whole || (in_fluid() && seen())) {
                let size = &mut sizes[first + owner];
                size.max = if size.max > value.abs() { size.max } else { value.abs() };
                size.square += value * value;
                counts[first + owner] += 1;
            }
        }
    }
    sizes.iter_mut().zip(counts).for_each(|(size, count)| size.square /= f64::from(count.max(1)));
    sizes
}

/// The largest size in each cell and its neighbours.
fn spread(grid: &Grid, sizes: &[Size]) -> Vec<f64> {
    let (mut largest, mut stride): (Vec<_>, _) = (sizes.iter().map(|size| size.max).collect(), 1);
    for d in 0..grid.dim {
        let before = largest.clone();
        for (offset, _) in grid.indices().enumerate().filter(|(_, cell)| cell[d] > 0) {
            largest[offset] = largest[offset].max(before[offset - stride]);
            largest[offset - stride] = largest[offset - stride].max(before[offset]);
        }
        stride *= grid.cells[d];
    }
    largest
}
