//! The core's modules are in layers, and its types stay in their folders. See `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the bottom up. A module imports only from lower layers, or from those before it in its own.
const LAYERS: [&[&str]; 12] = [
    &["error", "function", "field", "numerics", "comm", "profile"],
    &["geometry"],
    &["mesh", "tile", "options"],
    &["transfer"],
    &["snapshot", "tessellation"],
    &["equation"],
    &["composite", "report", "regrid"],
    &["solve"],
    &["time", "estimate"],
    &["adapt"],
    &["checkpoint", "observer"],
    &["driver"],
];

/// The most files that may hold the methods of one type.
const FILES: usize = 5;

/// A file's path under `src`, and its text.
type Source = (String, String);

fn sources() -> Vec<Source> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut open, mut found) = (vec![root.clone()], Vec::new());
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if !path.ends_with("lib.rs") {
            let name = path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
            found.push((name, std::fs::read_to_string(path).unwrap()));
        }
    }
    found
}

fn module(path: &str) -> &str {
    word(path)
}

/// The identifier that `text` starts with.
fn word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

/// A file's lines without their comments, whose links may point anywhere.
fn code(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(|line| line.split("//").next().unwrap())
}

/// Paths that point up, that go through `lib.rs`, or that leave a module by `super`. One order for all modules leaves
/// no room for a circle. Files that only tests compile may import anything.
fn import_faults(sources: &[Source]) -> Vec<String> {
    let order = LAYERS.concat();
    let place = |name: &str| order.iter().position(|&module| module == name);
    let mut faults = Vec::new();
    for (path, text) in sources
        .iter()
        .filter(|source| !["tests.rs", "projection.rs"].iter().any(|name| source.0.ends_with(name)))
    {
        let Some(own) = place(module(path)) else {
            faults.push(format!("{path} is in no layer"));
            continue;
        };
        let depth = path.trim_end_matches("/mod.rs").matches('/').count();
        for line in code(text).take_while(|line| !line.starts_with("mod tests {")) {
            let mut targets = line.split("crate::").skip(1).map(word);
            if targets.any(|target| place(target).is_none_or(|place| place > own))
                || line.contains(&"super::".repeat(depth + 1))
            {
                faults.push(format!("{path}: {}", line.trim()));
            }
        }
    }
    faults
}

/// Types whose methods are in too many files, or outside the folder that defines them.
fn method_faults(sources: &[Source]) -> Vec<String> {
    let (mut defined, mut methods) = (BTreeSet::new(), BTreeMap::<_, BTreeSet<_>>::new());
    for (path, text) in sources {
        for line in code(text) {
            let names = ["struct ", "enum "]
                .into_iter()
                .filter_map(|keyword| Some(word(line.split_once(keyword)?.1)));
            defined.extend(names.map(|name| (module(path), name)));
            if word(line) == "impl" && !line.contains(" for ") {
                let rest =
                    if line.starts_with("impl<") { line.split_once("> ") } else { line.split_once(' ') };
                methods.entry((module(path), word(rest.unwrap().1))).or_default().insert(path);
            }
        }
    }
    let faulty = methods.iter().filter(|(name, files)| files.len() > FILES || !defined.contains(name));
    faulty.map(|((_, name), files)| format!("{name} has methods in {files:?}")).collect()
}

#[test]
fn imports_point_down() {
    assert_eq!(import_faults(&sources()), [""; 0]);
}

#[test]
fn methods_stay_in_a_few_files_of_their_folder() {
    assert_eq!(method_faults(&sources()), [""; 0]);
}

#[test]
fn each_kind_of_fault_is_found() {
    let source = |path: &str, text: &str| (path.to_owned(), text.to_owned());
    for (path, text) in [
        ("mesh/a.rs", "use crate::solve::Solver;"),
        ("mesh/a.rs", "let tile = crate::tile::Tile::new();"),
        ("solve/a.rs", "use crate::Grid;"),
        ("solve/a.rs", "use crate::{adapt::Rounds, mesh::Patch};"),
        ("solve/a.rs", "use super::super::adapt::Rounds;"),
        ("solve/mod.rs", "use super::adapt::Rounds;"),
        ("novel.rs", ""),
    ] {
        assert_eq!(import_faults(&[source(path, text)]).len(), 1, "{text}");
    }
    let spread = |files: usize| {
        let methods = (0..files).map(|n| source(&format!("solve/{n}.rs"), "impl<'a> Big<'a> {"));
        methods.chain([source("solve/mod.rs", "pub struct Big<'a> {")]).collect::<Vec<_>>()
    };
    assert_eq!([FILES, FILES + 1].map(|files| method_faults(&spread(files)).len()), [0, 1]);
    assert_eq!(
        method_faults(&[source("mesh/a.rs", "struct Far;"), source("time/a.rs", "impl Far {")]).len(),
        1
    );
}
