//! Triangles and tetrahedra, and their subdivision at given points.

use crate::DVec3;

/// A vertex's name and its position.
pub(super) type Vertex = (u32, DVec3);

/// Kuhn's division of a square and of a cube. A corner has a bit for each axis along which it is high, and each simplex
/// is positively oriented.
pub(super) fn of_cell(dim: usize) -> &'static [[usize; 4]] {
    match dim {
        2 => &[[0, 1, 3, 0], [0, 3, 2, 0]],
        _ => &[[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]],
    }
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
        let mean = points.iter().map(|point| point.1).sum::<DVec3>() / points.len() as f64;
        let distance = |n: &usize| points[*n].1.distance_squared(mean);
        let Some(central) = (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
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
