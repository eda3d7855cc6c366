//! A grid-convergence study on the final hierarchy of a steady run.

use super::steady_run::SteadyRun;
use crate::adapt::Status;
use crate::composite::Guess;
use crate::error::{Error, Result};
use crate::estimate::{Study, convergence, studied};
use crate::geometry::Grid;
use crate::solve::{Aim, Coarser, Failure, Task};

impl SteadyRun<'_> {
    pub fn verify(mut self) -> Result<Study> {
        let (round, status) = self.best_round()?;
        if status == Status::Interrupted {
            return Err(Error::Interrupted);
        }
        let (problem, reports) = (self.goal.problem, studied(self.goal));
        let fine = &round.grids.solved[2].snapshot;
        // Differences of differences must stand clear of the iteration error.
        let aim = Aim { excess: 0.01, at_most: 1e-9, last: false };
        // The cells and the reports, with `by` times fewer cells along one axis or all.
        let mut solve = |by: usize, axis: Option<usize>| {
            let count = |n: usize, d: usize| {
                if axis.is_none_or(|axis| axis == d) { n.div_ceil(by).max(n.min(2)) } else { n }
            };
            let coarsened = |grid: &Grid| grid.with_cells([0, 1, 2].map(|d| count(grid.cells[d], d)));
            let hierarchy = fine.hierarchy().map(|patch| coarsened(&patch.grid));
            let task = Task { hierarchy: &hierarchy, guess: Guess::Twin(fine), aim, stretch: None };
            match self.solver.solve(task, &mut Coarser::default(), &mut self.session) {
                Ok(solved) => Ok((hierarchy.cells(), solved.values(&reports, 0.0))),
                Err(Failure::Error(error)) => Err(error),
                Err(Failure::Stopped) => Err(self.session.stop_error()),
                Err(Failure::Diverged(_)) => Err(Error::Diverged(
                    "a grid of the study does not converge; try a tighter tolerance".into(),
                )),
            }
        };
        let (finest, dim) = (solve(1, None)?, problem.domain.dim());
        let mut series = Vec::new();
        for axis in std::iter::once(None).chain((0..dim).filter(|_| dim > 1).map(Some)) {
            series.push((axis, [solve(4, axis)?, solve(2, axis)?, finest.clone()]));
        }
        let mut rows = Vec::new();
        for (n, report) in reports.iter().enumerate() {
            for (axis, grids) in &series {
                let (cells, values) =
                    (grids.each_ref().map(|grid| grid.0), grids.each_ref().map(|grid| grid.1[n]));
                rows.push(convergence(&report.name, *axis, cells, values, problem.traits.order));
            }
        }
        Ok(Study { rows })
    }
}
