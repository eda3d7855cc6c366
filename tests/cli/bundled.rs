//! Every bundled case, against its exact solution or a reference value.

use crate::sandbox::{Sandbox, assert_near, number, rows};

/// Runs a case to `met`. Each true error must be within its tolerance, and each report within its own
/// tolerance of the reference, plus the doubt of that reference.
fn meets(name: &str, settings: &str, references: &[(&str, f64, f64)]) {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("run {name} --no-fields -o out {settings}"));
    let summary = sandbox.summary("out");
    let fields = summary["fields"].as_object().unwrap().values();
    let errors: Vec<_> =
        fields.filter_map(|f| Some((number(f.get("true_error")?), number(f.get("tolerance")?)))).collect();
    assert!(errors.len() + references.len() > 0, "nothing is checked");
    errors.into_iter().for_each(|(error, tolerance)| assert_near(error, 0.0, tolerance));
    for &(report, reference, doubt) in references {
        let report = &summary["reports"][report];
        assert_near(number(&report["value"]), reference, report["tolerance"].as_f64().unwrap_or(0.0) + doubt);
    }
}

macro_rules! cases {
    ($($test:ident: $name:literal, $settings:literal, $references:expr;)*) => {
        const TABULATED: &[&str] = &[$($name),*];
        $(#[test] fn $test() { meets($name, $settings, &$references) })*
    };
}

cases! {
    backstep: "backstep", "", [("reattachment", 3.9695, 2e-4)];
    boundary_layer: "boundary-layer", "", [];
    cavity: "cavity", "", [("backflow", -0.38857, 3e-5)];
    channel_entry: "channel-entry", "", [("developed-speed", 1.5, 1e-4), ("pressure-drop", 0.24, 1e-4)];
    corner_singularity: "corner-singularity", "", [];
    // Blasius's values hold only as Re goes to infinity.
    flat_plate: "flat-plate", "", [("u-at-eta-1", 0.3298, 0.01), ("u-at-eta-2", 0.6298, 0.01), ("u-at-eta-3", 0.8460, 0.01)];
    internal_layer: "internal-layer-1d", "", [];
    kovasznay: "kovasznay", "", [];
    oblique_layer: "oblique-layer", "", [];
    oblique_shear: "oblique-shear", "--set adapt.tolerance=1e-2", [];
    // The doubt is for the source's finite radius.
    plume: "plume", "", [("released", 1.0, 1e-3), ("downstream", 2.814, 1e-3)];
    ramp_layer: "ramp-layer-1d", "", [];
    simple_layer: "simple-layer-1d", "", [];
}

#[test]
fn every_case_has_a_test() {
    for (name, _) in amr_cases::ALL {
        assert!(
            TABULATED.contains(name) || ["cavity-eddies", "layer-1d", "two-layers-1d"].contains(name),
            "{name}"
        );
    }
}

#[test]
fn cavity_eddies_turn_in_alternate_senses() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "run cavity-eddies --no-fields -o out");
    let reports = &sandbox.summary("out")["reports"];
    let [first, second, third] =
        ["first-eddy", "second-eddy", "third-eddy"].map(|name| number(&reports[name]["value"]));
    // Moffatt's eddies in a right-angled corner each move about 2,000 times more slowly than the last.
    for ratio in [first / second, second / third] {
        assert!(first > 0.0 && (-6000.0..-700.0).contains(&ratio), "{first} {second} {third}");
    }
}

#[test]
fn layer_1d_matches_collocation() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "run layer-1d -o out");
    let probed = rows(&sandbox.expect(0, "probe out --at -0.99 --at -0.9 --at -0.5 --at 0 --at 0.5").out);
    for (k, reference) in [0.474490, 0.230306, 0.610723, 1.451803, 2.032531].into_iter().enumerate() {
        assert_near(probed[k][1], reference, 1e-4);
    }
}

#[test]
fn the_ill_conditioned_case_claims_no_accuracy_that_it_lacks() {
    let sandbox = Sandbox::new();
    let ended = sandbox.run("run two-layers-1d --no-fields -o out");
    match ended.code {
        0 => assert_near(number(&sandbox.summary("out")["fields"]["phi"]["true_error"]), 0.0, 1e-3),
        code => assert!([1, 3].contains(&code), "{ended:?}"),
    }
}
