//! A body that is ready for queries: what is inside it, and where a segment meets it.

use super::convex::Passage;
use super::facets::Facets;
use super::{Body, Narrow, level_set, narrows, self_crossing};
use crate::function::Function;
use crate::geometry::Bounds;
use glam::DVec3;
use std::sync::OnceLock;

/// A segment that starts on the surface enters the solid if it is inside after this share of its length.
const FIRST_STEP: f64 = 1e-6;

pub(crate) struct Solid {
    /// Never [`Body::Outside`].
    pub shape: Body,
    /// Whether the solid is outside the shape.
    pub outside: bool,
    /// Whether it is a level set whose condition has no bounds.
    pub opaque: bool,
    index: Index,
    /// For a polyhedron, boxes that do not meet, around its separate pieces.
    pieces: Vec<Bounds>,
    /// For a level set, the user's own condition, which may have bounds.
    condition: Option<Function>,
    fault: OnceLock<Option<String>>,
}

enum Index {
    None,
    Edges(Facets<2>),
    Triangles(Facets<3>),
}

impl std::fmt::Debug for Solid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solid").finish_non_exhaustive()
    }
}

impl Solid {
    pub fn new(body: &Body) -> Self {
        let (shape, outside) = match body.shape() {
            (Body::LevelSet(inside), true) => {
                let inside = inside.clone();
                (Body::LevelSet((move |p: DVec3| f64::from(inside.at(p, 0.0, &[]) == 0.0)).into()), false)
            }
            (shape, outside) => (shape.clone(), outside),
        };
        let (index, pieces) = match &shape {
            Body::Polygon(points) => {
                let edge = |i: usize| [i, (i + 1) % points.len()].map(|i| points[i].with_z(0.0));
                (Index::Edges(Facets::new((0..points.len()).map(edge))), Vec::new())
            }
            Body::Polyhedron(polyhedron) => {
                (Index::Triangles(Facets::new(polyhedron.corners())), polyhedron.pieces())
            }
            _ => (Index::None, Vec::new()),
        };
        let condition = if let Body::LevelSet(inside) = body.shape().0 { Some(inside.clone()) } else { None };
        let opaque = condition
            .as_ref()
            .is_some_and(|inside| level_set::is_uniform(inside, DVec3::ZERO, DVec3::ZERO).is_none());
        Self { shape, outside, opaque, index, pieces, condition, fault: OnceLock::new() }
    }

    /// Whether it is a level set whose condition has bounds.
    pub fn has_bounded_condition(&self) -> bool {
        self.condition.is_some() && !self.opaque
    }

    /// Whether a box is solid, if the surface is known not to meet it.
    pub fn fills(&self, dim: usize, (low, high): Bounds) -> Option<bool> {
        let (center, half) = (low.midpoint(high), 0.5 * (high - low));
        let clear = match self.shape {
            Body::Box { min, max } => {
                (0..dim).any(|d| high[d] < min[d] || max[d] < low[d])
                    || (0..dim).all(|d| min[d] < low[d] && high[d] < max[d])
            }
            Body::Ball { center: middle, radius } => {
                let offset = (center - middle).abs();
                (offset - half).max(DVec3::ZERO).length() > radius || (offset + half).length() < radius
            }
            Body::Cylinder { from, to, radius } => {
                let ((axis, length), offset) =
                    ((to - from).normalize_and_length(), center - from.midpoint(to));
                let beyond = (offset.dot(axis).abs() - 0.5 * length)
                    .max(offset.reject_from_normalized(axis).length() - radius);
                beyond.abs() > half.length()
            }
            Body::LevelSet(_) => level_set::is_uniform(self.condition.as_ref()?, low, high)?,
            _ => !self.any_facet((low, high), |corners, normal| {
                normal.dot(corners[0] - center).abs() <= normal.abs().dot(half)
            }),
        };
        clear.then(|| self.contains(dim, center, 0.0))
    }

    /// Whether the point is inside by more than `slack`. A negative slack admits points that near.
    pub fn contains(&self, dim: usize, p: DVec3, slack: f64) -> bool {
        let slack = if self.outside { -slack } else { slack };
        let in_shape = match (&self.index, &self.shape) {
            (Index::Edges(edges), _) => edges.contains(p, slack),
            (Index::Triangles(triangles), _) => triangles.contains(p, slack),
            (_, Body::Box { min, max }) => (0..dim).all(|d| p[d] > min[d] + slack && p[d] < max[d] - slack),
            (_, Body::Ball { center, radius }) => p.distance(*center) < radius - slack,
            (_, Body::Cylinder { from, to, radius }) => {
                let (axis, length) = (to - from).normalize_and_length();
                let (along, across) = ((p - from).dot(axis), (p - from).reject_from_normalized(axis));
                along > slack && along < length - slack && across.length() < radius - slack
            }
            (_, Body::LevelSet(inside)) => level_set::contains(inside, dim, p, slack),
            (_, Body::Polygon(_) | Body::Polyhedron(_) | Body::Outside(_)) => unreachable!("see `new`"),
        };
        in_shape != self.outside
    }

