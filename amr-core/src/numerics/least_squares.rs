//! A weighted least-squares polynomial through scattered means, as weights on those means.
//!
//! The monomials are made orthonormal over the samples in the order of their degree (modified Gram–Schmidt), so each
//! degree only adds to the weights of the one before, and one that the samples hardly determine can be left out.

use super::{add_scaled, dot, tuning};
use glam::DVec3;

tuning! {
    /// A monomial of which the earlier ones leave less than this fraction is not determined by the samples.
    tuned undetermined: f64 = 1e-7;
    /// The most by which the weights may magnify an error in the samples. A cubic through four values in a row does so
    /// 15 times at one step beyond them, and a corner needs some more.
    derived magnification: f64 = 24.0;
}

/// The cells that a polynomial reaches beyond its degree. Derived: it needs that many rows and one more, and the first may
/// be a whole cell from the target. No lattice has values at just this distance, where rounding would decide.
pub(crate) const REACH: f64 = 1.3;

/// The rule for a polynomial's value at the place of interest, or for its `slope` along an axis there.
pub(crate) fn reading(slope: Option<usize>) -> Vec<(DVec3, f64)> {
    /// Here rounding and the cubic term balance.
    const STEP: f64 = 1e-4;
    match slope {
        Some(d) => [STEP, -STEP].map(|step| (step * DVec3::AXES[d], 0.5 / step)).to_vec(),
        None => vec![(DVec3::ZERO, 1.0)],
    }
}

/// A mean over a box, in units of the samples' spacing and counted from the place of interest.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub center: DVec3,
    pub width: DVec3,
}

impl Sample {
    /// The means of the first four powers along an axis.
    #[inline]
    fn powers(&self, d: usize) -> [f64; 4] {
        let (x, spread) = (self.center[d], self.width[d].powi(2) / 12.0);
        [1.0, x, x * x + spread, x * (x * x + 3.0 * spread)]
    }

    /// The mean of a monomial whose powers are 3 at most.
    fn mean(&self, powers: [usize; 3]) -> f64 {
        (0..3).map(|d| self.powers(d)[powers[d]]).product()
    }
}

/// Weights on the `samples` for the sum of a polynomial's values by a `rule`, and the order of accuracy: one more than
/// the degree for which they are exact. That degree is at most `degree`, which is at most 3.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub(crate) fn least_squares(
    dim: usize,
    degree: usize,
    samples: &[Sample],
    rule: &[(DVec3, f64)],
) -> (Vec<f64>, usize) {
    // A cubic misses a sample by the fourth power of its distance, so far ones count for little.
    let roots: Vec<_> =
        samples.iter().map(|sample| (1.0 + sample.center.length_squared()).powi(-2)).collect();
    let (mut weights, mut order) = (vec![0.0; samples.len()], 0);
    let (count, terms) = (samples.len(), (0..=degree).flat_map(|total| monomials(dim, total)).count());
    // For each axis and power, a row of its means.
    let mut means = vec![0.0; 4 * dim * count];
    for (d, rows) in means.chunks_mut(4 * count.max(1)).enumerate() {
        for (n, sample) in samples.iter().enumerate() {
            sample.powers(d).into_iter().enumerate().for_each(|(power, mean)| rows[power * count + n] = mean);
        }
    }
    let (mut basis, mut readings) = (Vec::with_capacity(terms * count), Vec::with_capacity(terms));
    let mut values = vec![0.0; count];
    for total in 0..=degree {
        let (mut next, mut exact) = (weights.clone(), true);
        for powers in monomials(dim, total) {
            values.copy_from_slice(&roots);
            for d in (0..dim).filter(|&d| powers[d] > 0) {
                let means = &means[(4 * d + powers[d]) * count..];
                values.iter_mut().zip(means).for_each(|(value, mean)| *value *= mean);
            }
            let at = |center: DVec3| Sample { center, width: DVec3::ZERO }.mean(powers);
            let mut wanted: f64 = rule.iter().map(|&(point, weight)| weight * at(point)).sum();
            let whole = dot(&values, &values).sqrt();
            for (earlier, reading) in basis.chunks(count.max(1)).zip(&readings) {
                let share = dot(earlier, &values);
                add_scaled(&mut values, -share, earlier);
                wanted -= share * reading;
            }
            let left = dot(&values, &values).sqrt();
            if left <= TUNING.undetermined * whole.max(TUNING.undetermined) {
                exact &= wanted.abs() <= TUNING.undetermined;
                continue;
            }
            let scale = left.recip();
            values.iter_mut().for_each(|value| *value *= scale);
            add_scaled(&mut next, wanted / left, &values);
            basis.extend_from_slice(&values);
            readings.push(wanted / left);
        }
        if next.iter().zip(&roots).map(|(w, root)| (w * root).abs()).sum::<f64>() > TUNING.magnification {
            break;
        }
        weights = next;
        order += usize::from(exact && order == total);
    }
    weights.iter_mut().zip(roots).for_each(|(weight, root)| *weight *= root);
    (weights, order)
}

/// The powers of each monomial of one total degree.
fn monomials(dim: usize, total: usize) -> impl Iterator<Item = [usize; 3]> {
    let all = (0..=total).flat_map(move |z| (0..=total - z).map(move |y| [total - y - z, y, z]));
    all.filter(move |powers| powers[dim..].iter().all(|&power| power == 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cells of a plane for which `keep` holds, as seen from the point (0.3, 0.2).
    fn cells(keep: impl Fn(f64, f64) -> bool) -> Vec<Sample> {
        let all = (-4..=4).flat_map(|j| (-4..=4).map(move |i| (f64::from(i), f64::from(j))));
        let sample =
            |(x, y)| Sample { center: DVec3::new(x - 0.3, y - 0.2, 0.0), width: DVec3::new(1.0, 1.0, 0.0) };
        all.filter(|&(x, y)| keep(x, y)).map(sample).collect()
    }

    #[test]
    fn a_cubic_is_exact_from_one_side_of_a_slanted_line() {
        let samples = cells(|x, y| y + 0.4 * x < 0.1);
        let (weights, order) = least_squares(2, 3, &samples, &[(DVec3::ZERO, 1.0)]);
        assert_eq!(order, 4);
        for powers in (0..=3).flat_map(|total| monomials(2, total)) {
            let value: f64 = samples.iter().zip(&weights).map(|(sample, w)| w * sample.mean(powers)).sum();
            assert!((value - f64::from(powers == [0; 3])).abs() < 1e-11, "{powers:?}: {value:e}");
        }
    }

    #[test]
    fn the_order_across_a_channel_is_the_number_of_its_rows() {
        for rows in 0..4 {
            let samples = cells(|_, y| y <= 0.0 && y > -f64::from(rows));
            assert_eq!(least_squares(2, 3, &samples, &[(DVec3::ZERO, 1.0)]).1, rows as usize);
        }
    }
}
