//! The smoother of a solver that brings none: incomplete factors of its differenced Jacobian.
//!
//! The Jacobian is first made compact, by taking each far value as the linear continuation of the near ones. Then it
//! gets just enough diffusion to lean upwind. For a scheme of higher order, that is its first-order relative.

use super::{BlockIlu, Fluxes, Outflow, PatchSolver, Rates};
use crate::error::Result;
use crate::numerics::coloring;
use crate::tile::{Role, Tile};

/// The step of the differences, as a fraction of a field's size.
const STEP: f64 = 1e-6;

/// The solver, with a smoother.
pub(crate) fn smoothed(solver: Box<dyn PatchSolver>, tile: &Tile) -> Box<dyn PatchSolver> {
    if solver.has_smoother() {
        return solver;
    }
    let ilu = BlockIlu::new(tile, 0.5);
    Box::new(Differenced { solver, ilu, shift: 0.0, colors: None, work: Vec::new() })
}

struct Differenced {
    solver: Box<dyn PatchSolver>,
    ilu: BlockIlu,
    shift: f64,
    colors: Option<Colors>,
    /// A changed state, and the residuals before and after the change.
    work: Vec<f64>,
}

/// Sets of cells of which no equation sees two.
struct Colors {
    of_index: Vec<u8>,
    /// For each difference of two colours, the offset of the cell that has the second.
    offsets: Vec<Option<[isize; 3]>>,
}

impl Colors {
    fn new(tile: &Tile) -> Self {
        let (layout, (near, modulus, factors)) = (tile.layout(), coloring(tile.grid().dim, 2));
        let color =
            |cell: [isize; 3]| (0..3).map(|d| factors[d] * cell[d]).sum::<isize>().rem_euclid(modulus);
        let mut offsets = vec![None; modulus as usize];
        for offset in near {
            offsets[color(offset) as usize] = Some(offset);
        }
        Self { of_index: (0..layout.size()).map(|index| color(layout.cell(index)) as u8).collect(), offsets }
    }
}

impl Differenced {
    fn differentiate(&mut self, tile: &Tile, state: &[f64]) {
        let (layout, n, roles) = (tile.layout(), tile.fields().len(), tile.all_roles());
        let Colors { of_index, offsets } = self.colors.get_or_insert_with(|| Colors::new(tile));
        self.work.resize(3 * state.len(), 0.0);
        let (changed, residuals) = self.work.split_at_mut(state.len());
        let (before, after) = residuals.split_at_mut(state.len());
        self.solver.residual(tile, state, before, &mut Fluxes::default());
        let size = |f: usize| {
            layout
                .field(f)
                .filter(|&i| roles[i].is_fluid())
                .fold(0.0, |most: f64, i| most.max(state[i].abs()))
        };
        let largest = (0..n).map(size).fold(0.0, f64::max);
        for g in 0..n {
            // A field that is nothing beside the others would be lost in their rounding.
            let step = STEP * if largest > 0.0 { size(g).max(1e-4 * largest) } else { 1.0 };
            for color in 0..offsets.len() {
                changed.copy_from_slice(state);
                for ((value, role), &own) in
                    changed[layout.field(g)].iter_mut().zip(tile.roles(g)).zip(&*of_index)
                {
                    *value += if usize::from(own) == color && role.is_fluid() { step } else { 0.0 };
                }
                self.solver.impose(changed);
                self.solver.residual(tile, changed, after, &mut Fluxes::default());
                for f in 0..n {
                    for (index, i) in layout.bulk().map(|index| (index, f * layout.size() + index)) {
                        if roles[i] != Role::Solved || before[i] == after[i] {
                            continue;
                        }
                        let apart = (color + offsets.len() - usize::from(of_index[index])) % offsets.len();
                        let Some(offset) = offsets[apart] else { continue };
                        let (entry, blocks) = ((before[i] - after[i]) / step, self.ilu.blocks(index));
                        blocks[f * n + g] += entry;
                        for (d, &steps) in offset.iter().enumerate().filter(|(_, steps)| **steps != 0) {
                            let share = steps.abs() as f64 * entry;
                            blocks[f * n + g] -= share;
                            blocks[((1 + 2 * d + usize::from(steps > 0)) * n + f) * n + g] += share;
                        }
                    }
                }
            }
        }
    }

    /// Makes each equation's own field dominate it.
    fn stabilize(&mut self, tile: &Tile) {
        let (layout, n) = (tile.layout(), tile.fields().len());
        for f in (0..n).filter(|&f| !tile.fields()[f].multiplier) {
            let roles = tile.roles(f);
            for index in layout.bulk().filter(|&index| roles[index] == Role::Solved) {
                let (blocks, own, mut neighbors) = (self.ilu.blocks(index), f * n + f, 0.0);
                for d in 0..layout.dim() {
                    let [low, high] = [1, 2].map(|side| (2 * d + side) * n * n);
                    let open =
                        [index - layout.stride(d), index + layout.stride(d)].map(|i| roles[i].is_fluid());
                    let drift =
                        |f: usize, g: usize| 0.5 * (blocks[high + f * n + g] - blocks[low + f * n + g]);
                    let coupled = (0..n).filter(|&g| g == f || open == [true; 2]);
                    let speed: f64 = coupled.map(|g| (drift(f, g) * drift(g, f)).abs().sqrt()).sum();
                    let lacking = (speed + 0.5 * (blocks[low + own] + blocks[high + own])).max(0.0);
                    for (side, open) in [low, high].into_iter().zip(open) {
                        blocks[own] += lacking;
                        blocks[side + own] -= if open { lacking } else { 0.0 };
                        neighbors -= blocks[side + own];
                    }
                }
                // Growth is left to the coarse grids, where it can be balanced.
                blocks[own] = (blocks[own] + self.shift).max(neighbors);
            }
        }
    }
}

impl PatchSolver for Differenced {
    fn impose(&self, state: &mut [f64]) {
        self.solver.impose(state);
    }

    fn residual(&mut self, tile: &Tile, state: &[f64], residual: &mut [f64], fluxes: &mut Fluxes) {
        self.solver.residual(tile, state, residual, fluxes);
    }

    fn has_smoother(&self) -> bool {
        true
    }

    fn linearize(&mut self, tile: &Tile, state: &[f64]) {
        self.ilu.clear();
        self.differentiate(tile, state);
        self.stabilize(tile);
        self.ilu.factor(tile);
    }

    fn relax(&mut self, _tile: &Tile, state: &mut [f64], residual: &mut [f64]) {
        self.ilu.solve(residual);
        state.iter_mut().zip(residual).for_each(|(value, change)| *value += *change);
    }

    fn stiffness(&self, field: usize, index: usize) -> f64 {
        self.ilu.pivot(field, index)
    }

    fn outflow(&mut self, tile: &Tile, state: &[f64]) -> Vec<Outflow> {
        self.solver.outflow(tile, state)
    }

    fn set_time(&mut self, tile: &Tile) -> Result<bool> {
        self.solver.set_time(tile)
    }

    fn rates(&mut self, tile: &Tile, state: &[f64]) -> Option<Rates> {
        self.solver.rates(tile, state)
    }

    fn set_shift(&mut self, shift: f64) -> bool {
        self.shift = shift;
        true
    }
}
