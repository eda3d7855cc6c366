//! Incomplete LU factors of a compact stencil, as a smoother.
//!
//! They solve along whichever axis is strongly coupled, and downstream, almost exactly. So one sweep serves
//! stretched cells and fast flow alike.

use crate::scratch::Scratch;
use amr_core::{Layout, Role, Tile};

/// The fraction of the dropped fill that is added to the diagonal. Without it, rough errors across strongly
/// coupled lines are hardly damped.
const FILL_SHARE: f64 = 0.5;

/// The least pivot, as a fraction of the diagonal: single precision resolves no less.
const LEAST_PIVOT: f64 = 1e-6;

/// diagonal·x − Σ (low·x₋ + high·x₊), summed over the axes.
pub(crate) struct Stencil {
    pub diagonal: Scratch,
    /// For each axis, the weights of the low and the high neighbour.
    pub neighbors: [[Scratch; 2]; 3],
}

impl Stencil {
    pub fn zero(layout: Layout) -> Self {
        let zeros = |d: usize| Scratch::filled(if d < layout.dim() { layout.size() } else { 0 }, 0.0);
        Self { diagonal: zeros(0), neighbors: [0, 1, 2].map(|d| [zeros(d), zeros(d)]) }
    }
}

#[derive(Default)]
pub(crate) struct Ilu {
    /// The inverse of each pivot; zero for a value that is not solved.
    inverse: Vec<f64>,
    /// For each axis, the weights of the earlier and the later neighbour, over the pivot.
    factors: [[Vec<f32>; 2]; 3],
    /// The start of each row, in the order of elimination.
    rows: Vec<usize>,
    row_length: usize,
    /// For each axis across the rows, the step to the later neighbour.
    steps: Vec<isize>,
}

impl Ilu {
    pub fn pivot(&self, index: usize) -> f64 {
        self.inverse[index].recip()
    }

    /// Factors the stencil on the solved values.
    pub fn factor(&mut self, tile: &Tile, roles: &[Role], stencil: &mut Stencil) {
        let (layout, cells) = (tile.layout(), tile.grid().cells);
        // Elimination is exact for flow along its order or against it, so each axis takes the sense that the
        // flow has where it runs along the rows.
        let backward = [0, 1, 2].map(|d| d > 0 && d < layout.dim() && correlation(stencil, roles, d) < 0.0);
        let along = |d: usize| {
            let last = if d < layout.dim() { cells[d] as isize } else { 0 };
            (0..=last).map(move |i| if backward[d] { last - i } else { i })
        };
        self.rows.clear();
        self.rows.extend(along(2).flat_map(|k| along(1).map(move |j| layout.index([0, j, k]))));
        self.row_length = cells[0] + 1;
        self.steps.clear();
        self.inverse.resize(layout.size(), 0.0);
        for (d, &backward) in backward.iter().enumerate().take(layout.dim()) {
            self.factors[d].iter_mut().for_each(|factor| factor.resize(layout.size(), 0.0));
            if backward {
                stencil.neighbors[d].swap(0, 1);
            }
            self.steps.extend((d > 0).then(|| layout.stride(d) as isize * if backward { -1 } else { 1 }));
        }
        factor(self, roles, stencil);
    }

    /// Replaces a residual, which must be zero where nothing is solved, by the correction.
    pub fn solve(&self, x: &mut [f64]) {
        solve(self, x);
    }
}

