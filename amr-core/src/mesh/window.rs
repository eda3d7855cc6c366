//! What one rank holds of a solution: a box of some patches, and a halo around it.
//!
//! The boxes are cut along the coarse mesh's grid lines, so they are the same at every spacing. The halo is wide enough for
//! all the stencils of extrapolation and estimation, which therefore need no messages.

use super::{Curve, Hierarchy, PatchId};
use crate::comm::{Message, Ranks};
use crate::geometry::{DVec3, Grid};
use slotmap::SecondaryMap;
use std::ops::Range;
use std::sync::Arc;

/// A box of a grid's cells.
pub(crate) type Cells = [Range<usize>; 3];

/// The width of the halo, in cells of the coarse mesh.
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

    /// Whether the rank answers for a cell of [`grid`](Self::grid).
    pub fn owns(&self, cell: [usize; 3]) -> bool {
        (0..3).all(|d| self.own[d].contains(&(cell[d] + self.held[d].start)))
    }
}

/// How one patch is divided.
#[derive(Clone, Debug)]
struct PatchPartition {
    mesh: Grid,
    /// Each rank that has a part, and that part in cells of the coarse mesh.
    boxes: Vec<(usize, Cells)>,
}

/// How a hierarchy is divided.
#[derive(Clone, Debug, Default)]
pub(super) struct MeshPartition {
    ranks: Ranks,
    patches: Arc<SecondaryMap<PatchId, PatchPartition>>,
    /// This rank's, if there are others.
    windows: SecondaryMap<PatchId, Window>,
}

impl Hierarchy {
    /// The ranks among which its values are divided.
    #[doc(hidden)]
    pub fn ranks(&self) -> Ranks {
        self.partition.ranks
    }

    /// What this rank holds of a patch, if anything.
    #[doc(hidden)]
    pub fn window(&self, id: PatchId) -> Option<Window> {
        let (grid, all) = (self[id].grid, self[id].grid.cells.map(|n| 0..n));
        match self.ranks().are_many() {
            true => self.partition.windows.get(id).cloned(),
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
        if self.ranks().are_many() { &self.partition.windows[id].grid } else { &self[id].grid }
    }

    /// The first cell of a patch that this rank holds.
    pub(crate) fn first_held(&self, id: PatchId) -> [usize; 3] {
        let window = self.partition.windows.get(id);
        window.map_or([0; 3], |window| window.held.each_ref().map(|range| range.start))
    }

    /// This coarse mesh, divided among the ranks that the thread has joined. Other spacings inherit the division.
    pub(crate) fn partitioned(&self) -> Self {
        self.clone().partitioned_as(self, Ranks::world())
    }

    /// Divides it as `coarse mesh`, which has the same patches.
    pub(crate) fn partitioned_as(mut self, mesh: &Hierarchy, ranks: Ranks) -> Self {
        let levels = mesh.grids();
        let curve = Curve::through(levels.iter().take(1).flatten());
        let of_level = |grids: Vec<Grid>| {
            let boxes = match ranks.are_many() {
                true => curve.assign_patches(&grids, ranks.size()),
                false => vec![Vec::new(); grids.len()],
            };
            grids.into_iter().zip(boxes).map(|(mesh, boxes)| PatchPartition { mesh, boxes })
        };
        let patches = self.iter().map(|(id, _)| id).zip(levels.into_iter().flat_map(of_level));
        self.partition =
            MeshPartition { ranks, patches: Arc::new(patches.collect()), ..MeshPartition::default() };
        self.with_windows()
    }

    /// Divides each patch as the one of `other` that `like` names.
    pub(crate) fn partitioned_like(mut self, other: &Hierarchy, like: impl Iterator<Item = PatchId>) -> Self {
        let pairs = self.iter().zip(like);
        let patches =
            pairs.filter_map(|((id, _), like)| Some((id, other.partition.patches.get(like)?.clone())));
        let patches = Arc::new(patches.collect());
        self.partition = MeshPartition { ranks: other.ranks(), patches, windows: SecondaryMap::new() };
        self.with_windows()
    }

    /// The same patches, all on this rank.
    pub(crate) fn undivided(&self) -> Self {
        let mut whole = self.clone();
        whole.partition = MeshPartition::default();
        whole
    }

    /// The grid that a patch had in the coarse mesh.
    pub(crate) fn coarse_grid(&self, id: PatchId) -> Grid {
        self.partition.patches.get(id).map_or(self[id].grid, |patch| patch.mesh)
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
            self.partition.windows = self.iter().filter_map(window).collect();
        }
        self
    }

    /// Each rank's own cells of a divided patch: those whose centres are in its part of the coarse mesh.
    pub(crate) fn owners(&self, id: PatchId) -> impl Iterator<Item = (usize, Cells)> {
        self.boxes(id, 0)
    }

    /// The cells of a divided patch that each rank holds.
    pub(crate) fn holders(&self, id: PatchId) -> impl Iterator<Item = (usize, Cells)> {
        self.boxes(id, HALO)
    }

    fn boxes(&self, id: PatchId, halo: usize) -> impl Iterator<Item = (usize, Cells)> {
        let cells = self[id].grid.cells;
        self.partition.patches.get(id).into_iter().flat_map(move |patch| {
            let axis = move |part: &Cells, d: usize| {
                let (count, coarse) = (cells[d], patch.mesh.cells[d]);
                let first = |line: usize| (2 * count * line.min(coarse) + coarse - 1) / (2 * coarse);
                // A grid that is coarser than the coarse mesh has as many of its own cells in the halo.
                let (low, high) = (first(part[d].start), first(part[d].end));
                let wide = (halo * count).div_ceil(coarse).max(halo);
                low.saturating_sub(wide)..(high + wide).min(count)
            };
            patch.boxes.iter().map(move |(rank, part)| (*rank, [0, 1, 2].map(|d| axis(part, d))))
        })
    }

    /// The rank that answers for a point in or near a patch.
    fn owner(&self, id: PatchId, point: DVec3) -> usize {
        let Some(PatchPartition { mesh, boxes }) = self.partition.patches.get(id) else { return 0 };
        let cell = mesh.cell_at(point);
        boxes.iter().find(|(_, part)| (0..3).all(|d| part[d].contains(&cell[d]))).map_or(0, |part| part.0)
    }

    /// Whether this rank answers for a point in or near a patch. Exactly one does.
    #[doc(hidden)]
    pub fn owns(&self, id: PatchId, point: DVec3) -> bool {
        !self.ranks().are_many() || self.owner(id, point) == self.ranks().rank()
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
        let replies = ranks.all_to_all(ranks.send(requests).iter().map(|places| answer(places)).collect());
        let mut replies: Vec<_> = replies.iter().map(|reply| reply.chunks(width)).collect();
        owners.into_iter().flat_map(|rank| replies[rank].next().unwrap_or_default()).copied().collect()
    }

    /// Sends each item to the rank that answers for its `place`, and returns those of this rank. Collective.
    pub(crate) fn forward<T: Message>(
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
