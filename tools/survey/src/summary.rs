//! What a set of outcomes says about the estimate and its cost.

use crate::Outcome;
use std::fmt;

/// Statistics of some outcomes.
#[derive(Clone, Debug)]
pub struct Summary {
    /// How many there are.
    pub count: usize,
    /// How many said `met`.
    pub met: usize,
    /// How many of those had a true error above the tolerance.
    pub false_met: usize,
    /// The least, tenth percentile, median, ninetieth percentile and greatest of estimate over truth, among those met.
    pub ratios: [f64; 5],
    /// The median of truth over tolerance, among those met.
    pub used: f64,
    /// The geometric mean of the cells.
    pub cells: f64,
    /// The solver's time on all of them.
    pub seconds: f64,
}

impl Summary {
    /// The heading of a table of summaries.
    pub const HEADING: &str =
        "count    met false    least      10%   median      90%     most    cells  seconds";

    /// Sums the outcomes up.
    pub fn of<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>) -> Self {
        let all: Vec<_> = outcomes.into_iter().collect();
        let met = || all.iter().filter(|o| o.is_met());
        let logs: Vec<_> = all.iter().filter(|o| o.status.is_some()).map(|o| (o.cells as f64).ln()).collect();
        Self {
            count: all.len(),
            met: met().count(),
            false_met: all.iter().filter(|o| o.is_false()).count(),
            ratios: quantiles(met().map(|o| o.estimate / o.truth), [0.0, 0.1, 0.5, 0.9, 1.0]),
            used: quantiles(met().map(|o| o.truth / o.tolerance), [0.5])[0],
            cells: (logs.iter().sum::<f64>() / logs.len() as f64).exp(),
            seconds: all.iter().map(|o| o.seconds).sum(),
        }
    }
}

fn quantiles<const N: usize>(values: impl Iterator<Item = f64>, shares: [f64; N]) -> [f64; N] {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    shares
        .map(|share| *values.get((share * (values.len() as f64 - 1.0)).round() as usize).unwrap_or(&f64::NAN))
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:5} {:5.1}% {:5}",
            self.count,
            100.0 * self.met as f64 / self.count as f64,
            self.false_met
        )?;
        self.ratios.iter().try_for_each(|ratio| write!(f, " {ratio:8.2}"))?;
        write!(f, " {:8.0} {:8.2}", self.cells, self.seconds)
    }
}
