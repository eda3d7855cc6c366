//! What `amr run` prints and writes, and how it ends.

use std::f64::consts::PI;

use crate::sandbox::{Sandbox, assert_near, assert_says, bundled, number, rows};

/// A case of the kind that only the extended program has.
pub const POISSON: &str = r#"
[domain]
min = [0, 0]
max = [1, 1]
[equation]
kind = "poisson"
charge = "2*pi^2*sin(pi*x)*sin(pi*y)"
[[boundary]]
side = "all"
volts = "2 - 1"
[adapt]
tolerance = 1e-4
[exact]
phi = "1 + sin(pi*x)*sin(pi*y)"
"#;

#[test]
fn a_registered_kind_gets_every_report_and_file() {
    let reports = r#"report = [
        { name = "peak", kind = "maximum", of = "phi" },
        { name = "trough", kind = "minimum", of = "-phi" },
        { name = "rise", kind = "point", field = "phi", at = [0.5, 0.5], minus = [0, 0] },
        { name = "leak", kind = "flux", side = ["left", "top"], field = "phi", tolerance = 1e-3 },
        { name = "cut", kind = "line", from = [0, 0.5], to = [1, 0.5], points = 5 },
    ]"#;
    let sandbox = Sandbox::with_case(format!("{reports}{POISSON}"));
    let ended = sandbox.expect(0, "run case.toml --profile");
    let summary = sandbox.summary("out/case");
    assert_eq!(summary["status"], "met");
    let levels = summary["levels"].as_array().unwrap();
    assert_eq!(levels.iter().map(|level| number(&level["cells"])).sum::<f64>(), number(&summary["cells"]));
    assert!(number(&summary["fields"]["phi"]["true_error"]) <= 1e-4);
    for (name, value) in [("peak", 2.0), ("trough", -2.0), ("rise", 1.0), ("leak", 4.0)] {
        assert_near(number(&summary["reports"][name]["value"]), value, 1e-3);
        assert_says(&ended.out, name);
    }
    assert_near(number(&summary["reports"]["peak"]["at"][1]), 0.5, 0.05);
    let cut = rows(&sandbox.read("out/case/cut.csv"));
    assert_eq!(cut.len(), 5);
    cut.iter().for_each(|row| assert_near(row[2], 1.0 + (PI * row[0]).sin(), 1e-4));
    for phrase in ["true error", "solution.hdf", "summary.json", "phase"] {
        assert_says(&ended.out, phrase);
    }
    assert!(!ended.err.contains(['\x1b', '\r']), "a log holds plain lines");
}

#[test]
fn the_true_error_is_measured_in_the_norm_of_the_case() {
    let wrong = "--set exact.phi=1+x+sin(pi*x)*sin(pi*y) --no-fields";
    let sandbox = Sandbox::with_case(POISSON);
    for (norm, size_of_x) in [("max", 1.0), ("rms", 3.0_f64.sqrt().recip())] {
        sandbox.expect(0, &format!("run case.toml {wrong} --set adapt.norm={norm}"));
        assert_near(number(&sandbox.summary("out/case")["fields"]["phi"]["true_error"]), size_of_x, 0.01);
    }
}

#[test]
fn a_quiet_fixed_run_writes_the_summary_alone() {
    let sandbox = Sandbox::new();
    let settings = "--set adapt.enabled=false --set domain.cells=[24,16] --set eps=0.2";
    let ended = sandbox.expect(0, &format!("run boundary-layer {settings} --quiet --no-fields"));
    assert_eq!(ended.out + &ended.err, "");
    assert_eq!(sandbox.list("out/boundary-layer"), ["summary.json"]);
    let summary = sandbox.summary("out/boundary-layer");
    assert_eq!((&summary["status"], number(&summary["cells"])), (&"fixed".into(), 384.0));
}

#[test]
fn a_limit_is_exit_3_with_the_best_solution_and_the_place() {
    let sandbox = Sandbox::new();
    let ended =
        sandbox.expect(3, "run boundary-layer --set adapt.max_cells=3000 --set adapt.tolerance=1e-8 -o out");
    assert_says(&ended.err, "adapt.max_cells");
    assert_says(&ended.err, "largest at (");
    assert_eq!(sandbox.summary("out")["status"], "limit");
    sandbox.expect(0, "probe out --at 0.5,0.5");
}

