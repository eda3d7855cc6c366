//! Flow that heat drives. The references are from Taylor–Hood finite elements in NGSolve, at two polynomial orders
//! (`tools/references`), unless a line names another.

use crate::numerics::run::{Run, table};

fn nusselt(settings: &str, reference: f64) {
    Run::met("heated-cavity", settings).assert_report("nusselt", reference, 5e-4);
}

const DISC: &str = "Ra=1e5 body=[{name='disc',shape='circle',center=[0.5,0.5],radius=0.2}]";
const FROM_BELOW: &str =
    "boundary=[{side='bottom',temperature=1},{side='top',temperature=0}] report.nusselt.side=top";

table! { nusselt:
    in_kelvin("boundary=[{side='left',temperature=301},{side='right',temperature=300}]", 8.8252);
water("Ra=1e5 Pr=7", 4.7219);
    mercury("Ra=1e4 Pr=0.025", 2.0234);
    a_tall_cavity("Ra=1e4 domain.max=[1,4]", 8.4477);
    a_tilted_cavity("Ra=1e5 equation.buoyancy=['Ra*Pr/2','Ra*Pr*sqrt(3)/2']", 4.6187);
    around_an_adiabatic_disc(DISC, 4.6223);
    from_a_hot_disc(&format!("{DISC} boundary=[{{side='all',temperature=300}},{{body='disc',temperature=301}}] \
        report=[{{name='nusselt',kind='flux',body='disc',field='T',tolerance=0.03}}]"), -9.8187);
    from_a_hot_sphere_in_an_upright_tube("domain.coordinates=axisymmetric equation.buoyancy=['1e4*Pr',0] \
        body=[{name='ball',shape='circle',center=[0.5,0],radius=0.25}] report.nusselt.side=top \
        boundary=[{side='top',temperature=0},{body='ball',temperature=1}] report.nusselt.tolerance=0.02", 5.1674);
    // At rest the fluid is steady too, but unstable.
    heated_from_below(&format!("{FROM_BELOW} Ra=1e4"), 2.1580);
    heated_from_below_too_weakly_to_stir(&format!("{FROM_BELOW} Ra=2e3"), 1.0);
}

#[test]
fn units_do_not_matter() {
    // A liquid between 310 K and 300 K, 5 cm apart, at the Rayleigh number of the `water` test.
    let settings = "boundary=[{side='left',temperature=310},{side='right',temperature=300}] domain.max=[0.05,0.05] \
        equation.viscosity=7*2e-5 equation.diffusivity=2e-5 equation.buoyancy=[0,'1e5*7*2e-5^2/(10*0.05^3)'] \
        report.nusselt.tolerance=1e-3 report.nusselt.relative=true";
    Run::met("heated-cavity", settings).assert_report("nusselt", 4.7219 * 2e-4, 1e-7);
}

#[test]
fn a_periodic_layer_has_the_rolls_of_a_box_with_slipping_sides() {
    let layer = "Ra=1e4 Pr=7 report.nusselt.side=top boundary=[{side='bottom',temperature=1},{side='top',temperature=0}";
    let one = Run::met("heated-cavity", &format!("{layer},{{side=['left','right'],kind='slip'}}]"));
    let pair = Run::met("heated-cavity", &format!("{layer}] domain.max=[2,1] domain.periodic=['x']"));
    assert!(one.report("nusselt").value > 2.0, "{one}");
    pair.assert_report("nusselt", 2.0 * one.report("nusselt").value, 2.0 * one.report("nusselt").error);
}

#[test]
fn a_fluid_that_is_heated_from_above_stays_at_rest() {
    let settings =
        "Ra=1e4 boundary=[{side='bottom',temperature=0},{side='top',temperature=1}] report=[] exact.T=y";
    let run = Run::met("heated-cavity", settings);
    assert!(run.probe(0.3, 0.6)[1].abs() < 1e-10);
    run.assert_cells_under(5000);
}
