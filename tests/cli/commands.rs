//! The commands beside `run`.

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_near, assert_says, bundled, rows};

const TOTAL: &str = "[[report]]\nname = \"total\"\nkind = \"integral\"\nof = \"phi\"\n";

#[test]
fn new_lists_the_cases_and_never_overwrites() {
    let sandbox = Sandbox::new();
    let list = sandbox.expect(0, "new").out;
    amr_cases::ALL.iter().for_each(|(name, _)| assert_says(&list, name));
    sandbox.expect(0, "new cavity");
    assert_says(&sandbox.expect(2, "new backstep cavity.toml").err, "exists already");
    assert_eq!(sandbox.read("cavity.toml"), bundled("cavity"));
}

#[test]
fn probe_reads_on_the_boundary_and_gives_nan_outside() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "run simple-layer-1d -o out");
    let table = sandbox.expect(0, "probe out --at -1 --at 0.99 --at 1 --at 1.5").out;
    assert!(table.starts_with("x,phi\n") && table.ends_with("1.5,nan\n"), "{table}");
    for (row, expected) in rows(&table).iter().zip([1.0, 1.0 + (-1.0_f64).exp(), 2.0]) {
        assert_near(row[1], expected, 1e-3);
    }
    sandbox.write("points.csv", "\u{feff}My points\r\nname;X\r\na;-1\r\n\r\nb;0,99\r\nc;1\r\nd;1,5\r\n");
    assert_eq!(sandbox.expect(0, "probe out/solution.hdf --points points.csv").out, table);
    assert_says(&sandbox.expect(2, "probe out --at 0,5").err, "1-D");
}

/// Two layers in series, whose flux is 1 / (0.37 / 100 + 0.63). Reading across the kink would be off by some hundredths.
#[test]
fn probe_reads_one_side_of_a_jump_in_the_diffusivity() {
    let sandbox = Sandbox::with_case(
        "[domain]\nmin=[0]\nmax=[1]\ncells=[16]\n[adapt]\nenabled=false\n\
         [equation]\nkind='convection-diffusion'\ndiffusivity='if(x < 0.37, 100, 1)'\n\
         [[boundary]]\nside='all'\nkind='value'\nvalue='x'\n",
    );
    sandbox.expect(0, "run case.toml -o out");
    let table = sandbox.expect(0, "probe out --at 0.36 --at 0.38").out;
    for (row, resistance) in rows(&table).iter().zip([0.0036, 0.0137]) {
        assert_near(row[1], resistance / 0.6337, 1e-5);
    }
}

#[test]
fn sweep_tabulates_each_report() {
    let total = "[[report]]\nname = \"=total\"\nkind = \"integral\"\nof = \"phi\"\ntolerance = 1e-4\n";
    let sandbox = Sandbox::with_case(format!("{}{total}", bundled("simple-layer-1d")));
    sandbox.expect(0, "sweep case.toml eps=0.1,1/50");
    let table = sandbox.read("out/case-sweep/sweep.csv");
    let lines: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(lines[0], ["eps", "status", "cells", "seconds", "'=total", "'=total error"]);
    assert_eq!(lines.len(), 3);
    for (line, eps) in lines[1..].iter().zip([0.1, 0.02]) {
        assert_near(line[4].parse().unwrap(), 2.0 + eps, 1e-4);
    }
    assert_eq!(sandbox.summary("out/case-sweep/2-eps=1_50")["status"], "met");
    assert_says(&sandbox.read("out/case-sweep/report-1-=total.svg"), "=total");
}

#[test]
fn plot_draws_the_fields_and_the_lines_that_were_set() {
    let sandbox = Sandbox::new();
    let line = "report=[{name='diagonal',kind='line',from=[0,0],to=[1,1]}]";
    sandbox.expect(0, &format!("run boundary-layer -o out --set eps=0.1 --set title=<b>bold --set {line}"));
    assert_says(&sandbox.read("out/report.html"), "<h1>&#60;b&#62;bold");
    sandbox.expect(0, "plot out");
    assert!(std::fs::read(sandbox.path("out/plots/phi.png")).unwrap().starts_with(b"\x89PNG"));
    sandbox.expect(0, "plot out/solution.hdf --format svg -o figures");
    assert_says(&sandbox.read("figures/diagonal.svg"), "<svg");
}

#[test]
fn verify_finds_second_order_on_a_smooth_problem() {
    let sandbox = Sandbox::with_case(format!("{}{TOTAL}", super::running::POISSON));
    let table = sandbox.expect(0, "verify case.toml").out;
    let row = table.lines().find(|line| line.contains("total") && line.contains("all axes")).unwrap();
    let cells: Vec<&str> = row.split_whitespace().rev().collect();
    assert_near(cells[2].parse().unwrap(), 2.0, 0.3);
    assert_near(cells[1].parse().unwrap(), 1.0 + 4.0 / std::f64::consts::PI.powi(2), 1e-4);
}

#[test]
fn verify_studies_each_axis_and_warns_outside_the_asymptotic_range() {
    let sandbox = Sandbox::with_case(format!("{}{TOTAL}", super::running::POISSON));
    let smooth = sandbox.expect(0, "verify case.toml");
    ["x only", "y only"].iter().for_each(|axis| assert_says(&smooth.out, axis));
    assert!(!smooth.err.contains("asymptotic"), "{smooth:?}");
    let coarse = sandbox.expect(0, "verify boundary-layer --set eps=1e-3 --set adapt.enabled=false");
    assert_says(&coarse.err, "outside the asymptotic range");
}

#[test]
fn the_schema_holds_every_registered_kind() {
    let text = Sandbox::new().expect(0, "schema").out;
    assert!(!text.contains("$ref"), "there are no definitions to refer to");
    let schema: Value = serde_json::from_str(&text).unwrap();
    let equations = schema["properties"]["equation"]["anyOf"].as_array().unwrap();
    let kinds: Vec<_> =
        equations.iter().map(|kind| &kind["properties"]["kind"]["anyOf"][0]["const"]).collect();
    assert_eq!(kinds, ["convection-diffusion", "navier-stokes", "boussinesq", "euler", "poisson"]);
    assert_eq!(equations[1]["properties"]["viscosity"]["type"], serde_json::json!(["number", "string"]));
    assert_eq!(equations[1]["additionalProperties"], false);
}

#[test]
fn completions_know_the_options() {
    assert_says(&Sandbox::new().expect(0, "completions bash").out, "--no-fields");
}
