//! Thin bodies, bodies that touch, and slip and outflow on boundaries that cut the grid.

use super::run::{Run, assert_order, case, table};
use crate::sandbox::{assert_near, assert_says};

const CONDUCTION: &str =
    "[domain]\nmin=[0,0]\nmax=[1,1]\n[equation]\nkind='convection-diffusion'\ndiffusivity=1\n";

fn flow(viscosity: f64) -> String {
    format!("[equation]\nkind='navier-stokes'\nviscosity={viscosity}\n")
}

fn circle(name: &str, radius: f64, outside: bool) -> String {
    format!("[[body]]\nname='{name}'\nshape='circle'\ncenter=[0,0]\nradius={radius}\noutside={outside}\n")
}

/// The ring between the radii 0.4 and 1, off the grid's centre.
fn ring(viscosity: f64) -> String {
    let bodies = circle("inner", 0.4, false) + &circle("outer", 1.0, true);
    format!("[domain]\nmin=[-1.1,-1.1]\nmax=[1.15,1.2]\n{bodies}{}", flow(viscosity))
}

/// φ = 1 on the left and 0 on the right, with these insulating bodies between.
fn between_sides(bodies: &[&str]) -> String {
    let bodies: String =
        bodies.iter().zip(0..).map(|(keys, n)| format!("[[body]]\nname='b{n}'\n{keys}\n")).collect();
    format!(
        "{CONDUCTION}{bodies}\
         [[boundary]]\nside='left'\nkind='value'\nvalue=1\n[[boundary]]\nside='right'\nkind='value'\nvalue=0\n\
         [[report]]\nname='flux'\nkind='flux'\nside='right'\nfield='phi'\n"
    )
}

const BAFFLE: &str = "shape='polygon'\npoints=[[0.2,-1],[0.201,-1],[0.801,2],[0.8,2]]";

fn seals(bodies: &[&str], left: &str) {
    let run = Run::met(
        &between_sides(bodies),
        &format!("adapt.tolerance=1e-3 report.flux.tolerance=1e-5 exact.phi={left}"),
    );
    run.assert_report("flux", 0.0, 0.0);
    let field = &run.solution.fields[0];
    assert!(field.min > -1e-3 && field.max < 1.001, "{run}: {field:?}");
}

table! { seals:
    a_baffle_that_is_thinner_than_a_cell_seals(&[BAFFLE], "x<0.4005+0.2*y");
    a_thin_level_set_seals(&["shape='level-set'\ninside='abs(x - 0.413 - 0.1*y) < 1e-4'"], "x<0.413+0.1*y");
    circles_that_touch_seal(
        &["shape='circle'\ncenter=[0.47,0.25]\nradius=0.2501", "shape='circle'\ncenter=[0.47,0.75]\nradius=0.2501"],
        "x<0.47"
    );
}

/// Potential flow over a rod that lies on a floor. The potential jumps at the contact, from −π a to π a.
#[test]
fn a_rod_on_a_floor_parts_its_crevices() {
    let (x, y) = ("(pi*(x - 0.137)/2/((x - 0.137)^2 + y^2))", "(pi*y/2/((x - 0.137)^2 + y^2))");
    let exact = format!("pi/4*if(abs{x} > 300, {x}/abs{x}, sinh{x}/(cosh{x} - cos{y}))");
    let sides = ["left", "right", "top"]
        .map(|side| format!("[[boundary]]\nside='{side}'\nkind='value'\nvalue='{exact}'\n"));
    let rod = "[[body]]\nname='rod'\nshape='circle'\ncenter=[0.137,0.25]\nradius=0.25\n";
    let text = format!("{CONDUCTION}{rod}{}[exact]\nphi='{exact}'\n", sides.concat());
    let run = Run::met(&text, "domain.min=[-1,0] domain.max=[1,1.5] adapt.tolerance=1e-3");
    for step in [-1e-2, -1e-6, 1e-6, 1e-2f64] {
        assert_near(run.probe(0.137 + step, 0.0)[0], step.signum() * std::f64::consts::FRAC_PI_4, 1e-3);
    }
}

