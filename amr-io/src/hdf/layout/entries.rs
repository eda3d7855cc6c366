//! Typed entries of a group. Each reader checks what it finds, and names the entry that is wrong.

use crate::hdf::backend::Fault;
use crate::hdf::tree::{Array, Attribute, Data, Group};
use amr_core::{DMat3, DVec3, Frame};

/// How far stored axes may be from orthonormal: far above rounding, and far below any real shear.
const SKEW: f64 = 1e-9;
/// Squares and cubes of lengths below this are still finite.
const LONGEST: f64 = 1e100;

pub(super) fn bad(name: &str) -> Fault {
    format!("`{name}` is missing or has an impossible value").into()
}

impl Group {
    /// A group whose subgroups are named 0, 1, 2 and so on.
    pub(super) fn numbered(members: impl IntoIterator<Item = Group>) -> Self {
        Self {
            groups: members.into_iter().enumerate().map(|(k, g)| (k.to_string(), g)).collect(),
            ..Self::default()
        }
    }

    pub(super) fn into_numbered(mut self) -> Result<Vec<Group>, Fault> {
        (0..self.groups.len()).map(|k| self.take_group(&k.to_string())).collect()
    }

    pub(super) fn take_group(&mut self, name: &str) -> Result<Group, Fault> {
        self.groups.remove(name).ok_or_else(|| bad(name))
    }

    /// Text is an array of UTF-8 bytes, since an attribute holds at most 64 kB.
    pub(super) fn add_text(&mut self, name: &str, text: &str) {
        self.add_list(name, Data::U8(text.into()));
    }

    pub(super) fn take_text(&mut self, name: &str) -> Result<String, Fault> {
        match self.arrays.remove(name) {
            Some(Array { data: Data::U8(bytes), .. }) => String::from_utf8(bytes).map_err(|_| bad(name)),
            _ => Err(bad(name)),
        }
    }

    pub(super) fn take_values(&mut self, name: &str) -> Result<Vec<f64>, Fault> {
        match self.arrays.remove(name) {
            Some(Array { data: Data::F64(values), .. }) => Ok(values),
            _ => Err(bad(name)),
        }
    }

    pub(super) fn word(&self, name: &str) -> Result<&str, Fault> {
        match self.attributes.get(name) {
            Some(Attribute::Word(word)) => Ok(word),
            _ => Err(bad(name)),
        }
    }

    pub(super) fn set_count(&mut self, name: &str, count: usize) {
        self.set(name, Attribute::Integer(count as i64));
    }

    pub(super) fn count(&self, name: &str) -> Result<usize, Fault> {
        match self.attributes.get(name) {
            Some(&Attribute::Integer(count)) => count.try_into().map_err(|_| bad(name)),
            _ => Err(bad(name)),
        }
    }

    pub(super) fn set_counts(&mut self, name: &str, counts: impl IntoIterator<Item = usize>) {
        self.set(name, Attribute::Integers(counts.into_iter().map(|count| count as i64).collect()));
    }

    pub(super) fn counts(&self, name: &str) -> Result<[usize; 3], Fault> {
        match self.attributes.get(name) {
            Some(Attribute::Integers(counts)) if counts.iter().all(|&count| count >= 0) => {
                Ok(<[i64; 3]>::try_from(&counts[..]).map_err(|_| bad(name))?.map(|count| count as usize))
            }
            _ => Err(bad(name)),
        }
    }

    pub(super) fn reals<const N: usize>(&self, name: &str) -> Result<[f64; N], Fault> {
        match self.attributes.get(name) {
            Some(Attribute::Reals(values)) => values[..].try_into().map_err(|_| bad(name)),
            _ => Err(bad(name)),
        }
    }

    pub(super) fn set_vector(&mut self, name: &str, vector: DVec3) {
        self.set(name, Attribute::Reals(vector.to_array().into()));
    }

    pub(super) fn vector(&self, name: &str) -> Result<DVec3, Fault> {
        let vector = DVec3::from(self.reals(name)?);
        vector.abs().cmplt(DVec3::splat(LONGEST)).all().then_some(vector).ok_or_else(|| bad(name))
    }

    /// A vector whose first `dim` entries are positive.
    pub(super) fn lengths(&self, name: &str, dim: usize) -> Result<DVec3, Fault> {
        let lengths = self.vector(name)?;
        (0..dim).all(|d| lengths[d] > 1.0 / LONGEST).then_some(lengths).ok_or_else(|| bad(name))
    }

    pub(super) fn set_frame(&mut self, frame: &Frame) {
        self.set_vector("origin", frame.origin);
        self.set("axes", Attribute::Reals(frame.axes.to_cols_array().into()));
    }

    pub(super) fn frame(&self) -> Result<Frame, Fault> {
        let axes = DMat3::from_cols_array(&self.reals("axes")?);
        if !(axes.transpose() * axes).abs_diff_eq(DMat3::IDENTITY, SKEW) {
            return Err(bad("axes"));
        }
        Ok(Frame { origin: self.vector("origin")?, axes })
    }
}
