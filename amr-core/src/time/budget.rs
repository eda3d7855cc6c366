//! The errors that the three grids of an unsteady run have alike, so that their differences do not show them.

use crate::composite::Operator;
use crate::report::ValidRegion;

/// Drift corrections and iteration error summed on one grid since t = 0, as fractions of the fields' scales.
#[derive(Clone, Default)]
pub(crate) struct ErrorBudget {
    /// The mean of each conserved field at t = 0.
    pub means: Vec<f64>,
    /// What was added to each to keep it so.
    pub restored: Vec<f64>,
    /// The iteration errors of implicit steps.
    pub iteration: f64,
}

impl ErrorBudget {
    /// That at t = 0. `valid` is needed if any field is conserved.
    pub fn new(op: &Operator<'_>, valid: Option<&ValidRegion>) -> Self {
        let mean = |&f: &usize| Some(valid?.mean(&op.snapshot(), f));
        let means: Vec<_> = op.problem.traits.conserved.iter().filter_map(mean).collect();
        Self { restored: vec![0.0; means.len()], means, iteration: 0.0 }
    }

    pub fn total(&self) -> f64 {
        self.restored.iter().map(|fraction| fraction.abs()).sum::<f64>() + self.iteration
    }

    /// Puts back what each conserved field has lost, in proportion to its size, which keeps its sign and its zeros.
    pub fn correct_drift(&mut self, op: &mut Operator<'_>, valid: &ValidRegion, scales: &[f64]) {
        for (n, &f) in op.problem.traits.conserved.iter().enumerate() {
            let mut snapshot = op.snapshot();
            let lost = self.means[n] - valid.mean(&snapshot, f);
            snapshot.map_field(f, f64::abs);
            let size = valid.mean(&snapshot, f);
            if size > 0.0 {
                let fraction = lost / size;
                op.map_field(f, |value| value + fraction * value.abs());
                self.restored[n] += fraction * valid.range(&snapshot, f).1 / scales[f];
            }
        }
    }
}