/// Refinement reaches the crevices, where the cut lines run almost along the walls.
#[test]
fn circles_that_touch_seal_through_several_rounds() {
    let circle = |y: f64| format!("shape='circle'\ncenter=[0.47,{y}]\nradius=0.25011");
    let text = between_sides(&[&circle(0.25), &circle(0.75)]).replace("value=1", "value='1 + cos(pi*y)'");
    let run = Run::met(&text, "adapt.tolerance=3e-4");
    // The data less 1 is odd about the middle contact.
    assert_near(run.probe(0.45, 0.5)[0], 1.0, 3e-4);
    assert_near(run.probe(0.49, 0.5)[0], 0.0, 3e-4);
    assert!(run.solution.rounds.len() > 1 && run.solution.fields[0].min > -3e-4, "{run}");
}

#[test]
fn a_thin_baffle_parts_the_initial_values() {
    let run =
        Run::met(&between_sides(&[BAFFLE]), "time.end=0.01 initial.phi=x<0.4005+0.2*y adapt.tolerance=1e-4");
    assert!(run.probe(0.49, 0.5)[0] > 0.9999 && run.probe(0.51, 0.5)[0] < 1e-4, "{run}");
}

/// A slit of width w in a thin wall across a unit channel adds (2/π) ln(1 / sin(π w / 2)) to its resistance, by conformal
/// mapping. Off the middle, and with a thickness t, that is near (2/π) ln(2 / (π w)) + t / w; the bound is for both.
#[test]
fn a_slit_that_is_narrower_than_a_cell_lets_heat_through() {
    let halves =
        ["shape='box'\nmin=[0.5,-1]\nmax=[0.5001,0.489]", "shape='box'\nmin=[0.5,0.493]\nmax=[0.5001,2]"];
    let resistance = 1.0 + std::f64::consts::FRAC_2_PI * (std::f64::consts::FRAC_2_PI / 0.004).ln() + 0.025;
    Run::met(&between_sides(&halves), "report.flux.tolerance=0.01").assert_report(
        "flux",
        1.0 / resistance,
        0.005,
    );
}

/// Couette's flow on each side, so the drag is ν (1/0.3 + 1/0.699).
#[test]
fn a_thin_plate_parts_a_flow() {
    let text = format!(
        "[domain]\nmin=[0,0]\nmax=[1,1]\nperiodic=['x']\n{}\
         [[body]]\nname='plate'\nshape='box'\nmin=[-1,0.3]\nmax=[2,0.301]\n\
         [[boundary]]\nside=['bottom','top']\nkind='wall'\nvelocity=[1,0]\n\
         [[report]]\nname='drag'\nkind='force'\nbody='plate'\ncomponent='x'\ntolerance=1e-4\n",
        flow(0.1)
    );
    Run::met(&text, "").assert_report("drag", 0.1 * (1.0 / 0.3 + 1.0 / 0.699), 0.0);
}

#[test]
fn bodies_may_touch_each_other_and_a_side() {
    let text = format!(
        "{CONDUCTION}[[body]]\nname='a'\nshape='circle'\ncenter=[0.3,0.2]\nradius=0.2\n\
         [[body]]\nname='b'\nshape='circle'\ncenter=[0.54,0.52]\nradius=0.2\n\
         [parameters]\nharmonic='exp(2*x)*cos(2*y)'\n[adapt]\ntolerance=1e-3\nnorm='rms'\n[exact]\nphi='harmonic'\n"
    );
    let on = |place: &str| format!("[[boundary]]\n{place}\nkind='value'\nvalue='harmonic'\n");
    Run::met(&(text + &on("side='all'") + &on("body='a'") + &on("body='b'")), "");
}

#[test]
fn the_largest_error_of_a_flow_is_of_second_order_at_a_curved_wall() {
    assert_order("turning-cylinders", "adapt.norm=max", 64, 1.8..f64::MAX);
}

