//! Every bundled unsteady case, cut short or at a loose tolerance where it would take long.

use crate::numerics::run::Run;
use crate::sandbox::assert_near;
use std::f64::consts::PI;

#[test]
fn every_unsteady_case_has_a_test() {
    for (name, _) in amr_cases::ALL.iter().filter(|case| case.1.contains("\n[time]")) {
        assert!(include_str!("bundled.rs").contains(&format!("Run::met(\"{name}\"")), "{name}");
    }
}

#[test]
fn burgers() {
    assert_eq!(Run::met("burgers", "").bounded().count(), 1);
}

#[test]
fn heat_conduction() {
    let run = Run::met("heat-conduction", "adapt.tolerance=1e-4 report.heat-flux.tolerance=1e-3");
    run.assert_bar_holds("heat-flux", -(PI * 0.01).sqrt().recip());
}

#[test]
fn moving_front_is_followed_by_turned_patches() {
    let run = Run::met("moving-front", "time.end=0.01 time.outputs=1 adapt.tolerance=0.2");
    assert!(!run.rotated().is_empty(), "{run}");
}

#[test]
fn rotating_hill() {
    let run = Run::met("rotating-hill", "time.end=1 adapt.tolerance=0.03 report.mass.tolerance=3e-4");
    run.assert_bar_holds("mass", 2.0 * PI * 0.03 * 0.03);
}

#[test]
fn taylor_green() {
    let run = Run::met("taylor-green", "report.energy.tolerance=0.1");
    run.assert_bar_holds("energy", PI * PI * (2.5 + (-0.08_f64).exp()));
}

#[test]
fn shock_tube() {
    let run = Run::met("shock-tube", "");
    assert_near(run.report("mass").value, 0.5625, 1e-14);
    assert_near(run.probe(0.6, 0.0)[0], 0.426319, 1e-3);
    assert_near(run.probe(0.77, 0.0)[0], 0.265574, 1e-3);
}

#[test]
fn double_mach() {
    let run = Run::met("double-mach", "time.end=0.05 time.outputs=1 adapt.tolerance=0.1");
    // Above the reflection the shock is undisturbed: at Mach 10 it moves 20 / √3 along x in a unit of time.
    let shock = 1.0 / 6.0 + (0.7 + 20.0 * 0.05) / 3.0_f64.sqrt();
    assert_near(run.probe(shock - 0.03, 0.7)[0], 8.0, 0.25);
    assert_near(run.probe(shock + 0.03, 0.7)[0], 1.4, 1e-3);
    // The Mach stem runs ahead of it, along the wall.
    assert!(run.probe(1.0 / 6.0 + 1.0 / 3.0_f64.sqrt() + 0.03, 0.005)[0] > 7.0);
}

/// Its Strouhal number takes a minute, and is checked by `tools/system`.
#[test]
fn vortex_shedding_starts_with_its_discharge() {
    let discharge = r#"report=[{name="out",kind="flux",side="right",tolerance=1e-3}]"#;
    Run::met("vortex-shedding", &format!("time.end=0.005 time.outputs=1 {discharge}"))
        .assert_report("out", 0.41, 0.0);
}
