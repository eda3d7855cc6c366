//! The solution against its given boundary values.
//!
//! A layer much thinner than a cell changes no cell mean, so three grids agree on a solution without it. The miss
//! at the boundary shows it, and is a true error that needs no extrapolation.

use super::Estimate;
use super::sequence::SAFETY;
use crate::equation::{BoundaryValues, Outflow, Problem};
use crate::geometry::{DVec3, Domain, Grid, Hit, Surface, vector};
use crate::mesh::{PatchId, measure};
use crate::numerics::{Stop, fourth_difference, tuning, until};
use crate::report::Functionals;
use crate::snapshot::Snapshot;
use std::collections::BTreeMap;

tuning! {
    /// A miss that is this many times the cell's estimate is not the interior's error showing at the boundary.
    tuned unexplained: f64 = 3.0;
    /// How many of the largest misses are followed to their peak. Where more are alike, none is a cusp.
    tuned climbs: usize = 8;
}

/// The share of a cell of the coarse mesh that a missed layer can fill: it is thinner than one fine cell in four.
pub(super) const FILL: f64 = 0.25;

/// The largest unexplained miss in one cell, on one surface.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BoundaryMiss {
    pub cell: usize,
    pub hit: Hit,
    pub field: usize,
    pub miss: f64,
    /// The fourth difference of the boundary data along the side, over half a cell of the coarse mesh.
    pub along: DVec3,
}

/// The largest miss and its place, for each cell, field and direction of the boundary.
type Worst = BTreeMap<(usize, usize, [i8; 3]), (f64, Hit)>;

/// Raises each cell's error to its miss, at the `given` points, at the ends of each boundary face in `outflow`, and at
/// the corners of each cut cell. None if `stop` came first.
pub(crate) fn with_boundary_misses(
    mut estimate: Estimate,
    problem: &Problem<'_>,
    given: &BoundaryValues,
    Functionals { snapshot, valid, outflow }: Functionals<'_>,
    stop: Stop<'_>,
) -> Option<Estimate> {
    let ends = |&(id, piece): &(PatchId, Outflow)| {
        let grid = snapshot.hierarchy()[id].grid;
        let across = move |d: &usize| grid.frame.axes.col(*d).dot(piece.hit.normal).abs() < 1e-9;
        let diagonal: DVec3 =
            (0..grid.dim).filter(across).map(|d| grid.spacing[d] * grid.frame.axes.col(d)).sum();
        // Just short of the ends, where the data may jump to a neighbour's.
        [-0.499_999, 0.499_999].map(|s| match piece.hit.surface {
            Surface::Side(block, side) => {
                problem.domain.exposed(block, side, piece.hit.position + s * diagonal)
            }
            Surface::Body(_) => (s > 0.0).then_some(piece.hit),
        })
    };
    let on_faces = outflow.iter().filter(|piece| piece.1.field.is_none()).flat_map(ends).flatten();
    // The corner of a rotated patch may be visible where none of its cells has its centre in the fluid.
    let at_corners = valid.0.iter().flat_map(|(id, visible)| {
        let cells = visible.pieces.chunk_by(|a, b| a.0 == b.0);
        cells.flat_map(move |pieces| corner_hits(&problem.domain, &snapshot.hierarchy()[id].grid, pieces))
    });
    let mut worst = Worst::new();
    let (ranks, more) =
        (snapshot.hierarchy().ranks(), on_faces.chain(at_corners).flat_map(|hit| problem.given_at(hit)));
    let all = given.values.iter().copied().filter(|_| ranks.rank() == 0).chain(more);
    let placed = |given: (Hit, usize, f64)| {
        let (Hit { position, normal, .. }, patch) = (given.0, snapshot.patch_at(given.0.position)?);
        Some((patch, position - 1e-3 * estimate.mesh[patch].grid.spacing_along(normal) * normal, given))
    };
    let all = snapshot.hierarchy().forward(all.filter_map(placed), |&(patch, inside, _)| (patch, inside));
    for (patch, inside, (hit, f, value)) in until(all, stop) {
        let Some(cell) = estimate.cell_at(patch, inside) else { continue };
        let miss = (snapshot.interpolate(patch, f, hit.position) - value).abs();
        let entry =
            worst.entry((cell, f, hit.normal.round().to_array().map(|n| n as i8))).or_insert((miss, hit));
        *entry = if miss > entry.0 { (miss, hit) } else { *entry };
    }
    if ranks.any(stop()) {
        return None;
    }
    climb_largest(&estimate, problem, snapshot, &mut worst);
    for (&(cell, field, _), &(miss, hit)) in &worst {
        if miss > TUNING.unexplained * estimate.errors[field][cell].max {
            let grid = &estimate.mesh[estimate.cells[cell].patch].grid;
            let along = vector(|d| match d < grid.dim {
                true => data_indicator(problem, &hit, field, 0.5 * grid.spacing[d] * grid.frame.axes.col(d))
                    .unwrap_or(miss),
                false => 0.0,
            });
            estimate.misses.push(BoundaryMiss { cell, hit, field, miss, along });
        }
    }
    for ((cell, f, _), (miss, _)) in worst {
        let error = &mut estimate.errors[f][cell];
        error.miss = error.miss.max(miss);
        error.raise(SAFETY * miss);
        error.rms = error.rms.max(FILL * miss);
    }
    Some(estimate)
}

