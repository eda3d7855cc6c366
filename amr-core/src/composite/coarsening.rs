//! The plans between two operators on the same patches, of which one has coarser cells.

use super::grid::Links;
use super::halo::HaloExchange;
use super::partition::Known;
use super::strays::strays;
use super::{Node, Operator};
use crate::geometry::Finder;
use crate::numerics::{add_scaled, grain};
use crate::tile::{Role, span};
use crate::transfer::{Array, Plan, Stencil, Transfer};
use rayon::prelude::*;

pub(crate) struct Coarsening {
    /// For each of the coarse operator's active tiles, how it takes the fine solution and residual.
    down: Vec<Links>,
    /// For each of the fine operator's, how it takes the correction.
    up: Vec<Plan>,
    /// What those read from other ranks, of the fine and of the coarse operator.
    halos: [HaloExchange; 2],
}

impl Coarsening {
    /// Collective.
    pub fn new(fine: &Operator<'_>, coarse: &Operator<'_>) -> Self {
        let (fields, rounding) = (&fine.problem.fields[..], fine.problem.domain.rounding());
        let plan = |node: &Node, from: &[Array], stencil, wanted: &dyn Fn(usize) -> bool| {
            let (grid, size) = (node.tile.grid(), node.tile.layout().size());
            let transfer = Transfer { to: &node.array, from, fields, stencil, rounding };
            transfer.plan(|field| vec![span(grid, field, 0)], |f, index| wanted(f * size + index))
        };
        let down = |(node, from): (&Node, Vec<Array>)| {
            let (roles, size, mut open) = (node.tile.all_roles(), node.tile.layout().size(), node.unknowns());
            let strays = strays(&node.tile, |f, index| open[f * size + index]);
            strays.iter().for_each(|stray| open[stray.0] = true);
            let restriction = plan(node, &from, Stencil::Restriction, &|place| roles[place] == Role::Solved);
            let residuals = plan(node, &from, Stencil::Residual, &|place| open[place]);
            Links { restriction, residuals, strays, ..Links::default() }
        };
        let up = |(node, from): (&Node, Vec<Array>)| {
            plan(node, &from, Stencil::Correction, &|place| node.tile.all_roles()[place] == Role::Solved)
        };
        let grain = grain(fine.grid.cells());
        let [coarse_nodes, fine_nodes] = [coarse, fine].map(|op| &op.grid.nodes[op.grid.active()]);
        let down = (coarse_nodes, twins(coarse_nodes, fine)).into_par_iter().with_min_len(grain).map(down);
        let up = (fine_nodes, twins(fine_nodes, coarse)).into_par_iter().with_min_len(grain).map(up);
        let (down, up): (Vec<_>, Vec<_>) = (down.collect(), up.collect());
        let from_fine = down.iter().flat_map(Links::plans).map(|(stencil, plan)| (0, stencil, plan));
        let from_coarse = up.iter().map(|plan| (0, Stencil::Correction, plan));
        let halos = [
            HaloExchange::new(&fine.grid.partition, from_fine, fields.len()),
            HaloExchange::new(&coarse.grid.partition, from_coarse, fields.len()),
        ];
        Self { down, up, halos }
    }

    /// Gives the coarse operator the fine solution, and no forcing.
    pub fn restrict(&mut self, fine: &mut Operator<'_>, coarse: &mut Operator<'_>) {
        self.halos[0].exchange(0, Stencil::Restriction, &mut fine.state);
        let (t, grain) = (coarse.grid.active(), grain(coarse.grid.cells()));
        let arrays = (&mut coarse.residual[t.clone()], &mut coarse.state[t.clone()]);
        let tiles =
            (&self.down, &coarse.grid.nodes[t.clone()], &mut coarse.kernels[t], arrays).into_par_iter();
        tiles.with_min_len(grain).for_each(|(links, node, kernel, (gathered, state))| {
            links.restriction.apply_all(&fine.state, gathered);
            for run in links.restriction.all_targets(node.tile.layout().size()) {
                state[run.clone()].copy_from_slice(&gathered[run]);
            }
            kernel.close(state);
        });
        coarse.forcing.iter_mut().for_each(|forcing| forcing.fill(0.0));
        coarse.refresh();
    }

