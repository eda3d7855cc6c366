//! The CRC-32 of a group's names and values. HDF5 guards its own metadata, but not the data of plain arrays.
//!
//! crc(A ‖ B) = shift(crc(A), |B|) xor crc(B), and shift is linear. So each rank sums the bytes that it holds and shifts
//! past the others, and the xor of the ranks' sums is the whole's.

use super::tree::{Attribute, Data, Group, with_values};
use crc32fast::Hasher;

/// One rank's part of a checksum.
#[derive(Default)]
pub(super) struct Checksum {
    hasher: Hasher,
    /// The bytes that it has summed or passed over.
    position: u64,
}

/// Gives a checksum this rank's parts of the blank array with this path, which starts at this position.
pub(super) type Feed<'a> = dyn FnMut(&str, u64, &mut Checksum) + 'a;

impl Checksum {
    /// Of a group. One rank, the `leader`, sums all that is not blank.
    pub fn of(group: &Group, leader: bool, feed: &mut Feed<'_>) -> u32 {
        let mut walk = Walk { sum: Self::default(), position: 0, leader, feed };
        walk.group(group, "");
        walk.sum.update(walk.position, &[]);
        walk.sum.hasher.finalize()
    }

    /// Sums bytes that stand at `position`, which is not before the last ones' end.
    pub fn update(&mut self, position: u64, bytes: &[u8]) {
        if position > self.position {
            self.hasher.combine(&Hasher::new_with_initial_len(0, position - self.position));
        }
        self.hasher.update(bytes);
        self.position = position + bytes.len() as u64;
    }

    /// The same for elements. They are summed in blocks, because the vectorised CRC needs long runs of bytes.
    pub fn update_all<const N: usize>(&mut self, position: u64, values: impl Iterator<Item = [u8; N]>) {
        let (mut block, mut count) = ([[0; N]; 256], 0);
        self.update(position, &[]);
        values.for_each(|value| {
            (block[count], count) = (value, count + 1);
            if count == block.len() {
                self.update(self.position, block[..std::mem::take(&mut count)].as_flattened());
            }
        });
        self.update(self.position, block[..count].as_flattened());
    }
}

struct Walk<'a, 'f> {
    sum: Checksum,
    position: u64,
    leader: bool,
    feed: &'a mut Feed<'f>,
}

impl Walk<'_, '_> {
    fn group(&mut self, group: &Group, prefix: &str) {
        for (name, attribute) in &group.attributes {
            self.text(name);
            match attribute {
                Attribute::Integer(value) => self.values([value.to_le_bytes()].into_iter()),
                Attribute::Integers(values) => self.values(values.iter().map(|v| v.to_le_bytes())),
                Attribute::Reals(values) => self.values(values.iter().map(|v| v.to_le_bytes())),
                Attribute::Word(word) => self.text(word),
            }
        }
        for (name, array) in &group.arrays {
            self.text(name);
            with_values!(&array.data, values => self.values(values.iter().map(|v| v.to_le_bytes())));
            if array.is_blank() {
                (self.feed)(&format!("{prefix}{name}"), self.position, &mut self.sum);
                self.position += array.bytes();
            }
        }
        for (name, child) in &group.groups {
            self.text(name);
            self.group(child, &format!("{prefix}{name}/"));
        }
    }

    fn text(&mut self, text: &str) {
        self.values(text.bytes().map(|byte| [byte]));
    }

    fn values<const N: usize>(&mut self, values: impl ExactSizeIterator<Item = [u8; N]>) {
        let start = self.position;
        self.position += (N * values.len()) as u64;
        if self.leader {
            self.sum.update_all(start, values);
        }
    }
}
