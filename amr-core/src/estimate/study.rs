//! The grid-convergence index (Roache, J. Fluids Eng. 116, 1994): GCI = safety · |f_h − f_2h| / (|f_h| (2ᵖ − 1)).

use super::sequence::observed_order;
use crate::field::Field;
use crate::function::Function;
use crate::report::{Goal, Quantity, Report};

/// An observed order within this fraction of the scheme's is in the asymptotic range. Tuned.
const ASYMPTOTIC: f64 = 0.25;

/// How one quantity converges on three grids, each twice as fine as the one before.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// The report's name.
    pub name: String,
    /// The only axis that was refined, in each patch's frame; `None` if all were.
    pub axis: Option<usize>,
    /// The cells of the three grids, from coarse to fine.
    pub cells: [usize; 3],
    /// The unextrapolated values on them.
    pub values: [f64; 3],
    /// The observed order, if the values converge monotonically.
    pub order: Option<f64>,
    /// The value extrapolated to zero spacing.
    pub extrapolated: f64,
    /// Roache's grid-convergence index of the finest value, as a fraction of that value.
    pub gci: f64,
    /// Whether the observed order is near enough to the scheme's for the index to be trusted.
    pub asymptotic: bool,
}

/// A grid-convergence study.
///
/// ```
/// # use amr_core::*;
/// # fn example(problem: Steady) -> Result<()> {
/// for row in problem.verify(&mut ())?.rows {
///     println!("{} tends to {} at order {:?}", row.name, row.extrapolated, row.order);
/// }
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Study {
    /// For each report, the overall study and then one for each axis. A case without reports is studied
    /// through the integral of each field's square.
    pub rows: Vec<Convergence>,
}

/// The reports that a study follows: the user's, or without any the integral of each field's square.
pub(crate) fn studied(goal: Goal<'_>) -> Vec<Report> {
    let square = |(f, field): (usize, &Field)| {
        let quantity = Quantity::Integral(Function::of_state(move |_, state| state[f] * state[f]));
        Report::new(format!("integral of {}^2", field.name), quantity)
    };
    let squares = goal.problem.fields.iter().enumerate().map(square);
    if goal.reports.is_empty() { squares.collect() } else { goal.reports.to_vec() }
}

/// One row of a study, for a scheme of the `nominal` order.
pub(crate) fn convergence(
    name: &str,
    axis: Option<usize>,
    cells: [usize; 3],
    values: [f64; 3],
    nominal: Option<u32>,
) -> Convergence {
    let (order, nominal) = (observed_order(values), nominal.map(f64::from));
    let near = |nominal: f64| order.is_some_and(|order| (order / nominal - 1.0).abs() <= ASYMPTOTIC);
    let asymptotic = nominal.map_or(near(1.0) || near(2.0), near);
    // Roache's safety factors. Outside the asymptotic range the order is held within what a scheme can have.
    let (safety, used) = match order {
        Some(order) if asymptotic => (1.25, order),
        _ => (3.0, order.unwrap_or(1.0).clamp(0.5, nominal.unwrap_or(2.0))),
    };
    let correction = (values[2] - values[1]) / (used.exp2() - 1.0);
    let gci = if correction == 0.0 { 0.0 } else { safety * (correction / values[2]).abs() };
    let extrapolated = values[2] + correction;
    Convergence { name: name.into(), axis, cells, values, order, extrapolated, gci, asymptotic }
}
