//! Features of the data that are far narrower than any lattice of samples.

use super::hard::with_solution;
use super::run::{Run, table};
use amr_core::{Limit, Status};

/// Heat crosses a unit square or line, along the direction `s`, through a film of width `w` and diffusivity `film`. Before
/// the film the diffusivity is 1, and after it `after`.
const WALL: &str = r#"
[parameters]
c = 0.437
w = 1e-5
film = 1e-5
after = 1
s = "x"
solution = "min(s, c) + max(0, min(s, c + w) - c)/film + max(0, s - c - w)/after"
[domain]
min = [0]
max = [1]
[equation]
kind = "convection-diffusion"
diffusivity = "if(s < c, 1, if(s < c + w, film, after))"
[[boundary]]
side = "all"
kind = "value"
value = "solution"
[adapt]
tolerance = 1e-3
[exact]
phi = "solution"
"#;

const SQUARE: &str = "domain.min=[0,0] domain.max=[1,1]";

fn film_is_found(settings: &str) {
    Run::met(WALL, settings);
}

table! { film_is_found:
    a_film_is_found_on_a_line("");
    a_film_of_a_billionth_is_found("w=1e-9 film=1e-9");
    a_film_is_found_beside_a_grid_line("c=0.5");
    a_film_is_found_between_two_materials("after=1e6 film=1e-3");
    a_film_is_found_in_a_plane(SQUARE);
    a_film_is_found_in_space("domain.min=[0,0,0] domain.max=[1,1,1] s=z w=1e-4 film=1e-4");
}

/// The exact solution is `exp(-r2/w^2)` in `dim` dimensions, whose source has a mean of zero.
fn needle(dim: usize, r2: &str, w: f64) -> String {
    let corner = |x: u8| format!("{:?}", vec![x; if r2.contains('z') { 3 } else { 2 }]);
    format!(
        "[parameters]\nq='({r2})/{w}^2'\n[domain]\nmin={}\nmax={}\n\
         [equation]\nkind='convection-diffusion'\ndiffusivity=1\nsource='(2*{dim} - 4*q)/{w}^2*exp(-q)'\n\
         [[boundary]]\nside='all'\nkind='value'\nvalue='exp(-q)'\n[adapt]\ntolerance=1e-2\n",
        corner(0),
        corner(1)
    )
}

fn peak_is_found(dim: usize, r2: &str, w: f64) {
    let run = Run::met(&needle(dim, r2, w), "");
    assert!((run.probe(0.3137, 0.7219)[0] - 1.0).abs() <= 1e-2, "{run}");
}

table! { peak_is_found:
    a_needle_is_found(2, "(x - 0.3137)^2 + (y - 0.7219)^2", 1e-6);
    a_sheet_is_found(1, "(x - 0.3137)^2", 1e-6);
    a_sheet_at_a_slant_is_found(1, "(0.8*(x - 0.3137) + 0.6*(y - 0.7219))^2", 2e-4);
}

#[test]
fn a_film_that_no_mesh_can_hold_is_a_limit() {
    let settings = format!("{SQUARE} s=sqrt(x^2+y^2) w=1e-8 film=1e-8 adapt.max_cells=100000");
    let run = Run::new(WALL, &settings);
    assert_eq!(run.solution.status, Status::Limit(Limit::Cells), "{run}");
}

/// It oscillates without end, but within the values that any lattice sees.
#[test]
fn wild_data_hides_nothing() {
    let text = needle(2, "x^2 + y^2", 1.0);
    Run::met(&text, "equation.source=sin(1/(x-0.3137))").assert_cells_under(200_000);
}

/// φ = sᵖ for s > 0, whose source is infinite along the line s = 0.
fn line_source_meets(s: &str, p: f64, tolerance: f64) {
    let source = format!("if({s} > 0, -{p}*({p} - 1)*({s})^({p} - 2), 0)");
    Run::met(
        &with_solution("1", &source, &format!("max({s}, 0)^{p}")),
        &format!("adapt.tolerance={tolerance}"),
    );
}

