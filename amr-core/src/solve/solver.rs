//! Solving one hierarchy from a guess, by the cheapest cycle that converges on it.
//!
//! That is multigrid over its levels, down to a uniform grid. Where such a grid is unlike the problem, the cycle stalls,
//! and the hierarchy is coarsened as a whole instead. If that stalls too, a finer copy is the one that is solved
//! directly, as long as its factors stay small.

use super::algebraic::AlgebraicCycle;
use super::confirm::{confirmed, is_cheap_to_confirm};
use super::converge::Cycle;
use super::direct::Inverse;
use super::global::{GlobalMultigrid, Stage};
use super::multigrid::LevelCycle;
use super::{Multigrid, NoZero, Solved};
use crate::composite::{Guess, Operator, Scope};
use crate::equation::BoundaryValues;
use crate::error::Error;
use crate::geometry::Grid;
use crate::mesh::Hierarchy;
use crate::numerics::{Stop, tuning};
use crate::options::Coupling;
use crate::profile::{Phase, Profile};
use crate::report::{Goal, ValidRegion};
use crate::tile::Role;
use std::time::Instant;

/// The iteration error is held to this fraction of a tolerance. Tuned.
pub(super) const ITERATION_FRACTION: f64 = 0.03;

tuning! {
    /// Across a greater jump in a coefficient, cycles over the levels can stall or, worse, seem to have converged.
    tuned contrast: f64 = 4.0;
    /// One field is solved as quickly by factors as by algebraic cycles on this many cells.
    tuned few_cells: usize = 5000;
    /// A hierarchy is coarsened until its [front](front) is below this, in 1, 2 and 3 dimensions.
    tuned quick_front: [f64; 3] = [f64::MAX, 200.0, 400.0];
    /// None with a larger one is solved directly. Its factors then take about a second, and under 500 MB.
    tuned largest_front: [f64; 3] = [f64::MAX, 400.0, 700.0];
}

/// Follows a solve, and may stop it.
pub(crate) trait Watch {
    fn profile(&mut self) -> &mut Profile;

    /// Called before some work on this many cells, which is not to be done if the run [must stop](Self::must_stop).
    fn begin(&mut self, work: &'static str, cells: usize) -> Result<(), Failure>;

    /// Called when a cycle has changed the fields by this fraction of their scales.
    fn cycled(&mut self, hierarchy: &Hierarchy, change: f64);

    /// Whether this rank has been asked to stop, or is out of time. Once true, it stays so.
    fn wants_stop(&self) -> bool;

    /// Whether any has.
    fn must_stop(&self) -> bool;
}

/// Does and times some `work`, which gives none on all ranks if it is stopped.
pub(crate) fn stoppable<T>(
    watch: &mut dyn Watch,
    name: &'static str,
    cells: usize,
    work: impl FnOnce(Stop<'_>) -> Option<T>,
) -> Result<T, Failure> {
    let (start, result) = (Instant::now(), work(&|| watch.wants_stop()));
    watch.profile().record(name, start, cells);
    result.ok_or(Failure::Stopped)
}

/// Why a hierarchy has no solution.
pub(crate) enum Failure {
    /// The cycles stalled or blew up.
    Diverged(NoZero),
    /// The [`Watch`] asked to stop.
    Stopped,
    Error(Error),
}

/// How far to iterate.
#[derive(Clone, Copy)]
pub(crate) struct Aim {
    /// How many times the tolerances the discretisation error is expected to be.
    pub excess: f64,
    /// A bound on the iteration error as a fraction of the fields' scales, whatever the tolerances.
    pub at_most: f64,
    /// Whether no finer grid will start from the solution.
    pub last: bool,
}

impl Aim {
    /// The iteration error that fields of these scales may keep, as a fraction of them.
    pub(super) fn target(self, goal: Goal<'_>, scales: &[f64]) -> f64 {
        let bound = goal.relative_bound(scales).map_or(1.0, |bound| bound.min(1.0));
        (ITERATION_FRACTION * self.excess * bound).min(self.at_most)
    }
}

/// One solve: of which hierarchy, from what guess, and how far.
#[derive(Clone, Copy)]
pub(crate) struct Task<'t> {
    pub hierarchy: &'t Hierarchy,
    pub guess: Guess<'t>,
    pub aim: Aim,
    /// That of the [solution](Solved::stretch) on a coarser copy of the hierarchy, if there is one.
    pub stretch: Option<f64>,
}

/// A cycle on all levels together.
#[derive(Clone, Copy, Debug)]
pub(super) enum Method {
    /// Over the levels, down to a uniform grid.
    Levels,
    Algebraic,
    /// Over coarsened hierarchies, down to this stage.
    Global(usize),
}

/// Solves the hierarchies of one steady problem.
pub(crate) struct Solver<'a> {
    pub(super) goal: Goal<'a>,
    pub boundary: BoundaryValues,
    /// Where the solver gave no number, if that is why the last hierarchy has no solution.
    pub fault: Option<String>,
}

