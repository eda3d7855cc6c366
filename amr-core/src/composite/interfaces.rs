//! Finding the interfaces of aligned patches, for the flux register.
//!
//! At each, the side with the larger faces (the *taker*) takes the flux of the other (the *giver*). The exception is a
//! flat cell against a deeper one, which gives its flux: the other's would hardly depend on it, and the cycles would stall.

use super::connectivity::Connectivity;
use super::flux_register::{FluxCorrection, FluxRegister};
use super::partition::Known;
use crate::field::Location;
use crate::geometry::{DVec3, Domain, Grid, Side, vector};
use crate::tile::{Layout, Search, Span, sees};
use crate::transfer::{Region, snap};
use std::collections::{HashMap, HashSet};

/// One side of an interface.
#[derive(Clone, Copy)]
struct InterfaceSide {
    tile: usize,
    grid: Grid,
    /// The grid line that the interface is on.
    line: isize,
    /// Whether the tile's cells lie on the low side of that line.
    below: bool,
}

impl InterfaceSide {
    /// The places of the face at `at` on the interface and of its cell, unless the boundary shuts it. Where the
    /// boundary crosses the interface, a face that is open on one grid may be shut on the other.
    fn open_face(
        &self,
        known: &Known<'_>,
        f: usize,
        axis: usize,
        mut at: [isize; 3],
    ) -> Option<(usize, usize)> {
        at[axis] = self.line;
        let layout = Layout::padded(&self.grid);
        let (face, role) =
            (layout.index(at), |index: usize| known.role(self.tile, f * layout.size() + index));
        let cell = face - usize::from(self.below) * layout.stride(axis);
        (role(cell).0 && role(face).1 && role(face - layout.stride(axis)).1).then_some((face, cell))
    }

    /// Whether a face is open and in sight of `eye`: no solid lies between the centres of the cells beside it.
    fn is_open(&self, domain: &Domain, axis: usize, face: [isize; 3], eye: DVec3) -> bool {
        let [low, middle, high] = [-0.5, 0.0, 0.5].map(|step| self.position(axis, face, step));
        sees(domain, low, high) && sees(domain, middle, eye)
    }

    /// Those faces on the interface, among the `faces`, that have a cell beside a jump between materials, unless that is
    /// parallel to the interface. What such a face passes depends on which of the two its cells stand for.
    fn beside_jumps(&self, domain: &Domain, axis: usize, faces: Span) -> HashSet<[isize; 3]> {
        let Some(coefficient) = domain.materials() else { return HashSet::new() };
        let cells: Span = std::array::from_fn(|d| match d < self.grid.dim {
            true if d == axis => self.line - 1..self.line + 1,
            true => faces[d].start - 1..faces[d].end + 1,
            false => 0..1,
        });
        let mut links = Search { domain, grid: &self.grid, coefficient, time: 0.0 }.oriented_links(&cells);
        links.retain(|link| link.jumps.iter().flatten().any(|jump| jump.normal != DVec3::AXES[axis]));
        let face = |cell: [isize; 3]| std::array::from_fn(|d| if d == axis { 0 } else { cell[d] });
        links.iter().flat_map(|link| link.ends().map(face)).collect()
    }

    /// The point that is `step` cells along the axis from the middle of a face.
    fn position(&self, axis: usize, face: [isize; 3], step: f64) -> DVec3 {
        self.grid.position(vector(|d| if d == axis { self.line as f64 + step } else { face[d] as f64 + 0.5 }))
    }
}

/// The part of a taker's face that lies on one face of the giver.
struct Piece {
    cell: usize,
    face: usize,
    area: f64,
    /// The cell's, in the same measure; negative if the flux leaves it.
    volume: f64,
}

struct Planner<'a> {
    graph: &'a Connectivity<'a>,
    known: &'a Known<'a>,
    register: FluxRegister,
    slots: HashMap<(usize, (usize, usize, usize)), usize>,
}

/// The faces to record on each tile, and the corrections made from them.
pub(super) fn plan_register(graph: &Connectivity<'_>, known: &Known<'_>) -> FluxRegister {
    let register = FluxRegister::empty(known.partition);
    let mut planner = Planner { graph, known, register, slots: HashMap::new() };
    let conserved =
        graph.problem.fields.iter().any(|field| field.location == Location::Cell && !field.multiplier);
    for (id, place) in known.partition.places.iter().enumerate().filter(|&(id, _)| conserved && known.has(id))
    {
        if place.level >= graph.bottom && place.patch.is_some() {
            let sides = &Side::ALL[..2 * place.grid.dim];
            sides.iter().for_each(|side| planner.side(id, side.axis(), side.is_high()));
        }
    }
    planner.register
}

