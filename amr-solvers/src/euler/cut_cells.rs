//! The shape of the cells at the boundary, in index coordinates.
//!
//! A cell whose centre is in the gas is the *host* of the slivers beside it whose centres are not, so none is small.
//! Each face passes the flux of its open part, and the boundary is what those parts leave unclosed. A wall is then
//! tight, and a uniform stream along it stays uniform.

use amr_core::{Aperture, Cut, DVec3, Hit, Role, Tile};
use std::collections::{BTreeMap, HashMap};

type Cell = [isize; 3];

/// A fraction of a face below this is rounding.
const SLIGHT: f64 = 1e-9;

/// The open part of a face.
#[derive(Clone, Default)]
struct Opening {
    share: f64,
    center: DVec3,
    /// Where the boundary crosses its edges.
    rim: Vec<DVec3>,
}

/// What lies beyond a part of a host's surface.
pub(super) enum Beyond {
    Host(Cell),
    Boundary(Hit),
}

/// A flat part of a host's surface.
pub(super) struct Facet {
    /// Its outward area along each axis, as a fraction of a face's.
    pub area: DVec3,
    pub center: DVec3,
    pub beyond: Beyond,
}

/// A solved cell at the boundary, with its slivers.
pub(super) struct Host {
    pub cell: Cell,
    /// As a fraction of a whole cell's.
    pub volume: f64,
    /// For each axis, whether the low and the high face are whole and lead to another cell. The rest are facets.
    pub whole: [[bool; 2]; 3],
    pub facets: Vec<Facet>,
}

/// `kind` tells the boundary's conditions apart.
pub(super) fn hosts(tile: &Tile, cuts: &[Cut], kind: &dyn Fn(&Hit) -> usize) -> Vec<Host> {
    let (grid, layout) = (tile.grid(), tile.layout());
    let mut survey = Survey { tile, openings: HashMap::new() };
    let mut near: BTreeMap<usize, Vec<&Cut>> = BTreeMap::new();
    cuts.iter().for_each(|cut| near.entry(cut.index).or_default().push(cut));
    if !tile.is_plain() {
        let nodes =
            amr_core::Grid { cells: [0, 1, 2].map(|d| grid.cells[d] + usize::from(d < grid.dim)), ..*grid };
        for node in
            nodes.indices().map(|node| node.map(|i| i as isize)).filter(|&n| !survey.contains(corner(n)))
        {
            let around =
                (0..1 << grid.dim).map(|n: isize| layout.index([0, 1, 2].map(|d| node[d] - (n >> d & 1))));
            let solved = around.filter(|&i| tile.roles(0)[i] == Role::Solved);
            solved.for_each(|i| near.entry(i).or_default().reserve(0));
        }
    }
    near.retain(|&index, _| tile.roles(0)[index] == Role::Solved);
    near.iter().map(|(&index, cuts)| survey.host(layout.cell(index), cuts, kind)).collect()
}

fn corner(cell: Cell) -> DVec3 {
    cell.map(|i| i as f64).into()
}

pub(super) fn middle(cell: Cell) -> DVec3 {
    corner(cell) + 0.5
}

fn beside(mut cell: Cell, axis: usize, high: bool) -> Cell {
    cell[axis] += if high { 1 } else { -1 };
    cell
}

/// Asks the domain itself, so that tiles which share a cell see the same shape.
struct Survey<'a> {
    tile: &'a Tile,
    openings: HashMap<(Cell, usize), Opening>,
}