/// What one solve leaves to that of the same patches at a finer spacing. Each round starts without, as a resumed one must.
#[derive(Default)]
pub(crate) struct Coarser<'a> {
    /// The operators so far, from coarse to fine.
    pub(super) stages: Vec<Stage<'a>>,
    /// Whether the cycle over the levels has stalled.
    pub(super) stalled: bool,
    /// The stage that was last solved directly.
    direct: Option<usize>,
    /// The last stage's response to a unit source, if that was [found](confirmed).
    pub(super) response: Option<f64>,
    /// The factors of the last coarsest problem.
    pub(super) inverse: Option<Inverse>,
}

impl Coarser<'_> {
    /// No operators, but the knowledge whether the cycle over the levels has `stalled`.
    pub(super) fn after(stalled: bool) -> Self {
        Self { stalled, ..Self::default() }
    }
}

impl<'a> Solver<'a> {
    pub fn new(goal: Goal<'a>, boundary: BoundaryValues) -> Self {
        Self { goal, boundary, fault: None }
    }

    /// Solves a hierarchy, and adds it to the `coarser` ones.
    pub fn solve(
        &mut self,
        task: Task<'_>,
        coarser: &mut Coarser<'a>,
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        let stored = match task.guess {
            Guess::Twin(snapshot) | Guess::Other(snapshot) => self.goal.problem.store(snapshot),
            _ => None,
        };
        let guess = match (task.guess, &stored) {
            (Guess::Twin(_), Some(stored)) => Guess::Twin(stored),
            (_, Some(stored)) => Guess::Other(stored),
            _ => task.guess,
        };
        let task = Task { guess, ..task };
        let result = match self.goal.options.coupling {
            Coupling::Active => self
                .set_up(task.hierarchy, Scope::All, watch)
                .and_then(|op| self.solve_on(op, task, coarser, watch))
                .and_then(|solved| match is_cheap_to_confirm(self.goal.problem) {
                    true => confirmed(self, solved, task, coarser, watch),
                    false => Ok(solved),
                }),
            _ => self.solve_in_turn(task, coarser, watch),
        };
        let last = coarser.stages.last().filter(|_| matches!(result, Err(Failure::Diverged(_))));
        self.fault = last.and_then(|stage| stage.op.fault());
        result
    }

