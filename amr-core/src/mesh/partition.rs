//! The partition among ranks: each level is ordered along a space-filling curve, and cut into parts of equal cost.
//!
//! Levels are worked on in turn, so each is balanced by itself. All use one curve, which keeps children near their parents.

use super::{BLOCKING, Cells};
use crate::geometry::{DVec3, Grid, bounds};
use crate::numerics::tuning;

tuning! {
    /// A rank gets no fewer cells of a level than about this. Smaller levels gather on fewer ranks.
    tuned fewest: f64 = 4096.0;
    /// A patch is not cut to give a rank less than this fraction of its due.
    tuned crumb: f64 = 0.1;
}

/// Lebesgue's Z-order curve through a box, which is halved across its longest side at each step.
pub(crate) struct Curve {
    low: DVec3,
    size: DVec3,
}

impl Curve {
    pub fn through<'a>(base: impl Iterator<Item = &'a Grid>) -> Self {
        let (low, high) = bounds(base.flat_map(Grid::corners));
        Self { low, size: high - low }
    }

    fn key(&self, grid: &Grid) -> u128 {
        let (mut at, mut size) = (grid.frame.to_world(0.5 * grid.size()) - self.low, self.size);
        (0..u128::BITS).fold(0, |key, _| {
            let axis = longest(size, |_| true).unwrap_or(0);
            size[axis] *= 0.5;
            let upper = at[axis] >= size[axis];
            at[axis] -= if upper { size[axis] } else { 0.0 };
            key << 1 | u128::from(upper)
        })
    }

    /// The number of ranks that get a part, and each grid's stretch of the curve in units of one part.
    fn stretches(&self, grids: &[Grid], cost: impl Fn(&Grid) -> f64, ranks: usize) -> (usize, Vec<[f64; 2]>) {
        let total: f64 = grids.iter().map(&cost).sum();
        let parts = ((total / TUNING.fewest) as usize).clamp(1, ranks);
        let (mut order, mut stretches) = (Vec::from_iter(0..grids.len()), vec![[0.0; 2]; grids.len()]);
        order.sort_by_cached_key(|&n| self.key(&grids[n]));
        order.into_iter().fold(0.0, |start, n| {
            stretches[n] = [start, start + cost(&grids[n]) / total * parts as f64];
            stretches[n][1]
        });
        (parts, stretches)
    }

    /// The owner of each tile of a level. A tile costs its cells and one layer of ghosts.
    pub fn assign_tiles(&self, tiles: &[Grid], ranks: usize) -> Vec<usize> {
        let cost = |grid: &Grid| grid.cells[..grid.dim].iter().map(|&n| n as f64 + 2.0).product();
        let (parts, stretches) = self.stretches(tiles, cost, ranks);
        let part = |[start, end]: [f64; 2]| if start > 0.0 { start.midpoint(end) as usize } else { 0 };
        stretches.into_iter().map(|stretch| part(stretch).min(parts - 1) * ranks / parts).collect()
    }

    /// Each patch of a level of the coarse mesh, as one box for each rank that gets a part of it.
    pub fn assign_patches(&self, patches: &[Grid], ranks: usize) -> Vec<Vec<(usize, Cells)>> {
        let cost = |grid: &Grid| (grid.count() * BLOCKING.pow(grid.dim as u32)) as f64;
        let (parts, stretches) = self.stretches(patches, cost, ranks);
        let of_patch = |(grid, [start, end]): (&Grid, [f64; 2])| {
            let share =
                |part: usize| (part * ranks / parts, end.min(part as f64 + 1.0) - start.max(part as f64));
            let mut shares: Vec<_> =
                ((start as usize).min(parts - 1)..parts.min(end as usize + 1)).map(share).collect();
            let most = shares.iter().map(|share| share.1).fold(f64::MIN, f64::max);
            shares.retain(|share| share.1 >= TUNING.crumb.min(most));
            let mut boxes = Vec::new();
            bisect(grid, grid.cells.map(|n| 0..n), &shares, &mut boxes);
            boxes
        };
        patches.iter().zip(stretches).map(of_patch).collect()
    }
}

/// Divides a box among ranks, in proportion to their shares.
fn bisect(grid: &Grid, cells: Cells, shares: &[(usize, f64)], boxes: &mut Vec<(usize, Cells)>) {
    let counts = cells.clone().map(|range| range.len());
    let size = DVec3::from(counts.map(|n| n as f64)) * grid.spacing;
    let axis = longest(size, |d| counts[d] >= 8).or_else(|| longest(size, |d| counts[d] >= 2));
    let Some(axis) = axis.filter(|_| shares.len() > 1) else { return boxes.push((shares[0].0, cells)) };
    let (first, second) = shares.split_at(shares.len() / 2);
    let [a, b] = [first, second].map(|half| half.iter().map(|share| share.1).sum::<f64>());
    let cut =
        cells[axis].start + ((counts[axis] as f64 * a / (a + b)).round() as usize).clamp(1, counts[axis] - 1);
    let (mut low, mut high) = (cells.clone(), cells);
    (low[axis].end, high[axis].start) = (cut, cut);
    bisect(grid, low, first, boxes);
    bisect(grid, high, second, boxes);
}

fn longest(size: DVec3, allowed: impl Fn(usize) -> bool) -> Option<usize> {
    (0..3).filter(|&d| allowed(d)).max_by(|&a, &b| size[a].total_cmp(&size[b]))
}
