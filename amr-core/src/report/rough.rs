//! The mean of a report's integrand over a cell in which it jumps or kinks, as `phi > 0.5` does.
//!
//! The midpoint rule moves such a place to the nearest face, and three grids often share that face. So those cells are integrated
//! along lines, on the interpolant of the fields.

use crate::function::{Function, Ranges};
use crate::geometry::{DVec3, Grid, vector};
use crate::mesh::PatchId;
use crate::numerics::{GAUSS_2, mean_to, product_rule, two_panels};
use crate::snapshot::Snapshot;
use std::cell::RefCell;

/// The error of the mean along a line, as a share of its largest value.
const ACCURACY: f64 = 1e-9;

/// A jump below this share of the function's largest value on a patch is left to the midpoint rule. Tuned.
const FAINT: f64 = 1e-5;

/// Whether a function's formula may have a jump or a kink on a grid, where the fields have these `means`.
pub(super) fn may_be_rough(grid: &Grid, function: &Function, means: &[impl AsRef<[f64]>]) -> bool {
    let whole = Ranges::new(grid.around((DVec3::ZERO, vector(|d| grid.cells[d] as f64))), [0.0; 2]);
    let is_rough = |fields: [f64; 2]| function.bend(&Ranges { fields, ..whole }) == Some(f64::INFINITY);
    let near = || {
        let values = means.iter().flat_map(|means| means.as_ref());
        let [low, high] =
            values.fold([f64::MAX, f64::MIN], |[low, high], &value| [low.min(value), high.max(value)]);
        if means.is_empty() { [0.0; 2] } else { [2.0 * low - high, 2.0 * high - low] }
    };
    // Most formulas are smooth for any value, which spares the search for the range.
    is_rough([-1e30, 1e30]) && is_rough(near())
}

/// An integrand on one patch.
pub(super) struct Integrand<'a> {
    snapshot: &'a Snapshot,
    patch: PatchId,
    function: &'a Function,
    /// How many fields the function is given.
    fields: usize,
    /// Its values at the corners of the cells, and the steps in that array from a cell's first corner to each of its others.
    corners: Vec<f64>,
    steps: Vec<usize>,
    counts: [usize; 3],
    /// The least jump that is integrated.
    faint: f64,
}

impl<'a> Integrand<'a> {
    /// `means` are the cell means of each field, if the function uses them.
    pub fn new(
        snapshot: &'a Snapshot,
        patch: PatchId,
        function: &'a Function,
        means: &[impl AsRef<[f64]>],
    ) -> Self {
        let grid = snapshot.grid(patch);
        let counts = [0, 1, 2].map(|d| grid.cells[d] + usize::from(d < grid.dim));
        let fields: Vec<_> = means.iter().map(|means| at_corners(grid, means.as_ref())).collect();
        let (mut corners, mut points, mut state) =
            (vec![0.0; counts.iter().product()], Vec::new(), Vec::new());
        let along = grid.frame.axes.x_axis * grid.spacing.x;
        for (row, values) in corners.chunks_mut(counts[0]).enumerate() {
            let first = grid.position(DVec3::new(0.0, (row % counts[1]) as f64, (row / counts[1]) as f64));
            points.clear();
            points.extend((0..counts[0]).map(|i| first + i as f64 * along));
            state.resize(counts[0] * fields.len(), 0.0);
            for (f, field) in fields.iter().enumerate() {
                let places = state[f..].iter_mut().step_by(fields.len());
                places.zip(&field[row * counts[0]..]).for_each(|(place, value)| *place = *value);
            }
            function.fill(&points, 0.0, &state, values);
        }
        let step = |corner: usize| (corner & 1) + counts[0] * ((corner >> 1 & 1) + counts[1] * (corner >> 2));
        let steps = (0..1 << grid.dim).map(step).collect();
        let faint = FAINT
            * corners.iter().map(|value| value.abs()).filter(|size| size.is_finite()).fold(0.0, f64::max);
        Self { snapshot, patch, function, fields: fields.len(), corners, steps, counts, faint }
    }

    /// The `value` at a cell's centre, or the cell's mean if the function is rough there.
    #[inline]
    pub fn mended(&self, cell @ [i, j, k]: [usize; 3], value: f64) -> f64 {
        let first = &self.corners[i + self.counts[0] * (j + self.counts[1] * k)..];
        let around = || self.steps.iter().map(|&step| first[step] - value);
        // A jump that parts one corner from the centre changes their sum by its whole height, and a slope does not change it.
        let bend = 2.0 * around().sum::<f64>().abs();
        if !(bend > self.faint && around().all(|change| bend > change.abs())) {
            return value;
        }
        let change = |d: usize| around().enumerate().map(|(c, v)| if c >> d & 1 == 0 { v } else { -v }).sum();
        let axis =
            vector(|d| if 1 << d < self.steps.len() { f64::abs(change(d)) } else { -1.0 }).max_position();
        Some(self.mean(cell, axis)).filter(|mean| mean.is_finite()).unwrap_or(value)
    }

    /// The mean over a cell, or over its ring, from lines along an axis. On each, the fields are parabolas.
    fn mean(&self, cell: [usize; 3], axis: usize) -> f64 {
        let Self { snapshot, patch, function, fields, .. } = *self;
        let (grid, domain) = (snapshot.grid(patch), snapshot.domain());
        let (center, steps) = (grid.center(cell), |offset: DVec3| grid.frame.axes * (offset * grid.spacing));
        let along = steps(DVec3::AXES[axis]);
        let on_line = |middle: DVec3| {
            let parabola =
                |f: usize| [-0.5, 0.0, 0.5].map(|s| snapshot.interpolate_alone(patch, f, middle + s * along));
            let parabolas: Vec<_> = (0..fields).map(parabola).collect();
            let state = RefCell::new(vec![0.0; fields]);
            let value = |s: f64| {
                let (point, state) = (middle + s * along, &mut *state.borrow_mut());
                for (value, [a, b, c]) in state.iter_mut().zip(&parabolas) {
                    *value = b + s * (c - a) + 2.0 * s * s * (a - 2.0 * b + c);
                }
                domain.girth(point) * function.at(point, 0.0, state)
            };
            mean_to(&value, ACCURACY)
        };
        let panels = two_panels();
        let lines =
            product_rule(if grid.dim == 2 { &panels } else { GAUSS_2 }, |d| d < grid.dim && d != axis);
        let sum: f64 = lines.iter().map(|&(offset, weight)| weight * on_line(center + steps(offset))).sum();
        sum / domain.girth(center)
    }
}

/// Values at the corners of a grid's cells, from straight lines through the nearest two means along each axis.
fn at_corners(grid: &Grid, means: &[f64]) -> Vec<f64> {
    let (mut values, mut stride) = (means.to_vec(), 1);
    for &count in &grid.cells[..grid.dim] {
        let mut next = Vec::with_capacity(values.len() / count * (count + 1));
        for slab in values.chunks(stride * count) {
            let end = |last: usize, before: usize| {
                (0..stride).map(move |n| 1.5 * slab[last * stride + n] - 0.5 * slab[before * stride + n])
            };
            next.extend(end(0, 1.min(count - 1)));
            next.extend(slab.iter().zip(&slab[stride..]).map(|(low, high)| 0.5 * (low + high)));
            next.extend(end(count - 1, count.saturating_sub(2)));
        }
        (values, stride) = (next, stride * (count + 1));
    }
    values
}
