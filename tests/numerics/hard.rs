//! Steady problems that multigrid over a uniform coarse grid does not solve.

use super::run::{Run, case, table};
use crate::sandbox::{assert_near, assert_says};
use amr_core::{Error, Status};

/// A scalar on the unit square, with a value on every side.
pub fn square(diffusivity: &str, source: &str, value: &str) -> String {
    format!(
        "[domain]\nmin=[0,0]\nmax=[1,1]\n\
         [equation]\nkind='convection-diffusion'\ndiffusivity='{diffusivity}'\nsource='{source}'\n\
         [[boundary]]\nside='all'\nkind='value'\nvalue='{value}'\n"
    )
}

pub fn with_solution(diffusivity: &str, source: &str, solution: &str) -> String {
    format!("{}[exact]\nphi='{solution}'\n", square(diffusivity, source, solution))
}

/// k² = 400 lies above 26 of the square's eigenvalues.
#[test]
fn an_indefinite_problem_meets_its_tolerance() {
    Run::met(&with_solution("1", "400*phi", "sin(12*x + 16*y)"), "adapt.tolerance=3e-3");
}

/// φ″ = q φ / (φ + K) has a second solution beyond the pole. With K → 0, φ = (1 − x √(q/2))² up to where it vanishes, and a
/// first integral gives the flux as √(2q (1 − K ln(1 + 1/K))).
#[test]
fn a_saturating_sink_stays_on_its_physical_branch() {
    let text = "[domain]\nmin=[0]\nmax=[1]\n\
        [equation]\nkind='convection-diffusion'\ndiffusivity=1\nsource='-50*phi/(phi + 1e-3)'\n\
        [[boundary]]\nside='left'\nkind='value'\nvalue=1\n\
        [[report]]\nname='q'\nkind='flux'\nside='left'\nfield='phi'\ntolerance=1e-3\n";
    let run = Run::met(text, "");
    run.assert_report("q", -(100.0 * (1.0 - 1e-3 * 1001f64.ln())).sqrt(), 0.0);
    assert!(run.solution.fields[0].min > -1e-3, "{run}");
}

/// Bratu's problem on the unit square has solutions up to λ = 6.808.
#[test]
fn a_runaway_is_told_from_a_failure_to_converge() {
    assert_eq!(Run::new(&square("1", "6.7*exp(phi)", "0"), "").solution.status, Status::Met);
    let result = case(&square("1", "7*exp(phi)", "0"), "adapt.max_cells=5000").problem().solve();
    let Err(Error::Diverged(message)) = result else { panic!("{:?}", result.map(|found| found.status)) };
    assert_says(&message, "no steady state");
}

fn insulated(source: &str) -> String {
    format!(
        "[domain]\nmin=[0,0]\nmax=[1,1]\n[initial]\nphi=3\n[adapt]\ntolerance=1e-4\n\
         [equation]\nkind='convection-diffusion'\ndiffusivity=1\nsource='{source}'\n\
         [exact]\nphi='3 + cos(pi*x)*cos(pi*y)'\n"
    )
}

#[test]
fn an_insulated_scalar_keeps_the_mean_of_its_guess_or_is_refused() {
    let run = Run::met(&insulated("2*pi^2*cos(pi*x)*cos(pi*y)"), "");
    assert_near(run.probe(0.5, 0.2)[0], 3.0, 1e-4);
    let result = case(&insulated("2*pi^2*cos(pi*x)*cos(pi*y) + 0.01"), "").problem().solve();
    let Err(Error::Input { message, .. }) = result else { panic!("{:?}", result.map(|found| found.status)) };
    assert_says(&message, "steady");
}

/// The body is a thirtieth of the domain, so no uniform grid of the cycle holds it. Finite elements give the drag.
#[test]
fn a_wing_in_a_large_box_has_its_drag() {
    let text = include_str!("../../tools/bench/cases/wing.toml");
    let table = include_str!("../../tools/bench/cases/naca0012.dat").lines().skip(1);
    let points: Vec<_> =
        table.map(|line| format!("[{}]", Vec::from_iter(line.split_whitespace()).join(","))).collect();
    let text = text.replace("file = \"naca0012.dat\"", &format!("points = [{}]", points.join(",")));
    Run::met(&text, "report.drag.tolerance=4e-4").assert_report("drag", 0.08666, 5e-5);
}

fn rotating_costs_no_cells(source: &str) {
    let [default, aligned] = ["", "adapt.rotate=false"].map(|settings| Run::met(source, settings).cells());
    assert!(default <= aligned, "{default} cells, against {aligned}");
}