/// With no shear on the outer circle the fluid turns as a whole. No normal gradient instead would slow it.
#[test]
fn a_fluid_turns_rigidly_inside_a_slip_wall() {
    let walls = "[[boundary]]\nbody='inner'\nkind='wall'\nvelocity=['-y','x']\n[[boundary]]\nbody='outer'\nkind='slip'\n";
    Run::met(&format!("{}{walls}[exact]\nu='-y'\nv='x'\n", ring(1.0)), "adapt.tolerance=1e-3");
}

/// Hadamard and Rybczynski's bubble in Stokes flow, whose drag is 4π ν a U.
#[test]
fn a_bubble_has_its_drag() {
    let text = format!(
        "[parameters]\nr='sqrt(x^2 + y^2)'\nU='1 - (1/r + x^2/r^3)/4'\nV='-x*y/r^3/4'\n\
         [domain]\nmin=[-2,0]\nmax=[2.1,2]\ncoordinates='axisymmetric'\n{}{}\
         [[boundary]]\nside=['left','right','top']\nkind='inflow'\nvelocity=['U','V']\n\
         [[boundary]]\nbody='bubble'\nkind='slip'\n\
         [[report]]\nname='drag'\nkind='force'\nbody='bubble'\ncomponent='x'\ntolerance=2e-3\nrelative=true\n",
        circle("bubble", 0.5, false),
        flow(1e5)
    );
    Run::met(&text, "").assert_report("drag", 2e5 * std::f64::consts::PI, 0.0);
}

/// The speed is 0.4 / r, so p = ν ∂u/∂r = −0.4 ν on the outer circle, and Bernoulli's law gives it within.
fn leaves_through_a_circle(viscosity: f64) {
    let ends = "[[boundary]]\nbody='inner'\nkind='inflow'\nvelocity=['2.5*x','2.5*y']\n\
        [[boundary]]\nbody='outer'\nkind='outflow'\n\
        [[report]]\nname='p'\nkind='point'\nfield='p'\nat=[0.8,0]\ntolerance=3e-3\n\
        [exact]\nu='0.4*x/(x^2 + y^2)'\nv='0.4*y/(x^2 + y^2)'\n";
    let run = Run::met(&(ring(viscosity) + ends), "adapt.tolerance=2e-3 adapt.norm=rms");
    run.assert_report("p", -0.4 * viscosity + 0.08 - 0.125, 0.0);
}

table! { leaves_through_a_circle:
    a_slow_flow_leaves_through_a_circle(1.0);
    a_fast_flow_leaves_through_a_circle(0.01);
}

/// Poiseuille's flow, whose pressure falls by 8 ν for each unit of length.
#[test]
fn an_outflow_may_lie_between_grid_lines() {
    let text = format!(
        "[domain]\nmin=[0,0]\nmax=[2,1]\n{}[[body]]\nname='end'\nshape='box'\nmin=[1.7137,-1]\nmax=[3,2]\n\
         [[boundary]]\nside='left'\nkind='inflow'\nvelocity=['4*y*(1 - y)',0]\n[[boundary]]\nbody='end'\nkind='outflow'\n\
         [[report]]\nname='p'\nkind='point'\nfield='p'\nat=[0.5,0.5]\ntolerance=1e-4\n",
        flow(0.1)
    );
    Run::met(&text, "").assert_report("p", 0.8 * 1.2137, 0.0);
}

/// A uniform force leaves a plug flow as it is, against a linear pressure. Every stencil is exact for that.
fn plug_flow_is_exact(body: &str, kind: &str) {
    let text = format!(
        "[domain]\nmin=[0,0]\nmax=[2,1]\n{}source=[3,0]\n[[body]]\nname='b'\nshape='box'\n{body}\n\
         [[boundary]]\nside='all'\nkind='slip'\n[[boundary]]\nside='left'\nkind='inflow'\nvelocity=[1,0]\n\
         [[boundary]]\nside='right'\nkind='outflow'\n[[boundary]]\nbody='b'\nkind='{kind}'\n[exact]\nu=1\n",
        flow(0.05)
    );
    let run = Run::new(&text, "adapt.enabled=false adapt.tolerance=1e-9 domain.cells=[64,32]");
    assert!(run.truth() < 1e-8, "{run}: {:e}", run.truth());
}

