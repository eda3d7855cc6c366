//! Systems that are stated at a point: ∂u/∂t + ∇·F(u, ∇u) = ∇·(Γ∇u) + s(u, ∇u), for each field u.

mod ends;
mod patch;
mod scheme;
mod system;

use amr_core::{DVec3, Field};
pub use system::System;

/// The state at one place. Vectors are in the world's frame, however the patch is rotated.
///
/// ```
/// // The drift of the first field up the gradient of the second.
/// fn drift(at: &amr_solvers::Point<2>) -> amr_core::DVec3 {
///     at.values[0] * at.gradients[1]
/// }
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Point<const N: usize> {
    /// The place, in the fluid or on its boundary.
    pub position: DVec3,
    /// The time; zero in a steady problem.
    pub time: f64,
    /// The value of each field.
    pub values: [f64; N],
    /// The gradient of each field.
    pub gradients: [DVec3; N],
}

/// The law of `N` fields: ∂u/∂t + ∇·F = ∇·(Γ∇u) + s. Terms that are not written are zero.
///
/// A [`System`] adds the boundary conditions and discretises it, to second order, in any dimension.
///
/// ```
/// use amr_core::{DVec3, Domain, Field, Side, Steady};
/// use amr_solvers::{Point, Pointwise, System};
///
/// struct Burgers;
///
/// impl Pointwise<1> for Burgers {
///     fn fields(&self) -> [Field; 1] {
///         [Field::scalar("u")]
///     }
///
///     fn flux(&self, at: &Point<1>) -> [DVec3; 1] {
///         [0.5 * at.values[0].powi(2) * DVec3::X]
///     }
///
///     fn diffusivity(&self, _at: &Point<1>) -> [f64; 1] {
///         [0.01]
///     }
/// }
///
/// let system = System::new(Burgers).value(Side::Left, "u", 1.0).value(Side::Right, "u", 0.0);
/// let solution = Steady::new(Domain::rectangle([-1.0], [0.0]), system).initial("u", 1.0).tolerance(1e-4).solve()?;
/// let u = solution.snapshot.probe(-0.02 * DVec3::X).unwrap()[0];
/// assert!((u - 1f64.tanh()).abs() < 1e-4);
/// # Ok::<(), amr_core::Error>(())
/// ```
pub trait Pointwise<const N: usize>: Send + Sync + 'static {
    /// The unknowns, each a [`Field::scalar`] or a [`Field::vector`]. If one is
    /// [`discontinuous`](Field::discontinuous), all are limited, so that shocks do not ring.
    fn fields(&self) -> [Field; N];

    /// F: what carries each field, and any diffusion that follows another field's gradient. The speeds of its waves
    /// are found by differencing.
    fn flux(&self, _at: &Point<N>) -> [DVec3; N] {
        [DVec3::ZERO; N]
    }

    /// Γ, which must not be negative.
    fn diffusivity(&self, _at: &Point<N>) -> [f64; N] {
        [0.0; N]
    }

    /// s.
    fn source(&self, _at: &Point<N>) -> [f64; N] {
        [0.0; N]
    }
}
