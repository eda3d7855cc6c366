//! Classical algebraic multigrid (Ruge and Stüben, in McCormick, *Multigrid Methods*, 1987), for a matrix whose entries off
//! the diagonal are not positive.
//!
//! Interpolation follows the matrix's own couplings, and each coarse matrix is Pᵀ A P. A jump in a coefficient, a thin wall
//! or a long cell therefore costs no more cycles than a plain grid does.

mod interpolation;
mod splitting;
#[cfg(test)]
mod tests;

use super::{Lu, Sparse, Stop, tuning};

tuning! {
    /// A matrix with no more rows is factored.
    tuned coarsest: usize = 400;
    /// So is one that keeps this fraction of them when it is coarsened.
    tuned stagnant: f64 = 0.9;
}

pub(crate) struct Amg {
    levels: Vec<Level>,
    /// The coarsest matrix's factors, and the scales of its rows.
    lu: Lu,
    row_scales: Vec<f64>,
    /// For each level and for the coarsest, a right-hand side and a solution.
    vectors: Vec<[Vec<f64>; 2]>,
}

struct Level {
    matrix: Sparse,
    inverse_diagonal: Vec<f64>,
    /// From the next coarser level.
    interpolation: Sparse,
}

impl Amg {
    /// A `singular` matrix, with the constants as its null space, gets some solution. None if the coarsest matrix keeps
    /// more than `most` rows or cannot be factored, or once `stop` is true.
    pub fn new(mut matrix: Sparse, singular: bool, most: usize, stop: Stop<'_>) -> Option<Self> {
        let mut levels = Vec::new();
        while matrix.rows() > TUNING.coarsest && !stop() {
            let diagonal = matrix.diagonal();
            let strong = splitting::strong_couplings(&matrix);
            let coarse = splitting::coarse_points(&matrix, &strong, stop)?;
            let (interpolation, count) = interpolation::weights(&matrix, &strong, &coarse, stop)?;
            if count as f64 > TUNING.stagnant * matrix.rows() as f64 {
                break;
            }
            let coarse = matrix.times(&interpolation, count, stop)?;
            let coarse = interpolation.transposed(count).times(&coarse, count, stop)?;
            let inverse_diagonal =
                diagonal.iter().map(|&entry| if entry == 0.0 { 0.0 } else { entry.recip() }).collect();
            levels.push(Level {
                matrix: std::mem::replace(&mut matrix, coarse),
                inverse_diagonal,
                interpolation,
            });
        }
        let size = Some(matrix.rows()).filter(|&size| size <= most.max(TUNING.coarsest) && !stop())?;
        let largest = |row: usize| matrix.row(row).fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
        let row_scales: Vec<_> =
            (0..size).map(largest).map(|most| if most > 0.0 { most.recip() } else { 0.0 }).collect();
        let scaled = |row: usize| {
            let (scale, pinned) = (row_scales[row], singular && row + 1 == size);
            let least = if pinned || scale == 0.0 { 1.0 } else { super::LEAST_PIVOT };
            let entries =
                matrix.row(row).map(move |(column, value)| (column, value * scale)).chain([(row, least)]);
            entries.map(move |(column, value)| (row as u32, column as u32, value))
        };
        let mut entries = (0..size).flat_map(scaled).collect();
        super::pin_adrift(size, &mut entries);
        let lu = Lu::new(size, &entries)?;
        let sizes = levels.iter().map(|level| level.matrix.rows()).chain([size]);
        let vectors = sizes.map(|size| [vec![0.0; size], vec![0.0; size]]).collect();
        Some(Self { levels, lu, row_scales, vectors })
    }

    /// Replaces a right-hand side by what one V-cycle makes of it, with a Gauss–Seidel sweep each way before and after.
    pub fn cycle(&mut self, x: &mut [f64]) {
        self.vectors[0][0].copy_from_slice(x);
        for (n, level) in self.levels.iter().enumerate() {
            let [[right, solution], [coarse, _]] = &mut self.vectors[n..n + 2] else { return };
            solution.fill(0.0);
            coarse.fill(0.0);
            level.smooth(right, solution);
            for (row, right) in right.iter().enumerate() {
                let residual = right - level.matrix.row_times(row, solution);
                level.interpolation.row(row).for_each(|(column, weight)| coarse[column] += weight * residual);
            }
        }
        let [right, solution] = &mut self.vectors[self.levels.len()];
        solution
            .iter_mut()
            .zip(right)
            .zip(&self.row_scales)
            .for_each(|((x, right), scale)| *x = *right * scale);
        self.lu.solve(solution, false);
        for (n, level) in self.levels.iter().enumerate().rev() {
            let [[right, solution], [_, coarse]] = &mut self.vectors[n..n + 2] else { return };
            solution
                .iter_mut()
                .enumerate()
                .for_each(|(row, x)| *x += level.interpolation.row_times(row, coarse));
            level.smooth(right, solution);
        }
        x.copy_from_slice(&self.vectors[0][1]);
    }
}

impl Level {
    fn smooth(&self, right: &[f64], x: &mut [f64]) {
        for row in (0..x.len()).chain((0..x.len()).rev()) {
            x[row] += (right[row] - self.matrix.row_times(row, x)) * self.inverse_diagonal[row];
        }
    }
}
