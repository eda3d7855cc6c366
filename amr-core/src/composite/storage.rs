//! Moving solutions into and out of the composite operator.

use super::tile_edges::continue_at_tile_edges;
use super::{Node, Operator, Scope};
use crate::equation::{Outflow, Problem};
use crate::error::Result;
use crate::function::Function;
use crate::mesh::{Hierarchy, PatchId};
use crate::numerics::{Stop, add_scaled, grain, map_until};
use crate::snapshot::Snapshot;
use crate::tile::{Role, Tile};
use crate::transfer::{Stencil, Transfer};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Mutex;

/// Where a first guess comes from.
#[derive(Clone, Copy)]
pub(crate) enum Guess<'a> {
    /// A function for some fields, by index and in the world's frame.
    Functions(&'a [(usize, Function)]),
    /// A solution on the same patches, with any cell counts.
    Twin(&'a Snapshot),
    /// A solution on any hierarchy.
    Other(&'a Snapshot),
    /// As `Functions`, for a state that is no mere guess.
    Initial(&'a [(usize, Function)]),
    /// As `Other`, likewise: to fifth order, and conserving.
    Carried(&'a Snapshot),
}

impl<'a> Operator<'a> {
    /// An operator that holds `values`. It can be cycled if it is given the cells across its `coarsest` grid.
    pub fn filled(
        problem: &'a Problem<'a>,
        hierarchy: &Hierarchy,
        values: Guess<'_>,
        coarsest: Option<usize>,
    ) -> Result<Self> {
        let scope = if coarsest.is_some() { Scope::All } else { Scope::Explicit };
        let mut op = Self::new(problem, hierarchy, scope, coarsest.unwrap_or(usize::MAX))?;
        op.load(values, 0..usize::MAX);
        if matches!(values, Guess::Initial(_) | Guess::Functions(_)) {
            op.check_initial(|_| true)?;
        }
        op.synchronize();
        Ok(op)
    }

    /// Sets the state of the hierarchy's `levels`.
    pub fn load(&mut self, guess: Guess<'_>, levels: Range<usize>) {
        self.load_until(guess, levels, &|| false);
    }

    /// The same, but left unfinished soon after `stop` is true.
    pub fn load_until(&mut self, guess: Guess<'_>, levels: Range<usize>, stop: Stop<'_>) {
        let (fields, rounding) = (&self.problem.fields[..], self.problem.domain.rounding());
        let wanted =
            |node: &Node| node.patch.is_some_and(|id| levels.contains(&self.grid.hierarchy[id].level));
        let sources = self.grid.sources(guess, wanted);
        let tiles = self.grid.nodes.iter().zip(self.state.iter_mut().map(Mutex::new)).zip(sources);
        let tiles: Vec<_> = tiles.filter(|((node, _), _)| wanted(node)).collect();
        map_until(&tiles, self.grid.hierarchy.cells(), stop, |((node, state), parts)| {
            let Ok(mut state) = state.lock() else { return };
            let (tile, layout) = (&node.tile, node.tile.layout());
            state.fill(0.0);
            match guess {
                Guess::Functions(functions) | Guess::Initial(functions) => {
                    let means =
                        if matches!(guess, Guess::Initial(_)) { Tile::integrate } else { Tile::sample };
                    let turn = tile.grid().frame.axes.transpose();
                    for (f, function) in functions {
                        for (part, weight) in fields[*f].parts(*f, layout.dim(), turn) {
                            let values = means(tile, &fields[part], function);
                            add_scaled(&mut state[layout.field(part)], weight, &values);
                        }
                    }
                }
                Guess::Twin(_) | Guess::Other(_) | Guess::Carried(_) => {
                    let from: Vec<_> = parts.iter().enumerate().map(|(n, part)| part.array(n)).collect();
                    let stencil = match guess {
                        Guess::Other(_) => Stencil::Correction,
                        Guess::Twin(_) => Stencil::Difference,
                        _ => Stencil::Solution,
                    };
                    let plan =
                        Transfer { to: &node.array, from: &from, fields, stencil, rounding }.plan_all();
                    for f in 0..fields.len() {
                        plan.apply(f, |n, f| &parts[n].fields[f], &mut state[layout.field(f)]);
                    }
                }
            }
        });
    }

    /// The state as arrays for each patch.
    pub fn snapshot(&self) -> Snapshot {
        let mut snapshot = self.grid.gather(self.problem, &self.state);
        continue_at_tile_edges(self, &mut snapshot);
        snapshot
    }

    /// The residual that the plain equations leave on the solution `fine` of twice the resolution: 3/4 of their
    /// truncation error. If `local`, each entry is divided by its equation's stiffness. This spoils the state.
    pub fn truncation(&mut self, fine: &Snapshot, local: bool) -> Snapshot {
        self.load(Guess::Twin(self.problem.store(fine).as_ref().unwrap_or(fine)), 0..usize::MAX);
        self.start_ghosts();
        let active = self.grid.active();
        self.residual[..active.start].iter_mut().for_each(|residual| residual.fill(0.0));
        let arrays = (&self.state[..], &mut self.residual[..], &mut self.register.fluxes[..]);
        let work = (&self.grid.nodes[..], &mut self.kernels[..], arrays).into_par_iter().skip(active.start);
        work.with_min_len(grain(self.grid.cells())).for_each(|(node, kernel, (state, residual, fluxes))| {
            kernel.rate(node, state, residual, fluxes);
            if local {
                kernel.solver.linearize(&node.tile, state);
                for (f, field) in node.tile.fields().iter().enumerate() {
                    let entries = residual[node.tile.layout().field(f)].iter_mut().enumerate();
                    for (i, r) in entries.filter(|entry| *entry.1 != 0.0) {
                        *r = if field.multiplier { 0.0 } else { *r / kernel.solver.stiffness(f, i) };
                    }
                }
            }
        });
        self.grid.gather(self.problem, &self.residual)
    }

    /// What leaves the fluid, patch by patch, covered pieces too. Each piece goes to the rank that owns its place.
    pub fn outflow(&mut self) -> Vec<(PatchId, Outflow)> {
        let active = self.grid.active();
        let tiles = active.clone().zip(&mut self.kernels[active]);
        let of_tile = tiles.filter_map(|(id, kernel)| {
            let Node { tile, patch, .. } = &self.grid.nodes[id];
            Some(((*patch)?, kernel.solver.outflow(tile, &self.state[id])))
        });
        let pieces = of_tile.flat_map(|(id, pieces)| pieces.into_iter().map(move |piece| (id, piece)));
        self.grid.hierarchy.forward(pieces, |(id, piece)| (*id, piece.anchor)).collect()
    }

    /// Changes each value of one field.
    pub fn map_field(&mut self, field: usize, change: impl Fn(f64) -> f64) {
        for (node, state) in self.grid.nodes.iter().zip(&mut self.state) {
            state[node.tile.layout().field(field)].iter_mut().for_each(|value| *value = change(*value));
        }
    }

    /// The least and greatest solved or imposed value of each field.
    pub fn ranges(&self) -> Vec<(f64, f64)> {
        let range = |f: usize| {
            let mut range = (f64::MAX, f64::MIN);
            for (node, state) in
                self.grid.nodes[self.grid.active()].iter().zip(&self.state[self.grid.active()])
            {
                for (&value, &role) in state[node.tile.layout().field(f)].iter().zip(node.tile.roles(f)) {
                    if matches!(role, Role::Solved | Role::Imposed) {
                        range = (range.0.min(value), range.1.max(value));
                    }
                }
            }
            self.grid.ranks().reduce(range, |a, b| (a.0.min(b.0), a.1.max(b.1)))
        };
        (0..self.problem.fields.len()).map(range).collect()
    }
}
