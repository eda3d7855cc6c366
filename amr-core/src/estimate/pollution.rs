//! The error that singular spots spread, judged apart from the rest.
//!
//! It falls more slowly than the scheme's own error, so extrapolation leaves it. It also changes with the singularity's place
//! within its cell, so it has no steady rate, and it can cancel the scheme's error in every difference of three grids.

use super::sequence::SAFETY;
use super::{Assessment, Cell, ReportError, excess};
use crate::equation::Problem;
use crate::geometry::{DVec3, Domain, Grid, Hit, vector};
use crate::numerics::{Sets, tuning};
use crate::options::{Coupling, Norm};
use crate::report::{Goal, Quantity, Report};
use crate::solve::{Corner, GridSequence, Solved, Spot};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// The cells across which a singularity makes most of its truncation error. Tuned.
pub(super) const REACH: usize = 6;

tuning! {
    /// The cosine of the least turn that is a corner. A milder one pollutes at an order above 5/3.
    tuned flat: f64 = 0.8;
}

/// The response to the truncation error at some spots.
pub(crate) struct Pollution {
    polluted: Solved,
    pub spots: Vec<Spot>,
    /// The largest ratio of what it leaves to a tolerance.
    pub excess: f64,
}

impl Pollution {
    /// The ratio by which it falls with each halving. At a corner of the angle θ the error is of order π/θ, and a leak spreads
    /// that. Otherwise it spreads at twice that order, which is at least 1.
    pub fn ratio(&self) -> f64 {
        let leaking = self.spots.iter().filter(|spot| spot.kind == Corner::Leaking);
        let orders = leaking.map(|Spot { walls: [a, b], .. }| PI / (PI + a.normal.angle_between(b.normal)));
        orders.fold(1.0, f64::min).exp2()
    }

    /// The error that it leaves in the answer, over its part of u_2h − u_4h. For an error b on h and the ratio r, that part is
    /// r (r − 1) b, and extrapolation with the weight w leaves (1 − w (r − 1)) b.
    fn share(&self, grids: &GridSequence<'_>) -> f64 {
        let ratio = self.ratio();
        SAFETY * (1.0 - grids.extrapolation.weight * (ratio - 1.0)) / (ratio * (ratio - 1.0))
    }

    /// What it leaves in a quantity.
    pub(super) fn of(&self, grids: &GridSequence<'_>, quantity: &Quantity) -> f64 {
        let read = |solved: &Solved| solved.functionals().read(quantity).value;
        let change = || read(&self.polluted) - read(&grids.solved[0]);
        if is_apart(quantity, &self.spots) { self.share(grids) * change().abs() } else { 0.0 }
    }
}

fn leak(spots: &[Spot]) -> bool {
    spots.iter().any(|spot| spot.kind == Corner::Leaking)
}

/// Whether a quantity sums no flux through the walls at the spots. Those take in the whole of a source beside them, whereas
/// the truncation error of a conservative scheme sums to zero.
fn is_apart(quantity: &Quantity, spots: &[Spot]) -> bool {
    let (Quantity::Flux(on, _) | Quantity::Force(on, _)) = quantity else { return true };
    !spots.iter().flat_map(|spot| &spot.walls).any(|wall| on.contains(wall))
}

/// Whether the spots bear on the fields' error. Unless they leak, the largest error shows at the spots themselves.
fn bear_on_fields(goal: Goal<'_>, spots: &[Spot]) -> bool {
    goal.norm == Norm::Rms || leak(spots)
}

/// The singular spots of a solution, if they bear on a tolerance. Unless they leak, they are left until the rest of the `errors`
/// are within theirs.
pub(crate) fn spots(grids: &GridSequence<'_>, errors: &Assessment) -> Vec<Spot> {
    let (goal, estimate) = (grids.goal, &errors.estimate);
    let bear = |spots: &[Spot]| {
        let is_hit = |report: &Report| report.tolerance.is_some() && is_apart(&report.quantity, spots);
        (errors.excess() <= 1.0 || leak(spots))
            && (goal.tolerance.is_some() && bear_on_fields(goal, spots) || goal.reports.iter().any(is_hit))
    };
    let spot = |&n: &usize| {
        let (cell, grid) = (&estimate.cells[n], &estimate.mesh[estimate.cells[n].patch].grid);
        let (walls, kind) = singular_walls(goal.problem, grid, cell)?;
        let sizes =
            estimate.errors.iter().zip(&errors.scales).map(|(errors, scale)| errors[n].second / scale);
        let (center, radius) = (cell.center, 0.5 * REACH as f64 * grid.longest_side());
        Some((
            n,
            Spot {
                center,
                radius,
                walls,
                kind,
                cell: (cell.patch, cell.index),
                size: sizes.fold(0.0, f64::max),
            },
        ))
    };
    let may_leak = !goal.problem.domain.bodies().is_empty() || goal.problem.domain.blocks().len() > 1;
    let wanted = goal.options.coupling == Coupling::Active && (may_leak || bear(&[]));
    let spots = estimate.gather(estimate.rough_peaks.iter().filter(|_| wanted).filter_map(spot));
    if bear(&spots) { spots } else { Vec::new() }
}

