//! `[[body]]`.

use amr_core::Body;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Point;
use crate::case::document::Value;
use crate::case::{Context, Formula, Located};
use crate::input::Fault;

/// A solid that is cut out of the domain.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct Keys {
    /// The name by which boundaries and reports refer to it.
    #[serde(rename = "name")]
    _name: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "shape")]
pub(in crate::case) enum Shape {
    /// A box along the axes.
    Box { min: Point, max: Point },
    /// A circle, in two dimensions.
    Circle { center: Point, radius: Located<f64> },
    /// A sphere, in three.
    Sphere { center: Point, radius: Located<f64> },
    /// A polygon that does not cross itself.
    Polygon { points: Located<Vec<Point>> },
    /// The points where a condition holds.
    LevelSet { inside: Formula },
}

pub(super) fn read(entry: &Value, context: &Context) -> Result<Body, Fault> {
    entry.require("shape")?;
    let (_, shape): (Keys, Shape) = context.read_both(entry, &["name", "shape"])?;
    Ok(match shape {
        Shape::Box { min, max } => {
            super::domain::check_corners(&min, &max, context)?;
            Body::Box { min: context.point(&min)?, max: context.point(&max)? }
        }
        Shape::Circle { center, radius } | Shape::Sphere { center, radius } => {
            Body::Ball { center: context.point(&center)?, radius: radius.positive("a radius")? }
        }
        Shape::Polygon { points } => {
            if let Some(point) = points.value.iter().find(|point| point.value.len() != 2) {
                return Err(point.fault("a polygon's point is [x, y]"));
            }
            if points.value.len() < 3 || context.dimension() == 1 {
                return Err(points.fault("a polygon needs at least three points, and two dimensions"));
            }
            Body::Polygon(points.value.iter().map(|point| crate::point(&point.value)).collect())
        }
        Shape::LevelSet { inside } => Body::LevelSet(context.function(&inside)?),
    })
}
