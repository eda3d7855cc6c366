//! An output folder that one run holds at a time, and whose files change only when all are ready.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::lock::{self, Lock};
use crate::{disk, on_first_rank};

/// Work that took less than this is quicker to do again, after a power cut, than to sync every time.
const WORTH_A_SYNC: Duration = Duration::from_secs(1);

/// A locked output folder. Files are written under temporary names, and [`commit`](Self::commit) gives
/// them their real ones. Without a commit, dropping it leaves everything as it was found.
///
/// Ranks that share a run all make the same calls, and the first one acts on them.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    /// The folders that had to be made, innermost first.
    made: Vec<PathBuf>,
    staged: Vec<String>,
    /// The files that have been changed since the last sync.
    unsynced: BTreeSet<String>,
    /// From when on a commit waits for the disk.
    sync_from: Instant,
    lock: Option<Lock>,
}

impl Folder {
    /// Makes the folder if need be, and locks it.
    pub fn open(path: &Path) -> io::Result<Self> {
        let (made, lock) = on_first_rank(|| Self::make(path))?;
        let sync_from = Instant::now() + WORTH_A_SYNC;
        Ok(Self { path: path.into(), made, staged: Vec::new(), unsynced: BTreeSet::new(), sync_from, lock })
    }

    fn make(path: &Path) -> io::Result<(Vec<PathBuf>, Option<Lock>)> {
        let missing =
            path.ancestors().take_while(|folder| !folder.as_os_str().is_empty() && !folder.exists());
        let made = missing.map(Path::to_path_buf).collect();
        fs::create_dir_all(path)?;
        let lock = Lock::take(path)?;
        sweep(path);
        Ok((made, Some(lock)))
    }

    /// Makes every commit wait for the disk, as it must if the files hold or replace the work of an earlier run.
    pub fn always_sync(&mut self) {
        self.sync_from = Instant::now();
    }

    /// Whether to leave the sign that a killed run leaves, which [`is_abandoned`](Self::is_abandoned) reads. By default
    /// it stays as it was found.
    pub fn set_abandoned(&mut self, abandoned: bool) {
        self.lock.iter_mut().for_each(|lock| lock.stays = abandoned);
    }

    /// Whether a run has opened the folder at `path`, and not come to its end.
    pub fn is_abandoned(path: &Path) -> bool {
        path.join(lock::NAME).exists()
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path at which to write what will become the file `name`.
    pub fn stage(&mut self, name: &str) -> PathBuf {
        self.staged.retain(|staged| staged != name);
        self.staged.push(name.into());
        self.temporary(name)
    }

    /// Writes what will become the file `name`.
    pub fn write(&mut self, name: &str, contents: impl AsRef<[u8]>) -> io::Result<()> {
        let path = self.stage(name);
        on_first_rank(|| disk::write(&path, contents.as_ref()))
    }

    /// Writes files, each given as a name and its contents, and commits them.
    pub fn write_all(
        &mut self,
        files: impl IntoIterator<Item = (String, impl AsRef<[u8]>)>,
    ) -> io::Result<Vec<PathBuf>> {
        files.into_iter().try_for_each(|(name, contents)| self.write(&name, contents))?;
        self.commit()
    }

    /// The names of the files that are waiting for a commit.
    pub fn staged(&self) -> &[String] {
        &self.staged
    }

    /// Notes that the file `name` has been changed in place, so that it is synced with the staged ones.
    pub(super) fn changed(&mut self, name: &str) {
        self.unsynced.insert(name.into());
    }

    /// Gives the files their names, in the order in which they were staged, and returns their paths. Unless the run has
    /// been short, each is on the disk before it replaces another, and all the names are when this returns.
    pub fn commit(&mut self) -> io::Result<Vec<PathBuf>> {
        let paths: Vec<PathBuf> = self.staged.iter().map(|name| self.path.join(name)).collect();
        let syncs = Instant::now() >= self.sync_from;
        on_first_rank(|| {
            if let Some(folder) = paths.iter().find(|path| path.is_dir()) {
                return Err(io::Error::new(
                    ErrorKind::IsADirectory,
                    format!("{} is a folder", folder.display()),
                ));
            }
            let temporary: Vec<_> = self.staged.iter().map(|name| self.temporary(name)).collect();
            if syncs {
                let earlier =
                    self.unsynced.iter().map(|name| self.path.join(name)).filter(|path| path.exists());
                earlier.chain(temporary.clone()).try_for_each(|path| disk::sync_file(&path))?;
            }
            temporary.iter().zip(&paths).try_for_each(|(from, to)| fs::rename(from, to))?;
            if syncs {
                paths.iter().take(1).chain(&self.made).try_for_each(|path| disk::sync_name(path))?;
            }
            Ok(())
        })?;
        self.unsynced.extend(self.staged.drain(..));
        if syncs {
            self.unsynced.clear();
            self.made.clear();
        }
        Ok(paths)
    }

    /// Gives up the files that are waiting for a commit.
    pub fn discard(&mut self) {
        for name in std::mem::take(&mut self.staged).into_iter().filter(|_| self.lock.is_some()) {
            // Nothing more can be done if tidying fails.
            let _ = fs::remove_file(self.temporary(&name));
        }
    }

    /// The lock makes a fixed name safe, and the next run then reuses what a killed one left.
    fn temporary(&self, name: &str) -> PathBuf {
        self.path.join(format!(".{name}.part"))
    }
}

/// Removes the half-written solutions of a run that was killed, which may be large.
fn sweep(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with(".solution") && name.contains(".hdf.part") {
            // One that stays does no harm.
            let _ = fs::remove_file(entry.path());
        }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.discard();
        self.lock = None;
        // A folder that is not empty is rightly left.
        for folder in &self.made {
            let _ = fs::remove_dir(folder);
        }
    }
}
