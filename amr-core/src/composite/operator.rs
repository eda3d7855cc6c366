//! The composite operator: its ghosts, restriction, residual and smoother, level by level and as a whole.

use super::Node;
use super::flux_register::FluxRegister;
use super::grid::{CompositeGrid, Level, Links};
use super::halo::HaloExchange;
use super::kernel::Kernel;
use super::rim::spill_covered;
use crate::equation::Problem;
use crate::numerics::add_scaled;
use crate::profile::{LevelTimers, Profile};
use crate::transfer::{Plan, Stencil};
use rayon::prelude::*;
use std::time::Instant;

/// An equation and its values on a composite grid.
pub(crate) struct Operator<'a> {
    pub problem: &'a Problem<'a>,
    pub grid: CompositeGrid,
    pub halo: HaloExchange,
    pub register: FluxRegister,
    /// For each of this rank's tiles.
    pub kernels: Vec<Kernel>,
    /// For each slot of the [`Partition`](super::partition::Partition), an array of all fields.
    pub state: Vec<Vec<f64>>,
    /// Likewise. Transfers gather their results here too.
    pub residual: Vec<Vec<f64>>,
    /// Likewise, what is added to the composite residual while this is a coarse grid of another operator; else empty.
    pub forcing: Vec<Vec<f64>>,
    /// For each level.
    pub timers: Vec<LevelTimers>,
    /// The seconds that its plans took to make.
    pub planning: f64,
}

