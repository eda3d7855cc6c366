//! `[[boundary]]`, and the `side` key that reports share with it.

use std::borrow::Cow;

use amr_core::{Boundary, Domain, Hit, Side, Surface};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::case::decode::same_word;
use crate::case::document::{Entry, Value};
use crate::case::{Context, Formula, Located};
use crate::input::Fault;

/// In the order of [`Side::ALL`].
const SIDES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];
const ALL: &str = "all";

/// The keys of an entry that are not its kind's own.
const SHARED_KEYS: &[&str] = &["name", "side", "block", "body", "where", "kind"];

pub(super) type Name = Option<Located<String>>;

/// A boundary condition. Later entries win.
#[derive(Deserialize, JsonSchema)]
pub(in crate::case) struct Keys {
    /// A name, for --set.
    #[serde(rename = "name")]
    _name: Option<String>,
    /// A side, a list of sides, or "all".
    side: Option<Located<Sides>>,
    /// The block whose side is meant; by default, every block.
    block: Name,
    /// A body, in place of a side.
    body: Name,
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

/// The part of the boundary that the keys of `entry` name.
pub(super) fn select(
    entry: &Value,
    side: Option<Located<Sides>>,
    block: Name,
    body: Name,
    context: &Context,
) -> Result<Boundary, Fault> {
    let find = |name: &Located<String>, noun, names: &[Option<String>]| {
        let index = names.iter().position(|known| known.as_ref() == Some(&name.value));
        index.ok_or_else(|| {
            Fault::unknown(name.span, noun, &name.value, names.iter().flatten().map(String::as_str))
        })
    };
    match (side, block, body) {
        (Some(side), None, None) => named_sides(&side, context),
        (Some(side), Some(block), None) => {
            Ok(named_sides(&side, context)?.of_block(find(&block, "block", &context.blocks)?))
        }
        (None, None, Some(body)) => Ok(Boundary::body(find(&body, "body", &context.bodies)?)),
        (_, _, Some(body)) => {
            Err(body.fault("a `body` stands in place of a `side` and its `block`, not beside them"))
        }
        (None, _, None) => {
            Err(Fault::new(entry.span, "the key `side` is missing").help("name a `side` or a `body`"))
        }
    }
}

fn named_sides(sides: &Located<Sides>, context: &Context) -> Result<Boundary, Fault> {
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
    domain: &Domain,
    context: &Context,
) -> Result<(Boundary, C), Fault> {
    let (keys, condition): (Keys, C) = context.read_both(entry, SHARED_KEYS)?;
    let every = matches!(&keys.side, Some(Located { value: Sides::One(word), .. }) if same_word(word, ALL));
    let sides = select(entry, keys.side, keys.block, keys.body, context)?;
    if !every && names_axis(&sides, domain) {
        let fault =
            Fault::new(entry.span_of("side"), "the side at y = 0 is the axis, and takes no condition");
        return Err(fault.help("leave it out: symmetry holds there"));
    }
    let Some(formula) = &keys.condition else { return Ok((sides, condition)) };
    let part = sides.when(context.function(formula)?);
    if !selects_any(&part, domain) {
        let fault = Fault::new(entry.span, "`where` holds nowhere on this part of the boundary");
        return Err(fault.help("its coordinates are the world's, and only what the fluid touches counts"));
    }
    Ok((part, condition))
}

/// The key of `entry` that a solver's message is about, if it quotes a datum's name in backticks. A kind of the user's
/// may have its own name for its only datum.
pub(in crate::case) fn key_in<'a>(message: &str, entry: &'a Value) -> Option<&'a Entry> {
    let name = message.split('`').nth(1)?;
    let data: Vec<_> = entry.entries().iter().filter(|entry| !SHARED_KEYS.contains(&&*entry.key)).collect();
    entry.entry(name).or(data.first().copied().filter(|_| data.len() == 1))
}

/// Whether one of the sides that are named is nothing but the axis.
fn names_axis(part: &Boundary, domain: &Domain) -> bool {
    let points = if domain.is_axisymmetric() { domain.boundary_points() } else { Vec::new() };
    Side::ALL.into_iter().any(|side| {
        let named = |hit: &&Hit| {
            matches!(hit.surface, Surface::Side(_, own) if own == side) && part.touches(hit.surface)
        };
        let mut named = points.iter().filter(named).peekable();
        named.peek().is_some() && named.all(|hit| domain.is_axis(hit))
    })
}

/// An opening may be narrower than the gaps between the boundary's points, so those are searched as well.
fn selects_any(part: &Boundary, domain: &Domain) -> bool {
    const STEPS: u32 = 256;
    let mut points = domain.boundary_points();
    points.retain(|hit| part.touches(hit.surface));
    let between = |pair: &[Hit]| {
        let position = |step| pair[0].position.lerp(pair[1].position, f64::from(step) / f64::from(STEPS));
        let on_one_side = pair[0].surface == pair[1].surface && matches!(pair[0].surface, Surface::Side(..));
        on_one_side && (1..STEPS).any(|step| part.contains(&Hit { position: position(step), ..pair[0] }))
    };
    points.iter().any(|hit| part.contains(hit)) || points.windows(2).any(between)
}
