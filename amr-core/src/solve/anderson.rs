//! Anderson acceleration of a fixed-point iteration x ← g(x), with the change f = g(x) − x.
//!
//! The next state is g − Σ γᵢ Δgᵢ, where γ minimises |f − Σ γᵢ Δfᵢ| over the last few differences (Anderson, J. ACM 12,
//! 1965; in the form of Walker and Ni, SIAM J. Numer. Anal. 49, 2011).
//!
//! The history is kept in single precision, scaled by each field's size. It holds only differences, so this does
//! not limit the accuracy of the solution.

use crate::comm::Ranks;
use crate::composite::{Node, Operator};
use crate::numerics::{dot, grain, tuning};
use rayon::prelude::*;

tuning! {
    /// A hierarchy of more cells remembers fewer, until it stalls.
    tuned large: usize = 400_000;
    /// A difference is dropped if the others span all but this fraction of its squared length.
    tuned independent: f64 = 1e-10;
}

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
    /// The largest change from the cycle, and the same after mixing if that is more.
    plain: f64,
    largest: f64,
    /// Where changes are measured: on the solved values that no finer patch covers, but not on multipliers.
    counts: Vec<bool>,
}

pub(crate) struct Anderson {
    tiles: Vec<Past>,
    /// Which of the operator's tiles they are.
    range: Range,
    /// Those that have the other tiles.
    ranks: Ranks,
    /// Each field's size.
    scales: Vec<f64>,
    depth: usize,
    /// Cycles since the last restart.
    count: usize,
    gram: [[f64; DEPTH]; DEPTH],
    /// The most by which mixing has lengthened a cycle's step. A cycle changes some error by this much less than its size.
    pub stretch: f64,
}

impl Anderson {
    /// For the whole cycle, from the operator's present state.
    pub fn for_cycles(op: &Operator<'_>, scales: &[f64]) -> Self {
        // On large grids the history is most of the memory, and the first guess is good.
        let depth = match (op.grid.cells() > TUNING.large, op.problem.traits.linear) {
            (false, _) => DEPTH,
            (true, false) => 3,
            (true, true) => 2,
        };
        let counts = op.grid.nodes[op.grid.active()].iter().map(Node::evolving);
        Self::new(&op.state, op.grid.active(), counts, op.grid.ranks(), scales, depth)
    }

    /// For the arrays `range` of `states`, each of which holds a field for each of the `scales`. Each has a mask in
    /// `counts`.
    fn new(
        states: &[Vec<f64>],
        range: Range,
        counts: impl Iterator<Item = Vec<bool>>,
        ranks: Ranks,
        scales: &[f64],
        depth: usize,
    ) -> Self {
        let past = |(state, counts): (&Vec<f64>, _)| {
            let (change, shift) = (vec![0.0; state.len()], vec![0.0; state.len()]);
            let [changes, results] =
                [(); 2].map(|()| (0..depth).map(|_| Vec::with_capacity(state.len())).collect());
            Past { start: state.clone(), change, shift, counts, changes, results, ..Past::default() }
        };
        let tiles = states[range.clone()].iter().zip(counts).map(past).collect();
        let gram = Default::default();
        Self { tiles, range, ranks, scales: scales.to_vec(), depth, count: 0, gram, stretch: 1.0 }
    }

    /// Starts again from these states.
    pub fn restart(&mut self, states: &[Vec<f64>]) {
        let states = self.tiles.iter_mut().zip(&states[self.range.clone()]);
        states.for_each(|(past, state)| past.start.copy_from_slice(state));
        self.count = 0;
    }

    /// Starts again with the longest history. False if it has that already.
    pub fn deepen(&mut self, states: &[Vec<f64>]) -> bool {
        let shallow = self.depth < DEPTH;
        if shallow {
            let counts: Vec<_> = self.tiles.drain(..).map(|past| past.counts).collect();
            *self =
                Self::new(states, self.range.clone(), counts.into_iter(), self.ranks, &self.scales, DEPTH);
        }
        shallow
    }

