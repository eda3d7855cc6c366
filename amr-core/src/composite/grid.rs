//! The composite grid: the tiles of every level, and the transfer plans between them.

use super::partition::Partition;
use crate::comm::Ranks;
use crate::mesh::{Hierarchy, PatchId};
use crate::numerics::grain;
use crate::tile::{Role, Tile, runs};
use crate::transfer::{Array, Plan, Stencil};
use std::ops::Range;

/// A tile, with what does not change while it is solved.
pub(crate) struct Node {
    pub tile: Tile,
    pub array: Array,
    /// The patch that it is a part of; none for a coarsened copy.
    pub patch: Option<PatchId>,
    /// The entries that are not solved.
    pub idle: Vec<Range<usize>>,
    pub links: Links,
}

/// The plans that fill one tile.
#[derive(Default)]
pub(crate) struct Links {
    pub ghosts: Plan,
    /// The solution of finer tiles, where they cover this one.
    pub restriction: Plan,
    /// Their residuals.
    pub residuals: Plan,
    /// Where some of those go on to: from a cell that is not solved to one that is.
    pub strays: Vec<(usize, usize)>,
    /// The correction of coarser tiles.
    pub correction: Plan,
}

impl Links {
    /// Each plan, with what it moves.
    pub fn plans(&self) -> [(Stencil, &Plan); 4] {
        use Stencil::{Correction, Residual, Restriction, Solution};
        let Self { ghosts, restriction, residuals, correction, .. } = self;
        [(Solution, ghosts), (Restriction, restriction), (Residual, residuals), (Correction, correction)]
    }
}

impl Node {
    /// The entries that finer tiles cover.
    pub fn covered(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.links.restriction.all_targets(self.tile.layout().size())
    }

    /// For each entry, whether it is an unknown of the composite equations: solved, and not covered.
    pub fn unknowns(&self) -> Vec<bool> {
        let mut mask: Vec<_> = self.tile.all_roles().iter().map(|&role| role == Role::Solved).collect();
        self.covered().for_each(|run| mask[run].fill(false));
        mask
    }

    /// The same without multipliers.
    pub fn evolving(&self) -> Vec<bool> {
        let (layout, fields, mut mask) = (self.tile.layout(), self.tile.fields(), self.unknowns());
        (0..fields.len()).filter(|&f| fields[f].multiplier).for_each(|f| mask[layout.field(f)].fill(false));
        mask
    }

    /// Those entries, each run with its field.
    pub fn uncovered(&self) -> Vec<(usize, Range<usize>)> {
        let (layout, mask) = (self.tile.layout(), self.evolving());
        let of_field = |f| runs(Some(layout.field(f)), |i| mask[i]).into_iter().map(move |run| (f, run));
        (0..self.tile.fields().len()).flat_map(of_field).collect()
    }
}

pub(crate) struct Level {
    /// Those of this rank.
    pub tiles: Range<usize>,
    /// The level in the hierarchy; negative for coarsened copies.
    pub number: isize,
    pub cells: usize,
    /// Whether it is refined by a ratio above 3 anywhere.
    pub wide_ratio: bool,
    /// Whether some ghosts are interpolated from a sibling, whose own ghosts the stencil may reach.
    pub mixed: bool,
    /// Whether its tiles have [rims](super::rim::Rim).
    pub rimmed: bool,
}

/// Tiles are numbered from coarse to fine, and by priority within a level.
pub(crate) struct CompositeGrid {
    pub hierarchy: Hierarchy,
    pub levels: Vec<Level>,
    /// The coarsest level that is solved. Those before it only give ghost values, or are not used.
    pub bottom: usize,
    /// Whether they do give ghost values, from a solution that is held.
    pub passive: bool,
    /// Whether no tile is cut by the boundary or by a jump between materials, rotated, or beside a sibling with other grid lines.
    pub conforming: bool,
    pub partition: Partition,
    /// This rank's tiles.
    pub nodes: Vec<Node>,
}

impl CompositeGrid {
    pub fn ranks(&self) -> Ranks {
        self.partition.ranks
    }

    /// The cells of the hierarchy.
    pub fn cells(&self) -> usize {
        self.hierarchy.cells()
    }

    /// The finest level.
    pub fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// This rank's tiles on a level, and the fewest of them for one thread.
    pub fn tiles(&self, level: usize) -> (Range<usize>, usize) {
        (self.levels[level].tiles.clone(), grain(self.levels[level].cells))
    }

    /// The levels of the hierarchy that are solved.
    pub fn solved_levels(&self) -> Range<usize> {
        let first = (self.bottom..self.levels.len()).find(|&level| self.levels[level].number >= 0);
        first.unwrap_or(0)..self.levels.len()
    }

    /// Their tiles, whose state lasts from one cycle to the next.
    pub fn active(&self) -> Range<usize> {
        self.levels[self.solved_levels().start].tiles.start..self.nodes.len()
    }

    /// An array for each slot: of zeros for the tiles before `end`, and otherwise empty.
    pub fn zeros(&self, end: usize) -> Vec<Vec<f64>> {
        let size = |slot: usize| if slot < end { self.nodes[slot].tile.all_roles().len() } else { 0 };
        (0..self.partition.slots()).map(|slot| vec![0.0; size(slot)]).collect()
    }
}
