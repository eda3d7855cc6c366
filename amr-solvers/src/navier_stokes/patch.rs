//! The staggered scheme: face means of velocity in the tile's own frame, and cell means of pressure.

use super::NavierStokes;
use super::boundary::Imposed;
use super::cut_cells::CutCells;
use super::kernels;
use super::nodes::Nodes;
use super::rings::Rings;
use super::simple::Simple;
use super::slivers::Slivers;
use crate::data::{Vector, resample, sample};
use crate::scratch::Scratch;
use crate::transport::{Crossing, Faces, OnFaces, Transport, sliver_depth};
use amr_core::{DVec3, Fluxes, Function, Layout, Outflow, PatchSolver, Result, Role, Surface, Tile};

/// The momentum equations of one tile, without the pressure.
pub(super) struct Momentum {
    pub viscosity: f64,
    pub components: Vec<Transport>,
}

impl Momentum {
    fn couple(&mut self, tile: &Tile, state: &[f64]) {
        self.components.iter_mut().filter(|_| !tile.is_plain()).for_each(|transport| transport.couple(state));
    }

    /// Calls `work` with the coefficients of component `a` along each axis.
    pub fn each_axis(&self, layout: Layout, state: &[f64], a: usize, mut work: impl FnMut(Faces<'_>)) {
        for axis in 0..layout.dim() {
            let velocity = Some(OnFaces::Mean(&state[layout.field(axis)], layout.stride(a)));
            work(Faces { axis, velocity, diffusivity: OnFaces::Uniform(self.viscosity) });
        }
    }
}

pub(super) struct Patch {
    momentum: Momentum,
    imposed: Imposed,
    slivers: Slivers,
    cut_cells: CutCells,
    rings: Rings,
    /// Each component of the force; empty where it is zero.
    force: Vec<Vec<f64>>,
    /// The terms of those components that change in time.
    timed_force: Vec<(usize, Vec<(f64, Function)>)>,
    timed_boundary: bool,
    size: usize,
    simple: Simple,
}

impl Patch {
    pub fn new(equation: &NavierStokes, viscosity: f64, tile: &mut Tile) -> Result<Self> {
        let (mut imposed, closures) = Imposed::new(equation, tile)?;
        let (mut slivers, mut cut_cells) = Default::default();
        if !tile.is_plain() {
            let nodes = Nodes::new(tile);
            let open = equation.open_cells(tile, &nodes, &closures);
            slivers = Slivers::new(tile, &nodes, &closures);
            imposed.add_open_cells(tile, &open, viscosity);
            cut_cells = CutCells::new(equation, tile, &nodes, &imposed);
        }
        let rings = Rings::new(tile, viscosity, &mut cut_cells);
        let components =
            closures.iter().enumerate().map(|(a, c)| Transport::new(tile, a, equation.scheme, c)).collect();
        let force = |a: usize| match equation.source.along(tile.grid().frame.axes.col(a)) {
            terms if terms.is_empty() => Ok(Vec::new()),
            terms => sample(tile, &tile.fields()[a], &terms, "source", f64::MIN),
        };
        let force = (0..tile.grid().dim).map(force).collect::<Result<_>>()?;
        let (momentum, size) = (Momentum { viscosity, components }, tile.layout().size());
        let (timed_force, timed_boundary) = (timed_terms(&equation.source, tile), equation.is_timed(tile));
        let simple = Simple::default();
        Ok(Self {
            momentum,
            imposed,
            slivers,
            cut_cells,
            rings,
            force,
            timed_force,
            timed_boundary,
            size,
            simple,
        })
    }
}

/// The components of a vector along the tile's axes that change in time, each with its terms.
fn timed_terms(vector: &Vector, tile: &Tile) -> Vec<(usize, Vec<(f64, Function)>)> {
    let components = (0..tile.grid().dim).map(|a| (a, vector.along(tile.grid().frame.axes.col(a))));
    components.filter(|(_, terms)| terms.iter().any(|(_, function)| function.uses().time)).collect()
}

impl PatchSolver for Patch {
    fn impose(&self, state: &mut [f64]) {
        let pressure = state.len() - self.size;
        self.slivers.impose(&mut state[pressure..]);
        self.imposed.apply(state, self.size);
    }

    fn residual(&mut self, tile: &Tile, state: &[f64], residual: &mut [f64], _fluxes: &mut Fluxes) {
        let (layout, dim) = (tile.layout(), tile.grid().dim);
        let (momentum, continuity) = residual.split_at_mut(dim * self.size);
        let mut flux = Scratch::new(self.size);
        self.momentum.couple(tile, state);
        continuity.fill(0.0);
        kernels::add_divergence(tile, state, -1.0, continuity);
        for (a, residual) in momentum.chunks_mut(self.size).enumerate() {
            let (component, inverse) = (&state[layout.field(a)], tile.grid().spacing[a].recip());
            kernels::forces(tile, a, state, continuity, &self.force[a], residual);
            let pressure = &state[layout.field(dim)];
            for (&face, &model) in &self.slivers.one_sided[a] {
                residual[face] += inverse * Slivers::unfelt(pressure, layout.stride(a), face, model);
            }
            let transport = &self.momentum.components[a];
            self.momentum
                .each_axis(layout, state, a, |faces| transport.add(faces, component, &mut flux, residual));
        }
        self.rings.add(layout, state, momentum);
        (0..dim).for_each(|a| self.cut_cells.add(a, &state[layout.field(a)], -1.0, continuity));
        self.cut_cells.drain(continuity);
    }

