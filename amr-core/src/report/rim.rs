//! Where a body meets a side of the domain.
//!
//! A scheme with a staircase counts whole faces of the side, and conserves what crosses the side and the staircase together. The part
//! of the side that it counts too much or too little is therefore missing from the body, or counted with it. Three grids can
//! share that error of first order, so it is moved to where it belongs.

use crate::equation::Outflow;
use crate::geometry::{DVec3, Hit, Surface};
use crate::mesh::PatchId;
use crate::snapshot::Snapshot;

/// The most cells by which the open side may outlast its last face. A body that grazes it more closely leaves a crevice.
const REACH: f64 = 4.0;

/// For a piece of a side that is one of the last two before a body: the body's point, and the piece's weight in the part by which the
/// open side outlasts them. The rates there are extrapolated from those two.
pub(super) fn overhangs(snapshot: &Snapshot, patch: PatchId, piece: &Outflow) -> Vec<(Hit, f64)> {
    let Hit { position, normal, surface: Surface::Side(..) } = piece.hit else { return Vec::new() };
    let (domain, grid) = (snapshot.domain(), &snapshot.hierarchy()[patch].grid);
    let inner = position - (position - piece.anchor).project_onto_normalized(normal);
    let outer = domain.off(&piece.hit);
    let overhang = |step: DVec3| {
        let has_face = |n: f64| [inner, outer].iter().all(|&p| domain.contains(domain.wrap(p + n * step)));
        let is_own = |n: f64| snapshot.patch_at(domain.wrap(outer + n * step)) == Some(patch);
        let last = [0.0, 1.0].into_iter().find(|&n| !has_face(n + 1.0)).filter(|&n| is_own(n))?;
        let (share, hit) = domain.crossing(outer + last * step, REACH * step)?;
        let longer = REACH * share - 0.5;
        // Beyond this patch, the faces are those of another.
        let counts = matches!(hit.surface, Surface::Body(_)) && (longer < 0.0 || is_own(last + 0.501));
        let slope =
            if has_face(last - 1.0) && is_own(last - 1.0) { 0.5 * longer * (1.0 + longer) } else { 0.0 };
        // The rows of faces along each axis all measure the same area, and share it by the direction of the rim.
        let rim = hit.normal.reject_from_normalized(normal).try_normalize().filter(|_| counts)?;
        Some((hit, rim.dot(step.normalize()).powi(2) * if last == 0.0 { longer + slope } else { -slope }))
    };
    let axes = (0..grid.dim).map(|d| (grid.frame.axes.col(d), grid.spacing[d]));
    let along = axes.filter(|(unit, _)| unit.dot(normal).abs() < 1e-9);
    along.flat_map(|(unit, spacing)| [-spacing * unit, spacing * unit]).filter_map(overhang).collect()
}