    /// Mixes the state that a cycle left. Returns the largest change of any field but multipliers, as a fraction of
    /// its size, from the cycle or from the mixing.
    pub fn mix(&mut self, states: &mut [Vec<f64>]) -> f64 {
        let states = &mut states[self.range.clone()];
        let grain = grain(states.iter().map(Vec::len).sum::<usize>() / self.scales.len());
        let (known, slot) = (self.count.min(self.depth), self.count.saturating_sub(1) % self.depth);
        let scales = &self.scales;
        let field =
            |state: &[f64], f: usize| f * state.len() / scales.len()..(f + 1) * state.len() / scales.len();
        (&mut self.tiles[..], &*states).into_par_iter().with_min_len(grain).for_each(|(past, state)| {
            past.largest = 0.0;
            // The history's memory is touched only once it is needed.
            for history in [&mut past.changes, &mut past.results] {
                history[slot].resize(state.len(), 0.0);
            }
            for (f, scale) in scales.iter().enumerate() {
                record(past, slot, field(state, f), state, scale.recip());
            }
            past.plain = past.largest;
            products(past, slot, known);
        });
        let [newest, mut weights]: [[f64; DEPTH]; 2] = [0, 1].map(|which| {
            self.ranks
                .sum(std::array::from_fn(|i| self.tiles.iter().map(|past| past.products[which][i]).sum()))
        });
        for (i, &product) in newest[..known].iter().enumerate() {
            (self.gram[slot][i], self.gram[i][slot]) = (product, product);
        }
        let finite = weights.iter().all(|w| w.is_finite());
        solve_normal(self.gram, &mut weights[..known]);
        (&mut self.tiles[..], states).into_par_iter().with_min_len(grain).for_each(|(past, state)| {
            for (f, &scale) in scales.iter().enumerate() {
                advance(past, &weights[..known], field(state, f), state, scale);
            }
        });
        self.count += 1;
        let largest = self.ranks.max(self.tiles.iter().map(|past| past.largest).fold(0.0, f64::max));
        let plain = self.ranks.max(self.tiles.iter().map(|past| past.plain).fold(0.0, f64::max));
        self.stretch = self.stretch.max(if plain > super::monitor::ROUNDING { largest / plain } else { 1.0 });
        if finite { largest } else { f64::INFINITY }
    }
}

/// The largest magnitude among the values that count; infinite if any is not a number.
#[inline(always)]
fn largest(values: &[f32], counts: &[bool]) -> f64 {
    // Without the sign, floats order as their bits do, and integers vectorise.
    let bits = values.iter().zip(counts).map(|(v, &counts)| if counts { v.abs().to_bits() } else { 0 });
    f32::from_bits(bits.fold(0, u32::max).min(f32::INFINITY.to_bits())).into()
}

