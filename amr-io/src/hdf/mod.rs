//! `solution.hdf`: one HDF5 file, with `/VTKHDF` for ParaView and `/hierarchy` for reading back.
//!
//! `docs/file-format.md` describes both groups.

mod backend;
mod blanks;
mod checksum;
mod layout;
#[cfg(test)]
mod tests;
mod tree;
mod vtk;

use crate::{Outcome, disk};
use amr_core::tiling::Tiling;
use amr_core::{Domain, Snapshot, Solution};
use backend::{Backend, Fault, Selected};
use blanks::{Addresses, Blanks};
use std::io;
use std::path::{Path, PathBuf};
use tree::Group;

/// What a solution file holds.
///
/// ```
/// # fn example() -> Result<(), amr_io::hdf::Error> {
/// let stored = amr_io::read("out/backstep/solution.hdf")?;
/// println!("{}: {:?}", stored.outcome.status, stored.snapshot.probe(amr_core::DVec3::new(3.0, 0.5, 0.0)));
/// # Ok(())
/// # }
/// ```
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

impl Stored {
    /// Whether it has a level set, which came back as cells.
    #[doc(hidden)]
    pub fn has_lost_a_body(&self) -> bool {
        self.snapshot.domain().bodies().iter().any(layout::is_lost)
    }

    /// The same with the domain that it was solved on, if `domain` can be that.
    #[doc(hidden)]
    pub fn on_domain(&self, domain: &Domain) -> Option<Self> {
        let old = &self.snapshot;
        let arrays = old.hierarchy().iter().map(|(id, _)| {
            ((0..old.fields().len()).map(|f| old.values(id, f).to_vec()).collect(), old.error(id).to_vec())
        });
        let snapshot =
            Snapshot::new(domain.clone(), old.hierarchy().clone(), old.fields().into(), arrays.collect());
        let snapshot = snapshot.ok()?.within((0..old.fields().len()).map(|f| old.range(f)).collect());
        Some(Self { snapshot, outcome: self.outcome.clone(), case: self.case.clone() })
    }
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

/// Writes a solution. The file appears whole or not at all, and is on the disk before it replaces another.
///
/// ParaView 5.11 opens it only under the extension `.hdf`. If ranks share the solution, all must call this, with a path
/// to the same file.
pub fn write(solution: &Solution, path: impl AsRef<Path>) -> Result<(), Error> {
    Contents { snapshot: &solution.snapshot, outcome: &Outcome::of(solution), case: "", mesh: true }
        .replace(path.as_ref())
}

/// What goes into a solution file.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Contents<'a> {
    /// The hierarchy and its fields.
    pub snapshot: &'a Snapshot,
    /// The reports and the error estimates.
    pub outcome: &'a Outcome,
    /// The text of the case file.
    pub case: &'a str,
    /// Whether the file has `/VTKHDF`.
    pub mesh: bool,
}

impl Contents<'_> {
    /// Writes the file, which is of no use until that has succeeded: give it a path from
    /// [`Folder::stage`](crate::output::Folder::stage). Collective.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let (snapshot, ranks) = (self.snapshot, self.snapshot.hierarchy().ranks());
        let tiling = Tiling::new(snapshot.domain(), snapshot.hierarchy());
        let (arrays, mut root) = (layout::Arrays::new(snapshot, &tiling), Group::default());
        root.add_group(
            layout::NAME,
            layout::encode(&arrays, self.outcome, self.case).map_err(io::Error::other)?,
        );
        let mesh = self.mesh.then(|| vtk::Mesh::new(snapshot, &tiling));
        if let Some(mesh) = &mesh {
            root.add_group(vtk::NAME, mesh.outline().map_err(io::Error::other)?);
        }
        // The first rank closes the file before the others open it, which is when NFS shows them its writes.
        let addresses = if ranks.rank() == 0 { Selected::write(root, path) } else { Ok(Addresses::new()) };
        let addresses =
            ranks.agree(addresses.map_err(|fault| fault.to_string())).map_err(io::Error::other)?;
        let mut file = Blanks::open(path, ranks.gather(addresses).swap_remove(0), ranks);
        mesh.inspect(|mesh| mesh.fill(&mut file));
        arrays.fill(&mut file);
        let name_rank = |error: io::Error| match ranks.rank() {
            0 => error.to_string(),
            rank => format!("on rank {rank}: {error}"),
        };
        ranks.agree(file.close().map_err(name_rank)).map_err(io::Error::other)
    }

    /// Writes the file under a temporary name, and then renames it. Collective.
    pub fn replace(&self, path: &Path) -> Result<(), Error> {
        let (ranks, mut temporary) = (self.snapshot.hierarchy().ranks(), path.as_os_str().to_owned());
        temporary.push(format!(".{}.tmp", ranks.gather(std::process::id())[0]));
        let temporary = Path::new(&temporary);
        let attempt = || {
            self.write(temporary)?;
            if ranks.rank() == 0 {
                disk::sync_file(temporary)?;
                std::fs::rename(temporary, path)?;
                disk::sync_name(path)?;
            }
            Ok(())
        };
        ranks.agree(attempt().map_err(|error: io::Error| error.to_string())).map_err(|cause| {
            // The first fault is the one to report, and there may be nothing to remove.
            let _ = std::fs::remove_file(temporary);
            Error::Write { path: path.to_owned(), cause }
        })
    }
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
