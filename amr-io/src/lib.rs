//! Everything that `amr` reads and writes: case files, expressions, point lists and shapes in; solutions,
//! summaries and pictures out. Nothing here knows how an equation is discretised.

pub mod case;
#[doc(hidden)]
pub mod checkpoint;
mod disk;
mod expr;
pub mod hdf;
mod input;
mod outcome;
#[doc(hidden)]
pub mod output;
#[doc(hidden)]
pub mod picture;
#[doc(hidden)]
pub mod points;
mod ranks;
#[cfg(test)]
mod samples;
pub mod shapes;
#[cfg(test)]
mod thread_ranks;

pub use hdf::{read, write};
pub use input::InputError;
pub use outcome::{Estimate, Outcome};
#[doc(hidden)]
pub use ranks::on_first_rank;

/// The point with these leading coordinates, and zeros for the rest.
fn point(coordinates: &[f64]) -> glam::DVec3 {
    glam::DVec3::from_array(std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0)))
}

/// The names of the coordinates.
const AXES: [&str; 3] = ["x", "y", "z"];
