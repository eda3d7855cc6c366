//! Convex polygons and polyhedra, and the one operation that tiling needs: taking one from another.
//!
//! A corner within `slack` of a cutting plane counts as on it, so that rounding leaves no slivers.

use crate::geometry::{DVec3, Grid, bounds, vector};

/// The points whose [`distance`](Self::distance) is negative.
#[derive(Clone, Copy, Debug)]
pub(super) struct HalfSpace {
    pub point: DVec3,
    /// Of unit length, and pointing out.
    pub normal: DVec3,
}

impl HalfSpace {
    pub fn distance(&self, p: DVec3) -> f64 {
        self.normal.dot(p - self.point)
    }
}

/// A polygon in the plane z = 0, anticlockwise, or a polyhedron as its faces one after another.
#[derive(Clone, Debug, Default)]
pub(super) struct Convex {
    pub corners: Vec<DVec3>,
    /// Where each face of a polyhedron ends. Empty for a polygon.
    ends: Vec<usize>,
}

/// The area or volume of a [piece](super::Visible::pieces) in `dim` dimensions, and its centroid.
pub(crate) fn measure(dim: usize, corners: &[DVec3]) -> (f64, DVec3) {
    if let (3, &[a, b, c, d]) = (dim, corners) {
        return ((b - a).cross(c - a).dot(d - a) / 6.0, 0.25 * (a + b + c + d));
    }
    let (area, moment) = fan(corners).fold((0.0, DVec3::ZERO), |(area, moment), [a, b, c]| {
        let part = 0.5 * (b - a).cross(c - a).z;
        (area + part, moment + part * ((b - a) + (c - a)) / 3.0)
    });
    (area, corners[0] + if area > 0.0 { moment / area } else { DVec3::ZERO })
}

/// The triangles from a polygon's first corner.
fn fan(polygon: &[DVec3]) -> impl Iterator<Item = [DVec3; 3]> + '_ {
    polygon[1..].windows(2).map(|pair| [polygon[0], pair[0], pair[1]])
}

/// A polygon's normal, as long as its area.
fn area(polygon: &[DVec3]) -> DVec3 {
    fan(polygon).map(|[a, b, c]| 0.5 * (b - a).cross(c - a)).sum()
}

fn around(polygon: &[DVec3]) -> impl Iterator<Item = (DVec3, DVec3)> + '_ {
    polygon.iter().copied().zip(polygon.iter().copied().cycle().skip(1))
}

impl Convex {
    pub fn polygon(corners: Vec<DVec3>) -> Self {
        Self { corners, ends: Vec::new() }
    }

