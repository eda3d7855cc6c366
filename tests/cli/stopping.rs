//! A run that is stopped by a signal, or cannot write its results, can be resumed.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::sandbox::{Sandbox, assert_says};

const ENDLESS: &str = "run boundary-layer --set adapt.tolerance=1e-12 --threads 1 --no-mesh -o out";

/// The program, started by a shell after the commands `before`.
fn after(sandbox: &Sandbox, before: &str, line: &str) -> Command {
    let (run, mut shell) = (sandbox.command(line), Command::new("sh"));
    shell.current_dir(sandbox.path("")).args(["-c", &format!(r#"{before}; exec "$0" "$@""#)]);
    shell.arg(run.get_program()).args(run.get_args());
    shell
}

/// Sends signals after the first round, and gives the exit code.
fn signalled(mut command: Command, signals: &str) -> Option<i32> {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.contains("error/tolerance")), "no round was finished");
    let kill = format!("for signal in {signals}; do kill -$signal {}; done", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    // As after a hang-up, nobody reads the log.
    drop(log);
    child.wait().unwrap().code()
}

#[test]
fn a_hang_up_and_a_schedulers_warnings_leave_a_checkpoint() {
    for signal in ["HUP", "USR1", "USR2", "XCPU"] {
        let sandbox = Sandbox::new();
        // GNU env undoes a `nohup` around the tests, which a shell cannot.
        let run = sandbox.command(ENDLESS);
        let mut command = Command::new("env");
        command.current_dir(sandbox.path("")).args(cfg!(target_os = "linux").then_some("--default-signal"));
        command.arg(run.get_program()).args(run.get_args());
        assert_eq!(signalled(command, signal), Some(130), "{signal}");
        assert!(sandbox.path("out/checkpoint.amr").is_file(), "{signal}");
        sandbox.expect(0, "run boundary-layer -o out --resume --no-fields");
    }
}

#[test]
fn under_nohup_a_hang_up_changes_nothing() {
    let sandbox = Sandbox::new();
    let line = "run boundary-layer --set adapt.tolerance=1e-5 --no-fields --threads 1";
    assert_eq!(signalled(after(&sandbox, "trap '' HUP", line), "HUP"), Some(0));
}

#[test]
fn a_checkpoint_outlasts_results_that_cannot_be_written() {
    let sandbox = Sandbox::new();
    assert_eq!(signalled(sandbox.command(ENDLESS), "TERM"), Some(130));
    let checkpoint = std::fs::read(sandbox.path("out/checkpoint.amr")).unwrap();
    let resume = "run boundary-layer -o out --resume";
    let ended = after(&sandbox, "ulimit -f 64", resume).output().unwrap();
    assert_eq!(ended.status.code(), Some(1));
    assert_says(&String::from_utf8_lossy(&ended.stderr), "too large");
    assert!(std::fs::read(sandbox.path("out/checkpoint.amr")).unwrap() == checkpoint);
    sandbox.expect(0, resume);
    assert_eq!(sandbox.list("out"), ["report.html", "solution.hdf", "summary.json"]);
}

#[test]
fn a_run_that_could_write_nothing_is_resumed_from_the_beginning() {
    for (case, blocks) in [("layer-1d", 0), ("layer-1d", 4), ("burgers --set nu=1e-2", 0)] {
        let (sandbox, run) = (Sandbox::new(), format!("run {case} -o out"));
        assert_eq!(
            after(&sandbox, &format!("ulimit -f {blocks}"), &run).output().unwrap().status.code(),
            Some(1)
        );
        assert_says(&sandbox.expect(0, &format!("{run} --resume")).err, "from the beginning");
        assert!(sandbox.list("out").iter().all(|name| !name.starts_with('.')));
    }
}

#[test]
fn a_rerun_that_cannot_write_its_first_output_keeps_the_history() {
    let sandbox = Sandbox::new();
    let run = "run heat-conduction --set adapt.tolerance=1e-3 -o out";
    sandbox.expect(0, run);
    let before = (sandbox.list("out"), sandbox.read("out/history.csv"));
    assert_eq!(after(&sandbox, "ulimit -f 4", run).output().unwrap().status.code(), Some(1));
    assert_eq!((sandbox.list("out"), sandbox.read("out/history.csv")), before);
    sandbox.expect(0, &format!("{run} --resume"));
    assert_eq!(sandbox.read("out/history.csv"), before.1);
}

#[test]
fn a_failed_run_is_resumed_whatever_else_has_used_its_folder() {
    let (sandbox, run) = (Sandbox::new(), "run burgers --set nu=1e-2 -o out");
    sandbox.expect(0, "run layer-1d -o out");
    assert_eq!(after(&sandbox, "ulimit -f 0", run).output().unwrap().status.code(), Some(1));
    sandbox.expect(0, "mesh out");
    assert_says(&sandbox.expect(0, &format!("{run} --resume")).err, "from the beginning");
}

#[test]
fn one_ctrl_c_after_another_signal_still_leaves_a_checkpoint() {
    let sandbox = Sandbox::new();
    assert_eq!(signalled(sandbox.command(ENDLESS), "TERM INT"), Some(130));
    assert!(sandbox.path("out/checkpoint.amr").is_file());
}

/// Its first round would take minutes.
const VAST: &str =
    "run cubic-cavity --set adapt.enabled=false --set domain.cells=[160,160,160] --threads 1 -o out";

#[test]
fn a_first_round_ends_at_the_time_limit_and_says_what_it_was_doing() {
    let message = Sandbox::new().expect(1, &format!("{VAST} --set adapt.max_seconds=0.1")).err;
    assert_says(&message, "before there was a solution, while");
}

#[test]
fn a_long_first_round_shows_its_progress_and_takes_a_signal() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command(VAST).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.find(|line| line.contains("cells")).is_some_and(|line| !line.contains("error/tolerance")));
    assert!(Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap().success());
    assert!(log.any(|line| line.contains("before there was a solution, while")));
    assert_eq!(child.wait().unwrap().code(), Some(130));
}
