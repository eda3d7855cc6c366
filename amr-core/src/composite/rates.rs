//! What time steps ask of the composite operator: its data at another time, and its fastest rates.

use super::Operator;
use crate::equation::Rates;
use crate::error::{Error, Result};
use rayon::prelude::*;

pub(crate) struct LevelRates {
    pub level: usize,
    pub cells: usize,
    pub rates: Rates,
}

impl Operator<'_> {
    /// Moves the solvers of a level to `time`.
    pub fn set_time(&mut self, level: usize, time: f64) -> Result<()> {
        let ((tiles, grain), problem) = (self.grid.tiles(level), self.problem);
        let work = (&mut self.grid.nodes[tiles.clone()], &mut self.kernels[tiles]).into_par_iter();
        let faults = work.with_min_len(grain).filter_map(|(node, kernel)| {
            let moved = std::mem::replace(&mut node.tile.time, time) != time;
            moved.then(|| kernel.follow_time(&node.tile, problem))?.err()
        });
        let fault = faults.reduce_with(|first, _| first);
        match self.grid.ranks().reduce(fault, Option::or) {
            Some(Error::Input { subject, message }) => {
                Err(Error::input(subject, format!("{message}, at t = {}", time as f32)))
            }
            other => other.map_or(Ok(()), Err),
        }
    }

    /// The fastest rates on a level.
    pub fn level_rates(&mut self, level: usize) -> Rates {
        let (t, grain) = self.grid.tiles(level);
        let work =
            (&self.grid.nodes[t.clone()], &mut self.kernels[t.clone()], &self.state[t]).into_par_iter();
        let of_tiles = work.with_min_len(grain).map(|(node, kernel, state)| kernel.rates(&node.tile, state));
        let most = |a: [f64; 2], b: [f64; 2]| [a[0].max(b[0]), a[1].max(b[1])];
        let own = of_tiles.map(|rates| [rates.transport, rates.damping]).reduce(Default::default, most);
        let [transport, damping] = self.grid.ranks().reduce(own, most);
        Rates { transport, damping }
    }

    /// The same for each level that is stepped.
    pub fn rates(&mut self) -> Vec<LevelRates> {
        let levels = self.grid.bottom..self.grid.levels.len();
        let cells = |op: &Self, level: usize| op.grid.levels[level].cells;
        levels
            .map(|level| LevelRates { level, cells: cells(self, level), rates: self.level_rates(level) })
            .collect()
    }
}
