//! Checkpoints: a run that goes on from one, and what is refused.

use super::DRIFT;
use crate::numerics::run::{case, table};
use crate::sandbox::{Sandbox, assert_says, number};
use amr_core::{Observer, Progress, Record, Solution, Status};
use std::path::PathBuf;

/// Stops a run at its `steps`th sign of life, and writes the last checkpoint.
struct Stopper {
    steps: usize,
    text: String,
    path: PathBuf,
}

impl Observer for Stopper {
    fn progress(&mut self, _: Progress<'_>) {
        self.steps = self.steps.saturating_sub(1);
    }

    fn should_stop(&self) -> bool {
        self.steps == 0
    }

    fn keep(&mut self, record: Record<'_>) -> std::io::Result<()> {
        match record {
            Record::Checkpoint { checkpoint, last: true } => {
                amr_io::checkpoint::write(checkpoint, &self.text, &self.path)
            }
            _ => Ok(()),
        }
    }
}

/// The file holds every grid, value and error bar, and no clock time.
fn bytes(solution: &Solution, sandbox: &Sandbox) -> Vec<u8> {
    amr_io::hdf::write(solution, sandbox.path("solution.hdf")).unwrap();
    std::fs::read(sandbox.path("solution.hdf")).unwrap()
}

/// Stops the run after a third of its steps, again after as many more, and gives each part another thread count.
fn goes_on_bit_for_bit(source: &str, settings: &str) {
    let (sandbox, fresh) = (Sandbox::new(), || case(source, settings));
    let mut stopper =
        Stopper { steps: usize::MAX, text: fresh().text().into(), path: sandbox.path("checkpoint") };
    let unbroken = fresh().problem().solve_observed(&mut stopper).unwrap();
    let (third, mut part) = ((usize::MAX - stopper.steps) / 3, fresh());
    for (threads, steps) in [(1, third), (3, third), (2, usize::MAX)] {
        stopper.steps = steps;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let solution = pool.install(|| part.problem().solve_observed(&mut stopper)).unwrap();
        if steps == usize::MAX {
            return assert!(bytes(&solution, &sandbox) == bytes(&unbroken, &sandbox));
        }
        assert_eq!(solution.status, Status::Interrupted);
        part = fresh().resume(&stopper.path).unwrap();
    }
}

table! { goes_on_bit_for_bit:
    explicit_steps_go_on(DRIFT, "");
    implicit_steps_go_on_through_several_passes("heat-conduction", "adapt.tolerance=1e-4");
    turned_patches_go_on(DRIFT, "time.end=0.3 refine=[{center=[0.3,0.3],size=[0.2,0.3],angle=37,levels=1}]");
    a_flow_goes_on("taylor-green", "time.end=0.3 adapt.tolerance=1e-2");
    a_gas_goes_on("shock-tube", "adapt.tolerance=2e-2");
    a_steady_run_goes_on("boundary-layer", "adapt.tolerance=1e-5");
}

#[test]
fn a_later_end_goes_on_and_a_spent_budget_starts_again() {
    let sandbox = Sandbox::new();
    sandbox.expect(
        0,
        "run burgers -o out --set nu=1e-2 --set time.end=0.2 --set time.outputs=2 --set adapt.tolerance=2e-3",
    );
    let first = std::fs::read(sandbox.path("out/solution-0001.hdf")).unwrap();
    let later = "run burgers -o out --set nu=1e-2 --set time.end=0.3 --set time.outputs=3 --resume";
    // The true error at the later end is a third of this tolerance.
    assert!(
        !sandbox.expect(0, &format!("{later} --set adapt.tolerance=2e-3")).err.contains("starting again")
    );
    assert!(first == std::fs::read(sandbox.path("out/solution-0001.hdf")).unwrap());
    assert_eq!(super::files::times(&sandbox), [0.0, 0.1, 0.2, 0.3]);

    assert_says(
        &sandbox.expect(0, &format!("{later} --set adapt.tolerance=1e-5")).err,
        "starting again from t = 0",
    );
    assert!(number(&sandbox.summary("out")["fields"]["phi"]["true_error"]) < 1e-5);
    assert_eq!(super::files::times(&sandbox), [0.0, 0.1, 0.2, 0.3]);
}

#[test]
fn more_levels_lift_a_limit_at_the_cost_of_a_fresh_run() {
    let sandbox = Sandbox::new();
    sandbox.expect(3, "run burgers -o out --set adapt.max_levels=2");
    sandbox.expect(0, "run burgers -o out --resume");
    sandbox.expect(0, "run burgers -o fresh --no-fields");
    assert_eq!(sandbox.summary("out")["fields"], sandbox.summary("fresh")["fields"]);
}

#[test]
fn other_changes_are_refused_by_name() {
    let sandbox = Sandbox::new();
    assert_says(&sandbox.expect(2, "run burgers -o out --resume").err, "no checkpoint");
    sandbox.expect(0, "run burgers -o out");
    let summary = sandbox.read("out/summary.json");
    for change in [
        "nu=1e-2",
        "domain.max=[2]",
        "initial.phi=0",
        "adapt.rotate=false",
        "solver.scheme=upwind",
        "time.end=0.5",
    ] {
        let ended = sandbox.expect(2, &format!("run burgers -o out --resume --set {change}"));
        assert_says(&ended.err, change.split('=').next().unwrap());
    }
    assert_says(&sandbox.expect(2, "run layer-1d -o out --resume").err, "cannot be resumed");
    assert_eq!(sandbox.read("out/summary.json"), summary);
}

#[test]
fn a_damaged_checkpoint_is_named() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "run burgers -o out");
    let whole = std::fs::read(sandbox.path("out/checkpoint.amr")).unwrap();
    let flipped = |at: usize| [&whole[..at], &[whole[at] ^ 2], &whole[at + 1..]].concat();
    let cut = [0, 17, whole.len() / 2, whole.len() - 1].map(|length| (whole[..length].to_vec(), "damaged"));
    let changed = [(3, "damaged"), (15, "format version 3"), (whole.len() / 2, "checksum")];
    for (bytes, phrase) in cut.into_iter().chain(changed.map(|(at, phrase)| (flipped(at), phrase))) {
        sandbox.write("out/checkpoint.amr", bytes);
        let ended = sandbox.expect(2, "run burgers -o out --resume");
        [phrase, "checkpoint.amr"].iter().for_each(|phrase| assert_says(&ended.err, phrase));
    }
}
