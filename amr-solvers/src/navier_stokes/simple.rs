//! SIMPLEC as a smoother.
//!
//! 1. Relax momentum with the pressure held: (A + σ) δu = r.
//! 2. Relax the pressure correction: −∇·(∇q / σ) = −∇·u.
//! 3. Correct: u −= ∇q / σ, and p += q + ν × (the change in ∇·u).
//!
//! The last term is the viscous part of A applied to the correction, which plain SIMPLE drops. With it σ need
//! only steady the convection, so long thin cells smooth as well as square ones and no factor needs tuning.

use super::boundary::Imposed;
use super::cut_cells::CutCells;
use super::kernels;
use super::patch::Momentum;
use super::slivers::Slivers;
use crate::ilu::{Ilu, Stencil};
use crate::scratch::Scratch;
use amr_core::Tile;

/// σ as a fraction of the rate at which the flow renews a cell: a pseudo-time step of a few cell crossings.
const CONVECTIVE_DAMPING: f64 = 0.3;

/// σ as a fraction of the viscous rate across a cell's longest side. It bounds 1/σ where the fluid is at rest.
const VISCOUS_DAMPING: f64 = 0.5;

#[derive(Default)]
pub(super) struct Simple {
    /// The factors of each component's momentum equation, and then of the pressure correction.
    factors: [Ilu; 4],
    /// For each component, the change of a face's velocity for a unit difference of q across it.
    mobility: [Vec<f64>; 3],
    /// An implicit step's part of σ.
    pub shift: f64,
}

impl Simple {
    pub fn linearize(
        &mut self,
        tile: &Tile,
        state: &[f64],
        momentum: &Momentum,
        imposed: &Imposed,
        slivers: &Slivers,
        cut_cells: &CutCells,
    ) {
        let (layout, grid) = (tile.layout(), tile.grid());
        let longest = (0..grid.dim).map(|d| grid.spacing[d]).fold(0.0, f64::max);

        let mut poisson = Stencil::zero(layout);
        for (a, transport) in momentum.components.iter().enumerate() {
            let mut stencil = Stencil::zero(layout);
            let least = self.shift + VISCOUS_DAMPING * momentum.viscosity / longest.powi(2);
            let mut sigma = Scratch::filled(layout.size(), least);
            momentum.each_axis(layout, state, a, |faces| {
                transport.linearize(faces, &mut stencil);
                kernels::add_renewal(tile, faces, CONVECTIVE_DAMPING, &mut sigma);
            });
            stencil.diagonal.iter_mut().zip(&*sigma).for_each(|(diagonal, sigma)| *diagonal += sigma);
            self.factors[a].factor(tile, tile.roles(a), &mut stencil);
            let (mobility, inverse) = (&mut self.mobility[a], grid.spacing[a].recip());
            mobility.clear();
            let faces = sigma.iter().zip(tile.roles(a));
            mobility.extend(faces.map(|(sigma, role)| if role.is_fluid() { inverse / sigma } else { 0.0 }));
            if !tile.is_plain() {
                // A sliver's pressure only follows the others.
                let known = |cell: usize| tile.roles(grid.dim)[cell].is_fluid();
                let outlet = |face: usize| {
                    let cells = [face, face - layout.stride(a)];
                    imposed.outlets.iter().any(|outlet| (outlet.0, outlet.1) == (a, face))
                        || cells.into_iter().any(known) && cells.iter().any(|&cell| imposed.is_open(cell))
                };
                for (face, mobility) in mobility.iter_mut().enumerate().skip(layout.stride(a)) {
                    if *mobility != 0.0 && !(known(face) && known(face - layout.stride(a))) && !outlet(face) {
                        *mobility = 0.0;
                    }
                }
            }
            slivers.one_sided[a].keys().for_each(|&face| mobility[face] = 0.0);
            // q is zero on an outflow itself, half a cell away.
            let outlets = imposed.outlets.iter().filter(|outlet| outlet.0 == a);
            outlets.for_each(|outlet| mobility[outlet.1] *= 2.0);
            for (side, weights) in poisson.neighbors[a].iter_mut().enumerate() {
                let faces = weights.iter_mut().zip(&mobility[side * layout.stride(a)..]);
                for ((weight, mobility), diagonal) in faces.zip(poisson.diagonal.iter_mut()) {
                    *weight = mobility * inverse;
                    *diagonal += *weight;
                }
            }
            for &(cell, face, weight) in &cut_cells.terms[a] {
                if let Some(side) = [cell, cell + layout.stride(a)].iter().position(|&own| own == face) {
                    let change = ((2.0 * side as f64 - 1.0) * weight).max(-0.7 * inverse) * mobility[face];
                    poisson.neighbors[a][side][cell] += change;
                    poisson.diagonal[cell] += change;
                }
            }
        }
        self.factors[3].factor(tile, tile.roles(grid.dim), &mut poisson);
    }

    pub fn relax(
        &self,
        tile: &Tile,
        state: &mut [f64],
        residual: &mut [f64],
        viscosity: f64,
        cut_cells: &CutCells,
    ) {
        let (layout, grid) = (tile.layout(), tile.grid());
        let (velocity, pressure) = state.split_at_mut(grid.dim * layout.size());
        let (changes, q) = residual.split_at_mut(grid.dim * layout.size());
        for (a, change) in changes.chunks_mut(layout.size()).enumerate() {
            self.factors[a].solve(change);
            cut_cells.add(a, change, -1.0, q);
        }
        kernels::add_divergence(tile, changes, -1.0, q);
        kernels::keep_solved(tile.roles(grid.dim), q);
        self.factors[3].solve(q);
        for (a, (component, change)) in
            velocity.chunks_mut(layout.size()).zip(changes.chunks_mut(layout.size())).enumerate()
        {
            kernels::correct(q, layout.stride(a), &self.mobility[a], change, component);
            cut_cells.add(a, change, viscosity, pressure);
        }
        pressure.iter_mut().zip(q).for_each(|(p, q)| *p += *q);
        kernels::add_divergence(tile, changes, viscosity, pressure);
    }

    pub fn stiffness(&self, field: usize, index: usize) -> f64 {
        self.factors[field].pivot(index)
    }
}
