//! Which tiles are near which, and the plans that fill each from the others.

use super::grid::Links;
use super::levels::{Row, same_box};
use super::partition::Known;
use super::strays::strays;
use crate::equation::Problem;
use crate::field::Field;
use crate::geometry::{DVec3, Finder, Grid, bounds};
use crate::tile::{GHOSTS, Role, Span, Tile, span};
use crate::transfer::{Array, Region, Stencil, Transfer};

/// The neighbours of every tile.
pub(super) struct Connectivity<'a> {
    pub problem: &'a Problem<'a>,
    /// Each tile's grid and level.
    pub tiles: Vec<(Grid, usize)>,
    /// The grid that each is a tile of.
    wholes: Vec<Grid>,
    /// For each tile, those that reach it or its ghosts, each with its periodic shift.
    pub near: Vec<Vec<(usize, DVec3)>>,
    pub bottom: usize,
    passive: bool,
}

impl<'a> Connectivity<'a> {
    pub fn new(problem: &'a Problem<'a>, rows: &[Row], bottom: usize, passive: bool) -> Self {
        let tiles: Vec<_> =
            rows.iter().zip(0..).flat_map(|(row, l)| row.grids.iter().map(move |tile| (tile.0, l))).collect();
        let wholes = rows.iter().flat_map(|row| row.wholes.iter().copied()).collect();
        let images = problem.domain.images();
        let rounding = problem.domain.rounding();
        let finder = Finder::new(tiles.iter().map(|(grid, _)| grid.reach(0.0, rounding)));
        let near_one = |(id, (grid, _)): (usize, &(Grid, usize))| {
            let ((low, high), mut near) = (grid.reach(GHOSTS as f64, rounding), Vec::new());
            for &shift in &images {
                finder.visit(&(low - shift, high - shift), &mut |other| near.push((other, shift)));
            }
            near.retain(|&near| near != (id, DVec3::ZERO));
            near.sort_by_key(|near| near.0);
            near
        };
        let near = tiles.iter().enumerate().map(near_one).collect();
        Self { problem, tiles, wholes, near, bottom, passive }
    }

    pub fn shifted(&self, (id, shift): (usize, DVec3)) -> Grid {
        let mut grid = self.tiles[id].0;
        grid.frame.origin += shift;
        grid
    }

    /// The tiles near `id` to whose level `rank` gives a rank, in that order and then by priority. They are
    /// to fill its `interior`, or else its ghosts.
    fn sources(
        &self,
        id: usize,
        known: &Known<'_>,
        interior: bool,
        rank: impl Fn(usize) -> Option<usize>,
    ) -> Vec<Array> {
        let mut near: Vec<_> =
            self.near[id].iter().filter_map(|&n| Some((rank(self.tiles[n.0].1)?, n))).collect();
        // Where siblings overlap, each keeps to its own parents and children. Were they all to take the values of the
        // visible one, no coarse grid would see the hidden ones' errors. So blocks meet only at their edges.
        let frame = |n: usize| &self.tiles[n].0.frame;
        let block = |n: usize| self.problem.domain.block_along(frame(n));
        let foreign = |other: usize| block(id).zip(block(other)).is_some_and(|(a, b)| a != b);
        let rotated = |other: usize| interior && !frame(other).is_parallel(frame(id));
        near.retain(|&(_, (other, _))| !(interior && foreign(other)));
        near.sort_by_cached_key(|&(rank, (other, _))| (foreign(other), rank, rotated(other), other));
        let nearest = near.first().map(|first| self.tiles[first.1.0].1);
        let copy = |&(_, (other, _)): &(usize, (usize, DVec3))| {
            Some(self.tiles[other].1) == nearest && same_box(&self.wholes[other], &self.wholes[id])
        };
        if interior && near.iter().any(copy) {
            near.retain(copy);
        }
        let array = |&(_, near): &(usize, (usize, DVec3))| {
            let mut array = known.array(near.0, &self.problem.domain);
            array.grid = self.shifted(near);
            if foreign(near.0) {
                // Where two blocks' sides cross, their ghosts would be made from each other's.
                let (grid, blocks) = (&self.tiles[near.0].0, self.problem.domain.blocks().iter());
                let kin = blocks.filter(|block| block.frame.is_parallel(&grid.frame));
                let corners =
                    kin.map(|block| block.grid(grid.dim, [1; 3])).filter(|block| block.overlaps(grid, 0.0));
                let corners = corners.flat_map(|block| block.corners().collect::<Vec<_>>());
                let (low, high) = bounds(corners.map(|p| grid.locate(p).round()));
                for (d, cells) in array.readable.iter_mut().enumerate().take(grid.dim) {
                    *cells = cells.start.max(low[d] as isize)..cells.end.min(high[d] as isize);
                }
            }
            array
        };
        near.iter().map(array).collect()
    }

