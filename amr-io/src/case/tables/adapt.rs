//! `[adapt]` and `[[refine]]`.

use amr_core::{Options, Refine};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::case::document::Value;
use crate::case::{Context, Located};
use crate::input::Fault;

/// The accuracy that is asked for, and the limits on getting it. Every key has a default that works.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct Keys {
    /// The bound on the error of every field but pressure.
    tolerance: Option<Located<f64>>,
    /// Whether the tolerance is a share of each field's scale.
    relative: Option<Located<bool>>,
    /// How a field's error is measured.
    norm: Option<Norm>,
    /// Whether to adapt. If not, the base grid and any [[refine]] patches are solved once.
    enabled: Option<bool>,
    /// Whether fine patches correct coarse ones.
    coupling: Option<Coupling>,
    /// Whether patches may turn.
    rotate: Option<bool>,
    /// Whether a patch may be finer along some of its axes only.
    directional: Option<bool>,
    /// The refinement ratio, 2 or 4.
    ratio: Option<Located<usize>>,
    /// What decides where to refine.
    indicator: Option<Indicator>,
    /// The most levels, the base grid included.
    max_levels: Option<Located<usize>>,
    /// The most cells.
    max_cells: Option<Located<usize>>,
    /// The time after which the best solution so far is written.
    max_seconds: Option<Located<f64>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Norm {
    Max,
    Rms,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Coupling {
    Active,
    Passive,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Indicator {
    Richardson,
    LeastSquares,
    Gradient,
}

/// A patch that is always there.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct RefineKeys {
    /// A name, for --set.
    #[serde(rename = "name")]
    _name: Option<String>,
    /// Its centre.
    center: Located<Vec<f64>>,
    /// The full length of each side.
    size: Located<Vec<f64>>,
    /// Its turn, in degrees anticlockwise.
    angle: Option<Located<f64>>,
    /// In three dimensions, what it turns about; z by default.
    axis: Option<Located<Vec<f64>>>,
    /// How many levels deep it goes; 1 by default.
    levels: Option<Located<usize>>,
}

pub(in crate::case) fn read(table: &Value, refine: &[Value], context: &Context) -> Result<Options, Fault> {
    let keys: Keys = context.read(table)?;
    let mut options = Options::default();
    options.tolerance = super::tolerance(&keys.tolerance, &keys.relative)?;
    options.norm = keys.norm.map_or(options.norm, |norm| match norm {
        Norm::Max => amr_core::Norm::Max,
        Norm::Rms => amr_core::Norm::Rms,
    });
    options.coupling = keys.coupling.map_or(options.coupling, |coupling| match coupling {
        Coupling::Active => amr_core::Coupling::Active,
        Coupling::Passive => amr_core::Coupling::Passive,
    });
    options.indicator = keys.indicator.map_or(options.indicator, |indicator| match indicator {
        Indicator::Richardson => amr_core::Indicator::Richardson,
        Indicator::LeastSquares => amr_core::Indicator::LeastSquares,
        Indicator::Gradient => amr_core::Indicator::Gradient,
    });
    options.enabled = keys.enabled.unwrap_or(options.enabled);
    options.rotate = keys.rotate.unwrap_or(options.rotate);
    options.directional = keys.directional.unwrap_or(options.directional);
    if let Some(ratio) = keys.ratio.as_ref().filter(|ratio| ![2, 4].contains(&ratio.value)) {
        return Err(ratio.fault(format!("the ratio must be 2 or 4, not {}", ratio.value)));
    }
    options.ratio = keys.ratio.map(|ratio| ratio.value);
    options.max_levels = count(keys.max_levels, options.max_levels)?;
    options.max_cells = count(keys.max_cells, options.max_cells)?;
    options.max_seconds = keys.max_seconds.map(|seconds| seconds.positive("a time limit")).transpose()?;
    options.refine = refine.iter().map(|entry| read_refine(entry, context)).collect::<Result<_, _>>()?;
    Ok(options)
}

fn read_refine(entry: &Value, context: &Context) -> Result<Refine, Fault> {
    let keys: RefineKeys = context.read(entry)?;
    let block = super::domain::block(&keys.center, &keys.size, keys.angle, keys.axis, context)?;
    Ok(Refine { block, levels: count(keys.levels, 1)? })
}

fn count(given: Option<Located<usize>>, default: usize) -> Result<usize, Fault> {
    match given {
        Some(count) if count.value == 0 => Err(count.fault("this must be at least 1")),
        given => Ok(given.map_or(default, |count| count.value)),
    }
}
