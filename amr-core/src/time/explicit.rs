//! Explicit steps with subcycling (Berger and Oliger, J. Comput. Phys. 53, 1984). A level takes one step; the next takes
//! several, with its ghosts interpolated in time; then the coarser level is refluxed, and the finer one restricted to it.

use super::Halt;
use super::steps::{AfterStep, Work};
use crate::composite::{FluxIntegrals, Operator};
use crate::error::Result;
use crate::numerics::grain;
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::ops::Range;

/// Steps are planned at this fraction of the stable one, so that rates may grow a little before the plan must change.
/// Tuned.
pub(super) const COURANT: f64 = 0.9;

/// Rates that outgrow the plan by this factor call for a new one. Tuned.
const RUNAWAY: f64 = 32.0;

/// One stage of a strong-stability-preserving Runge–Kutta method: u ← u₀ + `share` (u + Δt F(u) − u₀).
struct Stage {
    share: f64,
    /// The weight of F in the whole step.
    weight: f64,
    /// On entry, u is u₀ + a Δt u′ + b Δt² u″ / 2. Ghosts are given the same, or the interface would lose an order.
    moments: [f64; 2],
}

struct Method {
    stages: &'static [Stage],
    /// Before the last stage, a (u₀ − u) + b Δt F(u) is the highest difference in time that the stages show.
    difference: [f64; 2],
}

/// The methods of second and third order of Shu and Osher (J. Comput. Phys. 77, 1988). Only the latter is stable
/// for waves that nothing damps.
const METHODS: [Method; 2] = [
    Method {
        stages: &[
            Stage { share: 1.0, weight: 0.5, moments: [0.0, 0.0] },
            Stage { share: 0.5, weight: 0.5, moments: [1.0, 0.0] },
        ],
        difference: [1.0, 1.0],
    },
    Method {
        stages: &[
            Stage { share: 1.0, weight: 1.0 / 6.0, moments: [0.0, 0.0] },
            Stage { share: 0.25, weight: 1.0 / 6.0, moments: [1.0, 0.0] },
            Stage { share: 2.0 / 3.0, weight: 2.0 / 3.0, moments: [0.5, 0.5] },
        ],
        difference: [8.0, 4.0],
    },
];

/// One tile's last step.
#[derive(Default)]
struct TileHistory {
    old: Vec<f64>,
    /// Euler's step from `old`, and the result. The three make a parabola in time. Empty on the finest level.
    euler: Vec<f64>,
    new: Vec<f64>,
    /// Where differences in time are measured, and the largest so far.
    measured: Vec<(usize, Range<usize>)>,
    difference: f64,
    broken: bool,
}

/// What a level keeps between steps.
#[derive(Default)]
struct LevelHistory {
    /// The steps planned for each step of the level before.
    ratio: usize,
    /// The start and length of its last step.
    step: (f64, f64),
    /// The coarser tiles that give it ghosts, each with its level.
    sources: Vec<(usize, usize)>,
}

pub(super) struct Subcycler<'s> {
    method: &'static Method,
    histories: Vec<TileHistory>,
    levels: Vec<LevelHistory>,
    fluxes: FluxIntegrals,
    scales: &'s [f64],
    pub work: Work,
}

