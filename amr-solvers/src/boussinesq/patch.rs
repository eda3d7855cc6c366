//! Cell means of T beside the staggered flow. The smoother relaxes T, and then the flow under the new buoyancy.

use super::Boussinesq;
use crate::NavierStokes;
use crate::data::sample;
use crate::ilu::{Ilu, Stencil};
use crate::scratch::Scratch;
use crate::transport::{Faces, OnFaces, Transport, closures, sliver_depth};
use amr_core::{Cut, Equation, Fluxes, Layout, Outflow, PatchSolver, Result, Role, Tile};

/// The flow's response to a force is held back by these fractions of the rates at which a cell is renewed, and at which
/// momentum diffuses along its longest side.
const DRAG: (f64, f64) = (0.3, 4.0);

pub(super) struct Patch {
    flow: Box<dyn PatchSolver>,
    heat: Heat,
    /// Each component of the buoyancy on its faces; empty where it is zero.
    buoyancy: Vec<Vec<f64>>,
    viscosity: f64,
    /// The temperature from which heat is counted where patches meet.
    typical: f64,
    /// The conditions of the flow, if the boundary cuts the tile.
    walls: Option<NavierStokes>,
    ilu: Ilu,
    shift: f64,
    /// Where T starts in an array of all fields.
    first: usize,
    /// Whether any of the heat's data on this tile changes in time.
    timed: bool,
}

struct Heat {
    transport: Transport,
    /// On the faces of each axis.
    diffusivity: Vec<Vec<f64>>,
}

impl Heat {
    fn faces<'a>(&'a self, layout: Layout, state: &'a [f64]) -> impl Iterator<Item = Faces<'a>> {
        let axes = self.diffusivity.iter().enumerate();
        axes.map(move |(axis, diffusivity)| Faces {
            axis,
            velocity: Some(OnFaces::Stored(&state[layout.field(axis)])),
            diffusivity: OnFaces::Stored(diffusivity),
        })
    }
}

impl Patch {
    pub fn new(equation: &Boussinesq, tile: &mut Tile) -> Result<Self> {
        let (flow, dim) = (equation.flow.discretize(tile)?, tile.grid().dim);
        let closures = closures(tile, dim + 1, |cut| equation.condition(tile, cut))?;
        let conduction = [(1.0, equation.diffusivity.clone())];
        let diffusivity = (0..dim).map(|a| sample(tile, &tile.fields()[a], &conduction, "diffusivity", 0.0));
        let buoyancy = (0..dim).map(|a| match equation.buoyancy.along(tile.grid().frame.axes.col(a)) {
            terms if terms.is_empty() => Ok(Vec::new()),
            terms => sample(tile, &tile.fields()[a], &terms, "buoyancy", f64::MIN),
        });
        let met =
            equation.temperatures().filter(|(on, _)| closures.iter().any(|c| on.touches(c.cut.hit.surface)));
        let mut data = met.map(|(_, value)| value).chain(&equation.buoyancy.0).chain([&equation.diffusivity]);
        let transport = Transport::new(tile, dim + 1, equation.flow.convection(), &closures);
        Ok(Self {
            flow,
            heat: Heat { transport, diffusivity: diffusivity.collect::<Result<_>>()? },
            buoyancy: buoyancy.collect::<Result<_>>()?,
            viscosity: equation.flow.viscosity_at(tile.grid().frame.origin),
            typical: equation.typical(tile.domain()),
            walls: (!tile.is_plain()).then(|| equation.flow.clone()),
            ilu: Ilu::default(),
            shift: 0.0,
            first: (dim + 1) * tile.layout().size(),
            timed: data.any(|function| function.uses().time),
        })
    }

