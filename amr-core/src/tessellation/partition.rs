//! The mesh of one rank's cells of one patch: whole cells, and simplices for those that are cut or split.

use super::simplex::{self, Vertex};
use crate::geometry::{DVec3, Grid, vector};
use crate::mesh::{PatchId, Tiling, Window, measure};
use std::cmp::Ordering;
use std::collections::{BTreeMap, HashMap};

/// The number of a node that no cell uses.
const UNUSED: u32 = u32::MAX;

/// Cells and their vertices. The vertices on the grid's nodes come first, in the order of the nodes.
#[derive(Debug)]
pub struct Partition {
    /// The patch.
    pub patch: PatchId,
    pub(super) window: Window,
    /// The rank's own cells.
    pub(super) grid: Grid,
    /// For each cell, whether it is a cell of the mesh.
    whole: Vec<bool>,
    /// By the offset of the cell that they are parts of. A corner is a node's offset, or the count of all nodes plus an
    /// index into `loose`.
    simplices: BTreeMap<usize, Vec<[u32; 4]>>,
    /// For each node, its number as a vertex.
    numbers: Vec<u32>,
    used_nodes: usize,
    /// The vertices that are not nodes.
    pub(super) loose: Vec<DVec3>,
    /// Their indices, by their position in steps of a few roundings.
    known: HashMap<[i64; 3], u32>,
    covered: bool,
}

impl Partition {
    pub(super) fn new(patch: PatchId, window: Window, tiling: &Tiling<'_>) -> Self {
        let grid = window.own_grid();
        let visible = tiling.visible_in(patch, &grid);
        let mut partition = Self {
            patch,
            window,
            grid,
            whole: visible.whole,
            simplices: BTreeMap::new(),
            numbers: Vec::new(),
            used_nodes: 0,
            loose: Vec::new(),
            known: HashMap::new(),
            covered: false,
        };
        for (cell, piece) in visible.pieces {
            let names: Vec<_> = piece.iter().map(|&corner| partition.name(corner, tiling.slack())).collect();
            for n in 1..=piece.len() - grid.dim {
                let corners = [0, n, n + 1, if grid.dim == 2 { 0 } else { 3 }];
                if measure(grid.dim, &corners.map(|n| piece[n])[..=grid.dim]).0 > 0.0 {
                    partition.simplices.entry(cell).or_default().push(corners.map(|n| names[n]));
                }
            }
        }
        partition.number_nodes();
        partition
    }

    /// The number of vertices.
    pub fn point_count(&self) -> usize {
        self.used_nodes + self.loose.len()
    }

    /// The number of whole cells, and of simplices.
    pub fn cell_counts(&self) -> [usize; 2] {
        [self.whole.iter().filter(|&&whole| whole).count(), self.simplices.values().map(Vec::len).sum()]
    }

    /// Whether none of its cells shows. It then has one simplex of no size, on a vertex of another partition.
    pub fn is_covered(&self) -> bool {
        self.covered
    }

