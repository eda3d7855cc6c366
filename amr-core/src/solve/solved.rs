//! The solution on one hierarchy, as reports and estimates read it.

use crate::composite::Operator;
use crate::equation::Outflow;
use crate::field::Location;
use crate::mesh::PatchId;
use crate::report::{Functionals, Report, ValidRegion};
use crate::snapshot::Snapshot;

pub(crate) struct Solved {
    pub snapshot: Snapshot,
    pub valid: ValidRegion,
    /// The visible pieces of the boundary.
    pub outflow: Vec<(PatchId, Outflow)>,
    /// The iteration error of the fields, as a fraction of their scales.
    pub iteration_error: f64,
    /// That of each report. Empty if the state was only read.
    pub report_errors: Vec<f64>,
    pub cycles: usize,
    /// See [`Anderson::stretch`](super::Anderson::stretch): the most on this hierarchy or a coarser copy.
    pub stretch: f64,
    /// What was taken from a field that floats to give it its mean, and the uniform sink that it has if it keeps one.
    pub offset: f64,
    pub sink: f64,
}

impl Solved {
    /// The operator's present state, with no iteration error. `valid` is the region of its hierarchy.
    pub fn read(op: &mut Operator<'_>, valid: ValidRegion) -> Self {
        op.restrict_unsolved();
        let (problem, rounding) = (op.problem, op.problem.domain.rounding());
        let mut snapshot = problem.show(op.snapshot()).with_neighbors();
        let wanted = problem.mean.as_ref().map_or(0.0, |(_, guess)| {
            guess
                .constant()
                .unwrap_or_else(|| valid.integral(&snapshot, guess) / valid.integral(&snapshot, &1.0.into()))
        });
        let floating = problem.floating().map(|f| (f, valid.mean(&snapshot, f) - wanted));
        floating.inspect(|&(f, mean)| snapshot.map_field(f, |value| value - mean));
        // The operator gets its own mean back, which Anderson's history holds.
        floating.inspect(|&(f, mean)| op.map_field(f, |value| value - mean));
        let mut outflow = op.outflow();
        floating.inspect(|&(f, mean)| op.map_field(f, |value| value + mean));
        // A value on a face that two siblings share is reported by its owner alone, for both.
        outflow.retain_mut(|(id, piece)| {
            // So is one on a periodic side, whose other half is at the far end of the domain.
            let Some(visible) = snapshot.patch_at(problem.domain.wrap(piece.anchor)) else { return false };
            let [own, other] = [*id, visible].map(|id| &snapshot.hierarchy()[id]);
            let beyond = visible != *id && !own.grid.contains(piece.anchor, rounding);
            let location = piece.field.filter(|_| beyond).map(|f| problem.fields[f].location);
            if let Some(Location::Face(axis)) = location {
                // The half cell on the sibling's side is as long as the sibling's.
                piece.area *= other.grid.spacing[axis] / own.grid.spacing[axis];
            }
            let siblings = own.level == other.level && own.grid.frame.is_parallel(&other.grid.frame);
            visible == *id || siblings && !other.grid.overlaps(&own.grid, rounding)
        });
        let (offset, sink) = (floating.map_or(0.0, |floating| floating.1), op.sink());
        Self {
            snapshot,
            valid,
            outflow,
            iteration_error: 0.0,
            report_errors: Vec::new(),
            cycles: 0,
            stretch: 1.0,
            offset,
            sink,
        }
    }

    pub fn functionals(&self) -> Functionals<'_> {
        Functionals { snapshot: &self.snapshot, valid: &self.valid, outflow: &self.outflow }
    }

    /// Each report's value, with functions as they are at `time`.
    pub fn values(&self, reports: &[Report], time: f64) -> Vec<f64> {
        reports.iter().map(|report| self.functionals().read(&report.quantity.at_time(time)).value).collect()
    }
}