impl Operator<'_> {
    /// The residual of the whole hierarchy as a function of its uncovered values, refluxed, and zero where covered.
    pub fn composite_residual(&mut self) -> &[Vec<f64>] {
        self.synchronize();
        self.evaluate_composite();
        &self.residual
    }

    /// The same, with the ghosts and covered values as they stand.
    pub fn evaluate_composite(&mut self) {
        let mut finer = 0.0;
        self.grid.solved_levels().rev().for_each(|level| finer += self.evaluate_uncovered(level, finer));
        let forced = self.residual.iter_mut().zip(&self.forcing).take(self.grid.nodes.len());
        forced.for_each(|(residual, forcing)| add_scaled(residual, 1.0, forcing));
    }

    /// One level's part of that, after the finer levels'. `finer` is the integral of their constraint's residual, and
    /// this level's is returned.
    pub fn evaluate_uncovered(&mut self, level: usize, finer: f64) -> f64 {
        self.evaluate(level);
        self.reflux(level, false);
        self.reflux(level, true);
        let own = spill_covered(self, level, finer);
        for id in self.grid.tiles(level).0 {
            self.grid.nodes[id].covered().for_each(|run| self.residual[id][run].fill(0.0));
        }
        own
    }

    /// Forgets all that an attempt to solve has left, which may be no number.
    pub fn reset(&mut self) {
        self.state.iter_mut().for_each(|state| state.fill(0.0));
        self.kernels.iter_mut().for_each(|kernel| kernel.sink = None);
        self.register
            .corrections
            .iter_mut()
            .flat_map(|all| all.values_mut().flatten())
            .for_each(|c| c.terms = [0.0; 2]);
        self.clear_level_forcing();
    }

    /// Removes what cycles over the levels have added to the equations.
    pub fn clear_level_forcing(&mut self) {
        for kernel in &mut self.kernels {
            kernel.forcing.fill(0.0);
            kernel.rim.spill = 0.0;
        }
    }

    /// One pass of [`synchronize`](Self::synchronize) over the solved levels, for a state that has changed a little.
    pub fn refresh(&mut self) {
        self.grid.solved_levels().rev().skip(1).for_each(|level| self.restrict(level));
        self.grid.solved_levels().for_each(|level| self.fill_ghosts(level));
    }

    /// The same for a state whose uncovered values alone have changed, and by any amount. Restriction reads ghosts and
    /// continued values only where a tile is cut or rotated, and then they and it are brought to agree.
    pub fn settle(&mut self) {
        /// Tuned.
        const PASSES: usize = 3;
        for level in self.grid.solved_levels() {
            self.for_tiles(level, |_, kernel, _, state| kernel.close(state));
        }
        (0..if self.grid.conforming { 1 } else { PASSES }).for_each(|_| self.refresh());
    }

    /// The same, to rounding where materials meet: their contrast magnifies what is left.
    pub fn settle_closely(&mut self) {
        /// Each round gains some digits.
        const ROUNDS: usize = 12;
        self.settle();
        let parted = self.grid.ranks().any(self.kernels.iter().any(|kernel| kernel.solver.contrast() > 1.0));
        for _ in (0..ROUNDS).filter(|_| parted) {
            let before = self.state[..self.grid.nodes.len()].to_vec();
            self.settle();
            let pairs = before.iter().flatten().zip(self.state.iter().flatten());
            let [change, size] = pairs
                .fold([0f64; 2], |[change, size], (a, b)| [change.max((a - b).abs()), size.max(b.abs())]);
            if self.grid.ranks().max(change) <= 1e3 * f64::EPSILON * self.grid.ranks().max(size) {
                break;
            }
        }
    }

    /// The residual of a level, with the flux corrections as they stand.
    pub fn evaluate(&mut self, level: usize) {
        let start = Instant::now();
        let (t, grain) = self.grid.tiles(level);
        let (fluxes, correct) = self.register.split();
        let work = (t.clone(), &mut self.kernels[t.clone()], &mut self.residual[t.clone()], &mut fluxes[t]);
        work.into_par_iter().with_min_len(grain).for_each(|(id, kernel, residual, fluxes)| {
            kernel.residual(&self.grid.nodes[id], &self.state[id], residual, fluxes);
            correct(id, residual);
        });
        self.timers[level].residuals.add(start);
    }

    /// See [`FluxRegister::reflux`].
    pub fn reflux(&mut self, level: usize, finer: bool) {
        self.register.reflux(&self.grid, level, finer, &mut self.residual);
    }

    /// Makes covered values and ghosts agree with the uncovered values.
    pub fn synchronize(&mut self) {
        // Restriction reads ghosts and continued values, and they in turn read restricted ones.
        self.start_ghosts();
        for level in (0..self.grid.levels.len()).rev() {
            if self.grid.levels[level].number >= 0 {
                self.restrict(level);
            }
        }
        self.start_ghosts();
    }

    /// Fills the ghosts of the hierarchy's levels from nothing.
    pub(super) fn start_ghosts(&mut self) {
        for level in 0..self.grid.levels.len() {
            let Level { ref tiles, number, mixed, .. } = self.grid.levels[level];
            let again =
                mixed || self.grid.ranks().any(tiles.clone().any(|id| !self.grid.nodes[id].tile.is_plain()));
            (0..usize::from(number >= 0) * (1 + 2 * usize::from(again)))
                .for_each(|_| self.fill_ghosts(level));
        }
    }

    pub fn fill_ghosts(&mut self, level: usize) {
        for _ in 0..=usize::from(self.grid.levels[level].mixed) {
            self.transfer(level, Stencil::Solution, |links| &links.ghosts);
        }
    }

    /// Replaces the covered values by the finer solution.
    pub fn restrict(&mut self, level: usize) {
        self.transfer(level, Stencil::Restriction, |links| &links.restriction);
    }

    /// The same for the levels below the bottom one, which cycles and steps leave out.
    pub fn restrict_unsolved(&mut self) {
        (0..self.grid.bottom).rev().for_each(|level| self.restrict(level));
    }

    /// Fills the values of each tile of a level that `plan` picks.
    fn transfer(&mut self, level: usize, stencil: Stencil, plan: impl Fn(&Links) -> &Plan + Sync) {
        self.halo.exchange(level, stencil, &mut self.state);
        let (t, grain) = self.grid.tiles(level);
        let work = (&self.grid.nodes[t.clone()], &mut self.residual[t]).into_par_iter().with_min_len(grain);
        work.for_each(|(node, gathered)| plan(&node.links).apply_all(&self.state, gathered));
        self.for_tiles(level, |node, kernel, gathered, state| {
            for run in plan(&node.links).all_targets(node.tile.layout().size()) {
                state[run.clone()].copy_from_slice(&gathered[run]);
            }
            kernel.close(state);
        });
    }

    /// Does `work` on each tile of a level, with its residual and its state.
    pub fn for_tiles(
        &mut self,
        level: usize,
        work: impl Fn(&Node, &mut Kernel, &mut [f64], &mut [f64]) + Sync,
    ) {
        let (t, grain) = self.grid.tiles(level);
        let arrays = (&mut self.residual[t.clone()], &mut self.state[t.clone()]);
        let tiles = (&self.grid.nodes[t.clone()], &mut self.kernels[t], arrays).into_par_iter();
        let tiles = tiles.with_min_len(grain);
        tiles.for_each(|(node, kernel, (residual, state))| work(node, kernel, residual, state));
    }

    /// Applies each tile's smoother to its present residual, after renewing those that are stale.
    pub fn relax(&mut self, level: usize) {
        let mut start = Instant::now();
        if self.kernels[self.grid.tiles(level).0].iter().any(|kernel| kernel.stale) {
            self.for_tiles(level, |node, kernel, _, state| {
                if std::mem::take(&mut kernel.stale) {
                    kernel.solver.linearize(&node.tile, state);
                }
            });
            self.timers[level].factors.add(std::mem::replace(&mut start, Instant::now()));
        }
        self.for_tiles(level, |node, kernel, residual, state| kernel.relax(&node.tile, state, residual));
        self.timers[level].sweeps.add(start);
    }

    /// Says whether the continuation beyond cut boundaries follows the state.
    pub fn set_fitting(&mut self, fitting: bool) {
        self.kernels.iter_mut().for_each(|kernel| kernel.fitting = fitting);
    }

    pub fn is_fitting(&self) -> bool {
        self.kernels.iter().any(|kernel| kernel.fitting)
    }

    /// Adds to the uniform sink of a field that floats. It makes up for what the data fails to balance, and for the mass
    /// that is lost between blocks.
    pub fn add_sink(&mut self, change: f64) {
        let needed = self.problem.mean.is_some() || self.problem.domain.blocks().len() > 1;
        let Some(f) = self.problem.floating().filter(|_| needed) else { return };
        self.kernels.iter_mut().for_each(|kernel| kernel.sink.get_or_insert((f, 0.0)).1 += change);
    }

    /// That sink, or zero.
    pub fn sink(&self) -> f64 {
        let own = self.kernels.first().and_then(|kernel| kernel.sink);
        self.problem
            .mean
            .as_ref()
            .and_then(|_| self.grid.ranks().reduce(own, Option::or))
            .map_or(0.0, |sink| sink.1)
    }

    /// Adds the levels' timers to a profile.
    pub fn report_levels(&self, profile: &mut Profile) {
        for (l, (level, timers)) in
            self.grid.levels.iter().zip(&self.timers).enumerate().skip(self.grid.bottom)
        {
            timers
                .phases(level.number, level.cells, l == self.grid.bottom)
                .for_each(|phase| profile.add(phase));
        }
    }

    /// [Relinearises](Self::relinearize) if asked to, and [sets fitting](Self::set_fitting).
    pub fn prepare(&mut self, relinearize: bool, fitting: bool) {
        self.kernels
            .iter_mut()
            .for_each(|kernel| (kernel.stale, kernel.fitting) = (kernel.stale || relinearize, fitting));
    }

    /// Makes every smoother linearise again before its next use.
    pub fn relinearize(&mut self) {
        self.kernels.iter_mut().for_each(|kernel| kernel.stale = true);
    }
}
