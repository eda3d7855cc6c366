//! What is not fluid, as convex shapes.

use super::convex::{Convex, HalfSpace};
use crate::geometry::{Body, Bounds, DVec3, Domain, Solid};
use std::f64::consts::TAU;

/// A circle becomes the regular polygon of equal area, which strays from it by 5e-5 of the radius.
const CIRCLE_SIDES: usize = 256;
/// Slicing a polygon costs the square of its points, and every patch tries every slice.
const SLICED_POINTS: usize = 512;
/// A plane cell that a level set crosses is quartered this often before chords replace the curve. Each time divides
/// the error in area by four.
const QUARTERINGS: usize = 3;
/// A level set is sampled this fraction of the way from a corner to the middle, so that a surface along a grid line
/// cuts no cell, whether its condition is strict or not.
pub(super) const INSET: f64 = 1e-6;
/// Finds a crossing to within [`INSET`] of an edge.
const BISECTIONS: usize = 20;

/// Shapes that cover the bodies that are not [carved](is_carved), and all of `reach` that is in no block.
pub(super) fn all(domain: &Domain, reach: Bounds, slack: f64) -> Vec<Convex> {
    let dim = domain.dim();
    let mut solids = vec![Convex::between(dim, reach.0, reach.1)];
    for block in domain.blocks() {
        let sides = Convex::of_grid(&block.grid(dim, [1; 3])).sides(slack);
        solids = solids.into_iter().flat_map(|s| s.minus(&sides, slack).unwrap_or_else(|| vec![s])).collect();
    }
    for solid in domain.solids().iter().filter(|solid| !is_carved(solid, dim)) {
        match &solid.shape {
            Body::Box { min, max } if solid.outside => {
                let (all, sides) =
                    (Convex::between(dim, reach.0, reach.1), Convex::between(dim, *min, *max).sides(slack));
                solids.extend(all.minus(&sides, slack).unwrap_or_else(|| vec![all]));
            }
            Body::Box { min, max } => solids.push(Convex::between(dim, *min, *max)),
            Body::Ball { center, radius } => solids.push(circle(*center, *radius)),
            Body::Polygon(points) => solids.extend(trapezoids(points, slack)),
            _ => {}
        }
    }
    solids
}

/// Whether a body is followed cell by cell.
pub(super) fn is_carved(solid: &Solid, dim: usize) -> bool {
    match &solid.shape {
        Body::Box { .. } => false,
        Body::Ball { .. } => dim == 3 || solid.outside,
        Body::Polygon(points) => dim == 3 || solid.outside || points.len() > SLICED_POINTS,
        _ => true,
    }
}

fn circle(center: DVec3, radius: f64) -> Convex {
    let step = TAU / CIRCLE_SIDES as f64;
    let radius = radius * (step / step.sin()).sqrt();
    let corner = |k: usize| center + radius * glam::DVec2::from_angle(k as f64 * step).extend(0.0);
    Convex::polygon((0..CIRCLE_SIDES).map(corner).collect())
}

/// Slices a simple polygon at the height of each corner. Within a slice, its edges bound it in pairs.
fn trapezoids(points: &[DVec3], slack: f64) -> Vec<Convex> {
    let mut heights: Vec<_> = points.iter().map(|p| p.y).collect();
    heights.sort_by(f64::total_cmp);
    let mut slices = Vec::new();
    for (&bottom, &top) in heights.iter().zip(heights.iter().skip(1)).filter(|(a, b)| *b - *a > slack) {
        let edges = points.iter().zip(points.iter().cycle().skip(1));
        let at =
            |a: &DVec3, b: &DVec3, y: f64| DVec3::new(a.x + (y - a.y) / (b.y - a.y) * (b.x - a.x), y, 0.0);
        let edges = edges.filter(|(a, b)| a.y.min(b.y) <= bottom && a.y.max(b.y) >= top);
        let mut crossing: Vec<_> = edges.map(|(a, b)| [at(a, b, bottom), at(a, b, top)]).collect();
        crossing.sort_by(|a, b| (a[0].x + a[1].x).total_cmp(&(b[0].x + b[1].x)));
        let pairs = crossing.as_chunks().0.iter();
        slices.extend(pairs.map(|[l, r]| Convex::polygon(vec![l[0], r[0], r[1], l[1]])));
    }
    slices
}

