//! Undivided differences of values at equal steps, and a limited slope.

/// The weights of the differences of order 0 to 4. One value has no difference.
const WEIGHTS: [&[f64]; 5] =
    [&[0.0], &[-1.0, 1.0], &[1.0, -2.0, 1.0], &[-1.0, 3.0, -3.0, 1.0], &[1.0, -4.0, 6.0, -4.0, 1.0]];

/// The difference of this order, up to 4, of the first `values` that are `stride` apart.
#[inline]
pub(crate) fn difference(order: usize, values: &[f64], stride: usize) -> f64 {
    WEIGHTS[order].iter().enumerate().map(|(n, w)| w * values[n * stride]).sum()
}

/// That of order 4, in a form that vectorises.
#[inline(always)]
pub(crate) fn fourth_difference([a, b, c, d, e]: [f64; 5]) -> f64 {
    a + e - 4.0 * (b + d) + 6.0 * c
}

/// The limited slope from the differences `a` and `b` to each side of a cell: (a + b) (a b + ε²) / (a² + b² + 2ε²), or
/// zero at an extreme (van Albada, van Leer and Roberts, Astron. Astrophys. 108, 1982). Differences far below ε are not
/// limited. `square` is ε².
#[inline(always)]
pub fn van_albada(a: f64, b: f64, square: f64) -> f64 {
    let product = a * b + square;
    let slope = (a + b) * (product / (a * a + b * b + 2.0 * square));
    if product > 0.0 { slope } else { 0.0 }
}
