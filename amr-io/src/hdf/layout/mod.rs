//! `/hierarchy`: the tree itself, written so that it reads back bit for bit.

mod domain;
mod entries;
mod fields;
mod outcome;
mod patches;

use super::Stored;
use super::backend::Fault;
use super::tree::{Attribute, Group};
use crate::Outcome;
use amr_core::Snapshot;
use amr_core::tiling::Visible;

pub(super) const NAME: &str = "hierarchy";

/// Raised only by a change that an older reader would misread; added entries do not raise it.
const FORMAT_VERSION: i64 = 1;

pub(super) fn encode(
    snapshot: &Snapshot,
    visible: &[Visible],
    outcome: &Outcome,
    case: &str,
) -> Result<Group, Fault> {
    let mut group = Group::default();
    group.set("format_version", Attribute::Integer(FORMAT_VERSION));
    group.add_text("case", case);
    group.add_group("domain", domain::encode(snapshot.domain()));
    group.add_group("fields", fields::encode(snapshot.fields())?);
    group.add_group("patches", patches::encode(snapshot, visible));
    group.add_group("outcome", outcome::encode(outcome));
    seal(&mut group);
    Ok(group)
}

/// Records the checksum of everything else in the group.
pub(super) fn seal(group: &mut Group) {
    group.attributes.remove("checksum");
    group.set("checksum", Attribute::Integer(group.checksum().into()));
}

pub(super) fn decode(mut group: Group) -> Result<Stored, Fault> {
    match group.attributes.get("format_version") {
        Some(Attribute::Integer(FORMAT_VERSION)) => {}
        Some(Attribute::Integer(version)) => {
            let ours = FORMAT_VERSION;
            return Err(format!("it has format version {version}, and this amr reads version {ours}").into());
        }
        _ => return Err("its /hierarchy has no format_version, so amr did not write it".into()),
    }
    if group.attributes.remove("checksum") != Some(Attribute::Integer(group.checksum().into())) {
        return Err("it is damaged or has been edited: the checksum of /hierarchy does not match".into());
    }
    decode_entries(group).map_err(|fault| format!("it is damaged: {fault}").into())
}

fn decode_entries(mut group: Group) -> Result<Stored, Fault> {
    let outline = group.take_group("domain")?;
    let fields = fields::decode(&group.take_group("fields")?)?;
    let patches = patches::decode(group.take_group("patches")?, domain::dimension(&outline)?, &fields)?;
    let domain = domain::decode(outline, &patches.solid)?;
    Ok(Stored {
        snapshot: Snapshot::new(domain, patches.hierarchy, fields, patches.arrays)?,
        outcome: outcome::decode(group.take_group("outcome")?)?,
        case: group.take_text("case")?,
    })
}
