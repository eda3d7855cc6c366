//! The tree of overlaid patches.

use super::window::MeshPartition;
use crate::geometry::{Bounds, DVec3, Finder, Grid, vector};
use slotmap::{SecondaryMap, SlotMap};
use std::cmp::Ordering;
use std::sync::Arc;

slotmap::new_key_type! {
    /// Names a patch within its [`Hierarchy`].
    pub struct PatchId;
}

/// One uniform grid of a hierarchy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Patch {
    /// Its place and cells.
    pub grid: Grid,
    /// 0 for the base grid, and one more than its parents' otherwise.
    pub level: usize,
}

/// Patches on levels. Each lies within its parents, and may touch or overlap its siblings.
///
/// ```
/// # use amr_core::*;
/// # fn example(hierarchy: Hierarchy) {
/// for (id, patch) in hierarchy.iter() {
///     println!("level {}, {:?} cells, rotated: {}", patch.level, patch.grid.cells, hierarchy.is_rotated(id));
/// }
/// # }
/// ```
#[derive(Clone, Debug, Default)]
pub struct Hierarchy {
    patches: SlotMap<PatchId, Patch>,
    parents: SecondaryMap<PatchId, Vec<PatchId>>,
    levels: Vec<Vec<PatchId>>,
    /// The patches by place, and in the order in which that numbers them.
    places: Arc<(Finder, Vec<PatchId>)>,
    pub(super) partition: MeshPartition,
}

/// Patches that share less than this part of a cell only touch.
const TOUCH: f64 = 1e-3;

impl Hierarchy {
    /// Builds the tree from the grids of each level. A patch's parents are those that it overlaps on the
    /// level before.
    #[doc(hidden)]
    pub fn new(levels: impl IntoIterator<Item = Vec<Grid>>) -> Self {
        let mut tree = Self::default();
        for (level, grids) in levels.into_iter().enumerate() {
            tree.levels
                .push(grids.into_iter().map(|grid| tree.patches.insert(Patch { grid, level })).collect());
        }
        let finder = Finder::new(tree.iter().map(|(_, patch)| patch.grid.reach(0.0, 0.0)));
        tree.places = Arc::new((finder, tree.levels.concat()));
        let parents = |(id, Patch { grid, level }): (PatchId, &Patch)| {
            let depth = TOUCH * grid.spacing.min_element();
            let holds = |&p: &PatchId| tree[p].level + 1 == *level && tree[p].grid.overlaps(grid, depth);
            (id, tree.near(&grid.reach(0.0, 0.0)).filter(holds).collect())
        };
        tree.parents = tree.iter().map(parents).collect();
        tree
    }

    /// The patches whose bounds meet `place`, level by level.
    pub(crate) fn near(&self, place: &Bounds) -> impl Iterator<Item = PatchId> + use<'_> {
        self.places.0.near(place).into_iter().map(|n| self.places.1[n])
    }

    /// The patch that is visible at a point, of those that come within `slack` of it.
    pub(crate) fn patch_at(&self, point: DVec3, slack: f64) -> Option<PatchId> {
        let ((finder, ids), mut best) = (&*self.places, None);
        finder.visit(&self.around(point, slack), &mut |n| {
            let hides = |other: usize| self.precedence(ids[n], ids[other]).then(n.cmp(&other)).is_lt();
            if best.is_none_or(hides) && self[ids[n]].grid.contains(point, slack) {
                best = Some(n);
            }
        });
        best.map(|n| ids[n])
    }

    /// Calls `visit` with each patch that comes within `slack` of a point.
    pub(crate) fn visit_at(&self, point: DVec3, slack: f64, mut visit: impl FnMut(PatchId)) {
        let (finder, ids) = &*self.places;
        finder.visit(&self.around(point, slack), &mut |n| {
            if self[ids[n]].grid.contains(point, slack) {
                visit(ids[n]);
            }
        });
    }

    /// A box that meets the bounds of every patch within `slack` of a point. Along a rotated patch's axes the slack
    /// reaches further than along the world's.
    fn around(&self, point: DVec3, slack: f64) -> Bounds {
        let reach = vector(|d| if d < self.root().dim { 3.0 * slack } else { f64::MAX });
        (point - reach, point + reach)
    }

    /// Less if `a` hides `b`.
    pub(crate) fn precedence(&self, a: PatchId, b: PatchId) -> Ordering {
        // Single precision, so that cells which are equal but for rounding keep their order.
        let volume = |id: PatchId| self[id].grid.cell_volume().ln() as f32;
        self[b].level.cmp(&self[a].level).then_with(|| volume(a).total_cmp(&volume(b)))
    }

    /// The patches of each level, from the base grid down.
    pub fn levels(&self) -> &[Vec<PatchId>] {
        &self.levels
    }

    /// The grids of each level, as [`new`](Self::new) takes them.
    pub(crate) fn grids(&self) -> Vec<Vec<Grid>> {
        self.levels.iter().map(|level| level.iter().map(|&id| self[id].grid).collect()).collect()
    }

    /// The first patch of the base grid.
    pub(crate) fn root(&self) -> &Grid {
        &self[self.levels[0][0]].grid
    }

    /// Every patch, level by level.
    pub fn iter(&self) -> impl Iterator<Item = (PatchId, &Patch)> {
        self.levels.iter().flatten().map(|&id| (id, &self.patches[id]))
    }

    /// The patches that this one overlaps on the level before.
    pub fn parents(&self, id: PatchId) -> &[PatchId] {
        &self.parents[id]
    }

    /// Whether the patch is rotated against the first block of the base grid.
    pub fn is_rotated(&self, id: PatchId) -> bool {
        !self[id].grid.frame.is_parallel(&self.root().frame)
    }

    /// The cells of all patches, covered and masked ones too.
    pub fn cells(&self) -> usize {
        self.patches.values().map(|patch| patch.grid.count()).sum()
    }

    /// Every patch, each before those that it hides: the deepest first, then the one with the smallest cell.
    #[doc(hidden)]
    pub fn by_priority(&self) -> Vec<PatchId> {
        let mut order = self.levels.concat();
        order.sort_by(|&a, &b| self.precedence(a, b));
        order
    }

    /// The same patches with `divisor` times fewer cells along each axis, rounded up.
    pub(crate) fn coarsened(&self, divisor: usize) -> Self {
        self.map(|patch| patch.grid.with_cells(patch.grid.cells.map(|n| n.div_ceil(divisor))))
    }

    /// The same patches, under the same ids, with each grid replaced by one over the same box.
    pub(crate) fn map(&self, grid: impl Fn(&Patch) -> Grid) -> Self {
        let mut tree = self.clone();
        tree.patches.values_mut().for_each(|patch| patch.grid = grid(patch));
        tree.with_windows()
    }
}

impl std::ops::Index<PatchId> for Hierarchy {
    type Output = Patch;

    fn index(&self, id: PatchId) -> &Patch {
        &self.patches[id]
    }
}
