//! A run harms nothing that is in its folder already.

use amr_io::output::Folder;

use crate::sandbox::{Sandbox, assert_says};

#[test]
fn two_runs_cannot_write_one_folder() {
    let sandbox = Sandbox::new();
    let held = Folder::open(&sandbox.path("out")).unwrap();
    assert_says(&sandbox.expect(1, "run layer-1d -o out").err, "another run");
    assert_eq!(sandbox.list("out").iter().filter(|name| *name != ".lock").count(), 0);
    drop(held);
}

#[test]
fn a_run_that_cannot_write_leaves_the_last_results_whole() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "run layer-1d -o out");
    sandbox.write("out/notes.txt", "mine");
    std::fs::create_dir(sandbox.path("out/axis.csv")).unwrap();
    let state = || {
        (
            sandbox.list("out"),
            sandbox.read("out/summary.json"),
            std::fs::read(sandbox.path("out/solution.hdf")).unwrap(),
        )
    };
    let before = state();
    let line = "--set report=[{name='axis',kind='line',from=[0],to=[1]}]";
    assert_says(&sandbox.expect(1, &format!("run ramp-layer-1d -o out {line}")).err, "axis.csv");
    assert!(state() == before);
    sandbox.expect(0, "run ramp-layer-1d -o out");
    assert_eq!(sandbox.read("out/notes.txt"), "mine");
}

#[test]
fn a_file_in_place_of_the_folder_is_exit_1() {
    let sandbox = Sandbox::with_case("mine");
    assert_says(&sandbox.expect(1, "run layer-1d -o case.toml").err, "cannot write to case.toml");
    assert_eq!(sandbox.read("case.toml"), "mine");
}
