//! Every back end reads what every back end wrote.

use super::pure::Pure;
use super::*;
use crate::hdf::tree::{Attribute, Data};

/// Every kind of value, empty ones too, and enough subgroups that libhdf5 indexes them with a B-tree.
fn sample() -> Group {
    let mut leaf = Group::default();
    leaf.set("integer", Attribute::Integer(-7));
    leaf.set("one integer", Attribute::Integers(vec![1]));
    leaf.set("no integers", Attribute::Integers(vec![]));
    leaf.set("reals", Attribute::Reals(vec![0.1, -1e-300, f64::INFINITY]));
    leaf.set("word", Attribute::Word("UnstructuredGrid".into()));
    leaf.add_array("f64", vec![2, 1, 3], Data::F64(vec![1.0, 2.0, 3.0, 4.0, 5.0, 0.1]));
    leaf.add_list("f32", Data::F32(vec![0.1, f32::MAX]));
    leaf.add_list("i64", Data::I64(vec![i64::MIN, i64::MAX]));
    leaf.add_list("i32", Data::I32(vec![-1, 2]));
    leaf.add_list("φ", Data::U8("φ = 1".into()));
    leaf.add_list("empty", Data::U8(vec![]));
    let mut group = leaf.clone();
    (0..40).for_each(|k| group.add_group(&k.to_string(), leaf.clone()));
    group
}

fn round_trip<Writer: Backend, Reader: Backend>(group: Group) -> Result<Option<Group>, Fault> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("tree.hdf");
    let mut root = Group::default();
    root.add_group("top", group);
    Writer::write(root, &path)?;
    assert_eq!(Reader::read(&path, "absent")?, None);
    Reader::read(&path, "top")
}

#[test]
fn the_pure_back_end_reads_its_own_files() {
    assert_eq!(round_trip::<Pure, Pure>(sample()).unwrap(), Some(sample()));
}

#[cfg(feature = "libhdf5")]
#[test]
fn each_back_end_reads_the_files_of_the_other() {
    use super::library::Library;
    assert_eq!(round_trip::<Pure, Library>(sample()).unwrap(), Some(sample()));
    assert_eq!(round_trip::<Library, Pure>(sample()).unwrap(), Some(sample()));
    assert_eq!(round_trip::<Library, Library>(sample()).unwrap(), Some(sample()));
}

#[test]
fn endless_nesting_is_refused() {
    let nested = (0..2 * Allowance::DEPTH).fold(Group::default(), |inner, _| {
        let mut outer = Group::default();
        outer.add_group("inner", inner);
        outer
    });
    let fault = round_trip::<Selected, Selected>(nested).unwrap_err();
    assert!(fault.to_string().contains("nested too deeply"), "{fault}");
}

#[test]
fn an_array_larger_than_its_file_is_refused_before_it_is_allocated() {
    assert!(Allowance { bytes: 1000 }.array(&[10, 10], 8).is_ok());
    assert!(Allowance { bytes: 1000 }.array(&[usize::MAX, usize::MAX], 8).is_err());
}
