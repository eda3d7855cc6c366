//! The greatest value of a function of the fields. The cells show its peaks, and those are climbed on the interpolant.

use super::{Quantity, ValidRegion};
use crate::function::Function;
use crate::geometry::{DVec3, Grid, Hit, vector};
use crate::mesh::PatchId;
use crate::snapshot::Snapshot;
use std::collections::HashMap;

/// The most peaks that are climbed. Where more may be the highest, they are alike. Tuned.
const CLIMBS: usize = 4;

/// A cell whose value no neighbour exceeds.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Peak {
    pub patch: PatchId,
    pub at: DVec3,
    pub value: f64,
    /// The most that the function may reach near it: the value, and its fall to the lowest neighbour.
    pub bound: f64,
}

/// A height, and where it is.
pub(crate) type Top = (f64, DVec3);

/// `sign · function` on one solution.
#[derive(Clone, Copy)]
pub(crate) struct Relief<'a> {
    pub snapshot: &'a Snapshot,
    pub function: &'a Function,
    pub sign: f64,
}

impl<'a> Relief<'a> {
    /// That whose greatest height gives a quantity, if it is an extreme.
    pub fn of(snapshot: &'a Snapshot, quantity: &'a Quantity) -> Option<Self> {
        match quantity {
            Quantity::Minimum(function) => Some(Self { snapshot, function, sign: -1.0 }),
            Quantity::Maximum(function) => Some(Self { snapshot, function, sign: 1.0 }),
            _ => None,
        }
    }

    /// The function's value at a top, and its place.
    pub(super) fn reading(&self, (height, at): Top) -> (f64, Option<DVec3>) {
        (self.sign * height, Some(at))
    }

    /// The greatest height. Collective.
    pub fn greatest(&self, valid: &ValidRegion) -> Top {
        let peaks = self.peaks(valid);
        let Some(&first) = self.highest(peaks.clone(), |peak| peak.value).first() else {
            return (f64::NAN, DVec3::ZERO);
        };
        let rivals = self.highest(peaks, |peak| peak.bound).into_iter().filter(|peak| peak.at != first.at);
        rivals.fold(self.climb(first.patch, first.at), |top, peak| {
            // Another way up the same hill ends at the same height, but for rounding.
            let least = top.0 + 1e-6 * (peak.bound - peak.value);
            let found = (peak.bound > least).then(|| self.climb(peak.patch, peak.at));
            found.filter(|found| found.0 > least).unwrap_or(top)
        })
    }

    /// This rank's peaks.
    pub fn peaks(&self, valid: &ValidRegion) -> Vec<Peak> {
        let (mut patches, mut cut) = (Vec::<(PatchId, Vec<f64>)>::new(), HashMap::new());
        valid.each(self.snapshot, self.function, false, |patch, offset, at, _, value| {
            if patches.last().is_none_or(|last| last.0 != patch) {
                patches.push((patch, vec![f64::NAN; self.snapshot.grid(patch).count()]));
            }
            let last = patches.len() - 1;
            let height = &mut patches[last].1[offset];
            if self.sign * value > *height || height.is_nan() {
                *height = self.sign * value;
                cut.extend((!valid.0[patch].whole[offset]).then_some(((patch, offset), at)));
            }
        });
        let mut peaks = Vec::new();
        for (patch, heights) in patches {
            let grid = self.snapshot.grid(patch);
            for (offset, cell) in grid.indices().enumerate() {
                let Some(lowest) = lowest_beside(grid, &heights, offset, cell) else { continue };
                let (value, at) = (heights[offset], cut.get(&(patch, offset)).copied());
                peaks.push(Peak {
                    patch,
                    at: at.unwrap_or(grid.center(cell)),
                    value,
                    bound: 2.0 * value - lowest,
                });
            }
        }
        peaks
    }

    /// The few of all ranks' `peaks` that are worth climbing, from the highest `by` some measure. Collective.
    pub fn highest(&self, peaks: Vec<Peak>, by: impl Fn(&Peak) -> f64) -> Vec<Peak> {
        let few = |mut peaks: Vec<Peak>| {
            peaks.sort_by(|a, b| by(b).total_cmp(&by(a)));
            peaks.truncate(CLIMBS);
            peaks
        };
        few(self.snapshot.hierarchy().ranks().concat(few(peaks)))
    }

