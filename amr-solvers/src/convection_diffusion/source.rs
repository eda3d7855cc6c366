//! What can be known of a source that uses φ: whether it is linear, and which bounds it lets φ keep.

use super::{ConvectionDiffusion, spread};
use amr_core::{DVec3, Domain};

/// Values of φ, of every usual size and both signs, at which a source is tried.
const TRIALS: [f64; 9] = [3.7e-9, -2.3e-4, 0.0173, -0.31, 0.618, 1.9, -47.0, 1370.0, 2.9e8];

impl ConvectionDiffusion {
    /// Whether the source is a + b φ, to rounding.
    pub(super) fn has_linear_source(&self, domain: &Domain) -> bool {
        let linear = |p: DVec3| {
            let at = |phi: f64| self.source.at(p, 0.0, &[phi]);
            let (a, b) = (at(0.0), (at(TRIALS[8]) - at(0.0)) / TRIALS[8]);
            TRIALS.iter().all(|&phi| (at(phi) - a - b * phi).abs() <= 1e-12 * (a.abs() + (b * phi).abs()))
        };
        !self.source.uses().state || !self.source.uses().time && spread(domain).all(linear)
    }

    /// Whether the source rises with φ anywhere in a range.
    pub(super) fn source_rises(&self, domain: &Domain, [low, high]: [f64; 2]) -> bool {
        let mut trials = TRIALS.map(|phi| if low <= high { phi.clamp(low, high) } else { phi });
        trials.sort_by(f64::total_cmp);
        let rises = |p: DVec3| {
            trials.map(|phi| self.source.at(p, 0.0, &[phi])).windows(2).any(|pair| pair[1] > pair[0])
        };
        self.source.uses().state && spread(domain).any(rises)
    }

    /// By the maximum principle, φ stays above a constant c if it starts so, the source at c is nowhere negative, and the
    /// boundary conditions ask for no less. The constants tried are the least value given, and zero. Likewise from above.
    pub(super) fn invariant_range(&self, domain: &Domain, guess: [f64; 2]) -> [f64; 2] {
        let hits = domain.boundary_points().into_iter().filter(|hit| !domain.is_axis(hit));
        let conditions: Vec<_> = hits.map(|hit| self.condition_at(&hit, 0.0)).collect();
        let given = || conditions.iter().filter(|c| c.a != 0.0).map(|c| c.value / c.a);
        let bound = |sense: f64, start: f64| {
            let least = given().fold(sense * start, |least, value| least.min(sense * value));
            let holds = |&c: &f64| {
                let raises = |by: &crate::transport::Condition| match by.a {
                    0.0 => sense * by.value / by.b >= 0.0,
                    a => a * by.b >= 0.0,
                };
                conditions.iter().all(raises)
                    && spread(domain).all(|p| sense * self.source.at(p, 0.0, &[c]) >= 0.0)
            };
            [least, least.min(0.0)]
                .map(|c| sense * c)
                .into_iter()
                .find(holds)
                .unwrap_or(-sense * f64::INFINITY)
        };
        [bound(1.0, guess[0]), bound(-1.0, guess[1])]
    }
}
