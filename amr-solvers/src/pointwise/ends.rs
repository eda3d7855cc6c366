//! Where grid lines meet the boundary: two ghost values of each field, for the interior's formula.
//!
//! A given flux is first turned into the normal gradient that makes it, by Newton's method on all fields together.

use super::patch::Cells;
use super::scheme::{Axis, along, derivatives, drift, radii, solve};
use super::system::{Condition, System};
use super::{Point, Pointwise};
use crate::transport::{self, Closure, apply, closures};
use amr_core::{Cut, Function, Result, Tile};
use std::array::from_fn;

pub(super) struct End<const N: usize> {
    pub cut: Cut,
    pub closures: [Closure; N],
    fluxes: [Option<Given>; N],
}

/// An outward flux.
enum Given {
    Number(f64),
    OfState(Function),
}

/// What an end makes of one state.
#[derive(Clone, Copy)]
pub(super) struct Closed<const N: usize> {
    /// The first and the second value beyond the boundary.
    pub ghosts: [[f64; N]; 2],
    /// The values on the last face, and their outward change across it.
    pub values: [f64; N],
    pub slopes: [f64; N],
    /// For a given flux: what it puts through the last face, and the fraction of the face's flux that this decides.
    pub given: [(f64, f64); N],
}

/// The ends of a tile that any solved value's stencil reaches, and the ghosts' too.
pub(super) fn ends<const N: usize>(
    system: &System<impl Pointwise<N>, N>,
    tile: &Tile,
) -> Result<Vec<End<N>>> {
    let of_field = |f: usize| {
        closures(tile, f, |cut| match system.condition(&cut.hit, f) {
            Some((_, Condition::Value(_))) => system.datum(tile, cut, f).map(transport::Condition::value),
            _ => Ok(transport::Condition::NO_GRADIENT),
        })
    };
    let all = (0..N).map(of_field).collect::<Result<Vec<_>>>()?;
    let end = |n: usize| {
        let (cut, mut fluxes) = (all[0][n].cut, from_fn(|_| None));
        for (f, given) in fluxes.iter_mut().enumerate() {
            *given = match system.condition(&cut.hit, f).map(|found| found.1) {
                Some(Condition::Flux(flux)) if flux.uses().state => Some(Given::OfState(flux.clone())),
                Some(Condition::Flux(_)) | None => Some(Given::Number(system.datum(tile, &cut, f)?)),
                _ => None,
            };
        }
        Ok(End { cut, closures: from_fn(|f| all[f][n].clone()), fluxes })
    };
    (0..all[0].len()).map(end).collect()
}

impl<const N: usize> End<N> {
    /// The place of the value `n` steps inward, or of the last of a shorter run.
    pub fn place(&self, n: usize) -> usize {
        self.closures[0].place(n.min(self.cut.depth - 1) as isize)
    }

    pub fn sense(&self) -> f64 {
        if self.cut.high { 1.0 } else { -1.0 }
    }

