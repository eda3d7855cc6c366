//! The error that a singular corner spreads. It depends on the corner's place within its cell, so each test tries several.

use super::run::{Run, table};
use std::f64::consts::PI;

/// The harmonic function r^α cos αθ, which is zero on the rays at θ = ±π/2α from the point (a, b).
const FAN: &str = r#"
[parameters]
a = 0.5
b = 0
alpha = 0.5
solution = "((x - a)^2 + (y - b)^2)^(alpha/2)*cos(alpha*atan2(y - b, x - a))"
[domain]
min = [0, 0]
max = [1, 1]
[equation]
kind = "convection-diffusion"
diffusivity = 1
[[boundary]]
side = "all"
kind = "value"
value = "solution"
[exact]
phi = "solution"
"#;

/// A case with its singularity at `a`, that point's height, and α.
type Singular = fn(f64) -> (String, f64, f64);

/// The bottom is insulated to the right of the point, and given to the left.
fn junction(a: f64) -> (String, f64, f64) {
    (
        format!("{FAN}[[boundary]]\nside = 'bottom'\nwhere = 'x > {a}'\nkind = 'gradient'\nvalue = 0\n"),
        0.0,
        0.5,
    )
}

/// A wedge of 60° points to the right.
fn wedge(a: f64) -> (String, f64, f64) {
    let (b, back, half) = (1.0 - 0.9 * a, a - 2.0, 2.0 * (PI / 6.0).tan());
    let points = format!("[[{a}, {b}], [{back}, {}], [{back}, {}]]", b + half, b - half);
    let body = format!("[[body]]\nname = 'wedge'\nshape = 'polygon'\npoints = {points}\n");
    (format!("{FAN}{body}[[boundary]]\nbody = 'wedge'\nkind = 'value'\nvalue = 0\n"), b, 0.6)
}

/// Steps of the golden ratio fall evenly within the cells of any grid.
fn places() -> impl Iterator<Item = f64> {
    (1..=6).map(|n| 0.3 + 0.4 * (f64::from(n) * 0.618_034).fract())
}

fn the_bar_of_a_point_holds(singular: Singular) {
    for a in places() {
        let ((case, b, alpha), (dx, dy)) = (singular(a), (0.08f64, 0.06f64));
        let report =
            format!("{{name='p',kind='point',field='phi',at=[{},{}],tolerance=2e-3}}", a + dx, b + dy);
        let run = Run::met(&case, &format!("a={a} b={b} alpha={alpha} report=[{report}]"));
        run.assert_bar_holds("p", dx.hypot(dy).powf(alpha) * (alpha * dy.atan2(dx)).cos());
    }
}

table! { the_bar_of_a_point_holds:
    the_bar_of_a_point_holds_near_a_change_of_condition(junction);
    the_bar_of_a_point_holds_near_a_wedge(wedge);
}

fn the_bar_of_the_rms_holds(singular: Singular) {
    for a in places() {
        let (case, b, alpha) = singular(a);
        let run = Run::met(&case, &format!("a={a} b={b} alpha={alpha} adapt.norm=rms adapt.tolerance=3e-4"));
        assert!(run.solution.fields[0].error >= run.truth(), "{run}: the true error is {:e}", run.truth());
    }
}

table! { the_bar_of_the_rms_holds:
    the_bar_of_the_rms_holds_with_a_change_of_condition(junction);
    the_bar_of_the_rms_holds_with_a_wedge(wedge);
}

/// r^(2/3) cos(2θ/3) has no flux through the walls of a box whose corner is at the point (a, b), at θ = 0 and 3π/2.
#[test]
fn the_bar_holds_at_an_insulated_corner_that_cuts_cells() {
    for (a, norm) in places().zip(["rms", "max"].into_iter().cycle()) {
        let b = 1.0 - 0.9 * a;
        let case = FAN.replace(
            "cos(alpha*atan2(y - b, x - a))",
            "cos(alpha*(3*pi/4 + atan2(a - x + b - y, y - b - x + a)))",
        );
        let body = format!("[[body]]\nname = 'box'\nshape = 'box'\nmin = [{a}, -1]\nmax = [2, {b}]\n");
        let case = format!("{case}{body}[[boundary]]\nbody = 'box'\nkind = 'gradient'\nvalue = 0\n");
        let run = Run::met(
            &case,
            &format!("a={a} b={b} alpha={} adapt.norm={norm} adapt.tolerance=2e-3", 2.0 / 3.0),
        );
        assert!(run.solution.fields[0].error >= run.truth(), "{run}: the true error is {:e}", run.truth());
    }
}

/// The wall takes in the whole of a source at its corner, so that is no measure of its flux's error.
#[test]
fn a_corner_does_not_widen_the_bar_of_its_own_flux() {
    let (case, b, alpha) = wedge(0.47);
    let flux = "{name='q',kind='flux',body='wedge',field='phi',tolerance=1}";
    let bar = |coupling: &str| {
        let settings = format!("adapt.enabled=false domain.cells=[64,64] adapt.coupling={coupling}");
        Run::new(&case, &format!("a=0.47 b={b} alpha={alpha} report=[{flux}] {settings}")).report("q").error
    };
    // On one patch, passive coupling solves the same equations, and leaves the corners out.
    assert_eq!(bar("active"), bar("passive"));
}
