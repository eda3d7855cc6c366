//! Incompressible flow of density 1: ∂u/∂t + u·∇u + ∇p = ν∇²u + f, ∇·u = 0.

mod boundary;
mod cut_cells;
mod facets;
mod kernels;
mod nodes;
mod oblique;
mod patch;
mod rings;
mod simple;
mod slivers;
mod wall;

use crate::Scheme;
use crate::data::{Vector, condition_at, place};
use amr_core::{
    Boundary, DVec3, Domain, Equation, Error, Field, Function, Hit, PatchSolver, Result, Subject, Tile,
    Traits,
};

/// A net flow into a closed domain of more than this fraction of the flow through it is no quadrature error.
const IMBALANCE: f64 = 1e-6;

#[derive(Clone, Debug)]
enum Condition {
    Velocity(Vector),
    Outflow,
    Slip,
}

/// The Navier–Stokes equations for the fields `u`, `v`, `w` and `p`.
///
/// Later boundary conditions win over earlier ones, and the default is a [`wall`](Self::wall).
///
/// ```
/// use amr_core::{DVec3, Domain, Side, Steady};
///
/// // Couette's flow under a sliding lid.
/// let flow = amr_solvers::NavierStokes::new(1.0).inflow(Side::Top, [1.0, 0.0]);
/// let solution = Steady::new(Domain::rectangle([0.0, 0.0], [1.0, 1.0]).periodic(0), flow).solve()?;
/// assert!((solution.snapshot.probe(DVec3::new(0.5, 0.3, 0.0)).unwrap()[0] - 0.3).abs() < 1e-3);
/// # Ok::<(), amr_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NavierStokes {
    viscosity: Function,
    source: Vector,
    scheme: Scheme,
    boundaries: Vec<(Boundary, Condition)>,
    /// The time at which this copy reads its boundary data.
    time: f64,
}

impl NavierStokes {
    /// A fluid of this kinematic viscosity.
    pub fn new(viscosity: impl Into<Function>) -> Self {
        let (viscosity, source) = (viscosity.into(), Vector::new([0.0]));
        Self { viscosity, source, scheme: Scheme::default(), boundaries: Vec::new(), time: 0.0 }
    }

    /// Sets the force on unit mass, with a component for each dimension.
    pub fn source(self, force: impl IntoIterator<Item = impl Into<Function>>) -> Self {
        Self { source: Vector::new(force), ..self }
    }

    /// Sets the convection scheme.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// A wall at rest.
    pub fn wall(self, on: impl Into<Boundary>) -> Self {
        self.inflow(on, [0.0])
    }

    /// Gives the velocity, in the world's frame: an inflow, or a moving wall.
    pub fn inflow(
        self,
        on: impl Into<Boundary>,
        velocity: impl IntoIterator<Item = impl Into<Function>>,
    ) -> Self {
        self.with(on, Condition::Velocity(Vector::new(velocity)))
    }

    /// Zero velocity gradient and zero pressure. Without an outflow, the pressure has zero mean.
    pub fn outflow(self, on: impl Into<Boundary>) -> Self {
        self.with(on, Condition::Outflow)
    }

    /// No flow through the boundary, and no shear along it.
    pub fn slip(self, on: impl Into<Boundary>) -> Self {
        self.with(on, Condition::Slip)
    }

    fn with(mut self, on: impl Into<Boundary>, condition: Condition) -> Self {
        self.boundaries.push((on.into(), condition));
        self
    }

    /// A copy for a domain and a time, with symmetry on any axis.
    fn on(&self, domain: &Domain, time: f64) -> Self {
        domain.axis().fold(Self { time, ..self.clone() }, Self::slip)
    }

    pub(crate) fn convection(&self) -> Scheme {
        self.scheme
    }

    pub(crate) fn viscosity_at(&self, position: DVec3) -> f64 {
        self.viscosity.at(position, self.time, &[])
    }

    fn constant_viscosity(&self) -> Result<f64> {
        let fault = |message: &str| Err(Error::input(Subject::Coefficient("viscosity"), message));
        match self.viscosity.constant() {
            Some(viscosity) if viscosity > 0.0 && viscosity.is_finite() => Ok(viscosity),
            Some(viscosity) => fault(&format!("the viscosity must be a positive number, and is {viscosity}")),
            None => fault("the viscosity must be the same everywhere"),
        }
    }

    /// The velocity on the boundary, where a condition gives all of it.
    fn velocity_at(&self, hit: &Hit) -> Option<DVec3> {
        self.velocity_when(hit, self.time)
    }

    /// Whether the velocity that is given anywhere on a tile's boundary changes in time.
    fn is_timed(&self, tile: &Tile) -> bool {
        let timed = self.boundaries.iter().filter(|(_, condition)| {
            matches!(condition, Condition::Velocity(velocity) if velocity.0.iter().any(|f| f.uses().time))
        });
        let cuts = || (0..tile.grid().dim).flat_map(|a| tile.cuts(a));
        timed.into_iter().any(|(on, _)| cuts().any(|cut| on.touches(cut.hit.surface)))
    }

    fn velocity_when(&self, hit: &Hit, time: f64) -> Option<DVec3> {
        match condition_at(&self.boundaries, hit) {
            Some((_, Condition::Velocity(velocity))) => {
                Some(velocity.0.each_ref().map(|f| f.at(hit.position, time, &[])).into())
            }
            Some(_) => None,
            None => Some(DVec3::ZERO),
        }
    }

