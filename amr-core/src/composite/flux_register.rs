//! Refluxing (Berger and Colella, J. Comput. Phys. 82, 1989): where aligned patches meet, one side's flux is replaced
//! by the other's, so that what leaves one patch enters the next.
//!
//! The [`FluxRegister`] does so in the residual, for steady and implicit solves. [`FluxIntegrals`] do so in the state,
//! after explicit steps.

use super::grid::CompositeGrid;
use super::halo::Route;
use super::partition::Partition;
use crate::comm::Ranks;
use crate::equation::Fluxes;
use std::collections::BTreeMap;

/// A piece of an interface: a cell's rate gains `weight` times the giver's flux less the taker's.
#[derive(Clone, Copy)]
pub(super) struct FluxCorrection {
    /// The cell, on the taker's tile.
    pub cell: usize,
    /// The giver's face and the taker's, each as a tile and a place among its recorded fluxes.
    pub faces: [(usize, usize); 2],
    pub weight: f64,
    /// What each face last added.
    pub terms: [f64; 2],
}

/// The fluxes through interfaces, and the corrections made from them. These are held fixed during sweeps.
pub(crate) struct FluxRegister {
    /// What each tile's solver last recorded.
    pub fluxes: Vec<Fluxes>,
    /// For each of this rank's tiles, by the level that gives.
    pub(super) corrections: Vec<BTreeMap<usize, Vec<FluxCorrection>>>,
    /// The fluxes that other ranks give or take, by the giving and the taking level.
    pub(super) routes: BTreeMap<(usize, usize), Route>,
    ranks: Ranks,
}

/// Adds one tile's corrections to its residual.
fn add(corrections: &BTreeMap<usize, Vec<FluxCorrection>>, residual: &mut [f64]) {
    for FluxCorrection { cell, terms, .. } in corrections.values().flatten() {
        terms.iter().for_each(|term| residual[*cell] += term);
    }
}

impl FluxRegister {
    pub(super) fn empty(partition: &Partition) -> Self {
        let fluxes = (0..partition.slots()).map(|_| Fluxes::default()).collect();
        let corrections = vec![BTreeMap::new(); partition.own.len()];
        Self { fluxes, corrections, routes: BTreeMap::new(), ranks: partition.ranks }
    }

    /// Each tile's fluxes for recording, and a function that adds a tile's corrections to its residual.
    pub fn split(&mut self) -> (&mut [Fluxes], impl Fn(usize, &mut [f64]) + Sync) {
        (&mut self.fluxes, |tile: usize, residual: &mut [f64]| add(&self.corrections[tile], residual))
    }

    /// Renews the corrections within a level that has just been evaluated, or else between it and the `finer` ones, and
    /// updates the residuals. That is so whichever side gives: at any other time, a coarse-grid correction would lie
    /// between the two fluxes.
    pub fn reflux(&mut self, grid: &CompositeGrid, level: usize, finer: bool, residuals: &mut [Vec<f64>]) {
        let wanted = |(giver, taker): (usize, usize)| giver.min(taker) == level && (giver != taker) == finer;
        for (_, route) in self.routes.iter_mut().filter(|route| wanted(*route.0)) {
            route.run(self.ranks, &mut self.fluxes, |fluxes| &mut fluxes.values, |_| 0);
        }
        for taker in level..if finer { grid.levels.len() } else { level + 1 } {
            for id in grid.tiles(taker).0 {
                let due = self.corrections[id].iter_mut().filter(|(giver, _)| wanted((**giver, taker)));
                for FluxCorrection { cell, faces, weight, terms } in due.flat_map(|(_, all)| all) {
                    for (((tile, face), weight), term) in faces.iter().zip([*weight, -*weight]).zip(terms) {
                        let value = weight * self.fluxes[*tile].values[*face];
                        residuals[id][*cell] += value - std::mem::replace(term, value);
                    }
                }
            }
        }
    }
}

/// The register's fluxes, integrated in time.
pub(crate) struct FluxIntegrals {
    /// For each tile, what has passed through each recorded face since the first step.
    pub passed: Vec<Vec<f64>>,
    /// By the coarser level of their interface, each with what it has added so far.
    corrections: Vec<Vec<(FluxCorrection, f64)>>,
}

impl FluxIntegrals {
    pub fn new(register: &FluxRegister, grid: &CompositeGrid) -> Self {
        let mut corrections = vec![Vec::new(); grid.levels.len()];
        for &correction in register.corrections.iter().flat_map(BTreeMap::values).flatten() {
            let [giver, taker] = correction.faces.map(|(tile, _)| grid.partition.place(tile).level);
            corrections[giver.min(taker)].push((correction, 0.0));
        }
        let passed = register.fluxes.iter().map(|fluxes| vec![0.0; fluxes.values.len()]).collect();
        Self { passed, corrections }
    }

    /// Once the finer levels have caught up with `level`, gives each cell beside its interfaces what the other side
    /// passed, in place of its own flux.
    pub fn reflux(&mut self, register: &mut FluxRegister, level: usize, states: &mut [Vec<f64>]) {
        for (_, route) in register.routes.iter_mut().filter(|((a, b), _)| level == *a.min(b)) {
            route.run(register.ranks, &mut self.passed, |passed| passed, |_| 0);
        }
        for (FluxCorrection { cell, faces, weight, .. }, added) in &mut self.corrections[level] {
            let [given, taken] = faces.map(|(tile, face)| self.passed[tile][face]);
            let total = *weight * (given - taken);
            states[faces[1].0][*cell] += total - std::mem::replace(added, total);
        }
    }
}
