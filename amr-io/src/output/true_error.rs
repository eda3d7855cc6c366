//! The error against an exact solution, measured on what a probe returns.
//!
//! Each patch is sampled where it shows. Its cells' centres give the rms by the midpoint rule. The largest error is sought at
//! their corners too, or where the boundary cuts the way to a corner, and then from the worst of those points in ever shorter
//! steps.

use amr_core::{DVec3, Function, Norm, PatchId, Snapshot};
use rayon::prelude::*;

/// The worst points of this many rows of cells are followed to their peaks.
const CLIMBS: usize = 16;

/// A climb halves its step this many times, from half a cell.
const HALVINGS: i32 = 12;

/// The errors at some points of one patch.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
struct Tally {
    largest: f64,
    worst: DVec3,
    squares: f64,
    volume: f64,
}

/// The true error of each field in `norm`. `exact` holds a function for some fields, by their index.
/// Points at which such a function is not finite are left out; if that is all, the error is NaN.
pub fn true_errors(snapshot: &Snapshot, exact: &[(usize, Function)], norm: Norm) -> Vec<Option<f64>> {
    let mut errors = vec![None; snapshot.fields().len()];
    if exact.is_empty() {
        return errors;
    }
    let mut rows = Vec::new();
    for (id, window) in snapshot.hierarchy().windows() {
        let grid = &window.grid;
        for corners in [false, true].into_iter().take(if norm == Norm::Rms { 1 } else { 2 }) {
            let count = |axis: usize| grid.cells[axis] + usize::from(corners && axis < grid.dim);
            let patch = Patch { snapshot, id };
            rows.extend((0..count(1) * count(2)).map(|i| (patch, corners, [i % count(1), i / count(1)])));
        }
    }
    let tally = |&(patch, corners, row): &(Patch<'_>, _, _)| {
        let points = if corners { patch.corners(row) } else { patch.centers(row) };
        exact.iter().map(|exact| patch.tally(exact, &points)).collect()
    };
    let tallies: Vec<Vec<Tally>> = rows.par_iter().map(tally).collect();
    for (k, exact) in exact.iter().enumerate() {
        let join = |a: Tally, b: Tally| Tally {
            squares: a.squares + b.squares,
            volume: a.volume + b.volume,
            ..if b.largest > a.largest { b } else { a }
        };
        let mut all: Vec<_> = rows.iter().zip(&tallies).map(|(row, tallies)| (row.0, tallies[k])).collect();
        let mut own = all.iter().map(|row| row.1).fold(Tally::default(), join);
        if norm != Norm::Rms {
            all.sort_by(|a, b| b.1.largest.total_cmp(&a.1.largest));
            let leading = all.par_iter().take(CLIMBS).filter(|row| row.1.largest > 0.0);
            let peaks = leading.map(|&(patch, start)| patch.climb(exact, start));
            own.largest = peaks.reduce(|| own.largest, f64::max);
        }
        let Tally { largest, squares, volume, .. } = snapshot.hierarchy().ranks().reduce(own, join);
        errors[exact.0] = Some(match norm {
            _ if volume == 0.0 => f64::NAN,
            Norm::Rms => (squares / volume).sqrt(),
            _ => largest,
        });
    }
    errors
}

#[derive(Clone, Copy)]
struct Patch<'a> {
    snapshot: &'a Snapshot,
    id: PatchId,
}

impl Patch<'_> {
    /// Whether a point of the fluid is read from it, on this rank.
    fn shows(self, point: DVec3) -> bool {
        self.snapshot.patch_at(point) == Some(self.id) && self.snapshot.hierarchy().owns(self.id, point)
    }

    /// The centres of a row of cells that are in the fluid.
    fn centers(self, [j, k]: [usize; 2]) -> Vec<DVec3> {
        let grid = self.snapshot.grid(self.id);
        let all = (0..grid.cells[0]).map(|i| grid.center([i, j, k]));
        all.filter(|&point| self.snapshot.domain().contains(point) && self.shows(point)).collect()
    }

    /// A row of corners. One that is outside the fluid gives the boundary between it and each corner beside it that is in.
    fn corners(self, [j, k]: [usize; 2]) -> Vec<DVec3> {
        let (grid, domain, mut points) = (self.snapshot.grid(self.id), self.snapshot.domain(), Vec::new());
        let steps =
            (0..grid.dim).flat_map(|d| [1.0, -1.0].map(|s| s * grid.spacing[d] * grid.frame.axes.col(d)));
        for corner in (0..=grid.cells[0]).map(|i| grid.position(DVec3::new(i as f64, j as f64, k as f64))) {
            if domain.contains(corner) {
                points.push(corner);
            } else {
                let starts = steps.clone().filter(|&step| domain.is_interior(corner - step));
                points
                    .extend(starts.filter_map(|step| Some(domain.crossing(corner - step, step)?.1.position)));
            }
        }
        points.retain(|&point| self.shows(point));
        points
    }

    fn tally(self, (field, function): &(usize, Function), points: &[DVec3]) -> Tally {
        let ((low, high), volume) =
            (self.snapshot.domain().bounds(), self.snapshot.grid(self.id).cell_volume());
        // The clamp undoes rounding, since an exact solution may overflow just outside the domain.
        let points: Vec<_> = points.iter().map(|point| point.clamp(low, high)).collect();
        let (mut truth, mut tally) = (vec![0.0; points.len()], Tally::default());
        function.fill(&points, 0.0, &[], &mut truth);
        for (&point, truth) in points.iter().zip(&truth).filter(|(_, truth)| truth.is_finite()) {
            let error = (self.snapshot.interpolate(self.id, *field, point) - truth).abs();
            if error > tally.largest || error.is_nan() {
                (tally.largest, tally.worst) = (if error.is_nan() { f64::INFINITY } else { error }, point);
            }
            tally.squares += error * error * volume;
            tally.volume += volume;
        }
        tally
    }

    /// The largest error near the worst point of a tally.
    fn climb(self, exact: &(usize, Function), mut best: Tally) -> f64 {
        let (grid, domain) = (self.snapshot.grid(self.id), self.snapshot.domain());
        let offset = |n: usize| {
            let index = DVec3::from([1, 5, 25].map(|stride| (n / stride % 5) as f64 - 2.0));
            grid.position(index) - grid.position(DVec3::ZERO)
        };
        for halving in 0..HALVINGS {
            let step = |n: usize| 0.5f64.powi(halving + 1) * offset(n);
            let around = (0..5usize.pow(grid.dim as u32)).map(|n| best.worst + step(n));
            let (mut points, outside): (Vec<_>, Vec<_>) = around.partition(|&point| domain.contains(point));
            // The way from their middle to each point outside ends on the boundary.
            let middle = points.iter().sum::<DVec3>() / points.len() as f64;
            let walls = outside.iter().filter(|_| domain.is_interior(middle));
            points
                .extend(walls.filter_map(|&point| Some(domain.crossing(middle, point - middle)?.1.position)));
            points.retain(|&point| self.shows(point));
            best =
                Some(self.tally(exact, &points)).filter(|found| found.largest > best.largest).unwrap_or(best);
        }
        best.largest
    }
}
