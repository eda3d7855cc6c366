//! The Jacobian of the composite operator, from each tile's coloured differences and the weights of the plans.
//!
//! A ghost, a covered value, an imposed or continued one and a recorded flux are each a weighted sum of other values,
//! and these sums can form circles. So those that the equations reach become *auxiliary* unknowns, with the sum as their
//! equation, and the factorisation eliminates them. Adams et al. (Comput. Phys. Commun. 244, 2019) assemble a
//! hierarchy's operator for the same purpose.

use super::functional::Functional;
use super::kernel::Kernel;
use super::keys::Keys;
use super::{Extent, Node, Operator, Unknowns};
use crate::equation::{Differencer, Fluxes};
use crate::numerics::{Entry, Sparse, Stop, map_until, to_end, until};
use crate::tile::{Role, Tile};
use std::sync::{Mutex, PoisonError};

/// A longer chain of sums is a circle. Tuned.
const CHAIN: usize = 8;

/// −∂r/∂u. The rows and columns after those of the unknowns are auxiliary, and such a row has 1 on the diagonal.
#[derive(Default)]
pub(crate) struct Jacobian {
    pub entries: Vec<Entry>,
    /// The field of each auxiliary unknown.
    pub auxiliary: Vec<u16>,
}

impl Jacobian {
    /// That at an operator's present state, by differences with these `steps`, one for each field.
    pub fn new(op: &mut Operator<'_>, unknowns: &Unknowns, steps: &[f64]) -> Self {
        to_end(|stop| Self::until(op, unknowns, steps, stop))
    }

    /// The same, or none if this rank's `stop` came first. Collective.
    pub fn until(op: &mut Operator<'_>, unknowns: &Unknowns, steps: &[f64], stop: Stop<'_>) -> Option<Self> {
        Self::with_gradients(op, unknowns, steps, &[], stop).map(|(jacobian, _)| jacobian)
    }

    /// The same, with the gradient of each of some `functionals` by its columns.
    pub fn with_gradients(
        op: &mut Operator<'_>,
        unknowns: &Unknowns,
        steps: &[f64],
        functionals: &[Functional],
        stop: Stop<'_>,
    ) -> Option<(Self, Vec<Vec<f64>>)> {
        let mut kernels = std::mem::take(&mut op.kernels);
        let keys = Keys::new(op, unknowns);
        let mut rows = vec![Vec::new(); unknowns.tiles.len()];
        unknowns.own.iter().for_each(|&(tile, place)| rows[tile as usize].push(place as usize));
        let first = unknowns.tiles.first().map_or(0, |tile| tile.0);
        let own = kernels[first..].iter_mut().map(Mutex::new);
        let tiles: Vec<_> = unknowns.tiles.iter().map(|tile| tile.0).zip(own).zip(&rows).collect();
        let of_tile = |&((slot, ref kernel), rows): &((usize, Mutex<&mut Kernel>), &Vec<usize>)| {
            let kernel = &mut kernel.lock().unwrap_or_else(PoisonError::into_inner);
            let mut terms = differences(&keys, slot, kernel, rows, steps);
            add_transfers(&keys, slot, unknowns.extent, &mut terms);
            terms
        };
        let terms = map_until(&tiles, 8 * unknowns.len(), stop, of_tile);
        let own = unknowns.places().filter_map(|(slot, place)| Some((keys.of_slot(slot)?.0 + place) as u32));
        let jacobian = unknowns.ranks.all_some(terms).and_then(|terms| {
            let (terms, order) = (unknowns.ranks.concat(terms), unknowns.ranks.concat(own.collect()));
            let keyed = functionals.iter().map(|functional| functional.by_keys(&keys, &mut kernels, steps));
            let keyed: Vec<_> = keyed.collect();
            // From here on a rank may stop alone.
            let by_key = Sparse::until(keys.count(), terms.iter().flatten().copied(), stop)?;
            let (jacobian, numbers) = assemble(&keys, &by_key, order, stop)?;
            let columns = unknowns.len() + jacobian.auxiliary.len();
            let gradients = keyed.into_iter().map(|terms| by_columns(terms, &by_key, &numbers, columns));
            Some((jacobian, gradients.collect()))
        });
        op.kernels = kernels;
        jacobian
    }
}

