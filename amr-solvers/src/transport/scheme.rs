//! The value that the flow carries through a face.

use amr_core::van_albada;

/// A convection scheme.
///
/// ```
/// use amr_solvers::{ConvectionDiffusion, Scheme};
///
/// let dye = ConvectionDiffusion::new(1e-6).velocity([1.0, 0.5]).scheme(Scheme::Bounded);
/// ```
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

/// The cell Péclet number from which the default scheme has its full upwind bias. Below it the bias falls with
/// the spacing, so that the error has no third-order term to spoil extrapolation.
const FULL_BIAS: f64 = 4.0;

impl Scheme {
    /// The order of the leading error term, where the error has a smooth expansion.
    pub(crate) fn order(self) -> Option<u32> {
        matches!(self, Self::Kappa | Self::Quick | Self::Central).then_some(2)
    }

    /// Whether it makes no new extrema.
    pub(crate) fn is_monotone(self) -> bool {
        self.order().is_none()
    }

    /// Whether the flux is linear in the carried field.
    pub(crate) fn is_linear(self) -> bool {
        self != Self::Bounded
    }

    /// What velocity `v` carries through the face between `b` and `c`. `k` is the diffusivity over the spacing.
    #[inline(always)]
    pub(crate) fn carried(self, [a, b, c, d]: [f64; 4], v: f64, k: f64) -> f64 {
        let (far, up, down) = if v > 0.0 { (a, b, c) } else { (d, c, b) };
        match self {
            Self::Kappa => {
                let bias = v.abs() / (FULL_BIAS * k + f64::MIN_POSITIVE);
                let bias = v.abs() * if bias < 1.0 { bias } else { 1.0 };
                (v * (7.0 * (b + c) - (a + d)) + bias * ((d - a) - 3.0 * (c - b))) * (1.0 / 12.0)
            }
            Self::Quick => v * (6.0 * up + 3.0 * down - far) * 0.125,
            Self::Upwind | Self::Hybrid | Self::PowerLaw => v * up,
            Self::Central => v * 0.5 * (b + c),
            Self::Bounded => v * (up + 0.5 * van_albada(up - far, down - up, 0.0)),
        }
    }

    /// What is left of `k` after the scheme has set some against the diffusion of its upwinding.
    #[inline(always)]
    pub(crate) fn conductance(self, v: f64, k: f64) -> f64 {
        match self {
            Self::Hybrid => (k - 0.5 * v.abs()).max(0.0),
            Self::PowerLaw => k * (1.0 - 0.1 * v.abs() / k).max(0.0).powi(5),
            _ => k,
        }
    }
}