    /// The velocity that a condition gives outward along the line of a cut, unless the cut is on a face.
    fn given_outflow(&self, tile: &Tile, cut: &Cut) -> Option<f64> {
        let walls = self.walls.as_ref().filter(|_| !cut.is_square() || cut.distance != 0.5)?;
        let outward = tile.grid().frame.axes.col(cut.axis) * if cut.high { 1.0 } else { -1.0 };
        (0..tile.grid().dim).map(|a| Some(outward[a] * walls.given(&cut.hit, tile.time(), a)?)).sum()
    }

    /// Adds the force of a temperature to the residual of each solved component.
    fn add_buoyancy(&self, tile: &Tile, temperature: &[f64], momentum: &mut [f64]) {
        let layout = tile.layout();
        for (a, buoyancy) in self.buoyancy.iter().enumerate().filter(|(_, part)| !part.is_empty()) {
            let (stride, residual) = (layout.stride(a), &mut momentum[layout.field(a)]);
            let faces = residual.iter_mut().zip(buoyancy).zip(tile.roles(a)).skip(stride);
            for (((residual, buoyancy), &role), (low, high)) in
                faces.zip(temperature.iter().zip(&temperature[stride..]))
            {
                *residual += if role == Role::Solved { 0.5 * buoyancy * (low + high) } else { 0.0 };
            }
        }
    }

    /// A change of T moves the fluid, which carries other heat in. Were the two relaxed in turn without this
    /// allowance for it, they would overshoot wherever the layering is strong for the cell's size.
    fn add_layering(&self, tile: &Tile, state: &[f64], diagonal: &mut [f64]) {
        let (layout, temperature, roles) =
            (tile.layout(), &state[self.first..], tile.roles(tile.grid().dim + 1));
        let inverse = tile.grid().spacing.recip();
        let longest = (0..layout.dim()).map(|d| inverse[d]).fold(f64::MAX, f64::min);
        for i in layout.bulk().filter(|&i| roles[i] == Role::Solved) {
            let (mut force, mut slope, mut renewal) = (0.0, 0.0, 0.0);
            for (d, buoyancy) in self.buoyancy.iter().enumerate() {
                let beside = |other: usize| temperature[if roles[other].is_fluid() { other } else { i }];
                let (stride, velocity) = (layout.stride(d), &state[layout.field(d)]);
                force += buoyancy.get(i).map_or(0.0, |b| b * b);
                slope += (0.5 * (beside(i + stride) - beside(i - stride)) * inverse[d]).powi(2);
                renewal += 0.5 * (velocity[i].abs() + velocity[i + stride].abs()) * inverse[d];
            }
            let drag = self.shift + DRAG.0 * renewal + DRAG.1 * self.viscosity * longest * longest;
            diagonal[i] += 0.5 * (force * slope).sqrt() / drag;
        }
    }
}

impl PatchSolver for Patch {
    fn impose(&self, state: &mut [f64]) {
        self.flow.impose(&mut state[..self.first]);
    }

    fn residual(&mut self, tile: &Tile, state: &[f64], residual: &mut [f64], fluxes: &mut Fluxes) {
        let ((flow, temperature), (momentum, heating)) =
            (state.split_at(self.first), residual.split_at_mut(self.first));
        self.flow.residual(tile, flow, momentum, fluxes);
        let mut flux = Scratch::new(temperature.len());
        heating.fill(0.0);
        for faces in self.heat.faces(tile.layout(), flow) {
            self.heat.transport.add(faces, temperature, &mut flux, heating);
            // Until the flow has converged, two patches differ on the mass that crosses between them. Counted from zero,
            // the heat of that difference would be far too much if T were in kelvin.
            let velocity = &flow[tile.layout().field(faces.axis)];
            flux.iter_mut().zip(velocity).for_each(|(flux, v)| *flux -= self.typical * v);
            fluxes.record(tile.grid().dim + 1, faces.axis, &flux);
        }
        self.add_buoyancy(tile, temperature, momentum);
        // A face in the fluid may have a cell beside it whose centre is in the solid, or beyond it.
        for (a, buoyancy) in self.buoyancy.iter().enumerate().filter(|(_, part)| !part.is_empty()) {
            let closures = self.heat.transport.closures(a).filter(|closure| closure.cut.distance > 0.5);
            for closure in closures.filter(|closure| tile.roles(a)[closure.face(0)] == Role::Solved) {
                let ((constant, weights), face) = (closure.continuation(), closure.face(0));
                let continued = weights.fold(constant, |sum, (i, w)| sum + w * temperature[i]);
                momentum[a * tile.layout().size() + face] +=
                    0.5 * buoyancy[face] * (continued - temperature[closure.place(-1)]);
            }
        }
    }

