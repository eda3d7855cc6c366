//! The value that the flow carries through a face.

/// A convection scheme.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Upwind-biased, κ = 1/3. The bias fades where diffusion alone keeps the solution smooth.
    #[default]
    Kappa,
    /// Leonard's QUICK, κ = 1/2.
    Quick,
    /// First-order upwind.
    Upwind,
    /// Central below a cell Péclet number of 2, and upwind without diffusion above it.
    Hybrid,
    /// Patankar's power law.
    PowerLaw,
    /// Central differences, which oscillate above a cell Péclet number of 2.
    Central,
    /// Second order with van Albada's limiter, which makes no new extrema.
    Bounded,
}
