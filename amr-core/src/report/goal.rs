//! What a run is asked for: a problem, and the tolerances on its fields and reports.

use super::Report;
use crate::equation::Problem;
use crate::options::{Norm, Options, Tolerance};

#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub problem: &'a Problem<'a>,
    pub options: &'a Options,
    pub reports: &'a [Report],
    /// The fields' tolerance and norm: those of the options, or the default if nothing has a tolerance.
    pub tolerance: Option<Tolerance>,
    pub norm: Norm,
}

impl<'a> Goal<'a> {
    pub fn new(problem: &'a Problem<'a>, options: &'a Options, reports: &'a [Report]) -> Self {
        let (tolerance, norm) = match options.tolerance {
            None if reports.iter().all(|report| report.tolerance.is_none()) => {
                (Some(Tolerance::Relative(1e-3)), Norm::Rms)
            }
            tolerance => (tolerance, options.norm),
        };
        Self { problem, options, reports, tolerance, norm }
    }

    /// The bound on a field of this scale.
    pub fn field_bound(&self, field: usize, scale: f64) -> Option<f64> {
        self.tolerance.filter(|_| self.problem.fields[field].bounded).map(|tolerance| tolerance.bound(scale))
    }

    /// The least bound on any field, as a fraction of its scale.
    pub fn relative_bound(&self, scales: &[f64]) -> Option<f64> {
        (0..scales.len()).filter_map(|f| Some(self.field_bound(f, scales[f])? / scales[f])).reduce(f64::min)
    }

    /// The weight w of Richardson's extrapolation u_h + w (u_h − u_2h), between grids of this `ratio`; 0 for none.
    /// `leading` gives the order p of the leading error term from the scheme's, and w = 1 / (ratioᵖ − 1).
    pub fn extrapolation_weight(&self, ratio: f64, leading: impl Fn(u32) -> u32) -> f64 {
        let extrapolate = self.options.extrapolate;
        let order = self.problem.traits.order.filter(|_| extrapolate != Some(false));
        let order = order.or((extrapolate == Some(true)).then_some(1)).filter(|_| ratio > 1.5);
        order.map_or(0.0, |order| (ratio.powi(leading(order) as i32) - 1.0).recip())
    }

    /// The tolerances and limits, as numbers that tell whether any has changed. Checkpoints store them.
    pub fn signature(&self) -> Vec<f64> {
        let tolerances = self.reports.iter().map(|report| report.tolerance).chain([self.tolerance]);
        let bounds = tolerances
            .flat_map(|tolerance| [1.0, 2.0].map(|scale| tolerance.map_or(0.0, |t| t.bound(scale))));
        let Options { max_levels, max_cells, .. } = *self.options;
        bounds.chain([f64::from(self.norm == Norm::Rms), max_levels as f64, max_cells as f64]).collect()
    }
}
