//! A report that is a sum, weighted by low polynomials of the position.
//!
//! The errors of its parts can cancel by chance in the sum, but hardly in every such moment. Smooth weights keep the
//! cancellation that neighbouring cells have by right.

use super::{Functionals, Quantity};
use crate::geometry::{DVec3, bounds, vector};
use std::f64::consts::TAU;

/// The sums with the weights Tᵢ(x) Tⱼ(y) Tₖ(z), Chebyshev's polynomials up to the second. Along a periodic axis
/// they are 1, a cosine and a sine. The first is the report itself.
pub(crate) type Moments = [f64; 27];

/// Those of a quantity on each of some `grids`, if it is a sum. Collective.
pub(crate) fn moments(grids: [Functionals<'_>; 3], quantity: &Quantity) -> Option<[Moments; 3]> {
    let (domain, ranks) = (grids[0].snapshot.domain(), grids[0].snapshot.hierarchy().ranks());
    let (low, high) = match quantity {
        Quantity::Integral(_) => domain.bounds(),
        Quantity::Flux(..) | Quantity::Force(..) => {
            let mut points = Vec::new();
            grids[2].parts(quantity, |at, _| points.push(at));
            ranks.reduce(bounds(points), |a, b| (a.0.min(b.0), a.1.max(b.1)))
        }
        _ => return None,
    };
    let scale = vector(|d| if high[d] - low[d] > domain.rounding() { 2.0 / (high - low)[d] } else { 0.0 });
    let periods = domain.bounds().1 - domain.bounds().0;
    let count = 3usize.pow(domain.dim() as u32);
    Some(grids.map(|grid| {
        let mut sums = [0.0; 27];
        grid.parts(quantity, |at: DVec3, part| {
            let place = (at - low.midpoint(high)) * scale;
            let [x, y, z] = [0, 1, 2]
                .map(|d| match domain.is_periodic(d) {
                    true => (TAU * at[d] / periods[d]).sin_cos(),
                    false => (place[d], 2.0 * place[d] * place[d] - 1.0),
                })
                .map(|(first, second)| [1.0, first, second]);
            for (n, row) in sums[..count].chunks_exact_mut(3).enumerate() {
                row.iter_mut().zip(x).for_each(|(sum, x)| *sum += part * y[n % 3] * z[n / 3] * x);
            }
        });
        ranks.sum(sums)
    }))
}
