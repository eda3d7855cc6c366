//! How finely a pass resolves space and time, and how much finer the next one must be.

use super::Counters;
use super::history::GAIN;
use super::marking::{MOST, UNRESOLVED};
use super::refine::AIM;
use crate::equation::Problem;
use crate::geometry::Grid;
use crate::mesh::BLOCKING;
use crate::numerics::tuning;
use crate::options::Options;
use crate::regrid::Base;

tuning! {
    /// The fewest steps of a first pass.
    tuned steps: f64 = 8.0;
    /// The factor by which a first pass is shallower if each step needs a solve, or if a jump takes all the depth that it is given.
    tuned costly: f64 = 8.0;
    /// The most indicator of a pass. A wave then has about 12 cells on the medium grid and 6 on the coarsest, the fewest
    /// from which their differences say anything.
    derived loosest: f64 = 0.03;
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Resolution {
    /// The fourth difference in space that the medium grid may have, as a fraction of a field's scale.
    pub indicator: f64,
    /// The third difference in time that the coarse grid may have, likewise.
    pub time_indicator: f64,
    /// The coarse mesh's finest spacing. A jump has a large indicator at any spacing, and would be refined without end.
    pub finest: f64,
    /// The longest step of the coarse grid.
    pub longest: f64,
    /// How far the last pass was from converging at the scheme's order.
    pub asymptotic_defect: f64,
}

/// What a finished pass says of the next.
pub(crate) struct PassSummary {
    /// The largest ratio of an error to its tolerance, to which the margin is still to be applied.
    pub excess: f64,
    /// The passes since the last that gained, this one among them.
    pub idle: usize,
    /// The order at which the grids converged.
    pub order: f64,
    pub asymptotic_defect: f64,
}

impl PassSummary {
    /// That of a pass that did not finish.
    pub const UNFINISHED: Self = Self { excess: f64::INFINITY, idle: 0, order: 2.0, asymptotic_defect: 1.0 };
}

/// The difference in time of a wave that crosses a cell in a step, and has this indicator in space.
fn time_indicator(indicator: f64) -> f64 {
    4.0 * indicator.min(TUNING.loosest).powf(0.75)
}

impl Resolution {
    /// That of a first pass: cheap, yet fine enough to tell what the next one needs.
    pub fn pilot(base: &Base, end: f64, problem: &Problem<'_>) -> Self {
        let (root, smooth) = (base.coarsened(BLOCKING), problem.traits.order.is_some());
        let spacing = root.iter().map(Grid::shortest_side).fold(f64::MAX, f64::min);
        let cheap = smooth && !problem.is_constrained();
        // Each dimension costs a pass's refinement.
        let depth = MOST.powi(4 - root[0].dim as i32) / if cheap { 1.0 } else { TUNING.costly };
        Self {
            indicator: TUNING.loosest,
            time_indicator: time_indicator(TUNING.loosest),
            finest: spacing / depth.max(1.0),
            longest: end / TUNING.steps,
            asymptotic_defect: 0.05,
        }
    }

    /// A fixed grid has no tolerance to go by, so its steps are made as accurate as its cells are, by their `indicator`.
    pub fn follow_fixed_grid(&mut self, options: &Options, base: &Base, indicator: f64) {
        if !options.enabled {
            // The indicator of one wave across the domain, for a solution that varies in time alone.
            let across = base.root[0].cells.into_iter().max().unwrap_or(1) as f64;
            let indicator = indicator.max(0.5 * (4.0 * std::f64::consts::PI / across).powi(4));
            (self.indicator, self.time_indicator) =
                (indicator.min(TUNING.loosest), time_indicator(indicator));
        }
    }

    /// The resolution that should meet the tolerances, and about how much shorter its cells and steps are. `counters`
    /// is the last pass's own record.
    pub fn refined(self, summary: &PassSummary, counters: &Counters, problem: &Problem<'_>) -> (Self, f64) {
        let (smooth, attained) = (problem.traits.order.is_some(), counters.indicator);
        let nominal: f64 = if smooth { 3.0 } else { 2.0 };
        let owed = 2f64.powi(summary.idle as i32);
        let wanted = if summary.excess.is_finite() { owed * summary.excess / AIM } else { nominal.exp2() };
        // In a jump, or a layer that is still one, the error falls at the order that it shows, and only with the finest spacing.
        let at_jump = counters.at_finest && summary.order.round() < 2.0 && (!smooth || attained > UNRESOLVED);
        let order = if at_jump { summary.order.max(0.5) } else { nominal };
        // Grids that do not converge yet overstate the error, so they are refined by no more than their own ratio.
        // At a jump the work grows as the refinement to the power of the dimension, and may grow alike in each.
        let most = if at_jump {
            MOST.powf(2.0 / problem.domain.dim() as f64)
        } else {
            summary.order.max(1.0).exp2().min(MOST)
        };
        let deeper = wanted.powf(order.recip()).clamp(GAIN, most);
        // The rest is refined for the same gain.
        let (factor, halved) = (deeper.powf(order / nominal), deeper.log2().ceil().exp2());
        let next = Self {
            // A base grid that was finer than it had to be must still be improved on.
            indicator: attained.clamp(self.indicator / MOST.powi(4), self.indicator) / factor.powi(4),
            time_indicator: self.time_indicator / factor.powi(3),
            // Where the finest spacing held nothing back, the indicator alone should decide.
            finest: self.finest / halved / if counters.at_finest { 1.0 } else { 2.0 },
            longest: self.longest / factor,
            asymptotic_defect: summary.asymptotic_defect,
        };
        (next, if at_jump { halved } else { factor })
    }
}
