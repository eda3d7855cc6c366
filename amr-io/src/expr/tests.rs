//! Expressions against arithmetic on paper, and against random text.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::input::Fault;

fn compile(text: &str) -> Result<Expression, Fault> {
    Scope::new(&["x", "y"], &[("k", "2*half"), ("half", "3")]).unwrap().compile(text, &["x", "y"])
}

fn scope_of(parameters: &[(String, String)]) -> Result<Scope, (usize, Fault)> {
    Scope::new(&["x"], &parameters.iter().map(|(name, text)| (&**name, &**text)).collect::<Vec<_>>())
}

#[test]
fn expressions_read_as_on_paper() {
    #[rustfmt::skip]
    let table = [
        ("-x^2", -9.0), ("2^3^2", 512.0), ("2**3", 8.0), ("1/2", 0.5), ("1e-3", 0.001), ("2^-1", 0.5),
        ("2^-1*4", 2.0), ("8/2/2", 2.0), ("1 - 2 - 3", -4.0), ("2*-x", -6.0), ("(-2)^3", -8.0), (".5 + 1.", 1.5),
        ("k*x", 18.0), ("x^0", 1.0), ("x^7", 2187.0), ("min(4, x, 5)", 3.0), ("max(y, -7)", -2.0),
        ("1 < x < 2", 0.0), ("y < 0 < 1 <= x", 1.0), ("4 > x > 2", 1.0), ("not x > 4 and y < 0", 1.0),
        ("1 or 0 and 0", 1.0), ("x == 3", 1.0), ("if(y > 0, sqrt(y), 7)", 7.0), ("y > 0 and log(y) > 1", 0.0),
        ("cos(pi)", -1.0), ("atan2(0, y)/π", 1.0), ("erf(0) + erfc(0)", 1.0), ("−x² × 1e−1·10", -9.0),
    ];
    for (text, expected) in table {
        assert_eq!(compile(text).unwrap().evaluate(&[3.0, -2.0]), expected, "{text}");
    }
}

#[test]
fn nan_is_not_hidden() {
    for text in ["min(sqrt(y), 1)", "sqrt(y) > 0", "if(log(y), 1, 2)"] {
        assert!(compile(text).unwrap().evaluate(&[0.0, -1.0]).is_nan(), "{text}");
    }
}

#[test]
fn mistakes_are_named_and_located() {
    #[rustfmt::skip]
    let table = [
        ("1 + hlaf", "hlaf", "did you mean `half`"), ("2x", "x", "needs its `*`"), ("1 + X", "X", "mean `x`"),
        ("sqr(x)", "sqr", "`sqrt`"), ("atan2(x)", "atan2", "takes 2 arguments"), ("(x", "", "expected `)`"),
        ("x = 1", "=", "`==`"), ("0,5", ",", "with a point"), ("1.2.3", "1.2.3", "not a number"), ("", "", "ends"),
    ];
    for (text, culprit, message) in table {
        let fault = compile(text).unwrap_err();
        assert_eq!(&text[fault.span.unwrap().range()], culprit);
        assert!(fault.to_string().contains(message), "{text}: {fault}");
    }
}

#[test]
fn circular_parameters_are_listed() {
    let (_, fault) = Scope::new(&[], &[("top", "a"), ("a", "b + 1"), ("b", "2*a")]).unwrap_err();
    assert_eq!(fault.to_string(), "circular parameters: a → b → a");
}

#[test]
fn a_variable_is_refused_through_a_parameter_too() {
    let fault = Scope::new(&["x"], &[("a", "2*x")]).unwrap().compile("a + 1", &[]).unwrap_err();
    assert!(fault.to_string().contains("cannot depend on `x`"));
}

#[test]
fn nested_parameters_cost_their_length_and_no_stack() {
    let link = |i: usize| (format!("a{i}"), format!("(a{0} + a{0})/2 + 1", i + 1));
    let chain: Vec<_> = (0..20_000).map(link).chain([("a20000".into(), "x".into())]).collect();
    assert_eq!(scope_of(&chain).unwrap().compile("a0", &["x"]).unwrap().evaluate(&[1.0]), 20_001.0);
}

