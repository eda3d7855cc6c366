//! Problems about an axis.

use crate::numerics::run::Run;
use crate::sandbox::assert_near;
use std::f64::consts::PI;

#[test]
fn pipe_flow_develops_into_the_parabola() {
    let run = Run::met("pipe-entry", "");
    run.assert_report("pressure-drop", 32.0 / 50.0, 1e-5);
    assert_near(run.report("discharge").value, PI / 4.0, 1e-6);
    for y in [0.0, 0.11, 0.25, 0.37, 0.49] {
        assert_near(run.probe(9.5, y)[0], 2.0 * (1.0 - 4.0 * y * y), 1e-4);
    }
}

#[test]
fn the_expansion_at_twice_the_speed() {
    // By Taylor–Hood finite elements in NGSolve, at two polynomial orders (`tools/references`).
    Run::met("sudden-expansion", "Re=200").assert_report("reattachment", 8.8634, 1e-4);
}

/// A sphere of radius 1 in Stokes's flow, or held at 1 in still surroundings.
const SPHERE: &str = r#"
[parameters]
r = "sqrt(x^2 + y^2)"
U = "1 - 0.75*(1/r + x^2/r^3) - 0.25*(1/r^3 - 3*x^2/r^5)"
V = "0.75*x*y*(1/r^5 - 1/r^3)"
[domain]
min = [-2.9, 0]
max = [3.1, 3]
coordinates = "axisymmetric"
[[body]]
name = "ball"
shape = "circle"
center = [0, 0]
radius = 1
"#;

#[test]
fn a_sphere_conducts_4_pi() {
    let settings = "equation.kind=convection-diffusion equation.diffusivity=1 exact.phi=1/r adapt.tolerance=1e-3 \
        boundary=[{side='all',kind='value',value='1/r'},{body='ball',kind='value',value=1}] \
        report=[{name='heat',kind='flux',body='ball',field='phi',tolerance=0.01}]";
    Run::met(SPHERE, settings).assert_report("heat", -4.0 * PI, 0.0);
}

#[test]
fn a_sphere_has_stokes_drag() {
    let settings = "equation.kind=navier-stokes equation.viscosity=1e3 \
        boundary=[{side='all',kind='inflow',velocity=['U','V']}] \
        report=[{name='drag',kind='force',body='ball',component='x',tolerance=2e-3,relative=true}]";
    Run::met(SPHERE, settings).assert_report("drag", 6e3 * PI, 0.0);
}

#[test]
fn the_walls_of_an_annulus_bear_its_pressure_drop() {
    // The run makes siblings of different spacings along the wall, between which no part of it may be lost.
    let settings = "domain.min=[0,0.25] domain.max=[2,0.5] \
        boundary=[{side='left',kind='inflow',velocity=['4-16*y^2+3*log(2*y)/log(2)',0]},{side='right',kind='outflow'}] \
        report=[{name='drag',kind='force',side=['top','bottom'],component='x',tolerance=1e-4}]";
    Run::met("pipe-entry", settings).assert_report("drag", 2.0 * 64.0 / 50.0 * PI * 0.1875, 0.0);
}
