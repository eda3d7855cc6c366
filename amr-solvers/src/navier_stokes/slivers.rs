//! The pressure beside a boundary that cuts the grid.
//!
//! A cell that is mostly solid has too few velocities to satisfy an equation of its own. So it has no unknown: its
//! pressure is continued from its neighbours'.

use amr_core::{DVec3, Role, Tile};

#[derive(Default)]
pub(super) struct Slivers {
    /// A sliver, another cell, and the weight of that cell's pressure in the sliver's.
    terms: Vec<(usize, usize, f64)>,
    /// The component and place of each solved face that lacks a pressure on one side. It feels none.
    pub blind: Vec<(usize, usize)>,
}

impl Slivers {
    /// Sets the roles of the pressure. `inside` says which nodes are in the fluid.
    pub fn new(tile: &mut Tile, inside: &[bool]) -> Self {
        let (layout, dim, mut slivers) = (tile.layout(), tile.grid().dim, Self::default());
        let faces =
            |cell: usize| (0..dim).flat_map(move |a| [(a, cell, -1), (a, cell + layout.stride(a), 1)]);
        for cell in cells(tile, 2).map(|cell| layout.index(cell)) {
            let corner = |n: usize| cell + (0..dim).map(|d| (n >> d & 1) * layout.stride(d)).sum::<usize>();
            let held = (0..1 << dim).filter(|&n| inside[corner(n)]).count() >= 1 << (dim - 1);
            let beside_fluid = || faces(cell).any(|(a, face, _)| tile.roles(a)[face].is_fluid());
            if tile.roles(dim)[cell].is_fluid() && !(held && beside_fluid()) {
                tile.set_role(dim, cell, Role::Outside);
            }
        }
        for at in cells(tile, 1) {
            let (cell, first) = (layout.index(at), slivers.terms.len());
            let unsolved = || faces(cell).all(|(a, face, _)| tile.roles(a)[face] != Role::Solved);
            if tile.roles(dim)[cell] != Role::Outside || unsolved() {
                continue;
            }
            let line = |(a, face, sense): (usize, usize, isize)| {
                let place = |n: isize| cell.wrapping_add_signed(n * sense * layout.stride(a) as isize);
                let usable = |&n: &isize| {
                    (-2..tile.grid().cells[a] as isize + 2).contains(&(at[a] + n * sense))
                        && tile.roles(dim)[place(n)].is_fluid()
                };
                let count = (1..3).take_while(usable).count();
                // An error in this pressure weighs most on the face between the thinnest cells.
                let trust = (count as f64 * longest(tile) / tile.grid().spacing[a]).powi(4);
                (count > 0 && tile.roles(a)[face].is_fluid())
                    .then(|| (place(1), place(count as isize), trust))
            };
            let total: f64 = faces(cell).filter_map(line).map(|line| line.2).sum();
            for (near, far, trust) in faces(cell).filter_map(line) {
                slivers.terms.extend([(cell, near, 2.0 * trust / total), (cell, far, -trust / total)]);
            }
            if slivers.terms.len() > first {
                tile.set_role(dim, cell, Role::Imposed);
            }
        }
        for a in 0..dim {
            let lacks = |face: usize| {
                [face, face - layout.stride(a)].iter().any(|&cell| tile.roles(dim)[cell] == Role::Outside)
            };
            let blind = layout.bulk().filter(|&face| tile.roles(a)[face] == Role::Solved && lacks(face));
            slivers.blind.extend(blind.map(|face| (a, face)));
        }
        slivers
    }

    pub fn impose(&self, pressure: &mut [f64]) {
        for terms in self.terms.chunk_by(|a, b| a.0 == b.0) {
            pressure[terms[0].0] = terms.iter().map(|&(_, cell, weight)| weight * pressure[cell]).sum();
        }
    }
}

fn longest(tile: &Tile) -> f64 {
    (0..tile.grid().dim).map(|d| tile.grid().spacing[d]).fold(0.0, f64::max)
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

/// For each place of an array, whether the low corner of its cell is in the fluid.
pub(super) fn nodes_inside(tile: &Tile) -> Vec<bool> {
    let (layout, domain) = (tile.layout(), tile.domain());
    (0..layout.size()).map(|index| domain.contains(domain.wrap(node(tile, layout.cell(index))))).collect()
}
