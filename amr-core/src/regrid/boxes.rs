//! Aligned children: flag and buffer the parents' cells, then cover the flags with boxes.
//!
//! A box that fails the fit test is cut where the signatures of its flags say that the two parts cost least (after
//! Berger and Rigoutsos, IEEE Trans. Syst. Man Cybern. 21, 1991), and the parts are merged again if one box is cheaper.
//! The cost counts each cell's ratio along each axis, so a layer along x, a layer along y and their crossing come out
//! as three boxes.

use super::lattice::{finder, lattices};
use super::{Flag, Metric, Regridder};
use crate::geometry::{DVec3, Frame, Grid, vector};
use crate::numerics::tuning;
use crate::transfer::Region;

tuning! {
    /// The fraction of a box's cost that must be asked for, if it is not to be cut.
    tuned fit: f64 = 0.85;
    /// What a patch costs beyond its cells and ghosts, in cells of the coarse mesh, in 1, 2 and 3 dimensions.
    tuned overhead: [f64; 3] = [3.0, 3.0, 30.0];
    /// The same for one that a curved body cuts. It takes a millisecond to set up, and where its edges meet the wall
    /// they add error.
    tuned cut_overhead: [f64; 3] = [3.0, 90.0, 300.0];
    /// What its ghosts and their transfers cost, likewise, as more cells along each axis.
    tuned margin: [f64; 3] = [0.5, 0.5, 1.5];
    /// The interfaces of rotated boxes meet the walls at a slant, along whole lines, and make most of a thin sheet's error.
    tuned rotated_worth: f64 = 0.4;
    /// The fewest cells along a side for interpolation to keep its order on the coarser copies.
    tuned narrowest: i64 = 4;
    /// A metric for this much refinement only passes through the level, and ratio 4 gets it there with half the patches.
    tuned deep: f64 = 12.0;
}

/// Cells `low..high` of a lattice, and the ratio that they want along each axis.
#[derive(Clone, Copy, Debug)]
struct Box {
    low: [i64; 3],
    high: [i64; 3],
    ratio: [i64; 3],
    /// Whether a curved body cuts any that is flagged.
    cut: bool,
}

impl Box {
    fn join(self, other: Box) -> Box {
        let each = |a: [i64; 3], b: [i64; 3], pick: fn(i64, i64) -> i64| [0, 1, 2].map(|d| pick(a[d], b[d]));
        let (low, high) = (each(self.low, other.low, i64::min), each(self.high, other.high, i64::max));
        Box { low, high, ratio: each(self.ratio, other.ratio, i64::max), cut: self.cut || other.cut }
    }

    fn cells(&self, d: usize) -> i64 {
        (self.high[d] - self.low[d]) * self.ratio[d]
    }

    fn count(&self) -> f64 {
        (0..3).map(|d| self.cells(d) as f64).product()
    }

    fn cost(&self, dim: usize) -> f64 {
        (if self.cut { TUNING.cut_overhead } else { TUNING.overhead })[dim - 1]
            + (0..dim).map(|d| self.cells(d).max(2) as f64 + TUNING.margin[dim - 1]).product::<f64>()
    }

    fn region(&self) -> Region {
        Region { low: self.low.map(|i| i as f64), high: self.high.map(|i| i as f64) }
    }
}

/// The patches of one level that share grid lines.
struct Family {
    dim: usize,
    parents: Vec<Region>,
    /// A box is cut only if its parts cost less than this fraction of it.
    worth: f64,
}

impl Family {
    fn nests(&self, child: &Box) -> bool {
        let mut open = vec![child.region()];
        self.parents.iter().for_each(|parent| drop(Region::take(&mut open, parent, [0.0; 3])));
        open.is_empty()
    }

