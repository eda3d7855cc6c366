//! Flow that heat drives: Navier–Stokes with the force b T, and ∂T/∂t + u·∇T = ∇·(κ∇T).

mod patch;

use crate::NavierStokes;
use crate::data::{Vector, condition_at, finite};
use crate::transport::Condition;
use amr_core::{
    Boundary, Cut, DVec3, Domain, Equation, Error, Field, Function, Hit, PatchSolver, Result, Subject, Tile,
    Traits,
};
use std::sync::OnceLock;

/// An incompressible flow that carries a temperature `T` and is driven by it.
///
/// The flow keeps its own boundary conditions. For `T`, later ones win, and the default is
/// [`adiabatic`](Self::adiabatic).
///
/// ```
/// use amr_core::{Domain, Quantity, Report, Side, Steady};
/// use amr_solvers::{Boussinesq, NavierStokes};
///
/// // Air in a square that is heated from the side, at a Rayleigh number of 1000.
/// let air = Boussinesq::new(NavierStokes::new(0.71), 1.0, [0.0, 710.0]);
/// let air = air.temperature(Side::Left, 1.0).temperature(Side::Right, 0.0);
/// let heat = Report::new("Nusselt", Quantity::Flux(Side::Right.into(), Some("T".into()))).tolerance(1e-3);
/// let solution = Steady::new(Domain::rectangle([0.0, 0.0], [1.0, 1.0]), air).report(heat).solve()?;
/// assert!((solution.reports[0].value - 1.118).abs() < 1.5e-3);
/// # Ok::<(), amr_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Boussinesq {
    flow: NavierStokes,
    diffusivity: Function,
    buoyancy: Vector,
    boundaries: Vec<(Boundary, Option<Function>)>,
    typical: OnceLock<f64>,
}

impl Boussinesq {
    /// `buoyancy` is the force on unit mass for each unit of `T`, with a component for each dimension.
    pub fn new(
        flow: NavierStokes,
        diffusivity: impl Into<Function>,
        buoyancy: impl IntoIterator<Item = impl Into<Function>>,
    ) -> Self {
        let (diffusivity, buoyancy) = (diffusivity.into(), Vector::new(buoyancy));
        Self { flow, diffusivity, buoyancy, boundaries: Vec::new(), typical: OnceLock::new() }
    }

    /// Gives `T` on a part of the boundary.
    pub fn temperature(mut self, on: impl Into<Boundary>, value: impl Into<Function>) -> Self {
        self.boundaries.push((on.into(), Some(value.into())));
        self
    }

    /// Lets no heat be conducted through it.
    pub fn adiabatic(mut self, on: impl Into<Boundary>) -> Self {
        self.boundaries.push((on.into(), None));
        self
    }

    fn temperature_at(&self, hit: &Hit, time: f64) -> Option<f64> {
        Some(condition_at(&self.boundaries, hit)?.1.as_ref()?.at(hit.position, time, &[]))
    }

    /// The middle of the given temperatures, the same for every tile.
    fn typical(&self, domain: &Domain) -> f64 {
        *self.typical.get_or_init(|| {
            let given: Vec<_> =
                domain.boundary_points().iter().filter_map(|hit| self.temperature_at(hit, 0.0)).collect();
            let ends = [f64::min, f64::max].map(|pick| given.iter().copied().reduce(pick).unwrap_or(0.0));
            ends[0].midpoint(ends[1])
        })
    }

    fn condition(&self, tile: &Tile, cut: &Cut) -> Result<Condition> {
        let given = self.temperature_at(&cut.hit, tile.time()).filter(|_| !tile.domain().is_axis(&cut.hit));
        let (Some(center), Some((index, _))) = (given, condition_at(&self.boundaries, &cut.hit)) else {
            return Ok(Condition::NO_GRADIENT);
        };
        let (dim, data) =
            (tile.grid().dim, |hit: &Hit| self.temperature_at(hit, tile.time()).unwrap_or(center));
        finite(tile.boundary_mean(dim + 1, cut, &data), "temperature", index, &cut.hit, dim)
            .map(Condition::value)
    }

    fn temperatures(&self) -> impl Iterator<Item = (&Boundary, &Function)> {
        self.boundaries.iter().filter_map(|(on, value)| Some((on, value.as_ref()?)))
    }

