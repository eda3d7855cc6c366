//! Continuity in the cells that a boundary crosses.
//!
//! Each face passes the flux of its open part, interpolated within the face's own line or plane,
//! and the boundary passes what its condition gives.
//! A cell with no pressure of its own is joined to a neighbour, so no mass is lost.

use super::NavierStokes;
use super::boundary::Imposed;
use super::facets;
use super::slivers::{cells, node};
use super::wall::{Point, discharge};
use amr_core::{Aperture, Crossing, DVec3, Role, Tile};
use std::collections::BTreeMap;

/// A sum of weighted entries of the state, and a constant.
#[derive(Clone, Default)]
pub(super) struct Sum {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Sum {
    fn add(&mut self, weight: f64, other: &Sum) {
        self.terms.extend(other.terms.iter().map(|&(index, w)| (index, weight * w)));
        self.constant += weight * other.constant;
    }
}

/// One face of a cell.
pub(super) struct Face<Wall> {
    /// The share that is in the fluid.
    pub open: f64,
    /// The mean velocity through the whole face.
    pub flux: Sum,
    /// Where the boundary crosses it.
    pub wall: Wall,
}

/// A face in two dimensions. The wall's velocity is NaN if the face only grazes the boundary.
type Edge = Face<Option<Point>>;

/// What the cut cells' net outflows, for each unit of volume, have beyond those of whole cells.
#[derive(Default)]
pub(super) struct CutCells {
    /// For each component: a cell, a face, and the weight of that face's velocity.
    pub terms: [Vec<(usize, usize, f64)>; 3],
    /// A cell, and what leaves it whatever the state.
    constants: Vec<(usize, f64)>,
}

/// A cell that has fluid in it, but is not whole or has no pressure.
struct Part {
    outflow: Sum,
    /// The cells beside it, each with the open fraction of the face between.
    neighbors: Vec<(usize, f64)>,
}

impl CutCells {
    /// `inside` says which nodes are in the fluid.
    pub fn new(equation: &NavierStokes, tile: &Tile, inside: &[bool], imposed: &Imposed) -> Self {
        let (layout, pressure, mut cut) = (tile.layout(), tile.roles(tile.grid().dim), Self::default());
        let parts =
            cells(tile, 1).filter_map(|at| Some((layout.index(at), part(equation, tile, inside, at)?)));
        // The cell beyond an outflow only holds the pressure's condition.
        let parts: Vec<_> =
            parts.filter(|part| imposed.outlets.iter().all(|outlet| outlet.2[1] != part.0)).collect();
        let hosts = hosts(&parts, pressure);
        let mut sums: BTreeMap<usize, Sum> = BTreeMap::new();
        for (cell, part) in &parts {
            let host = if pressure[*cell].is_fluid() { Some(cell) } else { hosts.get(cell) };
            let Some(&host) = host.filter(|&&host| pressure[host] == Role::Solved) else { continue };
            let sum = sums.entry(host).or_default();
            sum.add(1.0, &part.outflow);
            for (a, side) in SIDES.into_iter().take(2 * layout.dim()).filter(|_| host == *cell) {
                let face = a * layout.size() + cell + side * layout.stride(a);
                sum.terms.push((face, (1.0 - 2.0 * side as f64) / tile.grid().spacing[a]));
            }
        }
        for (cell, mut sum) in sums {
            sum.terms.sort_by_key(|term| term.0);
            for terms in sum.terms.chunk_by(|a, b| a.0 == b.0) {
                let (place, weight) = (terms[0].0, terms.iter().map(|term| term.1).sum());
                let term = (cell, place % layout.size(), weight);
                cut.terms[place / layout.size()].extend((weight != 0.0).then_some(term));
            }
            cut.constants.push((cell, sum.constant));
        }
        cut
    }

    /// Adds `scale` times the part that comes from component `a`.
    pub fn add(&self, a: usize, component: &[f64], scale: f64, out: &mut [f64]) {
        self.terms[a].iter().for_each(|&(cell, face, weight)| out[cell] += scale * weight * component[face]);
    }