table! { line_source_meets:
    a_pole_along_a_grid_line_is_integrated("x - 0.5", 1.1, 3e-3);
    a_pole_between_grid_lines_is_integrated("y - 0.4371", 1.1, 3e-3);
    a_pole_at_a_slant_is_integrated("0.8*x - 0.6*y - 0.1", 1.5, 1e-3);
}

/// φ = rᵖ, whose source is infinite at a point.
fn point_source_meets(x: f64, p: f64) {
    let r2 = format!("((x - {x})^2 + (y - {x})^2)");
    let text = with_solution("1", &format!("-{p}^2*{r2}^({p}/2 - 1)"), &format!("{r2}^({p}/2)"));
    Run::met(&text, "adapt.tolerance=1e-3 adapt.norm=rms");
}

table! { point_source_meets:
    a_pole_at_a_corner_of_cells_is_integrated(0.5, 0.2);
    a_pole_within_a_cell_is_integrated(0.4371, 0.2);
}

/// Heat enters a square through a spot of width `w` in its bottom, and leaves at the top.
fn heater_is_found(boundary: &str, heat: f64) {
    let text = format!(
        "[domain]\nmin=[0,0]\nmax=[1,1]\n[equation]\nkind='convection-diffusion'\ndiffusivity=1\n\
         [[boundary]]\nside='top'\nkind='value'\nvalue=0\n[[boundary]]\nside='bottom'\nkind='gradient'\n{boundary}\n\
         [[report]]\nname='q'\nkind='flux'\nside='top'\nfield='phi'\ntolerance=1e-3\n"
    );
    Run::met(&text, "").assert_report("q", heat, 0.0);
}

table! { heater_is_found:
    a_spot_of_heat_is_found("value='1e5*exp(-((x - 0.3137)/1e-5)^2)'", std::f64::consts::PI.sqrt());
    a_spot_of_heat_is_found_in_a_corner("value='1e5*exp(-(x/1e-5)^2)'", 0.5 * std::f64::consts::PI.sqrt());
    a_narrow_heater_is_found("value=1e4\nwhere='0.3137 < x < 0.3138'", 1.0);
}

/// An insulated rod or plate keeps all the heat that it is given, which is 1 in each case.
fn heat_is_kept(settings: &str) {
    let text = "[domain]\nmin=[0]\nmax=[1]\n[equation]\nkind='convection-diffusion'\ndiffusivity=1\n[time]\nend=1\n\
        [[boundary]]\nside='left'\nkind='gradient'\nvalue='flux'\n[parameters]\nflux=0\n\
        [[report]]\nname='heat'\nkind='integral'\nof='phi'\ntolerance=1e-3\n";
    Run::met(text, settings).assert_report("heat", 1.0, 0.0);
}

table! { heat_is_kept:
    a_short_pulse_is_found("equation.source=1e6*exp(-((t-0.3137)/1e-6)^2)/sqrt(pi)");
    a_square_pulse_is_found("equation.source=if(0.3137<t<0.31371,1e5,0)");
    a_pulse_is_found_on_a_slope("equation.source=t+if(0.3137<t<0.31371,5e4,0)");
    a_pulse_through_the_boundary_is_found("flux=if(0.3137<t<0.31371,1e5,0)");
    a_short_pulse_at_a_narrow_spot_is_found("equation.source=2.5e8*exp(-((t-0.3137)/1e-5)^2-((x-0.7219)/4e-4)^2)/pi");
    a_needle_of_a_source_is_found_in_time("equation.source=1e6*exp(-((x-0.7219)/1e-6)^2)/sqrt(pi)");
    a_needle_in_the_initial_values_is_found("initial.phi=1e5*exp(-((x-0.7219)/1e-5)^2)/sqrt(pi)");
}
