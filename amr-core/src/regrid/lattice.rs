//! Finding patches by place, and grouping those that share grid lines.

use super::Demand;
use crate::{DVec3, Frame, Grid};

/// The bounds of a level's patches along the world's axes.
pub(super) struct Finder(Vec<(DVec3, DVec3)>);

impl Finder {
    /// Each patch is taken with the widest buffer around it.
    pub fn new(grids: &[Grid]) -> Self {
        let bounds = |grid: &Grid| {
            let reach = 2.0 * grid.frame.axes.abs() * grid.spacing;
            grid.corners()
                .fold((DVec3::MAX, DVec3::MIN), |(low, high), p| (low.min(p - reach), high.max(p + reach)))
        };
        Self(grids.iter().map(bounds).collect())
    }

    /// The patches that a demand or its buffer may reach.
    pub fn near(&self, demand: &Demand) -> impl Iterator<Item = usize> + '_ {
        let (low, high) = demand.bounds(&Frame::at(DVec3::ZERO));
        (0..self.0.len()).filter(move |&n| self.0[n].0.cmple(high).all() && self.0[n].1.cmpge(low).all())
    }
}

/// For each patch, the first one with the same grid lines, and its own low corner in that one's cells.
pub(super) fn lattices(grids: &[Grid]) -> Vec<(usize, [i64; 3])> {
    let place = |grid: &Grid| {
        let first = grids.iter().position(|first| first.shares_lines(grid))?;
        Some((first, grids[first].locate(grid.frame.origin).round().to_array().map(|x| x as i64)))
    };
    grids.iter().map(|grid| place(grid).unwrap_or_default()).collect()
}
