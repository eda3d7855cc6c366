//! Room for arrays in an HDF5 file that `hdf5-pure` has built.
//!
//! That library needs all the bytes of each array in memory. So it is given one element of each blank array, and the
//! array's header is then changed to the true shape and to an address beyond the file's end. The offsets here are those
//! of the HDF5 File Format Specification, version 3.0: superblock 2 or 3, object header 2, dataspace 2, layout 3 or 4.

use super::Fault;
use crate::hdf::blanks::Addresses;
use std::collections::HashMap;
use std::ops::Range;

/// Places in the superblock.
const END_OF_FILE: usize = 28;
const ROOT: usize = 36;
const SUPERBLOCK: Range<usize> = 0..44;

/// Types of message.
const DATASPACE: u8 = 1;
const LINK: u8 = 6;
const LAYOUT: u8 = 8;

/// The shape of each blank array and its size in bytes, by its path.
pub(super) type Wanted = HashMap<String, (Vec<usize>, u64)>;

/// Gives the arrays room after the `image` of a file, in the order of its links. Returns the file's length too.
pub(super) fn reserve(image: &mut [u8], wanted: &Wanted) -> Result<(Addresses, u64), Fault> {
    let (mut addresses, mut end) = (Addresses::with_capacity(wanted.len()), image.len() as u64);
    let mut pending = vec![(String::new(), number(&image[ROOT..ROOT + 8]))];
    while let Some((path, address)) = pending.pop() {
        let header = Header::at(image, address).ok_or("hdf5-pure wrote a header of an unknown form")?;
        let Some((shape, bytes)) = wanted.get(&path) else {
            let links = header.messages.iter().rev().filter(|message| message.0 == LINK);
            let prefix = if path.is_empty() { path } else { path + "/" };
            pending.extend(links.map(|(_, body)| link(&image[body.clone()], &prefix)));
            continue;
        };
        for (kind, body) in header.messages {
            match (kind, &mut image[body]) {
                // The sizes, and then perhaps the largest sizes.
                (DATASPACE, [2, _, _, _, sizes @ ..]) => put(sizes, shape.iter().map(|&n| n as u64).cycle()),
                (LAYOUT, [3 | 4, 1, contiguous @ ..]) => put(contiguous, [end, *bytes]),
                (DATASPACE | LAYOUT, _) => return Err("hdf5-pure wrote an array of an unknown form".into()),
                _ => {}
            }
        }
        seal(image, header.whole);
        addresses.insert(path, end);
        end += bytes;
    }
    if addresses.len() < wanted.len() {
        return Err("hdf5-pure wrote a group of an unknown form".into());
    }
    put(&mut image[END_OF_FILE..ROOT], [end]);
    seal(image, SUPERBLOCK);
    Ok((addresses, end))
}

/// An object header of one chunk.
struct Header {
    /// All of it but the checksum.
    whole: Range<usize>,
    /// The type and the body of each.
    messages: Vec<(u8, Range<usize>)>,
}

impl Header {
    fn at(image: &[u8], address: usize) -> Option<Self> {
        let &[b'O', b'H', b'D', b'R', 2, flags @ 0..4, ..] = image.get(address..)? else { return None };
        let mut next = address + 6 + (1 << flags);
        let (end, mut messages) = (next + number(image.get(address + 6..next)?), Vec::new());
        while let &[kind, low, high, _, ..] = image.get(next..end)? {
            let body = next + 4..next + 4 + number(&[low, high]);
            next = body.end;
            messages.push((kind, body));
        }
        Some(Self { whole: address..end, messages })
    }
}

/// The path and the address of a hard link's object.
fn link(body: &[u8], prefix: &str) -> (String, usize) {
    let flags = usize::from(body[1]);
    // The version and the flags; a type, an order and a character set if flagged; the length of the name.
    let name = 2 + (flags >> 3 & 1) + 8 * (flags >> 2 & 1) + (flags >> 4 & 1) + (1 << (flags & 3));
    let (name, address) = body[name..].split_at(body.len() - name - 8);
    (prefix.to_owned() + &String::from_utf8_lossy(name), number(address))
}

fn number(little_endian: &[u8]) -> usize {
    little_endian.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

fn put(slots: &mut [u8], numbers: impl IntoIterator<Item = u64>) {
    slots.as_chunks_mut().0.iter_mut().zip(numbers).for_each(|(slot, number)| *slot = number.to_le_bytes());
}

/// Writes the checksum that follows a block.
fn seal(image: &mut [u8], block: Range<usize>) {
    let sum = lookup3(&image[block.clone()]);
    image[block.end..][..4].copy_from_slice(&sum.to_le_bytes());
}

/// Jenkins's lookup3 hash of at least one byte, with the seed zero.
fn lookup3(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    for (n, block) in bytes.chunks(12).enumerate() {
        for (step, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate().filter(|_| n > 0) {
            let [a, b, c] = [0, 1, 2].map(|k| (step + k) % 3);
            state[a] = state[a].wrapping_sub(state[c]) ^ state[c].rotate_left(turn);
            state[c] = state[c].wrapping_add(state[b]);
        }
        state
            .iter_mut()
            .zip(block.chunks(4))
            .for_each(|(sum, word)| *sum = sum.wrapping_add(number(word) as u32));
    }
    for (step, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let [to, from] = [2, 1].map(|k| (step + k) % 3);
        state[to] = (state[to] ^ state[from]).wrapping_sub(state[from].rotate_left(turn));
    }
    state[2]
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_hash_is_that_of_its_author() {
        assert_eq!(super::lookup3(b"Four score and seven years ago"), 0x1777_0551);
    }
}
