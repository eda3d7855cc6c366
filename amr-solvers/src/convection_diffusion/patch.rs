//! Finite volumes for cell means of φ, smoothed by incomplete factors of the upwind operator.

use super::ConvectionDiffusion;
use super::coefficient::{Coefficient, Values};
use super::conductance::Jumps;
use super::slivers::divide_between_materials;
use crate::ilu::{Ilu, Stencil};
use crate::scratch::Scratch;
use crate::transport::{Faces, Transport, closures, sliver_depth};
use amr_core::{Cut, Field, Fluxes, Function, Link, Outflow, PatchSolver, Rates, Result, Role, Tile};

pub(super) struct Patch {
    transport: Transport,
    /// For each axis, the velocity and the diffusivity on its faces.
    faces: Vec<[Coefficient; 2]>,
    diffusivity: Function,
    /// The source, if it depends on the place alone.
    steady_source: Option<Function>,
    jumps: Jumps,
    source: Coefficient,
    ilu: Ilu,
    shift: f64,
    /// The equation, if its boundary data on this tile changes in time.
    timed: Option<ConvectionDiffusion>,
    /// The rates, once known, if they never change.
    rates: Option<Rates>,
}

impl Patch {
    pub fn new(equation: &ConvectionDiffusion, tile: &Tile) -> Result<Self> {
        let on_faces = |axis: usize| {
            let (place, direction) = (Field::staggered("", axis), tile.grid().frame.axes.col(axis));
            let velocity =
                Coefficient::new(tile, &place, equation.velocity.along(direction), "velocity", f64::MIN)?;
            let diffusivity = vec![(1.0, equation.diffusivity.clone())];
            Ok([velocity, Coefficient::new(tile, &place, diffusivity, "diffusivity", 0.0)?])
        };
        let closures = closures(tile, 0, |cut| equation.condition(tile, cut))?;
        let timed = closures.iter().any(|closure| equation.is_timed(closure.cut.hit.surface));
        let source = vec![(1.0, equation.source.clone())];
        let mut patch = Self {
            diffusivity: equation.diffusivity.clone(),
            steady_source: Some(equation.source.clone()).filter(|s| !s.uses().state && !s.uses().time),
            jumps: Jumps::default(),
            faces: (0..tile.grid().dim).map(on_faces).collect::<Result<_>>()?,
            source: Coefficient::new(tile, &tile.fields()[0], source, "source", f64::MIN)?.into_source(tile),
            transport: Transport::new(tile, 0, equation.scheme, &closures),
            ilu: Ilu::default(),
            shift: 0.0,
            timed: timed.then(|| equation.clone()),
            rates: None,
        };
        let links = patch.conduct_at_jumps(tile);
        if let Coefficient::Stored(means) = &mut patch.source
            && !equation.diffusivity.uses().time
        {
            divide_between_materials(tile, &links, &equation.source, means);
        }
        Ok(patch)
    }

    /// Returns the links along which the diffusivity is rough.
    fn conduct_at_jumps(&mut self, tile: &Tile) -> Vec<Link> {
        let stored: Option<Vec<_>> =
            self.faces.iter_mut().map(|[_, diffusivity]| diffusivity.stored()).collect();
        let Some(mut faces) = stored.filter(|_| self.diffusivity.uses().space) else { return Vec::new() };
        let links = Link::rough(tile, &self.diffusivity);
        let cuts = if links.is_empty() { Vec::new() } else { tile.cuts(0) };
        let face = |cut: Cut| (cut.axis, cut.index + usize::from(cut.high) * tile.layout().stride(cut.axis));
        self.jumps = Jumps::new(
            tile,
            &links,
            &cuts.into_iter().map(face).collect(),
            self.steady_source.as_ref(),
            &mut faces,
        );
        links
    }

    /// Calls `work` with each place and how fast the source falls there as φ rises, if it uses φ.
    fn each_decay(&self, phi: &[f64], mut work: impl FnMut(usize, f64)) {
        if self.source.is_nonlinear() {
            let step = 1e-7 * phi.iter().fold(1e-100, |size: f64, phi| size.max(phi.abs()));
            let mut raised = Scratch::new(phi.len());
            raised.iter_mut().zip(phi).for_each(|(raised, phi)| *raised = phi + step);
            let [now, then] = [phi, &raised].map(|phi| self.source.values(phi.len(), phi));
            (0..phi.len()).for_each(|i| work(i, (now.view().at(i) - then.view().at(i)) / step));
        }
    }

    /// Adds what each cell gains by convection and diffusion.
    fn add_transport(&self, tile: &Tile, phi: &[f64], residual: &mut [f64], fluxes: &mut Fluxes) {
        let mut flux = Scratch::new(phi.len());
        self.each_axis(tile, phi, |faces| {
            self.transport
                .add_with(faces, phi, &mut flux, residual, |flux| self.jumps.add_to(faces.axis, phi, flux));
            fluxes.record(0, faces.axis, &flux);
        });
    }

