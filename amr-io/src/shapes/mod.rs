//! The files that bodies come from.

pub(crate) mod outline;
pub(crate) mod stl;
