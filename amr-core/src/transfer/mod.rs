//! All movement of data between grids.

pub(crate) mod weights;
