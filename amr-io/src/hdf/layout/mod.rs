//! `/hierarchy`: the tree itself, written so that it reads back bit for bit.

mod arrays;
mod domain;
mod entries;
mod fields;
mod outcome;
mod patches;

use super::Stored;
use super::backend::Fault;
use super::checksum::{Checksum, Feed};
use super::tree::{Attribute, Group};
use crate::Outcome;
use amr_core::{Ranks, Snapshot};
pub(super) use arrays::Arrays;
pub(super) use domain::is_lost;

pub(super) const NAME: &str = "hierarchy";

/// Raised only by a change that an older reader would misread; added entries do not raise it.
const FORMAT_VERSION: i64 = 1;

/// The group with the patches' arrays blank. Collective.
pub(super) fn encode(arrays: &Arrays<'_>, outcome: &Outcome, case: &str) -> Result<Group, Fault> {
    let (snapshot, mut group) = (arrays.snapshot, Group::default());
    group.set("format_version", Attribute::Integer(FORMAT_VERSION));
    group.add_text("case", case);
    group.add_group("domain", domain::encode(snapshot.domain()));
    group.add_group("fields", fields::encode(snapshot)?);
    group.add_group("patches", patches::encode(snapshot));
    group.add_group("outcome", outcome::encode(outcome));
    seal(&mut group, snapshot.hierarchy().ranks(), &mut |path, start, sum| arrays.sum(path, start, sum));
    Ok(group)
}

/// Records the checksum of everything else in the group. Collective.
pub(super) fn seal(group: &mut Group, ranks: Ranks, blank: &mut Feed<'_>) {
    group.attributes.remove("checksum");
    let sum = ranks.reduce(Checksum::of(group, ranks.rank() == 0, blank), |a, b| a ^ b);
    group.set("checksum", Attribute::Integer(sum.into()));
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
    let stored = group.attributes.remove("checksum");
    if stored != Some(Attribute::Integer(Checksum::of(&group, true, &mut |_, _, _| {}).into())) {
        return Err("it is damaged or has been edited: the checksum of /hierarchy does not match".into());
    }
    decode_entries(group).map_err(|fault| format!("it is damaged: {fault}").into())
}

fn decode_entries(mut group: Group) -> Result<Stored, Fault> {
    let outline = group.take_group("domain")?;
    let described = group.take_group("fields")?;
    let fields = fields::decode(&described)?;
    let ranges = fields::ranges(&described, &fields)?;
    let patches = patches::decode(group.take_group("patches")?, domain::dimension(&outline)?, &fields)?;
    let domain = domain::decode(outline, &patches.solid)?;
    Ok(Stored {
        snapshot: Snapshot::new(domain, patches.hierarchy, fields, patches.arrays)?.within(ranges),
        outcome: outcome::decode(group.take_group("outcome")?)?,
        case: group.take_text("case")?,
    })
}
