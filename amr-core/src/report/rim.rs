//! Where a body meets a side of the domain.
//!
//! A scheme with a staircase counts whole faces of the side, and conserves what crosses the side and the staircase together. The part
//! of the side that it counts too much or too little is therefore missing from the body, or counted with it. Three grids can
//! share that error of first order, so it is moved to where it belongs.

use crate::equation::Outflow;
use crate::geometry::{DVec3, Domain, Grid, Hit, Surface};

/// The most cells by which the open side may outlast its last face. A body that grazes it more closely leaves a crevice.
const REACH: f64 = 4.0;

/// For a piece of a side that is the last before a body: the body's point, and the share of its area by which the open side is longer.
pub(super) fn overhangs(domain: &Domain, grid: &Grid, piece: &Outflow) -> Vec<(Hit, f64)> {
    let Hit { position, normal, surface: Surface::Side(..) } = piece.hit else { return Vec::new() };
    let inner = position - (position - piece.anchor).project_onto_normalized(normal);
    let outer = position - 1e4 * domain.rounding() * normal;
    let axes = (0..grid.dim).map(|d| (grid.frame.axes.col(d), grid.spacing[d]));
    let along = axes.filter(|(unit, _)| unit.dot(normal).abs() < 1e-9);
    let overhang = |step: DVec3| {
        let has_next = [inner, outer].iter().all(|&p| domain.contains(domain.wrap(p + step)));
        let (share, hit) = (!has_next).then(|| domain.crossing(outer, REACH * step))??;
        // The rows of faces along each axis all measure the same area, and share it by the direction of the rim.
        let rim = hit.normal.reject_from_normalized(normal).try_normalize()?;
        let weight = rim.dot(step.normalize()).powi(2);
        matches!(hit.surface, Surface::Body(_)).then_some((hit, weight * (REACH * share - 0.5)))
    };
    along.flat_map(|(unit, spacing)| [-spacing * unit, spacing * unit]).filter_map(overhang).collect()
}
