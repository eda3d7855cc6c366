//! The change of the density, velocity and pressure across a cell.

use super::gas::{max, min};
use amr_core::van_albada;

/// Differences below this fraction of a variable's size are no jump. Without it a steady state ends in a limit cycle.
const FAINT: f64 = 0.02;

#[derive(Clone, Copy)]
pub(super) enum Limiter {
    /// Van Leer's monotonised central limiter, which keeps moving fronts narrow.
    Sharp,
    /// Van Albada's, which is smooth enough for an iteration to converge.
    Smooth,
}

impl Limiter {
    /// In the middle one of three cells.
    #[inline(always)]
    pub fn between<const N: usize>(self, [mut behind, state, mut ahead]: [[f64; N]; 3]) -> [f64; N] {
        for k in 0..N {
            (behind[k], ahead[k]) = (state[k] - behind[k], ahead[k] - state[k]);
        }
        self.slopes(behind, state, ahead)
    }

    /// From the differences to the cells behind and ahead of one with this state.
    #[inline(always)]
    pub fn slopes<const N: usize>(self, behind: [f64; N], state: [f64; N], ahead: [f64; N]) -> [f64; N] {
        let mut slopes = [0.0; N];
        for k in 0..N {
            let (a, b) = (behind[k], ahead[k]);
            slopes[k] = match self {
                Self::Sharp => max(min(0.5 * (a + b), max(2.0 * min(a, b), 0.0)), min(2.0 * max(a, b), 0.0)),
                Self::Smooth => {
                    let square =
                        if k == 0 || k == N - 1 { state[k] * state[k] } else { state[N - 1] / state[0] };
                    van_albada(a, b, FAINT * FAINT * square)
                }
            };
        }
        // Each face keeps at least half of the density and the pressure.
        for k in [0, N - 1] {
            slopes[k] = max(min(slopes[k], state[k]), -state[k]);
        }
        slopes
    }
}
