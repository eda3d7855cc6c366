//! The true error of what a probe returns.
//!
//! The points follow the cells of every patch, so they are dense wherever the solver saw a feature. They are also
//! dense on coarse cells and crowd toward each patch's sides, so as to find a peak or a layer that it did not see.
//! A solid has too many such points, so a random sample of them stands for each patch.

use crate::dice::Dice;
use amr_core::{DVec3, Function, Grid, Norm, Snapshot};

/// No interval between points is longer than this share of the domain, in each dimension.
const LONGEST: [f64; 3] = [1.0 / 256.0, 1.0 / 256.0, 1.0 / 32.0];
/// How often the intervals at a patch's ends are halved, in each dimension.
const HALVINGS: [i32; 3] = [8, 8, 2];
/// The same for those at a feature that may be far narrower than a cell.
const NEEDLE_HALVINGS: [i32; 3] = [14, 14, 2];
/// The points that the patches of a solid share, and the fewest that one gets.
const SOLID_POINTS: [usize; 2] = [500_000, 10_000];
const RANDOM_POINTS: usize = 20_000;

/// Where the error is not to be missed.
pub struct Suspects {
    /// The sharpest feature.
    pub focus: DVec3,
    /// Whether the points crowd toward it.
    pub graded: bool,
    /// More points for the max norm.
    pub marks: Vec<DVec3>,
}

/// The error of each of the first fields, for which `exact` has a function of the position.
pub fn true_errors(snapshot: &Snapshot, exact: &[Function], norm: Norm, suspects: Suspects) -> Vec<f64> {
    let Suspects { focus, graded, marks } = suspects;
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
    let (dim, mut dice) = (domain.dim(), Dice::new(0, 0));
    let longest = LONGEST[dim - 1] * (high - low).max_element();
    let budget = (SOLID_POINTS[0] / snapshot.hierarchy().iter().count()).max(SOLID_POINTS[1]);
    for (id, patch) in snapshot.hierarchy().iter() {
        let grid = &patch.grid;
        let needle = graded.then(|| grid.locate(focus));
        let [xs, ys, zs] = [0, 1, 2].map(|axis| rule(grid, axis, longest, norm, needle));
        let total = xs.len() * ys.len() * zs.len();
        let taken = if dim == 3 { total.min(budget) } else { total };
        let stride = total as f64 / taken as f64;
        for k in 0..taken {
            // One point at random from each run of `stride`, which keeps the rms unbiased.
            let k = if taken < total {
                ((k as f64 + dice.between(0.0, 1.0)) * stride) as usize % total
            } else {
                k
            };
            let (x, y, z) = (xs[k % xs.len()], ys[k / xs.len() % ys.len()], zs[k / (xs.len() * ys.len())]);
            let point = grid.position(DVec3::new(x.0, y.0, z.0));
            if snapshot.patch_at(point) == Some(id) {
                visit(point, x.1 * y.1 * z.1 * stride * grid.cell_volume());
            }
        }
        if norm == Norm::Max && (domain.blocks().len() > 1 || !domain.bodies().is_empty()) {
            cut_points(snapshot, grid).for_each(|point| visit(point, 0.0));
        }
    }
    if norm == Norm::Rms {
        return squares.iter().map(|sum| (sum / volume).sqrt()).collect();
    }
    let random = (0..RANDOM_POINTS).map(|_| low + (high - low) * dice.vector(dim, 0.0, 1.0));
    let boundary = domain.boundary_points().into_iter().map(|hit| hit.position);
    boundary.chain(random).chain(marks).chain([focus]).for_each(|point| visit(point, 0.0));
    largest
}

/// Points along one axis, in index coordinates, with their weights: two Gauss points on each interval for the rms,
/// and the intervals' ends and middles for the maximum. They crowd toward `needle` too, which is in those coordinates.
fn rule(grid: &Grid, axis: usize, longest: f64, norm: Norm, needle: Option<DVec3>) -> Vec<(f64, f64)> {
    if axis >= grid.dim {
        return vec![(0.0, 1.0)];
    }
    // A line has points to spare.
    let parts = (grid.spacing[axis] / longest).ceil() * if grid.dim == 1 { 8.0 } else { 1.0 };
    let end = grid.cells[axis] as f64;
    let gaps = |halvings: [i32; 3]| (1..=halvings[grid.dim - 1]).map(move |k| 0.5f64.powi(k) / parts);
    let at_needle = needle.into_iter().flat_map(|at| {
        gaps(NEEDLE_HALVINGS)
            .flat_map(move |gap| [at[axis] - gap, at[axis] + gap])
            .filter(|&x| 0.0 < x && x < end)
    });
    let crowded = gaps(HALVINGS).flat_map(|gap| [gap, end - gap]).chain(at_needle);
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
    let steps = [0, 1, 2].map(|d| grid.spacing[d] * grid.frame.axes.col(d)).map(|step| [step, -step]);
    let centers = grid.indices().map(|cell| grid.center(cell)).filter(|&center| domain.is_interior(center));
    centers.flat_map(move |center| {
        steps
            .into_iter()
            .take(grid.dim)
            .flatten()
            .filter_map(move |step| Some(domain.crossing(center, step)?.1.position))
    })
}
