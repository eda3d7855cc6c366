//! Continuity in the cells that a boundary crosses, in two dimensions.
//!
//! Each face passes the flux of its open part, interpolated along the face's own line, and the boundary passes
//! what its condition gives. A cell with no velocity of its own is joined to a neighbour, so no mass is lost.

use super::NavierStokes;
use amr_core::{DVec3, Hit, Role, Tile};

/// A sum of weighted entries of the state, and a constant.
#[derive(Clone, Default)]
struct Sum {
    terms: Vec<(usize, f64)>,
    constant: f64,
}

impl Sum {
    fn add(&mut self, weight: f64, other: &Sum) {
        self.terms.extend(other.terms.iter().map(|&(index, w)| (index, weight * w)));
        self.constant += weight * other.constant;
    }
}

/// One face of a cell.
struct Face {
    /// The share that is in the fluid.
    open: f64,
    /// The mean velocity through the whole face.
    flux: Sum,
    /// Where the boundary crosses it, and a point of the fluid from which that was found.
    wall: Option<(Hit, DVec3)>,
}

#[derive(Default)]
pub(super) struct CutCells {
    /// For each cut cell, its net outflow for each unit of volume.
    outflows: Vec<(usize, Sum)>,
    /// For each component, the open share of every face; empty if no face is cut.
    pub apertures: [Vec<f64>; 3],
}

impl CutCells {
    /// Also gives the pressure an unknown in each cell that has a velocity on some face, and in no other.
    pub fn new(equation: &NavierStokes, tile: &mut Tile) -> Self {
        let (layout, grid, mut cut) = (tile.layout(), *tile.grid(), Self::default());
        if tile.is_plain() {
            return cut;
        }
        let range = |d: usize| if d < grid.dim { -2..grid.cells[d] as isize + 2 } else { 0..1 };
        let cells =
            || range(2).flat_map(move |k| range(1).flat_map(move |j| range(0).map(move |i| [i, j, k])));
        for index in cells().map(|cell| layout.index(cell)) {
            let moves = (0..grid.dim).any(|a| {
                [index, index + layout.stride(a)].iter().any(|&face| tile.roles(a)[face].is_fluid())
            });
            if tile.roles(grid.dim)[index] != Role::Imposed {
                tile.set_role(grid.dim, index, if moves { Role::Solved } else { Role::Outside });
            }
        }
        if grid.dim != 2 {
            return cut;
        }
        let mut inside = vec![false; layout.size()];
        let nodes = (-1..grid.cells[1] as isize + 2)
            .flat_map(|j| (-1..grid.cells[0] as isize + 2).map(move |i| [i, j, 0]));
        nodes.for_each(|at| {
            inside[layout.index(at)] = tile.domain().contains(tile.domain().wrap(node(tile, at)))
        });
        cut.apertures = [0, 1, 2].map(|a| vec![1.0; if a < 2 { layout.size() } else { 0 }]);
        let (pressure, row) = (tile.roles(2), layout.stride(1));
        let mut orphans = Vec::new();
        for cell in cells().filter(|cell| (0..2).all(|d| (-1..=grid.cells[d] as isize).contains(&cell[d]))) {
            let index = layout.index(cell);
            let corners = [index, index + 1, index + row, index + row + 1].map(|node| inside[node]);
            if !corners.contains(&false) || !corners.contains(&true) || pressure[index] == Role::Imposed {
                continue;
            }
            let sides = [(0, 0), (0, 1), (1, 0), (1, 1)];
            let faces = sides.map(|(a, side)| {
                let mut at = cell;
                at[a] += side;
                let face = face(equation, tile, &inside, a, at);
                cut.apertures[a][layout.index(at)] = face.open;
                face
            });
            let (wall, mut outflow) = (wall_velocity(equation, tile, &faces), Sum::default());
            for ((a, side), face) in sides.into_iter().zip(&faces) {
                // The boundary's area along each axis is what the faces leave unclosed.
                let outward = (2 * side - 1) as f64 / grid.spacing[a];
                outflow.add(outward, &face.flux);
                outflow.constant -= outward * face.open * wall.dot(grid.frame.axes.col(a));
            }
            let neighbors = [index - 1, index + 1, index - row, index + row].into_iter().zip(&faces);
            let best = neighbors
                .filter(|(n, _)| pressure[*n].is_fluid())
                .max_by(|a, b| a.1.open.total_cmp(&b.1.open));
            match pressure[index] {
                Role::Solved => cut.outflows.push((index, outflow)),
                Role::Outside => {
                    orphans.extend(best.filter(|(_, face)| face.open > 0.0).map(|(host, _)| (host, outflow)))
                }
                _ => {}
            }
        }
        for (host, outflow) in orphans {
            if let Ok(found) = cut.outflows.binary_search_by_key(&host, |entry| entry.0) {
                cut.outflows[found].1.add(1.0, &outflow);
            }
        }
        cut
    }

