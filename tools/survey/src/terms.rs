//! What may be asked of a family's problems, and how their truth is found.

use crate::goal::Kind;
use amr_core::Norm;

/// The tightest and the loosest tolerance, as shares of the scale.
type Shares = [f64; 2];

const FULL: Shares = [1e-5, 1e-2];

#[derive(Clone, Copy)]
pub struct Terms {
    /// The reports whose true value can be found.
    pub reports: &'static [Kind],
    pub norms: &'static [Norm],
    /// From the dimension, and whether the tolerance is on the fields.
    pub shares: fn(usize, bool) -> Shares,
    /// The least distance of a point report from the focus, in the stage's units.
    pub nearest: f64,
    /// Whether the truth's points crowd toward the focus, which finds a feature of any width there. The solution must
    /// be smooth elsewhere, since integrals then do not adapt.
    pub graded: bool,
}

impl Terms {
    pub const fn with(reports: &'static [Kind]) -> Self {
        Self {
            reports,
            norms: &[Norm::Max, Norm::Max, Norm::Rms],
            shares: |_, _| FULL,
            nearest: 1e-3,
            graded: false,
        }
    }

    /// For a feature at the focus that may be narrower than any lattice.
    pub const fn pointed(self) -> Self {
        Self { nearest: 1e-6, graded: true, ..self }
    }

    /// At second order in three directions the work grows as tolerance^(−3/2), so the last decade would cost thirty
    /// times all the others. Time counts as a direction, and a line keeps the full range.
    pub const fn in_time(self) -> Self {
        Self { shares: |dim, _| if dim == 1 { FULL } else { [1e-4, 1e-2] }, ..self }
    }

    /// The work grows as it does for a plane [in time](Self::in_time).
    pub const fn in_space(self) -> Self {
        Self { shares: |_, _| [1e-4, 1e-2], graded: true, ..self }
    }

    /// The largest error at a shock cannot fall. The rms falls as h^(1/2) there and as h^(1/3) at a contact, and a
    /// report's error as h, while the steps grow as 1/h.
    pub const fn with_shocks(self) -> Self {
        let shares = |_, on_fields| if on_fields { [5e-3, 5e-2] } else { [1e-4, 1e-2] };
        Self { norms: &[Norm::Rms], shares, ..self }
    }
}
