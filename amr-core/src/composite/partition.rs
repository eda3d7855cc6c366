//! Which rank has which tile.
//!
//! A rank's own tiles have the first *slots* of each list of arrays. After them comes a slot for a remote copy of every
//! tile, which stays empty unless a plan reads it.

use super::Node;
use super::halo::merged;
use super::levels::Row;
use crate::comm::Ranks;
use crate::geometry::{Domain, Grid};
use crate::mesh::{Curve, PatchId};
use crate::tile::{Layout, Role, Span, Thin};
use crate::transfer::{Array, Plan};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// What every rank knows of a tile.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub grid: Grid,
    /// The patch that it is a part of; none for a coarsened copy.
    pub patch: Option<PatchId>,
    pub level: usize,
    pub owner: usize,
    /// The index of its arrays on this rank: its own, or its remote copy's.
    pub slot: usize,
}

pub(crate) struct Partition {
    pub ranks: Ranks,
    /// Every tile of every rank, from coarse to fine and by priority within a level.
    pub places: Vec<Place>,
    /// Which of them this rank has.
    pub own: Vec<usize>,
}

impl Partition {
    /// Assigns the tiles. The first rank gets the whole of a level that is solved `directly`.
    pub(super) fn new(rows: &[Row], directly: Option<usize>, ranks: Ranks) -> Self {
        let (curve, mut places) = (Curve::through(rows[0].grids.iter().map(|tile| &tile.0)), Vec::new());
        for (level, row) in rows.iter().enumerate() {
            let owners = match ranks.are_many() && Some(level) != directly {
                true => {
                    curve.assign_tiles(&row.grids.iter().map(|tile| tile.0).collect::<Vec<_>>(), ranks.size())
                }
                false => vec![0; row.grids.len()],
            };
            let place = |(&(grid, patch), owner)| Place { grid, patch, level, owner, slot: 0 };
            places.extend(row.grids.iter().zip(owners).map(place));
        }
        let own: Vec<_> = (0..places.len()).filter(|&id| places[id].owner == ranks.rank()).collect();
        for (id, place) in places.iter_mut().enumerate() {
            place.slot = own.binary_search(&id).unwrap_or(own.len() + id);
        }
        Self { ranks, places, own }
    }

    pub fn is_own(&self, id: usize) -> bool {
        self.places[id].owner == self.ranks.rank()
    }

    /// The number of arrays, remote copies included.
    pub fn slots(&self) -> usize {
        self.own.len() + self.places.len() * usize::from(self.ranks.are_many())
    }

    /// The number of the tile whose arrays are in a slot.
    pub fn id(&self, slot: usize) -> usize {
        self.own.get(slot).copied().unwrap_or_else(|| slot - self.own.len())
    }

    pub fn place(&self, slot: usize) -> &Place {
        &self.places[self.id(slot)]
    }

    /// The slots of this rank's tiles on a level.
    pub fn level(&self, level: usize) -> Range<usize> {
        let first = |level: usize| self.own.partition_point(|&id| self.places[id].level < level);
        first(level)..first(level + 1)
    }

    /// The outlines of those `wanted` tiles that other ranks have. Collective.
    pub(super) fn outlines(
        &self,
        nodes: &[Node],
        wanted: impl Iterator<Item = usize>,
    ) -> BTreeMap<usize, Outline> {
        if !self.ranks.are_many() {
            return BTreeMap::new();
        }
        let mut requests = vec![Vec::new(); self.ranks.size()];
        let wanted: BTreeSet<_> = wanted.filter(|&id| !self.is_own(id)).collect();
        wanted.into_iter().for_each(|id| requests[self.places[id].owner].push(id));
        let answer = |ids: Vec<usize>| {
            ids.into_iter().map(|id| (id, Outline::of(&nodes[self.places[id].slot]))).collect()
        };
        let answers = self.ranks.send(self.ranks.send(requests).into_iter().map(answer).collect());
        answers.into_iter().flatten().collect()
    }

    /// What a plan reads from ranks other than its `owner`: each slot, with the runs of its array of all fields.
    pub(super) fn reads(
        &self,
        plan: &Plan,
        owner: usize,
    ) -> impl Iterator<Item = (usize, Vec<Range<usize>>)> {
        let mut tiles: BTreeMap<usize, Vec<_>> = BTreeMap::new();
        plan.reads(&|slot| self.place(slot).owner != owner, &mut |slot, f, run| {
            let first = f * Layout::padded(&self.place(slot).grid).size();
            tiles.entry(slot).or_default().push(first + run.start..first + run.end);
        });
        tiles.into_iter().map(|(slot, runs)| (slot, merged(runs)))
    }
}

/// What a neighbour must also know, to plan transfers.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Outline {
    readable: Span,
    /// The end of each stretch of entries that are alike, and whether they are solved and whether they are fluid.
    roles: Vec<(u32, bool, bool)>,
}

impl Outline {
    pub fn of(node: &Node) -> Self {
        let ends = node.tile.all_roles().chunk_by(|a, b| a == b).scan(0, |end, run| {
            *end += run.len() as u32;
            Some((*end, run[0] == Role::Solved, run[0].is_fluid()))
        });
        Self { readable: node.array.readable.clone(), roles: ends.collect() }
    }
}

/// The tiles that this rank can plan with, by their number among those of all ranks.
pub(super) struct Known<'a> {
    pub partition: &'a Partition,
    pub nodes: &'a [Node],
    /// Those of other ranks' tiles that are near this one's.
    pub outlines: BTreeMap<usize, Outline>,
}

impl Known<'_> {
    pub fn has(&self, id: usize) -> bool {
        self.partition.is_own(id) || self.outlines.contains_key(&id)
    }

    pub fn array(&self, id: usize, domain: &Domain) -> Array {
        let Place { grid, slot, .. } = self.partition.places[id];
        let foreign = || {
            Array::padded(slot, grid, self.outlines[&id].readable.clone()).parted_by(Thin::new(domain, &grid))
        };
        self.nodes.get(slot).map_or_else(foreign, |node| node.array.clone())
    }

    /// Whether an entry of a tile's array of all fields is solved, and whether it is fluid.
    pub fn role(&self, id: usize, entry: usize) -> (bool, bool) {
        let own = self.nodes.get(self.partition.places[id].slot);
        if let Some(role) = own.map(|node| node.tile.all_roles()[entry]) {
            return (role == Role::Solved, role.is_fluid());
        }
        let roles = &self.outlines[&id].roles;
        let (_, solved, fluid) = roles[roles.partition_point(|run| run.0 as usize <= entry)];
        (solved, fluid)
    }
}