    pub fn close(&self, law: &impl Pointwise<N>, cells: &Cells<N>, axis: Axis, jumps: bool) -> Closed<N> {
        let (cut, outward) = (&self.cut, self.sense() * axis.unit);
        let [last, next] = [0, 1].map(|n| cells.point(self.place(n), cut.hit.position));
        let mut inputs: [[f64; 4]; N] = from_fn(|f| self.closures[f].values(cells.field(f)));
        let mut wall = last;
        for (f, closure) in self.closures.iter().enumerate() {
            let (a, b) = (last.values[f], next.values[f]);
            let continued = a + if jumps { 0.0 } else { cut.distance * (a - b) };
            // A continuation that changes sign has left what the grid resolves, and perhaps the law's domain.
            wall.values[f] =
                closure.given.unwrap_or(if a * b > 0.0 && a * continued < 0.0 { 0.0 } else { continued });
            let gradient = last.gradients[f] + cut.distance * (last.gradients[f] - next.gradients[f]);
            wall.gradients[f] = match closure.given {
                Some(_) => {
                    gradient
                        + (apply(&closure.slope, inputs[f]) * axis.inverse - gradient.dot(outward)) * outward
                }
                None => gradient.reject_from_normalized(cut.hit.normal),
            };
        }
        let leaving = self.fluxes.each_ref().map(|given| match given.as_ref()? {
            Given::Number(flux) => Some(*flux),
            Given::OfState(flux) => Some(flux.at(wall.position, wall.time, &wall.values)),
        });
        let (steepness, free) = self.normal_gradients(law, &wall, leaving, axis);
        (0..N).for_each(|f| inputs[f][3] += steepness[f] * cut.cosine);
        let sizes = from_fn(|f| last.values[f].abs() + wall.values[f].abs());
        let (drift, gamma) = (drift(law, &last, sizes, outward), law.diffusivity(&last));
        let mut closed =
            Closed { ghosts: [[0.0; N]; 2], values: [0.0; N], slopes: [0.0; N], given: [(0.0, 0.0); N] };
        for (f, (closure, speed)) in self.closures.iter().zip(radii(&drift)).enumerate() {
            let [u0, u1, u2, _] = inputs[f];
            let smooth = closure.ghosts.each_ref().map(|form| apply(form, inputs[f]));
            // Where waves outrun diffusion, what leaves has the interior's values and what enters has the given ones.
            let fast = match (closure.given, drift[f][f] > 0.5 * speed) {
                (Some(given), false) if jumps => [given; 2],
                (Some(_), false) => closure.upstream.each_ref().map(|form| apply(form, inputs[f])),
                (_, true) if cut.depth == 3 && !jumps && leaving[f].is_none() => {
                    [3.0 * (u0 - u1) + u2, 6.0 * u0 - 8.0 * u1 + 3.0 * u2]
                }
                _ => [u0; 2],
            };
            let share = match (speed, free[f]) {
                (_, true) => 1.0,
                (0.0, _) => 0.0,
                _ => (0.5 * speed / (gamma[f] * axis.inverse)).powi(2).min(1.0),
            };
            (0..2).for_each(|n| closed.ghosts[n][f] = smooth[n] + share * (fast[n] - smooth[n]));
            let bound = closure.given.unwrap_or(wall.values[f]);
            closed.values[f] = (0.5 * (u0 + closed.ghosts[0][f])).max(u0.min(bound)).min(u0.max(bound));
            closed.slopes[f] = apply(&closure.slope, inputs[f]);
            if let Some(flux) = leaving[f] {
                let on_face = cut.is_square() && cut.distance == 0.5;
                closed.given[f] = (flux * cut.cosine, if on_face { 1.0 } else { share });
            }
        }
        closed
    }

    /// The outward gradients with which the given fluxes leave, and the fluxes that no gradient can change.
    fn normal_gradients(
        &self,
        law: &impl Pointwise<N>,
        wall: &Point<N>,
        leaving: [Option<f64>; N],
        axis: Axis,
    ) -> ([f64; N], [bool; N]) {
        /// Enough for a flux that is not far from linear in the gradient. One step solves a linear one.
        const STEPS: usize = 4;
        let (normal, mut at, mut free) = (self.cut.hit.normal, *wall, [false; N]);
        let excess = |at: &Point<N>| {
            let (flux, gamma) = (along(law.flux(at), normal), law.diffusivity(at));
            from_fn(|f| {
                leaving[f].map_or(0.0, |given| flux[f] - gamma[f] * at.gradients[f].dot(normal) - given)
            })
        };
        let steepen = |at: &mut Point<N>, g: usize, step: f64| {
            at.gradients[g] += f64::from(leaving[g].is_some()) * step * normal;
        };
        let first = excess(&at);
        for _ in 0..STEPS {
            let now = excess(&at);
            if (0..N).all(|f| free[f] || now[f].abs() <= 1e-10 * first[f].abs()) {
                break;
            }
            let sizes =
                from_fn(|f| at.gradients[f].length() + at.values[f].abs() * axis.inverse + now[f].abs());
            let matrix = derivatives(&at, sizes, steepen, excess);
            free = from_fn(|f| leaving[f].is_some() && matrix.iter().all(|row| row[f] == 0.0));
            solve(matrix, now).into_iter().enumerate().for_each(|(g, step)| steepen(&mut at, g, -step));
        }
        (from_fn(|f| (at.gradients[f] - wall.gradients[f]).dot(normal)), free)
    }
}
