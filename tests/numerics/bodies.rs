//! Bodies that cut the grid.

use super::problems::SCALAR;
use super::run::{Run, assert_order};

#[test]
fn the_cylinder_has_the_published_values_inside_its_error_bars() {
    let run = Run::met("cylinder", "report.lift.tolerance=1e-6");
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

/// Finite elements give the forces, around another program's spline through the same points.
#[test]
fn the_airfoil_has_its_drag_and_lift_inside_their_error_bars() {
    let run = Run::met("airfoil", "report.lift.tolerance=0.01");
    run.assert_bar_holds("drag", 0.17717);
    run.assert_bar_holds("lift", 0.23833);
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

const CIRCLE: &str = "[[body]]\nname='a'\nshape='circle'\ncenter=[0.43,0.56]\nradius=0.21\n";

#[test]
fn a_gradient_on_a_circle_is_second_order() {
    // The normal points out of the fluid, toward the centre.
    let slope = "-(2.3*cos(a)*cos(b)*(x - 0.43) - 1.7*sin(a)*sin(b)*(y - 0.56)) / 0.21";
    let text = format!("{SCALAR}{CIRCLE}[[boundary]]\nbody='a'\nkind='gradient'\nvalue='{slope}'\n");
    assert_order(&text, "solver.extrapolate=false adapt.norm=rms", 64, 1.8..f64::MAX);
}

#[test]
fn stretched_cells_are_second_order_right_up_to_a_curved_wall() {
    let text = format!("{SCALAR}{CIRCLE}[[boundary]]\nbody='a'\nkind='value'\nvalue='solution'\n");
    let patch = "refine=[{center=[0.7,0.3],size=[0.5,0.25]}] adapt.enabled=false solver.extrapolate=false";
    let [coarse, fine] =
        ["[32,64]", "[128,256]"].map(|n| Run::new(&text, &format!("{patch} domain.cells={n}")).truth());
    assert!(coarse / fine > 4f64.powf(1.8), "from {coarse:e} to {fine:e}");
}

#[test]
fn the_error_bar_holds_where_a_patch_has_only_a_sliver_of_fluid() {
    let text = format!("{SCALAR}{CIRCLE}[[boundary]]\nbody='a'\nkind='value'\nvalue='solution'\n");
    // Each patch lies mostly in the circle, and has an edge that grazes it.
    for (center, size) in [([0.4375, 0.6875], [0.25, 0.1875]), ([0.53125, 0.5625], [0.1875, 0.25])] {
        let patch = format!("refine=[{{center={center:?},size={size:?}}}]").replace(' ', "");
        let run = Run::new(
            &text,
            &format!("{patch} adapt.enabled=false adapt.tolerance=1e-8 domain.cells=[128,128]"),
        );
        let bar = run.solution.fields[0].error;
        for (side, along) in
            (0..=400).flat_map(|n| [-0.4999, 0.4999].map(|side| (side, f64::from(n) / 400.0 - 0.5)))
        {
            let (x, y) = (center[0] + side * size[0], center[1] + along * size[1]);
            let exact = (2.3 * x + 0.4).sin() * (1.7 * y - 0.3).cos();
            let miss =
                run.snapshot().probe([x, y, 0.0].into()).map_or(0.0, |values| (values[0] - exact).abs());
            assert!(miss <= bar, "{run}: {miss:e} at ({x}, {y}), against {bar:e}");
        }
    }
}
