//! Features of the data that are 1/500 of the domain wide, and so fall between the points of any base grid.

use super::run::{Run, table};
use std::f64::consts::PI;

const PEAK: &str = r#"
[parameters]
x0 = 0
y0 = 0
r2 = "((x - x0)^2 + (y - y0)^2) / 1e-3^2"
[domain]
min = [0, 0]
max = [1, 1]
[equation]
kind = "convection-diffusion"
diffusivity = 1e-6
source = "4*(1 - r2)*exp(-r2)"
[[boundary]]
side = "all"
kind = "value"
value = 0
[adapt]
tolerance = 1e-2
[exact]
phi = "exp(-r2)"
"#;

/// Away from the peak, nothing tells of it.
fn is_found(x: f64, y: f64, base: &str) {
    let run = Run::met(PEAK, &format!("x0={x} y0={y} {base}"));
    assert!((run.probe(x, y)[0] - 1.0).abs() <= 1e-2, "{run}");
}

table! { is_found:
    a_source_is_found_on_the_default_grid(0.3137, 0.7211, "");
    a_source_is_found_on_a_coarse_grid(0.6093, 0.1712, "domain.cells=[4,4]");
    a_source_is_found_on_a_prime_grid(0.5, 0.5, "domain.cells=[13,7]");
}

#[test]
fn a_boundary_value_is_found() {
    let (from, to, x, y) = (0.4131, 0.4151, 0.5, 0.3);
    let strip = format!("boundary.1.value=if(y<0.5,{from}<x<{to},0) equation.source=0");
    let report =
        format!("report=[{{name='phi',kind='point',field='phi',at=[{x},{y}],tolerance=0.01,relative=true}}]");
    let text = PEAK.split("[adapt]").next().unwrap();
    let term = |k: f64| {
        2.0 * ((k * from).cos() - (k * to).cos()) / k * (k * x).sin() * (k * (1.0 - y)).sinh() / k.sinh()
    };
    let series = (1..40).map(|n| term(f64::from(n) * PI)).sum();
    Run::met(text, &format!("{strip} {report} domain.cells=[8,8]")).assert_report("phi", series, 0.0);
}
