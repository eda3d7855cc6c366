//! A solution reads back as it was written, and no file makes the reader panic.

use super::tree::{Attribute, Data, with_values};
use super::*;
use crate::samples;
use amr_core::{Body, DVec3, Field};
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

const CASE: &str = "title = \"Δ\"\r\n";

fn write_parts(snapshot: &Snapshot, outcome: &Outcome, case: &str, path: &Path) -> Result<(), Error> {
    Contents { snapshot, outcome, case, mesh: true }.replace(path)
}

fn written(snapshot: &Snapshot) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("solution.hdf");
    write_parts(snapshot, &samples::outcome(), CASE, &path).unwrap();
    (folder, path)
}

/// A top-level group of the file that holds a solution.
fn group(snapshot: &Snapshot, name: &str) -> Group {
    Selected::read(&written(snapshot).1, name).unwrap().unwrap()
}

fn points(dim: usize) -> impl Iterator<Item = DVec3> {
    (0..500).map(move |k| {
        let spread = (f64::from(k) * DVec3::new(0.8191725, 0.6710436, 0.5497005)).fract();
        DVec3::from(std::array::from_fn(|d| if d < dim { spread[d] * [2.0, 1.0, 1.0][d] } else { 0.0 }))
    })
}

fn assert_same(stored: &Stored, snapshot: &Snapshot) {
    let read = &stored.snapshot;
    assert_eq!((stored.case.as_str(), &stored.outcome), (CASE, &samples::outcome()));
    assert_eq!((read.fields(), read.domain().blocks()), (snapshot.fields(), snapshot.domain().blocks()));
    assert!(read.hierarchy().iter().eq(snapshot.hierarchy().iter()));
    for (id, _) in snapshot.hierarchy().iter() {
        assert!(
            (0..snapshot.fields().len()).all(|field| read.values(id, field) == snapshot.values(id, field))
        );
        assert_eq!(read.error(id), snapshot.error(id));
    }
}