/// A front of width 0.01 on a circle.
fn round_front() -> String {
    let (r, s) = ("sqrt((x + 0.1)^2 + (y + 0.1)^2)", "(100*(sqrt((x + 0.1)^2 + (y + 0.1)^2) - 0.7))");
    let source = format!("(2e4*tanh{s} - 100/{r})/cosh{s}^2");
    format!("{}[adapt]\ntolerance=3e-3\n", with_solution("1", &source, &format!("tanh{s}")))
}

table! { rotating_costs_no_cells:
    rotating_costs_no_cells_at_a_jump_in_the_boundary_data("skew-step");
    rotating_costs_no_cells_on_a_round_front(&round_front());
}

/// The cycle hardly changes a mode that is this near an eigenvalue of the square, π√5 or π√10.
fn near_resonance_meets(k: f64, tolerance: f64) {
    let text = with_solution("1", &format!("{k}^2*phi"), &format!("sin({k}*(0.6*x + 0.8*y))"));
    let run = Run::met(&text, &format!("adapt.tolerance={tolerance}"));
    assert!(run.solution.fields[0].error >= run.truth(), "{run}: {:e}", run.truth());
}

table! { near_resonance_meets:
    a_wave_near_the_second_resonance_is_iterated_enough(6.99, 2e-3);
    a_wave_near_the_fourth_resonance_is_iterated_enough(9.9, 1e-2);
}

fn line(keys: &str, solution: &str) -> String {
    format!(
        "[domain]\nmin=[0]\nmax=[1]\n[equation]\nkind='convection-diffusion'\n{keys}\n\
         [[boundary]]\nside='all'\nkind='value'\nvalue='{solution}'\n[exact]\nphi='{solution}'\n[adapt]\ntolerance=1e-3\n"
    )
}

/// The boundary values hold the front in its place only by their differences from ±1, which are about 1e-6.
#[test]
fn a_viscous_shock_is_moved_to_its_place() {
    Run::met(&line("diffusivity=0.03\nvelocity=['phi']", "-tanh((x - 0.4)/0.06)"), "");
}

fn loose_front_is_not_met_wrongly(keys: &str, solution: &str) {
    let run = Run::new(&line(keys, solution), "adapt.max_cells=5000");
    assert!(run.solution.status != Status::Met || run.truth() <= 1e-3, "{run}: {:e}", run.truth());
}

table! { loose_front_is_not_met_wrongly:
    a_thin_viscous_shock_is_not_met_wrongly("diffusivity=0.02\nvelocity=['phi']", "-tanh((x - 0.45)/0.04)");
    a_front_between_two_phases_is_not_met_wrongly("diffusivity=0.0036\nsource='phi - phi^3'", "tanh((x - 0.45)/sqrt(0.0072))");
}

#[test]
fn a_reaction_of_half_order_leaves_a_dead_core() {
    Run::met(&line("diffusivity=1\nsource='-50*sqrt(max(phi, 0))'", "max(0, 1 - x*sqrt(50/12))^4"), "");
    Run::met(
        &with_solution("1", "-400*sqrt(max(phi, 0))", "max(0, 1 - x*sqrt(400/12))^4"),
        "adapt.tolerance=1e-3",
    );
}

/// The slopes of the line and of the exponential agree where they meet.
#[test]
fn a_sink_may_begin_within_a_cell() {
    let text = line(
        "diffusivity=1\nsource='if(x > 0.3137, -100*phi, 0)'",
        "if(x > 0.3137, exp(3.137 - 10*x), 4.137 - 10*x)",
    );
    Run::met(&text, "adapt.tolerance=1e-5");
}

#[test]
fn a_first_guess_may_be_the_solution() {
    Run::met(&line("diffusivity=1\nsource='phi*(1 - phi)'", "1"), "initial.phi=1");
    Run::met(&insulated("phi*(3 - phi)"), "exact.phi=3");
}

/// All of the source leaves through the patch, so the mean of φ on it is 1 / (a w).
#[test]
fn a_small_patch_may_fix_the_level() {
    let text = "[domain]\nmin=[0,0]\nmax=[1,1]\n[equation]\nkind='convection-diffusion'\ndiffusivity=1\nsource=1\n\
        [[boundary]]\nside='bottom'\nkind='robin'\na=1\nb=1\nvalue=0\nwhere='abs(x - 0.3137) < 0.005'\n\
        [adapt]\ntolerance=1\nnorm='rms'\n";
    assert_near(Run::met(text, "").probe(0.3137, 0.0)[0], 100.0, 1.0);
}

#[test]
fn unbalanced_data_is_refused_on_a_refined_mesh() {
    let result = case(&insulated("exp(-((x - 0.3)^2 + (y - 0.6)^2)/1e-4)"), "").problem().solve();
    assert_says(&result.map(|found| found.status).unwrap_err().to_string(), "no boundary fixes the level");
}
