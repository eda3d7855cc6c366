//! One run shared among several processes, its *ranks*.
//!
//! Every rank runs the same driver on the same hierarchy, and holds a part of the values. Whatever steers the driver is
//! reduced over all ranks first, so that all take the same branches. A run that is not shared sends and copies nothing.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::cell::RefCell;
use std::rc::Rc;

/// Carries messages between ranks, as MPI does. It is called from one thread only.
pub trait Communicator {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Sends and receives some messages, each to or from another rank, and waits for them all. Both ends know each
    /// length. Messages between two ranks arrive in the order in which they were sent.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);

    /// Fills `all` with every rank's `own` in turn. All ranks call it, with one length.
    fn all_gather(&self, own: &[u8], all: &mut [u8]);
}

/// What can be sent to another rank.
pub(crate) trait Message: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Message for T {}

thread_local! {
    static COMMUNICATOR: RefCell<Option<Rc<dyn Communicator>>> = const { RefCell::new(None) };
}

/// The processes that share some work. Its methods that pass data are *collective*: every rank must call them, in the
/// same order, on the thread that [joined](Self::join).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ranks {
    rank: usize,
    size: usize,
}

impl Default for Ranks {
    /// This process alone.
    fn default() -> Self {
        Self { rank: 0, size: 1 }
    }
}

impl Ranks {
    /// Does `work`. Every problem that it solves on this thread is shared with the communicator's other ranks, which
    /// must solve the same ones.
    pub fn join<T>(communicator: impl Communicator + 'static, work: impl FnOnce() -> T) -> T {
        Self::with(Some(Rc::new(communicator)), work)
    }

    /// Does `work` on this rank alone.
    pub fn alone<T>(work: impl FnOnce() -> T) -> T {
        Self::with(None, work)
    }

