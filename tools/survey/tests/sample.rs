//! A quick sample of the survey: four problems of each family.

use amr_core::{Indicator, Limit, Options, Status};
use amr_survey::{FAMILIES, Summary, Trial};

#[test]
fn every_met_is_true_and_the_estimate_is_sharp() {
    // The limit keeps the test short. The few problems that need more are left to the whole survey.
    let mut options = Options::default();
    options.max_cells = 100_000;
    let trials = (0..2 * FAMILIES.len()).flat_map(|index| [1, 2].map(|seed| Trial { seed, index }));
    let outcomes: Vec<_> = trials.map(|trial| trial.run(options.clone())).collect();
    for outcome in &outcomes {
        assert!(!outcome.is_false(), "{outcome}");
        assert!(outcome.is_met() || outcome.status == Some(Status::Limit(Limit::Cells)), "{outcome}");
    }
    let summary = Summary::of(&outcomes);
    assert!(4 * summary.met >= 3 * summary.count, "{}\n{summary}", Summary::HEADING);
    // A report's error bar is far wider than its usual error, since one number's convergence can be luck.
    let summary =
        Summary::of(outcomes.iter().filter(|o| o.goal.starts_with("max-") || o.goal.starts_with("rms-")));
    assert!((1.0..=3.0).contains(&summary.ratios[2]), "{}\n{summary}", Summary::HEADING);
}

/// The data has a cusp, r^0.57, between any two points at which it might be sampled.
#[test]
fn the_error_bar_holds_at_a_cusp_whatever_the_indicator() {
    for indicator in [Indicator::Richardson, Indicator::LeastSquares, Indicator::Gradient] {
        let mut options = Options::default();
        (options.indicator, options.max_cells) = (indicator, 100_000);
        let outcome = Trial { seed: 1, index: 30 }.run(options);
        assert!(outcome.family == "corner" && outcome.estimate >= outcome.truth, "{indicator:?}: {outcome}");
    }
}

/// The source has a thin layer along a wall, on a smooth slope that is oblique to it.
#[test]
fn the_slope_of_the_data_does_not_turn_the_patches_on_a_wall_layer() {
    let mut options = Options::default();
    options.max_cells = 100_000;
    let outcome = Trial { seed: 11, index: 171 }.run(options);
    assert!(outcome.family == "layer" && outcome.is_met() && !outcome.is_false(), "{outcome}");
}

/// On 208 cells, the estimate beside an interface is half the true error.
#[test]
fn a_line_of_few_cells_meets_its_tolerance_truly() {
    let outcome = Trial { seed: 12, index: 201 }.run(Options::default());
    assert!(outcome.family == "variable" && outcome.is_met() && !outcome.is_false(), "{outcome}");
}

/// The point is in the corner's own cell, where the error is far above that cell's rms.
#[test]
fn a_point_beside_a_corner_meets_its_tolerance_truly() {
    let outcome = Trial { seed: 612_253, index: 251 }.run(Options::default());
    assert!(outcome.family == "corner" && outcome.is_met() && outcome.estimate >= outcome.truth, "{outcome}");
}
