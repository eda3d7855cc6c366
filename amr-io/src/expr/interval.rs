//! Interval arithmetic: bounds on what each operator computes, from bounds on its operands (Moore, *Interval Analysis*,
//! 1966).

use super::operator::Operator::{self, *};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The least and the greatest value. Both are finite, unless it is [`ANY`].
pub(super) type Interval = [f64; 2];

/// Any value, NaN too.
pub(super) const ANY: Interval = [f64::NEG_INFINITY, f64::INFINITY];

/// The mathematical library's functions are monotonic to within this fraction of their value.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Bounds on an operator's result. `same` says that the first two operands are one value.
pub(super) fn apply(operator: Operator, [a, b, c]: [Interval; 3], same: bool) -> Interval {
    let at = |x: f64, y: f64| operator.apply(&[x], &[y], &[0.0])[0];
    let corners = || hull([at(a[0], b[0]), at(a[0], b[1]), at(a[1], b[0]), at(a[1], b[1])]);
    let holds = |[low, high]: Interval, x: f64| low <= x && x <= high;
    let and_zero =
        |ends: Interval| if holds(a, 0.0) { hull([ends[0], ends[1], at(0.0, b[0])]) } else { ends };
    // Whether the first operand passes `phase` in any period.
    let passes = |phase: f64, period: f64| {
        let [low, high] = a.map(|x| (x - phase) / period);
        (low - 1e-9 * (1.0 + low.abs())).ceil() <= high + 1e-9 * (1.0 + high.abs())
    };
    let wave = |peak: f64| {
        let [low, high] = widened(corners());
        [if passes(peak + PI, TAU) { -1.0 } else { low }, if passes(peak, TAU) { 1.0 } else { high }]
    };
    match operator {
        If => choose(a, b, c),
        And => choose(a, choose(b, [1.0; 2], [0.0; 2]), [0.0; 2]),
        Or => choose(a, [1.0; 2], choose(b, [1.0; 2], [0.0; 2])),
        Not => choose(a, [0.0; 2], [1.0; 2]),
        _ if [a, b][..operator.operands()].contains(&ANY) => ANY,
        Multiply if same => hull([a[0] * a[0], a[1] * a[1], 0f64.clamp(a[0], a[1]).powi(2)]),
        Divide if holds(b, 0.0) => ANY,
        Equal | NotEqual if a[0] <= b[1] && b[0] <= a[1] && (a[0] < a[1] || b[0] < b[1]) => [0.0, 1.0],
        Negate | Sign | Floor | Ceil | Sqrt | Add | Subtract | Multiply | Divide | Min | Max => corners(),
        Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual => corners(),
        Abs => and_zero(corners()),
        Cosh => widened(and_zero(corners())),
        Sin => wave(FRAC_PI_2),
        Cos => wave(0.0),
        Tan if passes(FRAC_PI_2, PI) => ANY,
        Power if b[0] == b[1] => widened(and_zero(corners())),
        Power if a[0] <= 0.0 => ANY,
        // The angle jumps along the negative x axis.
        Atan2 if holds(a, 0.0) && b[0] <= 0.0 => widened([-PI, PI]),
        Exp | Log | Log10 | Erf | Erfc | Tan | Asin | Acos | Atan | Sinh | Tanh | Asinh | Acosh | Atanh
        | Power | Atan2 => widened(corners()),
    }
}

fn choose(condition: Interval, yes: Interval, no: Interval) -> Interval {
    match condition {
        ANY => ANY,
        [0.0, 0.0] => no,
        [low, high] if low > 0.0 || high < 0.0 => yes,
        _ => hull([yes[0], yes[1], no[0], no[1]]),
    }
}

pub(super) fn hull<const N: usize>(values: [f64; N]) -> Interval {
    let [low, high] = [f64::min, f64::max].map(|pick| values.into_iter().fold(values[0], pick));
    if values.iter().all(|value| value.is_finite()) { [low, high] } else { ANY }
}

fn widened([low, high]: Interval) -> Interval {
    hull([low - ROUNDING * low.abs(), high + ROUNDING * high.abs()])
}

#[cfg(test)]
mod tests {
    use super::super::operator::FUNCTIONS;
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[rustfmt::skip]
    const SYMBOLS: [Operator; 15] =
        [Negate, Not, Add, Subtract, Multiply, Divide, Power, Less, LessOrEqual, Greater, GreaterOrEqual, Equal, NotEqual, And, Or];

    /// An interval, which may be one point or have whole ends, and a value in it.
    fn operand() -> impl Strategy<Value = (Interval, f64)> {
        let end = || prop_oneof![-8.0..8.0, -1.0..1.0, (-3..4).prop_map(f64::from)];
        let ends = prop_oneof![(end(), end()).prop_map(|(a, b)| hull([a, b])), end().prop_map(|a| [a; 2])];
        (ends, end()).prop_map(|([low, high], x): (Interval, f64)| ([low, high], x.clamp(low, high)))
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_value_is_within_its_bounds(a in operand(), b in operand(), c in operand(), same: bool) {
            let b = if same { a } else { b };
            for operator in FUNCTIONS.iter().map(|entry| entry.1).chain(SYMBOLS) {
                let (bounds, [value]) = (apply(operator, [a.0, b.0, c.0], same), operator.apply(&[a.1], &[b.1], &[c.1]));
                prop_assert!(bounds == ANY || bounds[0] <= value && value <= bounds[1], "{operator:?}: {value} in {bounds:?}");
            }
        }
    }

    #[test]
    fn a_square_is_not_negative_and_a_plain_comparison_is_decided() {
        assert_eq!(apply(Multiply, [[-1.0, 2.0]; 3], true), [0.0, 4.0]);
        assert_eq!(apply(Less, [[0.0, 1.0], [2.0, 3.0], ANY], false), [1.0; 2]);
        assert_eq!(apply(And, [[0.0; 2], ANY, ANY], false), [0.0; 2]);
    }
}
