//! The response of a solution to the truncation error at singular spots alone.

use super::{Aim, Coarser, Failure, GridSequence, Solved, Solver, Task, Watch};
use crate::composite::{Guess, Operator, Scope};
use crate::geometry::{DVec3, Hit};
use crate::mesh::PatchId;
use crate::tile::Role;
use std::collections::BTreeMap;

/// A ball around a singularity.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Spot {
    pub center: DVec3,
    pub radius: f64,
    /// The boundary on either side of it.
    pub walls: [Hit; 2],
    pub kind: Corner,
    /// Its cell of the coarse mesh.
    pub cell: (PatchId, [usize; 3]),
    /// The last difference there, as a fraction of a field's scale.
    pub size: f64,
}

/// What the walls at a spot do with its truncation error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Corner {
    /// One has a given value, and takes most of it in.
    Held,
    /// Both are insulated and lie on the faces of cells. The scheme conserves there, so its error sums to zero.
    Sealed,
    /// Both are insulated, and cut cells. Their closures let a flux through that is of the order of the error at the spot.
    Leaking,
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

/// One equation near a spot.
struct Entry {
    tile: usize,
    place: usize,
    field: usize,
    /// The magnitude of its residual, and that times its volume.
    size: f64,
    weight: f64,
    value: f64,
}

/// Makes the magnitude of the present residual at the spots a source. Its signs depend on where the singularity lies within its
/// cell, so they may cancel on this grid and not on the next.
///
/// At a [sealed](Corner::Sealed) corner the source follows the field about its mean, and so is a dipole.
fn add_sources(op: &mut Operator<'_>, spots: &[Spot]) {
    op.composite_residual();
    let mut sources = BTreeMap::new();
    for spot in spots {
        let entries = entries(op, spot);
        for f in 0..op.problem.fields.len() {
            let own = || entries.iter().filter(|entry| entry.field == f);
            let sum = |of: &dyn Fn(f64) -> f64| {
                op.grid.ranks().sum([own().map(|entry| entry.weight * of(entry.value)).sum()])[0]
            };
            let dipole = (spot.kind == Corner::Sealed).then(|| {
                let total = sum(&|_| 1.0);
                let mean = sum(&|value| value) / total;
                (mean, sum(&|value| (value - mean).abs()) / total)
            });
            for entry in own() {
                let source = entry.size * dipole.map_or(1.0, |(mean, spread)| (entry.value - mean) / spread);
                let known = sources.entry((entry.tile, entry.place)).or_insert(0.0);
                // Dipoles are added, so that they still sum to zero where spots overlap.
                *known = if dipole.is_none() {
                    source
                } else if source.is_finite() {
                    *known + source
                } else {
                    *known
                };
            }
        }
    }
    for ((tile, place), source) in sources {
        op.kernels[tile].sources.push((place, source));
    }
}

/// This rank's equations within a spot that have a residual.
fn entries(op: &Operator<'_>, spot: &Spot) -> Vec<Entry> {
    let mut entries = Vec::new();
    for id in op.grid.active().filter(|&id| op.grid.nodes[id].tile.grid().contains(spot.center, spot.radius))
    {
        let tile = &op.grid.nodes[id].tile;
        let (grid, layout) = (tile.grid(), tile.layout());
        let (at, reach) = (grid.locate(spot.center), spot.radius / grid.spacing);
        let (low, high) = ((at - reach).as_i64vec3(), (at + reach).as_i64vec3() + 2);
        let along = |d: usize| (low[d] as isize).max(0)..(high[d] as isize).min(grid.cells[d] as isize + 1);
        let near = [0, 1, 2].map(|d| if d < grid.dim { along(d) } else { 0..1 });
        for (f, field) in tile.fields().iter().enumerate().filter(|entry| !entry.1.multiplier) {
            for (cell, index) in layout.entries(&near) {
                let (place, position) = (layout.field(f).start + index, tile.position(field, cell));
                let size = op.residual[id][place].abs();
                if size > 0.0
                    && position.distance(spot.center) < spot.radius
                    && tile.all_roles()[place] == Role::Solved
                {
                    let weight = size * grid.cell_volume() * tile.domain().girth(position);
                    entries.push(Entry {
                        tile: id,
                        place,
                        field: f,
                        size,
                        weight,
                        value: op.state[id][place],
                    });
                }
            }
        }
    }
    entries
}
