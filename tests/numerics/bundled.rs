//! Every bundled case, against its exact solution or a reference value.

use super::run::{Run, case};
use crate::sandbox::assert_near;
use amr_core::{Error, Status};

/// `references` holds a report's name, its value and the doubt of that value.
fn meets(name: &str, settings: &str, references: &[(&str, f64, f64)]) {
    let run = Run::met(name, settings);
    assert!(run.bounded().count() + references.len() > 0, "nothing is checked");
    references.iter().for_each(|&(report, reference, doubt)| run.assert_report(report, reference, doubt));
}

macro_rules! cases {
    ($($test:ident: $name:literal, $settings:literal, $references:expr;)*) => {
        const TABULATED: &[&str] = &[$($name),*];
        $(#[test] fn $test() { meets($name, $settings, &$references) })*
    };
}

// Flows without a closed form were solved by Taylor–Hood finite elements in NGSolve, at two polynomial orders:
// the backstep and the cavity by `tools/bench/peers`, and the others by `tools/references`.
cases! {
    airfoil: "airfoil", "", [("drag", 0.17717, 1e-5)];
    backstep: "backstep", "", [("reattachment", 3.9695, 2e-4)];
    bent_channel: "bent-channel", "", [("pressure-drop", 3.2040, 1e-4), ("discharge", 2.0 / 3.0, 1e-3)];
    boundary_layer: "boundary-layer", "", [];
    cavity: "cavity", "", [("backflow", -0.38857, 3e-5)];
    channel_entry: "channel-entry", "", [("developed-speed", 1.5, 1e-4), ("pressure-drop", 0.24, 1e-4)];
    composite_wall: "composite-wall", "", [("loss", 25.0 / (0.102 / 0.72 + 0.087 / 0.04 + 0.011 / 50.0), 0.0)];
    contraction: "contraction", "", [("pressure-drop", 2.3494, 1e-4), ("entry-speed", 1.1124, 1e-4)];
    corner_singularity: "corner-singularity", "", [];
    // Blasius's values hold only as Re goes to infinity.
    flat_plate: "flat-plate", "", [("u-at-eta-1", 0.3298, 0.01), ("u-at-eta-2", 0.6298, 0.01), ("u-at-eta-3", 0.8460, 0.01)];
    free_cylinder: "free-cylinder", "", [("drag", 0.77175, 1e-4)];
    heated_cavity: "heated-cavity", "", [("nusselt", 8.8252, 7e-4)];
    inlet_step: "inlet-step", "", [("reattachment", 8.244, 1e-3)];
    internal_layer: "internal-layer-1d", "", [];
    kovasznay: "kovasznay", "", [];
    l_shape: "l-shape", "", [];
    oblique_layer: "oblique-layer", "", [];
    oblique_shear: "oblique-shear", "", [];
    // The doubt is for the source's finite radius.
    plume: "plume", "", [("released", 1.0, 1e-3), ("downstream", 2.814, 1e-3)];
    ramp_layer: "ramp-layer-1d", "", [];
    simple_layer: "simple-layer-1d", "", [];
    // By quadrature of the quarter plane's Poisson kernel; the two far sides do not reach upstream.
    skew_step_at_22_degrees: "skew-step", "", [("below", 0.158502, 1e-6), ("above", 0.841488, 1e-6)];
    skew_step_at_45_degrees: "skew-step", "angle=45", [("below", 0.245921, 1e-6), ("above", 0.743241, 1e-6)];
    sudden_expansion: "sudden-expansion", "", [("reattachment", 4.41264, 5e-5)];
    turned_backstep: "turned-backstep", "", [("reattachment", 3.9695, 2e-4)];
    turning_cylinders: "turning-cylinders", "", [];
}

#[test]
fn every_steady_case_has_a_test() {
    let apart = [
        "bow-shock",
        "cavity-eddies",
        "cylinder",
        "layer-1d",
        "oblique-shock",
        "pipe-entry",
        "two-layers-1d",
    ];
    for (name, _) in amr_cases::ALL.iter().filter(|case| !case.1.contains("\n[time]")) {
        assert!(
            TABULATED.contains(name) || apart.contains(name) || crate::solid::bundled::SOLID.contains(name),
            "{name}"
        );
    }
}

#[test]
fn layer_1d_matches_collocation() {
    let run = Run::met("layer-1d", "");
    for (x, phi) in [(-0.99, 0.474490), (-0.9, 0.230306), (-0.5, 0.610723), (0.0, 1.451803), (0.5, 2.032531)]
    {
        assert_near(run.probe(x, 0.0)[0], phi, 1e-4);
    }
}

#[test]
fn the_ill_conditioned_case_claims_no_accuracy_that_it_lacks() {
    match case("two-layers-1d", "").problem().solve().map(|solution| solution.status) {
        Ok(Status::Met) => assert!(Run::met("two-layers-1d", "").truth() <= 1e-3),
        other => assert!(matches!(other, Ok(Status::Limit(_)) | Err(Error::Diverged(_))), "{other:?}"),
    }
}
