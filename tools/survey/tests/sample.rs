//! A quick sample of the survey, with some problems of each family.

use amr_core::{Indicator, Limit, Options, Status};
use amr_survey::{FAMILIES, Summary, Trial};

/// The families whose data are closures come first. The rest have formulas.
const WITH_CLOSURES: usize = 13;

#[test]
fn every_met_is_true_and_the_estimate_is_sharp() {
    // The limit keeps the test short. The few problems that need more are left to the whole survey.
    let mut options = Options::default();
    options.max_cells = 100_000;
    let trials = (0..2 * FAMILIES.len())
        .filter(|index| index % FAMILIES.len() < WITH_CLOSURES)
        .flat_map(|index| [1, 2].map(|seed| Trial { seed, index }));
    let outcomes: Vec<_> = trials.map(|trial| trial.run(options.clone())).collect();
    for outcome in &outcomes {
        assert!(!outcome.is_false(), "{outcome}");
        assert!(outcome.is_met() || outcome.status == Some(Status::Limit(Limit::Cells)), "{outcome}");
    }
    let summary = Summary::of(&outcomes);
    assert!(4 * summary.met >= 3 * summary.count, "{}\n{summary}", Summary::HEADING);
    // A report's error bar is far wider than its usual error, since one number's convergence can be luck.
    let summary = Summary::of(outcomes.iter().filter(|o| o.is_on_fields()));
    assert!((1.0..=3.0).contains(&summary.ratios[2]), "{}\n{summary}", Summary::HEADING);
}

/// Steps in time and cells of a solid cost too much to take problems as they come, so these are quick ones.
#[test]
fn each_family_with_formulas_meets_its_tolerances_truly() {
    let quick = [
        ("jump", [35, 189]),
        ("pole", [36, 212]),
        ("junction", [191, 213]),
        ("needle", [16, 60]),
        ("plate", [39, 127]),
        ("transient", [106, 150]),
        ("eddies", [85, 239]),
        ("tube", [42, 64]),
        ("solid", [131, 175]),
    ];
    assert!(FAMILIES[WITH_CLOSURES..].iter().map(|family| family.name).eq(quick.map(|(name, _)| name)));
    for (name, indices) in quick {
        for outcome in indices.map(|index| Trial { seed: 7, index }.run(Options::default())) {
            assert!(outcome.family == name && outcome.is_met() && !outcome.is_false(), "{outcome}");
        }
    }
}

/// The data has a cusp, r^0.57, between any two points at which it might be sampled.
#[test]
fn the_error_bar_holds_at_a_cusp_whatever_the_indicator() {
    for indicator in [Indicator::Richardson, Indicator::LeastSquares, Indicator::Gradient] {
        let mut options = Options::default();
        (options.indicator, options.max_cells) = (indicator, 100_000);
        let outcome = Trial { seed: 1, index: 48 }.run(options);
        assert!(outcome.family == "corner" && outcome.estimate >= outcome.truth, "{indicator:?}: {outcome}");
    }
}

/// The source has a thin layer along a wall, on a smooth slope that is oblique to it.
#[test]
fn the_slope_of_the_data_does_not_turn_the_patches_on_a_wall_layer() {
    let mut options = Options::default();
    options.max_cells = 100_000;
    let outcome = Trial { seed: 11, index: 288 }.run(options);
    assert!(outcome.family == "layer" && outcome.is_met() && !outcome.is_false(), "{outcome}");
}

/// On 208 cells, the estimate beside an interface is half the true error.
#[test]
fn a_line_of_few_cells_meets_its_tolerance_truly() {
    let outcome = Trial { seed: 12, index: 336 }.run(Options::default());
    assert!(outcome.family == "variable" && outcome.is_met() && !outcome.is_false(), "{outcome}");
}

/// The point is in the corner's own cell, where the error is far above that cell's rms.
#[test]
fn a_point_beside_a_corner_meets_its_tolerance_truly() {
    let outcome = Trial { seed: 612_253, index: 422 }.run(Options::default());
    assert!(outcome.family == "corner" && outcome.is_met() && outcome.estimate >= outcome.truth, "{outcome}");
}

/// A last difference that is small by chance: in time, at a needle, at a jump and in a tube; a second order that the fourth
/// hides; a rotated patch; a gap that vanishes all around a point; and a plate that parts a face of the boundary.
#[test]
fn bars_hold_where_the_grids_seem_to_converge_fast() {
    let of_seed = [282, 986, 258, 937, 416, 289, 227, 413].map(|index| (274_913, index));
    for (seed, index) in of_seed.into_iter().chain([(11, 680), (11, 1052), (12, 1238), (12, 1277)]) {
        let outcome = Trial { seed, index }.run(Options::default());
        assert!(outcome.is_met() && outcome.estimate >= 0.7 * outcome.truth, "{outcome}");
    }
}

/// The total is conserved, so all of its error is that of the initial values.
#[test]
fn a_conserved_total_starts_accurately() {
    let outcome = Trial { seed: 11, index: 1624 }.run(Options::default());
    assert!(outcome.is_met() && outcome.estimate >= outcome.truth, "{outcome}");
}

/// One bar that rises is no singularity, and a sliver of a side that a block leaves open is no imbalance.
#[test]
fn chance_does_not_end_a_run() {
    for index in [741, 298] {
        let outcome = Trial { seed: 274_913, index }.run(Options::default());
        assert!(outcome.is_met() && !outcome.is_false(), "{outcome}");
    }
}

/// The tips of an insulated blade leak, and two grids may leak alike.
#[test]
fn the_bar_holds_at_the_tips_of_an_insulated_blade() {
    let outcome = Trial { seed: 11, index: 347 }.run(Options::default());
    assert!(outcome.family == "plate" && outcome.is_met() && outcome.estimate >= outcome.truth, "{outcome}");
}

/// A cusp of r^0.61 in the interior; the flux through a missed layer, and along the end of one; an integral whose error is
/// one mode of the field, twice; the corner of a rotated patch.
#[test]
fn bars_hold_where_the_differences_are_small() {
    for (seed, index) in [(9, 740), (612_253, 332), (102, 222), (102, 95), (13, 359), (13, 905)] {
        let outcome = Trial { seed, index }.run(Options::default());
        assert!(
            outcome.is_met() && !outcome.is_false() && outcome.estimate >= 0.7 * outcome.truth,
            "{outcome}"
        );
    }
}
