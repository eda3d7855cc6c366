//! The local error of the extrapolated solution, from three grids.
//!
//! An error that falls by the ratio r with each halving is gap / (r − 1), where the gap is that between the extrapolations
//! from (2h, h) and from (4h, 2h), and r = |u_2h − u_4h| / |u_h − u_2h| is observed around each cell. It is held
//! between the [`Rates`] of the whole field. The error of interpolation is added.

use super::cells::owners;
use super::interpolation::interpolation_error;
use super::junctions::exponent;
use super::rates::{Differences, Rates};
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
    /// A junction counts if the last difference has a peak there, of this share of its largest.
    tuned standing: f64 = 0.05;
}

/// How the fields converge as a whole. Their norms cannot vanish by chance, as one number's differences can.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trend {
    /// The asymptotic-range test: the rms gap between the extrapolations, over that between the solutions on h and 2h.
    /// It is near zero for a smooth, resolved solution.
    pub asymptotic_defect: f64,
    /// Those of the slowest field.
    pub rates: Rates,
}

/// What is known of a field apart from its differences.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub scale: f64,
    /// How much of the last difference the iteration and rounding may have made.
    pub noise: f64,
}

/// The largest magnitude and the mean square of something, in one cell of the coarse mesh.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
struct Size {
    max: f64,
    square: f64,
}

/// The error of the answer, where `valid` is that of the coarse mesh.
pub(super) fn local_errors(
    extrapolation: &Extrapolation,
    valid: &ValidRegion,
    known: &[Known],
) -> (Estimate, Trend) {
    let Extrapolation { weight, changes, fine, .. } = extrapolation;
    let mut estimate = Estimate::blank(changes[0].hierarchy(), &valid.whole(&changes[0]));
    let gap = extrapolation.gap();
    let detail = interpolation_error(fine);
    let patches: Vec<_> = estimate.mesh.windows().map(|(id, _)| id).collect();
    let (mut stored, mut squares, mut slowest) = (Vec::new(), [0.0; 2], Rates::USUAL);
    let mut sharp_peaks = Vec::new();
    let volume: f64 = estimate.cells.iter().map(|cell| cell.volume).sum();
    for (f, field) in fine.fields().iter().enumerate() {
        let gather = |&id: &PatchId| {
            let [first, second, gap, detail] =
                [&changes[0], &changes[1], &gap, &detail].map(|s| sizes(&estimate, s, id, f));
            let grid = &estimate.mesh[id].grid;
            let near = [spread(grid, &first), spread(grid, &second)];
            let shows = (0..grid.count()).filter(|&offset| {
                estimate.places[id][offset].is_some_and(|n| estimate.owns(&estimate.cells[n as usize]))
            });
            shows
                .map(|i| ([near[0][i], near[1][i]], [first[i], second[i], gap[i], detail[i]]))
                .collect::<Vec<_>>()
        };
        let cells: Vec<_> =
            patches.par_iter().with_min_len(grain(fine.hierarchy().cells())).flat_map_iter(gather).collect();
        let cells = estimate.join(cells);
        let overall = [0, 1].map(|n| cells.iter().map(|cell| cell.0[n]).fold(0.0, f64::max));
        let mean = |of: &dyn Fn(&[Size; 4]) -> f64| {
            cells.iter().zip(&estimate.cells).map(|(own, cell)| of(&own.1) * cell.volume).sum::<f64>()
                / volume
        };
        let [second, gap] = [1, 2].map(|n| mean(&|sizes| sizes[n].square));
        let peaks = cells
            .iter()
            .zip(&estimate.cells)
            .filter(|(own, _)| own.1[1].max == own.0[1] && own.0[1] > TUNING.standing * overall[1]);
        let exponents = peaks.map(|(_, cell)| exponent(fine.domain(), &estimate.mesh[cell.patch].grid, cell));
        let differences = Differences {
            largest: overall,
            mean: [0, 1].map(|n| mean(&|sizes| sizes[n].square.sqrt())),
            noise: known[f].noise,
            widest: cells.iter().map(|cell| cell.1[2].max).fold(0.0, f64::max) / known[f].scale,
            exponent: exponents.fold(f64::INFINITY, f64::min),
        };
        // A shock has rates of its own, and a multiplier follows the other fields.
        let rates =
            if field.bounded && !field.discontinuous { Rates::new(differences) } else { Rates::USUAL };
        let error = |(&(near, [_, sizes @ ..]), cell): (&([f64; 2], [Size; 4]), &Cell)| {
            if near[0] == 0.0 && !cell.whole {
                return from_two_grids(sizes);
            }
            cell_error(*weight, [near, overall], sizes, rates, field.discontinuous)
        };
        stored.push(cells.iter().zip(&estimate.cells).map(error).collect::<Vec<_>>());
        let is_sharp = |&n: &usize| {
            let ([_, near], [_, second, _, detail]) = cells[n];
            second.max == near && near > known[f].noise && detail.max >= TUNING.smooth * near
        };
        if field.bounded && !field.discontinuous {
            sharp_peaks.extend((0..cells.len()).filter(is_sharp));
        }
        slowest = slowest.slower(rates);
        if !field.multiplier {
            squares = [squares[0] + second, squares[1] + gap];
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
    estimate.sharp_peaks = sharp_peaks;
    (estimate, Trend { asymptotic_defect: (squares[1] / squares[0]).sqrt(), rates: slowest })
}

/// The error in a crevice that holds no value of the coarsest grid. At first order it is the last difference.
fn from_two_grids([second, _, detail]: [Size; 3]) -> Local {
    Local { max: second.max + detail.max, rms: second.square.sqrt() + detail.square.sqrt() }
}

/// The error in one cell. `near` has the two differences' sizes around it, and `overall` their largest.
fn cell_error(
    weight: f64,
    [near, overall]: [[f64; 2]; 2],
    sizes: [Size; 3],
    rates: Rates,
    jumps: bool,
) -> Local {
    let [second, gap, detail] = sizes;
    let blend = if detail.max < TUNING.smooth * near[1] || near[0] == 0.0 { TUNING.blend } else { 0.0 };
    let ratio = (near[0] + blend * overall[0]) / (near[1] + blend * overall[1] + f64::MIN_POSITIVE);
    let ratio = if near[1] == 0.0 { 4.0 } else { ratio };
    // An error that falls by `ratio` with each halving is the gap over (ratio − 1). At the nominal ratio the
    // leading term has cancelled, and the rest is of third order at least: a seventh of the gap, or less.
    let nominal = 1.0 + weight.recip();
    let trust = if weight > 0.0 { ((ratio / nominal - 0.65) / 0.2).clamp(0.0, 1.0) } else { 0.0 };
    let plain = (ratio.min(if weight > 0.0 { ratio } else { 4.0 }) - 1.0).max(rates.least) / TUNING.safety;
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
        // At a junction, the error of interpolation falls as slowly.
        max: combine(divisor(1.25), second.max, gap.max, detail.max)
            .max(TUNING.safety * (gap.max + detail.max) / rates.spot),
        // Third-order terms sit at interfaces and cuts, which fill little of the volume.
        rms: combine(divisor(2.1).max(least), rms(second), rms(gap), 0.4 * rms(detail))
            .max(TUNING.safety * rms(gap) / rates.pollution),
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
