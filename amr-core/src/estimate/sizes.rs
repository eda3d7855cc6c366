//! How large the differences between three grids are, in each cell of the coarse mesh.

use super::Estimate;
use super::cells::Held;
use super::interpolation::interpolation_error;
use super::sequence::Differences;
use crate::geometry::Grid;
use crate::mesh::PatchId;
use crate::numerics::grain;
use crate::snapshot::Snapshot;
use crate::solve::Extrapolation;
use crate::tile::center;
use rayon::prelude::*;

/// The largest magnitude and the mean square of something, in one cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub max: f64,
    pub square: f64,
}

/// What one stored field shows in one cell.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// Those of u_2h − u_4h, of u_h − u_2h, of the gap, and of the error of interpolation.
    pub first: Size,
    pub second: Size,
    pub gap: Size,
    pub detail: Size,
    /// The largest in the cell and its neighbours.
    pub near: Differences,
    /// Whether the error of interpolation is no larger in any of those.
    pub detail_peaks: bool,
    /// Whether a jump between materials is within a stencil.
    pub at_jump: bool,
}

/// For each stored field, those of each cell of the `estimate`.
pub(super) fn cell_sizes<'a>(
    estimate: &'a Estimate,
    extrapolation: &'a Extrapolation,
) -> impl Iterator<Item = Vec<Sizes>> + 'a {
    let Extrapolation { changes, fine, .. } = extrapolation;
    let (gap, detail) = (extrapolation.gap(), interpolation_error(fine));
    let patches: Vec<_> = estimate.mesh.windows().map(|(id, _)| id).collect();
    (0..fine.fields().len()).map(move |f| {
        let of_patch = |&id: &PatchId| {
            let [first, second, gap, detail] =
                [&changes[0], &changes[1], &gap, &detail].map(|s| sizes(estimate, s, id, f));
            let near =
                [&first, &second, &gap, &detail].map(|sizes| spread(&estimate.held[id].window.grid, sizes));
            let places = estimate.held[id].places.iter().enumerate();
            let cells = places.filter_map(|(i, place)| Some((i, &estimate.cells[(*place)? as usize])));
            let of_cell = |(i, cell): (usize, &super::Cell)| Sizes {
                first: first[i],
                second: second[i],
                gap: gap[i],
                detail: detail[i],
                near: Differences { first: near[0][i], second: near[1][i], gap: near[2][i] },
                detail_peaks: detail[i].max == near[3][i],
                at_jump: fine.thin(id).is_some_and(|thin| {
                    thin.meets_jump(fine.grid(id).cell_at(cell.center).map(|i| i as isize))
                }),
            };
            cells.map(of_cell).collect::<Vec<_>>()
        };
        let patches = patches.par_iter().with_min_len(grain(fine.hierarchy().cells()));
        patches.flat_map_iter(of_patch).collect()
    })
}

/// The size of a field in each held cell of a coarse mesh patch, counting only values that are visible.
fn sizes(estimate: &Estimate, snapshot: &Snapshot, id: PatchId, f: usize) -> Vec<Size> {
    let (coarse, grid, field) = (&estimate.mesh[id].grid, snapshot.grid(id), &snapshot.fields()[f]);
    let (shape, patch, low) =
        (field.shape(grid.cells), &snapshot.hierarchy()[id].grid, snapshot.hierarchy().first_held(id));
    let held @ Held { window, whole, .. } = &estimate.held[id];
    let [x, y, z] = [0, 1, 2].map(|d| held.holders(coarse, d, low[d]..low[d] + shape[d], patch.cells[d]));
    let (mut sizes, mut counts) = (vec![Size::default(); whole.len()], vec![0u32; whole.len()]);
    for (row, values) in snapshot.values(id, f).chunks(shape[0]).enumerate() {
        let (j, k) = (row % shape[1], row / shape[1]);
        let first = window.grid.offset([0, y[j], z[k]]);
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
