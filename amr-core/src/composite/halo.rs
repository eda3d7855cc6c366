//! The halo exchange: before a plan is applied, the entries that it reads of other ranks' tiles are brought into their
//! remote copies.

use super::partition::Partition;
use crate::comm::Ranks;
use crate::tile::Layout;
use crate::transfer::{Plan, Stencil};
use std::collections::BTreeMap;
use std::ops::Range;

/// One message: runs of entries, each in the array of some slot.
#[derive(Default)]
struct Buffer {
    runs: Vec<(u32, Range<u32>)>,
    values: Vec<f64>,
}

/// The messages of one exchange, by the other rank.
#[derive(Default)]
pub(super) struct Route {
    sends: BTreeMap<usize, Buffer>,
    receives: BTreeMap<usize, Buffer>,
}

impl Route {
    /// Adds entries that go to another rank, or that come from it. Both must add them in the same order.
    pub fn add(&mut self, outgoing: bool, rank: usize, slot: usize, run: Range<usize>) {
        let buffer = if outgoing { &mut self.sends } else { &mut self.receives }.entry(rank).or_default();
        buffer.values.resize(buffer.values.len() + run.len(), 0.0);
        buffer.runs.push((slot as u32, run.start as u32..run.end as u32));
    }

    /// `array` gives the values of an item, and `length` those that an empty remote copy should have.
    pub fn run<T>(
        &mut self,
        ranks: Ranks,
        items: &mut [T],
        array: fn(&mut T) -> &mut Vec<f64>,
        length: impl Fn(usize) -> usize,
    ) {
        for Buffer { runs, values } in self.sends.values_mut() {
            values.clear();
            for (slot, run) in runs.iter() {
                let own = array(&mut items[*slot as usize]);
                values.extend_from_slice(&own[run.start as usize..run.end as usize]);
            }
        }
        let sends = self.sends.iter().map(|(&rank, buffer)| (rank, &buffer.values[..]));
        ranks.exchange(sends, self.receives.iter_mut().map(|(&rank, buffer)| (rank, &mut buffer.values[..])));
        for Buffer { runs, values } in self.receives.values() {
            runs.iter().fold(&values[..], |unread, (slot, run)| {
                let (copy, (values, rest)) = (array(&mut items[*slot as usize]), unread.split_at(run.len()));
                if copy.is_empty() {
                    *copy = vec![0.0; length(*slot as usize)];
                }
                copy[run.start as usize..run.end as usize].copy_from_slice(values);
                rest
            });
        }
    }
}

#[derive(Default)]
pub(crate) struct HaloExchange {
    ranks: Ranks,
    /// By the level that is filled, and what is moved.
    routes: BTreeMap<(usize, Stencil), Route>,
    /// The length of the array in each slot.
    lengths: Vec<usize>,
    /// Whether only this rank is at work, on values that no other changes meanwhile.
    pub paused: bool,
}

impl HaloExchange {
    /// Tells each rank what the plans of this one read from it. Each comes with the level that it fills. Collective.
    pub(super) fn new<'p>(
        partition: &Partition,
        plans: impl Iterator<Item = (usize, Stencil, &'p Plan)>,
        fields: usize,
    ) -> Self {
        let Partition { ranks, places, own } = partition;
        if !ranks.are_many() {
            return Self::default();
        }
        let mut wanted: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (level, stencil, plan) in plans {
            for (slot, runs) in partition.reads(plan, ranks.rank()) {
                wanted.entry((level, stencil, slot)).or_default().extend(runs);
            }
        }
        let (mut requests, mut routes) = (vec![Vec::new(); ranks.size()], BTreeMap::<_, Route>::new());
        for ((level, stencil, slot), runs) in wanted {
            let (runs, owner) = (merged(runs), partition.place(slot).owner);
            let route = routes.entry((level, stencil)).or_default();
            runs.iter().for_each(|run| route.add(false, owner, slot, run.clone()));
            requests[owner].push((level, stencil, slot - own.len(), runs));
        }
        for (rank, requests) in ranks.send(requests).into_iter().enumerate() {
            for (level, stencil, id, runs) in requests {
                let route = routes.entry((level, stencil)).or_default();
                runs.into_iter().for_each(|run| route.add(true, rank, places[id].slot, run));
            }
        }
        let length = |slot| fields * Layout::padded(&partition.place(slot).grid).size();
        Self { ranks: *ranks, routes, lengths: (0..partition.slots()).map(length).collect(), paused: false }
    }

    /// Fills the remote copies among `arrays` with what one kind of plan of a level reads.
    pub fn exchange(&mut self, level: usize, stencil: Stencil, arrays: &mut [Vec<f64>]) {
        if let Some(route) = self.routes.get_mut(&(level, stencil)).filter(|_| !self.paused) {
            route.run(self.ranks, arrays, |array| array, |slot| self.lengths[slot]);
        }
    }

    /// This rank's tiles from which other ranks take the ghosts of a level.
    pub fn ghost_givers(&self, level: usize) -> impl Iterator<Item = usize> + '_ {
        let buffers =
            self.routes.get(&(level, Stencil::Solution)).into_iter().flat_map(|route| route.sends.values());
        buffers.flat_map(|buffer| buffer.runs.iter().map(|run| run.0 as usize))
    }
}

/// The same entries, each once and in order.
pub(super) fn merged(mut runs: Vec<Range<usize>>) -> Vec<Range<usize>> {
    runs.sort_unstable_by_key(|run| run.start);
    runs.dedup_by(|next, last| {
        let joins = next.start <= last.end;
        last.end = if joins { last.end.max(next.end) } else { last.end };
        joins
    });
    runs
}
