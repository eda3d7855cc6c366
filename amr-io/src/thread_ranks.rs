//! Ranks as threads of this process, so that sharing is tested without MPI.

use amr_core::{Communicator, Ranks};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

/// Ranks that wait this long for each other have parted ways.
const PATIENCE: Duration = Duration::from_secs(120);

struct Channels {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
}

impl Communicator for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        sends.iter().for_each(|(rank, bytes)| self.to[*rank].send(bytes.to_vec()).unwrap());
        receives.iter_mut().for_each(|(rank, bytes)| {
            bytes.copy_from_slice(&self.from[*rank].recv_timeout(PATIENCE).unwrap())
        });
    }

    fn all_gather(&self, own: &[u8], all: &mut [u8]) {
        let sends: Vec<_> = (0..self.size()).map(|rank| (rank, own)).collect();
        self.exchange(&sends, &mut all.chunks_mut(own.len()).enumerate().collect::<Vec<_>>());
    }
}

/// What `work` gives on each of `size` ranks.
pub fn on_ranks<T: Send>(size: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    let mut ranks: Vec<_> =
        (0..size).map(|rank| Channels { rank, to: Vec::new(), from: Vec::new() }).collect();
    for (a, b) in (0..size).flat_map(|a| (0..size).map(move |b| (a, b))) {
        let (sender, receiver) = channel();
        ranks[a].to.push(sender);
        ranks[b].from.push(receiver);
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            ranks.into_iter().map(|channels| scope.spawn(|| Ranks::join(channels, &work))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
