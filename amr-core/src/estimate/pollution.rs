//! The error that singular spots spread, judged apart from the rest.
//!
//! It falls more slowly than the scheme's own error, so extrapolation leaves it. It also changes with the singularity's place
//! within its cell, so it has no steady rate, and it can cancel the scheme's error in every difference of three grids.

use super::sequence::SAFETY;
use super::{Assessment, Cell};
use crate::equation::Problem;
use crate::geometry::{DVec3, Domain, Grid, Hit, vector};
use crate::numerics::tuning;
use crate::options::{Coupling, Norm};
use crate::report::Quantity;
use crate::solve::{GridSequence, Solved, Spot};
use std::collections::BTreeMap;

tuning! {
    /// The radius, in cells, within which a singularity makes most of its truncation error.
    tuned radius: f64 = 3.0;
    /// The cosine of the least turn that is a corner. A milder one pollutes at an order above 5/3.
    tuned flat: f64 = 0.8;
}

/// The response to the truncation error at some spots.
pub(super) struct Pollution {
    polluted: Solved,
    spots: Vec<Spot>,
}

impl Pollution {
    /// What it leaves in a quantity.
    pub fn of(&self, grids: &GridSequence<'_>, quantity: &Quantity) -> f64 {
        let read = |solved: &Solved| solved.functionals().read(quantity).value;
        let change = || read(&self.polluted) - read(&grids.solved[0]);
        if is_apart(quantity, &self.spots) { share(grids) * change().abs() } else { 0.0 }
    }
}

/// Whether a quantity sums no flux through the walls at the spots. Those take in the whole of a source beside them, whereas
/// the truncation error of a conservative scheme sums to zero.
fn is_apart(quantity: &Quantity, spots: &[Spot]) -> bool {
    let (Quantity::Flux(on, _) | Quantity::Force(on, _)) = quantity else { return true };
    !spots.iter().flat_map(|spot| &spot.walls).any(|wall| on.contains(wall))
}

/// The singular spots of a solution, if they bear on a tolerance. The largest error is at the spots themselves.
pub(crate) fn spots(grids: &GridSequence<'_>, errors: &Assessment) -> Vec<Spot> {
    let (goal, estimate) = (grids.goal, &errors.estimate);
    let bear = |spots: &[Spot]| {
        goal.norm == Norm::Rms && goal.tolerance.is_some()
            || goal
                .reports
                .iter()
                .any(|report| report.tolerance.is_some() && is_apart(&report.quantity, spots))
    };
    let spot = |&n: &usize| {
        let (cell, grid) = (&estimate.cells[n], &estimate.mesh[estimate.cells[n].patch].grid);
        let (walls, held) = singular_walls(goal.problem, grid, cell)?;
        Some((n, Spot { center: cell.center, radius: TUNING.radius * grid.longest_side(), walls, held }))
    };
    let wanted = goal.options.coupling == Coupling::Active && bear(&[]);
    let spots = estimate.gather(estimate.sharp_peaks.iter().filter(|_| wanted).filter_map(spot));
    if bear(&spots) { spots } else { Vec::new() }
}

/// Two points of the boundary near a cell, between which it has a corner that juts into the fluid, or changes its kind of
/// condition; and whether either has a given value.
fn singular_walls(problem: &Problem<'_>, grid: &Grid, cell: &Cell) -> Option<([Hit; 2], bool)> {
    let domain = &*problem.domain;
    let along = |steps: DVec3| grid.frame.axes * (steps * grid.spacing);
    let origins = (0..5usize.pow(grid.dim as u32)).map(|n| {
        cell.center
            + along(vector(|d| if d < grid.dim { (n / 5usize.pow(d as u32) % 5) as f64 - 2.0 } else { 0.0 }))
    });
    let rays =
        |from: DVec3| DVec3::AXES[..grid.dim].iter().flat_map(move |&axis| [(from, axis), (from, -axis)]);
    let rays = origins.filter(|&from| domain.is_interior(from)).flat_map(rays);
    let mut faces = BTreeMap::new();
    for (_, hit) in rays.filter_map(|(from, axis)| domain.crossing(from, along(axis))) {
        let given: Vec<_> = problem.given_at(hit).map(|given| given.1).collect();
        faces.entry(((4.0 * hit.normal).round().as_i64vec3().to_array(), given)).or_insert(hit);
    }
    for ((_, kind), a) in &faces {
        for ((_, other), b) in &faces {
            let is_singular = match a.normal.dot(b.normal) > TUNING.flat {
                true => kind != other && a.surface == b.surface,
                false => meet_in_a_corner(domain, a, b),
            };
            if is_singular {
                return Some(([*a, *b], !(kind.is_empty() && other.is_empty())));
            }
        }
    }
    None
}

/// Whether the solid between two points of the boundary fills the wedge of their tangents. A round one keeps away from its
/// edge, by more than a twelfth of their distance.
fn meet_in_a_corner(domain: &Domain, a: &Hit, b: &Hit) -> bool {
    let chord = b.position - a.position;
    let toward = b.normal.reject_from_normalized(a.normal);
    let edge = a.position + toward * (chord.dot(b.normal) / toward.length_squared());
    let inward = (a.normal + b.normal).normalize() * chord.length() / 24.0;
    let is_sharp = || domain.contains(edge - inward) && !domain.contains(edge + inward);
    let face_apart = chord.dot(a.normal) > 0.0 && chord.dot(b.normal) < 0.0;
    // The two sides of a plate meet at its end.
    face_apart && (!(edge + inward).is_finite() || is_sharp())
}

/// The same errors, but no less than the spots make them. `polluted` is the [response](crate::solve::Solver::polluted) to those.
pub(crate) fn with_pollution(
    grids: &GridSequence<'_>,
    mut errors: Assessment,
    spots: Vec<Spot>,
    polluted: Solved,
) -> Assessment {
    if grids.goal.norm == Norm::Rms {
        let mut squares = polluted.snapshot.clone().mix(1.0, -1.0, &grids.solved[0].snapshot);
        for (f, field) in errors.fields.iter_mut().enumerate() {
            squares.map_field(f, |change| change * change);
            field.error = field.error.max(share(grids) * polluted.valid.mean(&squares, f).abs().sqrt());
        }
    }
    let pollution = Pollution { polluted, spots };
    for (found, report) in errors.reports.iter_mut().zip(grids.goal.reports) {
        if let Some(found) = found {
            found.result.error = found.result.error.max(pollution.of(grids, &report.quantity));
        }
    }
    Assessment { pollution: Some(pollution), ..errors }
}

/// The error that a spot leaves in the answer, over its part of u_2h − u_4h. At the tip of a slit, which is the sharpest
/// corner, it is some b h. That part is then 2 b h, and extrapolation with the weight w leaves (1 − w) b h.
fn share(grids: &GridSequence<'_>) -> f64 {
    SAFETY * 0.5 * (1.0 - grids.extrapolation.weight)
}