    /// Calls `work` with the coefficients of each axis.
    fn each_axis(&self, tile: &Tile, phi: &[f64], mut work: impl FnMut(Faces<'_>)) {
        for (axis, [velocity, diffusivity]) in self.faces.iter().enumerate() {
            let mut on_faces = Scratch::new(phi.len());
            if velocity.is_nonlinear() || diffusivity.is_nonlinear() {
                let stride = tile.layout().stride(axis);
                (stride..phi.len()).for_each(|i| on_faces[i] = 0.5 * (phi[i - stride] + phi[i]));
                for closure in self.transport.closures(axis) {
                    // A ghost overshoots where the grid misses a layer, perhaps out of the coefficient's domain.
                    let (last, ghost) = (phi[closure.cut.index], closure.ghost(phi));
                    let given = closure.given.unwrap_or(ghost);
                    on_faces[closure.face(0)] =
                        (0.5 * (last + ghost)).max(last.min(given)).min(last.max(given));
                }
            }
            let velocity = (!velocity.is_zero()).then(|| velocity.values(phi.len(), &on_faces));
            let diffusivity = diffusivity.values(phi.len(), &on_faces);
            work(Faces {
                axis,
                velocity: velocity.as_ref().map(Values::view),
                diffusivity: diffusivity.view(),
            });
        }
    }
}

impl PatchSolver for Patch {
    fn residual(&mut self, tile: &Tile, phi: &[f64], residual: &mut [f64], fluxes: &mut Fluxes) {
        match self.source.values(phi.len(), phi) {
            Values::Uniform(value) => residual.fill(value),
            Values::Stored(values) => residual.copy_from_slice(values),
            Values::Computed(values) => residual.copy_from_slice(&values),
        }
        self.add_transport(tile, phi, residual, fluxes);
    }

    fn has_smoother(&self) -> bool {
        true
    }

    fn linearize(&mut self, tile: &Tile, phi: &[f64]) {
        let mut stencil = Stencil::zero(tile.layout());
        self.each_axis(tile, phi, |faces| self.transport.linearize(faces, &mut stencil));
        // A sink steadies the sweep. Growth is left to the coarse grids, where it can be balanced.
        self.each_decay(phi, |i, decay| stencil.diagonal[i] += decay.max(0.0));
        if self.shift > 0.0 {
            stencil.diagonal.iter_mut().for_each(|diagonal| *diagonal += self.shift);
        }
        self.ilu.factor(tile, tile.roles(0), &mut stencil);
    }

    fn relax(&mut self, _tile: &Tile, phi: &mut [f64], residual: &mut [f64]) {
        self.ilu.solve(residual);
        phi.iter_mut().zip(residual).for_each(|(phi, change)| *phi += *change);
    }

    fn stiffness(&self, _field: usize, index: usize) -> f64 {
        self.ilu.pivot(index)
    }

    fn contrast(&self) -> f64 {
        self.jumps.contrast.max(1.0)
    }

    fn set_time(&mut self, tile: &Tile) -> Result<bool> {
        self.faces.iter_mut().flatten().chain([&mut self.source]).try_for_each(|c| c.set_time(tile))?;
        if self.diffusivity.uses().time {
            self.conduct_at_jumps(tile);
        }
        if let Some(equation) = &self.timed {
            self.transport.reclose(tile, 0, |cut| equation.condition(tile, cut))?;
        }
        Ok(true)
    }

    fn rates(&mut self, tile: &Tile, phi: &[f64]) -> Option<Rates> {
        if self.rates.is_some() {
            return self.rates;
        }
        let [mut transport, mut damping] = [0; 2].map(|_| Scratch::filled(phi.len(), 0.0));
        self.each_axis(tile, phi, |faces| self.transport.add_rates(faces, &mut transport, &mut damping));
        self.each_decay(phi, |i, decay| damping[i] += decay.abs());
        let largest = |rates: &[f64]| {
            let solved = rates.iter().zip(tile.roles(0)).filter(|(_, role)| **role == Role::Solved);
            solved.fold(0.0, |most: f64, (rate, _)| most.max(*rate))
        };
        let rates = Rates { transport: largest(&transport), damping: largest(&damping) };
        let fixed = self.faces.iter().flatten().all(Coefficient::is_fixed) && self.timed.is_none();
        self.rates = (fixed && !self.source.is_nonlinear()).then_some(rates);
        Some(rates)
    }

    fn set_shift(&mut self, shift: f64) -> bool {
        self.shift = shift;
        true
    }

    fn outflow(&mut self, tile: &Tile, phi: &[f64]) -> Vec<Outflow> {
        let (mut pieces, mut gains) = (Vec::new(), Vec::new());
        if self.transport.has_slivers(tile) {
            gains.resize(phi.len(), 0.0);
            self.add_transport(tile, phi, &mut gains, &mut Fluxes::default());
        }
        self.each_axis(tile, phi, |faces| {
            let area = tile.grid().cell_volume() / tile.grid().spacing[faces.axis];
            for (closure, crossing) in self.transport.crossings(faces, phi) {
                let (hit, index) = (closure.cut.hit, closure.cut.index);
                if tile.roles(0)[index] == Role::Solved {
                    let anchor = tile.position(&tile.fields()[0], tile.layout().cell(index));
                    let volume =
                        Outflow { hit, anchor, area, field: None, carried: crossing.velocity, diffused: 0.0 };
                    let sliver = gains.get(index).map_or(0.0, |gain| gain * sliver_depth(tile, &closure.cut));
                    let (carried, diffused) = (crossing.carried, crossing.diffused - sliver);
                    pieces.extend([volume, Outflow { field: Some(0), carried, diffused, ..volume }]);
                }
            }
        });
        pieces
    }
}
