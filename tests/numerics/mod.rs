//! The numbers: exact solutions, reference values, orders of accuracy, conserved sums and costs.

mod adjoint;
mod allocation;
mod backstep;
mod blocks;
mod bodies;
mod bundled;
mod cavity;
mod conservation;
mod corners;
mod cycles;
mod extremes;
mod hard;
mod hidden;
mod integrands;
mod layers;
mod materials;
mod narrow;
mod order;
mod problems;
mod range;
mod resistance;
mod rims;
pub mod run;
mod stopping;
mod threads;
mod truncation;
mod walls;
