//! Finds where an outline or a surface passes through itself, which leaves its inside undefined.

use super::facet::Facet;
use super::facets::Facets;
use super::polyhedron::Shells;
use crate::geometry::place;
use glam::DVec3;

/// Names the first two edges that meet and are not neighbours.
pub(super) fn of_polygon(edges: &Facets<2>) -> Option<String> {
    let turns = |pair: &[Facet<2>]| (pair[0].0[1] - pair[0].0[0]).cross(pair[1].0[1] - pair[1].0[0]).z != 0.0;
    if !edges.all.windows(2).any(turns) {
        return Some("the polygon has no area: its points are on one line".into());
    }
    let straddles =
        |[a, b]: [DVec3; 2], [c, d]: [DVec3; 2]| (b - a).cross(c - a).z * (b - a).cross(d - a).z <= 0.0;
    edges.all.iter().enumerate().find_map(|(i, edge)| {
        let (later, mut first) = (i + 2..edges.all.len() - usize::from(i == 0), usize::MAX);
        edges.any_near(edge.bounds(), |j| {
            let other = edges.all[j].0;
            if later.contains(&j) && straddles(edge.0, other) && straddles(other, edge.0) {
                first = first.min(j);
            }
            false
        });
        let near = || place(edge.0[0].midpoint(edge.0[1]), 2);
        (first < usize::MAX).then(|| {
            format!("the polygon crosses itself: edge {} meets edge {}, near {}", i + 1, first + 1, near())
        })
    })
}

/// Names a point at which one triangle passes through another, by more than the doubt in their corners. Separate
/// shells may touch from outside.
pub(super) fn of_polyhedron(triangles: &Facets<3>, shells: &Shells) -> Option<String> {
    triangles.all.iter().enumerate().find_map(|(i, face)| {
        let (shell, mut found) = (&shells.all[shells.of[i] as usize], None);
        let normal = face.normal().try_normalize()?;
        triangles.any_near(face.bounds(), |j| {
            let doubt = shell.doubt().min(shells.all[shells.of[j] as usize].doubt());
            let is_apart = shells.of[i] != shells.of[j];
            let heights = triangles.all[j].0.map(|p| (p - face.0[0]).dot(normal) * shell.volume.signum());
            let heights = heights.map(|height| if height.abs() > doubt { height } else { 0.0 });
            // Overlapping boxes with faces in common planes only ever leave each other's surfaces inward.
            let passes = heights.iter().any(|&h| h < 0.0) && (is_apart || heights.iter().any(|&h| h > 0.0));
            let cut = passes.then(|| section(&triangles.all[j], heights)).flatten();
            found = cut.and_then(|cut| within(face, normal, cut, doubt)).map(|point| (point, is_apart));
            found.is_some()
        });
        found.map(|(point, is_apart)| {
            let cure =
                if is_apart { "; join solids that overlap, or make each a body of its own" } else { "" };
            format!("the surface crosses itself near {}{cure}", place(point, 3))
        })
    })
}

/// The ends of the segment that a plane cuts from a triangle whose corners have these heights above it.
fn section(Facet(corners): &Facet<3>, heights: [f64; 3]) -> Option<[DVec3; 2]> {
    let mut points = (0..3).filter_map(|k| {
        let (from, to) = (heights[k], heights[(k + 1) % 3]);
        let crossing = || corners[k].lerp(corners[(k + 1) % 3], from / (from - to));
        if from == 0.0 { Some(corners[k]) } else { (from * to < 0.0).then(crossing) }
    });
    let first = points.next()?;
    Some([first, points.next().unwrap_or(first)])
}

/// A point of a segment in the triangle's plane that is inside the triangle by more than `margin`.
fn within(face: &Facet<3>, normal: DVec3, [p, q]: [DVec3; 2], margin: f64) -> Option<DVec3> {
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for (a, b) in face.edges() {
        let inward = normal.cross(b - a).normalize();
        let [from, to] = [p, q].map(|end| inward.dot(end - a) - margin);
        match (from > 0.0, to > 0.0) {
            (false, false) => return None,
            (false, true) => enter = enter.max(from / (from - to)),
            (true, false) => leave = leave.min(from / (from - to)),
            (true, true) => {}
        }
    }
    (enter < leave).then(|| p.lerp(q, enter.midpoint(leave)))
}
