//! Convex polygons, and the one operation that tiling needs: taking one from another.
//!
//! A corner within `slack` of a cutting line counts as on it, so that rounding leaves no slivers.

use crate::Grid;
use glam::DVec2;

/// The points whose [`distance`](Self::distance) is negative.
#[derive(Clone, Copy, Debug)]
pub(super) struct HalfPlane {
    pub point: DVec2,
    /// Of unit length, and pointing out.
    pub normal: DVec2,
}

impl HalfPlane {
    pub fn distance(&self, p: DVec2) -> f64 {
        self.normal.dot(p - self.point)
    }
}

/// The corners of a convex polygon, anticlockwise.
#[derive(Clone, Debug)]
pub(super) struct Convex(pub Vec<DVec2>);

impl Convex {
    pub fn rectangle(low: DVec2, high: DVec2) -> Self {
        Self(vec![low, DVec2::new(high.x, low.y), high, DVec2::new(low.x, high.y)])
    }

    /// The outline of a plane grid, in world coordinates.
    pub fn of_grid(grid: &Grid) -> Self {
        let local = Self::rectangle(DVec2::ZERO, grid.size().truncate());
        local.map(|p| grid.frame.to_world(p.extend(0.0)).truncate())
    }

    pub fn map(&self, place: impl Fn(DVec2) -> DVec2) -> Self {
        Self(self.0.iter().copied().map(place).collect())
    }

    pub fn bounds(&self) -> (DVec2, DVec2) {
        self.0.iter().fold((DVec2::MAX, DVec2::MIN), |(low, high), &p| (low.min(p), high.max(p)))
    }

    /// The mean of the corners, which is inside.
    pub fn middle(&self) -> DVec2 {
        self.0.iter().sum::<DVec2>() / self.0.len() as f64
    }

    /// Whether it is thinner than `slack`, as the tip of a narrow wedge can be after several cuts.
    pub fn is_sliver(&self, slack: f64) -> bool {
        let (first, (low, high)) = (self.0[0], self.bounds());
        self.edges().map(|(a, b)| (a - first).perp_dot(b - first)).sum::<f64>() <= slack * low.distance(high)
    }

    pub fn edges(&self) -> impl Iterator<Item = (DVec2, DVec2)> + '_ {
        self.0.iter().copied().zip(self.0.iter().copied().cycle().skip(1))
    }

    /// The half-planes whose intersection this is. An edge shorter than `slack` has no direction, and gives none.
    pub fn sides(&self, slack: f64) -> Vec<HalfPlane> {
        let long = self.edges().filter(|(a, b)| a.distance(*b) > slack);
        long.map(|(a, b)| HalfPlane { point: a, normal: (a - b).perp().normalize() }).collect()
    }

    /// The parts inside and outside the half-plane.
    pub fn split(self, plane: &HalfPlane, slack: f64) -> (Option<Self>, Option<Self>) {
        let distance = |p| Some(plane.distance(p)).filter(|d| d.abs() > slack).unwrap_or(0.0);
        if self.0.iter().all(|&p| distance(p) <= 0.0) {
            return (Some(self), None);
        }
        if self.0.iter().all(|&p| distance(p) >= 0.0) {
            return (None, Some(self));
        }
        let (mut inside, mut outside) = (Vec::new(), Vec::new());
        for (a, b) in self.edges() {
            let (from, to) = (distance(a), distance(b));
            inside.extend((from <= 0.0).then_some(a));
            outside.extend((from >= 0.0).then_some(a));
            if from.min(to) < 0.0 && from.max(to) > 0.0 {
                let crossing = a + from / (from - to) * (b - a);
                inside.push(crossing);
                outside.push(crossing);
            }
        }
        (Some(Self(inside)), Some(Self(outside)))
    }

    /// Convex pieces of what the intersection of `sides` leaves of this polygon; `None` if it takes nothing.
    pub fn minus(&self, sides: &[HalfPlane], slack: f64) -> Option<Vec<Self>> {
        let shared = sides.iter().try_fold(self.clone(), |rest, side| rest.split(side, slack).0)?;
        // Cutting along a side that does not bound the shared part would only make more pieces.
        let bounding = sides.iter().filter(|side| shared.0.iter().any(|&p| side.distance(p) >= -2.0 * slack));
        let (mut pieces, mut rest) = (Vec::new(), Some(self.clone()));
        for side in bounding {
            let (inside, outside) = rest?.split(side, slack);
            pieces.extend(outside);
            rest = inside;
        }
        Some(pieces)
    }
}
