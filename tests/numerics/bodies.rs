//! Flow around bodies.

use super::run::{Run, assert_order};

#[test]
fn the_cylinder_has_the_published_values_inside_its_error_bars() {
    let run = Run::met("cylinder", "");
    // Forces are the coefficients over 500. The references have six decimals.
    for (name, factor, reference, share) in [
        ("drag", 500.0, 5.579535, 1e-3),
        ("lift", 500.0, 0.010619, 0.02),
        ("pressure-difference", 1.0, 0.117520, 2e-3),
    ] {
        let (value, bar) = (factor * run.report(name).value, factor * run.report(name).error);
        let miss = (value - reference).abs();
        assert!(miss <= share * reference && miss <= bar + 1e-6, "{run}: {name} is {value} ± {bar:e}");
    }
}

#[test]
fn flow_between_turning_cylinders_is_second_order() {
    assert_order("turning-cylinders", "solver.extrapolate=false adapt.norm=rms", 64, 1.8..f64::MAX);
}

#[test]
fn a_box_on_grid_lines_is_exact() {
    // Poiseuille's flow, over a step that runs the whole length.
    let floor = "body.step.max=[2,1] length=2 inlet=1 Re=10 exact.u=4*(y-1)*(2-y) report=[]";
    let run = Run::new(
        "inlet-step",
        &format!("{floor} adapt.enabled=false domain.cells=[24,32] adapt.tolerance=1e-11"),
    );
    assert!(run.truth() < 1e-9, "{run}: {:e}", run.truth());
}
