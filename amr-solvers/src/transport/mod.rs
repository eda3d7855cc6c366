//! Convection and diffusion of one field, for every solver that has them.

mod scheme;

pub use scheme::Scheme;
