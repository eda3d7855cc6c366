//! The response of reports to a source, found in two ways that check each other: z · s from the adjoint, and the central
//! difference (J(s) − J(−s)) / 2 of two solves.

use super::adjoints;
use crate::composite::{Extent, Guess, Scope, Unknowns};
use crate::geometry::DVec3;
use crate::mesh::Hierarchy;
use crate::numerics::dot;
use crate::solve::{Aim, Coarser, Failure, NoZero, Solver, Task, Watch};
use crate::tile::center;

/// A source in the equation of each field, at each point. A vector's components are those of a patch.
pub(crate) type Source<'s> = &'s dyn Fn(usize, DVec3) -> f64;

/// The iteration error, as a fraction of the fields' scales. Derived: it is a little above rounding.
const ACCURACY: f64 = 1e-11;

/// Both for each report, on one hierarchy. The first is NaN if there is no adjoint. Collective.
pub(crate) fn responses(
    solver: &Solver<'_>,
    hierarchy: &Hierarchy,
    guess: Guess<'_>,
    source: Source<'_>,
    watch: &mut dyn Watch,
) -> Result<Vec<[f64; 2]>, Failure> {
    let (problem, reports) = (solver.goal.problem, solver.goal.reports);
    let sources = |unknowns: &Unknowns| {
        let at = |&own: &(u32, u32)| {
            let ((f, cell), grid) = (unknowns.locate(own), &unknowns.tiles[own.0 as usize].1);
            source(f, grid.position(center(&problem.fields[f], cell)))
        };
        unknowns.own.iter().map(at).collect::<Vec<_>>()
    };
    let mut solve = |sign: f64| {
        let mut op = solver.set_up(hierarchy, Scope::All, watch)?;
        let unknowns = Unknowns::new(&op, Extent::Hierarchy);
        for ((slot, place), source) in unknowns.places().zip(sources(&unknowns)) {
            op.kernels[slot].sources.push((place, sign * source));
        }
        let aim = Aim { excess: 1.0, at_most: ACCURACY, last: true };
        solver.solve_on(
            op,
            Task { hierarchy, guess, aim, stretch: Some(1.0) },
            &mut Coarser::default(),
            watch,
        )
    };
    let [below, above] = [solve(-1.0)?, solve(1.0)?].map(|solved| solved.values(reports, problem.time));
    let solved = solve(0.0)?;
    let placed: Vec<_> = reports
        .iter()
        .map(|report| (&report.quantity, solved.functionals().read(&report.quantity).at))
        .collect();
    let adjoints = adjoints(solver, hierarchy, &solved.snapshot, &placed, &|| false)?;
    let adjoints = adjoints.ok_or(Failure::Diverged(NoZero::Unreached))?;
    let sources = hierarchy.ranks().concat(sources(&adjoints.unknowns));
    let both = |(n, z): (usize, &Option<Vec<f64>>)| {
        [z.as_ref().map_or(f64::NAN, |z| dot(z, &sources)), 0.5 * (above[n] - below[n])]
    };
    Ok(adjoints.of_reports.iter().enumerate().map(both).collect())
}