/// The boundary near the corners of one cut cell's pieces: at most one point in each half of the cell each way, for each
/// direction that it faces.
fn corner_hits(domain: &Domain, grid: &Grid, pieces: &[(usize, Vec<DVec3>)]) -> Vec<Hit> {
    let mut hits = BTreeMap::new();
    for (_, corners) in pieces {
        let Some(center) =
            Some(measure(domain.dim(), corners).1).filter(|&center| domain.is_interior(center))
        else {
            continue;
        };
        let edges = corners.iter().zip(corners.iter().cycle().skip(1));
        let points = edges.flat_map(|(a, b)| [a.lerp(*b, 0.01), a.lerp(*b, 0.99)]);
        for (_, hit) in points.filter_map(|point| domain.crossing(center, 1.001 * (point - center))) {
            let key = [(2.0 * grid.locate(hit.position)).floor(), hit.normal.round()];
            hits.entry(key.map(|part| part.as_i64vec3().to_array())).or_insert(hit);
        }
    }
    hits.into_values().collect()
}

/// Follows the largest misses of all ranks to their peaks. Collective.
fn climb_largest(estimate: &Estimate, problem: &Problem<'_>, snapshot: &Snapshot, worst: &mut Worst) {
    let mut own: Vec<_> = worst.iter().map(|(&key, &found)| (key, found)).collect();
    own.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
    let rank = estimate.ranks().rank();
    let mut all =
        estimate.gather(own.into_iter().take(TUNING.climbs).map(|(key, found)| (key.0, (rank, key, found))));
    all.sort_by(|a, b| b.2.0.total_cmp(&a.2.0));
    for (owner, key, found) in all.into_iter().take(TUNING.climbs) {
        let peak = climb(problem, snapshot, key.1, found);
        worst.extend((owner == rank).then_some((key, peak)));
    }
}

/// The largest miss of a field along a side, within two cells of `best`. At a cusp it is far above any nearby sample's.
fn climb(problem: &Problem<'_>, snapshot: &Snapshot, f: usize, mut best: (f64, Hit)) -> (f64, Hit) {
    let (Surface::Side(block, side), Some(patch)) = (best.1.surface, snapshot.patch_at(best.1.position))
    else {
        return best;
    };
    let (grid, axes) = (&snapshot.hierarchy()[patch].grid, problem.domain.blocks()[block].frame.axes);
    let mut center = best.1.position;
    for (zoom, d) in
        (1..8).flat_map(|zoom| (0..grid.dim).filter(|&d| d != side.axis()).map(move |d| (zoom, d)))
    {
        let step = axes.col(d) * grid.spacing_along(axes.col(d)) / 4f64.powi(zoom);
        let points = (-8..=8).map(|n| center + f64::from(n) * step);
        let hits: Vec<_> = points.filter_map(|point| problem.domain.exposed(block, side, point)).collect();
        let values = snapshot.read(f, &hits.iter().map(|hit| hit.position).collect::<Vec<_>>());
        let miss = |(hit, value): (&Hit, Option<f64>)| {
            Some(value? - problem.given(hit, f)?).filter(|miss| miss.is_finite())
        };
        let misses: Vec<_> = hits.iter().zip(values).map(|read| miss(read).unwrap_or(0.0)).collect();
        for (miss, &hit) in misses.iter().zip(&hits) {
            best = if miss.abs() > best.0 { (miss.abs(), hit) } else { best };
        }
        // The smooth lobes beside a cusp may be higher than its samples, but are never as sharp.
        let bend = |n: &usize| (misses[n - 1] - 2.0 * misses[*n] + misses[n + 1]).abs();
        let sharpest = (1..misses.len().saturating_sub(1)).max_by(|m, n| bend(m).total_cmp(&bend(n)));
        center = sharpest.map_or(center, |n| hits[n].position);
    }
    best
}

/// The fourth difference of a field's given value, in steps along a side. None if the step leaves the side.
fn data_indicator(problem: &Problem<'_>, hit: &Hit, field: usize, step: DVec3) -> Option<f64> {
    let Surface::Side(block, side) = hit.surface else { return None };
    let at = |n: i32| {
        let point = hit.position + f64::from(n) * step;
        let found = problem.domain.on_side(block, side, point);
        (found.position.distance(point) < 1e-6 * step.length()).then(|| problem.given(&found, field))?
    };
    let line = |n: i32| Some([at(n)?, at(n + 1)?, at(n + 2)?, at(n + 3)?, at(n + 4)?]);
    [-2, -1, -3, 0, -4].into_iter().find_map(line).map(|line| fourth_difference(line).abs())
}
