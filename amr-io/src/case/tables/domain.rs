//! `[domain]` and `[[block]]`.

use amr_core::{Block, DVec3, Domain};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Axis, Point};
use crate::AXES;
use crate::case::document::{Data, Value};
use crate::case::{Context, Located};
use crate::input::Fault;

type Cells = Located<Vec<Located<usize>>>;

/// The interval, rectangle or box in which the equation is solved.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct Keys {
    /// The low corner. Its length sets the dimension.
    min: Point,
    /// The high corner.
    max: Point,
    /// Whether y is the radius about the x axis.
    coordinates: Option<Located<Coordinates>>,
    /// The cells of the base grid along each axis. By default they are chosen for you.
    cells: Option<Cells>,
    /// The axes whose two sides are joined.
    periodic: Option<Vec<Located<Axis>>>,
}

#[derive(Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "kebab-case")]
enum Coordinates {
    Cartesian,
    Axisymmetric,
}

/// All that `[domain]` may hold beside blocks.
#[derive(Deserialize)]
struct BesideBlocks {
    coordinates: Option<Located<Coordinates>>,
}

/// One of the overlapping rectangles whose union is the domain.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct BlockKeys {
    /// The name by which boundaries and reports refer to it.
    #[serde(rename = "name")]
    _name: Option<String>,
    /// Its centre. The length sets the dimension.
    center: Point,
    /// The full length of each side.
    size: Point,
    /// Its turn, in degrees anticlockwise.
    angle: Option<Located<f64>>,
    /// In three dimensions, what it turns about; z by default.
    axis: Option<Point>,
    /// The cells of its base grid along each of its axes.
    cells: Option<Cells>,
}

/// The dimension comes first, since the fields, and so the names in expressions, depend on it.
pub(in crate::case) fn dimension(table: &Value, blocks: &[Value]) -> Result<usize, Fault> {
    let first = match blocks.first() {
        Some(block) => block.table()?.get("center"),
        None => table.table()?.get("min"),
    };
    // Without it, any dimension serves to reach the message on the missing or misspelt key.
    let Some(first) = first else { return Ok(2) };
    match &first.data {
        Data::List(items) if (1..=AXES.len()).contains(&items.len()) => Ok(items.len()),
        Data::List(items) => {
            Err(Fault::new(first.span, format!("a domain cannot have {} dimensions", items.len())))
        }
        _ => Err(first.mismatch("a list with an entry for each dimension, such as [0, 0]")),
    }
}

pub(in crate::case) fn read(
    table: &Value,
    blocks: &[Value],
    context: &Context,
    max_cells: usize,
) -> Result<Domain, Fault> {
    let read_block = |entry| {
        let keys: BlockKeys = context.read(entry)?;
        let block = block(&keys.center, &keys.size, keys.angle, keys.axis, context)?;
        keys.cells.map_or(Ok(block), |cells| Ok(block.cells(&counts(&cells, context, max_cells)?)))
    };
    let (coordinates, mut domain) =
        match table.table()?.entries().iter().find(|entry| entry.key != "coordinates") {
            _ if blocks.is_empty() => {
                let mut keys: Keys = context.read(table)?;
                (keys.coordinates.take(), rectangle(keys, context, max_cells)?)
            }
            None => {
                let blocks = blocks.iter().map(read_block).collect::<Result<_, Fault>>()?;
                (context.read::<BesideBlocks>(table)?.coordinates, Domain::union(context.dimension(), blocks))
            }
            Some(entry) => {
                return Err(Fault::new(
                    entry.key_span,
                    format!("a domain made of blocks takes no `{}`", entry.key),
                ));
            }
        };
    if let Some(word) = coordinates.filter(|word| word.value == Coordinates::Axisymmetric) {
        if context.dimension() != 2 {
            return Err(word
                .fault("axisymmetric coordinates need two dimensions: x along the axis, and the radius y"));
        }
        domain = domain.axisymmetric();
    }
    Ok(domain)
}

fn rectangle(keys: Keys, context: &Context, max_cells: usize) -> Result<Domain, Fault> {
    check_corners(&keys.min, &keys.max, context)?;
    let mut domain = Domain::rectangle(&keys.min.value, &keys.max.value);
    if let Some(cells) = &keys.cells {
        domain = domain.cells(&counts(cells, context, max_cells)?);
    }
    keys.periodic.iter().flatten().try_fold(domain, |domain, axis| Ok(domain.periodic(axis.index(context)?)))
}

pub(super) fn check_corners(min: &Point, max: &Point, context: &Context) -> Result<(), Fault> {
    for ((low, high), axis) in context.per_axis(min)?.iter().zip(context.per_axis(max)?).zip(AXES) {
        if high <= low {
            return Err(max.fault(format!("`max` must be above `min`, but {axis} runs from {low} to {high}")));
        }
    }
    Ok(())
}

/// A rotated rectangle, of the domain or of a forced refinement.
pub(super) fn block(
    center: &Point,
    size: &Point,
    angle: Option<Located<f64>>,
    axis: Option<Point>,
    context: &Context,
) -> Result<Block, Fault> {
    if context.per_axis(size)?.iter().any(|&length| length <= 0.0) {
        return Err(size.fault("every length must be positive"));
    }
    let (degrees, axis) = turn(angle, axis, context)?;
    Ok(Block::new(context.point(center)?, context.point(size)?, degrees, axis))
}

/// The degrees and the axis that the keys `angle` and `axis` give.
pub(super) fn turn(
    angle: Option<Located<f64>>,
    axis: Option<Point>,
    context: &Context,
) -> Result<(f64, DVec3), Fault> {
    if let Some(angle) = angle.as_ref().filter(|angle| angle.value != 0.0 && context.dimension() == 1) {
        return Err(angle.fault("nothing can turn in one dimension"));
    }
    let axis = match axis {
        Some(axis) if context.dimension() < 3 => return Err(axis.fault("`axis` is for three dimensions")),
        Some(axis) => {
            context.point(&axis)?.try_normalize().ok_or_else(|| axis.fault("the axis has no length"))?
        }
        None => DVec3::Z,
    };
    Ok((angle.map_or(0.0, |angle| angle.value), axis))
}

fn counts(cells: &Cells, context: &Context, max_cells: usize) -> Result<Vec<usize>, Fault> {
    if let Some(none) = context.per_axis(cells)?.iter().find(|count| count.value == 0) {
        return Err(none.fault("there must be at least one cell along each axis"));
    }
    let counts: Vec<usize> = cells.value.iter().map(|count| count.value).collect();
    if counts.iter().fold(1, |total: usize, &count| total.saturating_mul(count)) > max_cells {
        let fault = cells.fault(format!("the base grid has more than the limit of {max_cells} cells"));
        return Err(fault.help("use fewer, or raise `adapt.max_cells` if there is memory for it"));
    }
    Ok(counts)
}