type Range = std::ops::Range<usize>;

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn record(past: &mut Past, slot: usize, range: Range, state: &[f64], inverse: f64) {
    let n = range.len();
    let (state, start, counts) =
        (&state[range.clone()][..n], &past.start[range.clone()][..n], &past.counts[range.clone()][..n]);
    let (change, shift) = (&mut past.change[range.clone()][..n], &past.shift[range.clone()][..n]);
    let (changes, results) =
        (&mut past.changes[slot][range.clone()][..n], &mut past.results[slot][range][..n]);
    for i in 0..n {
        let step = ((state[i] - start[i]) * inverse) as f32;
        let measured = if counts[i] { step } else { 0.0 };
        (results[i], changes[i], change[i]) = (shift[i] + step, measured - change[i], measured);
    }
    past.largest = past.largest.max(largest(change, counts));
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn products(past: &mut Past, slot: usize, known: usize) {
    for i in 0..known {
        past.products[0][i] = dot(&past.changes[i], &past.changes[slot]);
        past.products[1][i] = dot(&past.changes[i], &past.change);
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn advance(past: &mut Past, weights: &[f64], range: Range, state: &mut [f64], scale: f64) {
    let shift = &mut past.shift[range.clone()];
    shift.fill(0.0);
    for (results, &weight) in past.results.iter().zip(weights) {
        shift.iter_mut().zip(&results[range.clone()]).for_each(|(sum, x)| *sum -= weight as f32 * x);
    }
    let start = &mut past.start[range.clone()];
    for ((value, start), shift) in state[range.clone()].iter_mut().zip(start).zip(&*shift) {
        *value += scale * f64::from(*shift);
        *start = *value;
    }
    past.largest = past.largest.max(largest(shift, &past.counts[range]));
}

/// Solves the normal equations by elimination, dropping differences that the others nearly span.
fn solve_normal(mut gram: [[f64; DEPTH]; DEPTH], x: &mut [f64]) {
    let (n, lengths): (usize, [f64; DEPTH]) = (x.len(), std::array::from_fn(|i| gram[i][i]));
    let kept = |gram: &[[f64; DEPTH]; DEPTH], k: usize| gram[k][k] > TUNING.independent * lengths[k];
    for k in 0..n {
        for i in (k + 1..n).take(if kept(&gram, k) { n } else { 0 }) {
            let (factor, row) = (gram[i][k] / gram[k][k], gram[k]);
            (k..n).for_each(|j| gram[i][j] -= factor * row[j]);
            x[i] -= factor * x[k];
        }
    }
    for k in (0..n).rev() {
        let rest = x[k] - (k + 1..n).map(|j| gram[k][j] * x[j]).sum::<f64>();
        x[k] = if kept(&gram, k) { rest / gram[k][k] } else { 0.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::{Anderson, DEPTH, Ranks};

    /// The eigenvalues of an iteration x ← 1 + λ (x − 1), one slow and one unstable. Each is on both of two tiles.
    const RATES: [f64; 3] = [0.9, -1.5, 0.2];

    fn start(counts: [bool; 3]) -> (Vec<Vec<f64>>, Anderson) {
        let states = vec![vec![0.0; 3], vec![0.5; 3]];
        let masks = std::iter::repeat(counts.to_vec());
        let anderson = Anderson::new(&states, 0..2, masks, Ranks::default(), &[2.0], DEPTH);
        (states, anderson)
    }

    fn iterate(states: &mut [Vec<f64>]) {
        states
            .iter_mut()
            .flat_map(|x| x.iter_mut().zip(RATES))
            .for_each(|(x, rate)| *x = 1.0 + rate * (*x - 1.0));
    }

    /// The error after some mixed iterations.
    fn error_after(steps: usize) -> f64 {
        let (mut states, mut anderson) = start([true; 3]);
        for _ in 0..steps {
            iterate(&mut states);
            anderson.mix(&mut states);
        }
        states.concat().iter().map(|x| (x - 1.0).abs()).fold(0.0, f64::max)
    }

    /// On a linear problem the method is GMRES, which needs one difference for each distinct eigenvalue.
    #[test]
    fn a_linear_iteration_ends_after_one_step_more_than_it_has_eigenvalues() {
        // The history has single precision, and the slow mode magnifies errors by 1 / (1 − 0.9), in each of four steps.
        assert!(error_after(4) < 40.0 * f64::from(f32::EPSILON), "{}", error_after(4));
        assert!(error_after(3) > 0.1);
    }

    #[test]
    fn differences_that_the_others_span_do_no_harm() {
        assert!(error_after(3 * DEPTH) < 1e-12);
    }

    #[test]
    fn the_change_is_measured_on_the_values_that_count_and_by_their_scale() {
        let (mut states, mut anderson) = start([true, false, true]);
        iterate(&mut states);
        assert_eq!(anderson.mix(&mut states), f64::from(0.8f32 / 2.0));
        states[1][2] = f64::NAN;
        assert_eq!(anderson.mix(&mut states), f64::INFINITY);
    }
}
