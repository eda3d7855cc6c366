//! LU factors of a band matrix, with threshold pivoting.
//!
//! Rows are swapped only when the diagonal is small, and each row remembers where it ends, so the usual
//! doubling of the band by pivoting is paid only where it happens.

use super::{add_scaled, dot};

/// A pivot is kept unless another candidate is larger by this factor.
const PIVOT_RATIO: f64 = 100.0;

#[derive(Debug)]
pub(crate) struct Band {
    size: usize,
    /// How far the matrix reaches to each side of its diagonal.
    reach: usize,
    /// Row `i` holds the columns `i − reach..=i + 2 reach`.
    entries: Vec<f64>,
    /// Each row's last column.
    ends: Vec<usize>,
    /// For each column, the multipliers of the rows below it.
    multipliers: Vec<f64>,
    pivots: Vec<usize>,
}

impl Band {
    /// A zero matrix.
    pub fn new(size: usize, reach: usize) -> Self {
        let (entries, multipliers) = (vec![0.0; size * (3 * reach + 1)], vec![0.0; size * reach]);
        Self { size, reach, entries, ends: (0..size).collect(), multipliers, pivots: vec![0; size] }
    }

    #[inline(always)]
    fn place(&self, row: usize, column: usize) -> usize {
        row * 3 * self.reach + self.reach + column
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        let place = self.place(row, column);
        self.entries[place] += value;
        self.ends[row] = self.ends[row].max(column);
    }

    /// Factors the matrix, whose rows should have largest entries near 1.
    pub fn factor(&mut self) {
        factor(self);
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, x: &mut [f64]) {
        solve(self, x);
    }

    /// The same for the transposed matrix.
    pub fn solve_transposed(&self, x: &mut [f64]) {
        for k in 0..self.size {
            let (diagonal, len) = (self.place(k, k), self.ends[k] - k);
            x[k] *= self.entries[diagonal];
            let value = x[k];
            add_scaled(&mut x[k + 1..], -value, &self.entries[diagonal + 1..][..len]);
        }
        for k in (0..self.size).rev() {
            let below = &x[k + 1..self.size.min(k + 1 + self.reach)];
            x[k] -= dot(below, &self.multipliers[k * self.reach..][..below.len()]);
            x.swap(k, self.pivots[k]);
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn factor(band: &mut Band) {
    for k in 0..band.size {
        let below = k + 1..band.size.min(k + band.reach + 1);
        let (diagonal, mut pivot) = (band.place(k, k), k);
        let mut largest = PIVOT_RATIO * band.entries[diagonal].abs();
        for i in below.clone() {
            let size = band.entries[band.place(i, k)].abs();
            if size > largest {
                (largest, pivot) = (size, i);
            }
        }
        band.pivots[k] = pivot;
        if pivot != k {
            let other = band.place(pivot, k);
            (0..=band.ends[k].max(band.ends[pivot]).max(k) - k)
                .for_each(|j| band.entries.swap(diagonal + j, other + j));
            band.ends.swap(k, pivot);
        }
        // An earlier swap may have brought a row here that ends before its diagonal.
        band.ends[k] = band.ends[k].max(k);
        // A zero pivot marks a value that no equation determines; it is left as it is.
        let inverse = if band.entries[diagonal] == 0.0 { 0.0 } else { band.entries[diagonal].recip() };
        band.entries[diagonal] = inverse;
        let (end, len) = (band.ends[k], band.ends[k] - k);
        for i in below {
            let start = band.place(i, k);
            let multiplier = band.entries[start] * inverse;
            if multiplier != 0.0 {
                band.multipliers[k * band.reach + i - k - 1] = multiplier;
                let (above, row) = band.entries.split_at_mut(start + 1);
                add_scaled(&mut row[..len], -multiplier, &above[diagonal + 1..][..len]);
                band.ends[i] = band.ends[i].max(end);
            }
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn solve(band: &Band, x: &mut [f64]) {
    for k in 0..band.size {
        x.swap(k, band.pivots[k]);
        let value = x[k];
        add_scaled(&mut x[k + 1..], -value, &band.multipliers[k * band.reach..][..band.reach]);
    }
    for k in (0..band.size).rev() {
        let (diagonal, len) = (band.place(k, k), band.ends[k] - k);
        x[k] =
            (x[k] - dot(&band.entries[diagonal + 1..][..len], &x[k + 1..][..len])) * band.entries[diagonal];
    }
}

#[cfg(test)]
mod tests {
    use super::Band;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// A tridiagonal matrix with 1 on its diagonal and at most 1/4 beside it, so that its condition number is at most 3.
    /// Rows 2n and 2n + 1 are exchanged where `swaps` says, which puts small entries or zeros on the diagonal.
    fn matrix(beside: &[[f64; 2]], swaps: &[bool]) -> Vec<Vec<f64>> {
        let row = |i: usize| {
            let entry = |j: usize| match i.abs_diff(j) {
                0 => 1.0,
                1 => beside[i][usize::from(j > i)],
                _ => 0.0,
            };
            (0..beside.len()).map(entry).collect()
        };
        let mut rows: Vec<Vec<f64>> = (0..beside.len()).map(row).collect();
        rows.chunks_exact_mut(2).zip(swaps).filter(|pair| *pair.1).for_each(|(pair, _)| pair.swap(0, 1));
        rows
    }

    fn factors(rows: &[Vec<f64>]) -> Band {
        let mut band = Band::new(rows.len(), 2);
        for (i, row) in rows.iter().enumerate() {
            row.iter()
                .enumerate()
                .filter(|entry| *entry.1 != 0.0)
                .for_each(|(j, &value)| band.add(i, j, value));
        }
        band.factor();
        band
    }

    fn entry() -> impl Strategy<Value = f64> {
        prop_oneof![Just(0.0), -1e-9..1e-9, -0.25..0.25]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_matrix_and_its_transpose_are_solved_whatever_its_diagonal(
            beside in prop::collection::vec([entry(), entry()], 1..30),
            swaps in prop::collection::vec(any::<bool>(), 15),
        ) {
            let (rows, n) = (matrix(&beside, &swaps), beside.len());
            let x: Vec<_> = (0..n).map(|i| (i as f64).cos()).collect();
            let mut plain: Vec<f64> = (0..n).map(|i| (0..n).map(|j| rows[i][j] * x[j]).sum()).collect();
            let mut transposed: Vec<f64> = (0..n).map(|i| (0..n).map(|j| rows[j][i] * x[j]).sum()).collect();
            factors(&rows).solve(&mut plain);
            factors(&rows).solve_transposed(&mut transposed);
            // Multipliers reach 100, so two eliminations let entries grow by 1e4, and errors to 3e4 ε for each term.
            for found in [plain, transposed] {
                prop_assert!(found.iter().zip(&x).all(|(a, b)| (a - b).abs() < 5.0 * 3e4 * f64::EPSILON), "{found:?}");
            }
        }
    }

    #[test]
    fn a_value_that_no_equation_determines_gets_no_correction() {
        let mut x = [2.0, 7.0, 1.0];
        factors(&[vec![1.0, 0.0, 1.0], vec![0.0; 3], vec![0.0, 0.0, 0.5]]).solve(&mut x);
        assert_eq!(x, [0.0, 0.0, 2.0]);
    }
}
