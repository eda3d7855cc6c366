//! The response of a solution to the truncation error at singular spots alone.

use super::{Aim, Coarser, Failure, GridSequence, Solved, Solver, Task, Watch};
use crate::composite::{Guess, Operator, Scope};
use crate::geometry::{DVec3, Hit};

/// A ball around a singularity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spot {
    pub center: DVec3,
    pub radius: f64,
    /// The boundary on either side of it.
    pub walls: [Hit; 2],
}

impl<'a> Solver<'a> {
    /// The solution on 4h with a source at the `spots`, as large as the residual of u_2h is there.
    pub fn polluted(
        &self,
        grids: &GridSequence<'a>,
        spots: &[Spot],
        watch: &mut dyn Watch,
    ) -> Result<Solved, Failure> {
        let (problem, [coarse, medium, _]) = (self.goal.problem, &grids.solved);
        let hierarchy = coarse.snapshot.hierarchy();
        let mut op = self.set_up(hierarchy, Scope::All, watch)?;
        op.load(
            Guess::Twin(problem.store(&medium.snapshot).as_ref().unwrap_or(&medium.snapshot)),
            0..usize::MAX,
        );
        add_sources(&mut op, spots);
        let stored = problem.store(&coarse.snapshot);
        let guess = Guess::Twin(stored.as_ref().unwrap_or(&coarse.snapshot));
        let aim = Aim { excess: 1.0, at_most: 1.0, last: true };
        let task = Task { hierarchy, guess, aim, stretch: Some(coarse.stretch) };
        self.solve_on(op, task, &mut Coarser::after(grids.stalled), watch)
    }
}

/// Makes the magnitude of the present residual at the spots a source. Its signs depend on where the singularity lies within its
/// cell, so they may cancel on this grid and not on the next.
fn add_sources(op: &mut Operator<'_>, spots: &[Spot]) {
    op.composite_residual();
    for id in op.grid.active() {
        let tile = &op.grid.nodes[id].tile;
        let (grid, layout) = (tile.grid(), tile.layout());
        let mut entries = Vec::new();
        for spot in spots.iter().filter(|spot| grid.contains(spot.center, spot.radius)) {
            let (at, reach) = (grid.locate(spot.center), spot.radius / grid.spacing);
            let (low, high) = ((at - reach).as_i64vec3(), (at + reach).as_i64vec3() + 2);
            let along =
                |d: usize| (low[d] as isize).max(0)..(high[d] as isize).min(grid.cells[d] as isize + 1);
            let near = [0, 1, 2].map(|d| if d < grid.dim { along(d) } else { 0..1 });
            for (f, field) in tile.fields().iter().enumerate().filter(|entry| !entry.1.multiplier) {
                let within =
                    |(cell, _): &(_, _)| tile.position(field, *cell).distance(spot.center) < spot.radius;
                entries.extend(
                    layout.entries(&near).filter(within).map(|entry| layout.field(f).start + entry.1),
                );
            }
        }
        entries.sort_unstable();
        entries.dedup();
        op.kernels[id].sources =
            entries.into_iter().map(|entry| (entry, op.residual[id][entry].abs())).collect();
    }
}
