//! How much each cell's indicator bears on a report.
//!
//! A truncation error τ changes a report by Σ V ψ τ, where ψ is the adjoint for each unit of the volume V. Extrapolation
//! removes the term of second order. The next has two more differences of the solution, which summation by parts moves
//! onto the adjoint, so Σ V δ²ψ τ is left. An indicator is τ over the diagonal a and the field's scale s. Its weight is
//!
//! w = V a s (|δ²ψ| + |ψ| h² / L²).
//!
//! At a singularity δ²ψ is as large as ψ, and the whole error counts. The last term stands for what the summation leaves
//! where ψ is linear, as if ψ varied over a length L. For diffusion, a δ²ψ does not depend on the spacing h, so
//! a coarser copy of the mesh gives the same weights wherever ψ is smooth.

use super::SolvedRound;
use crate::equation::Problem;
use crate::estimate::Cell;
use crate::geometry::Grid;
use crate::mesh::{Hierarchy, PatchId};
use crate::solve::{Adjoints, Failure, Solver, Watch, adjoint_hierarchy, adjoints};
use crate::tile::{GHOSTS, Layout, Span};
use std::time::Instant;

/// L, as a fraction of the domain's width. Tuned.
const LENGTH: f64 = 0.1;

/// For each report that the round has an error of, in their order, a weight for each cell of the coarse mesh. Without an
/// adjoint, as at shocks or for a report with no value, that is the cell's volume. Collective.
pub(crate) fn influences(
    solver: &Solver<'_>,
    SolvedRound { grids, errors, .. }: &SolvedRound<'_>,
    watch: &mut dyn Watch,
) -> Result<Vec<Vec<f64>>, Failure> {
    let (problem, cells, start) = (grids.goal.problem, &errors.estimate.cells, Instant::now());
    let reports = grids.goal.reports.iter().zip(&errors.reports);
    let reports: Vec<_> =
        reports.filter_map(|(report, found)| Some((&report.quantity, found.as_ref()?.place))).collect();
    let volumes = || cells.iter().map(|cell| cell.volume).collect();
    let [coarse, _, fine] = grids.solved.each_ref().map(|solved| solved.snapshot.hierarchy());
    let needed = !reports.is_empty() && !problem.has_jumps();
    let Some(hierarchy) = needed.then(|| adjoint_hierarchy(solver, coarse, fine.cells())).flatten() else {
        return Ok(reports.iter().map(|_| volumes()).collect());
    };
    let adjoints =
        adjoints(solver, &hierarchy, &grids.extrapolation.restricted, &reports, &|| watch.wants_stop())?;
    let of_report = |n: usize| {
        let adjoints = adjoints.as_ref()?;
        let own = densities(adjoints, adjoints.of_reports[n].as_ref()?, problem, &errors.scales);
        weights(cells, &hierarchy, hierarchy.ranks().concat(own), problem.domain.rounding())
    };
    let weights = (0..reports.len()).map(|n| of_report(n).unwrap_or_else(volumes)).collect();
    watch.profile().record("adjoint", start, hierarchy.cells());
    Ok(weights)
}

/// w / V on one tile.
#[derive(serde::Serialize, serde::Deserialize)]
struct Density {
    patch: PatchId,
    grid: Grid,
    /// For each cell; NaN if no unknown is near.
    values: Vec<f64>,
}