#[test]
fn a_solution_reads_back_exactly_in_each_dimension() {
    for dim in 1..=3 {
        let snapshot = samples::flow(dim, if dim == 2 { samples::bodies()[..3].into() } else { vec![] });
        let (folder, path) = written(&snapshot);
        let stored = read(&path).unwrap();
        assert_same(&stored, &snapshot);
        assert!(points(dim).all(|p| stored.snapshot.probe(p) == snapshot.probe(p)));
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[test]
fn a_level_set_keeps_all_its_fluid_and_its_solid_core() {
    let snapshot = samples::flow(2, samples::bodies());
    let stored = read(written(&snapshot).1).unwrap().snapshot;
    assert!(
        points(2).filter(|&p| snapshot.domain().contains(p)).all(|p| stored.probe(p) == snapshot.probe(p))
    );
    assert_eq!(stored.probe(DVec3::new(0.76, 0.51, 0.0)), None);
}

/// A cylinder and a polyhedron, within a sphere.
fn later_shapes() -> Vec<Body> {
    let block = Body::Box { min: DVec3::ZERO, max: DVec3::splat(0.3) };
    vec![
        Body::Cylinder { from: DVec3::new(0.4, 0.2, 0.3), to: DVec3::splat(0.7), radius: 0.2 },
        block.rotated(25.0, DVec3::ONE).shifted(DVec3::new(1.2, 0.3, 0.3)),
        Body::Ball { center: DVec3::new(1.0, 0.5, 0.5), radius: 1.0 }.outside(),
    ]
}

#[test]
fn later_shapes_read_back_exactly_and_are_level_sets_to_release_1() {
    let snapshot = samples::flow(3, later_shapes());
    let stored = read(written(&snapshot).1).unwrap();
    assert_eq!(format!("{:?}", stored.snapshot.domain().bodies()), format!("{:?}", later_shapes()));
    assert!(!stored.has_lost_a_body() && points(3).all(|p| stored.snapshot.probe(p) == snapshot.probe(p)));

    let mut group = group(&snapshot, layout::NAME);
    let bodies = group.groups.get_mut("domain").unwrap().groups.get_mut("bodies").unwrap();
    bodies.groups.values_mut().for_each(|body| body.groups.clear());
    layout::seal(&mut group, Default::default(), &mut |_, _, _| {});
    let cells = layout::decode(group).unwrap().snapshot;
    assert!(points(3).all(|p| cells.domain().contains(p) || !snapshot.domain().contains(p)));
    assert_eq!(cells.probe(DVec3::new(0.55, 0.45, 0.5)), None);
}

fn numbers(group: &Group, name: &str) -> Vec<f64> {
    with_values!(&group.arrays[name].data, values => values.iter().map(|v| v.to_string().parse().unwrap()).collect())
}

#[test]
fn each_whole_vtk_cell_has_the_values_at_the_middle_of_its_corners() {
    for dim in 1..=3 {
        let vtk = &group(&samples::flow(dim, vec![]), vtk::NAME);
        let [points, ids, offsets, types] =
            ["Points", "Connectivity", "Offsets", "Types"].map(|n| numbers(vtk, n));
        let [p, velocity, patch] =
            ["p", "velocity", "patch"].map(|name| numbers(&vtk.groups["CellData"], name));
        let before = |name, part: usize| numbers(vtk, name)[..part].iter().sum::<f64>() as usize;
        assert_eq!(types[0], [3.0, 9.0, 12.0][dim - 1]);
        for cell in (0..types.len()).filter(|&cell| types[cell] == types[0]) {
            let part = patch[cell] as usize;
            let ids = &ids[before("NumberOfConnectivityIds", part)..];
            let ids = &ids[offsets[cell + part] as usize..offsets[cell + part + 1] as usize];
            let corner =
                |&id: &f64| DVec3::from_slice(&points[3 * (before("NumberOfPoints", part) + id as usize)..]);
            let middle = ids.iter().map(corner).sum::<DVec3>() / f64::from(1 << dim);
            assert!((p[cell] - samples::pressure(middle)).abs() < 1e-13);
            assert!((0..dim).all(|d| (velocity[3 * cell + d] - samples::velocity(middle)[d]).abs() < 1e-13));
        }
    }
}

#[test]
fn each_vtk_point_has_the_fields_the_velocity_and_the_vorticity_there() {
    for dim in 1..=3 {
        let vtk = &group(&samples::flow(dim, vec![]), vtk::NAME);
        let data = &vtk.groups["PointData"];
        let [p, u, velocity] = ["p", "u", "velocity"].map(|name| numbers(data, name));
        for (n, point) in numbers(vtk, "Points").chunks(3).map(DVec3::from_slice).enumerate() {
            let exact = |d| if d < dim { samples::velocity(point)[d] } else { 0.0 };
            assert!((p[n] - samples::pressure(point)).abs() < 1e-12 && u[n] == velocity[3 * n]);
            assert!((0..3).all(|d| (velocity[3 * n + d] - exact(d)).abs() < 1e-12));
        }
        let curl = [&[][..], &[1.25], &[0.0, -0.1, 1.25]][dim - 1];
        let vorticity = if dim > 1 { numbers(data, "vorticity") } else { Vec::new() };
        assert_eq!(vorticity.len(), curl.len() * p.len());
        assert!(vorticity.iter().zip(curl.iter().cycle()).all(|(a, b)| (a - b).abs() < 1e-10));
    }
}

#[test]
fn a_field_named_vorticity_keeps_its_name() {
    let flow = samples::flow(2, vec![]);
    let (hierarchy, mut fields) = (flow.hierarchy(), flow.fields().to_vec());
    fields[2].name = "vorticity".into();
    let arrays =
        hierarchy.iter().map(|(id, _)| ((0..3).map(|f| flow.values(id, f).to_vec()).collect(), vec![]));
    let renamed = Snapshot::new(flow.domain().clone(), hierarchy.clone(), fields, arrays.collect()).unwrap();
    let point_data = |snapshot, name| numbers(&group(snapshot, vtk::NAME).groups["PointData"], name);
    assert_eq!(point_data(&renamed, "vorticity"), point_data(&flow, "p"));
}

#[test]
fn a_failed_write_keeps_the_last_file_and_leaves_nothing_else() {
    let snapshot = samples::flow(1, vec![]);
    let (folder, path) = written(&snapshot);
    let hierarchy = snapshot.hierarchy().clone();
    let arrays = hierarchy.iter().map(|(_, patch)| (vec![vec![0.0; patch.grid.count()]], vec![])).collect();
    let clashing =
        Snapshot::new(snapshot.domain().clone(), hierarchy, vec![Field::scalar("level")], arrays).unwrap();
    let error = write_parts(&clashing, &samples::outcome(), "", &path).unwrap_err();
    assert!(error.to_string().contains("`level`"), "{error}");
    assert_same(&read(&path).unwrap(), &snapshot);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_file_that_is_no_solution_is_called_what_it_is() {
    let (folder, path) = written(&samples::flow(1, vec![]));
    let complaint = |path: &Path, cause: &str| {
        let message = read(path).unwrap_err().to_string();
        assert!(message.contains(cause) && message.contains(&path.display().to_string()), "{message}");
    };
    let mut newer = Group::default();
    newer.add_group(layout::NAME, group(&samples::flow(1, vec![]), layout::NAME));
    newer.groups.get_mut(layout::NAME).unwrap().set("format_version", Attribute::Integer(2));
    Selected::write(newer, &path).unwrap();
    complaint(&path, "format version 2");
    Selected::write(Group::default(), &path).unwrap();
    complaint(&path, "amr did not write it");
    for text in ["", "x,y\n1,2\n"] {
        std::fs::write(&path, text).unwrap();
        complaint(&path, "not an HDF5 file");
    }
    complaint(folder.path(), "not a file");
    complaint(&folder.path().join("absent.hdf"), "os error");
}

fn seeded() -> impl FnMut(usize) -> usize {
    let mut random = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    move |bound| random.next_u64() as usize % bound
}

#[test]
fn damaged_bytes_give_an_error_or_the_true_solution() {
    let snapshot = samples::flow(1, vec![]);
    let (_folder, path) = written(&snapshot);
    let (sound, mut below, mut refused) = (std::fs::read(&path).unwrap(), seeded(), 0);
    for trial in 0..1000 {
        let (mut bytes, at) = (sound.clone(), below(sound.len()));
        match trial % 4 {
            0 => bytes.truncate(at),
            1 => bytes[at] ^= 1 << below(8),
            2 => bytes[at..].iter_mut().take(8).for_each(|byte| *byte = 0xff),
            _ => bytes[at..].iter_mut().take(below(200)).for_each(|byte| *byte = below(256) as u8),
        }
        std::fs::write(&path, bytes).unwrap();
        read(&path).map_or_else(|_| refused += 1, |stored| assert_same(&stored, &snapshot));
    }
    assert!(refused > 250, "only {refused} of the damaged files were noticed");
}

/// Spoils one entry somewhere in the tree.
fn spoil(group: &mut Group, below: &mut impl FnMut(usize) -> usize) {
    let (attributes, arrays) = (group.attributes.len(), group.arrays.len());
    let pick = below(attributes + arrays + 4 * group.groups.len() + 1);
    let integer = [-1, 0, 1, 2, 3, 1 << 31, i64::MAX][below(7)];
    let real = [f64::NAN, f64::INFINITY, 0.0, -1.0, 1e-300, 1e99, 1e-99, 1e300][below(8)];
    if let Some(attribute) = group.attributes.values_mut().nth(pick) {
        match attribute {
            Attribute::Integers(values) if !values.is_empty() => {
                *values.iter_mut().take(1 + below(3)).last().unwrap() = integer
            }
            Attribute::Reals(values) => *values.iter_mut().take(1 + below(3)).last().unwrap() = real,
            _ => *attribute = Attribute::Integer(integer),
        }
    } else if let Some(array) = group.arrays.values_mut().nth(pick - attributes) {
        with_values!(&mut array.data, values => values.truncate(below(values.len() + 1)));
    } else if let Some(child) = group.groups.values_mut().nth((pick - attributes - arrays) / 4) {
        spoil(child, below);
    } else {
        group.groups.pop_first();
    }
}

#[test]
fn nonsense_under_a_valid_checksum_gives_an_error_or_something_that_can_be_probed() {
    let (sound, mut below, mut refused) =
        (group(&samples::flow(2, samples::bodies()), layout::NAME), seeded(), 0);
    for _ in 0..2000 {
        let mut group = sound.clone();
        spoil(&mut group, &mut below);
        layout::seal(&mut group, Default::default(), &mut |_, _, _| {});
        match layout::decode(group) {
            Ok(Stored { snapshot, .. }) => {
                let mut probed = points(2).take(20).filter_map(|p| snapshot.probe(p));
                assert!(probed.all(|values| values.len() == snapshot.fields().len()));
            }
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 500, "only {refused} of the spoilt trees were noticed");
}

#[test]
fn a_spoilt_shape_gives_an_error_or_something_that_can_be_probed() {
    let (sound, mut below) = (group(&samples::flow(3, later_shapes()), layout::NAME), seeded());
    for _ in 0..300 {
        let mut group = sound.clone();
        spoil(group.groups.get_mut("domain").unwrap().groups.get_mut("bodies").unwrap(), &mut below);
        layout::seal(&mut group, Default::default(), &mut |_, _, _| {});
        if let Ok(Stored { snapshot, .. }) = layout::decode(group) {
            let mut probed = points(3).take(20).filter_map(|p| snapshot.probe(p));
            assert!(probed.all(|values| values.len() == snapshot.fields().len()));
        }
    }
}
