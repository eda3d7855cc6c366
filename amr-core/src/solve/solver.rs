//! Solving one hierarchy from a guess, with all levels together or one after another.

use super::coarse::CoarseSolver;
use super::newton::{Factors, Newton};
use super::{Multigrid, Solved};
use crate::composite::{Guess, Operator, Scope, direct_work};
use crate::equation::BoundaryValues;
use crate::error::{Error, Result};
use crate::mesh::Hierarchy;
use crate::options::Coupling;
use crate::profile::{Phase, Profile};
use crate::report::{Goal, ValidRegion};
use crate::tile::Role;
use std::time::Instant;

/// The iteration error is held to this fraction of a tolerance. Tuned.
pub(super) const ITERATION_FRACTION: f64 = 0.03;

/// The most arithmetic for one banded factorisation: about a second's worth. Tuned.
const MOST_WORK: f64 = 5e9;

/// Follows a solve, and may stop it.
pub(crate) trait Watch {
    fn profile(&mut self) -> &mut Profile;

    /// Called when a cycle has changed the fields by this fraction of their scales.
    fn cycled(&mut self, hierarchy: &Hierarchy, change: f64);

    /// The same on all ranks.
    fn must_stop(&self) -> bool;
}

/// Why a hierarchy has no solution.
pub(crate) enum Failure {
    /// The cycles stalled or blew up.
    Diverged,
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
}

/// A solution, the operator that holds it, and the solver of its coarsest level if it was cycled.
pub(crate) type Outcome<'a> = Result<(Solved, Operator<'a>, Option<CoarseSolver>), Failure>;

/// Solves the hierarchies of one steady problem.
pub(crate) struct Solver<'a> {
    pub(super) goal: Goal<'a>,
    pub boundary: BoundaryValues,
    /// Cells across the coarsest multigrid level.
    pub coarsest: usize,
    /// The factors of that level in the last solve of this round. Each round starts without, as a resumed one must.
    pub(super) factors: Vec<Factors>,
    /// Where the solver gave no number, if that is why the last hierarchy has no solution.
    pub fault: Option<String>,
}

impl<'a> Solver<'a> {
    pub fn new(goal: Goal<'a>, boundary: BoundaryValues) -> Self {
        Self { goal, boundary, coarsest: goal.problem.traits.coarsest, factors: Vec::new(), fault: None }
    }

    /// If the cycles stall, the coarsest grid does not hold the same solution as the finer ones, and a finer one takes
    /// its place for the rest of the run.
    pub fn solve(&mut self, task: Task<'_>, watch: &mut dyn Watch) -> Outcome<'a> {
        let problem = self.goal.problem;
        let can_refine = |coarsest: usize| {
            let [now, then] = [1, 2].map(|n| direct_work(task.hierarchy, problem.fields.len(), n * coarsest));
            now < then && then < MOST_WORK && !problem.has_jumps()
        };
        loop {
            match self.attempt(task, watch) {
                Err(Failure::Diverged) if can_refine(self.coarsest) => self.coarsest *= 2,
                result => return result,
            }
        }
    }

    /// The same with the present coarsest grid.
    pub(super) fn attempt(&mut self, task: Task<'_>, watch: &mut dyn Watch) -> Outcome<'a> {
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
        if self.goal.options.coupling == Coupling::Active {
            return self.solve_scope(task, Scope::All, None, watch);
        }
        let mut result = self.solve_scope(task, Scope::Level(0), None, watch)?;
        for level in 1..task.hierarchy.levels().len() {
            let coarser = { result }.0;
            result = self.solve_scope(task, Scope::Level(level), Some(coarser), watch)?;
        }
        Ok(result)
    }

    /// Solves all levels, or one over the solution of the `coarser` ones.
    fn solve_scope(
        &mut self,
        task: Task<'_>,
        scope: Scope,
        coarser: Option<Solved>,
        watch: &mut dyn Watch,
    ) -> Outcome<'a> {
        let Task { hierarchy, guess, aim } = task;
        let (start, problem) = (Instant::now(), self.goal.problem);
        let first = if let Scope::Level(level) = scope { level } else { 0 };
        let mut op = Operator::new(problem, hierarchy, scope, self.coarsest).map_err(Failure::Error)?;
        let mut multigrid = (!problem.has_jumps()).then(|| Multigrid::new(&op, scope.is_passive()));
        let factors = std::mem::take(&mut self.factors);
        multigrid.iter_mut().flat_map(|m| &mut m.coarse.tiles).for_each(|newton| newton.adopt(&factors));
        drop(factors);
        op.load(guess, first..usize::MAX);
        let cold = matches!(guess, Guess::Functions(_));
        if cold {
            op.check_initial(Role::is_fluid).map_err(Failure::Error)?;
        }
        if let Some(Solved { snapshot, .. }) = &coarser {
            op.load(Guess::Twin(problem.store(snapshot).as_ref().unwrap_or(snapshot)), 0..first);
        }
        op.synchronize();
        let known = coarser.as_ref().map(|coarser| coarser.valid.clone());
        let valid = known.unwrap_or_else(|| ValidRegion::new(&problem.domain, hierarchy));
        let seconds = start.elapsed().as_secs_f64() - op.planning;
        for (name, seconds) in [("setting up", seconds), ("transfer plans", op.planning)] {
            watch.profile().add(Phase { name, level: None, seconds, calls: 1, cells: hierarchy.cells() });
        }

        let result = match &mut multigrid {
            Some(multigrid) => self.converge(&mut op, multigrid, valid, aim, cold, watch),
            None => self.march(&mut op, valid, aim, cold, watch),
        };
        for (l, (level, timers)) in op.grid.levels.iter().zip(&op.timers).enumerate().skip(op.grid.bottom) {
            let phases = timers.phases(level.number, level.cells, l == op.grid.bottom);
            phases.for_each(|phase| watch.profile().add(phase));
        }
        self.fault = op.fault().filter(|_| matches!(result, Err(Failure::Diverged)));
        let (mut solved, coarse) = (result?, multigrid.map(|multigrid| multigrid.coarse));
        self.factors = coarse.iter().flat_map(|coarse| &coarse.tiles).filter_map(Newton::factors).collect();
        if let Some(mut coarser) = coarser {
            solved.outflow.append(&mut coarser.outflow);
            solved.cycles += coarser.cycles;
            solved.iteration_error += coarser.iteration_error;
        }
        Ok((solved, op, coarse))
    }
}
