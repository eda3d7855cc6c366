//! Whether the data of a field that keeps its mean balances. If it does not, there is no steady state.
//!
//! Each grid's solution has the uniform sink λ that makes its equations solvable. For balanced data λ is an error of
//! quadrature, and differs from grid to grid by as much as itself.

use crate::composite::{Guess, Operator};
use crate::error::{Error, Subject};
use crate::numerics::tuning;
use crate::solve::{Aim, Coarser, Failure, GridSequence, Solver, Task, Watch};

tuning! {
    /// A sink is real if it is this many times its spread over the grids,
    tuned settled: f64 = 10.0;
    /// and above this fraction of the data's mean magnitude, which digits that a user left out do not explain.
    tuned least: f64 = 1e-6;
}

/// An input error if the sink of a grid sequence is real.
pub(super) fn check_balance<'a>(
    solver: &mut Solver<'a>,
    grids: &GridSequence<'a>,
    watch: &mut dyn Watch,
) -> Result<(), Failure> {
    let (problem, [coarse, medium, fine]) = (grids.goal.problem, &grids.solved);
    let Some((f, _)) = problem.mean else { return Ok(()) };
    let agrees = |sink: f64| TUNING.settled * (sink - fine.sink).abs() < fine.sink.abs();
    if !agrees(coarse.sink) || !agrees(medium.sink) {
        return Ok(());
    }
    let level = [(f, coarse.valid.mean(&coarse.snapshot, f).into())];
    let mut op = Operator::filled(problem, coarse.snapshot.hierarchy(), Guess::Functions(&level), None)
        .map_err(Failure::Error)?;
    op.composite_residual();
    let mut data = op.grid.gather(problem, &op.residual);
    data.map_field(f, f64::abs);
    let gross = coarse.valid.mean(&data, f);
    if fine.sink.abs() <= TUNING.least * gross || gross == 0.0 {
        return Ok(());
    }
    // Grids that share their lines can all put a jump in the data at the same wrong place.
    let hierarchy =
        &medium.snapshot.hierarchy().map(|patch| patch.grid.with_cells(patch.grid.cells.map(|n| n + 1)));
    let aim = Aim { excess: 1.0, at_most: 1e-4, last: false };
    let other = solver.solve(
        Task { hierarchy, guess: Guess::Twin(&fine.snapshot), aim, stretch: Some(fine.stretch) },
        &mut Coarser::default(),
        watch,
    )?;
    if !agrees(other.sink) {
        return Ok(());
    }
    let (name, way) = (&problem.fields[f].name, if fine.sink > 0.0 { "rises" } else { "falls" });
    let message = format!(
        "there is no steady state: no boundary fixes the level of {name}, and its sources and fluxes do not balance, so \
         it {way} for ever by {:.3e} in unit time; balance them, give a `value` or `robin` condition, or give a [time]",
        fine.sink.abs()
    );
    Err(Failure::Error(Error::input(Subject::Domain, message)))
}
