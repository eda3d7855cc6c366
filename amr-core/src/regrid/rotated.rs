//! Rotated children: cluster the flags by nearest neighbours, fit each cluster's moment ellipse, and take the enclosing
//! rectangle along its axes (Berger and Oliger, J. Comput. Phys. 53, 1984). A cluster that fits badly is split and
//! fitted again, so a curved layer gets a chain of overlapping patches.

use super::ellipse::principal_axes;
use super::lattice::lattices;
use super::{Flag, Metric, Regridder, moments};
use crate::geometry::{DMat3, DVec3, Frame, Grid, vector};
use crate::numerics::tuning;
use std::collections::HashMap;

tuning! {
    /// A rotated patch must save this factor in cells: its transfers cost more, and do not conserve to rounding. In
    /// three dimensions each transferred value has six times as many weights as in two.
    tuned gain: [f64; 3] = [1.5, 1.5, 4.0];
    /// What a rotated patch and its descendants cost beyond their cells, in cells of the coarse mesh.
    tuned overhead: [f64; 3] = [40.0, 40.0, 400.0];
    /// A cluster is not split into pieces shorter than this many cells of the parent.
    tuned shortest: f64 = 5.0;
    /// Nor unless the pieces cost less than this fraction of it: with one rotated patch at most, and with a chain of
    /// them. Each overlap is paid for again on every deeper level, and slows the cycles.
    tuned split: [f64; 2] = [0.8, 0.27];
}

/// The direction of a front is known to about one part in this many, in index space. Tuned.
pub(crate) const MAX_ASPECT: f64 = 16.0;

/// A way to cover a cluster.
#[derive(Default)]
struct Cover<'a> {
    cost: f64,
    grids: Vec<Grid>,
    /// The flags that are left to aligned boxes.
    rest: Vec<Flag<'a>>,
}

