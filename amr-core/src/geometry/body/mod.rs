//! Solid bodies, which are cut out of the domain. A [`Body`] states a shape, and a [`Solid`] answers questions on it.

mod convex;
mod facet;
mod facets;
mod level_set;
mod narrows;
mod outline;
mod placing;
mod polyhedron;
mod self_crossing;
mod solid;
#[cfg(test)]
mod tests;

pub(crate) use level_set::bisect;
pub(super) use narrows::Narrow;
pub use polyhedron::Polyhedron;
pub(crate) use solid::Solid;

use super::{Bounds, Frame, Grid, bounds, vector};
use crate::function::Function;
use glam::DVec3;

/// The shape of a solid, in world coordinates.
///
/// ```
/// # use amr_core::*;
/// let ellipse = Body::LevelSet((|p: DVec3| f64::from(p.x * p.x + 4.0 * p.y * p.y < 1.0)).into());
/// assert!(!Domain::rectangle([-2.0, -1.0], [2.0, 1.0]).body(ellipse).contains(DVec3::ZERO));
///
/// let rod = Body::Cylinder { from: -DVec3::X, to: DVec3::X, radius: 0.1 };
/// let pipe = Domain::rectangle([-1.0; 3], [1.0; 3]).body(rod.scaled(2.0).rotated(90.0, DVec3::Z).outside());
/// assert!(pipe.contains(DVec3::new(0.15, 0.9, 0.0)) && !pipe.contains(DVec3::new(0.9, 0.15, 0.0)));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Body {
    /// A box along the world's axes.
    Box {
        /// The low corner.
        min: DVec3,
        /// The high corner.
        max: DVec3,
    },
    /// A circle, or in three dimensions a sphere.
    Ball {
        /// The centre.
        center: DVec3,
        /// The radius.
        radius: f64,
    },
    /// A simple polygon in the x–y plane, in either order.
    Polygon(Vec<DVec3>),
    /// The points where a condition is not zero.
    LevelSet(Function),
    /// A circular cylinder with flat ends, in three dimensions.
    Cylinder {
        /// The centre of one end.
        from: DVec3,
        /// The centre of the other.
        to: DVec3,
        /// The radius.
        radius: f64,
    },
    /// What closed surfaces of triangles enclose, in three dimensions.
    Polyhedron(Polyhedron),
    /// All that is outside a shape, so that the fluid is inside it.
    Outside(Box<Body>),
}

impl Body {
    /// The polygon through `points`. One that repeats the point before it, or the first, is left out.
    pub fn polygon(points: &[DVec3]) -> Self {
        Self::Polygon(outline::distinct(points))
    }

    /// The closed cubic spline through `points`, as a polygon that turns by about 0.001 radians at each vertex.
    ///
    /// It keeps a corner where the points turn by a right angle or more, or by over 5° and five times as much as
    /// those around them.
    pub fn smooth(points: &[DVec3]) -> Self {
        Self::Polygon(outline::smooth(&outline::distinct(points)))
    }

    /// The solid outside this shape.
    pub fn outside(self) -> Self {
        match self {
            Self::Outside(shape) => *shape,
            shape => Self::Outside(Box::new(shape)),
        }
    }

    /// The shape that has its surface, and whether the solid is outside that.
    pub(crate) fn shape(&self) -> (&Self, bool) {
        let Self::Outside(inner) = self else { return (self, false) };
        let (shape, outside) = inner.shape();
        (shape, !outside)
    }

    /// Whether its surface is curved or slanted, so that no grid's lines follow it.
    pub(crate) fn is_curved(&self) -> bool {
        !matches!(self.shape().0, Self::Box { .. })
    }

    /// A box around the solid, if one is known.
    pub(crate) fn bounds(&self, dim: usize) -> Option<Grid> {
        let (low, high) = self.extent(dim).filter(|_| !self.shape().1)?;
        Some(Grid::new(dim, Frame::at(low), high - low, [1; 3]))
    }

    /// The corners of a box around its surface, if one is known.
    #[doc(hidden)]
    pub fn extent(&self, dim: usize) -> Option<Bounds> {
        let (low, high) = match self {
            Self::Box { min, max } => (*min, *max),
            Self::Ball { center, radius } => (center - radius, center + radius),
            Self::Polygon(points) if dim < 3 => bounds(points.iter().copied()),
            Self::Polygon(_) | Self::LevelSet(_) => return None,
            Self::Cylinder { from, to, radius } => {
                let axis = (to - from).normalize();
                let reach = radius * vector(|d| axis.cross(DVec3::AXES[d]).length());
                (from.min(*to) - reach, from.max(*to) + reach)
            }
            Self::Polyhedron(polyhedron) => polyhedron.bounds(),
            Self::Outside(shape) => return shape.extent(dim),
        };
        let used = |corner: DVec3| vector(|d| if d < dim { corner[d] } else { 0.0 });
        Some((used(low), used(high)))
    }
}