impl<'s> Subcycler<'s> {
    /// `counts` has the steps of each level that is stepped, each a multiple of the one before. If there are
    /// `scales`, differences in time are measured against them.
    pub fn new(op: &Operator<'_>, counts: &[usize], scales: &'s [f64]) -> Self {
        let level_of = |id: usize| op.grid.partition.place(id).level;
        let (mut levels, mut histories) = (Vec::new(), Vec::new());
        for (l, level) in op.grid.levels.iter().enumerate() {
            let mut read: BTreeSet<_> = op.halo.ghost_givers(l).collect();
            for id in level.tiles.clone() {
                let (node, size) =
                    (&op.grid.nodes[id], op.state[id].len() * usize::from(l >= op.grid.bottom));
                let dense = vec![0.0; size * usize::from(l + 1 < op.grid.levels.len())];
                histories.push(TileHistory {
                    old: vec![0.0; size],
                    euler: dense.clone(),
                    new: dense,
                    measured: if scales.is_empty() { Vec::new() } else { node.uncovered() },
                    ..TileHistory::default()
                });
                let is_own = |slot: usize| slot < op.grid.nodes.len();
                node.links.ghosts.reads(&is_own, &mut |other, _, _| _ = read.insert(other));
            }
            let sources = read.into_iter().map(|id| (id, level_of(id)));
            let count = |l: usize| l.checked_sub(op.grid.bottom).map_or(1, |n| counts[n]);
            levels.push(LevelHistory {
                ratio: if l > op.grid.bottom { count(l) / count(l - 1) } else { count(l) },
                sources: sources.filter(|source| (op.grid.bottom..l).contains(&source.1)).collect(),
                ..LevelHistory::default()
            });
        }
        let fluxes = FluxIntegrals::new(&op.register, &op.grid);
        let method = &METHODS[usize::from(op.problem.traits.order.is_some())];
        Self { method, histories, levels, fluxes, scales, work: Work::default() }
    }

    /// For each level that was stepped, about the largest third difference in time, as a fraction of its field's scale.
    pub fn indicator(&self, op: &Operator<'_>) -> Vec<f64> {
        let own = |tiles: &[TileHistory]| tiles.iter().fold(0.0, |most, tile| tile.difference.max(most));
        let largest = |tiles: &Range<usize>| op.grid.ranks().max(own(&self.histories[tiles.clone()]));
        let power = 3.0 / self.method.stages.len() as f64;
        op.grid.levels[op.grid.bottom..].iter().map(|level| largest(&level.tiles).powf(power)).collect()
    }

