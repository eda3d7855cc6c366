//! Numerical tools that know no grid: quadrature, differences, colouring, and solvers for sparse matrices.

mod amg;
mod band;
mod coloring;
mod differences;
mod least_squares;
mod lu;
mod quadrature;
mod sets;
mod sparse;
mod threads;
mod tuning;

pub(crate) use amg::Amg;
pub(crate) use coloring::{Coloring, coloring};
pub use differences::van_albada;
pub(crate) use differences::{difference, fourth_difference};
pub(crate) use least_squares::{REACH, Sample, least_squares, reading};
pub(crate) use lu::{Entry, LEAST_PIVOT, Lu, pin_adrift};
pub(crate) use quadrature::{
    GAUSS_2, GAUSS_3, adaptive_mean, adaptive_mean_2d, mean_from_pole, mean_to, product_rule, quick_mean,
    two_panels,
};
pub(crate) use sets::Sets;
pub(crate) use sparse::Sparse;
pub(crate) use threads::{Stop, grain, map_until, to_end, until};
pub(crate) use tuning::tuning;

/// A dot product in a fixed order that vectorises.
#[inline(always)]
pub(crate) fn dot<T: Copy + Into<f64>>(a: &[T], b: &[T]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|i| sums[i] += a[i].into() * b[i].into());
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, &b)| a.into() * b.into()).sum();
    ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) + rest
}

/// `sum += weight · x`.
#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f64], weight: f64, x: &[f64]) {
    sum.iter_mut().zip(x).for_each(|(sum, x)| *sum += weight * x);
}
