//! The unknowns of a direct solve, as one vector.

use super::{Node, Operator};
use crate::comm::Ranks;
use crate::geometry::Grid;
use crate::tile::{Layout, Role};
use std::ops::Range;

/// Which equations are solved directly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    /// Those of the bottom level, covered or not, with what other levels give them held. The first rank has them all.
    Bottom,
    /// The composite equations: those of the uncovered values of every level.
    Hierarchy,
}

/// The unknowns of all ranks, in the ranks' order.
pub(crate) struct Unknowns {
    pub extent: Extent,
    pub levels: Range<usize>,
    /// Those that take part. Each holds whole vectors.
    pub ranks: Ranks,
    /// This rank's tiles: their slots, and their grids.
    pub tiles: Vec<(usize, Grid)>,
    /// This rank's unknowns, each as one of `tiles` and a place in its state.
    pub own: Vec<(u32, u32)>,
    /// The number of the first of them.
    pub first: usize,
    /// For each unknown, its field and the volume that it stands for.
    pub fields: Vec<u16>,
    pub volumes: Vec<f64>,
    /// The cells along the longest axis of each level, summed.
    pub across: usize,
}

impl Unknowns {
    /// Collective, unless the extent is the bottom level.
    pub fn new(op: &Operator<'_>, extent: Extent) -> Self {
        let (levels, ranks) = match extent {
            Extent::Bottom => (op.grid.bottom..op.grid.bottom + 1, Ranks::default()),
            Extent::Hierarchy => (op.grid.solved_levels(), op.grid.ranks()),
        };
        let slots = op.grid.levels[levels.start].tiles.start..op.grid.levels[levels.end - 1].tiles.end;
        let (mut own, mut fields, mut volumes) = (Vec::new(), Vec::new(), Vec::new());
        for (node, n) in op.grid.nodes[slots.clone()].iter().zip(0..) {
            let (tile, layout) = (&node.tile, node.tile.layout());
            for place in in_band_order(node, extent) {
                let (f, cell) = layout.entry(place);
                own.push((n, place as u32));
                fields.push(f as u16);
                volumes.push(
                    tile.grid().cell_volume() * tile.domain().girth(tile.position(&tile.fields()[f], cell)),
                );
            }
        }
        let first = ranks.gather(own.len())[..ranks.rank()].iter().sum();
        let longest = |level: usize| {
            let places = op.grid.partition.places.iter().filter(|place| place.level == level);
            places.flat_map(|place| place.grid.cells).max().unwrap_or(1)
        };
        let (tiles, across) = (
            slots.map(|slot| (slot, *op.grid.nodes[slot].tile.grid())).collect(),
            levels.clone().map(longest).sum(),
        );
        let (fields, volumes) = (ranks.concat(fields), ranks.concat(volumes));
        Self { extent, levels, ranks, tiles, own, first, fields, volumes, across }
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// Whether both are the same values of the same grids.
    pub fn is_like(&self, other: &Self) -> bool {
        let same = |((_, a), (_, b)): (&(usize, Grid), &(usize, Grid))| {
            (a.cells, a.frame) == (b.cells, b.frame) && a.shares_lines(b)
        };
        self.extent == other.extent && self.own == other.own && self.tiles.iter().zip(&other.tiles).all(same)
    }

    /// Each of this rank's unknowns: its slot and its place.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.own.iter().map(|&(tile, place)| (self.tiles[tile as usize].0, place as usize))
    }

    /// The field and the cell of one of this rank's unknowns.
    pub fn locate(&self, (tile, place): (u32, u32)) -> (usize, [isize; 3]) {
        Layout::padded(&self.tiles[tile as usize].1).entry(place as usize)
    }

    /// Takes a vector from the tiles' arrays.
    pub fn read(&self, arrays: &[Vec<f64>], vector: &mut [f64]) {
        let own = self.places().map(|(slot, place)| arrays[slot][place]);
        match self.ranks.are_many() {
            true => vector.copy_from_slice(&self.ranks.concat(own.collect())),
            false => vector.iter_mut().zip(own).for_each(|(value, own)| *value = own),
        }
    }

    /// The inverse.
    pub fn write(&self, vector: &[f64], arrays: &mut [Vec<f64>]) {
        self.places()
            .zip(&vector[self.first..])
            .for_each(|((slot, place), value)| arrays[slot][place] = *value);
    }
}

/// A tile's unknowns, cell by cell and with the longest axis running slowest.
fn in_band_order(node: &Node, extent: Extent) -> Vec<usize> {
    let (layout, cells) = (node.tile.layout(), node.tile.grid().cells);
    let mut axes: Vec<usize> = (0..layout.dim()).collect();
    axes.sort_by_key(|&d| std::cmp::Reverse(cells[d]));
    let mut solved: Vec<_> = node.tile.all_roles().iter().map(|&role| role == Role::Solved).collect();
    node.covered().filter(|_| extent == Extent::Hierarchy).for_each(|run| solved[run].fill(false));
    let mut places: Vec<_> = (0..solved.len()).filter(|&place| solved[place]).collect();
    places.sort_by_cached_key(|&place| {
        let cell = layout.entry(place).1;
        (axes.iter().fold(0, |key, &d| key * layout.extent(d) as isize + cell[d]), place)
    });
    places
}
