//! The hierarchy of patches, its partition among ranks, and the visible part of each cell.

mod hierarchy;
mod partition;
pub mod tiling;
mod window;

pub use hierarchy::{Hierarchy, Patch, PatchId};
pub(crate) use partition::Curve;
pub(crate) use tiling::measure;
pub use tiling::{Tiling, Visible};
pub(crate) use window::Cells;
pub use window::Window;

/// A cell of the coarse mesh has this many cells of the fine grid along each axis.
pub(crate) const BLOCKING: usize = 4;
