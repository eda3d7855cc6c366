//! The files that bodies come from.

pub(crate) mod outline;
pub(crate) mod stl;

use std::path::Path;

use amr_core::{DVec3, Polyhedron};

use crate::input::InputError;

/// Reads a point list, or an airfoil in Selig's or Lednicer's layout, for [`Body::polygon`](amr_core::Body::polygon)
/// or [`Body::smooth`](amr_core::Body::smooth). The points go once around, and some may repeat.
pub fn read_outline(path: impl AsRef<Path>) -> Result<Vec<DVec3>, InputError> {
    outline::FORMAT.read(path.as_ref())
}

/// Reads the closed surfaces in an STL file, text or binary.
pub fn read_stl(path: impl AsRef<Path>) -> Result<Polyhedron, InputError> {
    stl::FORMAT.read(path.as_ref())
}
