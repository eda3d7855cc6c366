//! The equation on a whole hierarchy.
//!
//! A `CompositeGrid` has the tiles and the plans between them. The [`Operator`] adds the values and each tile's
//! solver. Its residual is a function of the uncovered values: covered ones are restricted, ghosts are interpolated or
//! come by `HaloExchange`, and the `FluxRegister` makes the fluxes agree where patches meet.

mod build;
mod coarsening;
mod connectivity;
mod faults;
mod flux_register;
mod functional;
mod gather;
mod grid;
mod halo;
mod interfaces;
mod jacobian;
mod kernel;
mod keys;
mod levels;
mod operator;
mod partition;
#[cfg(test)]
mod projection;
mod rates;
mod rim;
mod storage;
mod strays;
mod tile_edges;
mod unknowns;

pub(crate) use coarsening::Coarsening;
pub(crate) use flux_register::FluxIntegrals;
pub(crate) use functional::{Functional, Piece, Value};
pub(crate) use grid::Node;
pub(crate) use jacobian::Jacobian;
pub(crate) use levels::{Scope, direct_work, same_box};
pub(crate) use operator::Operator;
pub(crate) use rates::LevelRates;
pub(crate) use rim::balance_rims;
pub(crate) use storage::Guess;
pub(crate) use unknowns::{Extent, Unknowns};