impl Survey<'_> {
    fn contains(&self, at: DVec3) -> bool {
        self.tile.domain().contains(self.tile.domain().wrap(self.tile.grid().position(at)))
    }

    fn is_gas(&self, at: DVec3) -> bool {
        self.tile.domain().is_interior(self.tile.grid().position(at))
    }

    fn crossing(&self, from: DVec3, to: DVec3) -> Option<Hit> {
        let [from, to] = [from, to].map(|at| self.tile.grid().position(at));
        Some(self.tile.domain().crossing(from, to - from)?.1)
    }

    fn faces(&self) -> impl Iterator<Item = (usize, bool)> + use<> {
        (0..self.tile.grid().dim).flat_map(|axis| [(axis, false), (axis, true)])
    }

    fn opening(&mut self, cell: Cell, axis: usize, high: bool) -> Opening {
        let key = (if high { beside(cell, axis, true) } else { cell }, axis);
        if !self.openings.contains_key(&key) {
            self.openings.insert(key, self.measure(key.0, axis));
        }
        self.openings[&key].clone()
    }

    fn measure(&self, cell: Cell, axis: usize) -> Opening {
        let Aperture { fraction, moment, crossings, .. } =
            Aperture::new(self.tile, axis, cell, |node| self.contains(corner(node)));
        let center = middle(cell) - 0.5 * DVec3::AXES[axis];
        let rim = crossings.iter().map(|crossing| center + crossing.offset).collect();
        match fraction {
            _ if fraction > 1.0 - SLIGHT => Opening { share: 1.0, center, rim },
            _ if fraction > SLIGHT => Opening { share: fraction, center: center + moment / fraction, rim },
            _ => Opening { rim, ..Opening::default() },
        }
    }

    /// Whether there is gas just inside a cell's opening, and just outside it.
    fn wetted(&self, opening: &Opening, axis: usize, high: bool) -> [bool; 2] {
        let step = DVec3::AXES[axis] * if high { 1e-5 } else { -1e-5 };
        [-step, step].map(|step| opening.share > 0.0 && self.is_gas(opening.center + step))
    }

    /// The host of a cell: itself, or that beyond its widest opening, at most `steps` cells away.
    fn host_of(&mut self, cell: Cell, steps: usize) -> Option<Cell> {
        if self.is_gas(middle(cell)) {
            return Some(cell);
        }
        let mut open = Vec::new();
        for (axis, high) in self.faces().filter(|_| steps > 0) {
            let opening = self.opening(cell, axis, high);
            if self.wetted(&opening, axis, high) == [true; 2] {
                // Single precision, so that openings which are equal but for rounding keep their order.
                open.push((opening.share as f32, beside(cell, axis, high)));
            }
        }
        open.sort_by(|a, b| b.0.total_cmp(&a.0));
        (0..steps).find_map(|steps| open.iter().find_map(|&(_, next)| self.host_of(next, steps)))
    }

    /// Whether a body that is thinner than the grid stands between two hosts. One that only bulges between them has
    /// much the same normal on both sides.
    fn parted(&self, a: Cell, b: Cell) -> bool {
        let hits = self.crossing(middle(a), middle(b)).zip(self.crossing(middle(b), middle(a)));
        hits.is_some_and(|(here, there)| here.normal.dot(there.normal) < -0.95)
    }

    fn host(&mut self, cell: Cell, cuts: &[&Cut], kind: &dyn Fn(&Hit) -> usize) -> Host {
        let (mut host, mut members) =
            (Host { cell, volume: 0.0, whole: [[false; 2]; 3], facets: Vec::new() }, vec![cell]);
        let (mut unclosed, mut rim, mut done) = (DVec3::ZERO, Vec::new(), 0);
        while let Some(&member) = members.get(done) {
            for (axis, high) in self.faces() {
                let (opening, next) = (self.opening(member, axis, high), beside(member, axis, high));
                let (center, outward) = (opening.center, DVec3::AXES[axis] * if high { 1.0 } else { -1.0 });
                rim.extend(&opening.rim);
                let beyond = match self.wetted(&opening, axis, high) {
                    [true, true] => match self.host_of(next, 2) {
                        Some(other) if other == cell => {
                            members.extend((!members.contains(&next)).then_some(next));
                            None
                        }
                        other => other.filter(|&other| !self.parted(cell, other)).map(Beyond::Host),
                    },
                    [true, false] => {
                        self.crossing(center - 1e-5 * outward, center + 0.5 * outward).map(Beyond::Boundary)
                    }
                    _ => None,
                };
                let Some(beyond) = beyond else { continue };
                let area = opening.share * outward;
                unclosed -= area;
                host.volume += area.dot(center - middle(cell));
                let open = member == cell && opening.share == 1.0;
                if open && matches!(beyond, Beyond::Host(other) if other == next) {
                    host.whole[axis][usize::from(high)] = true;
                } else {
                    host.facets.push(Facet { area, center, beyond });
                }
            }
            done += 1;
        }
        if unclosed.abs().max_element() > 1e-3 * SLIGHT {
            for facet in self.close(cell, unclosed, &rim, cuts, kind) {
                host.volume += facet.area.dot(facet.center - middle(cell));
                host.facets.push(facet);
            }
        }
        // A host holds its own centre, so only a corner or a gap that the grid cannot follow leaves it less than half.
        host.volume = (host.volume / self.tile.grid().dim as f64).max(0.5);
        host
    }

    /// The boundary that closes a host. Where two conditions meet in it, each has its part.
    fn close(
        &self,
        cell: Cell,
        area: DVec3,
        rim: &[DVec3],
        cuts: &[&Cut],
        kind: &dyn Fn(&Hit) -> usize,
    ) -> Vec<Facet> {
        let (grid, from) = (self.tile.grid(), middle(cell));
        let mean = (!rim.is_empty()).then(|| rim.iter().sum::<DVec3>() / rim.len() as f64);
        let seen = mean.iter().chain(rim).filter_map(|&to| self.crossing(from, from.lerp(to, 1.2)));
        // A body that no line meets is found at a corner.
        let mut hits = seen.chain(cuts.iter().map(|cut| cut.hit)).chain(self.any_hit(cell));
        let Some(first) = hits.next() else { return Vec::new() };
        let facet = |area, hit: Hit| {
            let apart = self.tile.domain().wrap(grid.position(from));
            let center = from + grid.frame.axes.transpose() * (hit.position - apart) / grid.spacing;
            Facet { area, center, beyond: Beyond::Boundary(hit) }
        };
        if let Some(second) = hits.find(|hit| kind(hit) != kind(&first)) {
            let [m, n] = [first, second]
                .map(|hit| (grid.frame.axes.transpose() * hit.normal * grid.spacing).normalize());
            let shares =
                [(m, n), (n, m)].map(|(m, n)| area.dot(m - m.dot(n) * n) / m.cross(n).length_squared());
            if m.cross(n).length() > 1e-6 && shares[0] > SLIGHT && shares[1] > SLIGHT {
                return vec![facet(shares[0] * m, first), facet(area - shares[0] * m, second)];
            }
        }
        vec![facet(area, first)]
    }

    fn any_hit(&self, cell: Cell) -> impl Iterator<Item = Hit> {
        let corners =
            (0..1 << self.tile.grid().dim).map(move |n: isize| [0, 1, 2].map(|d| cell[d] + (n >> d & 1)));
        corners.filter_map(move |node| self.crossing(middle(cell), corner(node)))
    }
}
