//! One edge of a polygon, or one triangle of a polyhedron.
//!
//! Whether a line passes through it is decided by Shewchuk's exact orientation tests, so that a line through a shared
//! edge or vertex cannot slip between two facets.

use crate::geometry::{Bounds, bounds};
use glam::DVec3;
use robust::{Coord, Coord3D};

/// A facet in `N` dimensions has `N` corners. In a plane, they and all points that are asked about have z = 0.
#[derive(Clone, Copy)]
pub(super) struct Facet<const N: usize>(pub [DVec3; N]);

impl<const N: usize> Facet<N> {
    /// Starts a triangle at its widest angle, where the cross product of two edges cancels least.
    pub fn new(mut corners: [DVec3; N]) -> Self {
        if let [a, b, c] = corners[..] {
            let opposite = DVec3::new(b.distance_squared(c), c.distance_squared(a), a.distance_squared(b));
            corners.rotate_left(opposite.max_position());
        }
        Self(corners)
    }

    pub fn bounds(&self) -> Bounds {
        bounds(self.0)
    }

    pub fn edges(&self) -> [(DVec3, DVec3); N] {
        std::array::from_fn(|k| (self.0[k], self.0[(k + 1) % N]))
    }

    /// A normal, of any length. A triangle's corners go anticlockwise around it.
    pub fn normal(&self) -> DVec3 {
        let edge = self.0[1] - self.0[0];
        if N == 2 { edge.truncate().perp().extend(0.0) } else { edge.cross(self.0[N - 1] - self.0[0]) }
    }

    pub fn is_within(&self, distance: f64, p: DVec3) -> bool {
        let (normal, edges) = (self.normal(), self.edges());
        let near = |&(a, b): &(DVec3, DVec3)| {
            p.distance(a.lerp(b, ((p - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0))) <= distance
        };
        let is_over = || N == 3 && edges.iter().all(|&(a, b)| (b - a).cross(p - a).dot(normal) > 0.0);
        normal.dot(p - self.0[0]).abs() <= distance * normal.length() && (is_over() || edges.iter().any(near))
    }

    /// Whether the ray from `p` along +x passes through. One that meets an edge or a vertex is taken to start at
    /// y + ε and z + ε², so that exactly one of the facets around it counts (Edelsbrunner and Mücke's simulation of
    /// simplicity).
    pub fn is_ahead_of(&self, p: DVec3) -> bool {
        match self.0[..] {
            [a, b] => (a.y > p.y) != (b.y > p.y) && (orient_xy(a, b, p) > 0.0) == (b.y > a.y),
            [a, b, c] => {
                let side = |a: DVec3, b: DVec3| {
                    let [u, v, q] = [a, b, p].map(|point| Coord { x: point.y, y: point.z });
                    let terms = [robust::orient2d(u, v, q), a.z - b.z, b.y - a.y];
                    terms.into_iter().find(|&term| term != 0.0).map(|term| term > 0.0)
                };
                let first = side(a, b);
                first == side(b, c) && first == side(c, a) && first == Some(orient(a, b, c, p) > 0.0)
            }
            _ => false,
        }
    }

    /// The fraction of `step` at which a segment passes through, or comes within `slack`. It is zero only for one that
    /// starts that near. A segment in the facet's plane does not count: it meets the facets beside this one.
    pub fn crossing(&self, from: DVec3, step: DVec3, slack: f64) -> Option<f64> {
        let normal = self.normal();
        let (gap, rate, slack_gap) =
            (normal.dot(self.0[0] - from), normal.dot(step), slack * normal.length());
        let (low, high) = (gap.min(gap - rate), gap.max(gap - rate));
        if low > slack_gap || high < -slack_gap || (low >= -slack_gap && high <= slack_gap) {
            return None;
        }
        if self.is_within(slack, from) {
            return Some(0.0);
        }
        let t = (gap / rate).clamp(f64::MIN_POSITIVE, 1.0);
        (self.is_within(slack, from + t * step)
            || (low <= 0.0 && high >= 0.0 && self.is_on_line(from, from + step)))
        .then_some(t)
    }

    /// Whether the line through two points meets it.
    fn is_on_line(&self, p: DVec3, q: DVec3) -> bool {
        let sides = self.edges().map(|(a, b)| if N == 2 { orient_xy(p, q, a) } else { orient(p, q, a, b) });
        let [left, right] = [1.0, -1.0].map(|sign| sides.iter().any(|side| sign * side > 0.0));
        // An edge's ends are on either side of the line, and a triangle's edges all pass it in the same sense.
        if N == 2 { left && right } else { left != right }
    }
}

/// Positive if the points go anticlockwise.
fn orient_xy(a: DVec3, b: DVec3, c: DVec3) -> f64 {
    let [a, b, c] = [a, b, c].map(|p| Coord { x: p.x, y: p.y });
    robust::orient2d(a, b, c)
}

/// Positive if `p` is behind the triangle.
fn orient(a: DVec3, b: DVec3, c: DVec3, p: DVec3) -> f64 {
    let [a, b, c, p] = [a, b, c, p].map(|DVec3 { x, y, z }| Coord3D { x, y, z });
    robust::orient3d(a, b, c, p)
}
