//! The volume that crosses a stretch of the boundary in two dimensions, nearly to rounding.
//!
//! Every grid then takes in the same mass, however it is rotated and however little it sees of the data.

use super::NavierStokes;
use amr_core::{Crossing, DVec3, Domain};

/// The test is of Simpson's rule; at this level the corrected sum is near rounding.
const ACCURACY: f64 = 1e-9;

/// Enough halvings to pin down a corner or a jump.
const DEPTH: usize = 24;

/// A bound on the work for data that is rough everywhere.
const SPLITS: usize = 400;

/// A point of the boundary.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub position: DVec3,
    pub velocity: DVec3,
}

impl Point {
    /// Where an edge meets the boundary. The velocity is zero unless a condition gives it.
    pub fn at(equation: &NavierStokes, crossing: &Crossing) -> Self {
        let velocity = crossing.hit.and_then(|hit| equation.velocity_at(&hit)).unwrap_or_default();
        Self { position: crossing.position, velocity }
    }
}

/// What leaves the fluid between two points. The fluid is on the left of the way from `a` to `b`.
pub(super) fn discharge(equation: &NavierStokes, domain: &Domain, a: Point, b: Point) -> f64 {
    let arc = |a: Point, b: Point| [a, between(equation, domain, a, b), b];
    let whole = arc(a, b);
    let speed = whole.iter().map(|point| point.velocity.length()).fold(0.0, f64::max);
    let allowed = ACCURACY * speed * a.position.distance(b.position);
    let (mut sum, mut open, mut splits) = (0.0, vec![(whole, 0)], 0);
    while let Some(([a, middle, b], depth)) = open.pop().filter(|_| speed > 0.0) {
        let halves = [arc(a, middle), arc(middle, b)];
        let (coarse, fine) = (simpson([a, middle, b]), simpson(halves[0]) + simpson(halves[1]));
        if (0..2).any(|n| (fine[n] - coarse[n]).abs() > allowed) && depth < DEPTH && splits < SPLITS {
            open.extend(halves.map(|half| (half, depth + 1)));
            splits += 1;
        } else {
            sum += fine.x + (fine.x - coarse.x) / 15.0;
        }
    }
    sum
}

/// Simpson's rule along the parabola through three points, for the flow across it and along it. The second shows a corner at
/// which an inflow runs along the next wall, and the first does not.
fn simpson(points: [Point; 3]) -> DVec3 {
    let [a, middle, b] = points.map(|point| point.position);
    let (first, second) = (middle - a, b - middle);
    let steps = [3.0 * first - second, 4.0 * (first + second), 3.0 * second - first];
    let term = |(point, step): (&Point, DVec3)| {
        DVec3::new(point.velocity.cross(step).z, point.velocity.dot(step), 0.0)
    };
    points.iter().zip(steps).map(term).sum::<DVec3>() / 6.0
}

/// The point of the boundary beside the middle of a chord; failing that, the middle itself.
fn between(equation: &NavierStokes, domain: &Domain, a: Point, b: Point) -> Point {
    let (middle, inward) = (a.position.midpoint(b.position), DVec3::Z.cross(b.position - a.position));
    let start = [0.01, 0.1, 0.6].into_iter().find(|&s| domain.is_interior(middle + s * inward));
    let found = start.and_then(|s| Some((s, domain.crossing(middle + s * inward, -(s + 2.0) * inward)?)));
    match found {
        // The hit's own position is wrapped into a periodic domain.
        Some((s, (share, hit))) => Point {
            position: middle + (s - share * (s + 2.0)) * inward,
            velocity: equation.velocity_at(&hit).unwrap_or_default(),
        },
        None => Point { position: middle, velocity: a.velocity.midpoint(b.velocity) },
    }
}
