//! Fluxes and forces at walls that lie between grid lines: the sliver along a body, and the rim where it meets a side.

use super::run::{Run, table};

/// The unit square, below a wall at the height `a`.
const LID: &str = "
parameters = { a = 0.5 }
domain = { min = [0, 0], max = [1, 1] }
body = [{ name = 'lid', shape = 'box', min = [-1, 'a'], max = [2, 2] }]
";

/// The report is this `share` of the height, on any grid: the solution is a polynomial of low degree.
fn is_exact(rest: &str, report: &str, share: f64) {
    for a in [0.503, 0.37, 0.618] {
        let case = format!("{LID}{rest}\nreport = [{{ name = 'q', {report}, tolerance = 1e-4 }}]");
        let run = Run::met(&case, &format!("a={a}"));
        run.assert_report("q", share * a, 0.0);
        run.assert_cells_under(20_000);
    }
}

const HEATED: &str = "
equation = { kind = 'convection-diffusion', diffusivity = 1, source = 1 }
boundary = [{ side = 'bottom', kind = 'value', value = 0 }, { body = 'lid', kind = 'value', value = 0 }]";

const CARRIED: &str = "
equation = { kind = 'convection-diffusion', diffusivity = 1, velocity = [1, 0] }
boundary = [{ side = 'left', kind = 'value', value = 2 }]";

const SLIPPING: &str = "
equation = { kind = 'navier-stokes', viscosity = 0.1 }
boundary = [{ side = 'left', kind = 'inflow', velocity = [1, 0] }, { side = 'right', kind = 'outflow' },
            { side = 'bottom', kind = 'slip' }, { body = 'lid', kind = 'slip' }]";

table! { is_exact:
    half_of_a_source_leaves_through_a_body(HEATED, "kind = 'flux', field = 'phi', body = 'lid'", 0.5);
    a_scalar_is_carried_through_the_open_part_of_a_side(CARRIED, "kind = 'flux', field = 'phi', side = 'right'", 2.0);
    a_flow_leaves_through_the_open_part_of_a_side(SLIPPING, "kind = 'flux', side = 'right'", 1.0);
}

#[test]
fn half_of_a_body_force_acts_on_a_body() {
    let case = format!(
        "{LID}equation = {{ kind = 'navier-stokes', viscosity = 1, source = [1, 0] }}
         report = [{{ name = 'drag', kind = 'force', component = 'x', body = 'lid', tolerance = 1e-4 }}]"
    );
    Run::met(&case, "a=0.37 domain.periodic=['x']").assert_report("drag", 0.185, 0.0);
}

/// A channel of width 0.4 at 17°, whose walls meet the left and the right side.
const SLANTED: &str = "
parameters = { c = 'cos(17*pi/180)', s = 'sin(17*pi/180)', speed = '1 - ((y*c - x*s)/0.2)^2' }
domain = { min = [-1, -0.7], max = [1, 0.7] }
body = [{ name = 'walls', shape = 'box', min = [-3, -0.2], max = [3, 0.2], angle = 17, outside = true }]
";

/// φ = eˣ cos y sends −e (sin y₁ − sin y₀) through the right side.
#[test]
fn a_flux_through_a_side_ends_at_a_slanted_wall() {
    let case = format!(
        "{SLANTED}equation = {{ kind = 'convection-diffusion', diffusivity = 1 }}
         boundary = [{{ side = 'all', kind = 'value', value = 'exp(x)*cos(y)' }}, {{ body = 'walls', kind = 'value', value = 'exp(x)*cos(y)' }}]
         report = [{{ name = 'q', kind = 'flux', field = 'phi', side = 'right', tolerance = 1e-3 }}]"
    );
    let (sin, cos) = 17f64.to_radians().sin_cos();
    let [low, high] = [-0.2, 0.2].map(|offset| ((sin + offset) / cos).sin());
    Run::met(&case, "").assert_bar_holds("q", -std::f64::consts::E * (high - low));
}

/// By the balance of momentum, the force of Poiseuille's flow along x is the fall in pressure times the open side: 0.4 / cos² 17°.
#[test]
fn a_force_on_slanted_walls_ends_at_the_sides() {
    let case = format!(
        "{SLANTED}equation = {{ kind = 'navier-stokes', viscosity = 0.01 }}
         boundary = [{{ side = ['left', 'right'], kind = 'inflow', velocity = ['c*speed', 's*speed'] }}]
         report = [{{ name = 'drag', kind = 'force', component = 'x', body = 'walls', tolerance = 2e-3 }}]"
    );
    Run::met(&case, "").assert_report("drag", 0.4 / 17f64.to_radians().cos().powi(2), 0.0);
}
