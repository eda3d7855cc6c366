//! Anderson acceleration of the cycle: the next state is the mix of the last few results whose changes cancel best.
//!
//! The history is kept in single precision, scaled by each field's size. It holds only differences, so this does
//! not limit the accuracy of the solution.

use super::{Stack, dot, grain};
use crate::Role;
use rayon::prelude::*;

/// The most cycles remembered.
const DEPTH: usize = 8;

/// The history of one tile.
#[derive(Default)]
struct Past {
    /// The state before the cycle.
    start: Vec<f64>,
    /// The last cycle's change where it is measured, and zero elsewhere.
    change: Vec<f32>,
    /// What was added to the last cycle's result.
    shift: Vec<f32>,
    /// Differences of successive changes, and of successive results.
    changes: Vec<Vec<f32>>,
    results: Vec<Vec<f32>>,
    /// The products of the newest difference, and of the newest change, with each difference.
    products: [[f64; DEPTH]; 2],
    largest: f64,
}

pub(crate) struct Anderson {
    tiles: Vec<Past>,
    /// Each field's size.
    scales: Vec<f64>,
    depth: usize,
    /// Cycles since the last restart.
    count: usize,
    gram: [[f64; DEPTH]; DEPTH],
}

impl Anderson {
    /// Starts from the stack's present state.
    pub fn new(stack: &Stack<'_>, scales: &[f64]) -> Self {
        // Linear problems converge in a few cycles, and on large grids the history is most of the memory.
        let depth = if stack.problem.traits.linear && stack.hierarchy.cells() > 500_000 {
            2
        } else {
            crate::tune("AD", 8.0) as usize
        };
        let past = |state: &Vec<f64>| {
            let zeros = vec![0.0; state.len()];
            Past { start: state.clone(), change: zeros.clone(), shift: zeros, ..Past::default() }
        };
        let tiles = stack.state[stack.kept()].iter().map(past).collect();
        Self { tiles, scales: scales.to_vec(), depth, count: 0, gram: [[0.0; DEPTH]; DEPTH] }
    }

    /// Mixes the state that a cycle left. Returns the largest change of any field but multipliers, as a share of
    /// its size, from the cycle or from the mixing.
    pub fn mix(&mut self, stack: &mut Stack<'_>) -> f64 {
        let (kept, grain) = (stack.kept(), grain(stack.hierarchy.cells()));
        let (known, slot) = (self.count.min(self.depth), self.count.checked_sub(1).map(|n| n % self.depth));
        let (scales, fields) = (&self.scales, &stack.problem.fields);
        let work = (&mut self.tiles[..], &stack.nodes[kept.clone()], &stack.state[kept.clone()]);
        work.into_par_iter().with_min_len(grain).for_each(|(past, node, state)| {
            past.largest = 0.0;
            if past.changes.len() <= slot.unwrap_or(0) {
                past.changes.push(vec![0.0; state.len()]);
                past.results.push(vec![0.0; state.len()]);
            }
            for (f, scale) in scales.iter().enumerate() {
                let (range, weight) = (node.tile.layout().field(f), f32::from(!fields[f].multiplier));
                record(past, slot.unwrap_or(0), range, state, node.tile.roles(f), scale.recip(), weight);
            }
            products(past, slot.unwrap_or(0), known);
        });
        let total =
            |which: usize, i: usize| self.tiles.iter().map(|past| past.products[which][i]).sum::<f64>();
        let mut weights: [f64; DEPTH] = std::array::from_fn(|i| total(1, i));
        for i in 0..known {
            let slot = slot.unwrap_or(0);
            (self.gram[slot][i], self.gram[i][slot]) = (total(0, i), total(0, i));
        }
        let finite = weights.iter().all(|w| w.is_finite());
        solve_normal(self.gram, &mut weights[..known]);
        let work = (&mut self.tiles[..], &stack.nodes[kept.clone()], &mut stack.state[kept]);
        work.into_par_iter().with_min_len(grain).for_each(|(past, node, state)| {
            for (f, &scale) in scales.iter().enumerate() {
                let (range, weight) = (node.tile.layout().field(f), f32::from(!fields[f].multiplier));
                advance(past, &weights[..known], range, state, node.tile.roles(f), scale, weight);
            }
        });
        self.count += 1;
        let largest = self.tiles.iter().map(|past| past.largest).fold(0.0, f64::max);
        if finite { largest } else { f64::INFINITY }
    }
}

