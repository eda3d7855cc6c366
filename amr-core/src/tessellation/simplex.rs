//! Triangles and tetrahedra, and their subdivision at given points.

use crate::geometry::DVec3;

/// A vertex's name and its position.
pub(super) type Vertex = (u32, DVec3);

/// The sides of a square, anticlockwise, and those of a cube, anticlockwise from within. A corner has a bit for each axis
/// along which it is high.
#[rustfmt::skip]
const SIDES: [&[[usize; 3]]; 2] = [
    &[[0, 1, 0], [1, 3, 0], [3, 2, 0], [2, 0, 0]],
    &[
        [0, 1, 3], [0, 3, 2], [4, 7, 5], [4, 6, 7], [0, 5, 1], [0, 4, 5],
        [2, 3, 7], [2, 7, 6], [0, 2, 6], [0, 6, 4], [1, 7, 3], [1, 5, 7],
    ],
];

/// Simplices that fill a cell: the cones from the most central of `points` to the sides that it is not on. Around a
/// hanging node at the middle of an edge, these are Delaunay's.
pub(super) fn of_cell(dim: usize, corners: [Vertex; 8], points: &[Vertex], slack: f64) -> Vec<[Vertex; 4]> {
    let apex = central(points).map_or(corners[0], |n| points[n]);
    let cone = |side: &[usize; 3]| {
        let [a, b, c] = side.map(|n| corners[n]);
        let cone = [a, b, if dim == 2 { apex } else { c }, apex];
        (heights(dim, &cone)(apex.1)[dim] > slack).then_some(cone)
    };
    SIDES[dim - 2].iter().filter_map(cone).collect()
}

/// The index of the point that is nearest to their mean.
fn central(points: &[Vertex]) -> Option<usize> {
    let mean = points.iter().map(|point| point.1).sum::<DVec3>() / points.len() as f64;
    let distance = |n: &usize| points[*n].1.distance_squared(mean);
    (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// The distance of `point` from the side opposite each corner, positive toward that corner.
fn heights(dim: usize, corners: &[Vertex; 4]) -> impl Fn(DVec3) -> [f64; 4] + use<> {
    let planes = [0, 1, 2, 3].map(|n| {
        let [opposite, a, b, c] = [0, 1, 2, 3].map(|k| corners[(n + k) % (dim + 1)].1);
        let normal = (b - a).cross(if dim == 2 { DVec3::Z } else { c - a }).normalize_or_zero();
        (a, normal * normal.dot(opposite - a).signum())
    });
    move |point| planes.map(|(origin, normal)| normal.dot(point - origin))
}

/// Gives `take` simplices that fill the one of `corners`, and have as corners those of `points` that lie in or on it.
/// A triangle's fourth corner is not used.
pub(super) fn subdivide(
    dim: usize,
    corners: [Vertex; 4],
    points: &[Vertex],
    slack: f64,
    take: &mut impl FnMut([u32; 4]),
) {
    let mut pending = vec![(corners, points.to_vec())];
    while let Some((corners, mut points)) = pending.pop() {
        let heights = heights(dim, &corners);
        // A point that is clear of only one side is at the corner opposite.
        points.retain(|&(_, point)| {
            let heights = &heights(point)[..=dim];
            heights.iter().all(|&h| h >= -slack) && heights.iter().filter(|&&h| h > slack).count() > 1
        });
        // The most central point comes first, which halves the rest.
        let Some(central) = central(&points) else {
            take(corners.map(|corner| corner.0));
            continue;
        };
        let point = points.swap_remove(central);
        for n in (0..=dim).filter(|&n| heights(point.1)[n] > slack) {
            let mut part = corners;
            part[n] = point;
            pending.push((part, points.clone()));
        }
    }
}
