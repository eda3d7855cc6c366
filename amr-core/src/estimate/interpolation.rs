//! The error of reading a solution between its values.

use crate::numerics::{difference, fourth_difference};
use crate::snapshot::Snapshot;

/// For each value, about the largest error of interpolating near it, from the fifth differences.
pub(super) fn interpolation_error(snapshot: &Snapshot) -> Snapshot {
    let mut errors = snapshot.clone();
    for (id, window) in snapshot.hierarchy().windows() {
        for (f, field) in snapshot.fields().iter().enumerate() {
            let (shape, out) = (field.shape(window.grid.cells), &mut errors.arrays[id].fields[f]);
            out.fill(0.0);
            (0..window.grid.dim).for_each(|d| {
                let stride = shape[..d].iter().product();
                add_fifth_differences(snapshot.values(id, f), stride, shape[d], field.discontinuous, out)
            });
        }
    }
    errors
}

/// Adds the error along one axis, which has `count` values `stride` apart.
fn add_fifth_differences(values: &[f64], stride: usize, count: usize, jumps: bool, out: &mut [f64]) {
    /// A centred quartic misses a smooth field by a sixtieth of the fifth difference, and a jump by a twelfth. In
    /// the last cell it is one-sided, and misses by a sixth. Derived, and rounded up.
    const SHARES: (f64, f64, f64) = (1.0 / 40.0, 1.0 / 12.0, 1.0 / 5.0);
    let error = |[a, b, c, d, e, f]: [f64; 6], edge: bool| {
        let fifth = (fourth_difference([b, c, d, e, f]) - fourth_difference([a, b, c, d, e])).abs();
        // A shock may lie anywhere within a cell, and no interpolant tells where.
        if jumps {
            return (SHARES.0 * fifth).max(0.8 * (d - b).abs().min(0.5 * fifth));
        }
        let inner = if fifth > 0.6 * (c - d).abs() { SHARES.1 } else { SHARES.0 };
        fifth * if edge { SHARES.2 } else { inner }
    };
    for (values, out) in values.chunks(stride * count).zip(out.chunks_mut(stride * count)) {
        if count < 6 {
            // So few values are interpolated at a lower order, whose error is a fraction of their highest difference.
            let highest = |i: usize| difference(count - 1, &values[i..], stride);
            out.iter_mut().enumerate().for_each(|(i, out)| *out += SHARES.1 * highest(i % stride).abs());
            continue;
        }
        let inner = (count - 5) * stride;
        let [a, b, c, d, e, f] = [0, 1, 2, 3, 4, 5].map(|n| &values[n * stride..][..inner]);
        let middle = &mut out[2 * stride..][..inner];
        (0..inner).for_each(|i| middle[i] += error([a[i], b[i], c[i], d[i], e[i], f[i]], false));
        for (n, first) in
            [(0, 0), (1, 0), (count - 3, count - 6), (count - 2, count - 6), (count - 1, count - 6)]
        {
            for i in 0..stride {
                let window = [0, 1, 2, 3, 4, 5].map(|m| values[i + (first + m) * stride]);
                out[i + n * stride] += error(window, n == 0 || n == count - 1);
            }
        }
    }
}
