//! The files that a case names: where they come from, and whether they are what they were in an earlier run.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use amr_core::Body;

use super::Located;
use crate::input::{Fault, Format, InputError, Span};

/// In [`Case::text`](super::Case::text), what starts the line for each file.
const STAMP: &str = "\n# Read with the file ";

pub(super) struct Files<'a> {
    /// What their names are relative to.
    folder: PathBuf,
    /// Names and contents that are found before any on the disk.
    embedded: &'a [(&'a str, &'a [u8])],
    /// The bodies of a solution, which stand for the files that they came from.
    pub stored: Option<&'a [Body]>,
    pub stamps: Vec<Stamp>,
}

/// A file that has been read.
pub(super) struct Stamp {
    name: String,
    span: Span,
    /// Its length and checksum.
    digest: String,
}

impl<'a> Files<'a> {
    pub fn beside(case: &Path) -> Self {
        Self { folder: case.parent().unwrap_or(case).into(), ..Self::embedded(&[]) }
    }

    /// Other names are relative to the working folder.
    pub fn embedded(embedded: &'a [(&'a str, &'a [u8])]) -> Self {
        Self { folder: PathBuf::new(), embedded, stored: None, stamps: Vec::new() }
    }

    pub fn stored(bodies: &'a [Body]) -> Self {
        Self { stored: Some(bodies), ..Self::embedded(&[]) }
    }

    /// Reads the file that a key names.
    pub fn read<T>(&mut self, key: &Located<String>, format: &Format<T>) -> Result<T, Fault> {
        let (name, path) = (&key.value, self.folder.join(&key.value));
        let at_key = |error: InputError| key.fault(error.to_string());
        let bytes = match self.embedded.iter().find(|file| file.0 == name) {
            Some(file) => Cow::Borrowed(file.1),
            // Asked before opening, which would wait for ever on a pipe.
            None if !path.is_file() => {
                let cause = if path.exists() { "it is not a file" } else { "there is no such file" };
                let fault = key.fault(format!("cannot read {}: {cause}", path.display()));
                return Err(fault.help("a `file` is relative to the case file"));
            }
            None => format.load(&path).map_err(at_key)?.into(),
        };
        let contents = format.interpret(&path, &bytes).map_err(at_key)?;
        let digest = format!("{} bytes, CRC-32 {:08x}", bytes.len(), crc32fast::hash(&bytes));
        self.stamps.push(Stamp { name: name.clone(), span: key.span, digest });
        Ok(contents)
    }
}

impl Stamp {
    /// A comment for the case's text.
    pub fn line(&self) -> String {
        self.heading() + &self.digest
    }

    /// Refuses the file if the text of an earlier case shows that it held something else then.
    pub fn check(&self, earlier: &str) -> Result<(), Fault> {
        let then = earlier.rsplit_once(&self.heading()).and_then(|(_, rest)| rest.lines().next());
        if then.is_none_or(|digest| digest == self.digest) {
            return Ok(());
        }
        let message = format!("the file `{}` has changed since the run that is to be resumed", self.name);
        Err(Fault::new(self.span, message)
            .help("put the earlier file back, or leave --resume out to start anew"))
    }

    fn heading(&self) -> String {
        format!("{STAMP}{:?}: ", self.name)
    }
}
