//! The smoother of a solver that brings none: incomplete factors of its differenced Jacobian.
//!
//! The Jacobian is first made compact, by taking each far value as the linear continuation of the near ones. Then it
//! gets just enough diffusion to lean upwind. For a scheme of higher order, that is its first-order relative.

use super::{BlockIlu, Differencer, Fluxes, Outflow, PatchSolver, Rates};
use crate::error::Result;
use crate::tile::{Role, Tile};

/// The step of the differences, as a fraction of a field's size.
const STEP: f64 = 1e-6;

/// The solver, with a smoother.
pub(crate) fn smoothed(solver: Box<dyn PatchSolver>, tile: &Tile) -> Box<dyn PatchSolver> {
    if solver.has_smoother() {
        return solver;
    }
    let ilu = BlockIlu::new(tile, 0.5);
    Box::new(Differenced { solver, ilu, shift: 0.0, jacobian: None, steps: Vec::new() })
}

struct Differenced {
    solver: Box<dyn PatchSolver>,
    ilu: BlockIlu,
    shift: f64,
    /// Made when it is first needed.
    jacobian: Option<Differencer>,
    /// That of each field.
    steps: Vec<f64>,
}

impl Differenced {
    fn differentiate(&mut self, tile: &Tile, state: &[f64]) {
        let (n, roles) = (tile.fields().len(), tile.all_roles());
        let fluid = |f: usize| tile.layout().field(f).filter(|&i| roles[i].is_fluid());
        let size = |f: usize| fluid(f).fold(0.0, |most: f64, i| most.max(state[i].abs()));
        let largest = (0..n).map(size).fold(0.0, f64::max);
        self.steps.clear();
        // A field that is nothing beside the others would be lost in their rounding.
        self.steps
            .extend((0..n).map(|g| STEP * if largest > 0.0 { size(g).max(1e-4 * largest) } else { 1.0 }));
        let mut residual = |state: &mut [f64], residual: &mut [f64]| {
            self.solver.impose(state);
            self.solver.residual(tile, state, residual, &mut Fluxes::default());
        };
        let size = tile.layout().size();
        let add = |(place, index): (usize, usize), (g, offset): (usize, [isize; 3]), entry: f64| {
            let (f, blocks) = (place / size, self.ilu.blocks(index));
            blocks[f * n + g] += entry;
            for (d, &steps) in offset.iter().enumerate().filter(|(_, steps)| **steps != 0) {
                let part = steps.abs() as f64 * entry;
                blocks[f * n + g] -= part;
                blocks[((1 + 2 * d + usize::from(steps > 0)) * n + f) * n + g] += part;
            }
        };
        let solved = (0..roles.len()).filter(|&place| roles[place] == Role::Solved);
        let new =
            || Differencer::new(tile, 2, Role::is_fluid, solved.map(|place| (place, place % size)).collect());
        self.jacobian.get_or_insert_with(new).differentiate(tile, state, &self.steps, &mut residual, add);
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

    fn reads_far(&self) -> bool {
        self.solver.reads_far()
    }

    fn contrast(&self) -> f64 {
        self.solver.contrast()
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
