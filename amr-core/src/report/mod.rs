//! Single numbers taken from a solution.

mod extreme;
mod goal;
mod gradient;
mod measure;
mod moments;
mod reversal;
mod rim;
mod rough;
mod valid;

pub(crate) use extreme::{Peak, Relief};
pub(crate) use goal::Goal;
pub(crate) use gradient::gradient;
pub(crate) use measure::{Functionals, Reading};
pub(crate) use moments::{Moments, moments};
pub(crate) use valid::ValidRegion;

use crate::function::Function;
use crate::geometry::{Boundary, DVec3};
use crate::options::Tolerance;

/// What a report measures.
///
/// ```
/// # use amr_core::*;
/// let heat = Quantity::Flux(Side::Right.into(), Some("T".into()));
/// let energy = Quantity::Integral(Function::of_state(|_, u| 0.5 * (u[0] * u[0] + u[1] * u[1])));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Quantity {
    /// A field at a point, less its value at the point `minus`.
    Point {
        /// The field's name.
        field: String,
        /// Where it is read.
        at: DVec3,
        /// Where the value to subtract is read.
        minus: Option<DVec3>,
    },
    /// The upstream end of the longest stretch of reversed flow along a side.
    Separation(Boundary),
    /// The downstream end of that stretch.
    Reattachment(Boundary),
    /// The flux of the named field out of the fluid, carried and diffused; of volume, without a field.
    Flux(Boundary, Option<String>),
    /// The fluid's force on the boundary, along this axis of the world.
    Force(Boundary, usize),
    /// The integral over the fluid of a function of the fields and the position.
    Integral(Function),
    /// The least value of such a function.
    Minimum(Function),
    /// Its greatest value.
    Maximum(Function),
}

/// A named quantity, with or without a bound on its error.
///
/// ```
/// # use amr_core::*;
/// let drag = Report::new("drag", Quantity::Force(Boundary::body(0), 0)).tolerance(Tolerance::Relative(1e-3));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Its name in the results.
    pub name: String,
    /// What it measures.
    pub quantity: Quantity,
    /// The bound on its error.
    pub tolerance: Option<Tolerance>,
}

impl Report {
    /// A report that does not steer the run.
    pub fn new(name: impl Into<String>, quantity: Quantity) -> Self {
        Self { name: name.into(), quantity, tolerance: None }
    }

    /// Makes the run go on until the report's error is within `tolerance`.
    pub fn tolerance(self, tolerance: impl Into<Tolerance>) -> Self {
        Self { tolerance: Some(tolerance.into()), ..self }
    }
}

impl Quantity {
    /// The quantity as it is measured at `time`.
    pub(crate) fn at_time(&self, time: f64) -> Self {
        match self {
            Self::Integral(function) => Self::Integral(function.at_time(time)),
            Self::Minimum(function) => Self::Minimum(function.at_time(time)),
            Self::Maximum(function) => Self::Maximum(function.at_time(time)),
            other => other.clone(),
        }
    }

    /// Whether the value is read from the interpolated fields, and so can be read from extrapolated ones.
    pub(crate) fn is_pointwise(&self) -> bool {
        matches!(self, Self::Point { .. } | Self::Minimum(_) | Self::Maximum(_))
    }
}