    /// The rectangle or box between two corners.
    pub fn between(dim: usize, low: DVec3, high: DVec3) -> Self {
        /// A bit for each axis along which a corner is high.
        const FACES: [[u8; 4]; 6] =
            [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]];
        let corner = |bits: u8| vector(|d| if bits >> d & 1 == 0 { low[d] } else { high[d] });
        if dim == 2 {
            return Self::polygon(FACES[0].map(|bits| corner(bits).with_z(0.0)).into());
        }
        Self { corners: FACES.into_iter().flatten().map(corner).collect(), ends: vec![4, 8, 12, 16, 20, 24] }
    }

    /// The outline of a grid, in world coordinates.
    pub fn of_grid(grid: &Grid) -> Self {
        Self::between(grid.dim, DVec3::ZERO, grid.size()).map(|p| grid.frame.to_world(p))
    }

    pub fn is_polygon(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn map(mut self, place: impl Fn(DVec3) -> DVec3) -> Self {
        self.corners.iter_mut().for_each(|p| *p = place(*p));
        self
    }

    pub fn bounds(&self) -> (DVec3, DVec3) {
        bounds(self.corners.iter().copied())
    }

    /// The mean of the corners, which is inside.
    pub fn middle(&self) -> DVec3 {
        self.corners.iter().sum::<DVec3>() / self.corners.len() as f64
    }

    /// A polygon is its own face.
    fn faces(&self) -> impl Iterator<Item = &[DVec3]> + '_ {
        let ends = self.ends.iter().copied().chain(self.is_polygon().then_some(self.corners.len()));
        ends.scan(0, |start, end| Some(&self.corners[std::mem::replace(start, end)..end]))
    }

    pub fn edges(&self) -> impl Iterator<Item = (DVec3, DVec3)> + '_ {
        self.faces().flat_map(around)
    }

    /// Whether it is thinner than `slack`, as the tip of a narrow wedge can be after several cuts.
    pub fn is_sliver(&self, slack: f64) -> bool {
        if self.is_polygon() {
            let (low, high) = self.bounds();
            return 2.0 * area(&self.corners).z <= slack * low.distance(high);
        }
        let (volume, surface) = self.faces().fold((0.0, 0.0), |(volume, surface), face| {
            let area = area(face);
            (volume + area.dot(face[0] - self.corners[0]).abs() / 3.0, surface + area.length())
        });
        4.0 * volume <= slack * surface
    }

    /// A polygon as it is, or a polyhedron as tetrahedra.
    pub fn into_pieces(self, mut piece: impl FnMut(Vec<DVec3>)) {
        if self.is_polygon() {
            return piece(self.corners);
        }
        let apex = self.corners[0];
        for [a, b, c] in self.faces().filter(|face| !face.contains(&apex)).flat_map(fan) {
            let either = [[apex, a, b, c], [apex, b, a, c]].into_iter();
            either.filter(|corners| measure(3, corners).0 > 0.0).for_each(|corners| piece(corners.into()));
        }
    }

    /// The half-spaces whose intersection this is. A side narrower than `slack` has no direction, and gives none.
    pub fn sides(&self, slack: f64) -> Vec<HalfSpace> {
        if self.is_polygon() {
            let side =
                |(a, b): (DVec3, DVec3)| HalfSpace { point: a, normal: (b - a).cross(DVec3::Z).normalize() };
            return self.edges().filter(|(a, b)| a.distance(*b) > slack).map(side).collect();
        }
        let middle = self.middle();
        let side = |face: &[DVec3]| {
            let (area, length) = (area(face), around(face).map(|(a, b)| a.distance(b)).fold(0.0, f64::max));
            let normal = area.normalize() * area.dot(face[0] - middle).signum();
            (area.length() > slack * length).then_some(HalfSpace { point: face[0], normal })
        };
        self.faces().filter_map(side).collect()
    }

    /// The parts inside and outside the half-space.
    pub fn split(self, plane: &HalfSpace, slack: f64) -> (Option<Self>, Option<Self>) {
        let distance = |p| Some(plane.distance(p)).filter(|d| d.abs() > slack).unwrap_or(0.0);
        if self.corners.iter().all(|&p| distance(p) <= 0.0) {
            return (Some(self), None);
        }
        if self.corners.iter().all(|&p| distance(p) >= 0.0) {
            return (None, Some(self));
        }
        let (mut inside, mut outside, mut cap) = (Self::default(), Self::default(), Vec::new());
        for face in self.faces() {
            let has = |sign: f64| face.iter().any(|&p| sign * distance(p) > 0.0);
            let (goes_in, goes_out) = (has(-1.0), has(1.0));
            for (a, b) in around(face) {
                let (from, to) = (distance(a), distance(b));
                // Both faces at an edge must find the same point.
                let crossing = (from.min(to) < 0.0 && from.max(to) > 0.0).then(|| match from < 0.0 {
                    true => a + from / (from - to) * (b - a),
                    false => b + to / (to - from) * (a - b),
                });
                inside.corners.extend((goes_in && from <= 0.0).then_some(a).into_iter().chain(crossing));
                outside.corners.extend((goes_out && from >= 0.0).then_some(a).into_iter().chain(crossing));
                cap.extend((from == 0.0).then_some(a).or(crossing).filter(|_| !self.is_polygon()));
            }
            for (part, _) in [(&mut inside, goes_in), (&mut outside, goes_out)].into_iter().filter(|p| p.1) {
                part.ends.extend((!self.is_polygon()).then_some(part.corners.len()));
            }
        }
        let cap = in_order(cap, plane.normal);
        for part in [&mut inside, &mut outside].into_iter().filter(|_| cap.len() >= 3) {
            part.corners.extend(&cap);
            part.ends.push(part.corners.len());
        }
        (Some(inside), Some(outside))
    }

    /// Convex pieces of what the intersection of `sides` leaves of this shape; `None` if it takes nothing.
    pub fn minus(&self, sides: &[HalfSpace], slack: f64) -> Option<Vec<Self>> {
        let shared = sides.iter().try_fold(self.clone(), |rest, side| rest.split(side, slack).0)?;
        // Cutting along a side that does not bound the shared part would only make more pieces.
        let bounding =
            sides.iter().filter(|side| shared.corners.iter().any(|&p| side.distance(p) >= -2.0 * slack));
        let (mut pieces, mut rest) = (Vec::new(), Some(self.clone()));
        for side in bounding {
            let (inside, outside) = rest?.split(side, slack);
            pieces.extend(outside);
            rest = inside;
        }
        Some(pieces)
    }
}

/// The corners of a convex polygon with this normal, each once and going around.
fn in_order(mut corners: Vec<DVec3>, normal: DVec3) -> Vec<DVec3> {
    let (middle, (a, b)) =
        (corners.iter().sum::<DVec3>() / corners.len() as f64, normal.any_orthonormal_pair());
    // Rises with the angle, and costs less.
    let turn = |p: &DVec3| {
        let (x, y) = (a.dot(p - middle), b.dot(p - middle));
        (1.0 - x / (x.abs() + y.abs())).copysign(y)
    };
    corners.sort_unstable_by(|p, q| turn(p).total_cmp(&turn(q)));
    corners.dedup();
    corners
}