    fn with<T>(communicator: Option<Rc<dyn Communicator>>, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Rc<dyn Communicator>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                COMMUNICATOR.set(self.0.take());
            }
        }
        let _restore = Restore(COMMUNICATOR.replace(communicator));
        work()
    }

    /// The ranks that this thread has joined, or else this process alone.
    pub fn world() -> Self {
        COMMUNICATOR.with_borrow(|joined| {
            joined.as_ref().map_or(Self::default(), |c| Self { rank: c.rank(), size: c.size() })
        })
    }

    /// This process's number, from 0.
    pub fn rank(self) -> usize {
        self.rank
    }

    /// The number of processes.
    pub fn size(self) -> usize {
        self.size
    }

    /// Whether there is more than one.
    pub fn are_many(self) -> bool {
        self.size > 1
    }

    /// Every rank's value, in their order.
    pub fn gather<T: Serialize + DeserializeOwned>(self, own: T) -> Vec<T> {
        /// A message of up to this many bytes goes with its length, and needs no second round.
        const SHORT: usize = 248;
        if !self.are_many() {
            return vec![own];
        }
        let (bytes, mut head) = (encode(&own), [0; SHORT + 8]);
        head[SHORT..].copy_from_slice(&(bytes.len() as u64).to_le_bytes());
        head[..bytes.len().min(SHORT)].copy_from_slice(&bytes[..bytes.len().min(SHORT)]);
        let mut heads = vec![[0; SHORT + 8]; self.size];
        communicator().all_gather(&head, heads.as_flattened_mut());
        let length = |head: &[u8; SHORT + 8]| u64::from_le_bytes(std::array::from_fn(|n| head[SHORT + n]));
        let others = || (0..self.size).filter(|&rank| rank != self.rank);
        let mut long: Vec<_> = heads.iter().map(|head| length(head) as usize).enumerate().collect();
        long.retain(|&(rank, length)| rank != self.rank && length > SHORT);
        let mut long: Vec<_> = long.into_iter().map(|(rank, length)| (rank, vec![0; length])).collect();
        let sends = others().filter(|_| bytes.len() > SHORT).map(|rank| (rank, &bytes[..]));
        self.exchange(sends, long.iter_mut().map(|(rank, bytes)| (*rank, &mut bytes[..])));
        let mut long = long.into_iter().peekable();
        let mut of = |rank: usize| match long.next_if(|message| message.0 == rank) {
            Some((_, bytes)) => decode(&bytes),
            None => decode(&heads[rank]),
        };
        let mut all: Vec<T> = others().map(&mut of).collect();
        all.insert(self.rank, own);
        all
    }

    /// Folds the ranks' values in their order, so that all get the same bits.
    pub fn reduce<T: Serialize + DeserializeOwned>(self, own: T, fold: impl FnMut(T, T) -> T) -> T {
        if !self.are_many() {
            return own;
        }
        self.gather(own).into_iter().reduce(fold).expect("there is a rank")
    }

    /// Whether it is true on any rank.
    pub fn any(self, own: bool) -> bool {
        self.reduce(own, |a, b| a || b)
    }

    /// This rank's own, if every rank has one.
    pub(crate) fn all_some<T>(self, own: Option<T>) -> Option<T> {
        if self.any(own.is_none()) { None } else { own }
    }

    /// The error of the first rank that has one, on all ranks.
    pub fn agree<T, E: Serialize + DeserializeOwned>(self, own: Result<T, E>) -> Result<T, E> {
        let (value, error) = own.map_or_else(|error| (None, Some(error)), |value| (Some(value), None));
        self.reduce(error, Option::or).map_or_else(|| Ok(value.expect("this rank had no error")), Err)
    }

    pub(crate) fn max(self, own: f64) -> f64 {
        self.reduce(own, f64::max)
    }

    pub(crate) fn sum<const N: usize>(self, own: [f64; N]) -> [f64; N]
    where
        [f64; N]: Serialize + DeserializeOwned,
    {
        self.reduce(own, |a, b| std::array::from_fn(|n| a[n] + b[n]))
    }

    /// The items of all ranks.
    pub(crate) fn concat<T: Serialize + DeserializeOwned>(self, own: Vec<T>) -> Vec<T> {
        self.reduce(own, |mut all, more| {
            all.extend(more);
            all
        })
    }

    /// Not collective: only the ranks that are named take part.
    pub(crate) fn exchange<'a, T: bytemuck::Pod>(
        self,
        sends: impl Iterator<Item = (usize, &'a [T])>,
        receives: impl Iterator<Item = (usize, &'a mut [T])>,
    ) {
        let sends: Vec<_> = sends.map(|(rank, data)| (rank, bytemuck::cast_slice(data))).collect();
        let mut receives: Vec<_> =
            receives.map(|(rank, data)| (rank, bytemuck::cast_slice_mut(data))).collect();
        if sends.len() + receives.len() > 0 {
            communicator().exchange(&sends, &mut receives);
        }
    }

    /// Sends each rank its message, and returns the one from each. Empty ones cost nothing.
    pub fn all_to_all<T: bytemuck::Pod>(self, mut messages: Vec<Vec<T>>) -> Vec<Vec<T>> {
        let own = std::mem::take(&mut messages[self.rank]);
        let sent = || messages.iter().enumerate().filter(|(_, message)| !message.is_empty());
        let lengths = self.gather(sent().map(|(rank, message)| (rank, message.len())).collect::<Vec<_>>());
        let length =
            |list: &Vec<(usize, usize)>| list.iter().find(|to| to.0 == self.rank).map_or(0, |to| to.1);
        let mut received: Vec<_> = lengths.iter().map(|list| vec![T::zeroed(); length(list)]).collect();
        let rooms = received.iter_mut().map(|room| &mut room[..]).enumerate().filter(|e| !e.1.is_empty());
        self.exchange(sent().map(|(rank, message)| (rank, &message[..])), rooms);
        received[self.rank] = own;
        received
    }

    /// The same for lists of anything.
    pub(crate) fn send<T: Serialize + DeserializeOwned>(self, mut lists: Vec<Vec<T>>) -> Vec<Vec<T>> {
        let own = std::mem::take(&mut lists[self.rank]);
        let messages = lists.into_iter().map(|list| if list.is_empty() { Vec::new() } else { encode(&list) });
        let messages = self.all_to_all(messages.collect()).into_iter();
        let mut lists: Vec<_> =
            messages.map(|bytes| if bytes.is_empty() { Vec::new() } else { decode(&bytes) }).collect();
        lists[self.rank] = own;
        lists
    }
}

fn communicator() -> Rc<dyn Communicator> {
    COMMUNICATOR.with_borrow(Clone::clone).expect("shared work stays on the thread that joined the ranks")
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("a message has a known length")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks run the same program on the same problem")
}
