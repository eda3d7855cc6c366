//! A survey of the error estimate: random problems with known solutions, each solved to a random tolerance.
//!
//! A problem depends only on the seed and its index, so any line of a survey can be run again alone.

mod dice;
mod families;
mod goal;
mod graded;
mod jet;
mod manufacture;
mod motion;
mod profile;
mod quadrature;
mod riemann;
mod sheet;
mod stage;
mod summary;
mod terms;
mod transport;
mod trial;
mod truth;

pub use families::{FAMILIES, Family};
pub use summary::Summary;
pub use trial::{Outcome, Trial};