/// Two points of the boundary near a cell, between which it has a corner that juts into the fluid, or changes its kind of
/// condition.
fn singular_walls(problem: &Problem<'_>, grid: &Grid, cell: &Cell) -> Option<([Hit; 2], Corner)> {
    /// Rays start from the cells within two steps.
    const ACROSS: usize = 5;
    let domain = &*problem.domain;
    let along = |steps: DVec3| grid.frame.axes * (steps * grid.spacing);
    let stride = |d: usize| ACROSS.pow(d as u32);
    let place = |n: usize, d: usize| n / stride(d) % ACROSS;
    let middle = (ACROSS / 2) as f64;
    let origin = |n: usize| {
        cell.center + along(vector(|d| if d < grid.dim { place(n, d) as f64 - middle } else { 0.0 }))
    };
    let reach = DVec3::splat((middle + 1.0) * grid.spacing.length()) * vector(|d| f64::from(d < grid.dim));
    if domain.fills((cell.center - reach, cell.center + reach)) == Some(true) {
        return None;
    }
    let (mut faces, mut joined) = (BTreeMap::new(), Sets::new(stride(grid.dim)));
    for n in (0..stride(grid.dim)).filter(|&n| domain.is_interior(origin(n))) {
        for (d, sense) in (0..grid.dim).flat_map(|d| [(d, 1.0), (d, -1.0)]) {
            match domain.crossing(origin(n), along(sense * DVec3::AXES[d])) {
                Some((_, hit)) => {
                    let given: Vec<_> = problem.given_at(hit).map(|given| given.1).collect();
                    faces
                        .entry(((4.0 * hit.normal).round().as_i64vec3().to_array(), given))
                        .or_insert((hit, n));
                }
                None if sense < 0.0 && place(n, d) > 0 => joined.join(n, n - stride(d)),
                None => {}
            }
        }
    }
    for ((_, kind), (a, first)) in &faces {
        for ((_, other), (b, second)) in &faces {
            let is_insulated = kind.is_empty() && other.is_empty();
            // To a grid, a rounded end is a corner too if it is thinner than a cell. An insulated one leaks until it is resolved.
            let is_end = a.normal.dot(b.normal) < -TUNING.flat
                && (is_insulated || (b.position - a.position).dot(a.normal) < grid.longest_side());
            let is_singular = match a.normal.dot(b.normal) > TUNING.flat {
                true => kind != other && a.surface == b.surface,
                // The two sides of a plate are joined only around its end.
                false => {
                    joined.find(*first) == joined.find(*second)
                        && juts(a, b)
                        && (is_end || meet_in_a_corner(domain, a, b))
                }
            };
            if is_singular {
                let insulated = if [a, b].iter().all(|hit| is_on_face(grid, hit)) {
                    Corner::Sealed
                } else {
                    Corner::Leaking
                };
                return Some(([*a, *b], if is_insulated { insulated } else { Corner::Held }));
            }
        }
    }
    None
}

fn is_on_face(grid: &Grid, hit: &Hit) -> bool {
    let normal = (grid.frame.axes.transpose() * hit.normal).abs();
    let at = grid.locate(hit.position)[normal.max_position()];
    normal.max_element() > 1.0 - 1e-9 && (at - at.round()).abs() < 1e-6
}

/// Whether the solid is convex between two points of the boundary.
fn juts(a: &Hit, b: &Hit) -> bool {
    let chord = b.position - a.position;
    chord.dot(a.normal) > 0.0 && chord.dot(b.normal) < 0.0
}

/// Whether the solid between two points of the boundary fills the wedge of their tangents. A round one keeps away from its
/// edge, by more than a twelfth of their distance.
fn meet_in_a_corner(domain: &Domain, a: &Hit, b: &Hit) -> bool {
    let chord = b.position - a.position;
    let toward = b.normal.reject_from_normalized(a.normal);
    let edge = a.position + toward * (chord.dot(b.normal) / toward.length_squared());
    let inward = (a.normal + b.normal).normalize() * chord.length() / 24.0;
    // Parallel walls have no edge.
    !(edge + inward).is_finite() || domain.contains(edge - inward) && !domain.contains(edge + inward)
}

/// The same errors, but no less than the spots make them. `polluted` is the [response](crate::solve::Solver::polluted) to those.
pub(crate) fn with_pollution(
    grids: &GridSequence<'_>,
    mut errors: Assessment,
    spots: Vec<Spot>,
    polluted: Solved,
) -> Assessment {
    let (pollution, mut most) = (Pollution { polluted, spots, excess: 0.0 }, 0.0);
    let mut raise = |error: &mut f64, least: f64, tolerance: Option<f64>| {
        (*error, most) = (error.max(least), excess(least, tolerance).max(most));
    };
    if bear_on_fields(grids.goal, &pollution.spots) {
        let Solved { snapshot, valid, .. } = &pollution.polluted;
        let response = snapshot.clone().mix(1.0, -1.0, &grids.solved[0].snapshot);
        for (f, field) in errors.fields.iter_mut().enumerate() {
            raise(
                &mut field.error,
                pollution.share(grids) * valid.norm(&response, f, grids.goal.norm),
                field.tolerance,
            );
        }
    }
    for (found, report) in errors.reports.iter_mut().zip(grids.goal.reports) {
        if let Some(ReportError { result, .. }) = found {
            raise(&mut result.error, pollution.of(grids, &report.quantity), result.tolerance);
        }
    }
    Assessment { pollution: Some(Pollution { excess: most, ..pollution }), ..errors }
}
