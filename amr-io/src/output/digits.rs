//! Numbers, printed to the digits that they support.

use amr_core::DVec3;

/// Past this, the digits of a computed value are rounding noise.
const MAX_DIGITS: i32 = 13;

/// `value` to `digits` significant digits, with an exponent only where that is easier to read.
pub fn significant(value: f64, digits: i32) -> String {
    if value == 0.0 || !value.is_finite() {
        return if value.is_nan() { "none".into() } else { value.abs().to_string() };
    }
    let scientific = format!("{value:.*e}", digits as usize - 1);
    match scientific.rsplit('e').next().and_then(|exponent| exponent.parse::<i32>().ok()) {
        Some(exponent) if (-3..digits.max(4)).contains(&exponent) => {
            format!("{value:.*}", (digits - 1 - exponent).max(0) as usize)
        }
        _ => scientific,
    }
}

/// An error bound, to two digits and never rounded down.
pub fn bound(error: f64) -> String {
    if !error.is_finite() {
        return "unknown".into();
    }
    let unit = 10_f64.powi(exponent(error) - 1);
    // The slack keeps 0.0011 from becoming 0.0012 through its binary form.
    significant(if error > 0.0 { (error / unit - 1e-9).ceil() * unit } else { 0.0 }, 2)
}

/// `value`, down to the second digit of its `error`.
pub fn supported(value: f64, error: f64) -> String {
    if !error.is_finite() || !value.is_finite() {
        return significant(value, 3);
    }
    let digits = if error > 0.0 { exponent(value) - exponent(error) + 2 } else { MAX_DIGITS };
    if digits < 1 { "0".into() } else { significant(value, digits.min(MAX_DIGITS)) }
}

/// A position, as `(x, y)`.
pub fn place(point: DVec3, dimension: usize) -> String {
    let coordinates: Vec<String> = (0..dimension).map(|axis| significant(point[axis], 4)).collect();
    format!("({})", coordinates.join(", "))
}

fn exponent(value: f64) -> i32 {
    value.abs().max(1e-300).log10().floor() as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_stops_where_its_error_starts() {
        for (value, error, expected) in [
            (3.969_512_3, 0.002_01, "3.9695 ± 0.0021"),
            (-1.234_56e-8, 1.1e-10, "-1.235e-8 ± 1.1e-10"),
            (123_456.7, 30.0, "123457 ± 30"),
            (1e-9, 0.1, "0 ± 0.10"),
            (0.5, 0.0, "0.5000000000000 ± 0"),
            (2.0, f64::INFINITY, "2.00 ± unknown"),
            (f64::NAN, f64::NAN, "none ± unknown"),
        ] {
            assert_eq!(format!("{} ± {}", supported(value, error), bound(error)), expected);
        }
    }
}
