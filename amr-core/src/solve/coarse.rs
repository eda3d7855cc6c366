//! The bottom level of a cycle: Newton's method on each block, and Schwarz iteration among the blocks.

use super::Anderson;
use super::newton::{Newton, Wrap};
use crate::comm::Ranks;
use crate::composite::{Node, Operator};
use crate::equation::Residual;

/// Schwarz passes end when the change has fallen by this factor, or after this many. Tuned.
const SCHWARZ: (f64, usize) = (0.01, 40);

pub(crate) struct CoarseSolver {
    /// One for each tile of the bottom level. The first rank has them all.
    pub(super) tiles: Vec<Newton>,
    pub(super) ranks: Ranks,
    /// For tiles that are coupled through ghosts.
    schwarz: Option<Anderson>,
}

impl CoarseSolver {
    /// If `passive`, the level's ghosts are held at a coarser solution's values.
    pub(super) fn new(op: &Operator<'_>, passive: bool) -> Self {
        let nodes = &op.grid.nodes[op.grid.tiles(op.grid.bottom).0];
        let alone = nodes.len() == 1 && !passive;
        let newton = |node: &Node| {
            let wrap = if alone { Wrap::new(&node.tile) } else { Wrap::default() };
            // Ghosts that are held fix the level of a field that would float.
            let floats = alone && (node.links.ghosts.is_empty() || !wrap.is_empty());
            Newton::new(&node.tile, op.problem.traits.floating.filter(|_| floats), wrap)
        };
        Self { tiles: nodes.iter().map(newton).collect(), ranks: op.grid.ranks(), schwarz: None }
    }

    /// How far the equations magnify an error in them, against what diffusion alone would.
    pub(super) fn ill_conditioning(&self) -> f64 {
        let across = |newton: &Newton| newton.tile.grid().cells.into_iter().max().unwrap_or(1) as f64;
        let ratios = self.tiles.iter().map(|newton| newton.amplification() / across(newton).powi(2));
        self.ranks.max(ratios.fold(0.0, f64::max))
    }

    /// False if there is no solution to be found. The other ranks wait for the first.
    pub(super) fn solve(&mut self, op: &mut Operator<'_>) -> bool {
        op.halo.paused = true;
        let solved = self.solve_blocks(op);
        op.halo.paused = false;
        !self.ranks.any(!solved)
    }

    /// The same, for a stable state if the equation may have others.
    pub(super) fn solve_stable(&mut self, op: &mut Operator<'_>) -> bool {
        let Some(fastest) = op.problem.traits.growth else { return self.solve(op) };
        let guesses = op.state[op.grid.tiles(op.grid.bottom).0].to_vec();
        if !self.solve(op) {
            return false;
        }
        let mut left = false;
        for (n, guess) in guesses.iter().enumerate() {
            left |= self.on_tile(op, n, |newton, residual, state, work| {
                newton.leave_unstable(residual, state, guess, fastest, work)
            });
        }
        !self.ranks.any(left) || self.solve(op)
    }

    fn solve_blocks(&mut self, op: &mut Operator<'_>) -> bool {
        let mut tiles = op.grid.nodes[op.grid.tiles(op.grid.bottom).0].iter().zip(&self.tiles);
        if tiles.all(|(node, newton)| node.links.ghosts.is_empty() || !newton.wrap.is_empty()) {
            return self.pass(op);
        }
        // Plain passes are slow to find the flow through a chain of blocks, and the level of their pressure.
        let mut schwarz = self.schwarz.take().unwrap_or_else(|| Anderson::for_bottom(op));
        let (mut solved, mut target) = (self.pass(op), None);
        schwarz.rescale(&op.state, &op.problem.fields);
        for _ in 0..SCHWARZ.1 {
            solved = solved && self.pass(op);
            let change = schwarz.mix(&mut op.state);
            if !solved || change <= *target.get_or_insert(1e-15 + SCHWARZ.0 * change) {
                break;
            }
        }
        self.schwarz = Some(schwarz);
        solved
    }

    /// Solves each tile in turn, with its ghosts held.
    fn pass(&mut self, op: &mut Operator<'_>) -> bool {
        (0..self.tiles.len())
            .all(|n| self.on_tile(op, n, Newton::solve).then(|| op.fill_ghosts(op.grid.bottom)).is_some())
    }

    /// Gives `work` the `n`th tile's solver, its residual as a function, its state and room for a residual.
    fn on_tile(
        &mut self,
        op: &mut Operator<'_>,
        n: usize,
        work: impl FnOnce(&mut Newton, &mut Residual<'_>, &mut [f64], &mut [f64]) -> bool,
    ) -> bool {
        let id = op.grid.tiles(op.grid.bottom).0.start + n;
        let wrap = self.tiles[n].wrap.clone();
        let (fluxes, correct) = op.register.split();
        let mut residual = |state: &mut [f64], residual: &mut [f64]| {
            wrap.apply(state);
            op.kernels[id].solver.impose(state);
            op.kernels[id].residual(&op.grid.nodes[id], state, residual, &mut fluxes[id]);
            correct(id, residual);
        };
        work(&mut self.tiles[n], &mut residual, &mut op.state[id], &mut op.residual[id])
    }
}