    /// The position of each vertex.
    pub fn points(&self) -> impl Iterator<Item = DVec3> + '_ {
        let nodes = self.at_used_nodes(self.nodes().indices()).map(|node| self.position(node));
        nodes.chain(self.loose.iter().copied())
    }

    /// The vertices of each whole cell. Corner n is high along the axes whose bits n has; there are 2, 4 or 8.
    pub fn whole_cells(&self) -> impl Iterator<Item = [u32; 8]> + '_ {
        self.whole_indices().map(|cell| self.corners(cell).map(|node| self.numbers[node]))
    }

    /// The vertices of each anticlockwise triangle, or of each tetrahedron of positive volume.
    pub fn simplices(&self) -> impl Iterator<Item = [u32; 4]> + '_ {
        self.simplices.values().flatten().map(|corners| corners.map(|name| self.number(name as usize)))
    }

    /// For each whole cell and then each simplex, the offset of its cell in the [window](Window::grid).
    pub fn origins(&self) -> impl Iterator<Item = usize> + '_ {
        let first = self.window.grid.offset(self.first_cell());
        let parts =
            self.simplices.iter().flat_map(move |(&cell, all)| all.iter().map(move |_| self.index(cell)));
        self.whole_indices().chain(parts).map(move |cell| first + self.window.grid.offset(cell))
    }

    /// The index in the window of its first cell.
    pub(super) fn first_cell(&self) -> [usize; 3] {
        [0, 1, 2].map(|d| self.window.own[d].start - self.window.held[d].start)
    }

    /// A grid with a cell for each node.
    pub(super) fn nodes(&self) -> Grid {
        let cells = std::array::from_fn(|d| self.grid.cells[d] + usize::from(d < self.grid.dim));
        Grid { cells, ..self.grid }
    }

    /// Of an item for each node, those of the vertices.
    pub(super) fn at_used_nodes<T>(&self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        items.into_iter().zip(&self.numbers).filter(|(_, number)| **number != UNUSED).map(|(item, _)| item)
    }

    /// The vertices that its whole cells do not surround, by number. Only these can lie on other cells.
    pub(super) fn outer_vertices(&self) -> impl Iterator<Item = Vertex> + '_ {
        let (grid, around) = (&self.grid, self.grid_steps(&self.grid));
        let is_inner = move |node: &[usize; 3]| {
            (0..grid.dim).all(|d| (1..grid.cells[d]).contains(&node[d]))
                && around[..1 << grid.dim].iter().all(|step| self.whole[grid.offset(*node) - step])
        };
        let nodes = (0..).zip(self.at_used_nodes(self.nodes().indices()));
        let nodes = nodes.filter(move |(_, node)| !is_inner(node)).map(|(n, node)| (n, self.position(node)));
        nodes.chain((self.used_nodes as u32..).zip(self.loose.iter().copied()))
    }

    /// Whether a cell of the patch is one of its own, and no part of it shows.
    pub(super) fn hides(&self, cell: [usize; 3]) -> bool {
        self.own_offset(cell).is_some_and(|cell| !self.whole[cell] && !self.simplices.contains_key(&cell))
    }

    /// Splits cells of the patch at the points that lie on them.
    pub(super) fn split(&mut self, hanging: BTreeMap<[usize; 3], Vec<DVec3>>, slack: f64) {
        for (cell, mut points) in hanging {
            let Some(cell) = self.own_offset(cell).filter(|_| !self.hides(cell)) else { continue };
            // The order in which ranks sent them must not matter.
            points
                .sort_unstable_by(|a, b| a.to_array().partial_cmp(&b.to_array()).unwrap_or(Ordering::Equal));
            let mut names: Vec<_> = points.iter().map(|&point| self.name(point, slack)).collect();
            names.sort_unstable();
            names.dedup();
            let points: Vec<_> = names.into_iter().map(|name| self.vertex(name)).collect();
            let before = match self.simplices.remove(&cell) {
                Some(all) => all.into_iter().map(|corners| corners.map(|name| self.vertex(name))).collect(),
                None => {
                    let corners = self.corners(self.index(cell)).map(|node| self.vertex(node as u32));
                    simplex::of_cell(self.grid.dim, corners, &points, slack)
                }
            };
            let mut after = Vec::new();
            for corners in before {
                simplex::subdivide(self.grid.dim, corners, &points, slack, &mut |part| after.push(part));
            }
            self.whole[cell] = false;
            self.simplices.insert(cell, after);
        }
        self.drop_unused_vertices();
    }

    /// Gives it a simplex of no size at `anchor` if it has no cell, since readers refuse an empty partition.
    pub(super) fn keep_from_being_empty(&mut self, anchor: DVec3) {
        self.covered = self.cell_counts() == [0, 0];
        if self.covered {
            self.loose = vec![anchor];
            self.simplices.insert(0, vec![[self.nodes().count() as u32; 4]]);
        }
    }

    /// The name of the vertex at a point, which is added if it is new.
    fn name(&mut self, point: DVec3, slack: f64) -> u32 {
        /// The width of a bin, in slacks. Two copies of a point that fall into different bins stay two vertices.
        const BIN: f64 = 4.0;
        let (nodes, local) = (self.nodes(), self.grid.frame.to_local(point));
        let node = (local / self.grid.spacing).round();
        if (node * self.grid.spacing).abs_diff_eq(local, slack) {
            return nodes.offset([0, 1, 2].map(|d| (node[d] as usize).min(nodes.cells[d] - 1))) as u32;
        }
        let bin = (local / (BIN * slack)).round().as_i64vec3().to_array();
        let index = *self.known.entry(bin).or_insert_with(|| {
            self.loose.push(point);
            self.loose.len() as u32 - 1
        });
        nodes.count() as u32 + index
    }

    fn vertex(&self, name: u32) -> Vertex {
        let (n, [nx, ny, _]) = (name as usize, self.nodes().cells);
        match n.checked_sub(self.numbers.len()) {
            Some(index) => (name, self.loose[index]),
            None => (name, self.position([n % nx, n / nx % ny, n / (nx * ny)])),
        }
    }

    fn number(&self, name: usize) -> u32 {
        let loose = || (name - self.numbers.len() + self.used_nodes) as u32;
        self.numbers.get(name).copied().unwrap_or_else(loose)
    }

    fn number_nodes(&mut self) {
        let mut numbers = vec![UNUSED; self.nodes().count()];
        let of_cells = self.whole_indices().flat_map(|cell| self.corners(cell));
        let of_simplices = self.simplices.values().flatten().flatten().map(|&name| name as usize);
        of_cells.chain(of_simplices).for_each(|name| numbers.get_mut(name).into_iter().for_each(|n| *n = 0));
        for number in numbers.iter_mut().filter(|number| **number != UNUSED) {
            *number = self.used_nodes as u32;
            self.used_nodes += 1;
        }
        self.numbers = numbers;
    }

    /// A point on a cell that shows in part may miss that part.
    fn drop_unused_vertices(&mut self) {
        let (nodes, named) = (self.numbers.len(), std::mem::take(&mut self.loose));
        let mut renamed = vec![None; named.len()];
        for name in self.simplices.values_mut().flatten().flatten() {
            if let Some(index) = (*name as usize).checked_sub(nodes) {
                *name = *renamed[index].get_or_insert_with(|| {
                    self.loose.push(named[index]);
                    (nodes + self.loose.len() - 1) as u32
                });
            }
        }
        self.known = HashMap::new();
    }

    fn whole_indices(&self) -> impl Iterator<Item = [usize; 3]> + '_ {
        self.grid.indices().zip(&self.whole).filter(|(_, whole)| **whole).map(|(cell, _)| cell)
    }

    /// The offsets of a cell's nodes. Those along unused axes repeat the others.
    #[inline]
    fn corners(&self, cell: [usize; 3]) -> [usize; 8] {
        let nodes = self.nodes();
        self.grid_steps(&nodes).map(|step| nodes.offset(cell) + step)
    }

    /// For each corner of a cell, the change in the offsets of `grid` from the low corner.
    #[inline]
    fn grid_steps(&self, grid: &Grid) -> [usize; 8] {
        std::array::from_fn(|n| grid.offset([0, 1, 2].map(|d| n >> d & usize::from(d < self.grid.dim))))
    }

    fn position(&self, node: [usize; 3]) -> DVec3 {
        self.grid.position(vector(|d| node[d] as f64))
    }

    fn index(&self, offset: usize) -> [usize; 3] {
        let [nx, ny, _] = self.grid.cells;
        [offset % nx, offset / nx % ny, offset / (nx * ny)]
    }

    fn own_offset(&self, cell: [usize; 3]) -> Option<usize> {
        let own = &self.window.own;
        (0..3)
            .all(|d| own[d].contains(&cell[d]))
            .then(|| self.grid.offset([0, 1, 2].map(|d| cell[d] - own[d].start)))
    }
}

/// The cells of a grid that a point is in or on; none if it is a node.
pub(super) fn cells_beside(
    grid: &Grid,
    point: DVec3,
    slack: f64,
) -> impl Iterator<Item = [usize; 3]> + use<> {
    let (at, reach) = (grid.locate(point), slack / grid.spacing);
    let is_node = (at - at.round()).abs().cmple(reach).all();
    let [low, high] =
        [at - reach, at + reach].map(|at| [0, 1, 2].map(|d| (at[d] as usize).min(grid.cells[d] - 1)));
    let around = Grid { cells: [0, 1, 2].map(|d| if is_node { 0 } else { high[d] - low[d] + 1 }), ..*grid };
    around.indices().map(move |cell| [0, 1, 2].map(|d| low[d] + cell[d]))
}
