//! The error that changes from cell to cell: that of reading a solution between its values, and what the scheme makes with it.
//!
//! Extrapolation leaves it, and no comparison with a coarser grid shows it.

use crate::mesh::PatchId;
use crate::numerics::{difference, fourth_difference};
use crate::snapshot::Snapshot;
use crate::tile::{Layout, span};

/// A centred quartic misses a smooth field by a sixtieth of the fifth difference, and a jump by a twelfth. In the last cell it is
/// one-sided, and misses by a sixth. Derived, and rounded up.
const SHARES: (f64, f64, f64) = (1.0 / 40.0, 1.0 / 12.0, 1.0 / 5.0);

/// The whole error of a smooth field, over that of interpolating it. Tuned.
const WHOLE: f64 = 3.0;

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
            if snapshot.has_wedges(id) || snapshot.thin(id).is_some() {
                stop_at_walls(snapshot, id, f, out);
            }
        }
    }
    errors
}

/// Replaces the errors of the values whose differences must keep to the fluid.
fn stop_at_walls(snapshot: &Snapshot, id: PatchId, f: usize, errors: &mut [f64]) {
    /// The values that a fifth difference reaches from its own.
    const STEPS: isize = 5;
    let (grid, field) = (snapshot.grid(id), &snapshot.fields()[f]);
    let (layout, all) = (Layout::dense(grid, field), span(grid, field, 0));
    for (cell, index) in layout.entries(&all).filter(|entry| snapshot.may_be_walled(id, entry.0)) {
        let runs = [0, 1, 2].map(|d| (d < grid.dim).then(|| snapshot.fluid_run(id, f, cell, d, STEPS))?);
        let along = |d: usize| {
            let whole = (cell[d] - STEPS).max(0)..(cell[d] + STEPS + 1).min(all[d].end);
            let (run, stride) = (runs[d].clone().unwrap_or(whole), layout.stride(d));
            let own = (cell[d] - run.start) as usize;
            let line = snapshot.values(id, f)[index - own * stride..].iter().step_by(stride);
            let walled = own < 2 && run.start > 0 || run.end <= cell[d] + 2 && run.end < all[d].end;
            // The patches beside it serve for what a patch's edge leaves of a material.
            let clipped =
                run.len() < 5 && run.len() < all[d].len() && (run.start == 0 || run.end == all[d].end);
            if clipped && snapshot.thin(id).is_some_and(|thin| thin.has_materials()) {
                return 0.0;
            }
            error_in_run(&line.take(run.len()).copied().collect::<Vec<_>>(), own, walled)
        };
        if runs.iter().any(Option::is_some) {
            errors[index] = (0..grid.dim).map(along).sum();
        }
    }
}

/// The error along one axis at the value `own` of a run that a body may end. If the run is `walled` within the
/// stencil, the interpolant is a one-sided cubic, which misses by the fourth difference at one step beyond its values.
fn error_in_run(values: &[f64], own: usize, walled: bool) -> f64 {
    match values.len() {
        // A line that clips a corner of the fluid shows nothing that the lines across it do not.
        0..3 => 0.0,
        count @ 5.. if walled => difference(4, &values[own.saturating_sub(2).min(count - 5)..], 1).abs(),
        count => {
            let mut errors = vec![0.0; count];
            add_fifth_differences(values, 1, count, false, &mut errors);
            // The run may cross a material that is too thin for one of its own, and then shows the whole of the kink.
            if count < 6 { errors[own] } else { errors[own] / WHOLE }
        }
    }
}

/// Adds the error along one axis, which has `count` values `stride` apart.
fn add_fifth_differences(values: &[f64], stride: usize, count: usize, jumps: bool, out: &mut [f64]) {
    let error = |[a, b, c, d, e, f]: [f64; 6], edge: bool| {
        let fifth = (fourth_difference([b, c, d, e, f]) - fourth_difference([a, b, c, d, e])).abs();
        // A shock may lie anywhere within a cell, and no interpolant tells where.
        if jumps {
            return (SHARES.0 * fifth).max(0.8 * (d - b).abs().min(0.5 * fifth));
        }
        let inner = if fifth > 0.6 * (c - d).abs() { SHARES.1 } else { SHARES.0 };
        WHOLE * fifth * if edge { SHARES.2 } else { inner }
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
