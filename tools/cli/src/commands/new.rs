//! `amr new`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use amr_io::case::{Case, Kinds};

use super::load;
use crate::exit::Failure;
use crate::terminal::table::table;

pub fn list(kinds: &Kinds) -> String {
    let rows = amr_cases::ALL.iter().filter_map(|&(name, text)| {
        // A program with its own set of kinds lists only the cases that it can run.
        let case = Case::parse_with(name, text, &[], amr_cases::FILES, kinds).ok()?;
        Some([name, case.title().unwrap_or_default()].map(String::from))
    });
    table(["name", "title"], rows) + "\nCopy one with `amr new NAME`, or solve it with `amr run NAME`.\n"
}

pub fn copy(name: &str, file: Option<PathBuf>) -> Result<String, Failure> {
    let name = name.strip_suffix(".toml").unwrap_or(name);
    let text = load::bundled(name)?;
    let path = file.unwrap_or_else(|| format!("{name}.toml").into());
    // The files that the case names go beside it, unless an earlier copy has left them there.
    let mut beside = Vec::new();
    for (name, contents) in amr_cases::files_of(text) {
        let file = path.with_file_name(name);
        if !file.exists() {
            beside.push((file, contents));
        } else if !file.is_file() || !std::fs::read(&file).is_ok_and(|held| held == contents) {
            let message = format!(
                "the case needs {}, which exists already and differs; give a file in another folder",
                file.display()
            );
            return Err(Failure::bad_input(message));
        }
    }
    let mut message = create(&path, text.as_bytes())?;
    for (file, contents) in beside {
        message += &create(&file, contents)?;
    }
    Ok(format!("{message}Edit it, then solve it with `amr run {}`.\n", path.display()))
}

/// Writes a new file, and gives the line that says so.
fn create(path: &Path, contents: &[u8]) -> Result<String, Failure> {
    match File::create_new(path).and_then(|mut file| file.write_all(contents)) {
        Ok(()) => Ok(format!("wrote {}\n", path.display())),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            Err(Failure::bad_input(format!("{} exists already; give another file name", path.display())))
        }
        Err(error) => Err(Failure::writing(path, error)),
    }
}
