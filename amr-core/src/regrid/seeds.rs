//! Features of the data that are too narrow for the base grid to see.
//!
//! A narrow source may fall between all quadrature points, and one of zero mean changes no coarse cell even if it
//! is integrated exactly. So the data is scanned once on a fine lattice, and the first hierarchy resolves whatever
//! varies from point to point of that lattice or of a coarsened one.

use super::zoom::{Zoom, facing};
use super::{MAX_ASPECT, Metric, needs_rotation};
use crate::function::Function;
use crate::geometry::{Boundary, DMat3, DVec3, Domain, Grid, Hit, Surface, bounds, outer, vector};
use crate::mesh::BLOCKING;
use crate::numerics::{fourth_difference, tuning};
use crate::tile::Search;
use rayon::prelude::*;

tuning! {
    /// The points of the scan along each axis, in 1, 2 and 3 dimensions.
    tuned lattice: [usize; 3] = [2048, 512, 128];
    /// Variations below this fraction of the data's range are ignored.
    tuned faint: f64 = 1e-5;
    /// Data that is barely resolved leads to a solution that needs cells this many times smaller.
    tuned horizon: f64 = 4.0;
    /// A fourth difference above this fraction of the range is a jump or a spike, and no mere kink.
    tuned sharp: f64 = 0.1;
    /// A cell of the coarse mesh may span this many of a body's layers.
    tuned layers: f64 = 0.75;
    /// But no more cells than this go across the body, in 1, 2 and 3 dimensions. In three, a finer first mesh costs more
    /// than it saves.
    tuned most_across: [f64; 3] = [5.0, 100.0, 5.0];
    /// Cells of the coarse mesh across a wire or a bore. With √2 or more, a line of cell centres passes through it.
    derived across_narrow: f64 = 1.5;
    /// One that is narrower than this share of its body is seeded as if it were that wide, which bounds the first mesh.
    tuned narrowest: f64 = 1.0 / 200.0;
}

/// Cells of the coarse mesh across a body: with fewer, the coarsest of the three solutions has hardly any body. Tuned.
pub(super) const ACROSS: f64 = 5.0;

/// Any ordinary state shows how a function varies in space.
pub(crate) const ORDINARY: f64 = 0.618;

/// The share of the data's size below which its variations are ignored.
pub(super) fn faint() -> f64 {
    TUNING.faint
}

/// The points of the scan, as the cells of a grid over a block.
pub(super) fn lattice(block: &Grid) -> Grid {
    block.with_cells([TUNING.lattice[block.dim - 1]; 3])
}

/// Metrics that resolve each function over the blocks whose coarse meshes are `roots`. The lattice sees only noise of what is
/// [hidden](super::Hidden), so it leaves out the places that the metrics `known` are for.
pub(crate) fn seeds(
    domain: &Domain,
    roots: &[Grid],
    functions: &[Function],
    fields: usize,
    known: &[Metric],
) -> Vec<Metric> {
    let mut metrics = Vec::new();
    for (root, function) in
        roots.iter().flat_map(|root| functions.iter().map(move |f| (root, f))).filter(|p| p.1.uses().space)
    {
        let mut grid = lattice(root);
        let wanted = |grid: &Grid| (0..grid.dim).any(|d| grid.cells[d] > BLOCKING * root.cells[d]);
        if !wanted(&grid) {
            continue;
        }
        let mut values = scan(domain, &grid, function, fields);
        let (low, high) =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        if !function.uses().state {
            beside_materials(domain, &grid).for_each(|offset| values[offset] = f64::NAN);
        }
        known.iter().flat_map(|metric| under(&grid, metric)).for_each(|offset| values[offset] = f64::NAN);
        let mut normals = Vec::new();
        while wanted(&grid) && grid.cells[0] >= 2 * BLOCKING {
            let faint = TUNING.faint * (high - low) + 1e3 * f64::EPSILON * high.abs();
            let found = rough_blocks(&grid, &values, faint);
            if root.dim == 3 && grid.cells[0] == TUNING.lattice[2] {
                let zoom = Zoom { domain, function, fields, faint };
                let closer: Vec<_> =
                    found.par_iter().map(|(metric, at)| zoom.across_sheet(&grid, metric, *at)).collect();
                for ((metric, at), sheet) in found.into_iter().zip(closer) {
                    normals.extend(sheet.as_ref().map(|sheet| (at, sheet.0)));
                    metrics.extend(sheet.map_or(vec![metric], |sheet| sheet.1));
                }
            } else {
                metrics.extend(facing(&grid, found.into_iter().map(|found| found.0), &normals));
            }
            let coarse = grid.with_cells(grid.cells.map(|n| n / 2));
            let mut means = vec![0.0; coarse.count()];
            let share = 0.5f64.powi(grid.dim as i32);
            let coarser = grid.indices().map(|cell| coarse.offset(cell.map(|i| i / 2)));
            coarser.zip(values).for_each(|(offset, value)| means[offset] += share * value);
            (grid, values) = (coarse, means);
        }
    }
    metrics
}

