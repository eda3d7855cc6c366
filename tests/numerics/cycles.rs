//! The multigrid's cycle count, on the problems where other codes' counts grow.

use super::materials::inclusion;
use super::problems::{FLOW, SCALAR};
use super::run::{Run, table};

/// The cycles that the finest grid takes to eight digits, from the solution of a grid half as fine.
fn cycles(source: &str, settings: &str) -> usize {
    let fixed = "adapt.enabled=false adapt.tolerance=1e-8 adapt.relative=true domain.cells=[64,64]";
    Run::new(source, &format!("{fixed} {settings}")).solution.rounds[0].cycles
}

/// That start is good to three digits, and the iteration error is held to a tenth of the tolerance or less, so up
/// to seven remain. Multigrid should gain one in each cycle on Poisson's equation, and one in three with SIMPLE.
#[test]
fn the_plain_problems_converge_at_multigrid_rates() {
    let counts = [SCALAR, FLOW].map(|source| cycles(source, ""));
    assert!(counts[0] <= 8 && counts[1] <= 24, "{counts:?}");
}

fn at_most_doubles(source: &str, settings: &str) {
    let (plain, hard) = (cycles(source, ""), cycles(source, settings));
    assert!(hard <= 2 * plain, "{settings}: {hard} cycles, against {plain}");
}

const SLIVERS: &str =
    "refine=[{center=[0.22,0.5],size=[0.01,0.7],levels=2},{center=[0.6,0.4],size=[0.01,0.01],levels=3}]";

table! { at_most_doubles:
    scalar_on_many_cells(SCALAR, "domain.cells=[512,512]");
    scalar_on_prime_counts(SCALAR, "domain.cells=[67,61]");
    scalar_on_tall_cells(SCALAR, "tall=100");
    scalar_on_flat_cells(SCALAR, "tall=0.01");
    scalar_on_narrow_patches(SCALAR, SLIVERS);
    scalar_around_a_staircase(SCALAR, "body=[{name='a',shape='circle',center=[0.4,0.55],radius=0.2}]");
    scalar_around_a_body_thinner_than_a_coarse_cell(SCALAR, "body=[{name='a',shape='box',min=[0.3,0.52],max=[0.7,0.54]}]");
    flow_on_many_cells(FLOW, "domain.cells=[192,192]");
    flow_on_prime_counts(FLOW, "domain.cells=[67,61]");
    flow_on_flat_cells(FLOW, "domain.cells=[16,1600]");
    flow_on_narrow_patches(FLOW, SLIVERS);
    flow_around_a_staircase(FLOW, "body=[{name='a',shape='circle',center=[0.4,0.55],radius=0.2}]");
    flow_around_a_body_thinner_than_a_coarse_cell(FLOW, "body=[{name='a',shape='box',min=[0.3,0.52],max=[0.7,0.54]}]");
}

fn contrast_at_most_doubles(contrast: f64) {
    let (plain, hard) = (cycles(SCALAR, ""), cycles(&inclusion(contrast), ""));
    assert!(hard <= 2 * plain, "{hard} cycles, against {plain}");
}

table! { contrast_at_most_doubles:
    scalar_around_a_conductor(1e6);
    scalar_around_an_insulator(1e-6);
}

/// A change of units leaves the same problem, so only rounding can move the count.
fn is_unchanged(source: &str, settings: &str) {
    let (plain, scaled) = (cycles(source, ""), cycles(source, settings));
    assert!(plain.abs_diff(scaled) <= 1, "{settings}: {scaled} cycles, against {plain}");
}

table! { is_unchanged:
    scalar_of_size_1e_20(SCALAR, "A=1e-20");
    scalar_on_a_micron(SCALAR, "L=1e-6");
    flow_of_size_1e_20(FLOW, "A=1e-20");
    flow_on_a_micron(FLOW, "L=1e-6");
}

fn starts_from_rest(size: &str) {
    let cycles = |size| {
        let settings = format!("adapt.enabled=false domain.cells=[160,160] A={size}");
        Run::new(FLOW, &settings).solution.rounds[0].cycles
    };
    assert!(cycles("1").abs_diff(cycles(size)) <= 1);
}

table! { starts_from_rest:
    a_flow_of_size_1e_20_starts_from_rest("1e-20");
    a_flow_of_size_1e10_starts_from_rest("1e10");
}