    /// Appends disjoint, nested boxes that cover the flagged cells, and returns their cost.
    fn cover(&self, cells: &mut [Box], out: &mut Vec<Box>) -> f64 {
        let Some(whole) = cells.iter().copied().reduce(Box::join) else { return 0.0 };
        let (nested, start) = (self.nests(&whole), out.len());
        let fits = || cells.iter().map(Box::count).sum::<f64>() >= TUNING.fit * whole.count();
        if cells.len() > 1 && !(nested && fits()) {
            let (axis, line) = self.best_cut(cells, &whole);
            cells.sort_by_key(|cell| cell.low[axis] >= line);
            let (low, high) = cells.split_at_mut(cells.partition_point(|cell| cell.low[axis] < line));
            let cost = self.cover(low, out) + self.cover(high, out);
            if !nested || cost < self.worth * whole.cost(self.dim) {
                return cost;
            }
        }
        out.truncate(start);
        out.push(whole);
        whole.cost(self.dim)
    }

    fn best_cut(&self, cells: &[Box], whole: &Box) -> (usize, i64) {
        let mut best = (f64::MAX, 0, 0);
        for axis in 0..self.dim {
            let mut slices: std::collections::BTreeMap<i64, Box> = Default::default();
            for &cell in cells {
                slices.entry(cell.low[axis]).and_modify(|slice| *slice = slice.join(cell)).or_insert(cell);
            }
            let running = |sum: &mut Option<Box>, &slice: &Box| {
                Some(*sum.insert(sum.map_or(slice, |sum| sum.join(slice))))
            };
            let above: Vec<_> = slices.values().rev().scan(None, running).collect();
            for (low, high) in slices.values().scan(None, running).zip(above.iter().rev().skip(1)) {
                // Among cuts that gain nothing at once, as around a ring, the most even one leads somewhere.
                let uneven = (low.count() - high.count()).abs() / whole.count();
                let cost = (low.count() + high.count()).max(0.5 * (low.cost(self.dim) + high.cost(self.dim)))
                    * (1.0 + 0.05 * uneven);
                best = if cost < best.0 { (cost, axis, high.low[axis]) } else { best };
            }
        }
        (best.1, best.2)
    }

    /// Widens narrow boxes where there is room.
    fn widen(&self, boxes: &mut [Box]) {
        for (n, d) in (0..boxes.len()).flat_map(|n| (0..self.dim).map(move |d| (n, d))) {
            for step in 0..2 * TUNING.narrowest {
                let mut wider = boxes[n];
                if step % 2 == 0 {
                    wider.low[d] -= 1
                } else {
                    wider.high[d] += 1
                }
                let free = || {
                    (0..boxes.len())
                        .all(|m| m == n || boxes[m].region().intersection(&wider.region()).is_none())
                };
                if boxes[n].cells(d) < TUNING.narrowest && free() && self.nests(&wider) {
                    boxes[n] = wider;
                }
            }
        }
    }
}