    /// Takes the boundary's own part from the residual of continuity.
    pub fn drain(&self, continuity: &mut [f64]) {
        self.constants.iter().for_each(|&(cell, outflow)| continuity[cell] -= outflow);
    }
}

/// The faces of a cell: each one's axis, and whether it is the high one.
const SIDES: [(usize, usize); 6] = [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1)];

fn part(equation: &NavierStokes, tile: &Tile, inside: &[bool], cell: [isize; 3]) -> Option<Part> {
    let (dim, layout) = (tile.grid().dim, tile.layout());
    let corner = |n: usize| [0, 1, 2].map(|d| cell[d] + (n >> d & 1) as isize);
    let held = (0..1 << dim).map(corner).filter(|&at| inside[layout.index(at)]);
    let (count, has_pressure) = (held.clone().count(), tile.roles(dim)[layout.index(cell)].is_fluid());
    if count == 0 || count == 1 << dim && has_pressure {
        return None;
    }
    let beside = |(a, side): (usize, usize)| corner(side << a);
    if dim == 2 {
        let faces = [0, 1, 2, 3].map(|n| face(equation, tile, inside, SIDES[n].0, beside(SIDES[n])));
        let corners = [0, 1, 3, 2].map(|n| inside[layout.index(corner(n))]);
        let wall = through_wall(equation, tile, corners, [2, 1, 3, 0].map(|n| &faces[n]));
        return Some(Part::new(tile, cell, &faces, wall));
    }
    // A cell that only touches the fluid has none in it.
    let from = held.map(|at| node(tile, at)).sum::<DVec3>() / count as f64;
    (has_pressure || tile.domain().is_interior(from)).then(|| {
        let faces = SIDES.map(|side| facets::face(equation, tile, inside, side.0, beside(side)));
        Part::new(tile, cell, &faces, facets::through_wall(equation, tile, &faces, from))
    })
}

impl Part {
    /// The faces are in the order of [`SIDES`], and `wall` is what leaves through the boundary.
    fn new<Wall>(tile: &Tile, cell: [isize; 3], faces: &[Face<Wall>], wall: f64) -> Self {
        let (grid, layout, mut neighbors) = (tile.grid(), tile.layout(), Vec::new());
        let mut outflow = Sum { terms: Vec::new(), constant: wall / grid.cell_volume() };
        for ((a, side), face) in SIDES.into_iter().zip(faces) {
            outflow.add((2.0 * side as f64 - 1.0) / grid.spacing[a], &face.flux);
            neighbors.push((layout.index(cell) + 2 * side * layout.stride(a) - layout.stride(a), face.open));
        }
        Self { outflow, neighbors }
    }
}

/// For each part without a pressure, the cell that it is joined to: through its most open face, and if need be
/// through other such parts.
fn hosts(parts: &[(usize, Part)], pressure: &[Role]) -> BTreeMap<usize, usize> {
    let mut hosts = BTreeMap::new();
    loop {
        let join = |(cell, part): &(usize, Part)| {
            let host =
                |next: usize| if pressure[next].is_fluid() { Some(next) } else { hosts.get(&next).copied() };
            let ways = part.neighbors.iter().filter(|way| way.1 > 0.0);
            let best =
                ways.filter_map(|&(next, open)| Some((host(next)?, open))).max_by(|a, b| a.1.total_cmp(&b.1));
            Some((*cell, best?.0))
        };
        let open = parts.iter().filter(|(cell, _)| !pressure[*cell].is_fluid() && !hosts.contains_key(cell));
        let joined: Vec<_> = open.filter_map(join).collect();
        if joined.is_empty() {
            return hosts;
        }
        hosts.extend(joined);
    }
}