/// Convex pieces of the part of `piece` where `solid` fails; `None` if that is all of it.
pub(super) fn carve(piece: &Convex, solid: &impl Fn(DVec3) -> bool, slack: f64) -> Option<Vec<Convex>> {
    carve_within(piece, solid, slack, QUARTERINGS)
}

fn carve_within(
    piece: &Convex,
    solid: &impl Fn(DVec3) -> bool,
    slack: f64,
    depth: usize,
) -> Option<Vec<Convex>> {
    let middle = piece.middle();
    let (at_middle, near) = (solid(middle), |p: DVec3| solid(p.lerp(middle, INSET)));
    if piece.corners.iter().all(|&p| near(p) == at_middle) {
        return at_middle.then(Vec::new);
    }
    if !piece.is_polygon() {
        return facet(piece, near, slack);
    }
    if depth == 0 {
        return Some(Vec::from_iter(chords(piece, near)));
    }
    let halve = |part: Convex, normal| {
        let (low, high) = part.split(&HalfSpace { point: middle, normal }, slack);
        low.into_iter().chain(high)
    };
    let quarters = halve(piece.clone(), DVec3::X).flat_map(|half| halve(half, DVec3::Y));
    let carved = |quarter| carve_within(&quarter, solid, slack, depth - 1).unwrap_or_else(|| vec![quarter]);
    Some(quarters.flat_map(carved).collect())
}

/// Joins the corners in the fluid and the points where the edges leave it.
fn chords(piece: &Convex, solid: impl Fn(DVec3) -> bool) -> Option<Convex> {
    let mut corners = Vec::new();
    for (a, b) in piece.edges() {
        let starts_solid = solid(a);
        corners.extend((!starts_solid).then_some(a));
        corners.extend((starts_solid != solid(b)).then(|| crossing(a, b, &solid)));
    }
    (corners.len() >= 3).then(|| Convex::polygon(corners))
}

/// Cuts a polyhedron by one plane, through the points where its edges leave the fluid.
fn facet(piece: &Convex, solid: impl Fn(DVec3) -> bool, slack: f64) -> Option<Vec<Convex>> {
    let (mut points, mut inward) = (Vec::new(), DVec3::ZERO);
    // Each edge is listed with both of its faces.
    let mut seen = Vec::new();
    for (a, b) in piece.edges() {
        if !seen.contains(&(a, b)) && !seen.contains(&(b, a)) && solid(a) != solid(b) {
            points.push(crossing(a, b, &solid));
            inward += (b - a).normalize() * if solid(b) { 1.0 } else { -1.0 };
        }
        seen.push((a, b));
    }
    let point = points.iter().sum::<DVec3>() / points.len() as f64;
    let areas = points.iter().flat_map(|a| points.iter().map(move |b| (a - point).cross(b - point)));
    match areas.filter(|area| area.dot(inward) > 0.0).sum::<DVec3>().try_normalize() {
        Some(normal) => Some(Vec::from_iter(piece.clone().split(&HalfSpace { point, normal }, slack).0)),
        None => solid(piece.middle()).then(Vec::new),
    }
}

/// Where `solid` changes between two points.
fn crossing(mut near: DVec3, mut far: DVec3, solid: &impl Fn(DVec3) -> bool) -> DVec3 {
    let starts_solid = solid(near);
    for _ in 0..BISECTIONS {
        let middle = near.midpoint(far);
        *(if solid(middle) == starts_solid { &mut near } else { &mut far }) = middle;
    }
    near.midpoint(far)
}
