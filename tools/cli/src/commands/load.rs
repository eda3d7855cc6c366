//! Finds what the command line names: a case, or a solution.

use std::path::{Path, PathBuf};

use amr_core::Ranks;
use amr_io::InputError;
use amr_io::case::{Case, Kinds};
use amr_io::hdf::{self, Stored};

use super::save::SOLUTION;
use crate::arguments::CaseChoice;
use crate::exit::Failure;
use crate::terminal::complain;

/// Reads a case, with `more` settings after the user's own. A file wins over a bundled case of its name.
pub fn case(choice: &CaseChoice, more: &[String], kinds: &Kinds) -> Result<Case, Failure> {
    Ranks::world().agree(read_case(choice, more, kinds))
}

fn read_case(choice: &CaseChoice, more: &[String], kinds: &Kinds) -> Result<Case, Failure> {
    let (path, settings) = (&choice.case, [&choice.settings, more].concat());
    let is_bare_name = path.extension().is_none() && path.components().count() == 1;
    if !is_bare_name || (path.exists() && !path.is_dir()) {
        return Ok(Case::open(path, &settings, kinds)?);
    }
    let name = path.to_string_lossy();
    let text = bundled(&name).map_err(|error| match path.with_extension("toml") {
        file if file.exists() => {
            InputError::new(format!("unknown case `{name}`: did you mean `{}`?", file.display()))
        }
        _ => error,
    })?;
    Ok(Case::parse_with(&format!("bundled {name}.toml"), text, &settings, amr_cases::FILES, kinds)?)
}

pub fn bundled(name: &str) -> Result<&'static str, InputError> {
    let names = amr_cases::ALL.iter().map(|case| case.0);
    amr_cases::text(name).ok_or_else(|| InputError::unknown("case", name, names))
}

/// The case's file name without its extension.
pub fn name(choice: &CaseChoice) -> String {
    let stem = choice.case.file_stem().unwrap_or_default().to_string_lossy();
    // The stem of `...toml` would lead out of the output folder.
    if stem.trim_matches('.').is_empty() { "case".into() } else { stem.into_owned() }
}

/// The folder `out/<name>`, unless the user chose one.
pub fn folder(chosen: &Option<PathBuf>, name: &str) -> PathBuf {
    chosen.clone().unwrap_or_else(|| Path::new("out").join(name))
}

/// Reads the solution in a run's folder, or in a file. That holds a level set only as the cells that it fills, and not
/// where a scalar's materials meet, so the formulas are taken from its case.
pub fn solution(path: &Path, kinds: &Kinds) -> Result<Stored, Failure> {
    let stored = hdf::read(solution_file(path)?).map_err(Failure::bad_input)?;
    if !stored.has_lost_a_body() && stored.snapshot.fields().len() > 1 {
        return Ok(stored);
    }
    let exact = Case::solved_domain(&stored, kinds).and_then(|domain| stored.on_domain(&domain));
    Ok(exact.unwrap_or_else(|| {
        if stored.has_lost_a_body() {
            complain(
                "warning",
                "the solution's case cannot be read, so its level sets are cut along the cells",
            );
        }
        stored
    }))
}

/// Finds it.
pub fn solution_file(path: &Path) -> Result<PathBuf, Failure> {
    let file = if path.is_dir() { path.join(SOLUTION) } else { path.into() };
    if !file.exists() {
        let message =
            format!("there is no solution at {}; `amr run` without --no-fields writes one", file.display());
        return Err(Failure::bad_input(message));
    }
    Ok(file)
}
