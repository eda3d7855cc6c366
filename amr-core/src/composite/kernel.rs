//! The equation on one tile: the patch solver's residual F(u), and the terms that the framework adds to it.
//!
//! r = F(u) + σ (target − u) + τ, where σ comes from an implicit step, and τ from the finer levels of a cycle.

use super::Node;
use super::rim::Rim;
use crate::equation::{Fluxes, PatchSolver, Problem, Rates, smoothed};
use crate::error::Result;
use crate::tile::{Extension, Purpose, Role, Tile};

pub(crate) struct Kernel {
    pub solver: Box<dyn PatchSolver>,
    pub inertia: Inertia,
    /// τ, where the tile is covered.
    pub forcing: Vec<f64>,
    /// What is added to some entries of the residual, to find the response to it.
    pub sources: Vec<(usize, f64)>,
    pub rim: Rim,
    /// A field that floats, and the uniform sink that gives its equations a solution.
    pub sink: Option<(usize, f64)>,
    /// Whether the smoother must be linearised again before its next use.
    pub stale: bool,
    pub(super) extension: Extension,
    /// Whether the extension still adapts to the state.
    pub fitting: bool,
    /// The first entry for which the solver gave no number.
    pub fault: Option<usize>,
}

/// The term σ (target − u).
#[derive(Default)]
pub(crate) struct Inertia {
    shift: f64,
    pub target: Vec<f64>,
    /// Whether the solver's smoother leaves it out.
    unknown: bool,
}

impl Kernel {
    /// Discretises the equation, which may change the tile's roles.
    pub(super) fn new(problem: &Problem<'_>, tile: &mut Tile) -> Result<Self> {
        let solver = smoothed(problem.equation.discretize(tile)?, tile);
        let (inertia, forcing, sources, rim, sink) = Default::default();
        let extension = Extension::new(tile, Purpose::Solution);
        Ok(Self {
            solver,
            inertia,
            forcing,
            sources,
            rim,
            sink,
            stale: true,
            extension,
            fitting: true,
            fault: None,
        })
    }

    /// Sets what the boundary decides, once the other values are in place.
    pub fn close(&mut self, state: &mut [f64]) {
        self.solver.impose(state);
        if self.fitting { self.extension.fit(state) } else { self.extension.apply(state) }
    }

    /// F(u), with zeros where nothing is solved.
    pub fn rate(&mut self, node: &Node, state: &[f64], rate: &mut [f64], fluxes: &mut Fluxes) {
        self.solver.residual(&node.tile, state, rate, fluxes);
        node.idle.iter().for_each(|run| rate[run.clone()].fill(0.0));
    }

    /// The whole residual.
    pub fn residual(&mut self, node: &Node, state: &[f64], residual: &mut [f64], fluxes: &mut Fluxes) {
        let (tile, Inertia { shift, target, .. }) = (&node.tile, &self.inertia);
        self.solver.residual(tile, state, residual, fluxes);
        for f in (0..tile.fields().len()).filter(|&f| *shift > 0.0 && !tile.fields()[f].multiplier) {
            let run = tile.layout().field(f);
            add_inertia(*shift, &target[run.clone()], &state[run.clone()], &mut residual[run]);
        }
        if let Some((f, sink)) = self.sink {
            residual[tile.layout().field(f)].iter_mut().for_each(|residual| *residual -= sink);
        }
        node.idle.iter().for_each(|run| residual[run.clone()].fill(0.0));
        self.fault = self.fault.or_else(|| node.find_fault(state, residual));
        // Only an operator for cycles has any forcing.
        for run in node.covered().filter(|_| !self.forcing.is_empty()) {
            residual[run.clone()].iter_mut().zip(&self.forcing[run]).for_each(|(r, forcing)| *r += forcing);
        }
        self.sources.iter().for_each(|&(entry, source)| residual[entry] += source);
        self.rim.add(residual);
    }

    /// One sweep of the smoother. If that leaves σ out, each residual is divided by 1 + σ / stiffness first.
    pub(super) fn relax(&mut self, tile: &Tile, state: &mut [f64], residual: &mut [f64]) {
        for f in (0..tile.fields().len()).filter(|&f| self.inertia.unknown && !tile.fields()[f].multiplier) {
            for (i, r) in residual[tile.layout().field(f)].iter_mut().enumerate().filter(|e| *e.1 != 0.0) {
                *r /= 1.0 + self.inertia.shift / self.solver.stiffness(f, i).abs();
            }
        }
        self.solver.relax(tile, state, residual);
        self.close(state);
    }

    /// Sets σ.
    pub fn set_shift(&mut self, shift: f64) {
        self.inertia.shift = shift;
        self.inertia.unknown = shift > 0.0 && !self.solver.set_shift(shift);
        self.stale = true;
    }

    /// Brings the solver up to the tile's time, if need be by discretising afresh.
    pub(super) fn follow_time(&mut self, tile: &Tile, problem: &Problem<'_>) -> Result<()> {
        if self.solver.set_time(tile)? {
            return Ok(());
        }
        let mut fresh = Tile::new(*tile.grid(), problem.domain.clone(), problem.fields.clone());
        fresh.time = tile.time;
        // Faces that a sibling solves stay its own.
        let size = tile.layout().size();
        for (f, index) in (0..tile.all_roles().len()).map(|entry| (entry / size, entry % size)) {
            if tile.roles(f)[index] == Role::Ghost && fresh.roles(f)[index] == Role::Solved {
                fresh.set_role(f, index, Role::Ghost);
            }
        }
        self.solver = smoothed(problem.equation.discretize(&mut fresh)?, &fresh);
        self.set_shift(self.inertia.shift);
        Ok(())
    }

    /// The solver's rates, or else its largest stiffness as damping.
    pub(super) fn rates(&mut self, tile: &Tile, state: &[f64]) -> Rates {
        self.solver.rates(tile, state).unwrap_or_else(|| {
            self.solver.linearize(tile, state);
            let (roles, size) = (tile.all_roles(), tile.layout().size());
            let solved = (0..roles.len()).filter(|&entry| roles[entry] == Role::Solved);
            let all = solved.map(|entry| self.solver.stiffness(entry / size, entry % size).abs());
            Rates { transport: 0.0, damping: all.filter(|d| d.is_finite()).fold(0.0, f64::max) }
        })
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_inertia(shift: f64, target: &[f64], state: &[f64], residual: &mut [f64]) {
    let terms = residual.iter_mut().zip(target).zip(state);
    terms.for_each(|((r, target), value)| *r += shift * (target - value));
}
