//! What one rank holds of a solution: a box of some patches, and a halo around it.
//!
//! The boxes are cut along the skeleton's grid lines, so they are the same at every spacing. The halo is wide enough for
//! all the stencils of extrapolation and estimation, which therefore need no messages.

use super::{Curve, Ranks};
use crate::{DVec3, Grid, Hierarchy, PatchId};
use serde::Serialize;
use serde::de::DeserializeOwned;
use slotmap::SecondaryMap;
use std::ops::Range;
use std::sync::Arc;

/// A box of a grid's cells.
pub(crate) type Cells = [Range<usize>; 3];

/// The width of the halo, in cells of the skeleton.
const HALO: usize = 4;

/// The part of a patch whose values one rank holds. In a run that is not shared, it is the whole patch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Window {
    /// The cells that are held.
    pub grid: Grid,
    /// The same, as indices of the patch's cells.
    pub held: [Range<usize>; 3],
    /// Those of them that the rank answers for. The rest are a halo.
    pub own: [Range<usize>; 3],
}

impl Window {
    /// The rank's own cells, as a grid.
    pub fn own_grid(&self) -> Grid {
        let [low, high] = [0, 1]
            .map(|end| [0, 1, 2].map(|d| [self.own[d].start, self.own[d].end][end] - self.held[d].start));
        self.grid.part(low, high)
    }

    /// The index in [`grid`](Self::grid) of a cell of the patch, if it is held.
    pub(crate) fn local(&self, cell: [usize; 3]) -> Option<[usize; 3]> {
        (0..3)
            .all(|d| self.held[d].contains(&cell[d]))
            .then(|| [0, 1, 2].map(|d| cell[d] - self.held[d].start))
    }

    /// Whether the rank answers for a cell of [`grid`](Self::grid).
    pub fn owns(&self, cell: [usize; 3]) -> bool {
        (0..3).all(|d| self.own[d].contains(&(cell[d] + self.held[d].start)))
    }
}

/// How one patch is divided.
#[derive(Clone, Debug)]
struct Deal {
    skeleton: Grid,
    /// Each rank that has a part, and that part in cells of the skeleton.
    boxes: Vec<(usize, Cells)>,
}

/// How a hierarchy is divided.
#[derive(Clone, Debug, Default)]
pub(crate) struct Share {
    ranks: Ranks,
    deals: Arc<SecondaryMap<PatchId, Deal>>,
    /// This rank's, if there are others.
    windows: SecondaryMap<PatchId, Window>,
}

impl Hierarchy {
    /// The ranks among which its values are divided.
    #[doc(hidden)]
    pub fn ranks(&self) -> Ranks {
        self.share.ranks
    }

    /// What this rank holds of a patch, if anything.
    #[doc(hidden)]
    pub fn window(&self, id: PatchId) -> Option<Window> {
        let (grid, all) = (self[id].grid, self[id].grid.cells.map(|n| 0..n));
        match self.ranks().are_many() {
            true => self.share.windows.get(id).cloned(),
            false => Some(Window { grid, held: all.clone(), own: all }),
        }
    }

    /// All that this rank holds, in the order of [`iter`](Self::iter).
    #[doc(hidden)]
    pub fn windows(&self) -> impl Iterator<Item = (PatchId, Window)> {
        self.iter().filter_map(|(id, _)| Some((id, self.window(id)?)))
    }

    /// The grid of a window that this rank holds.
    pub(crate) fn held_grid(&self, id: PatchId) -> &Grid {
        if self.ranks().are_many() { &self.share.windows[id].grid } else { &self[id].grid }
    }

    /// The first cell of a patch that this rank holds.
    pub(crate) fn first_held(&self, id: PatchId) -> [usize; 3] {
        self.share.windows.get(id).map_or([0; 3], |window| window.held.each_ref().map(|range| range.start))
    }

    /// This skeleton, divided among the ranks that the thread has joined. Other spacings inherit the division.
    pub(crate) fn dealt(&self) -> Self {
        self.clone().dealt_as(self, Ranks::world())
    }

    /// Divides it as `skeleton`, which has the same patches.
    pub(crate) fn dealt_as(mut self, skeleton: &Hierarchy, ranks: Ranks) -> Self {
        let grids = |level: &Vec<PatchId>| level.iter().map(|&id| skeleton[id].grid).collect::<Vec<_>>();
        let curve = Curve::through(skeleton.levels().iter().take(1).flatten().map(|&id| &skeleton[id].grid));
        let of_level = |grids: Vec<Grid>| {
            let boxes = match ranks.are_many() {
                true => curve.deal_patches(&grids, ranks.size()),
                false => vec![Vec::new(); grids.len()],
            };
            grids.into_iter().zip(boxes).map(|(skeleton, boxes)| Deal { skeleton, boxes })
        };
        let deals = self.iter().map(|(id, _)| id).zip(skeleton.levels().iter().map(grids).flat_map(of_level));
        self.share = Share { ranks, deals: Arc::new(deals.collect()), ..Share::default() };
        self.with_windows()
    }

    /// Divides each patch as the one of `other` that `like` names.
    pub(crate) fn dealt_like(mut self, other: &Hierarchy, like: impl Iterator<Item = PatchId>) -> Self {
        let pairs = self.iter().zip(like);
        let deals = pairs.filter_map(|((id, _), like)| Some((id, other.share.deals.get(like)?.clone())));
        self.share = Share { ranks: other.ranks(), deals: Arc::new(deals.collect()), ..Share::default() };
        self.with_windows()
    }

