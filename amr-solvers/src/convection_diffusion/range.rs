//! The range that the maximum principle proves for φ, from bounds on the data.

use super::{ConvectionDiffusion, Robin};
use amr_core::{Domain, Function, Ranges};

const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Beyond any field and any time, yet far from overflow.
const FAR: f64 = 1e30;

impl ConvectionDiffusion {
    /// φ stays above the least value that a boundary asks for, if no boundary draws it out and the source is not negative
    /// below that value. Likewise from above.
    pub(super) fn proved_range(&self, domain: &Domain) -> [f64; 2] {
        let mut over = Ranges::new(domain.bounds().into(), [0.0, FAR]);
        let widen = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let asked = self.boundaries.iter().map(|(_, robin)| robin.asks_for(&over));
        let [low, high] = asked.fold([f64::INFINITY, f64::NEG_INFINITY], widen);
        let mut holds = |bound: f64, sense: f64| {
            let ends = [-sense * FAR, bound.clamp(-FAR, FAR)];
            over.fields = [ends[0].min(ends[1]), ends[0].max(ends[1])];
            bounds(&self.source, &over).iter().all(|source| sense * source >= 0.0)
        };
        // A source that decays φ holds it only beyond zero.
        [(low, 1.0), (high, -1.0)].map(|(bound, sense)| {
            let tried = [bound, if bound.is_finite() { sense * (sense * bound).min(0.0) } else { bound }];
            tried.into_iter().find(|&bound| holds(bound, sense)).unwrap_or(-sense * f64::INFINITY)
        })
    }
}

impl Robin {
    /// The least and the greatest value that it pulls φ toward. They are in the wrong order if it pulls toward none.
    fn asks_for(&self, over: &Ranges) -> [f64; 2] {
        let [a, b, value] = [&self.a, &self.b, &self.value].map(|function| bounds(function, over));
        if a == [0.0; 2] && b[0] > 0.0 {
            let unless =
                |pushes: bool, sense: f64| sense * if pushes { f64::NEG_INFINITY } else { f64::INFINITY };
            [unless(value[0] < 0.0, 1.0), unless(value[1] > 0.0, -1.0)]
        } else if a[0] > 0.0 && a[1].is_finite() && b[0] >= 0.0 {
            [(value[0] / a[0]).min(value[0] / a[1]), (value[1] / a[0]).max(value[1] / a[1])]
        } else {
            ANY
        }
    }
}

fn bounds(function: &Function, over: &Ranges) -> [f64; 2] {
    function.constant().map(|value| [value; 2]).or_else(|| function.bounds(over)).unwrap_or(ANY)
}
