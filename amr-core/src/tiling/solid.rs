//! What is not fluid in a plane domain, as convex polygons.

use super::Bounds;
use super::convex::{Convex, HalfPlane};
use crate::{Body, DVec3, Domain};
use glam::DVec2;
use std::f64::consts::TAU;

/// A circle becomes the regular polygon of equal area, which strays from it by 5e-5 of the radius.
const CIRCLE_SIDES: usize = 256;
/// A cell that a level set crosses is quartered this often before chords replace the curve. Each time divides
/// the error in area by four.
const QUARTERINGS: usize = 3;
/// A level set is sampled this share of the way from a corner to the middle, so that a surface along a grid line
/// cuts no cell, whether its condition is strict or not.
const INSET: f64 = 1e-6;
/// Finds a crossing to within [`INSET`] of an edge.
const BISECTIONS: usize = 20;

/// Polygons that cover the bodies, level sets apart, and all of `reach` that is in no block.
pub(super) fn all(domain: &Domain, reach: Bounds, slack: f64) -> Vec<Convex> {
    let mut solids = vec![Convex::rectangle(reach.0.truncate(), reach.1.truncate())];
    for block in domain.blocks() {
        let sides = Convex::of_grid(&block.grid(2, [1; 3])).sides(slack);
        solids = solids.into_iter().flat_map(|s| s.minus(&sides, slack).unwrap_or_else(|| vec![s])).collect();
    }
    for body in domain.bodies() {
        match body {
            Body::Box { min, max } => solids.push(Convex::rectangle(min.truncate(), max.truncate())),
            Body::Ball { center, radius } => solids.push(circle(center.truncate(), *radius)),
            Body::Polygon(points) => solids.extend(trapezoids(points, slack)),
            Body::LevelSet(_) => {}
        }
    }
    solids
}

fn circle(center: DVec2, radius: f64) -> Convex {
    let step = TAU / CIRCLE_SIDES as f64;
    let radius = radius * (step / step.sin()).sqrt();
    Convex((0..CIRCLE_SIDES).map(|k| center + radius * DVec2::from_angle(k as f64 * step)).collect())
}

/// Slices a simple polygon at the height of each corner. Within a slice, its edges bound it in pairs.
fn trapezoids(points: &[DVec3], slack: f64) -> Vec<Convex> {
    let mut heights: Vec<_> = points.iter().map(|p| p.y).collect();
    heights.sort_by(f64::total_cmp);
    let mut slices = Vec::new();
    for (&bottom, &top) in heights.iter().zip(heights.iter().skip(1)).filter(|(a, b)| *b - *a > slack) {
        let edges = points.iter().zip(points.iter().cycle().skip(1));
        let mut crossing: Vec<_> = edges
            .filter(|(a, b)| a.y.min(b.y) <= bottom && a.y.max(b.y) >= top)
            .map(|(a, b)| [bottom, top].map(|y| DVec2::new(a.x + (y - a.y) / (b.y - a.y) * (b.x - a.x), y)))
            .collect();
        crossing.sort_by(|a, b| (a[0].x + a[1].x).total_cmp(&(b[0].x + b[1].x)));
        slices.extend(crossing.as_chunks().0.iter().map(|[l, r]| Convex(vec![l[0], r[0], r[1], l[1]])));
    }
    slices
}

/// Convex pieces of the part of `piece` where `solid` fails; `None` if that is all of it.
pub(super) fn carve(piece: &Convex, solid: &impl Fn(DVec2) -> bool, slack: f64) -> Option<Vec<Convex>> {
    carve_within(piece, solid, slack, QUARTERINGS)
}

fn carve_within(
    piece: &Convex,
    solid: &impl Fn(DVec2) -> bool,
    slack: f64,
    depth: usize,
) -> Option<Vec<Convex>> {
    let middle = piece.middle();
    let (at_middle, near) = (solid(middle), |p: DVec2| solid(p.lerp(middle, INSET)));
    if piece.0.iter().all(|&p| near(p) == at_middle) {
        return at_middle.then(Vec::new);
    }
    if depth == 0 {
        return Some(Vec::from_iter(chords(piece, near)));
    }
    let halve = |part: Convex, normal| {
        let (low, high) = part.split(&HalfPlane { point: middle, normal }, slack);
        low.into_iter().chain(high)
    };
    let quarters = halve(piece.clone(), DVec2::X).flat_map(|half| halve(half, DVec2::Y));
    Some(
        quarters.flat_map(|q| carve_within(&q, solid, slack, depth - 1).unwrap_or_else(|| vec![q])).collect(),
    )
}

/// Joins the corners in the fluid and the points where the edges leave it.
fn chords(piece: &Convex, solid: impl Fn(DVec2) -> bool) -> Option<Convex> {
    let mut corners = Vec::new();
    for (a, b) in piece.edges() {
        let starts_solid = solid(a);
        corners.extend((!starts_solid).then_some(a));
        if starts_solid != solid(b) {
            let (mut near, mut far) = (a, b);
            for _ in 0..BISECTIONS {
                let middle = near.midpoint(far);
                *(if solid(middle) == starts_solid { &mut near } else { &mut far }) = middle;
            }
            corners.push(near.midpoint(far));
        }
    }
    (corners.len() >= 3).then_some(Convex(corners))
}
