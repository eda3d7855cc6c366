//! Applies `KEY=VALUE` settings to a document. The key is a parameter, a dotted key, a whole list of entries, or
//! a key of an entry that is picked by its name or by its number, counted from 1.

use super::document::{Data, Entry, Value};
use crate::input::{Fault, Span};

/// No key of a case is this deep; the limit keeps the tree shallow enough to walk.
const MAX_KEY_DEPTH: usize = 8;
const LISTS: [&str; 5] = ["block", "body", "boundary", "refine", "report"];

/// `offset` is the position of the setting's first byte.
pub(super) fn apply(root: &mut Value, setting: &str, offset: usize) -> Result<(), Fault> {
    let whole = Span::new(0, setting.len()).shifted(offset);
    let halves = setting.split_once('=').map(|(key, text)| (key, text.trim()));
    let Some((key, text)) = halves.filter(|(key, text)| !key.trim().is_empty() && !text.is_empty()) else {
        return Err(Fault::new(whole, "a setting is KEY=VALUE").help("as in Re=300 or adapt.tolerance=1e-4"));
    };
    let key_span = Span::new(0, key.len()).shifted(offset);
    let value = value(text, offset + setting.trim_end().len() - text.len());
    let key = key.trim();
    let parameters = root.get("parameters").map_or(&[][..], Value::entries);
    let names = || parameters.iter().map(|entry| entry.key.as_str());
    let name = key.strip_prefix("parameters.").unwrap_or(key);
    if names().any(|known| known == name) {
        return assign(root, &format!("parameters.{name}"), key_span, value);
    }
    if !name.contains('.') && name != "title" && !LISTS.contains(&name) {
        let fault = Fault::unknown(key_span, "parameter", name, names());
        let has_key = |table: &&Entry| table.value.get(name).is_some();
        return Err(match root.entries().iter().find(has_key) {
            Some(table) => fault.help(format!("did you mean `{}.{name}`?", table.key)),
            None if fault.help.is_none() => fault.help("other keys need their table, as in adapt.tolerance"),
            None => fault,
        });
    }
    if key.matches('.').count() >= MAX_KEY_DEPTH {
        return Err(Fault::new(key_span, "the key has too many parts"));
    }
    assign(root, key, key_span, value)
}

/// A shell strips quotes, so what is not TOML is taken as text, and so are a list's items.
fn value(text: &str, offset: usize) -> Value {
    let span = Span::new(0, text.len()).shifted(offset);
    Value::parse(text, offset).unwrap_or_else(|| {
        let Some(inside) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
            return Value { data: Data::Text(text.into()), span };
        };
        let mut start = offset + 1;
        let items = split_list(inside).into_iter().map(|item| {
            let (at, text) = (start + item.len() - item.trim_start().len(), item.trim());
            start += item.len() + 1;
            let span = Span::new(at, at + text.len());
            Value::parse(text, at).unwrap_or_else(|| Value { data: Data::Text(text.into()), span })
        });
        Value { data: Data::List(items.collect()), span }
    })
}

/// Splits at the commas that are outside all brackets, so that `min(1,2),[3,4]` has two parts.
pub fn split_list(text: &str) -> Vec<&str> {
    let mut depth = 0_isize;
    let is_separator = |character| {
        depth += isize::from(matches!(character, '(' | '[')) - isize::from(matches!(character, ')' | ']'));
        character == ',' && depth == 0
    };
    text.split(is_separator).collect()
}

fn assign(target: &mut Value, path: &str, span: Span, value: Value) -> Result<(), Fault> {
    match &mut target.data {
        Data::Table(entries) => {
            let (key, rest) = path.split_once('.').map_or((path, None), |(key, rest)| (key, Some(rest)));
            let index = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
                let data =
                    if LISTS.contains(&key) { Data::List(Vec::new()) } else { Data::Table(Vec::new()) };
                entries.push(Entry { key: key.into(), key_span: span, value: Value { data, span } });
                entries.len() - 1
            });
            match rest {
                Some(rest) => return assign(&mut entries[index].value, rest, span, value),
                None => entries[index].value = value,
            }
            Ok(())
        }
        Data::List(items) => {
            // A name may hold dots; the key after it does not.
            let Some((name, key)) = path.rsplit_once('.') else {
                let fault = Fault::new(span, "this is a list, so the key must pick one of its entries");
                return Err(fault.help("as in report.drag.tolerance, or boundary.2.kind for the second"));
            };
            let names: Vec<_> = items.iter().map(|item| item.get("name").and_then(Value::text)).collect();
            let numbered = name.parse::<usize>().ok().filter(|number| (1..=items.len()).contains(number));
            let index = names.iter().position(|&known| known == Some(name)).or(numbered.map(|n| n - 1));
            let index =
                index.ok_or_else(|| Fault::unknown(span, "entry", name, names.into_iter().flatten()))?;
            assign(&mut items[index], key, span, value)
        }
        _ => Err(Fault::new(span, format!("there is no `{path}` here: what comes before it is not a table"))),
    }
}
