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

/// A square array of cylinders that fill 0.7 of it. Rayleigh's method of multipoles gives 7.4327 for perfect conductors, and
/// exchanging potential and stream function gives its reciprocal for insulators.
fn fibres_conduct(contrast: f64, flux: f64) {
    let text = format!(
        "[domain]\nmin=[0,0]\nmax=[1,1]\n[equation]\nkind='convection-diffusion'\n\
         diffusivity='if((x - 0.5)^2 + (y - 0.5)^2 < 0.7/pi, {contrast}, 1)'\n\
         [[boundary]]\nside='left'\nkind='value'\nvalue=1\n[[boundary]]\nside='right'\nkind='value'\nvalue=0\n\
         [[report]]\nname='q'\nkind='flux'\nside='right'\nfield='phi'\ntolerance={}\n",
        0.005 * flux
    );
    Run::met(&text, "").assert_report("q", flux, 1e-4 * flux);
}

table! { fibres_conduct:
    fibres_that_conduct_nearly_touch(1e6, 7.4327);
    fibres_that_insulate_nearly_touch(1e-6, 1.0 / 7.4327);
}

/// Kellogg's crossing materials, which are among NIST's adaptive benchmarks. The solution goes as r^0.1, and
/// its error is ten times the difference of two grids.
fn crossing_materials_have_a_bar(settings: &str) {
    let (sigma, a) = ("1.49225651045515", "if(y < 0, atan2(y, x) + 2*pi, atan2(y, x))");
    let solution = format!(
        "(x^2 + y^2)^0.05*if({a} <= pi/2, cos(0.05*pi + {sigma})*cos(0.1*{a} - 0.025*pi), \
         if({a} <= pi, cos(0.025*pi)*cos(0.1*pi - 0.1*{a} + {sigma}), \
         if({a} <= 1.5*pi, cos({sigma})*cos(0.1*{a} - 0.125*pi), cos(0.025*pi)*cos(0.1*{a} - 0.15*pi + {sigma}))))"
    );
    let text = with_solution("if(x*y > 0, 161.4476387975881, 1)", "0", &solution);
    let run = Run::new(&text, &format!("domain.min=[-1,-1] adapt.max_cells=50000 {settings}"));
    assert!(run.solution.fields[0].error >= 0.7 * run.truth(), "{run}: {:e}", run.truth());
    assert!(
        run.solution.status != amr_core::Status::Met || run.bounded().all(|(truth, bound)| truth <= bound),
        "{run}"
    );
}

table! { crossing_materials_have_a_bar:
    crossing_materials_have_a_bar_in_the_rms("adapt.norm=rms adapt.tolerance=1.5e-3");
    crossing_materials_have_a_bar_at_their_worst("adapt.norm=max adapt.tolerance=3e-2");
}

/// A heated rod under a thin coat. The edges of patches cross the coat, and leave slivers of it.
#[test]
fn a_coat_is_read_across_the_edges_of_patches() {
    let r = "sqrt(x^2 + y^2)";
    let solution =
        format!("if({r} < 0.4, 0.16 - {r}^2 + 32*ln(1.05), if({r} < 0.42, 32, 0.32)*ln(0.42/{r}))");
    let text =
        with_solution(&format!("if(0.4 < {r} < 0.42, 0.01, 1)"), &format!("if({r} < 0.4, 4, 0)"), &solution);
    Run::met(&text, "domain.min=[-1,-1] adapt.tolerance=3e-3");
}

/// The jump is within half a cell of a line of all three grids, which then share any error that the source makes there.
#[test]
fn a_source_beside_a_jump_along_the_grid_leaves_no_error() {
    let solution = "(0.3*(x - 0.505) - 0.7*(x - 0.505)^2)/if(x < 0.505, 1, 55)";
    let run = Run::met(
        &with_solution("if(x < 0.505, 1, 55)", "1.4", solution),
        "domain.min=[0] domain.max=[1] adapt.tolerance=1e-6",
    );
    assert_eq!(run.solution.rounds.len(), 1, "{run}");
}