    /// The same patches, all on this rank.
    pub(crate) fn undivided(&self) -> Self {
        let mut whole = self.clone();
        whole.share = Share::default();
        whole
    }

    /// The grid that a patch had in the skeleton.
    pub(crate) fn skeleton_of(&self, id: PatchId) -> Grid {
        self.share.deals.get(id).map_or(self[id].grid, |deal| deal.skeleton)
    }

    /// Brings the windows up to date with the grids.
    pub(crate) fn with_windows(mut self) -> Self {
        let window = |(id, _)| {
            let mine = |halo| Some(self.boxes(id, halo).find(|part| part.0 == self.ranks().rank())?.1);
            let (own, held) = (mine(0)?, mine(HALO)?);
            let grid = self[id].grid.part(held.clone().map(|r| r.start), held.clone().map(|r| r.end));
            Some((id, Window { grid, held, own }))
        };
        if self.ranks().are_many() {
            self.share.windows = self.iter().filter_map(window).collect();
        }
        self
    }

    /// Each rank's own cells of a divided patch: those whose centres are in its part of the skeleton.
    pub(crate) fn owners(&self, id: PatchId) -> impl Iterator<Item = (usize, Cells)> {
        self.boxes(id, 0)
    }

    /// The cells of a divided patch that each rank holds.
    pub(crate) fn holders(&self, id: PatchId) -> impl Iterator<Item = (usize, Cells)> {
        self.boxes(id, HALO)
    }

    fn boxes(&self, id: PatchId, halo: usize) -> impl Iterator<Item = (usize, Cells)> {
        let cells = self[id].grid.cells;
        self.share.deals.get(id).into_iter().flat_map(move |deal| {
            let axis = move |part: &Cells, d: usize| {
                let (count, coarse) = (cells[d], deal.skeleton.cells[d]);
                let first = |line: usize| (2 * count * line.min(coarse) + coarse - 1) / (2 * coarse);
                // A grid that is coarser than the skeleton has as many of its own cells in the halo.
                let (low, high) = (first(part[d].start), first(part[d].end));
                let wide = (halo * count).div_ceil(coarse).max(halo);
                low.saturating_sub(wide)..(high + wide).min(count)
            };
            deal.boxes.iter().map(move |(rank, part)| (*rank, [0, 1, 2].map(|d| axis(part, d))))
        })
    }

    /// The rank that answers for a point in or near a patch.
    fn owner(&self, id: PatchId, point: DVec3) -> usize {
        let Some(Deal { skeleton, boxes }) = self.share.deals.get(id) else { return 0 };
        let at = skeleton.locate(point);
        let cell = [0, 1, 2].map(|d| (at[d] as usize).min(skeleton.cells[d] - 1));
        boxes.iter().find(|(_, part)| (0..3).all(|d| part[d].contains(&cell[d]))).map_or(0, |part| part.0)
    }

    /// Whether this rank answers for a point in or near a patch. Exactly one does.
    #[doc(hidden)]
    pub fn owns(&self, id: PatchId, point: DVec3) -> bool {
        !self.ranks().are_many() || self.owner(id, point) == self.ranks().rank()
    }

    /// For a cell of a patch of the skeleton, the rank that answers for it.
    pub(crate) fn cell_owner(&self, id: PatchId, cell: [usize; 3]) -> usize {
        self.owner(id, self[id].grid.center(cell))
    }

    /// The `width` numbers that `answer` gives for each place, on the rank that answers for it. Collective.
    pub(crate) fn ask_owners(
        &self,
        places: &[(PatchId, DVec3)],
        width: usize,
        answer: impl Fn(&[(PatchId, DVec3)]) -> Vec<f64>,
    ) -> Vec<f64> {
        let ranks = self.ranks();
        if !ranks.are_many() {
            return answer(places);
        }
        let owners: Vec<_> = places.iter().map(|&(id, point)| self.owner(id, point)).collect();
        let mut requests = vec![Vec::new(); ranks.size()];
        owners.iter().zip(places).for_each(|(&rank, &place)| requests[rank].push(place));
        let replies = ranks.post(ranks.send(requests).iter().map(|places| answer(places)).collect());
        let mut replies: Vec<_> = replies.iter().map(|reply| reply.chunks(width)).collect();
        owners.into_iter().flat_map(|rank| replies[rank].next().unwrap_or_default()).copied().collect()
    }

    /// Sends each item to the rank that answers for its `place`, and returns those of this rank. Collective.
    pub(crate) fn forward<T: Serialize + DeserializeOwned>(
        &self,
        items: impl IntoIterator<Item = T>,
        place: impl Fn(&T) -> (PatchId, DVec3),
    ) -> impl Iterator<Item = T> {
        let (mut items, mut lists) = (items.into_iter().fuse(), Vec::new());
        if self.ranks().are_many() {
            lists.resize_with(self.ranks().size(), Vec::new);
            for item in items.by_ref() {
                let (id, point) = place(&item);
                lists[self.owner(id, point)].push(item);
            }
            lists = self.ranks().send(lists);
        }
        items.chain(lists.into_iter().flatten())
    }
}