/// The steps that a solver sees, if it [reads far](crate::PatchSolver::reads_far). Three dimensions would take 600 colours
/// for all of them, so there the furthest and least weights are missed.
fn far_reach(kernel: &Kernel, tile: &Tile) -> Option<isize> {
    kernel.solver.reads_far().then_some(if tile.grid().dim < 3 { 7 } else { 5 })
}

/// The steps from a cell within which its equations read.
pub(super) fn reach(kernel: &Kernel, tile: &Tile) -> isize {
    // A closure sees one step further on a slanted boundary, and one more if it is carried by an imposed velocity.
    let near = 2 + isize::from(!tile.is_plain()) + isize::from(tile.all_roles().contains(&Role::Imposed));
    far_reach(kernel, tile).unwrap_or(near)
}

/// By their places in a tile's state, the weights that make its imposed and its continued values.
fn boundary_values(kernel: &Kernel, tile: &Tile, state: &[f64], steps: &[f64]) -> Sparse {
    let (layout, size) = (tile.layout(), tile.layout().size());
    let continued =
        kernel.extension.terms().map(|(target, source, weight)| (target as u32, source as u32, weight));
    let mut terms: Vec<_> = continued.collect();
    let imposed: Vec<_> =
        (0..state.len()).filter(|&place| tile.all_roles()[place] == Role::Imposed).collect();
    let mut impose = |state: &mut [f64], out: &mut [f64]| {
        kernel.solver.impose(state);
        imposed.iter().for_each(|&place| out[place] = -state[place]);
    };
    let add = |(place, index): (usize, usize), (g, offset): (usize, [isize; 3]), entry: f64| {
        let column = layout.step(index, offset).filter(|&column| tile.roles(g)[column].is_fluid());
        terms.extend(column.map(|column| (place as u32, (g * size + column) as u32, entry)));
    };
    if !imposed.is_empty() {
        let outputs = imposed.iter().map(|&place| (place, place % size)).collect();
        let reach = if tile.is_plain() { 3 } else { far_reach(kernel, tile).unwrap_or(5) };
        Differencer::new(tile, reach, Role::is_fluid, outputs).differentiate(
            tile,
            state,
            steps,
            &mut impose,
            add,
        );
    }
    Sparse::new(state.len(), terms.iter().copied())
}

/// By their keys: −∂r/∂u for the equations at `places`, and ∂/∂u of the boundary's values and the recorded fluxes.
fn differences(
    keys: &Keys<'_>,
    slot: usize,
    kernel: &mut Kernel,
    places: &[usize],
    steps: &[f64],
) -> Vec<Entry> {
    let (node, state) = (&keys.op.grid.nodes[slot], &keys.op.state[slot]);
    let (Node { tile, .. }, faces) = (node, &keys.op.register.fluxes[slot].faces);
    let (Some((start, size)), layout) = (keys.of_slot(slot), tile.layout()) else { return Vec::new() };
    let reach = reach(kernel, tile);
    let boundary = boundary_values(kernel, tile, state, steps);
    let of_values = places.iter().map(|&place| (place, place % size));
    let outputs: Vec<_> = of_values.chain((state.len()..).zip(faces.iter().map(|face| face.2))).collect();
    let mut fluxes = Fluxes { faces: faces.clone(), values: vec![0.0; faces.len()] };
    let mut residual = |state: &mut [f64], out: &mut [f64]| {
        let (residual, recorded) = out.split_at_mut(state.len());
        kernel.residual(node, state, residual, &mut fluxes);
        recorded.iter_mut().zip(&fluxes.values).for_each(|(out, flux)| *out = -flux);
    };
    let key = |place: usize| (start + place) as u32;
    let sums = (0..state.len())
        .flat_map(|place| boundary.row(place).map(move |term| (key(place), key(term.0), term.1)));
    let (mut terms, mut open): (Vec<_>, _) = (sums.collect(), Vec::new());
    let add = |(place, index): (usize, usize), (g, offset): (usize, [isize; 3]), entry: f64| {
        let row =
            place.checked_sub(state.len()).map_or(Some(key(place)), |face| keys.of_flux(slot, faces[face]));
        open.extend(layout.step(index, offset).map(|column| (g * size + column, entry)));
        // A tile's own boundary needs no auxiliary unknowns, so that its matrix stays a band.
        while let Some((column, entry)) = open.pop() {
            open.extend(boundary.row(column).map(|(source, weight)| (source, entry * weight)));
            terms.extend(
                row.filter(|_| tile.all_roles()[column].is_fluid()).map(|row| (row, key(column), entry)),
            );
        }
    };
    Differencer::new(tile, reach, |_| true, outputs).differentiate(tile, state, steps, &mut residual, add);
    let mut is_equation = vec![false; state.len()];
    places.iter().for_each(|&place| is_equation[place] = true);
    for correction in keys.op.register.corrections[slot].values().flatten() {
        let flux =
            |(tile, face): (usize, usize)| keys.of_flux(tile, keys.op.register.fluxes[tile].faces[face]);
        let row = (start + correction.cell) as u32;
        if let [Some(given), Some(taken)] = correction.faces.map(flux)
            && is_equation[correction.cell]
        {
            terms.extend([(row, given, -correction.weight), (row, taken, correction.weight)]);
        }
    }
    terms
}