fn correlation(stencil: &Stencil, roles: &[Role], axis: usize) -> f64 {
    let drift = |d: usize, i: usize| stencil.neighbors[d][0][i] - stencil.neighbors[d][1][i];
    let sample = (0..roles.len()).step_by(3).filter(|&i| roles[i] == Role::Solved);
    sample.map(|i| drift(0, i) * drift(axis, i)).sum()
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn factor(ilu: &mut Ilu, roles: &[Role], stencil: &Stencil) {
    let (n, dim, share) = (ilu.row_length, ilu.steps.len() + 1, FILL_SHARE);
    let (mut pivots, mut passed) = (Scratch::new(n), Scratch::new(n));
    let (pivots, passed) = (&mut pivots[..n], &mut passed[..n]);
    for &row in &ilu.rows {
        let solved = |at: usize| roles[at..][..n].iter().map(|&role| role == Role::Solved);
        let diagonal = &stencil.diagonal[row..][..n];
        pivots.copy_from_slice(diagonal);
        // What each value, over its own pivot, takes from the next one's.
        for ((passed, later), next) in
            passed.iter_mut().zip(&stencil.neighbors[0][1][row..]).zip(solved(row + 1))
        {
            *passed = if next { *later } else { 0.0 };
        }
        for (d, &step) in (1..).zip(&ilu.steps) {
            let ([earlier, later], before) = (&stencil.neighbors[d], row.wrapping_add_signed(-step));
            passed.iter_mut().zip(&later[row..]).for_each(|(passed, later)| *passed -= share * later);
            for e in 0..dim {
                let (weight, upper) = (if e == d { 1.0 } else { -share }, &ilu.factors[e][1][before..]);
                for ((pivot, earlier), &upper) in pivots.iter_mut().zip(&earlier[row..]).zip(upper) {
                    *pivot -= weight * earlier * f64::from(upper);
                }
            }
        }
        let (inverse, earlier, mut taken) =
            (&mut ilu.inverse[row..][..n], &stencil.neighbors[0][0][row..][..n], 0.0);
        for (i, solved) in solved(row).enumerate() {
            let (pivot, least) = (pivots[i] - earlier[i] * taken, LEAST_PIVOT * diagonal[i]);
            (inverse[i], taken) = match (solved && least > 0.0, pivot > least) {
                (false, _) => (0.0, 0.0),
                (true, true) => (1.0 / pivot, passed[i] / pivot),
                (true, false) => (1.0 / least, passed[i] / least),
            };
        }
        for (factors, neighbors) in ilu.factors.iter_mut().zip(&stencil.neighbors).take(dim) {
            for (factors, weights) in factors.iter_mut().zip(neighbors) {
                for ((factor, weight), &inverse) in
                    factors[row..][..n].iter_mut().zip(&weights[row..]).zip(&*inverse)
                {
                    *factor = if inverse != 0.0 { (weight * inverse) as f32 } else { 0.0 };
                }
            }
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn solve(ilu: &Ilu, x: &mut [f64]) {
    let n = ilu.row_length;
    for &row in &ilu.rows {
        x[row..][..n].iter_mut().zip(&ilu.inverse[row..]).for_each(|(x, inverse)| *x *= inverse);
        for (d, &step) in (1..).zip(&ilu.steps) {
            add_row(x, row, -step, &ilu.factors[d][0][row..][..n]);
        }
        let (values, factors) =
            (x[row..][..n].as_chunks_mut::<2>(), ilu.factors[0][0][row..][..n].as_chunks::<2>());
        let mut last = 0.0;
        for ([a, b], &[p, q]) in values.0.iter_mut().zip(factors.0) {
            last = recur(last, a, b, p, q);
        }
        values.1.iter_mut().zip(factors.1).for_each(|(a, &p)| *a += f64::from(p) * last);
    }
    for &row in ilu.rows.iter().rev() {
        for (d, &step) in (1..).zip(&ilu.steps) {
            add_row(x, row, step, &ilu.factors[d][1][row..][..n]);
        }
        let (values, factors) =
            (x[row..][..n].as_rchunks_mut::<2>(), ilu.factors[0][1][row..][..n].as_rchunks::<2>());
        let mut last = 0.0;
        for ([b, a], &[q, p]) in values.1.iter_mut().zip(factors.1).rev() {
            last = recur(last, a, b, p, q);
        }
        values.0.iter_mut().zip(factors.0).for_each(|(a, &p)| *a += f64::from(p) * last);
    }
}

/// Two steps of x += factor · previous. The second does not wait for the first, which halves the latency.
#[inline(always)]
fn recur(last: f64, a: &mut f64, b: &mut f64, p: f32, q: f32) -> f64 {
    let (p, q) = (f64::from(p), f64::from(q));
    (*a, *b) = (*a + p * last, (*b + q * *a) + (q * p) * last);
    *b
}

/// Adds the row at `step` from this one, times `factors`.
#[inline(always)]
fn add_row(x: &mut [f64], row: usize, step: isize, factors: &[f32]) {
    let other = row.wrapping_add_signed(step);
    let (low, high) = x.split_at_mut(row.max(other));
    let (row, other) = if step > 0 { (&mut low[row..], &*high) } else { (high, &low[other..]) };
    row.iter_mut().zip(other).zip(factors).for_each(|((x, other), &factor)| *x += f64::from(factor) * other);
}
