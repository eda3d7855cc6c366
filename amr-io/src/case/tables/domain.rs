//! `[domain]`.

use amr_core::Domain;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::AXES;
use crate::case::document::{Data, Value};
use crate::case::{Context, Located, unsupported};
use crate::input::Fault;

/// The interval or rectangle in which the equation is solved.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct Keys {
    /// The low corner. Its length sets the dimension.
    min: Located<Vec<f64>>,
    /// The high corner.
    max: Located<Vec<f64>>,
    /// The cells of the base grid along each axis. By default they are chosen for you.
    cells: Option<Located<Vec<Located<usize>>>>,
}

/// The dimension comes first, since the fields, and so the names in expressions, depend on it.
pub(in crate::case) fn dimension(table: &Value) -> Result<usize, Fault> {
    // Without `min`, any dimension serves to reach the message on the missing or misspelt key.
    let Some(min) = table.table()?.get("min") else { return Ok(2) };
    match &min.data {
        Data::List(items) if (1..=AXES.len()).contains(&items.len()) => {
            unsupported::check_dimension(items.len(), min.span).map(|()| items.len())
        }
        Data::List(items) => {
            Err(Fault::new(min.span, format!("a domain cannot have {} dimensions", items.len())))
        }
        _ => Err(min.mismatch("a list with an entry for each dimension, such as [0, 0]")),
    }
}

pub(in crate::case) fn read(table: &Value, context: &Context, max_cells: usize) -> Result<Domain, Fault> {
    let keys: Keys = context.read(table)?;
    let (min, max) = (context.per_axis(&keys.min)?, context.per_axis(&keys.max)?);
    for ((low, high), axis) in min.iter().zip(max).zip(AXES) {
        if high <= low {
            return Err(keys
                .max
                .fault(format!("`max` must be above `min`, but {axis} runs from {low} to {high}")));
        }
    }
    let domain = Domain::rectangle(min, max);
    let Some(cells) = &keys.cells else { return Ok(domain) };
    if let Some(none) = context.per_axis(cells)?.iter().find(|count| count.value == 0) {
        return Err(none.fault("there must be at least one cell along each axis"));
    }
    let counts: Vec<usize> = cells.value.iter().map(|count| count.value).collect();
    if counts.iter().fold(1, |total: usize, &count| total.saturating_mul(count)) > max_cells {
        let fault = cells.fault(format!("the base grid has more than the limit of {max_cells} cells"));
        return Err(fault.help("use fewer, or raise `adapt.max_cells` if there is memory for it"));
    }
    Ok(domain.cells(&counts))
}