    /// What follows from the strength of the buoyancy. `spread` is the range of the given temperatures.
    fn examine_buoyancy(&self, domain: &Domain, points: &[Hit], spread: f64, traits: &mut Traits) {
        let extent = domain.bounds().1 - domain.bounds().0;
        let force = |hit: &Hit| DVec3::from(self.buoyancy.0.each_ref().map(|f| f.at(hit.position, 0.0, &[])));
        let height = |hit: &Hit| force(hit).normalize_or_zero().abs().dot(extent);
        let rayleigh = |hit: &Hit| {
            force(hit).length() * spread * height(hit).powi(3)
                / (self.flow.viscosity_at(hit.position) * self.diffusivity.at(hit.position, 0.0, &[]))
        };
        let rayleigh = points.iter().map(rayleigh).fold(0.0, f64::max);
        // Layers are about Ra^(-1/4) of the height, and a cell may span two or three of them.
        let height_of_all = points.iter().map(height).fold(0.0, f64::max);
        let layers = rayleigh.powf(0.25) * extent.x.min(extent.y) / height_of_all;
        if domain.dim() == 2 && layers > 13.0 {
            traits.coarsest = traits.coarsest.max(if layers > 75.0 { 32 } else { 16 });
        }
        // Nothing overturns much faster than it would fall.
        let falling = points.iter().map(|hit| (force(hit).length() * spread / height(hit)).sqrt());
        traits.growth = Some(falling.fold(0.0, f64::max)).filter(|rate| rate.is_normal());
    }

    /// Whether no fluid crosses the boundary. The times span every usual unit.
    fn is_sealed(&self, points: &[Hit]) -> bool {
        let crosses = |hit: &Hit, time: f64| {
            let velocity = DVec3::from([0, 1, 2].map(|a| self.flow.given(hit, time, a).unwrap_or(0.0)));
            velocity.dot(hit.normal).abs() > 1e-7 * velocity.length()
        };
        let times = [0.0, 2.11e-6, 1.73e-3, 0.613, 31.7, 1.19e4];
        times.iter().all(|&time| !points.iter().any(|hit| crosses(hit, time)))
    }
}

impl Equation for Boussinesq {
    fn fields(&self, dim: usize) -> Vec<Field> {
        self.flow.fields(dim).into_iter().chain([Field::scalar("T")]).collect()
    }

    fn examine(&self, domain: &Domain) -> Result<Traits> {
        let (mut traits, mut points) = (self.flow.examine(domain)?, domain.boundary_points());
        let coefficients = self.buoyancy.0.iter().map(|part| ("buoyancy", part));
        for (name, function) in coefficients.chain([("diffusivity", &self.diffusivity)]) {
            if function.uses().state {
                let message = format!("the {name} may not depend on the fields");
                return Err(Error::input(Subject::Coefficient(name), message));
            }
            traits.sources.push(function.clone());
        }
        points.retain(|hit| !domain.is_axis(hit));
        let given = || points.iter().filter_map(|hit| self.temperature_at(hit, 0.0));
        if given().next().is_none() {
            let message =
                "no boundary has a `temperature`, so T has no single steady state; give one, or a [time]";
            traits.no_steady_state = Some(message.into());
            let sealed = traits.floating.is_some() && self.is_sealed(&points);
            traits.conserved.extend(sealed.then_some(domain.dim() + 1));
        }
        let spread = given().fold(f64::MIN, f64::max) - given().fold(f64::MAX, f64::min);
        traits.guess = [vec![0.0; domain.dim() + 1], vec![self.typical(domain)]].concat();
        self.examine_buoyancy(domain, &points, spread, &mut traits);
        let data =
            |(on, value): &(Boundary, Option<Function>)| (on.clone(), value.clone().unwrap_or(0.0.into()));
        traits.boundary_data.extend(self.boundaries.iter().map(data));
        Ok(traits)
    }

    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        Ok(Box::new(patch::Patch::new(self, tile)?))
    }

    fn given(&self, at: &Hit, time: f64, field: usize) -> Option<f64> {
        // The velocity has three components at most, and the pressure, which is never asked for, comes next.
        if field < 3 { self.flow.given(at, time, field) } else { self.temperature_at(at, time) }
    }

    fn allows_oblique(&self, at: &Hit) -> bool {
        self.flow.allows_oblique(at) && self.temperature_at(at, 0.0).is_some()
    }
}
