//! Reports as linear functionals of what an operator stores.

use super::Placed;
use crate::composite::{Functional, Operator, Value};
use crate::equation::Variables;
use crate::report::{ValidRegion, gradient};
use crate::snapshot::Snapshot;
use crate::solve::Solved;

/// The reports about an operator's state, in the variables that it stores. Collective.
pub(super) fn linearized(op: &mut Operator<'_>, reports: &[Placed<'_>]) -> Vec<Functional> {
    let problem = op.problem;
    let solved = Solved::read(op, ValidRegion::new(&problem.domain, &op.grid.hierarchy));
    let shown = steps(&solved.valid.ranges(&solved.snapshot));
    let of_report = |&(quantity, place): &Placed<'_>| {
        let mut functional = gradient(&solved.functionals(), &quantity.at_time(problem.time), place, &shown);
        if let Some(variables) = &problem.traits.variables {
            let stored = steps(&op.ranges());
            let values = functional
                .values
                .iter()
                .flat_map(|value| by_stored(&**variables, &solved.snapshot, *value, &stored));
            functional.values = values.collect();
        }
        functional
    };
    reports.iter().map(of_report).collect()
}

/// For fields with these ranges, the steps at which a one-sided difference is most accurate.
fn steps(ranges: &[(f64, f64)]) -> Vec<f64> {
    let size = |&(low, high): &(f64, f64)| Some(high.max(-low)).filter(|&size| size > 0.0).unwrap_or(1.0);
    ranges.iter().map(|range| f64::EPSILON.sqrt() * size(range)).collect()
}

/// A field's value in a cell as a sum of the stored variables there, by differences with their `steps`.
fn by_stored(variables: &dyn Variables, shown: &Snapshot, value: Value, steps: &[f64]) -> Vec<Value> {
    let first = shown.hierarchy().first_held(value.patch);
    let offset = shown.grid(value.patch).offset([0, 1, 2].map(|d| value.cell[d] - first[d]));
    let mut stored: Vec<_> = (0..steps.len()).map(|f| shown.values(value.patch, f)[offset]).collect();
    variables.store(&mut stored);
    let after = |field: usize, step: f64| {
        let mut changed = stored.clone();
        changed[field] += step;
        variables.show(&mut changed);
        changed[value.field]
    };
    let term = |(field, &step): (usize, &f64)| Value {
        field,
        weight: value.weight * (after(field, step) - after(field, 0.0)) / step,
        ..value
    };
    steps.iter().enumerate().map(term).filter(|term| term.weight.is_finite()).collect()
}
