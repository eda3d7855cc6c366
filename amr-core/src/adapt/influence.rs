//! How much each cell's indicator bears on a report.
//!
//! Far from the report this is the adjoint solution, which the coarsest grid's factors give for the price of one solve.
//! Nearer than that grid can tell, each octave of distance passes on its own relative error, so an indicator is weighed
//! against the size of the flow within that distance. That holds in a corner too, where the solution and the adjoint
//! are opposite powers of the distance.

use super::SolvedRound;
use crate::estimate::Cell;
use crate::field::Field;
use crate::geometry::{DVec3, Domain, bounds};
use crate::report::Quantity;
use crate::solve::Adjoint;

/// The least weight of any place, as a fraction of the largest: a coarse adjoint has zeros that the true one lacks. Tuned.
const FLOOR: f64 = 0.003;

const OCTAVES: usize = 64;

/// A weight for each cell of the coarse mesh. `at` is the report's place, if it has one.
pub(super) fn influence(quantity: &Quantity, at: Option<DVec3>, round: &SolvedRound<'_>) -> Vec<f64> {
    let SolvedRound { grids, errors: assessment, .. } = round;
    let (coarse, cells) = (&grids.solved[0].snapshot, &assessment.estimate.cells);
    let dim = coarse.domain().dim() as f64;
    let (places, core) = places(coarse.domain(), quantity, at);
    let reads = |field: &Field| match quantity {
        Quantity::Point { field: name, .. } | Quantity::Flux(_, Some(name)) => &field.name == name,
        Quantity::Separation(_) | Quantity::Reattachment(_) => field.component == Some(0),
        Quantity::Force(_, axis) => field.component == Some(*axis),
        _ => !field.multiplier,
    };
    if grids.goal.problem.has_jumps() {
        return cells.iter().map(|cell| cell.volume).collect();
    }
    let adjoint =
        Adjoint::new(grids.inverse.as_ref(), coarse.hierarchy().ranks(), coarse.fields(), &places, &reads);
    let reach = core.max(2.0 * adjoint.spacing(&places));
    let distance =
        |cell: &Cell| core + places.iter().map(|p| p.distance(cell.center)).reduce(f64::min).unwrap_or(0.0);
    let bin = |distance: f64| ((2.0 * (distance / core).log2()) as usize).min(OCTAVES - 2);
    let mut amplitudes = [1e-12f64; OCTAVES];
    let flow = (0..coarse.fields().len())
        .filter(|&f| coarse.fields()[f].component.is_some() && quantity.is_pointwise());
    let patches = || cells.chunk_by(|a, b| a.patch == b.patch);
    for (f, cells) in flow.flat_map(|f| patches().map(move |cells| (f, cells))) {
        let Some(window) = coarse.hierarchy().window(cells[0].patch) else { continue };
        let values = coarse.cell_values(cells[0].patch, f);
        for (cell, at) in cells.iter().filter_map(|cell| Some((cell, window.local(cell.index)?))) {
            let amplitude = &mut amplitudes[bin(distance(cell))];
            *amplitude = amplitude.max(values[window.grid.offset(at)].abs() / assessment.scales[f]);
        }
    }
    let larger = |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| a.max(b)).collect();
    let mut amplitudes = coarse.hierarchy().ranks().reduce(amplitudes.to_vec(), larger);
    (1..OCTAVES).for_each(|n| amplitudes[n] = amplitudes[n].max(amplitudes[n - 1]));
    let weight = |cell: &Cell| {
        let (size, near) = (cell.volume.powf(dim.recip()), distance(cell).min(reach));
        let far = if distance(cell) > reach { adjoint.at(cell.center) } else { 1.0 };
        // Half a power less than the volume: a singular cell's error is not made smaller by extrapolation.
        let share = (size / near.max(size)).powf(dim - 0.5) / amplitudes[bin(near) + 1];
        share * far.max(FLOOR * amplitudes[bin(near) + 1] / amplitudes[bin(distance(cell)) + 1])
    };
    cells.iter().map(weight).collect()
}

/// Where a report reads the solution, and the distance within which that has no smaller scale of its own.
fn places(domain: &Domain, quantity: &Quantity, at: Option<DVec3>) -> (Vec<DVec3>, f64) {
    let (low, high) = domain.bounds();
    let width = (0..domain.dim()).map(|d| (high - low)[d]).fold(f64::MAX, f64::min);
    let clearance = |p: &DVec3| {
        let steps = (0..domain.dim()).flat_map(|d| [width, -width].map(|s| s * DVec3::AXES[d]));
        let walls = steps.filter_map(|step| domain.crossing(*p, step)).map(|(t, _)| t * width);
        walls.filter(|&gap| gap > 1e-6 * width).fold(0.25 * width, f64::min)
    };
    let places: Vec<_> = match quantity {
        Quantity::Flux(on, _) | Quantity::Force(on, _) => {
            let hits = domain.boundary_points().into_iter().filter(|hit| on.contains(hit));
            let points: Vec<_> = hits.map(|hit| hit.position).collect();
            let (low, high) = bounds(points.iter().copied());
            let few = points.iter().copied().step_by(points.len().div_ceil(64).max(1));
            return (few.collect(), 0.25 * low.distance(high).clamp(1e-3 * width, width));
        }
        Quantity::Point { minus, .. } => at.into_iter().chain(*minus).collect(),
        _ => at.into_iter().collect(),
    };
    let core = places.iter().map(clearance).fold(0.25 * width, f64::min);
    (places, core)
}
