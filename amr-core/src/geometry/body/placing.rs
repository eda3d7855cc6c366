//! Scaling, rotating and shifting a body. Each makes a new shape in world coordinates, so that queries pay nothing.

use super::{Body, Polyhedron, Solid};
use crate::function::{Evaluate, Function, Ranges, Uses};
use crate::geometry::{Block, bounds};
use glam::{DMat3, DVec3};

/// The map p → factor · turn · p + shift.
#[derive(Clone, Copy)]
struct Similarity {
    factor: f64,
    turn: DMat3,
    shift: DVec3,
}

const IDENTITY: Similarity = Similarity { factor: 1.0, turn: DMat3::IDENTITY, shift: DVec3::ZERO };

impl Similarity {
    fn apply(&self, p: DVec3) -> DVec3 {
        self.factor * (self.turn * p) + self.shift
    }

    fn undo(&self, p: DVec3) -> DVec3 {
        self.turn.transpose() * (p - self.shift) / self.factor
    }

    /// Whether it takes each of the world's axes to one of them.
    fn is_square(&self) -> bool {
        self.turn.to_cols_array().iter().all(|entry| entry.fract() == 0.0)
    }
}

/// A level set's condition, carried along by a map.
struct Mapped(Function, Similarity);

impl Evaluate for Mapped {
    fn uses(&self) -> Uses {
        self.0.uses()
    }

    fn at(&self, position: DVec3, time: f64, state: &[f64]) -> f64 {
        self.0.at(self.1.undo(position), time, state)
    }

    fn bounds(&self, over: &Ranges) -> Option<[f64; 2]> {
        let corner = |n: usize| DVec3::from_array([0, 1, 2].map(|d| over.corners[n >> d & 1][d]));
        let corners = bounds((0..8).map(|n| self.1.undo(corner(n)))).into();
        let segment = over.segment.map(|ends| ends.map(|end| self.1.undo(end)));
        self.0.bounds(&Ranges { corners, segment, ..*over })
    }
}

impl Body {
    /// The body `factor` times as large, about the origin.
    pub fn scaled(self, factor: f64) -> Self {
        self.mapped(Similarity { factor, ..IDENTITY })
    }

    /// The body rotated anticlockwise by `degrees` about `axis` through the origin.
    ///
    /// In a plane, `axis` is z, and a box must have the same z at both corners.
    pub fn rotated(self, degrees: f64, axis: DVec3) -> Self {
        let turn = Block::new(DVec3::ZERO, DVec3::ZERO, degrees, axis).frame.axes;
        self.mapped(Similarity { turn, ..IDENTITY })
    }

    /// The body moved by `shift`.
    pub fn shifted(self, shift: DVec3) -> Self {
        self.mapped(Similarity { shift, ..IDENTITY })
    }

    fn mapped(self, map: Similarity) -> Self {
        let length = |length: f64| length * map.factor.abs();
        match self {
            Self::Box { min, max } if map.is_square() => {
                let (min, max) = bounds([map.apply(min), map.apply(max)]);
                Self::Box { min, max }
            }
            Self::Box { min, max } if min.z == max.z => {
                Self::Polygon(vec![min, min.with_x(max.x), max, min.with_y(max.y)]).mapped(map)
            }
            Self::Box { min, max } => Self::Polyhedron(Polyhedron::cuboid(min, max)).mapped(map),
            Self::Ball { center, radius } => Self::Ball { center: map.apply(center), radius: length(radius) },
            Self::Polygon(points) if map.turn.z_axis.abs() == DVec3::Z => {
                Self::Polygon(points.into_iter().map(|p| map.apply(p)).collect())
            }
            // In three dimensions a polygon is a prism along z, and no other shape can hold a tilted one.
            Self::Polygon(_) => {
                let prism = Solid::new(&self);
                Self::LevelSet((move |p: DVec3| f64::from(prism.contains(3, map.undo(p), 0.0))).into())
            }
            Self::LevelSet(inside) => Self::LevelSet(Function::new(Mapped(inside, map))),
            Self::Cylinder { from, to, radius } => {
                Self::Cylinder { from: map.apply(from), to: map.apply(to), radius: length(radius) }
            }
            Self::Polyhedron(polyhedron) => Self::Polyhedron(polyhedron.mapped(|p| map.apply(p))),
            Self::Outside(shape) => Self::Outside(Box::new(shape.mapped(map))),
        }
    }
}
