//! Marking for the error that singular spots spread. No indicator shows it, since it is made in a few cells.

use super::marking::MOST;
use crate::estimate::Pollution;
use crate::geometry::{DMat3, vector};
use crate::mesh::Hierarchy;
use crate::regrid::Metric;
use crate::solve::Spot;

/// What the spots on a coarse `mesh` ask for, so that their error falls by `factor`. Each gets square cells.
pub(super) fn spot_metrics(pollution: &Pollution, mesh: &Hierarchy, factor: f64) -> Vec<Metric> {
    let largest = pollution.spots.iter().map(|spot| spot.size).fold(f64::MIN_POSITIVE, f64::max);
    let of_spot = |&Spot { cell: (patch, index), size, .. }: &Spot| {
        let grid = &mesh[patch].grid;
        let finer = (factor * size / largest).powf(pollution.ratio().log2().recip()).min(MOST);
        let factors = finer * grid.spacing / grid.longest_side();
        let factors = vector(|d| if d < grid.dim { factors[d].max(1.0) } else { 1.0 });
        let metric = Metric::of_cell(grid, index, DMat3::from_diagonal(factors * factors));
        // The singularity may be in a cell beside the peak.
        Metric { half: 2.0 * metric.half, ..metric }
    };
    pollution.spots.iter().map(of_spot).collect()
}
