//! Periodic sides within a direct solve. Iterating on ghosts finds the flow along a periodic channel only very slowly.

use crate::tile::{Role, Tile};
use std::sync::Arc;

/// Each ghost of a tile that spans a periodic domain, with the unknown that it repeats.
#[derive(Clone, Default)]
pub(crate) struct Wrap(Arc<[(usize, usize)]>);

impl Wrap {
    /// Empty without any boundary: nothing then fixes the mean of a field, and the equations are singular.
    pub fn new(tile: &Tile) -> Self {
        let (domain, layout, roles) = (tile.domain(), tile.layout(), tile.all_roles());
        let periodic = (0..layout.dim()).any(|d| domain.is_periodic(d));
        let bounded = domain.sides().next().is_some() || !domain.bodies().is_empty();
        let ghosts = (0..roles.len()).filter(|&place| periodic && bounded && roles[place] == Role::Ghost);
        let pair = |place: usize| {
            Some((place, home(tile, place / layout.size(), layout.cell(place % layout.size()))?))
        };
        Self(ghosts.filter_map(pair).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn apply(&self, state: &mut [f64]) {
        self.0.iter().for_each(|&(ghost, unknown)| state[ghost] = state[unknown]);
    }
}

/// The place in the state of the unknown of field `f` that `cell` stands for, if there is one.
pub(super) fn home(tile: &Tile, f: usize, cell: [isize; 3]) -> Option<usize> {
    let (layout, cells) = (tile.layout(), tile.grid().cells.map(|n| n as isize));
    // A face on the periodic sides is solved on one of them.
    let image = |high: usize| {
        [0, 1, 2].map(|d| match cell[d].rem_euclid(cells[d]) {
            _ if !tile.domain().is_periodic(d) => cell[d],
            0 if high >> d & 1 == 1 => cells[d],
            i => i,
        })
    };
    let images = (0..1 << layout.dim()).map(image).filter(|&at| tile.holds(f, at));
    let mut places = images.map(|at| f * layout.size() + layout.index(at));
    places.find(|&place| tile.all_roles()[place] == Role::Solved)
}
