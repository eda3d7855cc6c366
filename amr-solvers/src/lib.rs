//! Patch solvers for `amr-core`, built on its public API alone.

mod convection_diffusion;
mod navier_stokes;
mod transport;

pub use convection_diffusion::ConvectionDiffusion;
pub use navier_stokes::NavierStokes;
pub use transport::Scheme;

use amr_core::Function;

/// A vector of functions in the world's frame, padded with zeros.
fn components(given: impl IntoIterator<Item = impl Into<Function>>) -> [Function; 3] {
    let mut given = given.into_iter();
    std::array::from_fn(|_| given.next().map_or_else(|| 0.0.into(), Into::into))
}
