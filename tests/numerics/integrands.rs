//! Integrals of functions that jump, kink or are narrow, of a field that every grid holds exactly.

use super::run::{Run, table};
use std::f64::consts::PI;

/// φ = x on the unit square.
const RAMP: &str = "
domain = { min = [0, 0], max = [1, 1] }
equation = { kind = 'convection-diffusion', diffusivity = 1 }
boundary = [{ side = 'all', kind = 'value', value = 'x' }]
";

fn is_integrated(of: &str, exact: f64) {
    let report =
        format!("report = [{{ name = 'i', kind = 'integral', of = '{of}', tolerance = {} }}]", 3e-3 * exact);
    let run = Run::met(&format!("{RAMP}{report}"), "");
    run.assert_report("i", exact, 0.0);
    run.assert_cells_under(100_000);
}

table! { is_integrated:
    the_area_above_a_level_is_integrated("phi > 0.637", 0.363);
    the_area_above_a_slanted_level_is_integrated("phi + 0.3*y > 0.637", 0.513);
    the_area_within_a_contour_is_integrated("(phi - 0.41)^2 + (y - 0.53)^2 < 0.04", 0.04 * PI);
    a_part_of_the_domain_is_integrated("phi*(x < 0.131)", 0.5 * 0.131 * 0.131);
    a_narrow_strip_is_integrated("phi*(abs(x - 0.6173) < 2.5e-4)", 0.6173 * 5e-4);
    a_narrow_weight_is_integrated("phi*exp(-((x - 0.3)^2 + (y - 0.4)^2)/1e-6)", 0.3e-6 * PI);
}

/// The scheme conserves that sum. An interpolant's integral over the cells at the peaks would differ from it.
#[test]
fn a_total_is_the_plain_sum_of_the_cell_means() {
    let case = "
        domain = { min = [0], max = [1], periodic = ['x'] }
        equation = { kind = 'convection-diffusion', diffusivity = 0.01, velocity = [1] }
        initial = { phi = '1 + sin(2*pi*x) + 0.5*cos(6*pi*x)' }
        time = { end = 0.3 }
        report = [{ name = 'total', kind = 'integral', of = 'phi' }]";
    Run::new(case, "adapt.enabled=false").assert_report("total", 1.0, 1e-13);
}

/// Half a space that is heated from its end has φ = erfc(x / 2√t), which is a half at x = 0.953872 √t.
#[test]
fn a_depth_of_penetration_is_integrated_in_time() {
    let case = "
        domain = { min = [0], max = [1] }
        equation = { kind = 'convection-diffusion', diffusivity = 1 }
        boundary = [{ side = 'left', kind = 'value', value = 1 }]
        time = { end = 0.01 }
        report = [{ name = 'depth', kind = 'integral', of = 'phi > 0.5', tolerance = 1e-4 }]";
    Run::met(case, "").assert_bar_holds("depth", 0.095_387_255);
}
