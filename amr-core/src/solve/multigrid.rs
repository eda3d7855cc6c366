//! One V-cycle of the full approximation scheme, FAS (Brandt, Math. Comp. 31, 1977).
//!
//! Under a finer patch, the coarse equation is corrected so that the fine solution satisfies it:
//! N(u) = N(R u_fine) − R N_fine(u_fine). One cycle therefore serves the refined levels and the coarsened copies
//! below the base grid alike. Siblings exchange ghost values after every sweep, which is Schwarz iteration.

use super::coarse::CoarseSolver;
use super::mirror::Mirror;
use crate::composite::{Operator, balance_rims};
use crate::numerics::{add_scaled, grain};
use crate::transfer::Stencil;
use rayon::prelude::*;
use std::time::Instant;

pub(crate) struct Multigrid {
    pub coarse: CoarseSolver,
    /// For each tile below the top level, its state before the coarse correction, and then the correction itself.
    corrections: Vec<Vec<f64>>,
    mirrors: Vec<Mirror>,
}

impl Multigrid {
    /// `passive` is as for [`CoarseSolver::new`].
    pub fn new(op: &Operator<'_>, passive: bool) -> Self {
        let grid = &op.grid;
        let end = grid.levels[grid.top()].tiles.start;
        let nodes = grid.nodes[..end].par_iter().with_min_len(grain(grid.cells()));
        let mirrors = nodes.map(|node| Mirror::new(&node.tile, op.problem.equation)).collect();
        Self { coarse: CoarseSolver::new(op, passive), corrections: grid.zeros(end), mirrors }
    }

    /// Runs one cycle. False if the coarsest grid's equations could not be solved.
    pub fn cycle(&mut self, op: &mut Operator<'_>) -> bool {
        let (bottom, top) = (op.grid.bottom, op.grid.top());
        for level in (bottom..=top).rev() {
            let start = Instant::now();
            if level < top {
                self.restrict(op, level);
            }
            if level > bottom {
                smooth(op, level, level < top);
                op.evaluate(level);
                op.reflux(level, false);
            } else if !self.coarse.solve(op) {
                return false;
            }
            op.timers[level].total.seconds += start.elapsed().as_secs_f64();
        }
        self.ascend(op);
        true
    }

    /// Solves the coarsest grid's own equations, and prolongs the change. Far from the solution, the finer residuals
    /// are no guide to it.
    pub fn start(&mut self, op: &mut Operator<'_>) -> bool {
        for level in (op.grid.bottom..op.grid.top()).rev() {
            op.restrict(level);
            op.fill_ghosts(level);
            op.grid.tiles(level).0.for_each(|id| self.corrections[id].copy_from_slice(&op.state[id]));
        }
        let start = Instant::now();
        let solved = self.coarse.solve_stable(op);
        op.timers[op.grid.bottom].total.seconds += start.elapsed().as_secs_f64();
        self.ascend(op);
        solved
    }

    /// Restricts the finer solution to a level, and sets its forcing so that it has the finer residual.
    fn restrict(&mut self, op: &mut Operator<'_>, level: usize) {
        op.restrict(level);
        op.fill_ghosts(level);
        op.evaluate(level);
        op.reflux(level, true);
        op.halo.exchange(level, Stencil::Residual, &mut op.residual);
        let (t, grain) = op.grid.tiles(level);
        let (nodes, restricted) = (&op.grid.nodes[t.clone()], &mut self.corrections[t.clone()]);
        (nodes, &mut *restricted).into_par_iter().with_min_len(grain).for_each(|(node, out)| {
            node.links.strays.iter().for_each(|&(from, _)| out[from] = 0.0);
            node.links.residuals.apply_all(&op.residual, out);
            node.links.strays.iter().for_each(|&(from, to)| out[to] += out[from]);
        });
        let work = (nodes, restricted, &op.state[t.clone()], &mut op.kernels[t.clone()], &mut op.residual[t]);
        work.into_par_iter().with_min_len(grain).for_each(|(node, restricted, state, kernel, residual)| {
            for run in node.covered() {
                let (forcing, residual) = (&mut kernel.forcing[run.clone()], &mut residual[run.clone()]);
                for ((forcing, residual), fine) in forcing.iter_mut().zip(residual).zip(&restricted[run]) {
                    *forcing += fine - std::mem::replace(residual, *fine);
                }
            }
            restricted.copy_from_slice(state);
        });
        balance_rims(op, level);
    }

    /// Corrects and smooths each level in turn.
    fn ascend(&mut self, op: &mut Operator<'_>) {
        for level in op.grid.bottom..op.grid.levels.len() {
            let start = Instant::now();
            if level > op.grid.bottom {
                self.prolong(op, level);
                smooth(op, level, false);
            }
            if level < op.grid.top() {
                let (t, grain) = op.grid.tiles(level);
                let work = (&self.mirrors[t.clone()], &mut self.corrections[t.clone()], &op.state[t]);
                work.into_par_iter().with_min_len(grain).for_each(|(mirror, correction, state)| {
                    correction.iter_mut().zip(state).for_each(|(before, now)| *before = now - *before);
                    mirror.apply(correction);
                });
            }
            op.timers[level].total.add(start);
        }
    }

    /// Adds the coarser levels' correction.
    fn prolong(&mut self, op: &mut Operator<'_>, level: usize) {
        op.halo.exchange(level, Stencil::Correction, &mut self.corrections);
        op.for_tiles(level, |node, kernel, gathered, state| {
            node.links.correction.apply_all(&self.corrections, gathered);
            for run in node.links.correction.all_targets(node.tile.layout().size()) {
                add_scaled(&mut state[run.clone()], 1.0, &gathered[run]);
            }
            kernel.close(state);
        });
        op.fill_ghosts(level);
    }
}

/// One sweep, or two where a wide ratio leaves a wider band of errors to the smoother.
fn smooth(op: &mut Operator<'_>, level: usize, residual_is_current: bool) {
    for sweep in 0..=usize::from(op.grid.levels[level].wide_ratio) {
        if sweep > 0 || !residual_is_current {
            op.evaluate(level);
        }
        op.relax(level);
        op.fill_ghosts(level);
    }
}
