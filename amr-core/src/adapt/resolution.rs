//! How finely a pass resolves space and time, and how much finer the next one must be.

use super::Counters;
use crate::equation::Problem;
use crate::geometry::Grid;
use crate::mesh::BLOCKING;
use crate::numerics::tuning;
use crate::options::Options;
use crate::regrid::Base;

tuning! {
    /// A pass aims at this fraction of a tolerance, since a near miss costs a whole pass.
    tuned aim: f64 = 0.5;
    /// The least and the most by which one pass shortens cells and steps.
    tuned refinement: (f64, f64) = (1.4, 4.0);
    /// The most, while the grids converge at a low order.
    tuned cautious: f64 = 2.1;
    /// Orders below this are low.
    tuned settled: f64 = 1.6;
    /// A feature with this indicator is a jump to the grid.
    tuned jump: f64 = 0.15;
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
    /// The order at which the grids converged.
    pub order: f64,
    pub asymptotic_defect: f64,
    /// The fields' tolerance as a fraction of their scales.
    pub bound: Option<f64>,
}

impl PassSummary {
    /// That of a pass that did not finish.
    pub const UNFINISHED: Self =
        Self { excess: f64::INFINITY, order: 2.0, asymptotic_defect: 1.0, bound: None };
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
        // A constraint makes each step cost dozens of explicit ones, and a jump takes all the depth that it is given.
        let cheap = smooth && !problem.is_constrained();
        let depth = if cheap { [64.0, 16.0, 4.0] } else { [16.0, 2.0, 1.0] }[root[0].dim - 1];
        let indicator = if smooth { TUNING.loosest } else { TUNING.loosest / 3.0 };
        let (time_indicator, finest, longest) = (time_indicator(indicator), spacing / depth, end / 8.0);
        Self { indicator, time_indicator, finest, longest, asymptotic_defect: 0.05 }
    }

    /// A fixed grid has no tolerance to go by, so its steps are made as accurate as its cells are, by their `indicator`.
    pub fn follow_fixed_grid(&mut self, options: &Options, base: &Base, indicator: f64) {
        if !options.enabled {
            // The indicator of one wave across the domain, for a solution that varies in time alone.
            let across = base.root[0].cells.into_iter().max().unwrap_or(1) as f64;
            let indicator = indicator.max(0.5 * (4.0 * std::f64::consts::PI / across).powi(4));
            (self.indicator, self.time_indicator) = (indicator.min(1e-2), time_indicator(indicator));
        }
    }

    /// The resolution that should meet the tolerances, and about how much shorter its cells and steps are. `counters`
    /// is the last pass's own record.
    pub fn refined(self, summary: &PassSummary, counters: &Counters, problem: &Problem<'_>) -> (Self, f64) {
        let (smooth, attained) = (problem.traits.order.is_some(), counters.indicator);
        let asymptotic_defect = summary.asymptotic_defect;
        let nominal: f64 = if smooth { 3.0 } else { 2.0 };
        // Grids that do not converge yet overstate the error. As each halving costs 4 to 16 times the work, another
        // pass is cheaper than one that goes too far.
        let most = if summary.order < TUNING.settled { TUNING.cautious } else { TUNING.refinement.1 };
        let wanted = if summary.excess.is_finite() { summary.excess / TUNING.aim } else { nominal.exp2() };
        let factor = |order: f64, most: f64| wanted.powf(order.recip()).clamp(TUNING.refinement.0, most);
        let octaves = |factor: f64| (factor.log2() - 0.15).ceil().max(1.0).exp2();
        if counters.at_finest && summary.order < 1.2 && (!smooth || attained > TUNING.jump) {
            // The error sits in a jump, or in a layer that is still one. Little else needs finer cells.
            let far = problem.domain.dim() == 1 || wanted > 16.0;
            let deeper = octaves(factor(summary.order.max(0.4), if far { 2.0 * most } else { most }));
            let least = summary.bound.map_or(self.indicator / 4.0, |bound| bound.max(self.indicator / 16.0));
            let indicator = least.min(0.5 * self.indicator);
            let time_indicator = self.time_indicator * (indicator / self.indicator).powf(0.75);
            let (finest, longest) = (self.finest / deeper, self.longest / TUNING.refinement.0);
            return (Self { indicator, time_indicator, finest, longest, asymptotic_defect }, deeper);
        }
        let factor = factor(nominal, most);

        let next = Self {
            // A base grid that was finer than it had to be must still be improved on.
            indicator: attained.clamp(self.indicator / 256.0, self.indicator) / factor.powi(4),
            time_indicator: self.time_indicator / factor.powi(3),
            // Where the finest spacing held nothing back, the indicator alone should decide.
            finest: self.finest / octaves(factor) / if counters.at_finest { 1.0 } else { 2.0 },
            longest: self.longest / factor,
            asymptotic_defect,
        };
        (next, factor)
    }
}
