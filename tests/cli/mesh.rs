//! `--no-mesh`, and `amr mesh` after it.

use crate::sandbox::{Sandbox, assert_says};

fn bytes(sandbox: &Sandbox, name: &str) -> Vec<u8> {
    std::fs::read(sandbox.path(name)).unwrap()
}

fn has_mesh(file: &[u8]) -> bool {
    file.windows(6).any(|word| word == b"VTKHDF")
}

#[test]
fn a_mesh_that_is_added_later_is_the_one_that_the_run_would_have_written() {
    let blob = "body=[{name='a',shape='level-set',inside='(x-0.5)^2+2*(y-0.4)^2<0.03'}]";
    for case in [
        "backstep".into(),
        "oblique-layer --set Pe=1e4".into(),
        format!(
            "boundary-layer --set adapt.enabled=false --set domain.cells=[32,32] --set eps=0.2 --set {blob}"
        ),
        "burgers --set nu=1e-2 --set time.end=0.2 --set time.outputs=2".into(),
    ] {
        let sandbox = Sandbox::new();
        sandbox.expect(0, &format!("run {case} -o whole"));
        sandbox.expect(0, &format!("run {case} -o bare --no-mesh"));
        let bare = bytes(&sandbox, "bare/solution.hdf");
        assert!(!has_mesh(&bare) && has_mesh(&bytes(&sandbox, "whole/solution.hdf")));

        sandbox.expect(0, "mesh bare/solution.hdf -o copy.hdf");
        assert!(bytes(&sandbox, "copy.hdf") == bytes(&sandbox, "whole/solution.hdf"), "{case}");
        assert!(bytes(&sandbox, "bare/solution.hdf") == bare);

        sandbox.expect(0, "mesh bare");
        assert_eq!(sandbox.list("bare"), sandbox.list("whole"));
        for name in sandbox.list("bare").iter().filter(|name| name.starts_with("solution")) {
            assert!(
                bytes(&sandbox, &format!("bare/{name}")) == bytes(&sandbox, &format!("whole/{name}")),
                "{case}: {name}"
            );
        }
    }
}

#[test]
fn a_file_of_release_1_gets_point_data_and_keeps_its_values() {
    let sandbox = Sandbox::new();
    sandbox.write("old.hdf", include_bytes!("../fixtures/solution.hdf"));
    let before = sandbox.expect(0, "probe old.hdf --at 0.55,0.5").out;
    sandbox.expect(0, "mesh old.hdf");
    assert!(bytes(&sandbox, "old.hdf").windows(9).any(|word| word == b"PointData"));
    assert_eq!(sandbox.expect(0, "probe old.hdf --at 0.55,0.5").out, before);
}

#[test]
fn each_run_of_a_sweep_gets_its_mesh() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "sweep layer-1d eps=0.1,0.05 --no-mesh -o out");
    sandbox.expect(0, "mesh out");
    assert!(
        ["1-eps=0.1", "2-eps=0.05"]
            .iter()
            .all(|run| has_mesh(&bytes(&sandbox, &format!("out/{run}/solution.hdf"))))
    );
}

#[test]
fn what_is_no_solution_is_refused_and_left_alone() {
    let sandbox = Sandbox::with_case("mine");
    assert_says(&sandbox.expect(2, "mesh nowhere").err, "no solution");
    assert_says(&sandbox.expect(2, "mesh case.toml").err, "not an HDF5 file");
    assert_eq!((sandbox.list(""), sandbox.read("case.toml")), (vec!["case.toml".into()], "mine".into()));
}