    /// Where the segment from `from`, in the fluid, along `step` first touches the solid: the fraction of the
    /// step, and the normal into the solid.
    pub fn entry(&self, dim: usize, from: DVec3, step: DVec3, slack: f64) -> Option<(f64, DVec3)> {
        let reach = 1.0 + slack / step.length();
        let enters = || self.contains(dim, from + FIRST_STEP.max(1e3 * (reach - 1.0)) * step, slack);
        let first = |passage: Option<Passage>| {
            let Passage { enter, leave } = passage?;
            let (t, normal) = if self.outside { leave } else { enter };
            (self.outside || (enter.0 <= leave.0 + (reach - 1.0) && leave.0 > 0.0))
                .then_some((t.max(0.0), normal))
        };
        let found = match (&self.index, &self.shape) {
            (Index::Edges(edges), _) => edges.first(from, step, slack, enters),
            (Index::Triangles(triangles), _) => triangles.first(from, step, slack, enters),
            (_, &Body::Box { min, max }) => first(Passage::through_box(dim, [min, max], from, step, slack)),
            (_, &Body::Ball { center, radius }) => {
                first(Passage::through_ball(center, radius, from, step, slack))
            }
            (_, &Body::Cylinder { from: start, to, radius }) => {
                first(Passage::through_cylinder([start, to], radius, from, step, slack))
            }
            (_, Body::LevelSet(inside)) => {
                level_set::entry([inside, self.condition.as_ref().unwrap_or(inside)], dim, from, step, slack)
            }
            (_, Body::Polygon(_) | Body::Polyhedron(_) | Body::Outside(_)) => unreachable!("see `new`"),
        };
        found.filter(|&(t, _)| t <= reach)
    }

    /// Whether that happens before the share `end` of the step. It costs less than finding where.
    pub fn blocks(&self, dim: usize, from: DVec3, step: DVec3, end: f64, slack: f64) -> bool {
        match (&self.shape, &self.condition) {
            (Body::LevelSet(inside), Some(condition)) => {
                level_set::bracket([inside, condition], from, step, end).is_some()
            }
            _ => self.entry(dim, from, step, slack).is_some_and(|(t, _)| t < end),
        }
    }

    /// Whether `found` holds for any edge of a polygon or triangle of a polyhedron that may meet `place`. It gets their
    /// corners and a normal, until it does.
    pub fn any_facet(&self, place: Bounds, mut found: impl FnMut(&[DVec3], DVec3) -> bool) -> bool {
        match &self.index {
            Index::Edges(edges) => edges.any_near(place, |n| found(&edges.all[n].0, edges.all[n].normal())),
            Index::Triangles(faces) => {
                faces.any_near(place, |n| found(&faces.all[n].0, faces.all[n].normal()))
            }
            Index::None => false,
        }
    }

    /// Boxes that do not meet, around the separate pieces of its surface. None, if its extent is unknown.
    pub fn pieces(&self, dim: usize) -> Vec<Bounds> {
        if self.pieces.is_empty() { Vec::from_iter(self.shape.extent(dim)) } else { self.pieces.clone() }
    }

    /// The wires, pins and bores that are narrower than `widest`, on the part of the surface in `window`.
    pub(in crate::geometry) fn narrows(&self, window: Bounds, widest: f64, slack: f64) -> Vec<Narrow> {
        match (&self.index, &self.shape) {
            (Index::Triangles(triangles), _) => narrows::of_triangles(triangles, window, widest, slack),
            (_, &Body::Cylinder { from, to, radius }) if 2.0 * radius < widest => {
                narrows::of_cylinder([from, to], radius)
            }
            _ => Vec::new(),
        }
    }

    /// Where its surface crosses itself, as a message.
    pub fn self_crossing(&self) -> Option<String> {
        let find = || match (&self.index, &self.shape) {
            (Index::Edges(edges), _) => self_crossing::of_polygon(edges),
            (Index::Triangles(triangles), Body::Polyhedron(polyhedron)) => {
                self_crossing::of_polyhedron(triangles, &polyhedron.shells())
            }
            _ => None,
        };
        self.fault.get_or_init(find).clone()
    }
}
