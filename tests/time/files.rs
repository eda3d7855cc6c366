//! The series and the history, and what is left of them when a run is killed or the disk fills.

use super::DRIFT;
use crate::sandbox::{Sandbox, assert_near, assert_says, number, rows};

/// The times in the series of the folder `out`, whose files must all open.
pub fn times(sandbox: &Sandbox) -> Vec<f64> {
    let list: serde_json::Value = serde_json::from_str(&sandbox.read("out/solution.hdf.series")).unwrap();
    let time = |file: &serde_json::Value| {
        amr_io::hdf::read(sandbox.path("out").join(file["name"].as_str().unwrap())).unwrap();
        number(&file["time"])
    };
    list["files"].as_array().unwrap().iter().map(time).collect()
}

#[test]
fn each_output_and_each_row_of_the_history_is_of_its_time() {
    let sandbox = Sandbox::with_case(DRIFT);
    sandbox.expect(
        0,
        r#"run case.toml -o out --set report=[{name="gauge",kind="point",field="phi",at=[0.5,0.25]}]"#,
    );
    let wave = |phase: f64| (std::f64::consts::TAU * phase).cos();
    let exact = |t: f64| (3.0 * (wave(0.5 - t) + wave(0.25 - t / 2.0) - 2.0)).exp();
    assert_eq!(times(&sandbox), [0.0, 0.25, 0.5, 0.75, 1.0]);
    for n in 0..5 {
        let probed = rows(&sandbox.expect(0, &format!("probe out/solution-000{n}.hdf --at 0.5,0.25")).out);
        assert_near(probed[0][2], exact(f64::from(n) / 4.0), 1e-2);
    }
    let history = sandbox.read("out/history.csv");
    assert!(history.starts_with("t,gauge\n0"), "{history}");
    let history = rows(&history);
    assert!(
        history.len() > 20
            && history.is_sorted_by(|a, b| a[0] < b[0])
            && history[history.len() - 1][0] == 1.0
    );
    history.iter().for_each(|row| assert_near(row[1], exact(row[0]), 2e-2));
}

#[test]
fn a_report_named_t_has_a_column_of_its_own() {
    let sandbox = Sandbox::with_case(DRIFT);
    let run = "run case.toml -o out --set report.1.name=t --set adapt.tolerance=0.1";
    sandbox.expect(0, &format!("{run} --set time.end=0.1"));
    let history = sandbox.read("out/history.csv");
    assert!(history.starts_with("t,t (report)\n"), "{history}");
    // Release 1 wrote this header, and its rows must outlast a resume.
    let old = history.replace(" (report)", "");
    sandbox.write("out/history.csv", &old);
    sandbox.expect(0, &format!("{run} --set time.end=0.11 --resume"));
    assert!(sandbox.read("out/history.csv").starts_with(&old));
}

#[test]
fn an_output_that_misses_the_tolerance_is_not_out_of_time() {
    use amr_core::{Limit, Status};
    // No grid resolves the initial jump, which has long been smooth at the end.
    let settings = "s=x<0.37 equation.diffusivity=0.1 adapt.tolerance=1e-3 time.outputs=50";
    let outputs = super::outputs(&crate::numerics::run::case(super::LINE, settings));
    let missed: Vec<_> = outputs.iter().filter(|output| output.fields[0].error > 1e-3).collect();
    assert!(!missed.is_empty());
    missed.iter().for_each(|output| assert_eq!(output.status, Status::Limit(Limit::Unfinished)));
}

#[cfg(unix)]
mod mishaps {
    use super::*;
    use std::process::{Command, Stdio};
    use std::time::Duration;

    const RUN: &str = "run heat-conduction --set adapt.tolerance=1e-4 --set time.outputs=20 --threads 1";

