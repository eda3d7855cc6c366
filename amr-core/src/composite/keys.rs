//! The numbering in which the Jacobian's terms are collected, before its unknowns are known.

use super::{Operator, Unknowns};
use crate::tile::Layout;

/// One number for every value of the tiles that take part, of any rank. Each tile has its state, and then an array of
/// that size for the fluxes along each axis.
pub(super) struct Keys<'o> {
    pub op: &'o Operator<'o>,
    /// The first of those tiles.
    first: usize,
    starts: Vec<u32>,
}

impl<'o> Keys<'o> {
    pub fn new(op: &'o Operator<'o>, unknowns: &Unknowns) -> Self {
        let (places, fields) = (&op.grid.partition.places, op.problem.fields.len());
        let [first, end] = [unknowns.levels.start, unknowns.levels.end]
            .map(|level| places.partition_point(|place| place.level < level));
        let mut starts = vec![0];
        for place in &places[first..end] {
            let count = (1 + place.grid.dim) * fields * Layout::padded(&place.grid).size();
            starts.push(starts[starts.len() - 1] + count as u32);
        }
        Self { op, first, starts }
    }

    pub fn count(&self) -> usize {
        self.starts[self.starts.len() - 1] as usize
    }

    /// The key of a tile's first value and the size of one field's array, if the tile takes part.
    pub fn of_slot(&self, slot: usize) -> Option<(usize, usize)> {
        let id = self.op.grid.partition.id(slot);
        let n = id.checked_sub(self.first).filter(|n| n + 1 < self.starts.len())?;
        Some((self.starts[n] as usize, Layout::padded(&self.op.grid.partition.places[id].grid).size()))
    }

    pub fn of_flux(&self, slot: usize, (f, axis, index): (usize, usize, usize)) -> Option<u32> {
        let (start, size) = self.of_slot(slot)?;
        Some((start + ((1 + axis) * self.op.problem.fields.len() + f) * size + index) as u32)
    }

    /// A key's field, or none for a flux.
    pub fn field(&self, key: usize) -> Option<usize> {
        let n = self.starts.partition_point(|&start| start as usize <= key) - 1;
        let size = Layout::padded(&self.op.grid.partition.places[self.first + n].grid).size();
        Some((key - self.starts[n] as usize) / size).filter(|&f| f < self.op.problem.fields.len())
    }
}
