//! Continuity in the cells that a boundary crosses.
//!
//! Each face passes the flux of its open part, interpolated within the face's own line or plane,
//! and the boundary passes what its condition gives.
//! A cell with no pressure of its own is joined to a neighbour, so no mass is lost. So is the part of a cell
//! that a thin body cuts off from its centre.

use super::NavierStokes;
use super::boundary::Imposed;
use super::facets;
use super::nodes::{Corners, Nodes, Opening, cells, corner, each, node};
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
    /// The mean velocity through the whole face, times the [girth](girth).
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
    /// The cells whose own outflow is replaced, in ascending order.
    pub replaced: Vec<usize>,
}

/// The fluid in a cell that is not whole or has no pressure, on one side of any thin body.
struct Part {
    cell: [isize; 3],
    corners: Corners,
    /// Whether the cell has a pressure, and that is on this side.
    has_pressure: bool,
    outflow: Sum,
    /// The openings to the cells beside it, each with its share of the face.
    openings: Vec<(Opening, f64)>,
}

impl CutCells {
    pub fn new(equation: &NavierStokes, tile: &Tile, nodes: &Nodes, imposed: &Imposed) -> Self {
        let (layout, pressure, mut cut) = (tile.layout(), tile.roles(tile.grid().dim), Self::default());
        let mut parts: Vec<_> = cells(tile, 1)
            .filter(|&at| !tile.is_clear(at))
            .flat_map(|at| parts(equation, tile, nodes, at))
            .collect();
        // A cell beyond an outflow, or on it, only holds the pressure's condition.
        parts.retain(|part| {
            !imposed.is_open(layout.index(part.cell))
                && !equation.is_beyond_outflow(tile, part.cell, part.corners)
        });
        let mut sums: BTreeMap<usize, Sum> = BTreeMap::new();
        for (part, host) in parts.iter().zip(hosts(tile, nodes, &parts)) {
            let Some(host) = host.filter(|&host| pressure[host] == Role::Solved) else { continue };
            let sum = sums.entry(host).or_default();
            let girth = girth(tile, tile.position(&tile.fields()[layout.dim()], layout.cell(host)));
            sum.add(girth.recip(), &part.outflow);
            cut.replaced.extend(part.has_pressure.then_some(host));
            for (a, side) in SIDES.into_iter().take(2 * layout.dim()).filter(|_| part.has_pressure) {
                let face = a * layout.size() + host + side * layout.stride(a);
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

/// What a flux at a point counts for: about an axis, the radius.
fn girth(tile: &Tile, point: DVec3) -> f64 {
    if tile.domain().is_axisymmetric() { point.y.abs() } else { 1.0 }
}

/// The faces of a cell: each one's axis, and whether it is the high one.
const SIDES: [(usize, usize); 6] = [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1)];

fn parts(equation: &NavierStokes, tile: &Tile, nodes: &Nodes, cell: [isize; 3]) -> Vec<Part> {
    let dim = tile.grid().dim;
    let has_pressure = tile.roles(dim)[tile.layout().index(cell)].is_fluid();
    if has_pressure && nodes.is_whole(cell) {
        return Vec::new();
    }
    let own = if has_pressure { nodes.own(tile, cell) } else { 0 };
    let part = |corners: Corners| {
        let of_side = |(axis, side): (usize, usize)| {
            let on_face = each(corners).filter(|n| n >> axis & 1 == side).map(|n| 1 << n).sum();
            let opening = move |corners| Opening { axis, at: corner(cell, side << axis), cell, corners };
            nodes.groups(tile, cell, on_face).into_iter().map(opening)
        };
        let openings = SIDES.into_iter().take(2 * dim).flat_map(of_side);
        let part = Part {
            cell,
            corners,
            has_pressure: corners == own,
            outflow: Sum::default(),
            openings: Vec::new(),
        };
        if dim == 2 {
            let faces: Vec<_> = openings.map(|opening| (opening, face(equation, tile, &opening))).collect();
            return Some(part.with(tile, &faces, through_wall(equation, tile, &faces)));
        }
        // A cell that only touches the fluid has none in it.
        let from = each(corners).map(|n| node(tile, corner(cell, n))).sum::<DVec3>()
            / f64::from(corners.count_ones());
        (part.has_pressure || tile.domain().is_interior(from)).then(|| {
            let faces: Vec<_> =
                openings.map(|opening| (opening, facets::face(equation, tile, &opening))).collect();
            part.with(tile, &faces, facets::through_wall(equation, tile, &faces, from))
        })
    };
    nodes.groups(tile, cell, nodes.all()).into_iter().filter_map(part).collect()
}

impl Part {
    /// Adds its faces, and what leaves through the `wall`.
    fn with<Wall>(mut self, tile: &Tile, faces: &[(Opening, Face<Wall>)], wall: f64) -> Self {
        self.outflow.constant += wall / tile.grid().cell_volume();
        for (opening, face) in faces {
            self.outflow.add(opening.sense() as f64 / tile.grid().spacing[opening.axis], &face.flux);
            self.openings.push((*opening, face.open));
        }
        self
    }
}

/// For each part, the cell whose pressure it has or is joined to: through its largest opening, and if need be through
/// other parts without one.
fn hosts(tile: &Tile, nodes: &Nodes, parts: &[Part]) -> Vec<Option<usize>> {
    let (layout, pressure) = (tile.layout(), tile.roles(tile.grid().dim));
    let mut hosts: Vec<_> =
        parts.iter().map(|part| part.has_pressure.then(|| layout.index(part.cell))).collect();
    loop {
        let beyond = |opening: &Opening| {
            let (cell, shared) = opening.beyond();
            let index = layout.index(cell);
            if pressure[index].is_fluid() && nodes.own(tile, cell) & shared != 0 {
                return Some(index);
            }
            let first = parts.partition_point(|part| layout.index(part.cell) < index);
            let mut there = (first..parts.len()).take_while(|&n| parts[n].cell == cell);
            hosts[there.find(|&n| parts[n].corners & shared != 0)?]
        };
        let join = |n: usize| {
            let ways = parts[n].openings.iter().filter(|way| way.1 > 0.0);
            let ways = ways.filter_map(|(opening, open)| Some((beyond(opening)?, open)));
            Some((n, ways.max_by(|a, b| a.1.total_cmp(b.1))?.0))
        };
        let joined: Vec<_> = (0..parts.len()).filter(|&n| hosts[n].is_none()).filter_map(join).collect();
        if joined.is_empty() {
            return hosts;
        }
        joined.into_iter().for_each(|(n, host)| hosts[n] = Some(host));
    }
}

/// An opening in two dimensions.
fn face(equation: &NavierStokes, tile: &Tile, opening: &Opening) -> Edge {
    let Opening { axis: a, at, .. } = *opening;
    let (layout, along, index) = (tile.layout(), 1 - a, tile.layout().index(at));
    let Aperture { fraction: open, moment, crossings, .. } =
        Aperture::new(tile, a, at, |[i, j, _]| opening.has([i, j, 0]));
    let shift = tile.grid().frame.axes * (moment / open.max(f64::MIN_POSITIVE) * tile.grid().spacing);
    let girth = girth(tile, tile.position(&tile.fields()[a], at) + shift);
    let own = Sum { terms: vec![(a * layout.size() + index, girth)], constant: 0.0 };
    let Some(Crossing { hit: Some(hit), position, .. }) = crossings.first().copied() else {
        let wall =
            crossings.first().map(|grazing| Point { position: grazing.position, velocity: DVec3::NAN });
        return Face { open, flux: if open > 0.0 { own } else { Sum::default() }, wall };
    };
    let inward: isize = if opening.has(at) { -1 } else { 1 };
    // Positions are in cells from the face's centre, going inward. Each node is a place and a width.
    let usable = |n: &isize| {
        opening.reaches(tile, std::array::from_fn(|d| at[d] + if d == along { n * inward } else { 0 }))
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
        flux.add(girth * open * parabola_weight(&nodes, m, (0.5 - 0.5 * open, open)), value);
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

/// What leaves a part through the boundary.
fn through_wall(equation: &NavierStokes, tile: &Tile, faces: &[(Opening, Edge)]) -> f64 {
    /// The corners in anticlockwise order, and the axis of the face that leads on from each.
    const ROUND: [(usize, usize); 4] = [(0, 1), (1, 0), (3, 1), (2, 0)];
    let known = faces.iter().filter_map(|face| face.1.wall).find(|wall| wall.velocity.is_finite());
    let point = |corner: usize, axis: usize| {
        let wall = faces
            .iter()
            .find(|(opening, _)| opening.axis == axis && opening.corners == 1 << corner)?
            .1
            .wall?;
        Some(if wall.velocity.is_finite() { wall } else { Point { velocity: known?.velocity, ..wall } })
    };
    // From where the way round leaves the fluid to where it next comes back.
    let arc = |start: usize| {
        let from = point(ROUND[start].0, ROUND[start].1)?;
        let to = (start..start + 4).find_map(|n| point(ROUND[(n + 1) % 4].0, ROUND[n % 4].1))?;
        Some(girth(tile, from.position.midpoint(to.position)) * discharge(equation, tile.domain(), from, to))
    };
    (0..4).filter_map(arc).sum()
}
