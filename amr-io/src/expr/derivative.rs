//! Bounds on an expression's first two derivatives along any straight line through a box, by the chain rule on intervals.

use super::interval::{self, ANY, Interval};
use super::operator::Operator::{self, *};
use std::f64::consts::{FRAC_2_SQRT_PI, LN_10};

/// Bounds on a value and on the magnitudes of its derivatives. Those are infinite at a jump, a kink or a pole.
#[derive(Clone, Copy, Debug)]
pub(super) struct Jet {
    pub value: Interval,
    pub slope: f64,
    pub bend: f64,
}

impl Jet {
    /// A variable that crosses its range in one unit of the line's length, or more.
    pub fn linear(value: Interval) -> Self {
        if value == ANY { Self::rough(value) } else { Self { value, slope: value[1] - value[0], bend: 0.0 } }
    }

    fn rough(value: Interval) -> Self {
        Self { value, slope: f64::INFINITY, bend: f64::INFINITY }
    }

    /// The least magnitude.
    fn least(self) -> f64 {
        0f64.clamp(self.value[0], self.value[1]).abs()
    }

    fn most(self) -> f64 {
        self.value[0].abs().max(self.value[1].abs())
    }

    /// The derivatives of g(self), from bounds on |g′| and |g″|.
    fn chain(self, first: f64, second: f64) -> [f64; 2] {
        [first * self.slope, second * self.slope * self.slope + first * self.bend]
    }
}

/// As [`interval::apply`].
pub(super) fn apply(operator: Operator, operands @ [a, b, c]: [Jet; 3], same: bool) -> Jet {
    let value = interval::apply(operator, operands.map(|operand| operand.value), same);
    if value == ANY || value[0] == value[1] {
        return Jet::linear(value);
    }
    let (least, most, top) = (a.least(), a.most(), Jet::linear(value).most());
    let of = |operator: Operator, a: Jet, b: Jet| apply(operator, [a, b, b], false);
    let as_of = |jet: Jet| [jet.slope, jet.bend];
    // Where g″ is at most `factor` times g′.
    let with = |first: f64, factor: f64| a.chain(first, factor * first);
    let power = |p: f64| if p == 0.0 { 1.0 } else { least.powf(p).max(most.powf(p)) };
    let [slope, bend] = match operator {
        Negate => as_of(a),
        Abs if a.value[0] >= 0.0 || a.value[1] <= 0.0 => as_of(a),
        Add | Subtract => [a.slope + b.slope, a.bend + b.bend],
        Multiply => {
            [most * b.slope + b.most() * a.slope, most * b.bend + 2.0 * a.slope * b.slope + b.most() * a.bend]
        }
        Divide => {
            let slope = (a.slope + top * b.slope) / b.least();
            [slope, (a.bend + 2.0 * slope * b.slope + top * b.bend) / b.least()]
        }
        Power if b.slope == 0.0 => {
            let p = b.value[0];
            a.chain(p.abs() * power(p - 1.0), (p * (p - 1.0)).abs() * power(p - 2.0))
        }
        Power => of(Multiply, b, of(Log, a, a)).chain(top, top),
        Min | Max if a.value[1] <= b.value[0] || b.value[1] <= a.value[0] => {
            as_of(if (a.value[1] <= b.value[0]) == (operator == Min) { a } else { b })
        }
        If if least > 0.0 => as_of(b),
        If if most == 0.0 => as_of(c),
        Sqrt => with(0.5 / least.sqrt(), 0.5 / least),
        Exp => with(top, 1.0),
        Log => with(1.0 / least, 1.0 / least),
        Log10 => with(1.0 / (LN_10 * least), 1.0 / least),
        Erf | Erfc => with(FRAC_2_SQRT_PI * (-least * least).exp(), 2.0 * most),
        Sin | Cos => with(1.0, 1.0),
        Tan => with(1.0 + top * top, 2.0 * top),
        Asin | Acos => with((1.0 - most * most).sqrt().recip(), (1.0 - most * most).recip()),
        Atan => with(1.0 / (1.0 + least * least), 2.0 / least.hypot(1.0)),
        Sinh | Cosh => with(most.cosh(), 1.0),
        Tanh => with(least.cosh().powi(-2), 2.0),
        Asinh => with(1.0 / least.hypot(1.0), 1.0 / least.hypot(1.0)),
        Acosh => with((least * least - 1.0).sqrt().recip(), least / (least * least - 1.0)),
        Atanh => with(1.0 / (1.0 - most * most), 2.0 / (1.0 - most * most)),
        // The angle is the imaginary part of ln(b + ia).
        Atan2 if least > 0.0 || b.value[0] > 0.0 => {
            let radius = least.hypot(b.least());
            let slope = a.slope.hypot(b.slope) / radius;
            [slope, a.bend.hypot(b.bend) / radius + slope * slope]
        }
        Abs | Min | Max | If | Atan2 | Not | Sign | Floor | Ceil | And | Or | Less | LessOrEqual
        | Greater | GreaterOrEqual | Equal | NotEqual => [f64::INFINITY; 2],
    };
    if (slope + bend).is_finite() { Jet { value, slope, bend } } else { Jet::rough(value) }
}

#[cfg(test)]
mod tests {
    use super::super::operator::FUNCTIONS;
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        /// A difference quotient is the derivative somewhere between its points.
        #[test]
        fn differences_are_within_the_bounds(
            parabolas in [[-3.0..3.0f64, -0.5..0.5, -0.2..0.2], [-3.0..3.0, -0.5..0.5, -0.2..0.2]],
            whole in -3..4i32,
            s in 0.1..0.9f64,
        ) {
            for b in [parabolas[1], [f64::from(whole), 0.0, 0.0]] {
                let at = |[p, q, r]: [f64; 3], s: f64| p + q * s + r * s * s;
                let jet = |[p, q, r]: [f64; 3]| Jet {
                    value: [p + q.min(0.0) + r.min(0.0), p + q.max(0.0) + r.max(0.0)],
                    slope: q.abs() + 2.0 * r.abs(),
                    bend: 2.0 * r.abs(),
                };
                let a = parabolas[0];
                for operator in FUNCTIONS.iter().map(|entry| entry.1).chain([Negate, Add, Subtract, Multiply, Divide, Power, Less]) {
                    let Jet { slope, bend, .. } = apply(operator, [a, b, a].map(jet), false);
                    let [f, g, h] = [s - 0.1, s, s + 0.1].map(|s| operator.apply(&[at(a, s)], &[at(b, s)], &[at(a, s)])[0]);
                    let rounding = 1e-12 * (1.0 + g.abs());
                    prop_assert!(slope.is_infinite() || (h - f).abs() <= 0.2 * slope + rounding, "{operator:?}'s slope");
                    prop_assert!(bend.is_infinite() || (f - 2.0 * g + h).abs() <= 0.01 * bend + rounding, "{operator:?}'s bend");
                }
            }
        }
    }

    #[test]
    fn a_kink_is_rough_only_where_it_is() {
        let bend = |range: Interval| apply(Abs, [Jet::linear(range); 3], false).bend;
        assert_eq!([bend([-1.0, 1.0]), bend([0.0, 1.0])], [f64::INFINITY, 0.0]);
    }
}