    /// Takes a level and all finer ones from one time to another.
    pub fn advance<'a>(
        &mut self,
        op: &mut Operator<'a>,
        level: usize,
        times: Range<f64>,
        watch: &mut AfterStep<'_, 'a>,
    ) -> Result<(), Halt> {
        let (mut time, mut left) = (times.start, self.levels[level].ratio as f64);
        while left > 0.0 {
            self.prepare(op, level, (time, 0.0), [0.0; 2])?;
            let rates = op.level_rates(level);
            let needed = (times.end - time) * (rates.transport + rates.damping);
            if needed > RUNAWAY * self.levels[level].ratio as f64 {
                return Err(Halt::TooLong);
            } else if needed > left {
                left = (needed / COURANT).ceil();
            }
            let end = if left == 1.0 { times.end } else { time + (times.end - time) / left };
            self.step(op, level, time..end)?;
            if level + 1 < op.grid.levels.len() {
                self.prepare(op, level, (time, end - time), [1.0; 2])?;
                let tiles = op.grid.levels[level].tiles.clone();
                tiles.clone().for_each(|id| self.histories[id].new.copy_from_slice(&op.state[id]));
                self.advance(op, level + 1, time..end, watch)?;
                tiles.for_each(|id| std::mem::swap(&mut self.histories[id].new, &mut op.state[id]));
                self.fluxes.reflux(&mut op.register, level, &mut op.state);
                op.restrict(level);
            } else {
                self.fluxes.reflux(&mut op.register, level, &mut op.state);
                self.work.steps += 1;
            }
            (time, left) = (end, left - 1.0);
            if !watch(op, (level == op.grid.bottom).then_some(time)) {
                return Err(Halt::Stopped);
            }
        }
        Ok(())
    }

    /// One step of one level, whose ghosts are ready for the first stage.
    fn step(&mut self, op: &mut Operator<'_>, level: usize, times: Range<f64>) -> Result<(), Halt> {
        let (dt, method, scales) = (times.end - times.start, self.method, self.scales);
        self.levels[level].step = (times.start, dt);
        for (n, stage) in method.stages.iter().enumerate() {
            if n > 0 {
                self.prepare(op, level, (times.start, dt), stage.moments)?;
            }
            let (t, cells) = (op.grid.levels[level].tiles.clone(), op.grid.levels[level].cells);
            let own = (&op.grid.nodes[t.clone()], &mut op.kernels[t.clone()], &mut self.histories[t.clone()]);
            let arrays = (&mut op.state[t.clone()], &mut op.residual[t.clone()]);
            let fluxes = (&mut op.register.fluxes[t.clone()], &mut self.fluxes.passed[t.clone()]);
            let tiles = (own, arrays, fluxes).into_par_iter().with_min_len(grain(cells));
            tiles.for_each(|((node, kernel, history), (state, rate), (fluxes, passed))| {
                kernel.rate(node, state, rate, fluxes);
                let passes = passed.iter_mut().zip(&fluxes.values);
                passes.for_each(|(passed, flux)| *passed += stage.weight * dt * flux);
                match n {
                    0 => history.old.copy_from_slice(state),
                    1 if !history.euler.is_empty() => history.euler.copy_from_slice(state),
                    _ => {}
                }
                if n + 1 == method.stages.len() {
                    let [a, b] = method.difference;
                    history.measure([a, b * dt], state, rate, scales);
                }
                history.broken = !update(state, &history.old, rate, stage.share, dt);
                if history.broken {
                    kernel.fault = node.find_fault(&history.old, rate);
                }
            });
            self.work.cells += cells;
            if op.grid.ranks().any(self.histories[t].iter().any(|history| history.broken)) {
                return Err(Halt::of_failed_step(op, times.start));
            }
        }
        Ok(())
    }

    /// Readies a level's solvers and ghosts for a stage of the step that has this start and length.
    fn prepare(&self, op: &mut Operator<'_>, level: usize, step: (f64, f64), [a, b]: [f64; 2]) -> Result<()> {
        let (start, dt) = step;
        for &(id, coarser) in &self.levels[level].sources {
            let (since, length) = self.levels[coarser].step;
            let (at, width) = ((start - since) / length, dt / length);
            let powers = [at + a * width, at * at + (2.0 * at * a + b * width) * width];
            interpolate(&self.histories[id], powers, &mut op.state[id]);
        }
        op.set_time(level, start + a * dt)?;
        // Fitting the continuation beyond a cut costs more than a stage, and its weights hold for a whole step.
        let tiles = op.grid.levels[level].tiles.clone();
        op.kernels[tiles].iter_mut().for_each(|kernel| kernel.fitting = dt == 0.0);
        op.fill_ghosts(level);
        Ok(())
    }
}

impl TileHistory {
    fn measure(&mut self, [a, b]: [f64; 2], state: &[f64], rate: &[f64], scales: &[f64]) {
        for (f, run) in &self.measured {
            let differences = run.clone().map(|i| (a * (self.old[i] - state[i]) + b * rate[i]).abs());
            self.difference = self.difference.max(differences.fold(0.0, f64::max) / scales[*f]);
        }
    }
}

/// One stage's formula. False if a rate is no number.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn update(state: &mut [f64], old: &[f64], rate: &[f64], share: f64, dt: f64) -> bool {
    let mut finite = true;
    for ((value, old), rate) in state.iter_mut().zip(old).zip(rate) {
        *value = old + share * ((*value - old) + dt * rate);
        finite &= rate.abs() < f64::INFINITY;
    }
    finite
}

/// The parabola in time, where the fraction of the step and its square are `powers`.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn interpolate(history: &TileHistory, powers: [f64; 2], state: &mut [f64]) {
    let TileHistory { old, euler, new, .. } = history;
    for (((value, old), euler), new) in state.iter_mut().zip(old).zip(euler).zip(new) {
        *value = old + powers[0] * (euler - old) + powers[1] * (new - euler);
    }
}
