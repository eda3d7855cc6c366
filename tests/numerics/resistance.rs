//! Walls toward which the conductance falls steeply or vanishes. The exact solutions are integrals of one over it.

use super::run::{Run, table};
use std::f64::consts::TAU;

/// From the value 0 to the value 1, with a report of the flux that leaves at the second.
fn slab(diffusivity: &str, tolerance: f64) -> String {
    format!(
        "domain = {{ min = [0], max = [1] }}
         equation = {{ kind = 'convection-diffusion', diffusivity = '{diffusivity}' }}
         initial = {{ phi = 'x' }}
         boundary = [{{ side = 'left', kind = 'value', value = 0 }}, {{ side = 'right', kind = 'value', value = 1 }}]
         report = [{{ name = 'q', kind = 'flux', field = 'phi', side = 'right', tolerance = {tolerance} }}]"
    )
}

fn a_slab_conducts(diffusivity: &str, conductance: f64) {
    for share in [1e-2, 1e-3] {
        Run::met(&slab(diffusivity, share * conductance), "").assert_bar_holds("q", -conductance);
    }
}

table! { a_slab_conducts:
    a_slab_conducts_with_a_steep_diffusivity("0.001 + x", 1001f64.ln().recip());
    a_slab_conducts_with_a_very_steep_diffusivity("1e-6 + x", 1_000_001f64.ln().recip());
    a_slab_conducts_with_a_root_of_the_distance("sqrt(x)", 0.5);
    a_slab_conducts_with_a_power_near_one("x^0.8", 0.2);
    a_slab_conducts_with_its_own_field("phi", 0.5);
}

/// The integral of 1/x is infinite, so the left value has no effect.
#[test]
fn a_diffusivity_that_vanishes_linearly_insulates() {
    Run::met(&slab("x", 1e-6), "").assert_report("q", 0.0, 0.0);
}

/// The error falls as h^(1/5), so the finest cells are some 2³⁰ times shorter than the coarsest.
#[test]
fn a_very_deep_hierarchy_ends_with_a_bar_that_holds() {
    let run = Run::new(&slab("x^0.8", 1e-7), "");
    let found = run.report("q");
    assert!((found.value + 0.2).abs() <= found.error && found.error < 2e-4, "{run}: {found:?}");
}

/// φ = ln r / ln a, around a wire of radius a. That is the domain's side, or a body on the axis.
fn heat_leaves_a_wire(is_body: bool) {
    for radius in [0.05f64, 0.02, 0.004, 0.001] {
        let (inner, wall, body) = match is_body {
            true => (
                0.0,
                "body = 'wire'",
                format!("{{ name = 'wire', shape = 'box', min = [-1, -1], max = [2, {radius}] }}"),
            ),
            false => (radius, "side = 'bottom'", String::new()),
        };
        let flux = -TAU / radius.ln();
        let case = format!(
            "domain = {{ min = [0, {inner}], max = [1, 1], coordinates = 'axisymmetric' }}
             body = [{body}]
             equation = {{ kind = 'convection-diffusion', diffusivity = 1 }}
             boundary = [{{ side = 'top', kind = 'value', value = 0 }}, {{ {wall}, kind = 'value', value = 1 }}]
             report = [{{ name = 'q', kind = 'flux', field = 'phi', side = 'top', tolerance = {} }}]",
            5e-3 * flux
        );
        Run::met(&case, "").assert_bar_holds("q", flux);
    }
}

table! { heat_leaves_a_wire:
    heat_leaves_a_wire_that_is_a_side(false);
    heat_leaves_a_wire_that_is_a_body(true);
}

/// −φ″ = x^(−0.9) with φ = 0 at both ends has φ = (x − x^1.1) / 0.11. The formula has no value beyond the wall.
#[test]
fn a_pole_of_the_source_on_a_wall_sends_its_heat_there() {
    let settings =
        "equation.source='x^(-0.9)' report.q.side=left boundary=[{side='all',kind='value',value=0}]";
    Run::met(&slab("1", 0.01), settings).assert_bar_holds("q", 1.0 / 0.11);
}