/// Adds the weights that make a tile's ghosts and, for a whole hierarchy, its covered values.
fn add_transfers(keys: &Keys<'_>, slot: usize, extent: Extent, terms: &mut Vec<Entry>) {
    let (links, Some((start, size))) = (&keys.op.grid.nodes[slot].links, keys.of_slot(slot)) else { return };
    let covered = (extent == Extent::Hierarchy).then_some(&links.restriction);
    for plan in [&links.ghosts].into_iter().chain(covered) {
        plan.terms(size, &mut |target, (source, f, index), weight| {
            let column = keys.of_slot(source).map(|(first, size)| (first + f * size + index) as u32);
            terms.extend(column.map(|column| ((start + target) as u32, column, weight)));
        });
    }
}

/// Numbers the keys: first the unknowns, which `order` lists, and then the auxiliary ones as they are reached. Also
/// returns each key's number.
fn assemble(
    keys: &Keys<'_>,
    by_key: &Sparse,
    mut order: Vec<u32>,
    stop: Stop<'_>,
) -> Option<(Jacobian, Vec<u32>)> {
    let (count, mut numbers, mut jacobian) = (order.len(), vec![u32::MAX; keys.count()], Jacobian::default());
    order.iter().zip(0..).for_each(|(&key, number)| numbers[key as usize] = number);
    let mut open = Vec::new();
    for row in until(0.., stop) {
        let Some(&own) = order.get::<usize>(row) else { return Some((jacobian, numbers)) };
        let sign = if row < count { 1.0 } else { -1.0 };
        jacobian.entries.extend((row >= count).then_some((row as u32, row as u32, 1.0)));
        open.extend(by_key.row(own as usize).map(|(key, value)| (key, sign * value, 0)));
        while let Some((key, value, depth)) = open.pop() {
            if numbers[key] == u32::MAX {
                // A constant, a copy or a flux needs no unknown of its own.
                let sum = by_key.row(key);
                let Some(field) = (sum.len() > 1 || depth > CHAIN).then(|| keys.field(key)).flatten() else {
                    open.extend(sum.map(|(next, weight)| (next, value * weight, depth + 1)));
                    continue;
                };
                numbers[key] = order.len() as u32;
                order.push(key as u32);
                jacobian.auxiliary.push(field as u16);
            }
            jacobian.entries.push((row as u32, numbers[key], value));
        }
    }
    None
}

/// A weighted sum of keys, as one of this many `columns`. A key with no number is replaced by the sum that makes it.
fn by_columns(mut terms: Vec<(u32, f64)>, by_key: &Sparse, numbers: &[u32], columns: usize) -> Vec<f64> {
    let mut gradient = vec![0.0; columns];
    for _ in 0..CHAIN {
        let mut merged = Sparse::empty();
        merged.push_row(&mut std::mem::take(&mut terms));
        for (key, value) in merged.row(0) {
            match gradient.get_mut(numbers[key] as usize) {
                Some(entry) => *entry += value,
                None => terms.extend(by_key.row(key).map(|(next, weight)| (next as u32, value * weight))),
            }
        }
    }
    gradient
}