    fn reads_far(&self) -> bool {
        self.flow.reads_far()
    }

    fn has_smoother(&self) -> bool {
        true
    }

    fn linearize(&mut self, tile: &Tile, state: &[f64]) {
        self.flow.linearize(tile, &state[..self.first]);
        let mut stencil = Stencil::zero(tile.layout());
        let Heat { transport, .. } = &self.heat;
        self.heat.faces(tile.layout(), state).for_each(|faces| transport.linearize(faces, &mut stencil));
        stencil.diagonal.iter_mut().for_each(|diagonal| *diagonal += self.shift);
        self.add_layering(tile, state, &mut stencil.diagonal);
        self.ilu.factor(tile, tile.roles(tile.grid().dim + 1), &mut stencil);
    }

    fn relax(&mut self, tile: &Tile, state: &mut [f64], residual: &mut [f64]) {
        let ((flow, temperature), (momentum, change)) =
            (state.split_at_mut(self.first), residual.split_at_mut(self.first));
        self.ilu.solve(change);
        temperature.iter_mut().zip(&*change).for_each(|(value, change)| *value += change);
        self.add_buoyancy(tile, change, momentum);
        self.flow.relax(tile, flow, momentum);
    }

    fn stiffness(&self, field: usize, index: usize) -> f64 {
        if field > self.buoyancy.len() { self.ilu.pivot(index) } else { self.flow.stiffness(field, index) }
    }

    fn set_time(&mut self, tile: &Tile) -> Result<bool> {
        Ok(!self.timed && self.flow.set_time(tile)?)
    }

    fn set_shift(&mut self, shift: f64) -> bool {
        self.shift = shift;
        self.flow.set_shift(shift)
    }

    fn outflow(&mut self, tile: &Tile, state: &[f64]) -> Vec<Outflow> {
        let ((flow, temperature), f) = (state.split_at(self.first), tile.grid().dim + 1);
        let mut pieces = self.flow.outflow(tile, flow);
        let mut gains = Vec::new();
        if self.heat.transport.has_slivers(tile) {
            gains.resize(temperature.len(), 0.0);
            let mut flux = Scratch::new(temperature.len());
            for faces in self.heat.faces(tile.layout(), flow) {
                self.heat.transport.add(faces, temperature, &mut flux, &mut gains);
            }
        }
        for faces in self.heat.faces(tile.layout(), flow) {
            let area = tile.grid().cell_volume() / tile.grid().spacing[faces.axis];
            let crossings = self.heat.transport.crossings(faces, temperature);
            for (closure, crossing) in crossings.filter(|(c, _)| tile.roles(f)[c.cut.index] == Role::Solved) {
                let anchor = tile.position(&tile.fields()[f], tile.layout().cell(closure.cut.index));
                // Fluid passes in and out of the staircase along a wall, and nets to zero only as the cells shrink.
                let stray =
                    self.given_outflow(tile, &closure.cut).map_or(0.0, |given| crossing.velocity - given);
                let sliver =
                    gains.get(closure.cut.index).map_or(0.0, |gain| gain * sliver_depth(tile, &closure.cut));
                let (hit, carried, diffused) =
                    (closure.cut.hit, crossing.carried - self.typical * stray, crossing.diffused - sliver);
                pieces.push(Outflow { hit, anchor, area, field: Some(f), carried, diffused });
            }
        }
        pieces
    }
}
