//! Walls toward which the conductance falls steeply, as at a thin wire.
//!
//! The conductance is the diffusivity times the girth. Where it doubles within a cell, the solution goes as a logarithm, and the
//! error of the wall's resistance reaches the whole domain. That error has a maximum over the spacing, near which three grids agree.

use super::Metric;
use super::seeds::faint;
use crate::equation::{BoundaryValues, Problem};
use crate::function::Function;
use crate::geometry::{DMat3, DVec3, Hit, outer, vector};

/// The diffusivity, if it varies in space and does not use the fields.
fn diffusivity<'a>(problem: &'a Problem<'_>) -> Option<&'a Function> {
    problem.traits.materials.as_ref().filter(|k| k.uses().space && !k.uses().state)
}

/// A conductance that still falls this near to a wall is taken to vanish there.
fn least_depth(problem: &Problem<'_>) -> f64 {
    problem.domain.rounding() / faint()
}

/// The least order at which the error of a wall's resistance falls, of those with a `given` value where the diffusivity vanishes.
/// If it does so as the power β of the distance, that is 1 − β. From β = 1 on the wall insulates, and has no such error.
pub(crate) fn resistance_order(problem: &Problem<'_>, given: &BoundaryValues) -> f64 {
    let Some(diffusivity) = diffusivity(problem) else { return f64::INFINITY };
    let order = |Hit { position, normal, .. }: Hit| {
        let at =
            |steps: f64| diffusivity.at(position - steps * least_depth(problem) * normal, problem.time, &[]);
        1.0 - (at(2.0) / at(1.0)).log2()
    };
    let orders = given.values.iter().map(|value| order(value.0));
    orders.filter(|order| (0.01..0.99).contains(order)).fold(f64::INFINITY, f64::min)
}

/// Metrics for cells at each wall within which the conductance no more than doubles.
pub(super) fn resistance_seeds(problem: &Problem<'_>) -> Vec<Metric> {
    let (domain, dim) = (&problem.domain, problem.domain.dim());
    let diffusivity = diffusivity(problem);
    if diffusivity.is_none() && !domain.is_axisymmetric() {
        return Vec::new();
    }
    let conductance = |p: DVec3| domain.girth(p) * diffusivity.map_or(1.0, |k| k.at(p, problem.time, &[]));
    let (low, high) = domain.bounds();
    let seed = |(Hit { position, normal, .. }, area): (Hit, f64)| {
        let (across, at_wall) = ((high - low).dot(normal.abs()), conductance(position));
        let at =
            |depth: f64| Some(position - depth * normal).filter(|&p| domain.contains(p)).map(conductance);
        // From a cell of the default base grid down.
        let depths = std::iter::successors(Some(across / 8.0), |depth| Some(0.5 * depth));
        let mut inside =
            depths.take_while(|&depth| depth > least_depth(problem)).filter_map(|d| Some((d, at(d)?)));
        let far = inside.next().filter(|far| far.1 > 2.0 * at_wall && at_wall > 0.0)?;
        let (depth, _) = inside.find(|near| near.1 <= 2.0 * at_wall)?;
        let used = vector(|d| f64::from(d < dim));
        let along =
            area.powf(((dim - 1).max(1) as f64).recip()) * (DMat3::from_diagonal(used) - outer(normal));
        let (half, tensor) = (0.5 * (along + depth * outer(normal)), outer(normal) / depth.powi(2));
        let matters = depth / at_wall > faint() * far.0 / far.1;
        matters.then(|| Metric::new(position - 0.5 * depth * normal, half, tensor, area * depth))
    };
    domain.boundary_pieces().into_iter().filter_map(seed).collect()
}
