//! The `libhdf5` back end: the system's HDF5 library, through `hdf5-metno`.

use std::collections::BTreeMap;
use std::path::Path;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::{FixedAscii, FloatSize, IntSize, TypeDescriptor};
use hdf5::{File, H5Type, LocationType};

use super::{Allowance, Backend, Fault};
use crate::disk;
use crate::hdf::blanks::Addresses;
use crate::hdf::tree::{Array, Attribute, Data, Group, with_values};

pub(in crate::hdf) struct Library;

/// Holds any word attribute in memory; the library converts to and from the length in the file.
type Word = FixedAscii<{ Attribute::WORD }>;

impl Backend for Library {
    fn write(root: Group, path: &Path) -> Result<Addresses, Fault> {
        // Reports a missing folder or permission in the system's words, which libhdf5 would bury.
        disk::create(path)?;
        // The 1.8 format is the oldest whose metadata carries checksums.
        let file = File::with_options().with_fapl(|access| access.libver_v18()).create(path)?;
        let mut addresses = Addresses::new();
        store(&file, root, "", &mut addresses)?;
        file.close()?;
        Ok(addresses)
    }

    fn read(path: &Path, name: &str) -> Result<Option<Group>, Fault> {
        let file = File::open(path)?;
        if !file.member_names()?.iter().any(|member| member == name) {
            return Ok(None);
        }
        load(&file.group(name)?, 0, &mut Allowance::of(path)?).map(Some)
    }
}

fn store(target: &hdf5::Group, group: Group, prefix: &str, addresses: &mut Addresses) -> Result<(), Fault> {
    store_attributes(target, group.attributes)?;
    for (name, array) in group.arrays {
        let dataset = with_values!(&array.data, values => store_array(target, &name, &array.shape, values)?);
        if array.is_blank() {
            addresses.insert(
                format!("{prefix}{name}"),
                dataset.offset().ok_or("libhdf5 left no room for an array")?,
            );
        }
        store_attributes(&dataset, array.attributes)?;
    }
    let child = |(name, child): (String, Group)| {
        store(&target.create_group(&name)?, child, &format!("{prefix}{name}/"), addresses)
    };
    group.groups.into_iter().try_for_each(child)
}

fn store_attributes(target: &hdf5::Location, attributes: BTreeMap<String, Attribute>) -> Result<(), Fault> {
    for (name, attribute) in attributes {
        let name = name.as_str();
        match attribute {
            Attribute::Integer(value) => target.new_attr::<i64>().create(name)?.write_scalar(&value)?,
            Attribute::Integers(values) => store_attribute(target, name, &values)?,
            Attribute::Reals(values) => store_attribute(target, name, &values)?,
            Attribute::Word(word) => {
                // ParaView compares the whole stored string, so it must have no padding.
                let exact = TypeDescriptor::FixedAscii(word.len());
                target
                    .new_attr_builder()
                    .empty_as(&exact)
                    .create(name)?
                    .write_scalar(&Word::from_ascii(&word)?)?;
            }
        }
    }
    Ok(())
}

fn store_attribute<T: H5Type>(target: &hdf5::Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    target.new_attr::<T>().shape(values.len()).create(name)?.write_raw(values)
}

fn store_array<T: H5Type>(
    target: &hdf5::Group,
    name: &str,
    shape: &[usize],
    values: &[T],
) -> hdf5::Result<hdf5::Dataset> {
    let builder = target.new_dataset::<T>().shape(shape);
    if values.is_empty() && !shape.contains(&0) {
        return builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).create(name);
    }
    let dataset = builder.create(name)?;
    dataset.write_raw(values).map(|()| dataset)
}

fn load(source: &hdf5::Group, depth: usize, allowance: &mut Allowance) -> Result<Group, Fault> {
    allowance.group(depth)?;
    let mut group = Group::default();
    for name in source.attr_names()? {
        if let Some(attribute) = load_attribute(&source.attr(&name)?)? {
            group.attributes.insert(name, attribute);
        }
    }
    for name in source.member_names()? {
        if source.loc_type_by_name(&name)? == LocationType::Group {
            group.add_group(&name, load(&source.group(&name)?, depth + 1, allowance)?);
        } else if let Some(array) = load_array(&source.dataset(&name)?, allowance)? {
            group.arrays.insert(name, array);
        }
    }
    Ok(group)
}

fn load_attribute(source: &hdf5::Attribute) -> Result<Option<Attribute>, Fault> {
    Ok(Some(match source.dtype()?.to_descriptor()? {
        TypeDescriptor::Integer(IntSize::U8) if source.is_scalar() => {
            Attribute::Integer(source.read_scalar()?)
        }
        TypeDescriptor::Integer(IntSize::U8) => Attribute::Integers(source.read_raw()?),
        TypeDescriptor::Float(FloatSize::U8) => Attribute::Reals(source.read_raw()?),
        TypeDescriptor::FixedAscii(_) => {
            Attribute::Word(String::from_utf8_lossy(source.read_scalar::<Word>()?.as_bytes()).into_owned())
        }
        _ => return Ok(None),
    }))
}

fn load_array(source: &hdf5::Dataset, allowance: &mut Allowance) -> Result<Option<Array>, Fault> {
    let (shape, element) = (source.shape(), source.dtype()?);
    allowance.array(&shape, element.size() as u64)?;
    let data = match element.to_descriptor()? {
        TypeDescriptor::Float(FloatSize::U8) => Data::F64(source.read_raw()?),
        TypeDescriptor::Float(FloatSize::U4) => Data::F32(source.read_raw()?),
        TypeDescriptor::Integer(IntSize::U8) => Data::I64(source.read_raw()?),
        TypeDescriptor::Integer(IntSize::U4) => Data::I32(source.read_raw()?),
        TypeDescriptor::Unsigned(IntSize::U1) => Data::U8(source.read_raw()?),
        _ => return Ok(None),
    };
    Ok(Some(Array::new(shape, data)))
}
