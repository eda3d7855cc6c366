//! Where the error is made, and along which axes.
//!
//! An indicator only ranks cells. It is scaled to the error bar before it is used, so a poor one costs cells and
//! never accuracy.

use crate::comm::Ranks;
use crate::estimate::{Cell, Estimate};
use crate::field::Field;
use crate::geometry::{DMat3, DVec3, outer, vector};
use crate::mesh::PatchId;
use crate::numerics::difference;
use crate::options::Indicator;
use crate::snapshot::Snapshot;

/// What an error indicator reads.
pub(crate) struct IndicatorInput<'a> {
    /// The solution on the 2h grids.
    pub solution: &'a Snapshot,
    /// The truncation error of those grids, as the local error that it makes.
    pub truncation: Option<&'a Snapshot>,
    /// One over each field's scale; zero for a field that does not count.
    pub weights: &'a [f64],
}

/// The [weights](IndicatorInput::weights) of fields with these scales.
pub(super) fn indicator_weights(fields: &[Field], scales: &[f64], counts: fn(&Field) -> bool) -> Vec<f64> {
    fields.iter().zip(scales).map(|(field, scale)| f64::from(counts(field)) / scale).collect()
}

/// One field's array on one patch.
struct Samples<'a> {
    values: &'a [f64],
    truncation: Option<&'a [f64]>,
    shape: [usize; 3],
    dim: usize,
    jumps: bool,
    /// The solution, the patch and the field, if a body may end a line of values.
    walled: Option<(&'a Snapshot, PatchId, usize)>,
}

impl Samples<'_> {
    fn offset(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.shape[0] * (j + self.shape[1] * k)
    }

    /// The difference of this order along an axis, as near to `cell` as the array allows.
    fn difference(&self, mut cell: [usize; 3], axis: usize, order: usize) -> f64 {
        let (order, mut run) = (order.min(self.shape[axis] - 1), 0..self.shape[axis] as isize);
        let own = [0, 1, 2].map(|d| cell[d].min(self.shape[d] - 1) as isize);
        if let Some((solution, patch, f)) = self.walled {
            run = solution.fluid_run(patch, f, own, axis, order as isize).unwrap_or(run);
        }
        if run.len() <= order {
            return 0.0;
        }
        cell[axis] =
            cell[axis].saturating_sub(order / 2).clamp(run.start as usize, run.end as usize - 1 - order);
        difference(order, &self.values[self.offset(cell)..], self.shape[..axis].iter().product())
    }

    fn differences(&self, cell: [usize; 3], order: usize) -> DVec3 {
        vector(|d| if d < self.dim { self.difference(cell, d, order).abs() } else { 0.0 })
    }

    /// The truncation error, shared among the axes as the fourth differences are. Those are its leading term for
    /// diffusion, and stand in for it where it vanishes by cancellation.
    fn truncation_error(&self, cell: [usize; 3]) -> DVec3 {
        /// Makes the two comparable: for diffusion, τ over the diagonal is a few hundredths of the fourth difference.
        /// Tuned.
        const TRUNCATION: f64 = 8.0;
        let differences = self.differences(cell, 4);
        let truncation = self.truncation.map_or(0.0, |tau| TRUNCATION * tau[self.offset(cell)].abs());
        let shares = match differences.element_sum() {
            sum if sum > 1e-3 * truncation => differences / sum,
            _ => vector(|d| f64::from(d < self.dim)),
        };
        differences.max(truncation * shares)
    }

    /// The residual of the least-squares parabola through five values along each axis: its cubic and quartic parts.
    fn least_squares(&self, cell: [usize; 3]) -> DVec3 {
        let residual = |d: usize| {
            let mut next = cell;
            next[d] += 1;
            let cubic = self.difference(cell, d, 3) + self.difference(next, d, 3);
            (cubic.powi(2) / 10.0 + self.difference(cell, d, 4).powi(2) / 70.0).sqrt()
        };
        vector(|d| if d < self.dim { residual(d) } else { 0.0 })
    }

    /// The gradient of the Laplacian, in index space. Smoothing across each difference keeps its direction true.
    /// At a jump that is mostly noise, and the plain gradient serves.
    fn direction(&self, cell: [usize; 3]) -> DVec3 {
        let count = 3usize.pow(self.dim as u32);
        let offsets = (0..count)
            .map(|n| [0, 1, 2].map(|d| if d < self.dim { n / 3usize.pow(d as u32) % 3 } else { 1 }));
        offsets.fold(DVec3::ZERO, |sum, offset| {
            // Far enough from the edges that every difference is centred.
            let inward = |d: usize| cell[d].max(2).min(self.shape[d].saturating_sub(3));
            let at = [0, 1, 2].map(|d| (inward(d) + offset[d]).saturating_sub(1).min(self.shape[d] - 1));
            let laplacian: f64 = match self.jumps {
                true => self.values[self.offset(at)],
                false => (0..self.dim).map(|d| self.difference(at, d, 2)).sum(),
            };
            let across =
                |d: usize| (0..3).filter(|&e| e != d && offset[e] == 1).map(|_| 4.0).product::<f64>();
            sum + laplacian * vector(|d| (offset[d] as f64 - 1.0) * across(d))
        })
    }
}

