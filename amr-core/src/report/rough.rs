//! The mean of a report's integrand over a cell in which it jumps or kinks, as `phi > 0.5` does.
//!
//! The midpoint rule moves such a place to the nearest face, and three grids often share that face. So those cells are integrated
//! along lines, on the interpolant of the fields.

use crate::function::{Function, Ranges};
use crate::geometry::{DVec3, vector};
use crate::mesh::PatchId;
use crate::numerics::{GAUSS_2, mean_to, product_rule};
use crate::snapshot::Snapshot;

/// The error of the mean along a line, as a share of its largest value.
const ACCURACY: f64 = 1e-9;

/// Whether a function's formula may have a jump or a kink in the domain, for any values of the fields.
pub(super) fn may_be_rough(snapshot: &Snapshot, function: &Function) -> bool {
    function.bend(&Ranges::new(snapshot.domain().bounds().into(), [0.0; 2])) == Some(f64::INFINITY)
}

/// An integrand on one patch.
pub(super) struct Integrand<'a, M> {
    pub snapshot: &'a Snapshot,
    pub patch: PatchId,
    pub function: &'a Function,
    /// The cell means of each field, if the function uses them.
    pub fields: &'a [M],
}

impl<M: AsRef<[f64]>> Integrand<'_, M> {
    /// Replaces the `values` at the centres of some `cells` by their means, where the function is rough.
    pub fn mend(&self, cells: &[[usize; 3]], values: &mut [f64]) {
        let grid = self.snapshot.grid(self.patch);
        let slopes: Vec<_> = cells.iter().flat_map(|&cell| self.slopes(cell)).collect();
        let at_corner = |corner: usize| {
            let offset = vector(|d| if d < grid.dim { (corner >> d & 1) as f64 - 0.5 } else { 0.0 });
            let step = grid.frame.axes * (offset * grid.spacing);
            let points: Vec<_> = cells.iter().map(|&cell| grid.center(cell) + step).collect();
            let state: Vec<_> = slopes.iter().map(|(mean, slope)| mean + slope.dot(offset)).collect();
            let mut values = vec![0.0; cells.len()];
            self.function.fill(&points, 0.0, &state, &mut values);
            values
        };
        let corners: Vec<_> = (0..1 << grid.dim).map(at_corner).collect();
        for (n, (&cell, value)) in cells.iter().zip(values).enumerate() {
            let around = || corners.iter().map(|values| values[n] - *value);
            // A jump that parts one corner from the centre changes their sum by its whole height, and a slope does not change it.
            if 2.0 * around().sum::<f64>().abs()
                > around().map(f64::abs).fold(ACCURACY * value.abs(), f64::max)
            {
                let change =
                    |d: usize| around().enumerate().map(|(c, v)| if c >> d & 1 == 0 { v } else { -v }).sum();
                let axis = vector(|d| if d < grid.dim { f64::abs(change(d)) } else { -1.0 }).max_position();
                *value = Some(self.mean(cell, axis)).filter(|mean| mean.is_finite()).unwrap_or(*value);
            }
        }
    }

    /// Each field's mean in a cell, and its change across the cell along each axis.
    fn slopes(&self, cell: [usize; 3]) -> impl Iterator<Item = (f64, DVec3)> {
        let grid = self.snapshot.grid(self.patch);
        self.fields.iter().map(move |means| {
            let slope = |d: usize| {
                let ends = [cell[d].saturating_sub(1), (cell[d] + 1).min(grid.cells[d] - 1)];
                let at = |i: usize| {
                    means.as_ref()[grid.offset([0, 1, 2].map(|e| if e == d { i } else { cell[e] }))]
                };
                (at(ends[1]) - at(ends[0])) / (ends[1] - ends[0]).max(1) as f64
            };
            (means.as_ref()[grid.offset(cell)], vector(slope))
        })
    }

    /// The mean over a cell, or over its ring, from lines along an axis. On each, the fields are parabolas.
    fn mean(&self, cell: [usize; 3], axis: usize) -> f64 {
        let Self { snapshot, patch, function, fields } = *self;
        let (grid, domain) = (snapshot.grid(patch), snapshot.domain());
        let (center, steps) = (grid.center(cell), |offset: DVec3| grid.frame.axes * (offset * grid.spacing));
        let along = steps(DVec3::AXES[axis]);
        let on_line = |middle: DVec3| {
            let parabola =
                |f: usize| [-0.5, 0.0, 0.5].map(|s| snapshot.interpolate_alone(patch, f, middle + s * along));
            let parabolas: Vec<_> = (0..fields.len()).map(parabola).collect();
            let value = |s: f64| {
                let state =
                    parabolas.iter().map(|[a, b, c]| b + s * (c - a) + 2.0 * s * s * (a - 2.0 * b + c));
                let point = middle + s * along;
                domain.girth(point) * function.at(point, 0.0, &state.collect::<Vec<_>>())
            };
            mean_to(&value, ACCURACY)
        };
        let panels: Vec<_> =
            GAUSS_2.iter().flat_map(|&(x, w)| [-0.25, 0.25].map(|c| (c + 0.5 * x, 0.5 * w))).collect();
        let lines =
            product_rule(if grid.dim == 2 { &panels } else { GAUSS_2 }, |d| d < grid.dim && d != axis);
        let sum: f64 = lines.iter().map(|&(offset, weight)| weight * on_line(center + steps(offset))).sum();
        sum / domain.girth(center)
    }
}