impl Regridder<'_> {
    /// Rotated children where they pay, and the flags that they do not take.
    pub(super) fn rotated<'a>(&self, parents: &[Grid], flags: Vec<Flag<'a>>) -> (Vec<Grid>, Vec<Flag<'a>>) {
        if !self.options.rotate || !flags.iter().any(|flag| is_skew(flag.metric, &parents[flag.owner])) {
            return (Vec::new(), flags);
        }
        let mut all = Cover::default();
        for cluster in clusters(parents, flags) {
            all.append(self.cover(parents, cluster));
        }
        (all.grids, all.rest)
    }

    /// The cheapest of aligned boxes, one rotated rectangle, and the same choice for each half.
    fn cover<'a>(&self, parents: &[Grid], mut flags: Vec<Flag<'a>>) -> Cover<'a> {
        let (dim, parent) = (self.domain.dim(), &parents[flags[0].owner]);
        let cost = |flag: &Flag<'_>| {
            flag.metric.cost(dim, &parents[flag.owner].frame.axes, parents[flag.owner].spacing)
        };
        let aligned: f64 = flags.iter().map(cost).sum();
        let least: f64 =
            flags.iter().map(|flag| cost(flag).min(turned_cost(flag.metric, &parents[flag.owner]))).sum();
        let least = least + TUNING.gain[dim - 1] * TUNING.overhead[dim - 1];
        if least >= TUNING.split[0] * aligned {
            return Cover { cost: aligned, grids: Vec::new(), rest: flags };
        }
        let ellipse = principal_axes(moments(&flags, cost), parent.frame.axes, dim);
        // A short or broad cluster has no long axis, but the solution in it still varies along a direction.
        let fits = [ellipse, metric_axes(&flags, parent)].map(|axes| self.fit(parents, &flags, axes));
        let mut best = Cover { cost: aligned, grids: Vec::new(), rest: flags.clone() };
        for (cost, grid) in &fits {
            if *cost < best.cost && self.admits(parents, grid) {
                best = Cover { cost: *cost, grids: vec![*grid], rest: Vec::new() };
            }
        }
        let grid = &fits[0].1;
        let length = |d: usize| grid.size()[d] / parent.spacing_along(grid.frame.axes.col(d));
        let long = (0..dim).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
        let costly = best.cost > 3.0 * TUNING.gain[dim - 1] * TUNING.overhead[dim - 1];
        if length(long) >= 2.0 * TUNING.shortest && costly && least < TUNING.split[0] * best.cost {
            let low =
                |flag: &mut Flag<'_>| grid.frame.to_local(flag.metric.center)[long] < 0.5 * grid.size()[long];
            let halves = [flags.extract_if(.., low).collect::<Vec<_>>(), flags];
            if halves.iter().all(|half| !half.is_empty()) {
                let mut split = Cover::default();
                let parts = halves.into_iter().flat_map(|half| clusters(parents, half));
                parts.for_each(|part| split.append(self.cover(parents, part)));
                if split.cost < TUNING.split[usize::from(split.grids.len() > 1)] * best.cost {
                    best = split;
                }
            }
        }
        best
    }

    /// The buffered rectangle around the flags along `axes`, and the cells that they would take in that frame.
    fn fit(&self, parents: &[Grid], flags: &[Flag<'_>], axes: DMat3) -> (f64, Grid) {
        let (dim, frame) = (self.domain.dim(), Frame { origin: DVec3::ZERO, axes });
        let (mut low, mut high, mut coarse) = (DVec3::MAX, DVec3::MIN, DVec3::MAX);
        for flag in flags {
            // Wider than for an aligned child, since only the parent's cells that lie wholly under it are corrected.
            let (parent, (a, b)) = (&parents[flag.owner], flag.metric.bounds(&frame));
            let turn = (axes.transpose() * parent.frame.axes).abs();
            let buffer = turn * (parent.spacing * 1.4 * self.buffer(flag.metric, parent));
            (low, high) = (low.min(a - buffer), high.max(b + buffer));
            coarse = coarse.min(vector(|d| parent.spacing_along(axes.col(d))));
        }
        let short = vector(|d| {
            let unmet = flags.iter().filter(|flag| flag.metric.need(axes.col(d)) * coarse[d] > 1.0);
            unmet.map(|flag| flag.metric.volume).sum()
        });
        let refined = |d: usize| !self.options.directional || short[d] >= 0.6 * short.max_element();
        let spacing =
            vector(|d| coarse[d] / if refined(d) { self.options.ratio.unwrap_or(2) as f64 } else { 1.0 });
        let cells = [0, 1, 2].map(|d| (((high - low)[d] / spacing[d]).ceil() as usize).max(4));
        let size = vector(|d| cells[d] as f64 * spacing[d] * f64::from(d < dim));
        let origin = axes * vector(|d| 0.5 * (low + high - size)[d] * f64::from(d < dim));
        let grid = Grid::new(dim, Frame { origin, axes }, size, cells);
        let cost = |flag: &Flag<'_>| match self.options.directional {
            true => flag.metric.cost(dim, &axes, spacing),
            false => {
                let needs = (0..dim).map(|d| flag.metric.horizon * flag.metric.need(axes.col(d)));
                flag.metric.volume * needs.fold(0.0, f64::max).powi(dim as i32)
            }
        };
        let cells = TUNING.overhead[dim - 1] + flags.iter().map(cost).sum::<f64>();
        (TUNING.gain[dim - 1] * cells + 0.5 * grid.count() as f64, grid)
    }

    /// Whether the part of a rotated grid that is in the domain nests in the parents, clear of boundaries that need an
    /// aligned grid. It may not join blocks that are rotated against each other: only one of them could correct it.
    pub(super) fn admits(&self, parents: &[Grid], grid: &Grid) -> bool {
        let reach = grid.longest_side();
        let periodic = (0..grid.dim).any(|d| self.domain.is_periodic(d));
        let nodes = grid.with_cells(grid.cells.map(|n| 2 * n + 1));
        let node = |at: [usize; 3]| grid.position(vector(|d| 0.5 * at[d] as f64));
        let parents: Vec<_> = parents.iter().filter(|parent| parent.overlaps(grid, -reach)).collect();
        let held = |p: DVec3| match self.domain.contains(p) {
            true => parents.iter().any(|parent| parent.contains(p, self.domain.rounding())),
            false => !periodic || self.domain.wrap(p) == p,
        };
        let blocks = self.domain.blocks().iter();
        let mut met = blocks.filter(|block| block.grid(grid.dim, [1; 3]).overlaps(grid, -2.0 * reach));
        met.next().is_some_and(|first| met.all(|other| other.frame.is_parallel(&first.frame)))
            && !self.aligned_at.iter().any(|&p| grid.contains(p, 2.0 * reach))
            && nodes.indices().map(node).all(held)
    }
}

