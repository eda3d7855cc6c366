//! Extremes that a climb from the best cell would miss: on another peak, at a jump of the function, or along a curved wall.

use super::run::{Run, table};
use std::f64::consts::PI;

/// The square with a harmonic function on its sides, and on any body.
fn is_found(solution: &str, body: &str, report: &str, exact: f64) {
    let on_body = if body.is_empty() { "" } else { "{ body = 'b', kind = 'value', value = 'solution' }" };
    let case = format!(
        "parameters = {{ solution = '{solution}' }}
         domain = {{ min = [0, 0], max = [1, 1] }}
         body = [{body}]
         equation = {{ kind = 'convection-diffusion', diffusivity = 1 }}
         boundary = [{{ side = 'all', kind = 'value', value = 'solution' }}, {on_body}]
         report = [{{ name = 'm', {report}, tolerance = 1e-4 }}]"
    );
    let run = Run::met(&case, "");
    run.assert_report("m", exact, 0.0);
    run.assert_cells_under(100_000);
}

const POOL: &str = "sin(pi*x)*exp(-pi*y)";
const DISC: &str = "{ name = 'b', shape = 'circle', center = [0.5, 0.5], radius = 0.4, outside = true }";

table! { is_found:
    the_depth_of_a_contour_is_found(POOL, "", "kind = 'maximum', of = 'if(phi > 0.5, y, 0)'", 2f64.ln() / PI);
    the_end_of_a_contour_is_found(POOL, "", "kind = 'maximum', of = 'if(phi > 0.5, x, 0)'", 5.0 / 6.0);
    a_contour_is_followed_to_a_side("exp(x)*cos(y)", "", "kind = 'maximum', of = 'if(phi > 1.5, y, 0)'", (1.5 / 1f64.exp()).acos());
    a_curved_wall_is_followed("0.96*x + 0.28*y", DISC, "kind = 'minimum', of = 'phi'", 0.62 - 0.4);
}

/// With next to no diffusion, φ is the sum of the two peaks. The narrow one is the higher.
#[test]
fn the_higher_of_two_peaks_is_found() {
    let case = "
        domain = { min = [0, 0], max = [1, 1] }
        report = [{ name = 'm', kind = 'maximum', of = 'phi', tolerance = 1e-3 }]
        [equation]
        kind = 'convection-diffusion'
        diffusivity = 1e-14
        source = 'exp(-((x - 0.3)^2 + (y - 0.3)^2)/0.02) + 1.02*exp(-((x - 0.75)^2 + (y - 0.75)^2)/0.0004) - phi'";
    let run = Run::met(case, "");
    run.assert_bar_holds("m", 1.02);
    run.assert_cells_under(100_000);
}
