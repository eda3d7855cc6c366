//! The axes of a second-moment ellipse or ellipsoid.

use crate::geometry::{DMat3, DVec3};

/// The eigenvectors of a symmetric matrix, as the rotation nearest to `start`, by Jacobi's method.
pub(super) fn principal_axes(matrix: DMat3, start: DMat3, dim: usize) -> DMat3 {
    let mut axes = start;
    for _ in 0..if dim == 3 { 6 } else { 1 } {
        for (p, q) in [(0, 1), (0, 2), (1, 2)].into_iter().filter(|&(_, q)| q < dim) {
            let (a, b) = (axes.col(p), axes.col(q));
            let form = |u: DVec3, v: DVec3| u.dot(matrix * v);
            let angle = 0.5 * (2.0 * form(a, b) / (form(a, a) - form(b, b))).atan();
            let (sin, cos) = if angle.is_nan() { (0.0, 1.0) } else { angle.sin_cos() };
            (*axes.col_mut(p), *axes.col_mut(q)) = (cos * a + sin * b, cos * b - sin * a);
        }
    }
    axes
}