    /// Bodies must not shut any inflow off from every way out.
    fn check_passage(&self, domain: &Domain, points: &[Hit]) -> Result<()> {
        let outward = |hit: &Hit| match condition_at(&self.boundaries, hit) {
            Some((_, Condition::Outflow)) => 1.0,
            _ => self.velocity_at(hit).map_or(0.0, |v| v.dot(hit.normal)),
        };
        let least = 1e-3
            * points.iter().filter_map(|hit| self.velocity_at(hit)).map(DVec3::length).fold(0.0, f64::max);
        let trapped = |lines: usize| {
            let regions = points.iter().zip(domain.regions(points, lines));
            let regions: Vec<_> = regions.filter(|(_, region)| region.is_some()).collect();
            let drained: std::collections::HashSet<_> =
                regions.iter().filter(|(hit, _)| outward(hit) > 0.0).map(|found| found.1).collect();
            let found =
                regions.iter().find(|(hit, region)| outward(hit) < -least && !drained.contains(region));
            found.map(|found| *found.0)
        };
        // A quick look first, and a close one only if that finds no passage.
        let lines = if domain.dim() == 2 { [64, 1024] } else { [24, 128] };
        let Some(inflow) = (!domain.bodies().is_empty())
            .then(|| trapped(lines[0]).and_then(|_| trapped(lines[1])))
            .flatten()
        else {
            return Ok(());
        };
        let message = format!(
            "the flow that enters near {} has no way out: a body closes the passage",
            place(inflow.position, domain.dim())
        );
        let index = condition_at(&self.boundaries, &inflow).map_or(0, |found| found.0);
        Err(Error::input(Subject::Boundary(index), message))
    }

    /// Without an outflow, as much must leave as enters.
    fn check_balance(&self, domain: &Domain, points: &[Hit]) -> Result<()> {
        let outward = |hit: &Hit| self.velocity_at(hit).map_or(0.0, |velocity| velocity.dot(hit.normal));
        let Some(most) =
            points.iter().filter(|hit| outward(hit) != 0.0).min_by(|a, b| outward(a).total_cmp(&outward(b)))
        else {
            return Ok(());
        };
        let (net, doubt) = domain.boundary_integral(&outward);
        let (gross, _) = domain.boundary_integral(&|hit| self.velocity_at(hit).map_or(0.0, DVec3::length));
        if net.abs() <= IMBALANCE * gross + doubt || net.is_nan() {
            return Ok(());
        }
        let entering = ("enters with no way out", "leaves");
        let (fault, cure) = if net < 0.0 { entering } else { ("leaves with no way in", "enters") };
        let message = format!(
            "a net flow of {:.4e} {fault}; add an `outflow` boundary, or give velocities with which as much {cure}",
            net.abs()
        );
        let index = condition_at(&self.boundaries, most).map_or(0, |found| found.0);
        Err(Error::input(Subject::Boundary(index), message))
    }
}

impl Equation for NavierStokes {
    fn fields(&self, dim: usize) -> Vec<Field> {
        let velocity = ["u", "v", "w"].into_iter().take(dim).enumerate();
        velocity.map(|(axis, name)| Field::staggered(name, axis)).chain([Field::multiplier("p")]).collect()
    }

    fn examine(&self, domain: &Domain) -> Result<Traits> {
        let (viscosity, mut points, dim) =
            (self.constant_viscosity()?, domain.boundary_points(), domain.dim());
        points.retain(|hit| !domain.is_axis(hit));
        if dim == 1 {
            return Err(Error::input(Subject::Domain, "incompressible flow needs two or three dimensions"));
        }
        if self.source.0.iter().any(|f| f.uses().state) {
            let message = "the source may not depend on the fields";
            return Err(Error::input(Subject::Coefficient("source"), message));
        }
        let mut traits = Traits::default();
        if points.is_empty() {
            let message = "every side is periodic, so nothing fixes the mean flow and there is no single \
                           steady state; give the domain a wall, or the case a [time]";
            traits.no_steady_state = Some(message.into());
        }
        if !points.iter().any(|hit| self.is_outflow(hit)) {
            self.check_balance(domain, &points)?;
            traits.floating = Some(dim);
        }
        self.check_passage(domain, &points)?;
        let speed =
            points.iter().filter_map(|hit| self.velocity_at(hit)).map(DVec3::length).fold(0.0, f64::max);
        let sides = domain.blocks().iter().flat_map(|block| block.size.to_array().into_iter().take(dim));
        let width = sides.fold(f64::MAX, f64::min);
        // Layers are about Re^(-1/2) of the width, and a cell may span three of them.
        let needed = (speed * width / viscosity).sqrt() / 3.0;
        let plane = if needed > 8.0 { 16 } else { 8 };
        traits.coarsest = if dim == 2 { plane } else { 6 };
        traits.viscous_length = (speed > 0.0).then(|| viscosity / speed);
        traits.axisymmetric = true;
        traits.order = self.scheme.order();
        traits.sources = self.source.0.to_vec();
        for (on, condition) in &self.boundaries {
            let data = if let Condition::Velocity(velocity) = condition {
                &velocity.0[..dim]
            } else {
                &[0.0.into()]
            };
            traits.boundary_data.extend(data.iter().map(|function| (on.clone(), function.clone())));
        }
        Ok(traits)
    }

    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        let now = self.on(tile.domain(), tile.time());
        Ok(Box::new(patch::Patch::new(&now, self.constant_viscosity()?, tile)?))
    }

    fn given(&self, at: &Hit, time: f64, field: usize) -> Option<f64> {
        self.velocity_when(at, time).map(|velocity| velocity[field])
    }

    fn allows_oblique(&self, at: &Hit) -> bool {
        self.velocity_at(at).is_some()
    }
}
