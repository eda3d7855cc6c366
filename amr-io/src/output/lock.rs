//! The lock on an output folder.
//!
//! It is held on a file that is open for writing: NFS turns `flock` into a byte-range lock, which a folder cannot take.
//! The system releases it however the process ends, so it cannot go stale.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

pub(super) const NAME: &str = ".lock";

#[derive(Debug)]
pub(super) struct Lock {
    file: File,
    path: PathBuf,
    /// Whether the file stays when the lock is dropped. At first it does if it was there already.
    pub stays: bool,
}

impl Lock {
    pub fn take(folder: &Path) -> io::Result<Self> {
        /// Each further try needs another run to have ended within the last.
        const TRIES: usize = 3;
        let path = folder.join(NAME);
        let stays = path.exists();
        for _ in 0..TRIES {
            let file = File::options().write(true).create(true).truncate(false).open(&path);
            // Another user's killed run may have left it, and a local disk needs no more than this.
            let file = file.or_else(|error| File::open(&path).map_err(|_| error))?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => break,
                // The last holder removed it after it was opened here.
                Ok(()) if !is_named(&file, &path) => {}
                // Some network file systems have no locks, which is no reason to refuse them.
                Ok(()) | Err(TryLockError::Error(_)) => return Ok(Self { file, path, stays }),
            }
        }
        Err(io::Error::new(ErrorKind::ResourceBusy, "another run is writing there"))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // A file that holds anything is the user's. One that cannot be removed does no harm.
        if !self.stays && self.file.metadata().is_ok_and(|file| file.len() == 0) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(unix)]
fn is_named(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().is_ok_and(|open| path.metadata().is_ok_and(|named| named.ino() == open.ino()))
}

#[cfg(not(unix))]
fn is_named(_: &File, path: &Path) -> bool {
    path.exists()
}
