//! `solution.hdf`: one HDF5 file, with `/VTKHDF` for ParaView and `/hierarchy` for reading back.
//!
//! `docs/file-format.md` describes both groups.

mod backend;
mod layout;
#[cfg(test)]
mod tests;
mod tree;
mod vtk;

use crate::Outcome;
use amr_core::tiling::Tiling;
use amr_core::{Snapshot, Solution};
use backend::{Backend, Fault, Selected};
use std::path::{Path, PathBuf};
use tree::Group;

/// What a solution file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stored {
    /// The hierarchy and its fields. A level-set body is code, which a file cannot hold: it comes back as the
    /// cells that it fills entirely.
    pub snapshot: Snapshot,
    /// The reports, the error estimates and how the run got there.
    pub outcome: Outcome,
    /// The text of the case file.
    pub case: String,
}

/// Why a solution file could not be written or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It could not be written; a file that was there before is untouched.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: String,
    },
    /// It is missing, damaged, too new, or not a solution.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: String,
    },
}

/// Writes a solution and the text of its case. The file appears whole or not at all.
///
/// ParaView 5.11 opens it only under the extension `.hdf`.
pub fn write(solution: &Solution, case: &str, path: impl AsRef<Path>) -> Result<(), Error> {
    write_parts(&solution.snapshot, &Outcome::of(solution), case, path.as_ref())
}

fn write_parts(snapshot: &Snapshot, outcome: &Outcome, case: &str, path: &Path) -> Result<(), Error> {
    let mut temporary = path.as_os_str().to_owned();
    temporary.push(format!(".{}.tmp", std::process::id()));
    let attempt = || -> Result<(), Fault> {
        // Reports a missing folder or permission in the system's words, which libhdf5 would bury.
        std::fs::File::create(&temporary)?;
        Selected::write(contents(snapshot, outcome, case)?, Path::new(&temporary))?;
        Ok(std::fs::rename(&temporary, path)?)
    };
    attempt().map_err(|cause| {
        // The first fault is the one to report, and there may be nothing to remove.
        let _ = std::fs::remove_file(&temporary);
        Error::Write { path: path.to_owned(), cause: cause.to_string() }
    })
}

fn contents(snapshot: &Snapshot, outcome: &Outcome, case: &str) -> Result<Group, Fault> {
    let tiling = Tiling::new(snapshot.domain(), snapshot.hierarchy());
    let visible: Vec<_> = snapshot.hierarchy().iter().map(|(id, _)| tiling.visible(id)).collect();
    let mut root = Group::default();
    root.add_group(layout::NAME, layout::encode(snapshot, &visible, outcome, case)?);
    root.add_group("VTKHDF", vtk::encode(snapshot, &visible)?);
    Ok(root)
}

/// Reads what [`write`](fn@write) wrote.
pub fn read(path: impl AsRef<Path>) -> Result<Stored, Error> {
    let path = path.as_ref();
    let attempt = || -> Result<Stored, Fault> {
        // Asked before opening, which would wait for ever on a pipe.
        if !std::fs::metadata(path)?.is_file() {
            return Err("it is not a file".into());
        }
        std::fs::File::open(path)?;
        let group = Selected::read(path, layout::NAME)
            .map_err(|fault| format!("it is damaged, or not an HDF5 file ({fault})"))?
            .ok_or("it is an HDF5 file without the group /hierarchy, so amr did not write it")?;
        layout::decode(group)
    };
    attempt().map_err(|cause| Error::Read { path: path.to_owned(), cause: cause.to_string() })
}