impl Regridder<'_> {
    /// Children that share their parents' grid lines and cover the flags.
    pub(super) fn aligned(&self, parents: &[Grid], flags: &[Flag<'_>]) -> Vec<Grid> {
        let wanted = self.rasterize(parents, flags);
        let (lattices, dim, mut children) = (lattices(parents), self.domain.dim(), Vec::new());
        for (first, grid) in parents.iter().enumerate() {
            let worth = if dim == 3 && self.is_rotated(grid) { TUNING.rotated_worth } else { 1.0 };
            let (mut family, mut cells) = (Family { dim, parents: Vec::new(), worth }, Vec::new());
            for (n, &(_, low)) in lattices.iter().enumerate().filter(|(_, lattice)| lattice.0 == first) {
                let high = [0, 1, 2].map(|d| low[d] + parents[n].cells[d] as i64);
                family.parents.push(Box { low, high, ratio: [1; 3], cut: false }.region());
                for (cell, ratio) in parents[n].indices().zip(&wanted[n]).filter(|(_, ratio)| ratio[0] > 0) {
                    let low = [0, 1, 2].map(|d| low[d] + cell[d] as i64);
                    let cut = self.is_cut(&parents[n], cell);
                    cells.push(Box { low, high: low.map(|i| i + 1), ratio: ratio.map(i64::from), cut });
                }
            }
            // Overlapping parents flag a cell twice.
            cells.sort_by_key(|cell| cell.low);
            cells.dedup_by_key(|cell| cell.low);
            let mut boxes = Vec::new();
            family.cover(&mut cells, &mut boxes);
            family.widen(&mut boxes);
            children.extend(boxes.iter().map(|child| Grid {
                dim,
                frame: Frame { origin: grid.position(vector(|d| child.low[d] as f64)), ..grid.frame },
                cells: [0, 1, 2].map(|d| child.cells(d) as usize),
                spacing: grid.spacing / vector(|d| child.ratio[d] as f64),
            }));
        }
        // A buffer may spill far out of the domain.
        let blocks = || self.domain.blocks().iter().map(|block| block.grid(dim, [1; 3]));
        children.retain(|child| dim < 3 || blocks().any(|block| block.overlaps(child, 0.0)));
        children
    }

    /// For each cell of each parent, the ratio that it wants along each axis; zeros if it is not flagged.
    fn rasterize(&self, parents: &[Grid], flags: &[Flag<'_>]) -> Vec<Vec<[u8; 3]>> {
        let shortfalls = flags.iter().map(|flag| flag.metric.shortfall(&parents[flag.owner]).max_element());
        let deep = shortfalls.filter(|&shortfall| shortfall > TUNING.deep).count();
        let far = self.options.ratio.map_or(10 * deep >= 9 * flags.len(), |ratio| ratio == 4);
        let ratio = |shortfall: f64| match (far, self.options.ratio) {
            _ if shortfall <= 1.0 => 1,
            (true, Some(_)) => 4,
            (true, None) if shortfall > 2.0 => 4,
            _ => 2,
        };
        let (finder, images, mut near) = (finder(parents), self.domain.images(), Vec::new());
        let mut wanted: Vec<_> = parents.iter().map(|grid| vec![[0u8; 3]; grid.count()]).collect();
        for (flag, shift) in flags.iter().flat_map(|flag| images.iter().map(move |shift| (flag, shift))) {
            let metric = Metric { center: flag.metric.center + *shift, ..*flag.metric };
            let owner = &parents[flag.owner];
            // The buffer spills into aligned neighbours. Between the blocks of the base grid it spills into any.
            let spills = |grid: &Grid| {
                grid.frame.is_parallel(&owner.frame) || !self.is_rotated(owner) && !self.is_rotated(grid)
            };
            near.clear();
            finder.visit(&metric.bounds(&Frame::at(DVec3::ZERO)), &mut |n| near.push(n));
            for &n in near.iter().filter(|&&n| spills(&parents[n])) {
                let (grid, (low, high)) = (&parents[n], metric.bounds(&parents[n].frame));
                let mut shortfall = metric.shortfall(grid);
                if !self.options.directional {
                    shortfall = vector(|d| shortfall.max_element() * f64::from(d < grid.dim));
                }
                let ratios = shortfall.to_array().map(ratio);
                let buffer = self.buffer(&metric, grid);
                let (low, high) =
                    (low / grid.spacing - buffer, (high / grid.spacing + buffer).ceil().max(DVec3::ZERO));
                let [x, y, z] = [0, 1, 2].map(|d| low[d] as usize..(high[d] as usize).min(grid.cells[d]));
                for (j, k) in z.flat_map(|k| y.clone().map(move |j| (j, k))).filter(|_| ratios != [1; 3]) {
                    for cell in x.clone().map(|i| grid.offset([i, j, k])) {
                        wanted[n][cell] = [0, 1, 2].map(|d| wanted[n][cell][d].max(ratios[d]));
                    }
                }
            }
        }
        wanted
    }

    /// Whether a curved body has some of a cell's corners, and not all.
    fn is_cut(&self, grid: &Grid, cell: [usize; 3]) -> bool {
        let mut curved =
            self.domain.bodies().iter().zip(self.domain.solids()).filter(|(body, _)| body.is_curved());
        curved.any(|(_, solid)| {
            let corners = grid.part(cell, cell.map(|i| i + 1)).corners().collect::<Vec<_>>();
            let inside = corners.iter().filter(|&&corner| solid.contains(grid.dim, corner, 0.0)).count();
            0 < inside && inside < corners.len()
        })
    }

    /// Whether a grid is aligned with no block of the domain.
    pub(super) fn is_rotated(&self, grid: &Grid) -> bool {
        self.domain.blocks().iter().all(|block| !block.frame.is_parallel(&grid.frame))
    }
}
