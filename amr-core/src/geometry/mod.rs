//! Where things are: frames, uniform grids, the domain and its boundary.

mod axis;
mod body;
mod boundary;
mod bounds;
mod check;
mod domain;
mod gaps;
mod grid;
mod survey;
#[cfg(test)]
mod tests;

pub use body::{Body, Polyhedron};
pub(crate) use body::{Solid, bisect};
pub use boundary::{Boundary, Hit, Side, Surface};
pub(crate) use bounds::{Bounds, Finder, bounds, halves};
use check::place;
pub use domain::{Block, Domain};
pub(crate) use gaps::Gap;
pub use glam::{DMat3, DVec3};
pub use grid::{Frame, Grid};
pub(crate) use grid::{outer, vector};
