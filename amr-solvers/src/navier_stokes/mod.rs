//! Incompressible flow of density 1: u·∇u + ∇p = ν∇²u + f, ∇·u = 0.

use crate::{Scheme, components};
use amr_core::{Boundary, Equation, Field, Function};

#[derive(Clone, Debug)]
enum Condition {
    Velocity([Function; 3]),
    Outflow,
    Slip,
}

/// The Navier–Stokes equations for the fields `u`, `v`, `w` and `p`.
///
/// Later boundary conditions win over earlier ones, and the default is a [`wall`](Self::wall).
#[derive(Clone, Debug)]
pub struct NavierStokes {
    viscosity: Function,
    source: [Function; 3],
    scheme: Scheme,
    boundaries: Vec<(Boundary, Condition)>,
}

impl NavierStokes {
    /// A fluid of this kinematic viscosity.
    pub fn new(viscosity: impl Into<Function>) -> Self {
        let (viscosity, source) = (viscosity.into(), components([0.0]));
        Self { viscosity, source, scheme: Scheme::default(), boundaries: Vec::new() }
    }

    /// Sets the force on unit mass, with a component for each dimension.
    pub fn source(self, force: impl IntoIterator<Item = impl Into<Function>>) -> Self {
        Self { source: components(force), ..self }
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
        self.with(on, Condition::Velocity(components(velocity)))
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
}

impl Equation for NavierStokes {
    fn fields(&self, dim: usize) -> Vec<Field> {
        let velocity = ["u", "v", "w"].into_iter().take(dim).enumerate();
        velocity.map(|(axis, name)| Field::staggered(name, axis)).chain([Field::multiplier("p")]).collect()
    }
}