    /// A face between two siblings is solved by the one with priority, and is a ghost of the other.
    pub fn yield_shared_faces(&self, id: usize, tile: &mut Tile) {
        let (grid, level) = self.tiles[id];
        let rounding = self.problem.domain.rounding();
        let owners = self.near[id].iter().filter(|&&(other, shift)| {
            self.tiles[other].1 == level && (other < id || (other == id && shift.to_array() > [0.0; 3]))
        });
        let abuts = |other: &Grid| other.frame.is_parallel(&grid.frame) && !other.overlaps(&grid, rounding);
        let from: Vec<_> =
            owners.map(|&near| self.shifted(near)).filter(abuts).map(|g| Array::dense(0, g)).collect();
        let (to, fields) = (Array::padded(id, grid, [0..0, 0..0, 0..0]), &self.problem.fields[..]);
        let edges = |field: &Field| shell(span(&grid, field, 0), inner(&grid, field));
        let transfer = Transfer { to: &to, from: &from, fields, stencil: Stencil::Correction, rounding };
        let shared = transfer.plan(edges, |f, index| tile.roles(f)[index] == Role::Solved);
        for f in 0..fields.len() {
            shared.targets(f).iter().cloned().flatten().for_each(|i| tile.set_role(f, i, Role::Ghost));
        }
    }

    /// Residuals and corrections are moved only if the operator is for cycles, which `corrects` says.
    pub fn links(&self, id: usize, known: &Known<'_>, corrects: bool) -> Links {
        let ((grid, level), node) = (self.tiles[id], &known.nodes[known.partition.places[id].slot]);
        let (fields, rounding) = (&self.problem.fields[..], self.problem.domain.rounding());

        let plan = |from: &[Array], stencil, spans: &dyn Fn(&Field) -> Vec<Span>, role| {
            Transfer { to: &node.array, from, fields, stencil, rounding }
                .plan(spans, |f, i| node.tile.roles(f)[i] == role)
        };
        let own = |field: &Field| vec![span(&grid, field, 0)];
        let around = |field: &Field| shell(span(&grid, field, GHOSTS), inner(&grid, field));
        // Under passive coupling the coarsened copies are no source of boundary values.
        let gives = |l: usize| {
            l == level || (l < level && (l < self.bottom) == (self.passive || level < self.bottom))
        };
        let givers = self.sources(id, known, false, |l| gives(l).then(|| level - l));
        let ghosts = plan(&givers, Stencil::Solution, &around, Role::Ghost);
        let mut links = Links { ghosts, ..Links::default() };
        if level >= self.bottom || !self.passive {
            let skips = |l: usize| {
                level < self.bottom
                    && l >= self.bottom
                    && known.partition.places[self.first_of(l)].patch.is_none()
            };
            let finer = self.sources(id, known, true, |l| (l > level && !skips(l)).then_some(l));
            links.restriction = plan(&finer, Stencil::Restriction, &own, Role::Solved);
            if corrects && level >= self.bottom {
                let covered = |f: usize, i: usize| {
                    let runs = links.restriction.targets(f);
                    runs.get(runs.partition_point(|run| run.end <= i)).is_some_and(|run| run.contains(&i))
                };
                links.strays = strays(&node.tile, covered);
                let wanted = |f: usize, i: usize| {
                    let place = f * node.tile.layout().size() + i;
                    match node.tile.roles(f)[i] {
                        Role::Solved => true,
                        _ => links.strays.binary_search_by_key(&place, |stray| stray.0).is_ok(),
                    }
                };
                links.residuals =
                    Transfer { to: &node.array, from: &finer, fields, stencil: Stencil::Residual, rounding }
                        .plan(own, wanted);
            }
        }
        let coarser = self
            .sources(id, known, true, |l| (corrects && (self.bottom..level).contains(&l)).then(|| level - l));
        links.correction = plan(&coarser, Stencil::Correction, &own, Role::Solved);

        links
    }

    pub fn has_unlike_sibling(&self, id: usize) -> bool {
        let (grid, level) = &self.tiles[id];
        let mut siblings = self.near[id].iter().filter(|near| self.tiles[near.0].1 == *level);
        siblings.any(|&near| !grid.shares_lines(&self.shifted(near)))
    }

    pub fn first_of(&self, level: usize) -> usize {
        self.tiles.partition_point(|tile| tile.1 < level)
    }

    /// Whether a parent is more than three times as coarse along some axis.
    pub fn has_wide_ratio(&self, id: usize) -> bool {
        let (grid, level) = &self.tiles[id];
        let parents = self.near[id].iter().map(|near| &self.tiles[near.0]);
        let parents = parents
            .filter(|(other, l)| l + 1 == *level && other.overlaps(grid, self.problem.domain.rounding()));
        let ratio = |other: &Grid, d: usize| other.spacing_along(grid.frame.axes.col(d)) / grid.spacing[d];
        parents.into_iter().any(|(other, _)| (0..grid.dim).any(|d| ratio(other, d) > 3.0))
    }
}

/// A field's indices without those on the grid's edges.
fn inner(grid: &Grid, field: &Field) -> Span {
    std::array::from_fn(|d| isize::from(field.is_nodal(d))..grid.cells[d] as isize)
}

/// The indices of `outer` that are not in `hole`.
fn shell(outer: Span, hole: Span) -> Vec<Span> {
    let mut open = vec![Region::of(&outer)];
    Region::take(&mut open, &Region::of(&hole), [0.0; 3]);
    open.iter().map(Region::touched).collect()
}