impl Cover<'_> {
    fn append(&mut self, mut other: Self) {
        self.cost += other.cost;
        self.grids.append(&mut other.grids);
        self.rest.append(&mut other.rest);
    }
}

fn is_skew(metric: &Metric, parent: &Grid) -> bool {
    needs_rotation(parent.frame.axes.transpose() * metric.tensor * parent.frame.axes)
}

/// About the least that a metric costs in a rotated child, which is when that has the metric's own axes.
fn turned_cost(metric: &Metric, parent: &Grid) -> f64 {
    if !is_skew(metric, parent) {
        return f64::MAX;
    }
    let (dim, tensor) = (parent.dim as i32, metric.tensor);
    let largest = tensor.to_cols_array().iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let others =
        (tensor + DMat3::from_diagonal(vector(|d| f64::from(d >= parent.dim)))).determinant() / largest;
    let sparsest = parent.longest_side().recip();
    let across = (metric.horizon * largest.sqrt()).max(sparsest);
    let along = (metric.horizon.powi(dim - 1) * others.max(0.0).sqrt()).max(sparsest.powi(dim - 1));
    TUNING.gain[parent.dim - 1] * metric.volume * across * along
}

/// The axes along which the metrics take the fewest cells. Reweighting makes this a median of their directions, so a
/// few that point elsewhere, as where a layer meets a wall, do not tilt it.
fn metric_axes(flags: &[Flag<'_>], parent: &Grid) -> DMat3 {
    let (dim, metrics) = (parent.dim, || flags.iter().map(|flag| flag.metric));
    let mean = principal_axes(metrics().map(|d| d.tensor * d.volume).sum(), parent.frame.axes, dim);
    (0..6).fold(mean, |axes, _| {
        let weighted = |metric: &Metric| {
            let needs = (0..dim).map(|d| metric.need(axes.col(d)));
            let least = needs.clone().fold(f64::MAX, f64::min);
            metric.tensor
                * (metric.volume * if least > 0.0 { needs.product::<f64>() / least.powi(2) } else { 0.0 })
        };
        principal_axes(metrics().map(weighted).sum(), axes, dim)
    })
}

/// Whether a symmetric tensor is nearly of lower rank in a plane of two axes, and along neither.
pub(crate) fn needs_rotation(tensor: DMat3) -> bool {
    let entry = |d: usize, e: usize| tensor.col(d)[e];
    [(0, 1), (0, 2), (1, 2)].iter().any(|&(d, e)| entry(d, e).powi(2) > 0.7 * entry(d, d) * entry(e, e))
}

/// Groups flags that lie in the same or neighbouring cells of one lattice.
fn clusters<'a>(parents: &[Grid], flags: Vec<Flag<'a>>) -> Vec<Vec<Flag<'a>>> {
    let lattices = lattices(parents);
    let key = |flag: &Flag<'_>| {
        let first = lattices[flag.owner].0;
        (first, parents[first].locate(flag.metric.center).floor().to_array().map(|x| x as i64))
    };
    let mut cells: HashMap<_, Vec<Flag<'a>>> = HashMap::new();
    flags.iter().for_each(|flag| cells.entry(key(flag)).or_default().push(*flag));
    let (dim, mut clusters) = (parents[0].dim as u32, Vec::new());
    for flag in &flags {
        let (mut cluster, mut open) = (Vec::new(), vec![key(flag)]);
        while let Some((first, cell)) = open.pop() {
            let Some(mut found) = cells.remove(&(first, cell)) else { continue };
            cluster.append(&mut found);
            // Two cells apart still counts: the buffers would touch.
            let step = |n: i64, d: usize| if (d as u32) < dim { n / 5i64.pow(d as u32) % 5 - 2 } else { 0 };
            open.extend((0..5i64.pow(dim)).map(|n| (first, [0, 1, 2].map(|d| cell[d] + step(n, d)))));
        }
        clusters.extend((!cluster.is_empty()).then_some(cluster));
    }
    clusters
}
