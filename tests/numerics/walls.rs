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