    /// Overwrites the continuity residual of the cut cells.
    pub fn correct(&self, state: &[f64], continuity: &mut [f64]) {
        for (cell, outflow) in &self.outflows {
            continuity[*cell] =
                -outflow.constant - outflow.terms.iter().map(|&(index, w)| w * state[index]).sum::<f64>();
        }
    }
}

fn node(tile: &Tile, at: [isize; 3]) -> DVec3 {
    tile.grid().position(DVec3::from_array(at.map(|i| i as f64)))
}

/// The face of component `a` at `at`. `inside` says which nodes are in the fluid.
fn face(equation: &NavierStokes, tile: &Tile, inside: &[bool], a: usize, at: [isize; 3]) -> Face {
    let (layout, along) = (tile.layout(), 1 - a);
    let (index, roles) = (layout.index(at), tile.roles(a));
    let own = Sum { terms: vec![(a * layout.size() + index, 1.0)], constant: 0.0 };
    let inward: isize = match [inside[index], inside[index + layout.stride(along)]] {
        [true, false] => -1,
        [false, true] => 1,
        [false, false] if !roles[index].is_fluid() => {
            return Face { open: 0.0, flux: Sum::default(), wall: None };
        }
        _ => return Face { open: 1.0, flux: own, wall: None },
    };
    let mut end = at;
    end[along] += inward.max(0);
    let (from, step) =
        (node(tile, end), -inward as f64 * tile.grid().spacing[along] * tile.grid().frame.axes.col(along));
    // A face that starts on the boundary and runs straight into the solid is shut.
    let shut = !tile.domain().contains(tile.domain().wrap(from + 1e-6 * step));
    let Some((open, hit)) = tile.domain().crossing(from, step) else {
        return Face { open: f64::from(!shut), flux: if shut { Sum::default() } else { own }, wall: None };
    };
    let open = if shut { 0.0 } else { open };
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
    if let Some(velocity) =
        equation.velocity_at(&hit).filter(|_| first == 1 || nodes.len() == 1 && open > 0.75)
    {
        nodes.push((
            0.5 - open,
            0.0,
            Sum { terms: Vec::new(), constant: velocity.dot(tile.grid().frame.axes.col(a)) },
        ));
    }
    let mut flux = Sum::default();
    for (m, (.., value)) in nodes.iter().enumerate() {
        flux.add(open * parabola_weight(&nodes, m, (0.5 - 0.5 * open, open)), value);
    }
    Face { open, flux, wall: Some((hit, from)) }
}

/// The weight of node `m` in the mean over `target` of the polynomial through up to three means. A mean is given by
/// its middle and its width, and exceeds a parabola's middle value by width²/12 times its leading coefficient.
fn parabola_weight<T>(nodes: &[(f64, f64, T)], m: usize, target: (f64, f64)) -> f64 {
    let square = |x: f64, width: f64| x * x + width * width / 12.0;
    let others: Vec<_> = nodes
        .iter()
        .enumerate()
        .filter(|(n, _)| *n != m)
        .map(|(_, node)| (node.0, square(node.0, node.1)))
        .collect();
    let vanishing = |x: f64, width: f64| match others[..] {
        [(a, a2), (b, b2)] => square(x, width) - a2 - (b2 - a2) / (b - a) * (x - a),
        [(a, _)] => x - a,
        _ => 1.0,
    };
    vanishing(target.0, target.1) / vanishing(nodes[m].0, nodes[m].1)
}

/// The mean velocity of the boundary within a cell.
fn wall_velocity(equation: &NavierStokes, tile: &Tile, faces: &[Face; 4]) -> DVec3 {
    let mut walls = faces.iter().filter_map(|face| face.wall);
    let Some((start, from)) = walls.next() else { return DVec3::ZERO };
    let (end, other) = walls.next_back().unwrap_or((start, from));
    let from = from.midpoint(other);
    let gauss = [0.211_324_865_405_187, 0.788_675_134_594_813].map(|s| {
        let step = 1.5 * (start.position.lerp(end.position, s) - from);
        let found = tile.domain().is_interior(from).then(|| tile.domain().crossing(from, step)).flatten();
        equation
            .velocity_at(&found.map_or(if s < 0.5 { start } else { end }, |found| found.1))
            .unwrap_or_default()
    });
    gauss[0].midpoint(gauss[1])
}