impl Planner<'_> {
    /// Finds the visible tiles across one side of a tile, where the tile itself is visible.
    fn side(&mut self, id: usize, axis: usize, high: bool) {
        let (graph, grid) = (self.graph, self.graph.tiles[id].0);
        let rounding = graph.problem.domain.rounding();
        let slack: [f64; 3] =
            std::array::from_fn(|d| rounding / grid.spacing[d] * f64::from(d < grid.dim && d != axis));
        let line = if high { grid.cells[axis] as isize } else { 0 };
        let rank = |id: usize| (std::cmp::Reverse(graph.tiles[id].1), id);
        let mut near = graph.near[id].clone();
        near.retain(|n| {
            self.known.partition.places[n.0].patch.is_some()
                && graph.tiles[n.0].0.frame.is_parallel(&grid.frame)
        });
        near.sort_by_key(|n| rank(n.0));
        // The part of the side that another grid has cells against, below the line or above it.
        let against = |other: &Grid, below: bool| {
            let (low, high) = (grid.locate(other.frame.origin), grid.locate(other.position(counts(other))));
            let probe = line as f64 + rounding / grid.spacing[axis] * if below { -1.0 } else { 1.0 };
            let bound = |d: usize, x: DVec3, flat: f64| {
                if d < grid.dim && d != axis { snap(x[d], slack[d]) } else { flat }
            };
            let ends = |x: DVec3, flat: f64| [0, 1, 2].map(|d| bound(d, x, flat));
            (low[axis] < probe && probe < high[axis])
                .then(|| Region { low: ends(low, 0.0), high: ends(high, 1.0) })
        };
        let mut open: Vec<_> = against(&grid, high).into_iter().collect();
        for &other in near.iter().filter(|n| rank(n.0) < rank(id)) {
            against(&graph.shifted(other), high).map(|part| Region::take(&mut open, &part, slack));
        }
        for &other in &near {
            let theirs = graph.shifted(other);
            let Some(part) = against(&theirs, !high) else { continue };
            let parts = Region::take(&mut open, &part, slack);
            let at = theirs.locate(grid.position(line as f64 * DVec3::AXES[axis]))[axis];
            let at = snap(at, rounding / theirs.spacing[axis]);
            let twins = graph.tiles[other.0].1 == graph.tiles[id].1 && theirs.shares_lines(&grid);
            // The interface is planned from the side that has priority, whose edge it always is.
            let unsolved = graph.tiles[other.0].1 < graph.bottom;
            if rank(other.0) <= rank(id) || twins || at.fract() != 0.0 || unsolved {
                continue;
            }
            let own = InterfaceSide { tile: id, grid, line, below: high };
            let mut sides =
                [own, InterfaceSide { tile: other.0, grid: theirs, line: at as isize, below: !high }];
            let area = |grid: &Grid| grid.cell_volume() / grid.spacing[axis];
            let flat = |own: &Grid, other: &Grid| {
                let deeper = |length: f64| 1.01 * own.spacing[axis] < length;
                deeper(other.spacing[axis]) && (0..own.dim).all(|d| d == axis || deeper(own.spacing[d]))
            };
            if flat(&theirs, &grid) || area(&theirs) < 0.99 * area(&grid) && !flat(&grid, &theirs) {
                sides.reverse();
            }
            parts.iter().for_each(|part| self.join(sides, axis, &grid, part));
        }
    }

    /// Gives the taker the giver's flux over `part`, which is in the index coordinates of `frame`.
    fn join(&mut self, [giver, taker]: [InterfaceSide; 2], axis: usize, frame: &Grid, part: &Region) {
        let (rounding, known) = (self.graph.problem.domain.rounding(), self.known);
        let [gives, takes] = [giver, taker].map(|side| known.partition.is_own(side.tile));
        if !gives && !takes {
            return;
        }
        let [from, to] = [giver, taker].map(|side| known.partition.places[side.tile]);
        let across = |d: usize| d < frame.dim && d != axis;
        let convert = |part: &Region, from: &Grid, to: &Grid| {
            let ends = [part.low, part.high].map(|x| to.locate(from.position(x.into())));
            let bound = |d: usize, end: usize| {
                if across(d) { snap(ends[end][d], rounding / to.spacing[d]) } else { end as f64 }
            };
            Region { low: [0, 1, 2].map(|d| bound(d, 0)), high: [0, 1, 2].map(|d| bound(d, 1)) }
        };
        let faces = |part: Region| {
            let [x, y, z] = part.touched();
            let cells = z.flat_map(move |k| {
                let x = x.clone();
                y.clone().flat_map(move |j| x.clone().map(move |i| [i, j, k]))
            });
            cells.filter_map(move |cell| {
                Some((cell, Region::of(&cell.map(|i| i..i + 1)).intersection(&part)?))
            })
        };
        let (fields, size) = (self.graph.problem.fields.iter().enumerate(), Layout::padded(&to.grid).size());
        let conserved = fields.filter(|(_, field)| field.location == Location::Cell && !field.multiplier);
        let (domain, mut pieces) = (&self.graph.problem.domain, Vec::new());
        let plain = domain.bodies().is_empty()
            && domain.blocks().len() == 1
            && domain.block_along(&frame.frame).is_some();
        // A face's flux is its mean, which differs from that of a part by O(h). So if the boundary shuts any part, each
        // side keeps its own.
        let is_whole = |given: [isize; 3], taken: [isize; 3]| {
            let eye = giver.position(axis, given, 0.0);
            [(giver, given, taker), (taker, taken, giver)].into_iter().all(|(side, face, other)| {
                let whole = convert(&Region::of(&face.map(|i| i..i + 1)), &side.grid, &other.grid);
                faces(whole).all(|(part, _)| other.is_open(domain, axis, part, eye))
            })
        };
        let [gives_jump, takes_jump] = [giver, taker]
            .map(|side| side.beside_jumps(domain, axis, convert(part, frame, &side.grid).touched()));
        let is_beside_jump = |given: [isize; 3], taken: [isize; 3]| {
            let sides = [(giver, given, taker, &takes_jump), (taker, taken, giver, &gives_jump)];
            sides.into_iter().filter(|side| !side.3.is_empty()).any(|(side, face, other, beside)| {
                let whole = convert(&Region::of(&face.map(|i| i..i + 1)), &side.grid, &other.grid);
                faces(whole).any(|(part, _)| beside.contains(&part))
            })
        };
        for (given, face) in faces(convert(part, frame, &giver.grid)) {
            for (f, field) in conserved.clone() {
                let Some((given_face, _)) = giver.open_face(known, f, axis, given) else { continue };
                pieces.clear();
                for (taken, piece) in faces(convert(&face, &giver.grid, &taker.grid)) {
                    let Some((taken_face, cell)) = taker.open_face(known, f, axis, taken) else { continue };
                    if !plain && !field.discontinuous && !is_whole(given, taken)
                        || is_beside_jump(given, taken)
                    {
                        continue;
                    }
                    let share: f64 = (0..3).map(|d| piece.high[d] - piece.low[d]).product();
                    // About an axis, the piece and the cell are rings of different radii.
                    let rings = [
                        (0.5 * (DVec3::from(piece.low) + DVec3::from(piece.high)), 0.0),
                        (DVec3::from(taken.map(|i| i as f64 + 0.5)), if taker.below { -0.5 } else { 0.5 }),
                    ];
                    let [girth, ring] = rings.map(|(mut at, inward)| {
                        at[axis] = taker.line as f64 + inward;
                        self.graph.problem.domain.girth(taker.grid.position(at))
                    });
                    let depth = taker.grid.spacing[axis] * if taker.below { -1.0 } else { 1.0 };
                    let (area, volume) = (share * girth, ring * depth);
                    pieces.push(Piece { cell: f * size + cell, face: taken_face, area, volume });
                }
                if pieces.is_empty() {
                    continue;
                }
                let slot = self.slot(from.slot, (f, axis, given_face));
                if gives != takes {
                    let route = self.register.routes.entry((from.level, to.level)).or_default();
                    route.add(gives, if gives { to.owner } else { from.owner }, from.slot, slot..slot + 1);
                }
                // Smaller faces keep the differences among their own fluxes, and only their mean is replaced.
                let total: f64 = pieces.iter().map(|piece| piece.area).sum();
                for (own, other) in pieces
                    .iter()
                    .flat_map(|own| pieces.iter().map(move |other| (own, other)))
                    .filter(|_| takes)
                {
                    let weight = own.area / own.volume * (other.area / total);
                    let faces = [(from.slot, slot), (to.slot, self.slot(to.slot, (f, axis, other.face)))];
                    let correction = FluxCorrection { cell: own.cell, faces, weight, terms: [0.0; 2] };
                    self.register.corrections[to.slot].entry(from.level).or_default().push(correction);
                }
            }
        }
    }

    fn slot(&mut self, tile: usize, face: (usize, usize, usize)) -> usize {
        let fluxes = &mut self.register.fluxes[tile];
        *self.slots.entry((tile, face)).or_insert_with(|| {
            fluxes.faces.push(face);
            fluxes.values.push(0.0);
            fluxes.faces.len() - 1
        })
    }
}

fn counts(grid: &Grid) -> DVec3 {
    DVec3::from_array(grid.cells.map(|n| n as f64))
}
