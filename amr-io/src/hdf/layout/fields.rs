//! `/hierarchy/fields`: a group for each field, under its name, that says what its values are.

use super::entries::bad;
use super::patches;
use crate::hdf::backend::Fault;
use crate::hdf::tree::{Attribute, Group};
use crate::hdf::vtk;
use amr_core::{Field, Location, Meaning, Snapshot};

const LOCATIONS: [(&str, Location); 4] = [
    ("cell", Location::Cell),
    ("face-x", Location::Face(0)),
    ("face-y", Location::Face(1)),
    ("face-z", Location::Face(2)),
];
const MEANINGS: [(&str, Meaning); 2] = [("mean", Meaning::Mean), ("point", Meaning::Point)];

pub(super) fn encode(snapshot: &Snapshot) -> Result<Group, Fault> {
    let mut all = Group::default();
    for (index, field) in snapshot.fields().iter().enumerate() {
        let name = field.name.as_str();
        let taken = all.groups.contains_key(name)
            || vtk::RESERVED.contains(&name)
            || patches::RESERVED.contains(&name);
        if taken || matches!(name, "" | ".") || name.contains(['/', '\0']) {
            return Err(format!("a field cannot be stored under the name `{name}`; rename it").into());
        }
        let mut group = Group::default();
        group.set_count("index", index);
        group.set("location", word_for(&LOCATIONS, field.location)?);
        group.set("meaning", word_for(&MEANINGS, field.meaning)?);
        group.set_count("multiplier", field.multiplier.into());
        group.set_count("bounded", field.bounded.into());
        group.set_count("discontinuous", field.discontinuous.into());
        group.set_count("positive", field.positive.into());
        if let Some(axis) = field.component {
            group.set_count("component", axis);
        }
        if snapshot.range(index).iter().any(|end| end.is_finite()) {
            group.set("range", Attribute::Reals(snapshot.range(index).into()));
        }
        all.add_group(name, group);
    }
    Ok(all)
}

pub(super) fn decode(all: &Group) -> Result<Vec<Field>, Fault> {
    let mut fields = vec![None; all.groups.len()];
    for (name, group) in &all.groups {
        let mut field = Field::scalar(name);
        field.location = named(&LOCATIONS, group, "location")?;
        field.meaning = named(&MEANINGS, group, "meaning")?;
        field.multiplier = group.count("multiplier")? != 0;
        let optional = |key| group.attributes.contains_key(key).then(|| group.count(key)).transpose();
        field.component = optional("component")?;
        field.bounded = optional("bounded")?.map_or(!field.multiplier, |flag| flag != 0);
        field.discontinuous = optional("discontinuous")? == Some(1);
        field.positive = optional("positive")? == Some(1);
        *fields.get_mut(group.count("index")?).ok_or_else(|| bad("index"))? = Some(field);
    }
    fields.into_iter().map(|field| field.ok_or_else(|| bad("index"))).collect()
}

/// The range of each of the `fields`.
pub(super) fn ranges(all: &Group, fields: &[Field]) -> Result<Vec<[f64; 2]>, Fault> {
    let stored =
        |field: &Field| all.groups.get(&field.name).filter(|group| group.attributes.contains_key("range"));
    fields
        .iter()
        .map(|field| {
            stored(field).map_or(Ok([f64::NEG_INFINITY, f64::INFINITY]), |group| group.reals("range"))
        })
        .collect()
}

fn word_for<T: PartialEq + std::fmt::Debug>(table: &[(&str, T)], value: T) -> Result<Attribute, Fault> {
    let (word, _) =
        table.iter().find(|(_, v)| *v == value).ok_or_else(|| format!("{value:?} cannot be stored"))?;
    Ok(Attribute::Word((*word).into()))
}

fn named<T: Copy>(table: &[(&str, T)], group: &Group, name: &str) -> Result<T, Fault> {
    let word = group.word(name)?;
    table.iter().find(|(w, _)| *w == word).map(|&(_, value)| value).ok_or_else(|| bad(name))
}