/// Each cell's weight, from the `tiles` of the adjoint's hierarchy. None if all are zero.
fn weights(
    cells: &[Cell],
    hierarchy: &Hierarchy,
    mut tiles: Vec<Density>,
    rounding: f64,
) -> Option<Vec<f64>> {
    tiles.sort_by_key(|tile| tile.patch);
    let density = |patch: PatchId, cell: &Cell| {
        let later = &tiles[tiles.partition_point(|tile| tile.patch < patch)..];
        let own = later.iter().take_while(|tile| tile.patch == patch);
        let holders = own.filter(|tile| tile.grid.contains(cell.center, rounding));
        largest(holders.map(|Density { grid, values, .. }| values[grid.offset(grid.cell_at(cell.center))]))
    };
    let weight = |cell: &Cell| {
        let mut most =
            hierarchy.patch_at(cell.center, rounding).map_or(f64::NAN, |patch| density(patch, cell));
        if most.is_nan() {
            hierarchy.visit_at(cell.center, rounding, |patch| most = most.max(density(patch, cell)));
        }
        cell.volume * most
    };
    let weights: Vec<_> = cells.iter().map(weight).collect();
    // Fluid that the adjoint's grids have lost may matter as much as any.
    let top = Some(hierarchy.ranks().max(largest(weights.iter().copied())))
        .filter(|&top| top > 0.0 && top.is_finite())?;
    Some(weights.into_iter().map(|weight| if weight.is_nan() { top } else { weight }).collect())
}

/// Those of this rank's tiles, for the adjoint `z`. A difference has zeros by chance, so a cell takes the largest of any
/// field within the reach of its equations.
fn densities(
    adjoints: &Adjoints,
    z: &[f64],
    Problem { domain, fields, .. }: &Problem<'_>,
    scales: &[f64],
) -> Vec<Density> {
    let volumes = &adjoints.unknowns.volumes;
    let adjoint = adjoints.on_tiles(fields.len(), |n| z[n] / volumes[n]);
    // These volumes are rings if the domain is axisymmetric, and those of the marked cells are plane.
    let stiffness = adjoints.on_tiles(fields.len(), |n| adjoints.stiffness[n] * volumes[n]);
    let (low, high) = domain.bounds();
    let width = (0..domain.dim()).map(|d| (high - low)[d]).fold(f64::MAX, f64::min);
    let of_tile = |(tile, &(_, grid)): (usize, &(usize, Grid))| {
        let (layout, flat) = (Layout::padded(&grid), (grid.shortest_side() / (LENGTH * width)).powi(2));
        let mut local = vec![f64::NAN; layout.size()];
        for f in (0..fields.len()).filter(|&f| !fields[f].multiplier) {
            let [psi, stiffness] = [&adjoint, &stiffness].map(|tiles| &tiles[tile][layout.field(f)]);
            for i in layout.bulk().filter(|&i| !psi[i].is_nan()) {
                // A wall that passes close to a value raises its diagonal, but not the differences in its indicator.
                let beside = (0..grid.dim).flat_map(|d| [i - layout.stride(d), i + layout.stride(d)]);
                let diagonal = beside.map(|j| stiffness[j]).fold(stiffness[i], f64::min) / grid.cell_volume();
                local[i] =
                    local[i].max(diagonal * scales[f] * (variation(psi, layout, i) + flat * psi[i].abs()));
            }
        }
        let around = |cell: [usize; 3]| {
            let near: Span = std::array::from_fn(|d| match d < grid.dim {
                true => cell[d] as isize - GHOSTS..cell[d] as isize + GHOSTS + 1,
                false => 0..1,
            });
            largest(layout.rows(&near).flat_map(|(_, row)| local[row].iter().copied()))
        };
        Some(Density { patch: adjoints.patches[tile]?, grid, values: grid.indices().map(around).collect() })
    };
    adjoints.unknowns.tiles.iter().enumerate().filter_map(of_tile).collect()
}

/// The largest second difference at an index along any axis, or one of a lower order where too few values are numbers.
fn variation(psi: &[f64], layout: Layout, i: usize) -> f64 {
    let slopes =
        || (0..layout.dim()).map(|d| layout.stride(d)).map(|s| [psi[i] - psi[i - s], psi[i + s] - psi[i]]);
    let second = largest(slopes().map(|[below, above]| (above - below).abs()));
    let first = largest(slopes().flatten().map(f64::abs));
    [second, first].into_iter().find(|size| !size.is_nan()).unwrap_or(psi[i].abs())
}

/// The largest that is a number, if any is.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NAN, f64::max)
}