    /// The top that is reached from a point of a patch, up to the boundary if need be. Collective.
    pub fn climb(&self, patch: PatchId, at: DVec3) -> Top {
        let grid = &self.snapshot.hierarchy()[patch].grid;
        let fall = |(height, at): Top, length: f64| {
            let around = self.heights(self.ends(at, &steps(grid, |_| true), length)).into_iter();
            around.map(|end| height - end.0).filter(|fall| fall.is_finite()).fold(0.0, f64::max)
        };
        let top =
            self.search(self.heights(vec![at])[0], &steps(grid, |_| true), 1e-5, |ends| self.heights(ends));
        if fall(top, 1e-4) <= 1e-2 * fall(top, 1.0) {
            return top;
        }
        // It stands at a jump, along which no fixed direction leads up. The highest point of each line across the jump changes
        // smoothly from line to line.
        (0..grid.dim).fold(top, |top, axis| {
            let across: Vec<_> = [-1.0, 1.0, -2.0, 2.0].map(|n| n * steps(grid, |d| d == axis)[0]).into();
            let on_line = |start: Top| self.search(start, &across, 1e-9, |ends| self.heights(ends));
            let on_lines = |ends| self.heights(ends).into_iter().map(on_line).collect();
            self.search(on_line(top), &steps(grid, |d| d != axis), 1e-5, on_lines)
        })
    }

    /// Takes the best of some `steps` while any gains, and shortens them down to a `least` share. `judge` gives a top for each end.
    fn search(
        &self,
        mut top: Top,
        steps: &[DVec3],
        least: f64,
        judge: impl Fn(Vec<DVec3>) -> Vec<Top>,
    ) -> Top {
        let mut length = 0.5;
        for _ in 0..200 {
            let higher = judge(self.ends(top.1, steps, length)).into_iter().filter(|end| end.0 > top.0);
            match higher.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some(higher) => top = higher,
                None if length > least => length /= 4.0,
                None => break,
            }
        }
        top
    }

    /// Where each step leads. One that meets a wall slides along it.
    fn ends(&self, from: DVec3, steps: &[DVec3], length: f64) -> Vec<DVec3> {
        let domain = self.snapshot.domain();
        let up_to_wall = |from: DVec3, step: DVec3| {
            domain.crossing(from, step).map_or(from + step, |wall| wall.1.position)
        };
        let end = |step: DVec3| {
            let Some((share, Hit { position, normal, .. })) = domain.crossing(from, step) else {
                return from + step;
            };
            let along = (1.0 - share) * step.reject_from_normalized(normal);
            let lift = along.length() * normal;
            if along.length() < domain.rounding() {
                position
            } else {
                up_to_wall(up_to_wall(position, along - lift), 2.0 * lift)
            }
        };
        steps.iter().map(|&step| end(length * step)).collect()
    }

    fn heights(&self, points: Vec<DVec3>) -> Vec<Top> {
        let height = |(state, p): (Option<Vec<f64>>, DVec3)| {
            (state.map_or(f64::NEG_INFINITY, |state| self.sign * self.function.at(p, 0.0, &state)), p)
        };
        self.snapshot.probe_all(&points).into_iter().zip(points).map(height).collect()
    }
}

/// The steps from a cell to those around it, along the axes that are `used`.
fn steps(grid: &Grid, used: impl Fn(usize) -> bool) -> Vec<DVec3> {
    let all = (0..27).map(|n| vector(|d| (n / 3usize.pow(d as u32) % 3) as f64 - 1.0));
    let wanted =
        |step: &DVec3| *step != DVec3::ZERO && (0..3).all(|d| step[d] == 0.0 || d < grid.dim && used(d));
    all.filter(wanted).map(|step| grid.frame.axes * (step * grid.spacing)).collect()
}

/// If a cell is a peak, the lowest of it and its neighbours. Of a level stretch, only the first cell is one.
fn lowest_beside(grid: &Grid, heights: &[f64], offset: usize, cell: [usize; 3]) -> Option<f64> {
    let own = Some(heights[offset]).filter(|own| !own.is_nan())?;
    let (mut lowest, mut stride) = (own, 1);
    for (&i, &count) in cell.iter().zip(&grid.cells).take(grid.dim) {
        let before = if i > 0 { heights[offset - stride] } else { f64::NAN };
        let after = if i + 1 < count { heights[offset + stride] } else { f64::NAN };
        if before >= own || after > own {
            return None;
        }
        (lowest, stride) = (lowest.min(before).min(after), stride * count);
    }
    Some(lowest)
}
