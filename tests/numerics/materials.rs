//! Diffusivities that jump.

use super::hard::{square, with_solution};
use super::run::{Run, table};

/// Maxwell's round inclusion in a uniform gradient.
pub fn inclusion(contrast: f64) -> String {
    let r2 = "((x - 0.52)^2 + (y - 0.47)^2)";
    let solution = format!("(x - 0.52)*(1 + (1 - {contrast})/(1 + {contrast})*min(0.04/{r2}, 1))");
    with_solution(&format!("if({r2} < 0.04, {contrast}, 1)"), "0", &solution)
}

fn inclusion_meets(contrast: f64) {
    Run::met(&inclusion(contrast), "adapt.tolerance=1e-3 adapt.norm=rms");
}

table! { inclusion_meets:
    an_inclusion_that_conducts(1e6);
    an_inclusion_that_insulates(1e-6);
}

/// A harmonic function on each side of a line at a slant, with one flux across it.
fn slab(contrast: f64) -> String {
    let (s, q) = ("(x*cos(0.5) + y*sin(0.5) - 0.63)", "(y*cos(0.5) - x*sin(0.5))");
    let solution = format!("sin(2*{q})*(cosh(2*{s}) + sinh(2*{s})*if({s} < 0, 1/{contrast}, 1))");
    with_solution(&format!("if({s} < 0, {contrast}, 1)"), "0", &solution)
}

/// A rod that is heated within, so that the source jumps where the diffusivity does.
fn rod(contrast: f64) -> String {
    let r = "sqrt((x - 0.52)^2 + (y - 0.47)^2)";
    let solution = format!("50*if({r} < 0.2, (0.04 - {r}^2)/(4*{contrast}), -0.02*ln({r}/0.2))");
    with_solution(&format!("if({r} < 0.2, {contrast}, 1)"), &format!("if({r} < 0.2, 50, 0)"), &solution)
}

/// The constant depends on where a jump cuts the cells, so the order is taken over three halvings.
fn is_of_second_order(source: &str) {
    let [coarse, fine] =
        [32, 256].map(|n| Run::new(source, &format!("adapt.enabled=false domain.cells=[{n},{n}]")).truth());
    assert!(coarse / fine > 8f64.powf(1.7), "from {coarse:e} to {fine:e}");
}

table! { is_of_second_order:
    the_largest_error_at_an_insulator_is_of_second_order(&inclusion(1e-6));
    the_largest_error_at_a_conductor_is_of_second_order(&inclusion(1e6));
    the_largest_error_at_a_heated_rod_is_of_second_order(&rod(400.0));
}

fn meets_at_its_worst_point(source: &str) {
    Run::met(source, "adapt.tolerance=3e-4 adapt.norm=max");
}

table! { meets_at_its_worst_point:
    an_inclusion_meets_at_its_worst_point(&inclusion(0.01));
    a_slab_at_a_slant_meets_at_its_worst_point(&slab(1e6));
    a_heated_rod_meets_at_its_worst_point(&rod(0.2));
}

/// Each sliver between a plane and the faces beside it must conduct as its own material does. Near the sides, which the
/// plane meets at a slant, the scheme is not exact.
fn a_plane_is_exact(contrast: f64) {
    let s = "(x*cos(0.05) + y*sin(0.05) - 0.5137)";
    let solution = format!("y*cos(0.05) - x*sin(0.05) + {s}*if({s} < 0, 1/{contrast}, 1)");
    let text = with_solution(&format!("if({s} < 0, {contrast}, 1)"), "0", &solution);
    let truth = Run::new(&text, "adapt.enabled=false domain.cells=[64,64] adapt.norm=rms").truth();
    assert!(truth < 64f64.powi(-2), "{truth:e}");
}

table! { a_plane_is_exact:
    slivers_of_a_conductor_conduct(1e6);
    slivers_of_a_weak_conductor_conduct(3.0);
}

#[test]
fn a_ball_that_conducts_meets_at_its_worst_point() {
    let r = "sqrt((x - 0.52)^2 + (y - 0.47)^2 + (z - 0.5)^2)";
    let solution = format!("(x - 0.52)*(1 - 99/102*min(0.25/{r}, 1)^3)");
    let text = with_solution(&format!("if({r} < 0.25, 100, 1)"), "0", &solution);
    Run::met(&text, "domain.min=[0,0,0] domain.max=[1,1,1] adapt.tolerance=0.01");
}

#[test]
fn layers_side_by_side_conduct_in_parallel() {
    let flux = "report=[{name='q',kind='flux',side='right',field='phi',tolerance=1e-3,relative=true}]";
    let run = Run::met(&square("if(y < 0.3137, 1e4, 1)", "0", "1 - x"), flux);
    run.assert_report("q", 0.3137e4 + 0.6863, 0.0);
}