    /// Solves all levels of an operator together.
    pub(super) fn solve_on(
        &self,
        op: Operator<'a>,
        task: Task<'_>,
        coarser: &mut Coarser<'a>,
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        let problem = self.goal.problem;
        let scalar = matches!(&problem.fields[..], [field] if !field.multiplier);
        let contrast =
            op.grid.ranks().max(op.kernels.iter().map(|kernel| kernel.solver.contrast()).fold(1.0, f64::max));
        coarser.stages.push(Stage::new(op));
        let (mut result, cold) =
            (Err(Failure::Diverged(NoZero::Unreached)), matches!(task.guess, Guess::Functions(_)));
        let stalled = |result: &Result<_, _>| matches!(result, Err(Failure::Diverged(_)));
        if !coarser.stalled && contrast <= TUNING.contrast {
            // The Jacobian leaves out what keeps a flow's mass across rotated interfaces, so there the others do no better.
            let rotated = !scalar && task.hierarchy.iter().any(|(id, _)| task.hierarchy.is_rotated(id));
            result = self.attempt(Method::Levels, problem.has_jumps() || rotated, task, coarser, watch);
        }
        if !stalled(&result) || problem.has_jumps() {
            return result;
        }
        coarser.stalled = true;
        let ran_away = matches!(result, Err(Failure::Diverged(NoZero::Runaway)));
        // The first of a round is solved directly if that is quick.
        let direct = coarser.stages.len() == 1 && task.hierarchy.cells() <= TUNING.few_cells;
        if scalar && !direct && (problem.traits.linear || !cold) {
            result = self.attempt(Method::Algebraic, !self.fits(task.hierarchy), task, coarser, watch);
        }
        if stalled(&result) && coarser.direct.is_none() {
            self.coarsen(&mut coarser.stages, watch)?;
        }
        let count = coarser.stages.iter().take_while(|stage| self.fits(&stage.op.grid.hierarchy)).count();
        // Where algebraic cycles stall, those over coarsened hierarchies seldom do better.
        let first = if scalar { count.saturating_sub(1) } else { coarser.direct.unwrap_or(0) };
        for direct in first..count {
            if stalled(&result) {
                coarser.direct = Some(direct);
                result = self.attempt(Method::Global(direct), direct + 1 == count, task, coarser, watch);
            }
        }
        if ran_away && stalled(&result) { Err(Failure::Diverged(NoZero::Runaway)) } else { result }
    }