/// The value that best parts the histogram of the logarithms in two (Otsu, IEEE Trans. Syst. Man Cybern. 9, 1979). For
/// gradients, it parts the features from the smooth background.
pub(super) fn otsu_threshold(all: &[f64], ranks: Ranks) -> f64 {
    const OCTAVES: usize = 24;
    let (top, mut counts) =
        (ranks.max(all.iter().copied().fold(f64::MIN_POSITIVE, f64::max)), [0.0; OCTAVES]);
    all.iter().for_each(|&value| counts[((top / value).log2() as usize).min(OCTAVES - 1)] += 1.0);
    let counts = ranks.sum(counts);
    let moments = |bins: std::ops::Range<usize>| {
        bins.fold((0.0, 0.0), |(n, sum), i| (n + counts[i], sum + counts[i] * i as f64))
    };
    let parting = |split: usize| {
        let ((a, sum_a), (b, sum_b)) = (moments(0..split), moments(split..OCTAVES));
        if a * b > 0.0 { a * b * (sum_a / a - sum_b / b).powi(2) } else { 0.0 }
    };
    top * 0.5f64.powi((1..OCTAVES).max_by(|&a, &b| parting(a).total_cmp(&parting(b))).unwrap_or(0) as i32)
}

impl IndicatorInput<'_> {
    /// Calls `visit` for each value of each field that counts, within a cell of the coarse mesh and in the fluid.
    fn each(&self, estimate: &Estimate, cell: &Cell, mut visit: impl FnMut(f64, &Samples<'_>, [usize; 3])) {
        let (coarse, grid) = (&estimate.mesh[cell.patch].grid, &self.solution.hierarchy()[cell.patch].grid);
        let low = self.solution.hierarchy().first_held(cell.patch);
        let [x, y, z] = [0, 1, 2].map(|d| {
            cell.index[d] * grid.cells[d] / coarse.cells[d] - low[d]
                ..((cell.index[d] + 1) * grid.cells[d]).div_ceil(coarse.cells[d]) - low[d]
        });
        let grid = self.solution.grid(cell.patch);
        for (f, field) in self.solution.fields().iter().enumerate().filter(|&(f, _)| self.weights[f] > 0.0) {
            let (values, truncation) =
                (self.solution.values(cell.patch, f), self.truncation.map(|t| t.values(cell.patch, f)));
            let (shape, dim, jumps) = (field.shape(grid.cells), grid.dim, field.discontinuous);
            let walled = self.solution.has_wedges(cell.patch) || self.solution.thin(cell.patch).is_some();
            let walled = walled.then_some((self.solution, cell.patch, f));
            let samples = Samples { values, truncation, shape, dim, jumps, walled };
            for (j, k) in z.clone().flat_map(|k| y.clone().map(move |j| (j, k))) {
                let inside =
                    |&i: &usize| cell.whole || self.solution.domain().contains(grid.center([i, j, k]));
                x.clone().filter(inside).for_each(|i| visit(self.weights[f], &samples, [i, j, k]));
            }
        }
    }

    /// For each axis of a cell, about the fraction of its scale that the error made along it would be.
    pub fn indicator(&self, kind: Indicator, estimate: &Estimate, cell: &Cell) -> DVec3 {
        let mut largest = DVec3::ZERO;
        self.each(estimate, cell, |weight, samples, at| {
            let sizes = match kind {
                Indicator::Richardson => samples.truncation_error(at),
                Indicator::LeastSquares => samples.least_squares(at),
                Indicator::Gradient => samples.differences(at, 1),
            };
            largest = largest.max(weight * sizes);
        });
        largest
    }

    /// The directions in which the solution varies, in index space: a tensor of unit trace.
    pub fn orientation(&self, estimate: &Estimate, cell: &Cell) -> DMat3 {
        let mut sum = DMat3::ZERO;
        self.each(estimate, cell, |weight, samples, at| sum += outer(weight * samples.direction(at)));
        sum * (sum.x_axis.x + sum.y_axis.y + sum.z_axis.z).max(f64::MIN_POSITIVE).recip()
    }
}
