//! Files that the first release wrote still open, and its checkpoints still resume.

use crate::sandbox::{Sandbox, assert_near, number, rows};

/// Resumes a checkpoint, and gives the summary and the log.
fn resume(case: &str, checkpoint: &[u8], setting: &str) -> (serde_json::Value, String) {
    let sandbox = Sandbox::with_case(case);
    std::fs::create_dir(sandbox.path("out")).unwrap();
    sandbox.write("out/checkpoint.amr", checkpoint);
    let log = sandbox.expect(0, &format!("run case.toml -o out --resume --set {setting}")).err;
    (sandbox.summary("out"), log)
}

#[test]
fn a_solution_is_probed_and_drawn() {
    let sandbox = Sandbox::new();
    sandbox.write("old.hdf", include_bytes!("../fixtures/solution.hdf"));
    let probed = rows(&sandbox.expect(0, "probe old.hdf --at 0.55,0.5 --at 0.1,0.9 --at 1,0.3").out);
    assert_eq!(probed.len(), 3);
    for row in probed {
        assert_near(row[2], (2.0 * row[0]).sin() * (2.0 * row[1] - 2.0).exp(), 1e-3);
    }
    sandbox.expect(0, "plot old.hdf --format svg -o plots");
}

#[test]
fn a_steady_checkpoint_resumes() {
    let checkpoint = include_bytes!("../fixtures/steady.amr");
    let (summary, _) = resume(include_str!("../fixtures/steady.toml"), checkpoint, "adapt.tolerance=1e-4");
    assert!(number(&summary["fields"]["phi"]["true_error"]) < 1e-4);
}

#[test]
fn an_unsteady_checkpoint_resumes() {
    let checkpoint = include_bytes!("../fixtures/unsteady.amr");
    let (summary, log) = resume(include_str!("../fixtures/unsteady.toml"), checkpoint, "time.end=0.12");
    assert!(!log.contains("starting again"), "{log}");
    assert!(number(&summary["time"]) == 0.12 && number(&summary["fields"]["phi"]["true_error"]) < 1e-2);
}

/// The cells of the rounds that a summary lists.
fn cells(summary: &serde_json::Value) -> Vec<f64> {
    summary["rounds"].as_array().unwrap().iter().map(|round| number(&round["cells"])).collect()
}

#[test]
fn a_steady_run_goes_on_from_its_middle() {
    let checkpoint = include_bytes!("../fixtures/layer.amr");
    let (summary, log) = resume(include_str!("../fixtures/layer.toml"), checkpoint, "title=resumed");
    // The first round is recorded in the checkpoint and is not solved again. The second is.
    assert_eq!(cells(&summary)[..2], [200.0, 568.0]);
    assert!(!log.contains(" 200   cycles") && log.contains(" 568   cycles"), "{log}");
    assert!(number(&summary["fields"]["phi"]["true_error"]) < 1e-6);
    assert_near(number(&summary["reports"]["flank"]["value"]), (2.0f64 / 3.0).tanh(), 1e-7);
}

#[test]
fn an_unsteady_run_goes_on_from_its_middle() {
    let checkpoint = include_bytes!("../fixtures/spreading.amr");
    let (summary, log) = resume(include_str!("../fixtures/spreading.toml"), checkpoint, "title=resumed");
    assert!(!log.contains("starting again"), "{log}");
    assert_eq!(cells(&summary)[..2], [256.0, 672.0]);
    assert!(number(&summary["time"]) == 0.2 && number(&summary["fields"]["phi"]["true_error"]) < 2e-6);
}

#[test]
fn checkpoints_are_still_written_in_format_1() {
    let copy = Sandbox::new();
    for name in ["steady.amr", "unsteady.amr", "layer.amr", "spreading.amr"] {
        let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name);
        let (checkpoint, case) = amr_io::checkpoint::read(&path).unwrap();
        amr_io::checkpoint::write(&checkpoint, &case, &copy.path(name)).unwrap();
        assert!(std::fs::read(path).unwrap() == std::fs::read(copy.path(name)).unwrap(), "{name}");
    }
}
