//! FAS multigrid by *global coarsening*: each coarser grid is the whole hierarchy with half the cells along each axis.
//!
//! Every grid of the cycle therefore has every patch, and keeps a body or a layer that a uniform coarse grid would lose.
//! A sweep smooths the uncovered values of all levels at once. The coarsest hierarchy is solved directly.

use super::NoZero;
use super::converge::Cycle;
use super::direct::{DirectSolver, Inverse};
use super::mirror::Mirror;
use crate::composite::{Coarsening, Extent, Operator};
use crate::numerics::{Stop, grain};
use crate::profile::{Phase, Profile, Timer};
use rayon::prelude::*;
use std::time::Instant;

/// The operator of one hierarchy, with what the cycle has needed of it so far.
pub(super) struct Stage<'a> {
    pub op: Operator<'a>,
    direct: Option<DirectSolver>,
    below: Option<Below>,
}

/// What leads to the next coarser stage.
struct Below {
    plans: Coarsening,
    /// For each of its tiles, the state before the coarse correction, and then the correction itself.
    corrections: Vec<Vec<f64>>,
    mirrors: Vec<Mirror>,
}

pub(super) struct GlobalMultigrid<'s, 'a> {
    /// From the coarsest to the one that is solved.
    stages: &'s mut [Stage<'a>],
    total: Timer,
    direct: Timer,
}

impl<'a> Stage<'a> {
    pub fn new(op: Operator<'a>) -> Self {
        Self { op, direct: None, below: None }
    }
}

impl Below {
    fn new(fine: &Operator<'_>, coarse: &Operator<'_>) -> Self {
        let nodes =
            coarse.grid.nodes[coarse.grid.active()].par_iter().with_min_len(grain(coarse.grid.cells()));
        let mirrors = nodes.map(|node| Mirror::new(&node.tile, coarse.problem.equation)).collect();
        Self {
            plans: Coarsening::new(fine, coarse),
            corrections: coarse.grid.zeros(coarse.grid.nodes.len()),
            mirrors,
        }
    }

    /// Gives the coarse operator the fine solution, and if `forced` the fine residual.
    fn restrict(&mut self, fine: &mut Operator<'_>, coarse: &mut Operator<'_>, forced: bool) {
        self.plans.restrict(fine, coarse);
        if forced {
            self.plans.force(fine, coarse, &mut self.corrections);
        }
        coarse.grid.active().for_each(|id| self.corrections[id].copy_from_slice(&coarse.state[id]));
    }

    fn correct(&mut self, coarse: &Operator<'_>, fine: &mut Operator<'_>) {
        let tiles =
            (&self.mirrors, &mut self.corrections[coarse.grid.active()], &coarse.state[coarse.grid.active()]);
        tiles.into_par_iter().with_min_len(grain(coarse.grid.cells())).for_each(
            |(mirror, correction, state)| {
                mirror.subtract_from(state, correction);
            },
        );
        self.plans.prolong(&mut self.corrections, fine);
    }
}

impl<'s, 'a> GlobalMultigrid<'s, 'a> {
    pub fn new(stages: &'s mut [Stage<'a>]) -> Self {
        let start = Instant::now();
        for n in 0..stages.len() {
            let (coarser, [Stage { op, direct, below }, ..]) = stages.split_at_mut(n) else { break };
            op.clear_level_forcing();
            op.timers.fill(Default::default());
            match coarser.last() {
                None => _ = direct.get_or_insert_with(|| DirectSolver::new(op, Extent::Hierarchy)),
                Some(coarse) => _ = below.get_or_insert_with(|| Below::new(op, &coarse.op)),
            }
        }
        stages.last_mut().into_iter().for_each(|stage| stage.op.forcing.clear());
        Self {
            stages,
            total: Timer { seconds: start.elapsed().as_secs_f64(), calls: 0 },
            direct: Timer::default(),
        }
    }

    /// Calls `work` with what leads from stage `n` to the one before, and with the operators of both.
    fn between(&mut self, n: usize, work: impl FnOnce(&mut Below, &mut Operator<'a>, &mut Operator<'a>)) {
        if let [coarse, Stage { op, below: Some(below), .. }] = &mut self.stages[n - 1..=n] {
            work(below, op, &mut coarse.op);
        }
    }

    /// Solves the coarsest stage, then corrects and smooths each finer one.
    fn ascend(&mut self, cold: bool, stop: Stop<'_>) -> Result<(), NoZero> {
        let (start, Stage { op, direct, .. }) = (Instant::now(), &mut self.stages[0]);
        let sink = direct.as_mut().map_or(Err(NoZero::Unreached), |direct| direct.solve(op, cold, stop));
        self.direct.add(start);
        let sink = sink?;
        self.stages.iter_mut().for_each(|stage| stage.op.add_sink(sink));
        for n in 1..self.stages.len() {
            self.between(n, |below, fine, coarse| {
                below.correct(coarse, fine);
                fine.evaluate_composite();
                smooth(fine);
            });
        }
        Ok(())
    }
}

impl<'a> Cycle<'a> for GlobalMultigrid<'_, 'a> {
    fn op(&mut self) -> &mut Operator<'a> {
        &mut self.stages[self.stages.len() - 1].op
    }

    fn prepare(&mut self, relinearize: bool, fitting: bool) {
        self.stages.iter_mut().for_each(|stage| stage.op.prepare(relinearize, fitting));
    }

    fn run(&mut self, cold: bool, stop: Stop<'_>) -> Result<(), NoZero> {
        let (start, top) = (Instant::now(), self.stages.len() - 1);
        for n in (1..=top).rev() {
            self.between(n, |below, fine, coarse| {
                if !cold {
                    // A coarser stage has its residual from the forcing.
                    (n == top).then(|| fine.evaluate_composite());
                    smooth(fine);
                    fine.evaluate_composite();
                }
                below.restrict(fine, coarse, !cold);
            });
        }
        let solved = self.ascend(cold, stop);
        self.total.add(start);
        solved
    }

    fn finish(&mut self, profile: &mut Profile) -> Option<Inverse> {
        let mut rest = self.total.seconds - self.direct.seconds;
        for Stage { op, .. } in &self.stages[1..] {
            for (level, timers) in op.grid.levels.iter().zip(&op.timers) {
                for phase in timers.parts(level.number, level.cells) {
                    rest -= phase.seconds;
                    profile.add(phase);
                }
            }
        }
        let whole = [
            ("direct solve", self.direct, 0),
            ("transfer", Timer { seconds: rest.max(0.0), ..self.total }, self.stages.len() - 1),
        ];
        for (name, Timer { seconds, calls }, stage) in whole {
            profile.add(Phase {
                name,
                level: None,
                seconds,
                calls,
                cells: calls * self.stages[stage].op.grid.cells(),
            });
        }
        self.stages[0].direct.as_ref()?.inverse()
    }
}

/// One sweep on every level, from the present residual.
fn smooth(op: &mut Operator<'_>) {
    op.grid.solved_levels().for_each(|level| op.relax(level));
    op.refresh();
}
