//! Cuts a piece of a cell along a body's flat faces, which keeps its sharp edges and its thin walls.
//!
//! Each function takes a piece in the frame of `grid`, and gives the convex pieces of its fluid; `None` if that is all
//! of it.

use super::convex::{Convex, HalfSpace};
use super::solid::carve;
use crate::geometry::{DVec3, Grid, Solid, bounds};
use crate::numerics::tuning;

tuning! {
    /// A surface with more planes than this in one cell is taken as curved there, and is carved.
    tuned planes: usize = 16;
    /// Facets within this share of a cell of one plane are cut as one. Single precision tilts those of a flat face.
    tuned flat: f64 = 1e-4;
}

/// The part of a facet that is in a piece, and the number of its plane.
type Face = (Convex, usize);

pub(super) fn around_facets(piece: &Convex, solid: &Solid, grid: &Grid, slack: f64) -> Option<Vec<Convex>> {
    let (frame, flat) =
        (&grid.frame, TUNING.flat * (0..grid.dim).map(|d| grid.spacing[d]).fold(f64::MAX, f64::min));
    let is_solid = |p: DVec3| solid.contains(grid.dim, frame.to_world(p), 0.0);
    let (mut sides, mut planes, mut faces) = (None, Vec::<HalfSpace>::new(), Vec::new());
    let place = bounds(piece.corners.iter().map(|&p| frame.to_world(p)));
    let is_curved = solid.any_facet(place, |corners, normal| {
        let plane = HalfSpace {
            point: frame.to_local(corners[0]),
            normal: frame.axes.transpose() * normal.normalize(),
        };
        if ![1.0, -1.0].iter().all(|sign| piece.corners.iter().any(|&p| sign * plane.distance(p) > slack)) {
            return false;
        }
        let whole = Convex::polygon(corners.iter().map(|&p| frame.to_local(p)).collect());
        // In three dimensions an edge stands for a wall of any height.
        let bounding = if corners.len() == grid.dim {
            &sides.get_or_insert_with(|| piece.sides(slack))[..]
        } else {
            &[]
        };
        if let Some(face) = bounding.iter().try_fold(whole, |face, side| face.split(side, slack).0) {
            let holds = |other: &HalfSpace| {
                other.normal.dot(plane.normal) > 0.0
                    && face.corners.iter().all(|&p| other.distance(p).abs() <= flat)
            };
            let number = planes.iter().position(holds).unwrap_or(planes.len());
            planes.extend((number == planes.len()).then_some(plane));
            faces.push((face, number));
        }
        planes.len() > TUNING.planes
    });
    if is_curved {
        return carve(piece, &is_solid, slack);
    }
    if faces.is_empty() {
        return is_solid(piece.middle()).then(Vec::new);
    }
    let mut parts = Vec::new();
    partition(piece.clone(), faces, &planes, slack, &mut parts);
    let count = parts.len();
    parts.retain(|part| !is_solid(part.middle()));
    (parts.len() < count).then_some(parts)
}

/// Splits a piece by the plane of one face after another, until no face passes through a part.
fn partition(piece: Convex, faces: Vec<Face>, planes: &[HalfSpace], slack: f64, parts: &mut Vec<Convex>) {
    let Some(&(_, number)) = faces.first() else { return parts.push(piece) };
    let (mut behind, mut before) = (Vec::new(), Vec::new());
    for (face, own) in faces.into_iter().filter(|face| face.1 != number) {
        let halves = face.split(&planes[number], slack);
        behind.extend(halves.0.map(|half| (half, own)));
        before.extend(halves.1.map(|half| (half, own)));
    }
    let halves = piece.split(&planes[number], slack);
    for (half, faces) in [(halves.0, behind), (halves.1, before)] {
        half.into_iter().zip([faces]).for_each(|(half, faces)| partition(half, faces, planes, slack, parts));
    }
}

/// The ends are cut exactly, and the round side between them is carved.
pub(super) fn around_cylinder(
    piece: &Convex,
    ends: [DVec3; 2],
    solid: &Solid,
    grid: &Grid,
    slack: f64,
) -> Option<Vec<Convex>> {
    let ([from, to], mut beyond) = (ends.map(|end| grid.frame.to_local(end)), Vec::new());
    let axis = (to - from).normalize();
    let mut between = Some(piece.clone());
    for end in [HalfSpace { point: from, normal: -axis }, HalfSpace { point: to, normal: axis }] {
        let (inside, outside) = between.map_or((None, None), |part| part.split(&end, slack));
        beyond.extend(outside);
        between = inside;
    }
    let is_solid = |p: DVec3| solid.contains(3, grid.frame.to_world(p), 0.0);
    let carved = between.as_ref().and_then(|part| carve(part, &is_solid, slack));
    match solid.outside {
        true => carved.or_else(|| (!beyond.is_empty()).then(|| Vec::from_iter(between))),
        false => carved.map(|carved| carved.into_iter().chain(beyond).collect()),
    }
}
