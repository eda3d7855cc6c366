//! Where things are: frames, uniform grids, the domain and its boundary.

mod body;
mod boundary;
mod domain;
mod grid;

pub use body::Body;
pub use boundary::{Boundary, Hit, Side, Surface};
pub use domain::{Block, Domain};
pub(crate) use grid::vector;
pub use grid::{Frame, Grid};