table! { plug_flow_is_exact:
    a_wall_between_grid_lines_may_meet_an_outflow("min=[-1,0.713]\nmax=[3,3]", "slip");
    an_outflow_between_grid_lines_holds_a_linear_pressure("min=[1.713,-1]\nmax=[3,3]", "outflow");
    an_outflow_on_a_body_may_lie_on_a_grid_line("min=[1.75,-1]\nmax=[3,3]", "outflow");
}

/// A slit of width w through a wall of thickness t has the resistance t / w, and each mouth adds (1/π) (1 + ln(1 / 4w)) in a
/// unit channel, by conformal mapping.
fn a_slit_in_one_body_lets_heat_through(shape: &str) {
    let resistance = 0.9 + 0.1 / 0.001 + std::f64::consts::FRAC_2_PI * (1.0 + 250f64.ln());
    // The flux is of first order in the cells across the slit, and none at all passes one that is missed.
    Run::met(&between_sides(&[shape]), "adapt.tolerance=0.03").assert_report(
        "flux",
        1.0 / resistance,
        0.5 / resistance,
    );
}

table! { a_slit_in_one_body_lets_heat_through:
    a_slit_in_a_level_set_is_found("shape='level-set'\ninside='0.45 < x < 0.55 and abs(y - 0.4937) > 0.0005'");
    a_slit_in_a_polygon_is_found(
        "shape='polygon'\npoints=[[0.45,0.4932],[0.45,-0.1],[1.2,-0.1],[1.2,1.1],[0.45,1.1],[0.45,0.4942],[0.55,0.4942],\
         [0.55,1.05],[1.1,1.05],[1.1,-0.05],[0.55,-0.05],[0.55,0.4932]]"
    );
}

/// A uniform flow meets every condition, so nothing may be lost at the corners between the inflow and the walls.
#[test]
fn a_turned_channel_with_slip_takes_in_all_of_its_flow() {
    let text = format!(
        "[parameters]\nc='cos(pi/18)'\ns='sin(pi/18)'\n[domain]\nmin=[-1.2,-1.2]\nmax=[1.2,1.2]\n{}\
         [[body]]\nname='w'\nshape='box'\nmin=[-1,-0.25]\nmax=[1,0.25]\nangle=10\noutside=true\n\
         [[boundary]]\nbody='w'\nkind='slip'\n\
         [[boundary]]\nbody='w'\nkind='inflow'\nvelocity=['c','s']\nwhere='c*x + s*y < -0.99999'\n\
         [[boundary]]\nbody='w'\nkind='outflow'\nwhere='c*x + s*y > 0.99999'\n[exact]\nu='c'\nv='s'\n",
        flow(0.01)
    );
    Run::met(&text, "adapt.tolerance=2e-3");
}

/// Three insulated rods that overlap, and so seal off the pocket between them.
fn rods() -> String {
    let rods = [(0.35, 0.4), (0.65, 0.4), (0.5, 0.6598)]
        .map(|(x, y)| format!("shape='circle'\ncenter=[{x},{y}]\nradius=0.151"));
    between_sides(&rods.each_ref().map(String::as_str))
}

/// Around the rods φ − 1/2 is odd about the middle.
#[test]
fn a_sealed_pocket_keeps_its_first_guess() {
    let run = Run::met(&rods(), "initial.phi=0.25 adapt.tolerance=1e-3 adapt.norm=rms");
    assert_near(run.probe(0.5, 0.49)[0], 0.25, 1e-3);
    assert_near(run.probe(0.5, 0.1)[0], 0.5, 1e-3);
}

#[test]
fn a_sealed_pocket_that_is_heated_is_named() {
    let result = case(&rods(), "equation.source=1 adapt.max_cells=100000").problem().solve();
    assert_says(&result.map(|found| found.status).unwrap_err().to_string(), "seal off a region");
}
