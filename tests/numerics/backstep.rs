//! The backward-facing step, against Taylor–Hood finite elements on graded meshes.

use super::run::{Run, table};
use crate::sandbox::{assert_near, bundled};

const RE_100: (f64, f64) = (3.9695, 2e-4);

/// `reference` is the reattachment and its doubt.
fn solved(settings: &str, share: f64, reference: (f64, f64)) -> Run {
    let tolerance = share * reference.0;
    let run = Run::met("backstep", &format!("report.reattachment.tolerance={tolerance} {settings}"));
    run.assert_report("reattachment", reference.0, reference.1);
    run
}

fn reattaches(settings: &str, share: f64, reference: (f64, f64)) {
    solved(settings, share, reference);
}

table! { reattaches:
    re_200("Re=200 length=20", 1e-3, (6.5717, 4e-4));
    re_300("Re=300 length=26", 1e-3, (8.6466, 7e-4));
    re_450("Re=450 length=34", 1e-3, (10.748, 2e-3));
    re_600("Re=600 length=40", 1e-3, (12.192, 2e-3));
    re_100_to_a_hundredth_of_a_percent("", 1e-4, RE_100);
    ratio_2("adapt.ratio=2", 1e-3, RE_100);
    ratio_4("adapt.ratio=4", 1e-3, RE_100);
}

#[test]
fn a_coarse_base_grid_is_refined_locally() {
    let run = solved("domain.cells=[48,8]", 1e-3, RE_100);
    let spacings = run.snapshot().hierarchy().iter().map(|(_, patch)| patch.grid.spacing);
    let finest = spacings.reduce(|a, b| a.min(b)).unwrap();
    run.assert_cells_under((12.0 / finest.x * 2.0 / finest.y).round() as usize);
}

#[test]
fn a_turned_patch_over_the_bubble_changes_nothing() {
    let run = solved("refine=[{center=[3,0.6],size=[4,1.2],angle=-14}]", 1e-3, RE_100);
    assert!(!run.rotated().is_empty(), "{run}");
}

#[test]
fn the_step_turned_by_45_degrees_reattaches_in_the_same_place() {
    Run::met("turned-backstep", "angle=45").assert_report("reattachment", RE_100.0, RE_100.1);
}

#[test]
fn the_velocity_is_within_its_tolerance() {
    let point = |name, at| format!("{{name='{name}',kind='point',field='{name}',at={at},tolerance=2e-4}}");
    let run = Run::met("backstep", &format!("report=[{},{}]", point("u", "[1,1]"), point("v", "[3,0.5]")));
    run.assert_report("u", 0.35902, 1e-5);
    run.assert_report("v", -0.04587, 1e-5);
}

#[test]
fn the_upper_bubble_at_re_600_has_its_two_ends() {
    let end = |kind| format!("{{name='{kind}',kind='{kind}',side='top',tolerance=0.02}}");
    let run = Run::met(
        "backstep",
        &format!("Re=600 length=40 report=[{},{}]", end("separation"), end("reattachment")),
    );
    run.assert_report("separation", 9.706, 2e-3);
    run.assert_report("reattachment", 20.958, 2e-3);
}

/// There is no reference for these, so a run is held against one ten times as accurate.
fn other_step(height: f64) {
    let profile = format!("4*(y - {height})*(2 - y)/(2 - {height})^2");
    let text =
        bundled("backstep").replace("y > 1", &format!("y > {height}")).replace("4*(y - 1)*(2 - y)", &profile);
    let [rough, fine] =
        [0.02, 0.002].map(|bound| Run::met(&text, &format!("report.reattachment.tolerance={bound}")));
    assert_near(rough.report("reattachment").value, fine.report("reattachment").value, 0.022);
}

table! { other_step:
    a_low_step_meets_its_tolerance(0.6);
    a_step_off_the_grid_lines_meets_its_tolerance(1.2371);
}
