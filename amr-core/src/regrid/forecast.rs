//! What a mesh will take to solve, counted in aligned cells, so that one with rotated patches can be weighed against one
//! without.

use super::Metric;
use crate::geometry::{DVec3, Domain, Grid};
use crate::mesh::Hierarchy;
use crate::numerics::tuning;

tuning! {
    /// A cell of a rotated patch takes as long as this many aligned ones, for its transfers and their plans.
    tuned rotated_cell: f64 = 2.0;
}

pub(crate) fn forecast(domain: &Domain, mesh: &Hierarchy) -> f64 {
    let weight =
        |grid: &Grid| if domain.block_along(&grid.frame).is_some() { 1.0 } else { TUNING.rotated_cell };
    mesh.iter().map(|(_, patch)| weight(&patch.grid) * patch.grid.count() as f64).sum()
}

/// Whether rotated patches hold most of the cells that later rounds are expected to add, and those outnumber the
/// present ones. Each round then multiplies their gain, however small it is now.
pub(crate) fn gains_later(domain: &Domain, mesh: &Hierarchy, metrics: &[Metric]) -> bool {
    let (root, mut later) = (mesh.root(), [0.0; 2]);
    for metric in metrics.iter().filter(|metric| metric.horizon > 1.0) {
        let rotated = |id| domain.block_along(&mesh[id].grid.frame).is_none();
        let rotated = mesh.patch_at(metric.center, 0.0).is_some_and(rotated);
        later[usize::from(rotated)] += metric.cost(root.dim, &root.frame.axes, root.spacing);
    }
    later[1] > later[0].max(mesh.cells() as f64)
}

/// A lower bound on the cells that metrics take on patches that are aligned with a base grid.
pub(crate) fn least_cells(metrics: &[Metric], base: &Grid) -> f64 {
    let cells = |metric: &Metric| {
        metric.volume / base.cell_volume() * metric.shortfall(base).max(DVec3::ONE).element_product()
    };
    metrics.iter().filter(|metric| metric.buffered).map(cells).sum()
}
