//! The true error of what a probe returns.
//!
//! The points follow the cells of every patch, so they are dense wherever the solver saw a feature. They are also
//! dense on coarse cells and crowd toward each patch's sides, so as to find a peak or a layer that it did not see.

use crate::dice::Dice;
use amr_core::{DVec3, Function, Grid, Norm, Snapshot};

/// No interval between points is longer than this share of the domain.
const LONGEST: f64 = 1.0 / 256.0;
/// How often the intervals at a patch's ends are halved.
const HALVINGS: i32 = 8;
const RANDOM_POINTS: usize = 20_000;

/// The error of each of the first fields, for which `exact` has a function. `focus` is a point not to be missed.
pub fn true_errors(snapshot: &Snapshot, exact: &[Function], norm: Norm, focus: DVec3) -> Vec<f64> {
    let (domain, count) = (snapshot.domain(), exact.len());
    let (low, high) = domain.bounds();
    let (mut largest, mut squares, mut volume) = (vec![0.0f64; count], vec![0.0; count], 0.0);
    let mut visit = |point: DVec3, weight: f64| {
        let Some(values) = snapshot.probe(point) else { return };
        for (f, exact) in exact.iter().enumerate() {
            let error = (values[f] - exact.at(point, 0.0, &[])).abs();
            largest[f] = largest[f].max(if error.is_nan() { f64::INFINITY } else { error });
            squares[f] += weight * error * error;
        }
        volume += weight;
    };
    for (id, patch) in snapshot.hierarchy().iter() {
        let grid = &patch.grid;
        let [along, across] = [0, 1].map(|axis| rule(grid, axis, LONGEST * (high - low).max_element(), norm));
        for &(y, height) in &across {
            let row = along.iter().map(|&(x, width)| (grid.position(DVec3::new(x, y, 0.0)), width * height));
            for (point, share) in row.filter(|&(point, _)| snapshot.patch_at(point) == Some(id)) {
                visit(point, share * grid.cell_volume());
            }
        }
        if norm == Norm::Max && (domain.blocks().len() > 1 || !domain.bodies().is_empty()) {
            cut_points(snapshot, grid).for_each(|point| visit(point, 0.0));
        }
    }
    if norm == Norm::Rms {
        return squares.iter().map(|sum| (sum / volume).sqrt()).collect();
    }
    let mut dice = Dice::new(0, 0);
    let mut share = || dice.between(0.0, 1.0);
    let random = (0..RANDOM_POINTS).map(|_| low + (high - low) * DVec3::new(share(), share(), 0.0));
    let boundary = domain.boundary_points();
    boundary.iter().map(|hit| hit.position).chain(random).chain([focus]).for_each(|point| visit(point, 0.0));
    largest
}

/// Points along one axis, in index coordinates, with their weights: two Gauss points on each interval for the rms,
/// and the intervals' ends and middles for the maximum.
fn rule(grid: &Grid, axis: usize, longest: f64, norm: Norm) -> Vec<(f64, f64)> {
    if axis >= grid.dim {
        return vec![(0.0, 1.0)];
    }
    // A line has points to spare.
    let parts = (grid.spacing[axis] / longest).ceil() * if grid.dim == 1 { 8.0 } else { 1.0 };
    let end = grid.cells[axis] as f64;
    let crowded = (1..=HALVINGS).map(|k| 0.5f64.powi(k) / parts).flat_map(|gap| [gap, end - gap]);
    let mut breaks: Vec<f64> =
        (0..=(end * parts) as usize).map(|k| k as f64 / parts).chain(crowded).collect();
    breaks.sort_by(f64::total_cmp);
    let gauss = 0.5 / 3f64.sqrt();
    let shares = if norm == Norm::Rms { [0.5 - gauss, 0.5 + gauss] } else { [0.0, 0.5] };
    let points =
        breaks.windows(2).flat_map(|w| shares.map(|s| (w[0] + s * (w[1] - w[0]), 0.5 * (w[1] - w[0]))));
    points.chain([(end, 0.0)]).collect()
}

/// Where the lines between a grid's cell centres meet the boundary.
fn cut_points<'a>(snapshot: &'a Snapshot, grid: &'a Grid) -> impl Iterator<Item = DVec3> + 'a {
    let domain = snapshot.domain();
    let steps = [0, 1].map(|d| grid.spacing[d] * grid.frame.axes.col(d)).map(|step| [step, -step]);
    let centers = grid.indices().map(|cell| grid.center(cell)).filter(|&center| domain.is_interior(center));
    centers.flat_map(move |center| {
        steps.into_iter().flatten().filter_map(move |step| Some(domain.crossing(center, step)?.1.position))
    })
}