#[test]
fn a_problem_with_no_solution_never_exits_0() {
    // Bratu's problem has none for a factor above 3.52 on the unit interval.
    let sandbox = Sandbox::new();
    let ended = sandbox.run("run ramp-layer-1d --set eps=1 --set equation.source=20*exp(phi) -o out");
    assert!([1, 3].contains(&ended.code), "{ended:?}");
    assert_eq!(sandbox.summary("out")["status"], if ended.code == 1 { "failed" } else { "limit" });
}

#[test]
fn a_case_gives_the_same_result_however_it_was_saved() {
    let fields = |bytes: Vec<u8>| {
        let sandbox = Sandbox::with_case(bytes);
        sandbox.expect(0, "run case.toml --no-fields");
        sandbox.summary("out/case")["fields"].clone()
    };
    let clean = bundled("layer-1d");
    let typed =
        clean.replace("\"left\"", "\"LEFT\"").replace("convection-d", "Convection_D").replace("-abs", "−abs");
    let utf16 = format!("\u{feff}{}", typed.replace('\n', "\r\n"));
    assert_eq!(fields(utf16.encode_utf16().flat_map(u16::to_le_bytes).collect()), fields(clean.into()));
}

#[test]
fn a_singularity_stops_the_run_soon_with_its_place_and_advice() {
    let sandbox = Sandbox::new();
    let settings = "--set Re=10 --set adapt.tolerance=1e-2 --set adapt.max_cells=400000";
    let ended = sandbox.expect(3, &format!("run cavity {settings} --no-fields -o out"));
    ["singular", "largest at (", "rms", "report"].iter().for_each(|phrase| assert_says(&ended.err, phrase));
    let summary = sandbox.summary("out");
    assert!(number(&summary["cells"]) < 1e5, "{summary}");
    // The velocity jumps at the lid's two ends.
    let worst = &summary["fields"]["u"]["worst"];
    assert_near((number(&worst[0]) - 0.5).abs(), 0.5, 0.01);
    assert_near(number(&worst[1]), 1.0, 0.01);
}

#[test]
fn the_thread_count_changes_nothing() {
    let sandbox = Sandbox::new();
    let [one, three] = [1, 3].map(|threads| {
        sandbox.expect(0, &format!("run boundary-layer --no-fields --threads {threads}"));
        sandbox.summary("out/boundary-layer")["fields"].clone()
    });
    assert_eq!(one, three);
}

#[test]
fn a_build_without_mpi_solves_on_no_task_of_several() {
    let sandbox = Sandbox::new();
    let run = |variables: &str| {
        let variables = variables.split(' ').map(|pair| pair.split_once('=').unwrap());
        sandbox.command("run layer-1d -o out").envs(variables).output().unwrap()
    };
    for first in ["PMIX_RANK=0 SLURM_PROCID=0 SLURM_NTASKS=4", "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4"] {
        let ended = run(first);
        assert_eq!(ended.status.code(), Some(2));
        assert_says(&String::from_utf8_lossy(&ended.stderr), "--features mpi");
    }
    assert!(run("PMIX_RANK=3 SLURM_PROCID=3 SLURM_NTASKS=4").stderr.is_empty());
    assert!(sandbox.list("").is_empty());
    for alone in ["SLURM_PROCID=0 SLURM_NTASKS=4", "PMIX_RANK=3 SLURM_NTASKS=4 AMR_ALONE=1"] {
        assert_says(&String::from_utf8_lossy(&run(alone).stdout), "met");
    }
}

#[cfg(unix)]
#[test]
fn a_signal_is_exit_130_and_the_run_can_be_resumed() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let sandbox = Sandbox::new();
    let mut endless = sandbox.command("run boundary-layer --set adapt.tolerance=1e-12 -o out");
    let mut child = endless.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.contains("error/tolerance")), "no round was finished");
    assert!(
        Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap().success()
    );
    assert_says(&log.collect::<String>(), "--resume");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(sandbox.summary("out")["status"], "interrupted");
    sandbox.expect(0, "run boundary-layer -o out --resume");
}
