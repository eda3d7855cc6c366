//! A check of a solution against Newton's method on the whole hierarchy, where that is cheap.

use super::direct::DirectSolver;
use super::solver::Method;
use super::{Coarser, Failure, Solved, Solver, Task, Watch};
use crate::composite::Guess;
use crate::equation::Problem;

/// A response to a source that grows by this factor when the spacing is halved is not the equation's own. Derived: it is
/// halfway to the 4 of an error of second order.
const LOOSENING: f64 = 2.0;

/// Whether the problem is one nonlinear field on a line, whose whole Jacobian is quickly factored.
pub(super) fn is_cheap_to_confirm(problem: &Problem<'_>) -> bool {
    problem.domain.dim() == 1 && problem.fields.len() == 1 && !problem.has_jumps() && !problem.traits.linear
}

/// The last stage's solution, held against Newton's method on the whole hierarchy. No cycle moves a front whose place is
/// ill-conditioned, so its changes do not show that error.
pub(super) fn confirmed<'a>(
    solver: &Solver<'a>,
    solved: Solved,
    task: Task<'_>,
    coarser: &mut Coarser<'a>,
    watch: &mut dyn Watch,
) -> Result<Solved, Failure> {
    let last = coarser.stages.len() - 1;
    let op = &mut coarser.stages[last].op;
    let scales = solver.boundary.scales(&op.ranges());
    let [error, response] =
        watch.profile().timed("direct solve", task.hierarchy.cells(), || DirectSolver::examine(op));
    // What holds a front in its place is then the grid's error, and alike on all three grids.
    if coarser.response.replace(response).is_some_and(|before| response > LOOSENING * before) {
        return Ok(Solved { iteration_error: 1.0, ..solved });
    }
    let error = error / scales[0];
    if error <= task.aim.target(solver.goal, &scales).max(solved.iteration_error) {
        return Ok(solved);
    }
    let stored = solver.goal.problem.store(&solved.snapshot);
    let task = Task { guess: Guess::Twin(stored.as_ref().unwrap_or(&solved.snapshot)), ..task };
    match solver.attempt(Method::Global(last), false, task, coarser, watch) {
        Err(Failure::Diverged(_)) => Ok(Solved { iteration_error: error.min(1.0), ..solved }),
        result => result,
    }
}
