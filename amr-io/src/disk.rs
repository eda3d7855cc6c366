//! Closing and syncing files, with the errors that dropping a [`File`] loses.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

/// Creates a file in place of any at `path`. A process that still has the old one open cannot write to the new.
pub(crate) fn create(path: &Path) -> io::Result<File> {
    // If it cannot be removed, the next call says so.
    let _ = fs::remove_file(path);
    File::create_new(path)
}

/// Creates a file with these contents.
pub(crate) fn write(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut file = create(path)?;
    file.write_all(contents)?;
    close(file)
}

/// Closes a file. NFS sends the data now, and reports here that the disk or the quota is full.
pub(crate) fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}

/// Waits until the disk has a file's contents.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        // Some file systems cannot sync, which is no reason to refuse them.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        result => result,
    }
}

/// The same for a file that has been closed.
pub(crate) fn sync_file(path: &Path) -> io::Result<()> {
    sync(&File::options().read(true).write(cfg!(windows)).open(path)?)
}

/// Waits until the disk has the names in the folder that holds `path`. Windows has no such call, and a folder that may
/// be written but not read cannot be opened for it.
pub(crate) fn sync_name(path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    match File::open(folder) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
        folder => sync(&folder?),
    }
}
