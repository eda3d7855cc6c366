//! `[[boundary]]`, and the `side` key that reports share with it.

use std::borrow::Cow;

use amr_core::{Boundary, Side};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::case::decode::same_word;
use crate::case::document::Value;
use crate::case::{Context, Formula, Located};
use crate::input::Fault;

/// In the order of [`Side::ALL`].
const SIDES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];
const ALL: &str = "all";

/// A boundary condition. Later entries win.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct Keys {
    /// A name, for --set.
    #[serde(rename = "name")]
    _name: Option<String>,
    /// A side, a list of sides, or "all".
    side: Located<Sides>,
    /// A condition that keeps only part of the side.
    #[serde(rename = "where")]
    condition: Option<Formula>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a side's name in quotes, or a list of them")]
pub(super) enum Sides {
    One(String),
    Many(Vec<String>),
}

impl JsonSchema for Sides {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Sides".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let side = json_schema!({ "enum": ([&SIDES[..], &[ALL]].concat()) });
        json_schema!({ "anyOf": [side, { "type": "array", "items": side }] })
    }
}

pub(super) fn select(sides: &Located<Sides>, context: &Context) -> Result<Boundary, Fault> {
    let words = match &sides.value {
        Sides::One(word) => std::slice::from_ref(word),
        Sides::Many(words) if words.is_empty() => return Err(sides.fault("the list of sides is empty")),
        Sides::Many(words) => words,
    };
    let (dimension, mut chosen) = (context.dimension(), Vec::new());
    let present = &SIDES[..2 * dimension];
    for word in words {
        match SIDES.iter().position(|side| same_word(side, word)) {
            Some(index) if index < present.len() => chosen.push(Side::ALL[index]),
            Some(_) => {
                let fault = sides.fault(format!("a {dimension}-D domain has no side `{word}`"));
                return Err(fault.help(format!("its sides are: {}", present.join(", "))));
            }
            None if same_word(word, ALL) => chosen.extend(&Side::ALL[..present.len()]),
            None => {
                return Err(Fault::unknown(sides.span, "side", word, present.iter().copied().chain([ALL])));
            }
        }
    }
    Ok(Boundary::sides(chosen))
}

pub(in crate::case) fn read<C: DeserializeOwned>(
    entry: &Value,
    context: &Context,
) -> Result<(Boundary, C), Fault> {
    let (keys, condition): (Keys, C) = context.read_both(entry, &["name", "side", "where", "kind"])?;
    let sides = select(&keys.side, context)?;
    let part = match &keys.condition {
        Some(formula) => sides.when(context.function(formula)?),
        None => sides,
    };
    Ok((part, condition))
}