    /// Then sets its forcing so that it has the fine residual: R r_fine − r_coarse(R u_fine). `room` is spoilt.
    pub fn force(&mut self, fine: &mut Operator<'_>, coarse: &mut Operator<'_>, room: &mut [Vec<f64>]) {
        coarse.evaluate_composite();
        if coarse.forcing.is_empty() {
            coarse.forcing = coarse.grid.zeros(coarse.grid.nodes.len());
        }
        self.halos[0].exchange(0, Stencil::Residual, &mut fine.residual);
        let (t, grain) = (coarse.grid.active(), grain(coarse.grid.cells()));
        let arrays = (&mut room[t.clone()], &mut coarse.forcing[t.clone()], &mut coarse.residual[t.clone()]);
        let tiles = (&self.down, &coarse.grid.nodes[t], arrays).into_par_iter().with_min_len(grain);
        tiles.for_each(|(links, node, (gathered, forcing, residual))| {
            links.residuals.apply_all(&fine.residual, gathered);
            forcing.iter_mut().zip(&*residual).for_each(|(forcing, own)| *forcing = -own);
            for run in links.residuals.all_targets(node.tile.layout().size()) {
                add_scaled(&mut forcing[run.clone()], 1.0, &gathered[run]);
            }
            links.strays.iter().for_each(|&(from, to)| forcing[to] += std::mem::take(&mut forcing[from]));
            add_scaled(residual, 1.0, forcing);
        });
    }

    /// Adds the `corrections` of the coarse operator's tiles to the fine solution.
    pub fn prolong(&mut self, corrections: &mut [Vec<f64>], fine: &mut Operator<'_>) {
        self.halos[1].exchange(0, Stencil::Correction, corrections);
        let (t, grain) = (fine.grid.active(), grain(fine.grid.cells()));
        let arrays = (&mut fine.residual[t.clone()], &mut fine.state[t.clone()]);
        let tiles = (&self.up, &fine.grid.nodes[t.clone()], &mut fine.kernels[t], arrays).into_par_iter();
        tiles.with_min_len(grain).for_each(|(plan, node, kernel, (gathered, state))| {
            plan.apply_all(corrections, gathered);
            for run in plan.all_targets(node.tile.layout().size()) {
                add_scaled(&mut state[run.clone()], 1.0, &gathered[run]);
            }
            kernel.close(state);
        });
        fine.refresh();
    }
}

/// For each of `nodes`, the tiles of another operator that are on its patch or on one that abuts it, by priority.
fn twins(nodes: &[Node], other: &Operator<'_>) -> Vec<Vec<Array>> {
    let (partition, hierarchy) = (&other.grid.partition, &other.grid.hierarchy);
    let rounding = other.problem.domain.rounding();
    let finder = Finder::new(partition.places.iter().map(|place| place.grid.reach(0.0, rounding)));
    let near = |node: &Node| {
        let serves = |&id: &usize| {
            let Some((own, theirs)) = node.patch.zip(partition.places[id].patch) else { return false };
            let (a, b) = (&hierarchy[own], &hierarchy[theirs]);
            let abuts = || a.grid.shares_lines(&b.grid) && !a.grid.overlaps(&b.grid, rounding);
            own == theirs || a.level == b.level && abuts()
        };
        let mut ids = finder.near(&node.tile.grid().reach(0.0, rounding));
        ids.retain(serves);
        ids.sort_unstable();
        ids
    };
    let near: Vec<_> = nodes.iter().map(near).collect();
    let outlines = partition.outlines(&other.grid.nodes, near.iter().flatten().copied());
    let known = Known { partition, nodes: &other.grid.nodes, outlines };
    near.iter().map(|ids| ids.iter().map(|&id| known.array(id, &other.problem.domain)).collect()).collect()
}
