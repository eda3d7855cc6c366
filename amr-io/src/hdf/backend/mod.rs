//! The two HDF5 libraries behind one interface: write a whole file, read one top-level group.

#[cfg(feature = "libhdf5")]
mod library;
#[cfg(any(test, not(feature = "libhdf5")))]
mod pure;
#[cfg(any(test, not(feature = "libhdf5")))]
mod reserve;
#[cfg(test)]
mod tests;

use std::path::Path;

use super::blanks::Addresses;
use super::tree::Group;

/// The back end that this build uses.
#[cfg(feature = "libhdf5")]
pub(super) type Selected = library::Library;
/// The back end that this build uses.
#[cfg(not(feature = "libhdf5"))]
pub(super) type Selected = pure::Pure;

/// What went wrong, in the words of the library that noticed it.
pub(super) type Fault = Box<dyn std::error::Error + Send + Sync>;

pub(super) trait Backend {
    /// Creates the file, with room for the blank arrays, and closes it.
    fn write(root: Group, path: &Path) -> Result<Addresses, Fault>;

    /// The top-level group `name`, or `None` if this is an HDF5 file without one.
    /// Attributes and arrays of types that the tree cannot hold are left out.
    fn read(path: &Path, name: &str) -> Result<Option<Group>, Fault>;
}

/// Bounds a read by the size of the file, so that a false array size or a loop of links cannot exhaust the
/// memory or the stack.
struct Allowance {
    bytes: u64,
}

impl Allowance {
    /// Well above the depth of any layout that we write.
    const DEPTH: usize = 8;
    /// Less than the header of any HDF5 object.
    const OBJECT_BYTES: u64 = 16;

    fn of(path: &Path) -> Result<Self, Fault> {
        Ok(Self { bytes: std::fs::metadata(path)?.len() })
    }

    fn group(&mut self, depth: usize) -> Result<(), Fault> {
        if depth > Self::DEPTH {
            return Err("its groups are nested too deeply".into());
        }
        self.array(&[], 0)
    }

    fn array(&mut self, shape: &[usize], element_bytes: u64) -> Result<(), Fault> {
        let data = shape.iter().fold(element_bytes, |bytes, &n| bytes.saturating_mul(n as u64));
        self.bytes = (self.bytes.checked_sub(data.saturating_add(Self::OBJECT_BYTES)))
            .ok_or("it lists more data than it holds (compressed copies are not supported)")?;
        Ok(())
    }
}
