//! `amr new`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use amr_io::case::{Case, Kinds};

use super::load;
use crate::exit::Failure;
use crate::terminal::table::table;

pub fn list(kinds: &Kinds) -> String {
    let rows = amr_cases::ALL.iter().filter_map(|&(name, text)| {
        // A program with its own set of kinds lists only the cases that it can run.
        let case = Case::parse(name, text, &[], kinds).ok()?;
        Some([name, case.title().unwrap_or_default()].map(String::from))
    });
    table(["name", "title"], rows) + "\nCopy one with `amr new NAME`, or solve it with `amr run NAME`.\n"
}

pub fn copy(name: &str, file: Option<PathBuf>) -> Result<String, Failure> {
    let name = name.strip_suffix(".toml").unwrap_or(name);
    let text = load::bundled(name)?;
    let path = file.unwrap_or_else(|| format!("{name}.toml").into());
    match File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes())) {
        Ok(()) => Ok(format!("wrote {0}\nEdit it, then solve it with `amr run {0}`.\n", path.display())),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            Err(Failure::bad_input(format!("{} exists already; give another file name", path.display())))
        }
        Err(error) => Err(Failure::writing(&path, error)),
    }
}