    fn reads_far(&self) -> bool {
        let is_coupled = |transport: &Transport| {
            (0..3).flat_map(|axis| transport.closures(axis)).any(|c| c.coupling.is_some())
        };
        self.momentum.components.iter().any(is_coupled)
    }

    fn has_smoother(&self) -> bool {
        true
    }

    fn linearize(&mut self, tile: &Tile, state: &[f64]) {
        self.simple.linearize(tile, state, &self.momentum, &self.imposed, &self.slivers, &self.cut_cells);
    }

    fn relax(&mut self, tile: &Tile, state: &mut [f64], residual: &mut [f64]) {
        self.simple.relax(tile, state, residual, self.momentum.viscosity, &self.cut_cells);
    }

    fn stiffness(&self, field: usize, index: usize) -> f64 {
        self.simple.stiffness(field, index)
    }

    fn set_time(&mut self, tile: &Tile) -> Result<bool> {
        // Boundary data enters the closures and the cut cells alike, so those tiles are set up again.
        for (a, terms) in self.timed_force.iter().filter(|_| !self.timed_boundary) {
            resample(tile, &tile.fields()[*a], terms, "source", f64::MIN, &mut self.force[*a])?;
        }
        Ok(!self.timed_boundary)
    }

    fn set_shift(&mut self, shift: f64) -> bool {
        self.simple.shift = shift;
        true
    }

    fn outflow(&mut self, tile: &Tile, state: &[f64]) -> Vec<Outflow> {
        let (layout, grid, mut pieces) = (tile.layout(), tile.grid(), Vec::new());
        let mut rates = Vec::new();
        if self.momentum.components.iter().any(|transport| transport.has_slivers(tile)) {
            rates.resize(state.len(), 0.0);
            self.residual(tile, state, &mut rates, &mut Fluxes::default());
        }
        self.momentum.couple(tile, state);
        for (a, transport) in self.momentum.components.iter().enumerate() {
            let (component, pressure) = (&state[layout.field(a)], &state[layout.field(grid.dim)]);
            let (roles, half) = (tile.roles(a), 0.5 * grid.spacing[a] * grid.frame.axes.col(a));
            self.momentum.each_axis(layout, state, a, |faces| {
                let area = grid.cell_volume() / grid.spacing[faces.axis];
                for (closure, crossing) in
                    transport.crossings(faces, component).filter(|(c, _)| roles[c.cut.index] == Role::Solved)
                {
                    // What is carried through the staircase around a body acts on the sliver of fluid inside it, and so
                    // on the body.
                    let (cut, Crossing { carried, diffused, .. }) = (closure.cut, crossing);
                    let along_grid = cut.is_square() || matches!(cut.hit.surface, Surface::Side(..));
                    let (carried, diffused) =
                        if along_grid { (carried, diffused) } else { (0.0, carried + diffused) };
                    let lost = |rate: &f64| self.force[a].get(cut.index).unwrap_or(&0.0) - rate;
                    let diffused = diffused
                        + rates.get(a * self.size + cut.index).map_or(0.0, lost) * sliver_depth(tile, &cut);
                    let anchor = tile.position(&tile.fields()[a], layout.cell(cut.index));
                    let piece = Outflow { hit: cut.hit, anchor, area, field: Some(a), carried, diffused };
                    let outward = if cut.high { 1.0 } else { -1.0 };
                    if faces.axis == a {
                        // An outflow's own face is the boundary, where the pressure is zero.
                        let open = cut.distance == 0.0;
                        let through = outward * component[closure.place(if open { 0 } else { -1 })];
                        let unfelt = |&model: &Option<usize>| {
                            Slivers::unfelt(pressure, layout.stride(a), cut.index, model)
                        };
                        let unfelt = self.slivers.one_sided[a].get(&cut.index).map_or(0.0, unfelt);
                        let behind = || pressure[closure.face(0) - layout.stride(a)] - outward * unfelt;
                        let diffused = if open { 0.0 } else { diffused + outward * behind() };
                        let carried =
                            if cut.distance.fract() == 0.0 { outward * through * through } else { carried };
                        pieces.push(Outflow { carried, diffused, ..piece });
                        pieces.push(Outflow { field: None, carried: through, diffused: 0.0, ..piece });
                        continue;
                    }
                    // Each half of the control volume counts apart, since a patch may end between them. The half
                    // cell in a corner has no value of its own, and goes with its neighbour.
                    for (sense, next) in
                        [(-1.0, cut.index - layout.stride(a)), (1.0, cut.index + layout.stride(a))]
                    {
                        let (shift, domain): (DVec3, _) = (0.5 * sense * half, tile.domain());
                        let is_beyond = |step: DVec3| {
                            domain
                                .crossing(anchor, step)
                                .is_some_and(|(_, hit)| matches!(hit.surface, Surface::Side(..)))
                        };
                        let ends = roles[next] != Role::Solved;
                        if ends
                            && !cut.is_square()
                            && matches!(cut.hit.surface, Surface::Body(_))
                            && is_beyond(shift)
                        {
                            continue;
                        }
                        let corner = !roles[next].is_fluid()
                            && (cut.is_square() || matches!(cut.hit.surface, Surface::Body(_)))
                            && is_beyond(4.004 * shift);
                        let anchor = if cut.is_square() { anchor + shift } else { anchor };
                        let area = if corner { area } else { 0.5 * area };
                        pieces.push(Outflow { anchor, area, ..piece });
                    }
                }
            });
        }
        pieces
    }
}
