//! The default back end, `hdf5-pure`, which builds with Rust alone.

use std::io::Write;
use std::path::Path;

use hdf5_pure::{AttrValue, DType, DatasetBuilder, File, FileBuilder, GroupBuilder};

use super::reserve::{Wanted, reserve};
use super::{Allowance, Backend, Fault};
use crate::disk;
use crate::hdf::blanks::Addresses;
use crate::hdf::tree::{Array, Attribute, Data, Group, with_values};

pub(in crate::hdf) struct Pure;

/// Moves a group's contents into a builder. The file's and a group's builders share methods but no trait.
macro_rules! fill {
    ($builder:expr, $group:expr, $prefix:expr, $blanks:expr) => {
        for (name, attribute) in $group.attributes {
            $builder.set_attr(&name, encode(attribute));
        }
        for (name, array) in $group.arrays {
            if array.is_blank() {
                $blanks.insert(format!("{}{name}", $prefix), (array.shape.clone(), array.bytes()));
            }
            fill_dataset($builder.create_dataset(&name), array);
        }
        for (name, group) in $group.groups {
            let child = filled($builder.create_group(&name), group, &format!("{}{name}/", $prefix), $blanks);
            $builder.add_group(child.finish());
        }
    };
}

impl Backend for Pure {
    fn write(root: Group, path: &Path) -> Result<Addresses, Fault> {
        let (mut builder, blanks) = (FileBuilder::new(), &mut Wanted::new());
        fill!(builder, root, "", blanks);
        let mut image = builder.finish()?;
        let (addresses, length) = reserve(&mut image, blanks)?;
        let mut file = disk::create(path)?;
        file.set_len(length)?;
        file.write_all(&image)?;
        disk::close(file)?;
        Ok(addresses)
    }

    fn read(path: &Path, name: &str) -> Result<Option<Group>, Fault> {
        // Streaming leaves the ParaView half of the file, which is the larger, on the disk.
        let root = File::open_streaming(path)?.root();
        let found = root.iter_groups()?.find(|(found, _)| found == name);
        found.map(|(_, group)| load(&group, 0, &mut Allowance::of(path)?)).transpose()
    }
}

fn filled(mut builder: GroupBuilder, group: Group, prefix: &str, blanks: &mut Wanted) -> GroupBuilder {
    fill!(builder, group, prefix, blanks);
    builder
}

/// A blank array gets one element, until [`reserve`] gives it its shape.
fn fill_dataset(dataset: &mut DatasetBuilder, mut array: Array) {
    if array.is_blank() {
        array.shape.fill(1);
        with_values!(&mut array.data, values => values.push(Default::default()));
    }
    with_values!(array.data, values => dataset.with_data(&values));
    dataset.with_shape(&array.shape.iter().map(|&n| n as u64).collect::<Vec<_>>());
    for (name, attribute) in array.attributes {
        dataset.set_attr(&name, encode(attribute));
    }
}

fn encode(attribute: Attribute) -> AttrValue {
    match attribute {
        Attribute::Integer(value) => AttrValue::I64(value),
        Attribute::Integers(values) => AttrValue::I64Array(values),
        Attribute::Reals(values) => AttrValue::F64Array(values),
        Attribute::Word(word) => AttrValue::AsciiString(word),
    }
}

fn decode(value: AttrValue) -> Option<Attribute> {
    match value {
        AttrValue::I64(value) => Some(Attribute::Integer(value)),
        AttrValue::I64Array(values) => Some(Attribute::Integers(values)),
        AttrValue::F64Array(values) => Some(Attribute::Reals(values)),
        other => other.as_str().map(|word| Attribute::Word(word.to_owned())),
    }
}

fn load(source: &hdf5_pure::Group, depth: usize, allowance: &mut Allowance) -> Result<Group, Fault> {
    allowance.group(depth)?;
    let mut group = Group::default();
    group.attributes.extend(source.attrs()?.into_iter().filter_map(|(name, v)| Some((name, decode(v)?))));
    for (name, dataset) in source.iter_datasets()? {
        let shape = dataset.shape()?.into_iter().map(usize::try_from).collect::<Result<Vec<_>, _>>()?;
        allowance.array(&shape, dataset.element_size()?)?;
        let data = match dataset.dtype()? {
            DType::F64 => Data::F64(dataset.read()?),
            DType::F32 => Data::F32(dataset.read()?),
            DType::I64 => Data::I64(dataset.read()?),
            DType::I32 => Data::I32(dataset.read()?),
            DType::U8 => Data::U8(dataset.read()?),
            _ => continue,
        };
        group.arrays.insert(name, Array::new(shape, data));
    }
    for (name, child) in source.iter_groups()? {
        group.groups.insert(name, load(&child, depth + 1, allowance)?);
    }
    Ok(group)
}
