//! The instants at which data jumps or has a kink in time. A step across one makes an error that depends on where in
//! the step it falls, and so is of no order that the grids could show. Regrid intervals therefore end at them.

use crate::numerics::tuning;
use std::ops::Range;

tuning! {
    /// A second difference stands out if it is this many times those a few instants away.
    tuned contrast: f64 = 8.0;
    /// A switch is pinned down to this fraction of the run, and as much is passed over on each side of it.
    tuned width: f64 = 1e-12;
    /// Switches that are closer than this fraction of the run are one.
    tuned same: f64 = 1e-9;
}

/// The switches of `function`, as fractions of the run. It has these `values` at equal intervals from 0 to 1.
pub(super) fn find_switches(values: &[f64], range: f64, function: impl Fn(f64) -> f64) -> Vec<f64> {
    let bends: Vec<_> = values.windows(3).map(|v| (v[0] - 2.0 * v[1] + v[2]).abs()).collect();
    let bend = |n: usize, offset: isize| bends.get(n.wrapping_add_signed(offset)).copied().unwrap_or(0.0);
    let stands_out = |&n: &usize| {
        let sharp = bends[n] > TUNING.contrast * bend(n, -2).max(bend(n, 2)) + 1e-9 * range;
        sharp && bends[n] > bend(n, -1) && bends[n] >= bend(n, 1)
    };
    let step = ((values.len() - 1) as f64).recip();
    let pin_down = |n: usize| {
        let (mut middle, mut half) = ((n + 1) as f64 * step, step);
        while half > 0.5 * TUNING.width {
            half *= 0.5;
            // Of three halves that overlap, the one that bends most holds the switch.
            let v = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|k| function(middle + k * half));
            let bend = |k: usize| (v[k] - 2.0 * v[k + 1] + v[k + 2]).abs();
            middle += half * ((0..3).max_by(|&a, &b| bend(a).total_cmp(&bend(b))).unwrap_or(1) as f64 - 1.0);
        }
        middle
    };
    (0..bends.len()).filter(stands_out).map(pin_down).collect()
}

/// The switches that were `found` at `least` places or more. A jump that moves passes each place at another time.
pub(super) fn shared_switches(mut found: Vec<f64>, least: usize) -> Vec<f64> {
    found.sort_by(f64::total_cmp);
    let groups = found.chunk_by(|a, b| b - a < TUNING.same);
    groups.filter(|same| same.len() >= least).map(|same| same[0]).collect()
}

/// The times to pass over for each switch inside a run, in order.
pub(super) fn switch_gaps(switches: Vec<f64>, end: f64) -> Vec<Range<f64>> {
    let inside =
        shared_switches(switches, 1).into_iter().filter(|at| (TUNING.same..1.0 - TUNING.same).contains(at));
    inside.map(|at| (at - TUNING.width) * end..(at + TUNING.width) * end).collect()
}
