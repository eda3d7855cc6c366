//! The pressure beside a boundary that cuts the grid.
//!
//! A cell that is mostly solid has too few velocities to satisfy an equation of its own. So it has no unknown: its
//! pressure is continued from its neighbours'. One value cannot serve both sides of a thin body, so a face that has no
//! pressure on its own side takes the gradient of the face before it.

use super::nodes::{Nodes, cells, is_shut};
use crate::transport::Closure;
use amr_core::{Layout, Role, Tile};
use std::collections::{BTreeMap, HashSet};

#[derive(Default)]
pub(super) struct Slivers {
    /// A sliver, another cell, and the weight of that cell's pressure in the sliver's.
    terms: Vec<(usize, usize, f64)>,
    /// For each component, the solved faces that lack a pressure on one side, and the face whose gradient each takes.
    /// Without one it feels none.
    pub one_sided: [BTreeMap<usize, Option<usize>>; 3],
}

impl Slivers {
    /// Sets the roles of the pressure. `closures` are those of each component.
    pub fn new(tile: &mut Tile, nodes: &Nodes, closures: &[Vec<Closure>]) -> Self {
        let (layout, dim, mut slivers) = (tile.layout(), tile.grid().dim, Self::default());
        for at in cells(tile, 2) {
            if tile.is_clear(at) {
                continue;
            }
            let cell = layout.index(at);
            let held = || nodes.own(tile, at).count_ones() >= 1 << (dim - 1);
            let beside_fluid = || faces(layout, cell).any(|(a, face, _)| tile.roles(a)[face].is_fluid());
            if tile.roles(dim)[cell].is_fluid() && !(held() && beside_fluid()) {
                tile.set_role(dim, cell, Role::Outside);
            }
        }
        for at in cells(tile, 1) {
            let cell = layout.index(at);
            let solved = || faces(layout, cell).any(|(a, face, _)| tile.roles(a)[face] == Role::Solved);
            if tile.roles(dim)[cell] == Role::Outside && solved() && slivers.continue_into(tile, at) {
                tile.set_role(dim, cell, Role::Imposed);
            }
        }
        for (a, closures) in closures.iter().enumerate() {
            slivers.one_sided[a] = one_sided(tile, a, closures);
        }
        slivers
    }

    /// Adds the terms of a sliver, if its faces lead to any pressure on one side of the boundary.
    fn continue_into(&mut self, tile: &Tile, at: [isize; 3]) -> bool {
        let (layout, dim, domain) = (tile.layout(), tile.grid().dim, tile.domain());
        let position = |f: usize, index: usize| tile.position(&tile.fields()[f], layout.cell(index));
        let (cell, center) = (layout.index(at), position(dim, layout.index(at)));
        let mut open: Vec<_> =
            faces(layout, cell).filter(|&(a, face, _)| tile.roles(a)[face].is_fluid()).collect();
        let parted = |(a, face, _): (usize, usize, isize), from| is_shut(domain, from, position(a, face));
        if domain.is_interior(center) {
            open.retain(|&face| !parted(face, center));
        } else if open.iter().skip(1).any(|&face| parted(face, position(open[0].0, open[0].1))) {
            return false;
        }
        let line = |&(a, face, sense): &(usize, usize, isize)| {
            let place = |n: isize| cell.wrapping_add_signed(n * sense * layout.stride(a) as isize);
            let usable = |&n: &isize| {
                (-2..tile.grid().cells[a] as isize + 2).contains(&(at[a] + n * sense))
                    && tile.roles(dim)[place(n)].is_fluid()
                    && !parted((a, face, sense), position(dim, place(n)))
            };
            let count = (1..3).take_while(usable).count();
            // An error in this pressure weighs most on the face between the thinnest cells.
            let trust = (count as f64 * longest(tile) / tile.grid().spacing[a]).powi(4);
            (count > 0).then(|| (place(1), place(count as isize), trust))
        };
        let lines: Vec<_> = open.iter().filter_map(line).collect();
        let total: f64 = lines.iter().map(|line| line.2).sum();
        for &(near, far, trust) in &lines {
            self.terms.extend([(cell, near, 2.0 * trust / total), (cell, far, -trust / total)]);
        }
        !lines.is_empty()
    }

    pub fn impose(&self, pressure: &mut [f64]) {
        for terms in self.terms.chunk_by(|a, b| a.0 == b.0) {
            pressure[terms[0].0] = terms.iter().map(|&(_, cell, weight)| weight * pressure[cell]).sum();
        }
    }

    /// What the rise of pressure across a face has beyond the one that the face feels. Cells are `stride` apart.
    pub fn unfelt(pressure: &[f64], stride: usize, face: usize, model: Option<usize>) -> f64 {
        let rise = |face: usize| pressure[face] - pressure[face - stride];
        rise(face) - model.map_or(0.0, rise)
    }
}

/// The faces of a cell: each one's component and place, and the sense in which it leads out.
fn faces(layout: Layout, cell: usize) -> impl Iterator<Item = (usize, usize, isize)> {
    (0..layout.dim()).flat_map(move |a| [(a, cell, -1), (a, cell + layout.stride(a), 1)])
}

/// See [`Slivers::one_sided`].
fn one_sided(tile: &Tile, a: usize, closures: &[Closure]) -> BTreeMap<usize, Option<usize>> {
    let (layout, dim, stride) = (tile.layout(), tile.grid().dim, tile.layout().stride(a));
    let beside = |face: usize, high: bool| if high { face } else { face - stride };
    let in_fluid =
        |cell: usize| tile.domain().is_interior(tile.position(&tile.fields()[dim], layout.cell(cell)));
    let cuts = closures.iter().map(|closure| closure.cut).filter(|cut| cut.axis == a && cut.distance < 0.5);
    let hidden: HashSet<_> =
        cuts.filter(|cut| in_fluid(beside(cut.index, cut.high))).map(|cut| (cut.index, cut.high)).collect();
    let role = |face: usize, high: bool| match hidden.contains(&(face, high)) {
        true => Role::Outside,
        false => tile.roles(dim)[beside(face, high)],
    };
    let entry = |face: usize| {
        let lacking = [false, true].into_iter().find(|&high| role(face, high) == Role::Outside)?;
        let model = if lacking { face - stride } else { face + stride };
        let usable = role(face, !lacking).is_fluid()
            && tile.roles(a)[model].is_fluid()
            && [false, true].into_iter().all(|high| role(model, high).is_fluid());
        Some((face, usable.then_some(model)))
    };
    layout.bulk().filter(|&face| tile.roles(a)[face] == Role::Solved).filter_map(entry).collect()
}

fn longest(tile: &Tile) -> f64 {
    (0..tile.grid().dim).map(|d| tile.grid().spacing[d]).fold(0.0, f64::max)
}