/// The face of component `a` at `at`. `inside` says which nodes are in the fluid.
fn face(equation: &NavierStokes, tile: &Tile, inside: &[bool], a: usize, at: [isize; 3]) -> Edge {
    let (layout, along) = (tile.layout(), 1 - a);
    let (index, roles) = (layout.index(at), tile.roles(a));
    let own = Sum { terms: vec![(a * layout.size() + index, 1.0)], constant: 0.0 };
    let Aperture { fraction: open, crossings, .. } =
        Aperture::new(tile, a, at, |node| inside[layout.index(node)]);
    let Some(Crossing { hit: Some(hit), position, .. }) = crossings.first().copied() else {
        let wall =
            crossings.first().map(|grazing| Point { position: grazing.position, velocity: DVec3::NAN });
        return Face { open, flux: if open > 0.0 { own } else { Sum::default() }, wall };
    };
    let inward: isize = if inside[index] { -1 } else { 1 };
    // Positions are in cells from the face's centre, going inward. Each node is a place and a width.
    let usable = |n: &isize| {
        (-2..tile.grid().cells[along] as isize + 2).contains(&(at[along] + n * inward))
            && roles[index.wrapping_add_signed(n * inward * layout.stride(along) as isize)].is_fluid()
    };
    let first = isize::from(!usable(&0));
    let mut nodes: Vec<(f64, f64, Sum)> = Vec::new();
    for n in (first..3).take_while(usable) {
        let place = a * layout.size() + index.wrapping_add_signed(n * inward * layout.stride(along) as isize);
        nodes.push((n as f64, 1.0, Sum { terms: vec![(place, 1.0)], constant: 0.0 }));
    }
    let given = equation.velocity_at(&hit);
    if let Some(velocity) = given.filter(|_| first == 1 || nodes.len() == 1 && open > 0.75) {
        let constant = velocity.dot(tile.grid().frame.axes.col(a));
        nodes.push((0.5 - open, 0.0, Sum { terms: Vec::new(), constant }));
    }
    let mut flux = Sum::default();
    for (m, (.., value)) in nodes.iter().enumerate() {
        flux.add(open * parabola_weight(&nodes, m, (0.5 - 0.5 * open, open)), value);
    }
    Face { open, flux, wall: Some(Point { position, velocity: given.unwrap_or_default() }) }
}

/// The weight of node `m` in the mean over `target` of the polynomial through up to three means. A mean is given by
/// its middle and its width, and exceeds a parabola's middle value by width²/12 times its leading coefficient.
fn parabola_weight<T>(nodes: &[(f64, f64, T)], m: usize, target: (f64, f64)) -> f64 {
    let square = |x: f64, width: f64| x * x + width * width / 12.0;
    let others = (0..nodes.len()).filter(|&n| n != m).map(|n| &nodes[n]);
    let others: Vec<_> = others.map(|node| (node.0, square(node.0, node.1))).collect();
    let vanishing = |x: f64, width: f64| match others[..] {
        [(a, a2), (b, b2)] => square(x, width) - a2 - (b2 - a2) / (b - a) * (x - a),
        [(a, _)] => x - a,
        _ => 1.0,
    };
    vanishing(target.0, target.1) / vanishing(nodes[m].0, nodes[m].1)
}

/// What leaves a cell through the boundary. Both arrays go anticlockwise from the cell's low corner.
fn through_wall(equation: &NavierStokes, tile: &Tile, inside: [bool; 4], faces: [&Edge; 4]) -> f64 {
    let known = faces.iter().filter_map(|face| face.wall).find(|wall| wall.velocity.is_finite());
    let point = |n: usize| {
        let wall = faces[n % 4].wall?;
        Some(if wall.velocity.is_finite() { wall } else { Point { velocity: known?.velocity, ..wall } })
    };
    let arc = |start: usize| {
        let end = (start + 1..start + 4).find(|n| inside[(n + 1) % 4])?;
        Some(discharge(equation, tile.domain(), point(start)?, point(end)?))
    };
    (0..4).filter(|&n| inside[n] && !inside[(n + 1) % 4]).filter_map(arc).sum()
}