/// Metrics that resolve each body's shape and [layers](crate::Traits::viscous_length), and what is sharp in the data on the
/// sides.
pub(crate) fn boundary_seeds(
    domain: &Domain,
    data: &[(Boundary, Function)],
    viscous_length: Option<f64>,
) -> Vec<Metric> {
    let (dim, mut metrics) = (domain.dim(), Vec::new());
    let used = vector(|d| f64::from(d < dim));
    let around = |hit: &Hit, spacing: f64| {
        let [half, tensor] = [0.5 * spacing * used, used / spacing.powi(2)].map(DMat3::from_diagonal);
        Metric::new(hit.position - 0.01 * spacing * hit.normal, half, tensor, spacing.powi(dim as i32))
    };
    for on_body in domain.body_pieces().map(Vec::from_iter) {
        let (low, high) = bounds(on_body.iter().map(|point| point.0.position));
        let size = (high - low).max_element();
        let layer = viscous_length.map_or(size, |length| TUNING.layers * (size * length).sqrt());
        let spacing = layer.clamp(size / TUNING.most_across[dim - 1], size / ACROSS);
        metrics.extend(on_body.iter().filter(|_| size > 0.0).map(|(hit, _)| around(hit, spacing)));
    }
    let narrow = domain.narrow_points(TUNING.narrowest, TUNING.across_narrow / ACROSS);
    metrics.extend(narrow.iter().map(|(hit, width)| around(hit, width / TUNING.across_narrow)));
    let varies = |(on, function): &&(Boundary, Function)| on.is_conditional() || function.uses().space;
    for (block, side) in domain.sides().filter(|_| dim > 1) {
        for (on, function) in
            data.iter().filter(varies).filter(|data| data.0.touches(Surface::Side(block, side)))
        {
            let grid = domain.side_grid(block, side, if dim == 2 { 1024 } else { 128 });
            let hits: Vec<_> =
                grid.indices().map(|cell| domain.exposed(block, side, grid.center(cell))).collect();
            let value = |hit: &Hit| if on.contains(hit) { function.at(hit.position, 0.0, &[]) } else { 0.0 };
            let values: Vec<_> = hits.iter().map(|hit| hit.as_ref().map_or(f64::NAN, value)).collect();
            let range = values.iter().copied().fold(f64::MIN, f64::max)
                - values.iter().copied().fold(f64::MAX, f64::min);
            for d in (0..dim).filter(|&d| d != side.axis()) {
                let stride: usize = grid.cells[..d].iter().product();
                // A part that no line of cell centres ends on would have its condition on no grid.
                for (first, _) in
                    grid.indices().enumerate().filter(|(_, cell)| cell[d] == 0 && on.is_conditional())
                {
                    let line: Vec<_> = (0..grid.cells[d])
                        .map(|n| hits[first + n * stride].filter(|hit| on.contains(hit)))
                        .collect();
                    for part in line.chunk_by(|a, b| a.is_some() == b.is_some()) {
                        let (length, along) = (part.len() as f64 * grid.spacing[d], grid.frame.axes.col(d));
                        let tensor = outer(along) / length.powi(2);
                        metrics.extend(part[part.len() / 2].map(|hit| Metric {
                            tensor,
                            ..around(&hit, length.min(grid.size()[d] / ACROSS))
                        }));
                    }
                }
                for (n, _) in
                    grid.indices().enumerate().filter(|(_, cell)| (2..grid.cells[d] - 2).contains(&cell[d]))
                {
                    let line @ [a, _, c, _, f] = [0, 1, 2, 3, 4].map(|m| values[n + m * stride - 2 * stride]);
                    // Only what comes back within a few points can hide between those of a quadrature rule.
                    let spike = fourth_difference(line).abs() > TUNING.sharp * range
                        && (2.0 * c - a - f).abs() > 2.0 * (a - f).abs();
                    metrics.extend(hits[n].filter(|_| spike).map(|hit| around(&hit, 2.0 * grid.spacing[d])));
                }
            }
        }
    }
    metrics
}

/// The cells on both sides of each jump between materials. The scheme follows data that jumps there on any grid.
fn beside_materials<'a>(domain: &Domain, grid: &'a Grid) -> impl Iterator<Item = usize> + use<'a> {
    let search = domain.materials().map(|coefficient| Search { domain, grid, coefficient, time: 0.0 });
    let links = search.map_or(Vec::new(), |search| search.cut_links(&grid.cells.map(|n| 0..n as isize)));
    links.into_iter().flat_map(|link| link.ends()).map(|cell| grid.offset(cell.map(|i| i as usize)))
}

/// The cells that a metric's box may touch.
fn under<'a>(grid: &'a Grid, metric: &Metric) -> impl Iterator<Item = usize> + use<'a> {
    let (low, high) = metric.bounds(&grid.frame);
    let [x, y, z] = [0, 1, 2].map(|d| match d < grid.dim {
        true => {
            (low[d] / grid.spacing[d]) as usize
                ..((high[d] / grid.spacing[d]).ceil() as usize).min(grid.cells[d])
        }
        false => 0..1,
    });
    let rows = z.flat_map(move |k| y.clone().map(move |j| (j, k)));
    rows.flat_map(move |(j, k)| x.clone().map(move |i| grid.offset([i, j, k])))
}

