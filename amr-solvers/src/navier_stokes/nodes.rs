//! Which corners of a tile's cells are in the fluid, and which of them the fluid joins.
//!
//! A thin body parts a cell's corners into groups. Each group is then a cut cell of its own, for which the others are
//! as good as solid.

use amr_core::{DVec3, Domain, Layout, Tile};

/// Some corners of one cell. Bit `n` is the corner that is high along the axes whose bits `n` has.
pub(super) type Corners = u8;

/// For each place of an array, the low corner of its cell.
pub(super) struct Nodes {
    layout: Layout,
    inside: Vec<bool>,
    /// A bit for each axis along which the edge to the next node crosses solid, though both are in the fluid.
    shut: Vec<u8>,
}

impl Nodes {
    pub fn new(tile: &Tile) -> Self {
        let (layout, domain) = (tile.layout(), tile.domain());
        let position = |index: usize| node(tile, layout.cell(index));
        let inside = |i: usize| match tile.is_clear(layout.cell(i)) {
            true if tile.roles(layout.dim())[i].is_fluid() => true,
            _ => domain.contains(domain.wrap(position(i))),
        };
        let inside: Vec<_> = (0..layout.size()).map(inside).collect();
        let shut = |i: usize| {
            let crosses = |&d: &usize| {
                let next = i + layout.stride(d);
                let has_next = i / layout.stride(d) % layout.extent(d) + 1 < layout.extent(d);
                has_next && inside[i] && inside[next] && is_shut(domain, position(i), position(next))
            };
            (0..if tile.is_clear(layout.cell(i)) { 0 } else { layout.dim() })
                .filter(crosses)
                .map(|d| 1 << d)
                .sum()
        };
        Self { layout, shut: (0..layout.size()).map(shut).collect(), inside }
    }

    /// The corners of a whole cell.
    pub fn all(&self) -> Corners {
        ((1u16 << (1 << self.layout.dim())) - 1) as Corners
    }

    pub fn is_inside(&self, node: [isize; 3]) -> bool {
        self.inside[self.layout.index(node)]
    }

    /// Whether all of a cell's edges are in the fluid.
    pub fn is_whole(&self, cell: [isize; 3]) -> bool {
        each(self.all()).all(|n| {
            let index = self.layout.index(corner(cell, n));
            self.inside[index] && usize::from(self.shut[index]) & !n == 0
        })
    }

    /// The corners of a cell `among` some that are in the fluid, in groups that it joins.
    pub fn groups(&self, tile: &Tile, cell: [isize; 3], among: Corners) -> Vec<Corners> {
        let index = |n: usize| self.layout.index(corner(cell, n));
        let held = || each(among).filter(|&n| self.inside[index(n)]);
        let mut groups: Vec<Corners> = held().map(|n| 1 << n).collect();
        // Edges first: they are known, and seldom leave a diagonal to try.
        for edges in [true, false] {
            for (m, n) in held().flat_map(|m| held().filter(move |&n| n > m).map(move |n| (m, n))) {
                let [a, b] = [m, n].map(|n| groups.iter().position(|group| group >> n & 1 == 1).unwrap_or(0));
                let open = || match edges {
                    true => usize::from(self.shut[index(m)]) & (m ^ n) == 0,
                    false => {
                        !is_shut(tile.domain(), node(tile, corner(cell, m)), node(tile, corner(cell, n)))
                    }
                };
                if a != b && (m ^ n).is_power_of_two() == edges && open() {
                    groups[a.min(b)] |= groups.remove(a.max(b));
                }
            }
        }
        groups
    }

    /// The group of a cell whose centre is in the fluid that is on the side of that centre.
    pub fn own(&self, tile: &Tile, cell: [isize; 3]) -> Corners {
        if self.is_whole(cell) {
            return self.all();
        }
        let groups = self.groups(tile, cell, self.all());
        let center = tile.position(&tile.fields()[self.layout.dim()], cell);
        let seen = |group: &Corners| {
            groups.len() == 1
                || each(*group).any(|n| !is_shut(tile.domain(), center, node(tile, corner(cell, n))))
        };
        groups.iter().copied().find(seen).unwrap_or(0)
    }
}

/// The number of each corner.
pub(super) fn each(corners: Corners) -> impl Iterator<Item = usize> + Clone {
    (0..8).filter(move |n| corners >> n & 1 == 1)
}

/// The indices of a cell's corner.
pub(super) fn corner(cell: [isize; 3], n: usize) -> [isize; 3] {
    [0, 1, 2].map(|d| cell[d] + (n >> d & 1) as isize)
}

/// Whether there is solid between two points of the fluid, either of which may be on the boundary.
pub(super) fn is_shut(domain: &Domain, a: DVec3, b: DVec3) -> bool {
    let Some((near, _)) = domain.crossing(a, b - a) else { return false };
    let far = domain.crossing(b, a - b).map_or(near, |(share, _)| 1.0 - share);
    !domain.contains(domain.wrap(a.lerp(b, near.midpoint(far))))
}

/// The tile's cells, and `margin` more on each side.
pub(super) fn cells(tile: &Tile, margin: isize) -> impl Iterator<Item = [isize; 3]> + use<> {
    let grid = *tile.grid();
    let range = move |d: usize| if d < grid.dim { -margin..grid.cells[d] as isize + margin } else { 0..1 };
    range(2).flat_map(move |k| range(1).flat_map(move |j| range(0).map(move |i| [i, j, k])))
}

/// The world position of a cell's low corner.
pub(super) fn node(tile: &Tile, at: [isize; 3]) -> DVec3 {
    tile.grid().position(DVec3::from_array(at.map(|i| i as f64)))
}

/// A face of a cell, or what one group of corners has of it.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    /// The face's axis, and its indices.
    pub axis: usize,
    pub at: [isize; 3],
    /// The cell, and those of its corners that are on the opening.
    pub cell: [isize; 3],
    pub corners: Corners,
}

impl Opening {
    /// 1 on the cell's high side, and −1 on its low one.
    pub fn sense(&self) -> isize {
        if self.at == self.cell { -1 } else { 1 }
    }

    /// The cell that it leads to, and its corners as that cell numbers them.
    pub fn beyond(&self) -> ([isize; 3], Corners) {
        let mut cell = self.cell;
        cell[self.axis] += self.sense();
        (cell, each(self.corners).map(|n| 1 << (n ^ (1 << self.axis))).sum())
    }

    /// Whether a node of the face is one of its corners.
    pub fn has(&self, node: [isize; 3]) -> bool {
        each(self.corners).any(|n| corner(self.cell, n) == node)
    }

    /// Whether the face at these indices has a velocity of its own, on the same side of any thin body.
    pub fn reaches(&self, tile: &Tile, at: [isize; 3]) -> bool {
        let held = (0..tile.grid().dim)
            .all(|d| d == self.axis || (-2..tile.grid().cells[d] as isize + 2).contains(&at[d]));
        let from = tile.position(&tile.fields()[self.axis], at);
        held && tile.roles(self.axis)[tile.layout().index(at)].is_fluid()
            && each(self.corners).any(|n| !is_shut(tile.domain(), from, node(tile, corner(self.cell, n))))
    }
}
