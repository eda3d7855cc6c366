//! Cell means of a smooth function from one value in each cell: f + Σ δ²f / 24, to fourth order like Gauss's rule,
//! which takes four values or eight.

use super::Tile;
use crate::function::Function;
use crate::geometry::DVec3;
use crate::numerics::fourth_difference;
use std::cell::RefCell;

/// A smaller tile is seldom fine enough, and costs little anyway.
const LEAST_CELLS: usize = 4096;

/// The rule's error is under a fortieth of the fourth difference, which may be this fraction of the largest value.
const SMOOTH: f64 = 1e-6;

thread_local! {
    static WORK: RefCell<(Vec<DVec3>, Vec<f64>)> = const { RefCell::new((Vec::new(), Vec::new())) };
}

impl Tile {
    /// Adds `weight` times the cell means to an array. False, with nothing added, if the rule does not suit.
    pub(super) fn add_smooth_means(&self, function: &Function, weight: f64, out: &mut [f64]) -> bool {
        let (grid, [nx, ny, _]) = (&self.grid, self.grid.cells);
        if !self.plain || grid.count() < LEAST_CELLS || grid.cells[..grid.dim].iter().any(|&n| n < 5) {
            return false;
        }
        // Across a periodic side the centres would have to be wrapped.
        if !grid.corners().all(|corner| self.domain.contains(corner)) {
            return false;
        }
        WORK.with_borrow_mut(|(points, values)| {
            values.resize(grid.count(), 0.0);
            let step = grid.spacing.x * grid.frame.axes.x_axis;
            for (row, values) in values.chunks_mut(nx).enumerate() {
                let first = grid.center([0, row % ny, row / ny]);
                points.clear();
                points.extend((0..nx as i32).map(|i| first + f64::from(i) * step));
                function.fill(points, self.time, &[], values);
            }
            let strides = [1, nx, nx * ny];
            let bound = SMOOTH * largest(values.iter().copied());
            let smooth = |d: usize| {
                let mut slabs = values.chunks(strides[d] * grid.cells[d]);
                slabs.all(|slab| largest_fourth(slab, strides[d]) <= bound)
            };
            let suits = bound.is_finite() && (0..grid.dim).all(smooth);
            for (row, (j, k)) in
                (0..grid.count() / nx).filter(|_| suits).map(|row| (row, (row % ny, row / ny)))
            {
                let (out, at) = (&mut out[self.layout.index([0, j as isize, k as isize])..][..nx], row * nx);
                let (own, share) = (&values[at..][..nx], weight / 24.0);
                out.iter_mut().zip(own).for_each(|(sum, value)| *sum += weight * value);
                add_second(&mut out[1..nx - 1], values, at + 1, 1, [1, nx], share);
                [0, nx - 1]
                    .into_iter()
                    .for_each(|i| add_second(&mut out[i..=i], values, at + i, 1, [i, nx], share));
                for (d, index) in [(1, j), (2, k)].into_iter().take(grid.dim - 1) {
                    add_second(out, values, at, strides[d], [index, grid.cells[d]], share);
                }
            }
            suits
        })
    }
}

/// The largest magnitude; not finite if any value is not.
#[inline(always)]
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    // Without the sign, floats order as their bits do, and the high half of those vectorises.
    let high_bits = values.map(|value| (value.abs().to_bits() >> 32) as u32).fold(0, u32::max);
    f64::from_bits(u64::from(high_bits) << 32)
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn largest_fourth(values: &[f64], stride: usize) -> f64 {
    let n = values.len() - 4 * stride;
    let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|m| &values[m * stride..][..n]);
    largest((0..n).map(|i| fourth_difference([a[i], b[i], c[i], d[i], e[i]])))
}

/// Adds `share` times the second differences of the values from `at` on, which are number `index` of `count` along
/// their axis.
fn add_second(
    out: &mut [f64],
    values: &[f64],
    at: usize,
    stride: usize,
    [index, count]: [usize; 2],
    share: f64,
) {
    let line = |steps: isize| &values[at.wrapping_add_signed(steps * stride as isize)..][..out.len()];
    if index == 0 || index == count - 1 {
        let [a, b, c, d] = [0, 1, 2, 3].map(|n| line(if index == 0 { n } else { -n }));
        (0..out.len()).for_each(|i| out[i] += share * (2.0 * a[i] - 5.0 * b[i] + 4.0 * c[i] - d[i]));
    } else {
        let [a, b, c] = [-1, 0, 1].map(line);
        (0..out.len()).for_each(|i| out[i] += share * (a[i] - 2.0 * b[i] + c[i]));
    }
}
