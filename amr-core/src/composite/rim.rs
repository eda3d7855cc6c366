//! Conservation of a constraint, such as that of mass, where transfer alone does not give it.
//!
//! A solution that is restricted from a rotated or cut grid leaves small sources in the cells that it covers. Their sum
//! is taken out again along the rim of those cells, so that every level passes on exactly what it takes in, and a
//! closed domain has a solution.

use super::kernel::Kernel;
use super::{Node, Operator};
use crate::tile::Role;
use std::ops::Range;

/// The cells of one tile that are solved, not covered, and beside a covered one.
#[derive(Default)]
pub(crate) struct Rim {
    /// The field of the constraint.
    field: usize,
    cells: Vec<usize>,
    /// What is added to the residual of each.
    pub(super) spill: f64,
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

/// The integral over some cells of a constraint's `field`, given an array of all fields.
fn integral(
    node: &Node,
    field: usize,
    cells: impl Iterator<Item = Range<usize>>,
    value: impl Fn(usize) -> f64,
) -> f64 {
    let (tile, layout) = (&node.tile, node.tile.layout());
    let girth = |index: usize| match tile.domain().is_axisymmetric() {
        true => tile.position(&tile.fields()[field], layout.cell(index)).y,
        false => 1.0,
    };
    tile.grid().cell_volume()
        * cells.flatten().map(|i| girth(i) * value(field * layout.size() + i)).sum::<f64>()
}

/// The volume of a tile's rim.
fn room(node: &Node, rim: &Rim) -> f64 {
    let cells = rim.cells.iter().map(|cell| cell % node.tile.layout().size());
    integral(node, rim.field, cells.map(|index| index..index + 1), |_| 1.0)
}

/// Renews the spill of a level whose forcing has changed, and updates its residual to match.
pub(crate) fn balance_rims(Operator { grid, kernels, residual, .. }: &mut Operator<'_>, level: usize) {
    let (mut sums, tiles) = ([0.0; 2], grid.levels[level].tiles.clone());
    if !grid.levels[level].rimmed {
        return;
    }
    for (node, Kernel { rim, forcing, .. }) in grid.nodes[tiles.clone()].iter().zip(&kernels[tiles.clone()]) {
        sums[0] +=
            integral(node, rim.field, node.links.restriction.targets(rim.field).iter().cloned(), |i| {
                forcing[i]
            });
        sums[1] += room(node, rim);
    }
    let [source, room] = grid.ranks().sum(sums);
    let own = kernels[tiles.clone()].iter_mut().zip(&mut residual[tiles]);
    for (kernel, residual) in own.filter(|_| room > 0.0) {
        let change = -source / room - std::mem::replace(&mut kernel.rim.spill, -source / room);
        kernel.rim.cells.iter().for_each(|&cell| residual[cell] += change);
    }
}

/// The same for the composite residual of a level: its rim takes what its covered cells have beyond the integral over
/// the `finer` levels. Returns the integral over the uncovered cells after that, if any level has a rim.
pub(super) fn spill_covered(
    Operator { problem, grid, kernels, residual, .. }: &mut Operator<'_>,
    level: usize,
    finer: f64,
) -> f64 {
    let (mut sums, tiles) = ([0.0; 3], grid.levels[level].tiles.clone());
    let field = problem.fields.iter().position(|field| field.multiplier);
    let Some(field) = field.filter(|_| grid.levels[..=level].iter().any(|level| level.rimmed)) else {
        return 0.0;
    };
    for id in tiles.clone() {
        let (node, of) = (&grid.nodes[id], |i: usize| residual[id][i]);
        sums[0] += integral(node, field, [node.tile.layout().bulk()].into_iter(), of);
        sums[1] += integral(node, field, node.links.restriction.targets(field).iter().cloned(), of);
        sums[2] += room(node, &kernels[id].rim);
    }
    let [all, covered, room] = grid.ranks().sum(sums);
    for id in tiles {
        kernels[id].rim.cells.iter().for_each(|&cell| residual[id][cell] += (covered - finer) / room);
    }
    all - if room > 0.0 { finer } else { covered }
}
