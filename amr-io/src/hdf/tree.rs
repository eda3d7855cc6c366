//! An HDF5 group held in memory: all that the file layout and the two back ends know of each other.

use std::collections::BTreeMap;

/// Named attributes, arrays and subgroups, each in name order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Group {
    pub attributes: BTreeMap<String, Attribute>,
    pub arrays: BTreeMap<String, Array>,
    pub groups: BTreeMap<String, Group>,
}

/// A small value attached to a group.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Attribute {
    Integer(i64),
    Integers(Vec<i64>),
    Reals(Vec<f64>),
    /// Fixed-length ASCII, the only kind of string that ParaView 5.11 accepts as the `Type` of a file.
    Word(String),
}

impl Attribute {
    /// The longest word.
    pub const WORD: usize = 64;

    /// A word, if the text can be one.
    pub fn word(text: &str) -> Option<Self> {
        (text.is_ascii() && text.len() <= Self::WORD).then(|| Self::Word(text.into()))
    }
}

/// A dataset: its last index varies fastest. A [blank](super::blanks) one has a shape and a type, but no values yet.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Array {
    pub shape: Vec<usize>,
    pub data: Data,
    /// These are written for other programs, and not read back.
    pub attributes: BTreeMap<String, Attribute>,
}

/// The elements of an array.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Data {
    F64(Vec<f64>),
    F32(Vec<f32>),
    I64(Vec<i64>),
    I32(Vec<i32>),
    U8(Vec<u8>),
}

/// Evaluates `$body` with `$values` bound to the vector inside a [`Data`], whatever its element type.
macro_rules! with_values {
    ($data:expr, $values:ident => $body:expr) => {
        match $data {
            Data::F64($values) => $body,
            Data::F32($values) => $body,
            Data::I64($values) => $body,
            Data::I32($values) => $body,
            Data::U8($values) => $body,
        }
    };
}
pub(super) use with_values;

impl Array {
    pub fn new(shape: Vec<usize>, data: Data) -> Self {
        Self { shape, data, attributes: BTreeMap::new() }
    }

    pub fn is_blank(&self) -> bool {
        with_values!(&self.data, values => values.is_empty()) && !self.shape.contains(&0)
    }

    /// Its size in a file.
    pub fn bytes(&self) -> u64 {
        fn element<T>(_: &[T]) -> u64 {
            size_of::<T>() as u64
        }
        self.shape.iter().map(|&n| n as u64).product::<u64>()
            * with_values!(&self.data, values => element(values))
    }
}

impl Group {
    pub fn set(&mut self, name: &str, value: Attribute) {
        self.attributes.insert(name.to_owned(), value);
    }

    /// Adds a one-dimensional array.
    pub fn add_list(&mut self, name: &str, data: Data) {
        self.add_array(name, vec![with_values!(&data, values => values.len())], data);
    }

    pub fn add_array(&mut self, name: &str, shape: Vec<usize>, data: Data) {
        debug_assert_eq!(shape.iter().product::<usize>(), with_values!(&data, values => values.len()));
        self.arrays.insert(name.to_owned(), Array::new(shape, data));
    }

    /// Adds a blank array, with the elements of this variant of [`Data`].
    pub fn add_blank<T>(&mut self, name: &str, shape: Vec<usize>, kind: fn(Vec<T>) -> Data) {
        self.arrays.insert(name.to_owned(), Array::new(shape, kind(Vec::new())));
    }

    pub fn add_group(&mut self, name: &str, group: Group) {
        self.groups.insert(name.to_owned(), group);
    }
}