#[test]
fn length_is_free_but_depth_is_limited() {
    let sum: Vec<String> = (1..=5000).map(|i| format!("abs(x - {i})")).collect();
    assert_eq!(compile(&sum.join(" + ")).unwrap().evaluate(&[0.0]), 2500.0 * 5001.0);
    for opening in ["(", "-", "2^", "sin(", "not "] {
        assert!(compile(&opening.repeat(100_000)).unwrap_err().to_string().contains("nested"));
    }
}

#[test]
fn many_live_values_work_until_the_stated_limit() {
    let both = |count: usize| {
        let terms: Vec<String> = (1..=count).map(|i| format!("(x + {i})")).collect();
        compile(&format!("({}) / max({})", terms.join(" + "), terms.join(", ")))
    };
    assert_eq!(both(100).unwrap().evaluate(&[0.0]), 50.5);
    assert!(both(1000).unwrap_err().to_string().contains("values at once"));
}

#[test]
fn a_segment_beside_a_slanted_sheet_is_seen_to_miss_it() {
    let (sheet, ends) = (compile("abs(x - y/2) < 1e-3").unwrap(), [[0.01, 1.01], [0.0, 2.0]]);
    assert_eq!(sheet.bounds(|d| ends[d]), [0.0, 1.0]);
    assert_eq!(sheet.bounds_along(|d| Along::Linear(ends[d])), [0.0, 0.0]);
}

const POINT: [f64; 2] = [0.7, -1.3];

/// A random formula, with its value at `POINT` worked out directly.
fn formula() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        Just(("x".to_string(), POINT[0])),
        Just(("y".to_string(), POINT[1])),
        (0..4u8).prop_map(|n| (n.to_string(), f64::from(n))),
    ];
    leaf.prop_recursive(6, 64, 2, |inner| {
        (0..6, inner.clone(), inner).prop_map(|(choice, (a, p), (b, q))| match choice {
            0 => (format!("({a} + {b})"), p + q),
            1 => (format!("({a} - {b})"), p - q),
            2 => (format!("({a} * {b})"), p * q),
            3 => (format!("(-{a}^2)"), -(p * p)),
            4 => (format!("sin({a} - {b}*{a})"), (p - q * p).sin()),
            _ => (format!("if({a} < {b}, {a}, 1)"), if p < q { p } else { 1.0 }),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(1000) })]

    #[test]
    fn compiling_keeps_the_value((text, value) in formula()) {
        prop_assert_eq!(compile(&text).unwrap().evaluate(&POINT), value);
    }

    #[test]
    fn a_batch_equals_its_points((text, _) in formula(), points in prop::collection::vec([-2.0..2.0, -2.0..2.0], 0..40)) {
        let expression = compile(&text).unwrap();
        let mut values = vec![f64::NAN; points.len()];
        expression.evaluate_many(&mut values, |variable, point| points[point][variable]);
        prop_assert_eq!(values, points.iter().map(|point| expression.evaluate(point)).collect::<Vec<_>>());
    }

    #[test]
    fn bounds_along_a_segment_hold_its_values((text, value) in formula(), step in [-2.0..2.0, -2.0..2.0], share in 0.0..1.0) {
        let ends = |d: usize| Along::Linear([POINT[d] - share * step[d], POINT[d] + (1.0 - share) * step[d]]);
        let ([low, high], rounding) = (compile(&text).unwrap().bounds_along(ends), 1e-9 * (1.0 + value.abs()));
        prop_assert!(low - rounding <= value && value <= high + rounding, "{low} {value} {high}");
    }

    #[test]
    fn a_fault_lies_inside_any_text(text in r"(x|k|1|\.|e|\(|\)|,|-|−|\^|²|<|\*|min|if| not | or |\PC){0,12}") {
        if let Err(fault) = compile(&text) {
            prop_assert!(text.get(fault.span.unwrap().range()).is_some());
        }
    }
}
