//! Conservation of a constraint, such as that of mass, where transfer alone does not give it.
//!
//! A solution that is restricted from a rotated or cut grid leaves small sources in the cells that it covers. Their sum
//! is taken out again along the rim of those cells, so that every level passes on exactly what it takes in, and a
//! closed domain has a solution.

use super::{Node, Operator};
use crate::tile::Role;

/// The cells of one tile that are solved, not covered, and beside a covered one.
#[derive(Default)]
pub(crate) struct Rim {
    /// The field of the constraint.
    field: usize,
    cells: Vec<usize>,
    /// What is added to the residual of each.
    spill: f64,
}

impl Rim {
    pub fn new(node: &Node) -> Self {
        let (tile, layout) = (&node.tile, node.tile.layout());
        let Some(field) = tile.fields().iter().position(|field| field.multiplier) else {
            return Self::default();
        };
        let mut covered = vec![false; layout.size()];
        node.links.restriction.targets(field).iter().for_each(|run| covered[run.clone()].fill(true));
        let beside = |i: usize| {
            (0..layout.dim()).any(|d| covered[i - layout.stride(d)] || covered[i + layout.stride(d)])
        };
        let cells =
            layout.bulk().filter(|&i| tile.roles(field)[i] == Role::Solved && !covered[i] && beside(i));
        Self { field, cells: cells.map(|i| field * layout.size() + i).collect(), spill: 0.0 }
    }

    pub fn add(&self, residual: &mut [f64]) {
        self.cells.iter().for_each(|&cell| residual[cell] += self.spill);
    }
}

/// Renews the spill of a level whose forcing has changed, and updates its residual to match.
pub(crate) fn balance_rims(Operator { grid, kernels, residual, .. }: &mut Operator<'_>, level: usize) {
    let (mut source, mut room, tiles) = (0.0, 0.0, grid.levels[level].tiles.clone());
    if !grid.levels[level].rimmed {
        return;
    }
    for (node, kernel) in grid.nodes[tiles.clone()].iter().zip(&kernels[tiles.clone()]) {
        let (field, volume) = (kernel.rim.field, node.tile.grid().cell_volume());
        let (tile, size) = (&node.tile, node.tile.layout().size());
        let girth = |i: usize| match tile.domain().is_axisymmetric() {
            true => tile.position(&tile.fields()[field], tile.layout().cell(i % size)).y,
            false => 1.0,
        };
        for run in node.links.restriction.targets(field) {
            source += volume * run.clone().map(|i| girth(i) * kernel.forcing[field * size + i]).sum::<f64>();
        }
        room += volume * kernel.rim.cells.iter().map(|&i| girth(i)).sum::<f64>();
    }
    let [source, room] = grid.ranks().sum([source, room]);
    let own = kernels[tiles.clone()].iter_mut().zip(&mut residual[tiles]);
    for (kernel, residual) in own.filter(|_| room > 0.0) {
        let change = -source / room - std::mem::replace(&mut kernel.rim.spill, -source / room);
        kernel.rim.cells.iter().for_each(|&cell| residual[cell] += change);
    }
}
