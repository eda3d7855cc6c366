//! A quick sample of the survey: three problems of each family.

use amr_core::{Limit, Options, Status};
use amr_survey::{FAMILIES, Summary, Trial};

#[test]
fn every_met_is_true_and_the_estimate_is_sharp() {
    // The limit keeps the test short. The few problems that need more are left to the whole survey.
    let mut options = Options::default();
    options.max_cells = 100_000;
    let trials = (0..3 * FAMILIES.len()).map(|index| Trial { seed: 1, index });
    let outcomes: Vec<_> = trials.map(|trial| trial.run(options.clone())).collect();
    for outcome in &outcomes {
        assert!(!outcome.is_false(), "{outcome}");
        assert!(outcome.is_met() || outcome.status == Some(Status::Limit(Limit::Cells)), "{outcome}");
    }
    let summary = Summary::of(&outcomes);
    assert!(4 * summary.met >= 3 * summary.count, "{}\n{summary}", Summary::HEADING);
    assert!((1.0 / 3.0..=3.0).contains(&summary.ratios[2]), "{}\n{summary}", Summary::HEADING);
}