/// The function at the cell centres; NaN outside the fluid.
fn scan(domain: &Domain, grid: &Grid, function: &Function, fields: usize) -> Vec<f64> {
    let (mut values, plain) = (vec![f64::NAN; grid.count()], domain.bodies().is_empty());
    values.par_chunks_mut(grid.cells[0]).enumerate().with_min_len(64).for_each(|(row, out)| {
        let centers = (0..out.len()).map(|i| (i, grid.center([i, row % grid.cells[1], row / grid.cells[1]])));
        let (places, points): (Vec<usize>, Vec<DVec3>) =
            centers.filter(|(_, p)| plain || domain.contains(*p)).unzip();
        let state = vec![ORDINARY; if function.uses().state { fields * points.len() } else { 0 }];
        let mut found = vec![0.0; points.len()];
        function.fill(&points, 0.0, &state, &mut found);
        let finite = places.iter().zip(found).filter(|(_, value)| value.is_finite());
        finite.for_each(|(&i, value)| out[i] = value);
    });
    values
}

/// Metrics for the lattice's own spacing, along the axes where the fourth difference outgrows the second. Each comes
/// with the roughest point of its block.
fn rough_blocks(grid: &Grid, values: &[f64], faint: f64) -> Vec<(Metric, DVec3)> {
    let blocks = grid.with_cells(grid.cells.map(|n| n / BLOCKING));
    let (mut rough, mut stride) = (vec![(DVec3::ZERO, DVec3::ZERO); blocks.count()], 1);
    for d in 0..grid.dim {
        for offset in 2 * stride..values.len() - 2 * stride {
            let fourth = unresolved_difference(values, offset, stride);
            if fourth > faint {
                let cell = grid.cell_of(offset);
                if (2..grid.cells[d] - 2).contains(&cell[d]) {
                    let (most, at) = &mut rough[blocks.offset(cell.map(|i| i / BLOCKING))];
                    *at = if fourth > most.max_element() { grid.center(cell) } else { *at };
                    most[d] = fourth.max(most[d]);
                }
            }
        }
        stride *= grid.cells[d];
    }
    let found = blocks.indices().zip(rough).filter(|(_, rough)| rough.0 != DVec3::ZERO);
    let metric = |(cell, (rough, at)): ([usize; 3], (DVec3, DVec3))| {
        let structure = structure_tensor(grid, values, cell);
        let tensor = match needs_rotation(structure) {
            true => structure + DMat3::IDENTITY / MAX_ASPECT.powi(2),
            false => DMat3::from_diagonal(vector(|d| f64::from(rough[d] > 0.0))),
        };
        (Metric { horizon: TUNING.horizon, ..Metric::of_cell(&blocks, cell, tensor) }, at)
    };
    found.map(metric).collect()
}

/// The fourth difference around a value if it outgrows the second ones there, and otherwise zero.
#[inline(always)]
pub(super) fn unresolved_difference(values: &[f64], at: usize, stride: usize) -> f64 {
    let second =
        [at - stride, at, at + stride].map(|i| values[i - stride] - 2.0 * values[i] + values[i + stride]);
    let fourth = (second[0] - 2.0 * second[1] + second[2]).abs();
    if second.iter().all(|second| fourth > second.abs()) { fourth } else { 0.0 }
}

/// The directions in which the values vary in one block of the lattice: a tensor whose largest entry is 1.
fn structure_tensor(grid: &Grid, values: &[f64], block: [usize; 3]) -> DMat3 {
    /// Scharr's smoothing across a difference, which keeps the direction of a steep front true. Cited.
    const ACROSS: [f64; 3] = [3.0, 10.0, 3.0];
    let gradient = |inside: [usize; 3]| {
        let terms = grid.with_cells([3; 3]).indices().map(|offset| {
            let index =
                |d: usize| (BLOCKING * block[d] + inside[d]).clamp(1, grid.cells[d] - 2) + offset[d] - 1;
            let value = values[grid.offset([0, 1, 2].map(|d| if d < grid.dim { index(d) } else { 0 }))];
            let weight =
                |d: usize| (0..grid.dim).filter(|&e| e != d).map(|e| ACROSS[offset[e]]).product::<f64>();
            value * vector(|d| if d < grid.dim { (offset[d] as f64 - 1.0) * weight(d) } else { 0.0 })
        });
        terms.sum::<DVec3>()
    };
    let gradients = grid.with_cells([BLOCKING; 3]).indices().map(gradient);
    let gradients: Vec<_> = gradients.filter(|gradient| gradient.is_finite()).collect();
    // The mean may be the slope of a smooth background, which says nothing of what is rough.
    let mean = gradients.iter().sum::<DVec3>() / gradients.len() as f64;
    let sum: DMat3 = gradients.iter().map(|gradient| outer(*gradient - mean)).sum();
    sum / vector(|d| sum.col(d)[d]).max_element().max(f64::MIN_POSITIVE)
}
