//! One V-cycle of the full approximation scheme, FAS (Brandt, Math. Comp. 31, 1977).
//!
//! Under a finer patch, the coarse equation is corrected so that the fine solution satisfies it:
//! N(u) = N(R u_fine) − R N_fine(u_fine). One cycle therefore serves the refined levels and the coarsened copies
//! below the base grid alike. Siblings exchange ghost values after every sweep, which is Schwarz iteration.

use super::NoZero;
use super::converge::Cycle;
use super::direct::{DirectSolver, Inverse};
use super::mirror::Mirror;
use crate::composite::{Extent, Operator, balance_rims};
use crate::numerics::{Stop, add_scaled, grain};
use crate::profile::Profile;
use crate::transfer::Stencil;
use rayon::prelude::*;
use std::time::Instant;

pub(crate) struct Multigrid {
    direct: DirectSolver,
    /// For each tile below the top level, its state before the coarse correction, and then the correction itself.
    corrections: Vec<Vec<f64>>,
    mirrors: Vec<Mirror>,
}

/// The same with its operator.
pub(super) struct LevelCycle<'s, 'a> {
    pub op: &'s mut Operator<'a>,
    pub multigrid: Multigrid,
}

impl<'a> Cycle<'a> for LevelCycle<'_, 'a> {
    fn op(&mut self) -> &mut Operator<'a> {
        self.op
    }

    fn run(&mut self, cold: bool, stop: Stop<'_>) -> Result<(), NoZero> {
        if cold { self.multigrid.start(self.op, stop) } else { self.multigrid.cycle(self.op, stop) }
    }

    fn finish(&mut self, profile: &mut Profile) -> Option<Inverse> {
        self.op.report_levels(profile);
        self.multigrid.direct.inverse()
    }
}

impl Multigrid {
    /// It starts with the `known` factors if they are those of its bottom level.
    pub fn new(op: &Operator<'_>, known: Option<Inverse>) -> Self {
        let grid = &op.grid;
        let end = grid.levels[grid.top()].tiles.start;
        let nodes = grid.nodes[..end].par_iter().with_min_len(grain(grid.cells()));
        let mirrors = nodes.map(|node| Mirror::new(&node.tile, op.problem.equation)).collect();
        let mut direct = DirectSolver::new(op, Extent::Bottom);
        known.into_iter().for_each(|known| direct.adopt(known));
        Self { direct, corrections: grid.zeros(end), mirrors }
    }

    /// Runs one cycle, unless the coarsest grid's equations have no solution.
    pub fn cycle(&mut self, op: &mut Operator<'_>, stop: Stop<'_>) -> Result<(), NoZero> {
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
            } else {
                self.direct.solve(op, false, stop).map(|sink| op.add_sink(sink))?;
            }
            op.timers[level].total.seconds += start.elapsed().as_secs_f64();
        }
        self.ascend(op);
        Ok(())
    }

    /// Solves the coarsest grid's own equations, and prolongs the change. Far from the solution, the finer residuals
    /// are no guide to it.
    fn start(&mut self, op: &mut Operator<'_>, stop: Stop<'_>) -> Result<(), NoZero> {
        for level in (op.grid.bottom..op.grid.top()).rev() {
            op.restrict(level);
            op.fill_ghosts(level);
            op.grid.tiles(level).0.for_each(|id| self.corrections[id].copy_from_slice(&op.state[id]));
        }
        let start = Instant::now();
        let solved = self.direct.solve(op, true, stop).map(|sink| op.add_sink(sink));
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
                    mirror.subtract_from(state, correction);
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