    /// After a resume, the folder `out` is as an unbroken run leaves it.
    fn assert_resumes(sandbox: &Sandbox) {
        sandbox.expect(0, &format!("{RUN} -o out --resume"));
        sandbox.expect(0, &format!("{RUN} -o unbroken"));
        assert_eq!(sandbox.list("out"), sandbox.list("unbroken"));
        for name in
            sandbox.list("out").iter().filter(|name| name.starts_with("solution") || name.ends_with(".csv"))
        {
            let [ours, theirs] =
                ["out", "unbroken"].map(|folder| std::fs::read(sandbox.path(folder).join(name)).unwrap());
            assert!(ours == theirs, "{name} differs");
        }
    }

    #[test]
    fn a_run_that_is_killed_again_and_again_loses_nothing() {
        let sandbox = Sandbox::new();
        let checkpoint = || std::fs::read(sandbox.path("out/checkpoint.amr")).ok();
        for n in 0..12 {
            let (before, resume) = (checkpoint(), if n > 0 { "--resume" } else { "" });
            let mut command = sandbox.command(&format!("{RUN} -o out --checkpoint-every 0 {resume}"));
            let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            while checkpoint() == before && child.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_millis(1));
            }
            // Most of this run's time goes on writing, so most kills fall in the middle of a file.
            std::thread::sleep(Duration::from_micros(1700 * n));
            child.kill().unwrap();
            let code = child.wait().unwrap().code();
            assert!(code.is_none() || (n > 0 && code == Some(0)), "{code:?}");
            assert!(!times(&sandbox).is_empty());
        }
        assert_resumes(&sandbox);
    }

    #[test]
    fn a_signal_leaves_a_checkpoint() {
        let sandbox = Sandbox::new();
        let mut command =
            sandbox.command("run burgers -o out --set time.end=1e6 --set time.outputs=100000 --quiet");
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        while !sandbox.path("out/solution-0001.hdf").exists() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        assert!(
            Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
        );
        assert_eq!(child.wait().unwrap().code(), Some(130));
        let (reached, outputs) = (number(&sandbox.summary("out")["time"]), times(&sandbox));
        sandbox.expect(
            0,
            &format!("run burgers -o out --resume --set time.end={} --set time.outputs=1", reached + 1.0),
        );
        assert_eq!(times(&sandbox), [outputs, vec![reached + 1.0]].concat());
    }

    /// A limit on the size of a file fails a write half way, as a full disk does.
    #[test]
    fn a_full_disk_leaves_the_checkpoint_and_the_outputs_whole() {
        let sandbox = Sandbox::new();
        sandbox.expect(0, &format!("{RUN} -o unbroken"));
        let size = std::fs::metadata(sandbox.path("unbroken/solution-0001.hdf")).unwrap().len();
        let run = sandbox.command(&format!("{RUN} -o out --checkpoint-every 0"));
        let script = format!(r#"trap "" XFSZ; ulimit -f {}; exec "$0" "$@""#, size / 512 - 1);
        let mut limited = Command::new("sh");
        limited
            .current_dir(sandbox.path(""))
            .args(["-c", &script])
            .arg(run.get_program())
            .args(run.get_args());
        let ended = limited.output().unwrap();
        assert_eq!(ended.status.code(), Some(1));
        assert_says(&String::from_utf8_lossy(&ended.stderr), "too large");
        assert!(!times(&sandbox).is_empty());
        assert_resumes(&sandbox);
    }

    /// The most memory that a run has held, in kB.
    #[cfg(target_os = "linux")]
    fn peak_memory(end: usize) -> usize {
        let sandbox = Sandbox::with_case(DRIFT);
        let line =
            format!("run case.toml --set adapt.tolerance=1e3 --set time.end={end} --threads 1 --quiet");
        let (mut child, mut peak) = (sandbox.command(&line).spawn().unwrap(), 0);
        while child.try_wait().unwrap().is_none() {
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
            peak = line.map_or(peak, |line| line.trim_end_matches("kB").trim().parse().unwrap());
            std::thread::sleep(Duration::from_millis(2));
        }
        assert_eq!(sandbox.summary("out/case")["status"], "met");
        peak
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn memory_does_not_grow_with_the_steps() {
        let [short, long] = [1, 16].map(peak_memory);
        assert!(long < short + short / 8, "{short} kB, then {long} kB");
    }
}
