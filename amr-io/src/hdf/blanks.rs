//! Arrays that are too large to hold whole. The file is first written with room for them, and each rank then fills in
//! its parts.
//!
//! An NFS client may write back a whole page of which it changed a part, and so undo another client's write. Therefore
//! each [block](BLOCK) of the file is written by one rank: the one that has all its bytes, or else one to which the
//! others send theirs.

use crate::disk;
use amr_core::Ranks;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

/// Where each blank array starts, by its path.
pub(super) type Addresses = HashMap<String, u64>;

/// The largest page size in common use.
const BLOCK: u64 = 1 << 16;

/// The bytes that are gathered for one write.
const BATCH: usize = 1 << 18;

/// A file whose blank arrays can be filled. A failed write is reported by [`finish`](Self::finish).
pub(super) struct Blanks<W = File> {
    file: io::Result<W>,
    addresses: Addresses,
    ranks: Ranks,
    /// Consecutive bytes that are not yet written, and the address of the first.
    batch: (u64, Vec<u8>),
    /// For each rank, this one's parts of the blocks that it writes: an address, a length and the bytes of each.
    fragments: Vec<Vec<u8>>,
}

impl Blanks {
    pub fn open(path: &Path, addresses: Addresses, ranks: Ranks) -> Self {
        Self::new(File::options().write(true).open(path), addresses, ranks)
    }

    /// Writes what is left, and closes the file. Collective.
    pub fn close(self) -> io::Result<()> {
        let is_first = self.ranks.rank() == 0;
        let file = self.finish()?;
        // A sync by the first rank does not reach the caches of other machines.
        if !is_first {
            disk::sync(&file)?;
        }
        disk::close(file)
    }
}

impl<W: Write + Seek> Blanks<W> {
    fn new(file: io::Result<W>, addresses: Addresses, ranks: Ranks) -> Self {
        Self { file, addresses, ranks, batch: (0, Vec::new()), fragments: vec![Vec::new(); ranks.size()] }
    }

    /// Where an array starts.
    pub fn address(&self, name: &str) -> u64 {
        self.addresses[name]
    }

    /// Writes elements, each as its bytes, to the array at `address`, from the one with the index `first` on.
    pub fn fill<const N: usize>(
        &mut self,
        address: u64,
        first: usize,
        values: impl Iterator<Item = [u8; N]>,
    ) {
        let start = address + (first * N) as u64;
        if start != self.batch.0 + self.batch.1.len() as u64 {
            self.flush(self.batch.1.len());
            self.batch.0 = start;
        }
        values.for_each(|value| {
            self.batch.1.extend_from_slice(&value);
            if self.batch.1.len() >= BATCH {
                self.flush(
                    self.batch.1.len() - ((self.batch.0 + self.batch.1.len() as u64) % BLOCK) as usize,
                );
            }
        });
    }

    /// Passes on the first `count` bytes of the batch.
    #[cold]
    fn flush(&mut self, count: usize) {
        let (start, mut bytes) = std::mem::take(&mut self.batch);
        let (head, tail) = match self.ranks.are_many() {
            true => {
                ((start.next_multiple_of(BLOCK) - start) as usize, ((start + count as u64) % BLOCK) as usize)
            }
            false => (0, 0),
        };
        let whole = head.min(count)..count.saturating_sub(tail).max(head.min(count));
        self.write(start + whole.start as u64, &bytes[whole.clone()]);
        for part in [0..whole.start, whole.end..count].into_iter().filter(|part| !part.is_empty()) {
            let address = start + part.start as u64;
            let list = &mut self.fragments[(address / BLOCK) as usize % self.ranks.size()];
            list.extend([address, part.len() as u64].map(u64::to_le_bytes).as_flattened());
            list.extend_from_slice(&bytes[part]);
        }
        bytes.drain(..count);
        self.batch = (start + count as u64, bytes);
    }

    fn write(&mut self, address: u64, bytes: &[u8]) {
        let Some(file) = self.file.as_mut().ok().filter(|_| !bytes.is_empty()) else { return };
        if let Err(error) = file.seek(SeekFrom::Start(address)).and_then(|_| file.write_all(bytes)) {
            self.file = Err(error);
        }
    }

    /// Exchanges the fragments, and writes them. Collective.
    fn finish(mut self) -> io::Result<W> {
        self.flush(self.batch.1.len());
        let (lists, mut fragments) = (self.ranks.all_to_all(std::mem::take(&mut self.fragments)), Vec::new());
        for mut list in lists.iter().map(Vec::as_slice) {
            while let Some((head, rest)) = list.split_first_chunk::<16>() {
                let [address, length] = [0, 1].map(|n| u64::from_le_bytes(head.as_chunks().0[n]));
                let bytes;
                (bytes, list) = rest.split_at(length as usize);
                fragments.push((address, bytes));
            }
        }
        fragments.sort_unstable_by_key(|fragment| fragment.0);
        for run in fragments.chunk_by(|a, b| a.0 + a.1.len() as u64 == b.0 && b.0 % BATCH as u64 != 0) {
            self.write(run[0].0, &run.iter().map(|fragment| fragment.1).collect::<Vec<_>>().concat());
        }
        self.file
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// A file that keeps each write apart.
    #[derive(Default)]
    struct Log {
        position: u64,
        writes: Vec<(u64, Vec<u8>)>,
    }

    impl Write for Log {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.writes.push((self.position, bytes.into()));
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    impl Seek for Log {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            let SeekFrom::Start(position) = to else { unreachable!("addresses are absolute") };
            self.position = position;
            Ok(position)
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_byte_is_written_once_and_every_block_by_one_rank(
            runs in prop::collection::vec((0..3usize, prop_oneof![0..100usize, 0..400_000usize]), 1..12),
        ) {
            let byte = |address: usize| (address % 251) as u8;
            let logs = crate::thread_ranks::on_ranks(3, || {
                let (ranks, mut start) = (Ranks::world(), 0);
                let mut file = Blanks::new(Ok(Log::default()), Addresses::new(), ranks);
                for &(rank, length) in &runs {
                    if rank == ranks.rank() {
                        file.fill(0, start, (start..start + length).map(|address| [byte(address)]));
                    }
                    start += length;
                }
                file.finish().unwrap().writes
            });
            let (mut file, mut writers) = (vec![None; runs.iter().map(|run| run.1).sum()], HashMap::new());
            for (rank, writes) in logs.into_iter().enumerate() {
                for (address, value) in writes.into_iter().flat_map(|(start, bytes)| (start..).zip(bytes)) {
                    prop_assert!(file[address as usize].replace(value).is_none());
                    prop_assert_eq!(*writers.entry(address / BLOCK).or_insert(rank), rank);
                }
            }
            prop_assert!(file.into_iter().enumerate().all(|(address, value)| value == Some(byte(address))));
        }
    }
}
