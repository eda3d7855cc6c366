//! Layers that a tolerance in the rms leaves unresolved, and the overshoots beside them.

use super::run::Run;

/// Flow meets a hot disc, before which the layer is 1e-4 thick. Without a source φ stays between 0 and 1.
const DISC: &str = "[domain]\nmin=[-3,-3]\nmax=[9,3]\n[[body]]\nname='disc'\nshape='circle'\ncenter=[0,0]\nradius=1\n\
    [equation]\nkind='convection-diffusion'\ndiffusivity=1e-4\nvelocity=[1,0]\n\
    [[boundary]]\nside='left'\nkind='value'\nvalue=0\n[[boundary]]\nbody='disc'\nkind='value'\nvalue=1\n\
    [adapt]\ntolerance=0.03\nrelative=true\nnorm='rms'\n";

#[test]
fn probes_keep_to_the_range_that_the_data_proves() {
    let run = Run::met(DISC, "");
    let around = (0..2000).map(|n| (f64::from(n).sin_cos(), 1.0 + 1e-4 * f64::from(n)));
    for phi in around.map(|((y, x), r)| run.probe(r * x, r * y)[0]) {
        assert!((0.0..=1.0).contains(&phi), "{run}: {phi}");
    }
    assert_eq!((run.solution.fields[0].min, run.solution.fields[0].max), (0.0, 1.0));
}

/// This source proves no range, and changes φ by less than 12 times its size.
#[test]
fn an_overshoot_does_not_widen_a_relative_tolerance() {
    let run = Run::met(DISC, "equation.source=1e-4*sin(y)");
    assert!(run.solution.fields[0].tolerance.unwrap() <= 0.03 * 1.01, "{run}: {:?}", run.solution.fields[0]);
}

/// No boundary value bounds a field that a source or a flux raises.
fn peak_is_not_cut(settings: &str, peak: f64) {
    let text = "[domain]\nmin=[0]\nmax=[1]\n[equation]\nkind='convection-diffusion'\ndiffusivity=1\n[parameters]\nflux=0\n\
        [[boundary]]\nside='left'\nkind='value'\nvalue=0\n[[boundary]]\nside='right'\nkind='gradient'\nvalue='flux'\n\
        [adapt]\ntolerance=1e-4\n";
    crate::sandbox::assert_near(Run::met(text, settings).probe(1.0, 0.0)[0], peak, 1e-4);
}

super::run::table! { peak_is_not_cut:
    a_source_raises_the_range("equation.source=2", 1.0);
    a_sink_lowers_the_range("equation.source=-2", -1.0);
    a_flux_lowers_the_range("flux=-3", -3.0);
    initial_values_widen_the_range("initial.phi=sin(pi*x/2) time.end=0.1", (-0.025 * std::f64::consts::PI.powi(2)).exp());
}
