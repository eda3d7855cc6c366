//! The cycle's rate on networks of conductances.

use super::Amg;
use crate::numerics::Sparse;

const SIDE: usize = 64;

/// A square lattice that is held at its first column. Each link has the conductance that `link` gives at its middle.
fn lattice(link: impl Fn(f64, f64) -> f64) -> Sparse {
    let mut entries = Vec::new();
    for (i, j) in (0..SIDE).flat_map(|j| (0..SIDE).map(move |i| (i, j))) {
        let own = (i + SIDE * j) as u32;
        entries.extend((i == 0).then_some((own, own, 1.0)));
        for (di, dj) in [(1, 0), (0, 1)].into_iter().filter(|(di, dj)| i + di < SIDE && j + dj < SIDE) {
            let [x, y] = [2 * i + di, 2 * j + dj].map(|twice| twice as f64 / (2 * SIDE) as f64);
            let (other, k) = (own + (di + SIDE * dj) as u32, link(x, y));
            entries.extend([(own, own, k), (other, other, k), (own, other, -k), (other, own, -k)]);
        }
    }
    Sparse::new(SIDE * SIDE, entries.into_iter())
}

/// The largest error that twelve cycles leave of one that is 1 at most.
fn error_after_cycles(matrix: &Sparse) -> f64 {
    let mut amg = Amg::new(matrix.clone(), false, 0, &|| false).unwrap();
    let mut error: Vec<_> = (0..matrix.rows()).map(|n| 0.5 + 0.5 * ((n * n) as f64).sin()).collect();
    for _ in 0..12 {
        let mut change: Vec<_> = (0..error.len()).map(|row| matrix.row_times(row, &error)).collect();
        amg.cycle(&mut change);
        error.iter_mut().zip(change).for_each(|(error, change)| *error -= change);
    }
    error.iter().fold(0.0, |most, error| error.abs().max(most))
}

/// Ruge and Stüben report factors below 0.3 on such problems, with one sweep where this has two.
#[test]
fn jumps_films_and_anisotropy_leave_the_rate_as_it_is() {
    let radius = |x: f64, y: f64| (x - 0.52).hypot(y - 0.47);
    let is_along_x = |x: f64| (x * SIDE as f64).fract() != 0.0;
    for (name, matrix) in [
        ("plain", lattice(|_, _| 1.0)),
        ("conductor", lattice(|x, y| if radius(x, y) < 0.3 { 1e6 } else { 1.0 })),
        ("insulator", lattice(|x, y| if radius(x, y) < 0.3 { 1e-6 } else { 1.0 })),
        ("film", lattice(|x, y| if (radius(x, y) - 0.3).abs() < 0.01 { 1e-6 } else { 1.0 })),
        ("long cells", lattice(|x, _| if is_along_x(x) { 1.0 } else { 1e4 })),
    ] {
        let error = error_after_cycles(&matrix);
        assert!(error < 0.3f64.powi(12), "{name}: {error:e}");
    }
}
