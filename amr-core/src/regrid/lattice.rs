//! Finding patches by place, and grouping those that share grid lines.

use crate::geometry::{Finder, Grid};

/// Finds the patches that a metric may reach with the widest buffer.
pub(super) fn finder(grids: &[Grid]) -> Finder {
    Finder::new(grids.iter().map(|grid| grid.reach(2.0, 0.0)))
}

/// For each patch, the first one with the same grid lines, and its own low corner in that one's cells.
pub(super) fn lattices(grids: &[Grid]) -> Vec<(usize, [i64; 3])> {
    let place = |grid: &Grid| {
        let first = grids.iter().position(|first| first.shares_lines(grid))?;
        Some((first, grids[first].locate(grid.frame.origin).round().to_array().map(|x| x as i64)))
    };
    grids.iter().map(|grid| place(grid).unwrap_or_default()).collect()
}