/// The largest magnitude among the solved values; infinite if any is not a number.
#[inline(always)]
fn largest(values: &[f32], roles: &[Role]) -> f64 {
    // Without the sign, floats order as their bits do, and integers vectorise.
    let bits =
        values.iter().zip(roles).map(|(v, &role)| if role == Role::Solved { v.abs().to_bits() } else { 0 });
    f32::from_bits(bits.fold(0, u32::max).min(f32::INFINITY.to_bits())).into()
}

type Range = std::ops::Range<usize>;

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn record(
    past: &mut Past,
    slot: usize,
    range: Range,
    state: &[f64],
    roles: &[Role],
    inverse: f64,
    weight: f32,
) {
    let n = range.len();
    let (state, start, roles) = (&state[range.clone()][..n], &past.start[range.clone()][..n], &roles[..n]);
    let (change, shift) = (&mut past.change[range.clone()][..n], &past.shift[range.clone()][..n]);
    let (changes, results) =
        (&mut past.changes[slot][range.clone()][..n], &mut past.results[slot][range][..n]);
    for i in 0..n {
        let step = ((state[i] - start[i]) * inverse) as f32;
        let measured = if roles[i] == Role::Solved { weight * step } else { 0.0 };
        (results[i], changes[i], change[i]) = (shift[i] + step, measured - change[i], measured);
    }
    past.largest = past.largest.max(largest(change, roles));
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn products(past: &mut Past, slot: usize, known: usize) {
    for i in 0..known {
        past.products[0][i] = dot(&past.changes[i], &past.changes[slot]);
        past.products[1][i] = dot(&past.changes[i], &past.change);
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn advance(
    past: &mut Past,
    weights: &[f64],
    range: Range,
    state: &mut [f64],
    roles: &[Role],
    scale: f64,
    weight: f32,
) {
    let shift = &mut past.shift[range.clone()];
    shift.fill(0.0);
    for (results, &weight) in past.results.iter().zip(weights) {
        shift
            .iter_mut()
            .zip(&results[range.clone()])
            .for_each(|(shift, result)| *shift -= weight as f32 * result);
    }
    for ((value, start), shift) in state[range.clone()].iter_mut().zip(&mut past.start[range]).zip(&*shift) {
        *value += scale * f64::from(*shift);
        *start = *value;
    }
    past.largest = past.largest.max(f64::from(weight) * largest(shift, roles));
}

/// Solves the normal equations by elimination, dropping differences that the others nearly span.
fn solve_normal(mut gram: [[f64; DEPTH]; DEPTH], x: &mut [f64]) {
    const INDEPENDENT: f64 = 1e-10;
    let (n, lengths): (usize, [f64; DEPTH]) = (x.len(), std::array::from_fn(|i| gram[i][i]));
    let kept = |gram: &[[f64; DEPTH]; DEPTH], k: usize| gram[k][k] > INDEPENDENT * lengths[k];
    for k in 0..n {
        for i in (k + 1..n).take(if kept(&gram, k) { n } else { 0 }) {
            let (factor, row) = (gram[i][k] / gram[k][k], gram[k]);
            (k..n).for_each(|j| gram[i][j] -= factor * row[j]);
            x[i] -= factor * x[k];
        }
    }
    for k in (0..n).rev() {
        x[k] = if kept(&gram, k) {
            (x[k] - (k + 1..n).map(|j| gram[k][j] * x[j]).sum::<f64>()) / gram[k][k]
        } else {
            0.0
        };
    }
}
