//! The adjoints of reports on the composite operator.
//!
//! With A = −∂r/∂u and a report J, the adjoint z solves Aᵀ z = ∂J/∂u. A small source s in the equations then changes J by
//! z · s. One factorisation of A serves every report.

mod halved;
mod linearized;
mod response;

pub(crate) use response::responses;

use super::direct::kinds;
use super::newton::Factors;
use super::{Failure, Solver};
use crate::composite::{Extent, Guess, Jacobian, Operator, Scope, Unknowns, same_box};
use crate::error::Error;
use crate::geometry::{DVec3, Grid};
use crate::mesh::{Hierarchy, PatchId};
use crate::numerics::{Stop, tuning};
use crate::report::Quantity;
use crate::snapshot::Snapshot;
use crate::tile::Layout;
use halved::halved;
use linearized::linearized;

tuning! {
    /// The most that the cube of the [front](Solver::front) may be, for each unknown of a round's finest grid, in 1, 2
    /// and 3 dimensions. The adjoints then take about a tenth of a typical run. A coarser copy blurs their peaks,
    /// and the cells that this wastes cost more than its factors save.
    tuned work: [f64; 3] = [f64::INFINITY, 64.0, 500.0];
}

/// A report, and where the answer has it.
pub(crate) type Placed<'r> = (&'r Quantity, Option<DVec3>);

/// The adjoints of some reports on one hierarchy.
pub(crate) struct Adjoints {
    pub unknowns: Unknowns,
    /// The patch of each of this rank's tiles.
    pub patches: Vec<Option<PatchId>>,
    /// For each equation, the largest entry of A on its own field: as a rule, the diagonal.
    pub stiffness: Vec<f64>,
    /// For each report, z; none if it does not depend on the solution, or z is no number.
    pub of_reports: Vec<Option<Vec<f64>>>,
}

/// The finest copy of a round's `coarse` hierarchy that is cheap to factor, against solving on this many `cells`.
/// None if even the coarsest would take too much memory.
pub(crate) fn adjoint_hierarchy(solver: &Solver<'_>, coarse: &Hierarchy, cells: usize) -> Option<Hierarchy> {
    let work = TUNING.work[coarse.root().dim - 1] * (cells * solver.goal.problem.fields.len()) as f64;
    let mut hierarchy = coarse.clone();
    while solver.front(&hierarchy).powi(3) > work || !solver.fits(&hierarchy) {
        let Some(next) = halved(&hierarchy) else { break };
        hierarchy = next;
    }
    solver.fits(&hierarchy).then_some(hierarchy)
}

/// The adjoints on a hierarchy, about a `solution` on that or a finer one; none if there are no factors. Collective.
pub(crate) fn adjoints(
    solver: &Solver<'_>,
    hierarchy: &Hierarchy,
    solution: &Snapshot,
    reports: &[Placed<'_>],
    stop: Stop<'_>,
) -> Result<Option<Adjoints>, Failure> {
    let problem = solver.goal.problem;
    let mut op = match Operator::until(problem, hierarchy, Scope::Explicit, usize::MAX, stop) {
        Err(Error::Interrupted) => return Err(Failure::Stopped),
        // Data may be out of bounds at a point that only this copy samples.
        Err(_) => return Ok(None),
        Ok(op) => op,
    };
    let stored = problem.store(solution);
    let solution = stored.as_ref().unwrap_or(solution);
    let twin = hierarchy.iter().zip(solution.hierarchy().iter()).all(|(a, b)| same_box(&a.1.grid, &b.1.grid));
    op.load(if twin { Guess::Twin(solution) } else { Guess::Other(solution) }, 0..usize::MAX);
    op.synchronize();
    op.set_fitting(false);
    let unknowns = Unknowns::new(&op, Extent::Hierarchy);
    let (kinds, mut values) = (kinds(&op, &unknowns), vec![0.0; unknowns.len()]);
    unknowns.read(&op.state, &mut values);
    let size = Some(kinds.largest(&values, true)).filter(|&size| size > 0.0).unwrap_or(1.0);
    let functionals = linearized(&mut op, reports);
    let found = Jacobian::with_gradients(&mut op, &unknowns, &kinds.steps(&values, size), &functionals, stop);
    let (jacobian, gradients) = unknowns.ranks.all_some(found).ok_or(Failure::Stopped)?;
    let patches = unknowns.tiles.iter().map(|tile| op.grid.nodes[tile.0].patch).collect();
    drop(op);
    let Some(factors) = unknowns.ranks.all_some(Factors::new(&jacobian, &kinds, 0.0)) else {
        return Ok(None);
    };
    let solve = |mut z: Vec<f64>| {
        factors.solve_transposed(&mut z);
        z.truncate(unknowns.len());
        (z.iter().all(|z| z.is_finite()) && z.iter().any(|&z| z != 0.0)).then_some(z)
    };
    let of_reports = gradients.into_iter().map(solve).collect();
    Ok(Some(Adjoints { stiffness: stiffness(&jacobian, &unknowns), unknowns, patches, of_reports }))
}

/// See [`Adjoints::stiffness`].
fn stiffness(jacobian: &Jacobian, unknowns: &Unknowns) -> Vec<f64> {
    let (mut largest, field) = (vec![0.0f64; unknowns.len()], |n: u32| unknowns.fields.get(n as usize));
    for &(row, column, entry) in &jacobian.entries {
        if field(row).is_some() && field(row) == field(column) {
            largest[row as usize] = largest[row as usize].max(entry.abs());
        }
    }
    largest
}

impl Adjoints {
    /// For each of this rank's tiles, an array of all fields with a `value` for each unknown, and NaN elsewhere.
    pub fn on_tiles(&self, fields: usize, value: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
        let blank = |(_, grid): &(usize, Grid)| vec![f64::NAN; fields * Layout::padded(grid).size()];
        let mut arrays: Vec<_> = self.unknowns.tiles.iter().map(blank).collect();
        for (&(tile, place), n) in self.unknowns.own.iter().zip(self.unknowns.first..) {
            arrays[tile as usize][place as usize] = value(n);
        }
        arrays
    }
}
