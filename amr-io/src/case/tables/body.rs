//! `[[body]]`.

use amr_core::{Body, DVec3, Domain};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Point;
use crate::case::document::Value;
use crate::case::files::Files;
use crate::case::{Context, Formula, Located};
use crate::input::Fault;
use crate::shapes::{outline, stl};

const SHARED_KEYS: &[&str] = &["name", "shape", "scale", "angle", "axis", "shift", "outside"];

/// The keys of release 1, which let a body lie outside the domain. One that has any other is refused there.
const FIRST_KEYS: [&str; 8] = ["name", "shape", "min", "max", "center", "radius", "points", "inside"];

/// A solid that is cut out of the domain.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct Keys {
    /// The name by which boundaries and reports refer to it.
    #[serde(rename = "name")]
    _name: String,
    /// First, the factor by which it grows about the origin.
    scale: Option<Located<f64>>,
    /// Then its turn about the origin, in degrees anticlockwise.
    angle: Option<Located<f64>>,
    /// In three dimensions, what it turns about; z by default.
    axis: Option<Point>,
    /// Last, how far it moves.
    shift: Option<Point>,
    /// Whether the solid is outside the shape, and the fluid inside.
    outside: Option<bool>,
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
    #[schemars(extend("oneOf" = [{ "required": ["points"] }, { "required": ["file"] }]))]
    Polygon {
        /// Its corners, in order.
        points: Option<Located<Vec<Point>>>,
        /// In place of `points`: a point list, or an airfoil in Selig's or Lednicer's layout.
        file: Option<Located<String>>,
        /// Whether a spline runs through the points. It keeps sharp corners.
        smooth: Option<bool>,
    },
    /// The points where a condition holds.
    LevelSet { inside: Formula },
    /// A cylinder between the centres of its flat ends, in three dimensions.
    Cylinder { from: Point, to: Point, radius: Located<f64> },
    /// The closed surfaces in an STL file, in three dimensions.
    Stl { file: Located<String> },
}

/// Cuts the body of one entry out of the domain.
pub(in crate::case) fn cut(
    domain: Domain,
    entry: &Value,
    files: &mut Files,
    context: &Context,
) -> Result<Domain, Fault> {
    entry.require("shape")?;
    let (index, (keys, shape)) = (domain.bodies().len(), context.read_both(entry, SHARED_KEYS)?);
    if let Some(body) =
        files.stored.and_then(|bodies| bodies.get(index)).filter(|_| entry.get("file").is_some())
    {
        return Ok(domain.body(body.clone()));
    }
    let domain = domain.body(placed(unplaced(shape, entry, files, context)?, keys, context)?);
    if entry.entries().iter().any(|entry| !FIRST_KEYS.contains(&&*entry.key)) {
        domain.check_body(index).map_err(|error| Fault::new(entry.span_of("file"), error.to_string()))?;
    }
    Ok(domain)
}

fn unplaced(shape: Shape, entry: &Value, files: &mut Files, context: &Context) -> Result<Body, Fault> {
    Ok(match shape {
        Shape::Box { min, max } => {
            super::domain::check_corners(&min, &max, context)?;
            Body::Box { min: context.point(&min)?, max: context.point(&max)? }
        }
        Shape::Circle { center, radius } | Shape::Sphere { center, radius } => {
            Body::Ball { center: context.point(&center)?, radius: radius.positive("a radius")? }
        }
        Shape::Polygon { points, file, smooth } => {
            let (span, points) = match (points, file) {
                (Some(points), None) => (points.span, corners(&points.value)?),
                (None, Some(file)) => (file.span, files.read(&file, &outline::FORMAT)?),
                (Some(_), Some(file)) => {
                    return Err(file.fault("a polygon takes `points` or a `file`, not both"));
                }
                (None, None) => {
                    return Err(Fault::new(entry.span, "the key `points`, or `file`, is missing"));
                }
            };
            if points.len() < 3 || context.dimension() == 1 {
                return Err(Fault::new(span, "a polygon needs at least three points, and two dimensions"));
            }
            if smooth == Some(true) { Body::smooth(&points) } else { Body::polygon(&points) }
        }
        Shape::LevelSet { inside } => Body::LevelSet(context.function(&inside)?),
        Shape::Cylinder { .. } | Shape::Stl { .. } if context.dimension() < 3 => {
            let fault = Fault::new(entry.span_of("shape"), "this shape needs three dimensions");
            return Err(fault.help("in a plane, use a `circle` or a `polygon`"));
        }
        Shape::Cylinder { from, to, radius } => Body::Cylinder {
            from: context.point(&from)?,
            to: context.point(&to)?,
            radius: radius.positive("a radius")?,
        },
        Shape::Stl { file } => Body::Polyhedron(files.read(&file, &stl::FORMAT)?),
    })
}

fn corners(points: &[Point]) -> Result<Vec<DVec3>, Fault> {
    match points.iter().find(|point| point.value.len() != 2) {
        Some(point) => Err(point.fault("a polygon's point is [x, y]")),
        None => Ok(points.iter().map(|point| crate::point(&point.value)).collect()),
    }
}

fn placed(mut body: Body, keys: Keys, context: &Context) -> Result<Body, Fault> {
    if let Some(scale) = keys.scale {
        body = body.scaled(scale.positive("a scale")?);
    }
    let (degrees, axis) = super::domain::turn(keys.angle, keys.axis, context)?;
    if degrees != 0.0 {
        body = body.rotated(degrees, axis);
    }
    if let Some(shift) = keys.shift {
        body = body.shifted(context.point(&shift)?);
    }
    Ok(if keys.outside == Some(true) { body.outside() } else { body })
}
