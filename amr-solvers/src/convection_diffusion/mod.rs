//! A scalar that is carried and diffuses: v·∇φ = ∇·(Γ∇φ) + s.

use crate::{Scheme, components};
use amr_core::{Boundary, Equation, Field, Function};

/// a φ + b ∂φ/∂n = value, with n pointing out of the fluid.
#[derive(Clone, Debug)]
struct Robin {
    a: Function,
    b: Function,
    value: Function,
}

/// The convection–diffusion equation for the field `phi`. All coefficients may depend on `phi`.
///
/// Later boundary conditions win over earlier ones, and the default is [`outflow`](Self::outflow).
#[derive(Clone, Debug)]
pub struct ConvectionDiffusion {
    velocity: [Function; 3],
    diffusivity: Function,
    source: Function,
    scheme: Scheme,
    boundaries: Vec<(Boundary, Robin)>,
}

impl ConvectionDiffusion {
    /// Pure diffusion, with no source.
    pub fn new(diffusivity: impl Into<Function>) -> Self {
        let (velocity, diffusivity, source) = (components([0.0]), diffusivity.into(), 0.0.into());
        Self { velocity, diffusivity, source, scheme: Scheme::default(), boundaries: Vec::new() }
    }

    /// Sets the velocity, with a component for each dimension.
    pub fn velocity(self, velocity: impl IntoIterator<Item = impl Into<Function>>) -> Self {
        Self { velocity: components(velocity), ..self }
    }

    /// Sets the source.
    pub fn source(self, source: impl Into<Function>) -> Self {
        Self { source: source.into(), ..self }
    }

    /// Sets the convection scheme.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Gives φ on a part of the boundary.
    pub fn value(self, on: impl Into<Boundary>, value: impl Into<Function>) -> Self {
        self.robin(on, 1.0, 0.0, value)
    }

    /// Gives the outward gradient of φ.
    pub fn gradient(self, on: impl Into<Boundary>, value: impl Into<Function>) -> Self {
        self.robin(on, 0.0, 1.0, value)
    }

    /// Makes that gradient zero.
    pub fn outflow(self, on: impl Into<Boundary>) -> Self {
        self.gradient(on, 0.0)
    }

    /// Requires a φ + b ∂φ/∂n = value.
    pub fn robin(
        mut self,
        on: impl Into<Boundary>,
        a: impl Into<Function>,
        b: impl Into<Function>,
        value: impl Into<Function>,
    ) -> Self {
        self.boundaries.push((on.into(), Robin { a: a.into(), b: b.into(), value: value.into() }));
        self
    }
}

impl Equation for ConvectionDiffusion {
    fn fields(&self, _dim: usize) -> Vec<Field> {
        vec![Field::scalar("phi")]
    }
}