    /// Solves the last stage from the task's guess.
    pub(super) fn attempt(
        &self,
        method: Method,
        last_resort: bool,
        task: Task<'_>,
        coarser: &mut Coarser<'a>,
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        let Coarser { stages, inverse, .. } = coarser;
        let last = stages.len() - 1;
        if !matches!(method, Method::Levels) {
            stages.iter_mut().for_each(|stage| stage.op.reset());
        }
        let valid = self.load(&mut stages[last].op, task, None, watch)?;
        let cycle: &mut dyn Cycle<'a> = match method {
            Method::Levels => {
                return self.solve_levels(&mut stages[last].op, task, valid, inverse, last_resort, watch);
            }
            Method::Algebraic => &mut AlgebraicCycle::new(&mut stages[last].op, self.most_unknowns()),
            Method::Global(first) => &mut GlobalMultigrid::new(&mut stages[first..]),
        };
        let result = self.converge(cycle, valid, task, last_resort, watch);
        *inverse = cycle.finish(watch.profile());
        result
    }

    /// Solves each level over the solution of those before it.
    fn solve_in_turn(
        &self,
        task: Task<'_>,
        coarser: &mut Coarser<'a>,
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        let mut before: Option<Solved> = None;
        for level in 0..task.hierarchy.levels().len() {
            let mut op = self.set_up(task.hierarchy, Scope::Level(level), watch)?;
            let valid = self.load(&mut op, task, before.as_ref().map(|solved| (level, solved)), watch)?;
            let result = self.solve_levels(&mut op, task, valid, &mut coarser.inverse, true, watch);
            (level > 0).then(|| coarser.stages.pop());
            coarser.stages.push(Stage::new(op));
            let mut solved = result?;
            if let Some(mut before) = before {
                solved.outflow.append(&mut before.outflow);
                solved.cycles += before.cycles;
                solved.iteration_error += before.iteration_error;
            }
            before = Some(solved);
        }
        before.ok_or(Failure::Diverged(NoZero::Unreached))
    }

    /// Cycles over an operator's levels, or with shocks only smooths them.
    fn solve_levels(
        &self,
        op: &mut Operator<'a>,
        task: Task<'_>,
        valid: ValidRegion,
        inverse: &mut Option<Inverse>,
        last_resort: bool,
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        if self.goal.problem.has_jumps() {
            let result = self.march(op, valid, task.aim, matches!(task.guess, Guess::Functions(_)), watch);
            op.report_levels(watch.profile());
            return result;
        }
        let mut cycle = LevelCycle { multigrid: Multigrid::new(op, inverse.take()), op };
        let result = self.converge(&mut cycle, valid, task, last_resort, watch);
        *inverse = cycle.finish(watch.profile());
        result
    }

    pub(super) fn set_up(
        &self,
        hierarchy: &Hierarchy,
        scope: Scope,
        watch: &mut dyn Watch,
    ) -> Result<Operator<'a>, Failure> {
        let (start, problem) = (Instant::now(), self.goal.problem);
        watch.begin("setting up", hierarchy.cells())?;
        let op = Operator::until(problem, hierarchy, scope, problem.traits.coarsest, &|| watch.wants_stop());
        let op = op.map_err(|error| {
            if matches!(error, Error::Interrupted) { Failure::Stopped } else { Failure::Error(error) }
        })?;
        let seconds = start.elapsed().as_secs_f64() - op.planning;
        for (name, seconds) in [("setting up", seconds), ("transfer plans", op.planning)] {
            watch.profile().add(Phase { name, level: None, seconds, calls: 1, cells: hierarchy.cells() });
        }
        Ok(op)
    }

    /// Gives an operator the task's guess, but before some level a `known` solution. Returns the valid region.
    fn load(
        &self,
        op: &mut Operator<'_>,
        Task { hierarchy, guess, .. }: Task<'_>,
        known: Option<(usize, &Solved)>,
        watch: &mut dyn Watch,
    ) -> Result<ValidRegion, Failure> {
        let (start, problem) = (Instant::now(), self.goal.problem);
        watch.begin("solving", hierarchy.cells())?;
        op.load_until(guess, known.map_or(0, |known| known.0)..usize::MAX, &|| watch.wants_stop());
        if watch.must_stop() {
            return Err(Failure::Stopped);
        }
        if matches!(guess, Guess::Functions(_)) {
            op.check_initial(Role::is_fluid).map_err(Failure::Error)?;
        }
        if let Some((level, Solved { snapshot, .. })) = known {
            op.load(Guess::Twin(problem.store(snapshot).as_ref().unwrap_or(snapshot)), 0..level);
        }
        op.set_fitting(true);
        op.relinearize();
        op.synchronize();
        let valid =
            known.map_or_else(|| ValidRegion::new(&problem.domain, hierarchy), |known| known.1.valid.clone());
        let seconds = start.elapsed().as_secs_f64();
        watch.profile().add(Phase { name: "setting up", level: None, seconds, calls: 0, cells: 0 });
        Ok(valid)
    }

    /// Puts coarser copies of the first stage before it, until one is quick to factor or no smaller.
    fn coarsen(&self, stages: &mut Vec<Stage<'a>>, watch: &mut dyn Watch) -> Result<(), Failure> {
        loop {
            let last = &stages[0].op.grid.hierarchy;
            let halved =
                |grid: &Grid| grid.with_cells(grid.cells.map(|n| if n < 4 { n } else { n.div_ceil(2) }));
            let next = last.map(|patch| halved(&patch.grid));
            if self.front(last) <= TUNING.quick_front[self.dim() - 1] || 3 * next.cells() > 2 * last.cells() {
                return Ok(());
            }
            stages.insert(0, Stage::new(self.set_up(&next, Scope::All, watch)?));
        }
    }

    /// The unknowns on a cut through a cube with as many cells as a hierarchy. Nested dissection takes about 10 times its
    /// third power in operations.
    pub(super) fn front(&self, hierarchy: &Hierarchy) -> f64 {
        self.goal.problem.fields.len() as f64 * (hierarchy.cells() as f64).powf(1.0 - 1.0 / self.dim() as f64)
    }

    /// Whether a hierarchy may be solved directly.
    pub(super) fn fits(&self, hierarchy: &Hierarchy) -> bool {
        self.front(hierarchy) <= TUNING.largest_front[self.dim() - 1]
    }

    /// The most unknowns of one field that may.
    fn most_unknowns(&self) -> usize {
        TUNING.largest_front[self.dim() - 1].powf(self.dim() as f64 / (self.dim() as f64 - 1.0)) as usize
    }

    fn dim(&self) -> usize {
        self.goal.problem.domain.dim()
    }
}
