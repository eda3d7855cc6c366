//! Rules for the mean over an interval, given as offsets from its middle and weights.

use glam::DVec3;

/// Exact for cubics.
pub(crate) const GAUSS_2: &[(f64, f64)] = &[(-0.288_675_134_594_812_9, 0.5), (0.288_675_134_594_812_9, 0.5)];

/// Exact for quintics.
pub(crate) const GAUSS_3: &[(f64, f64)] =
    &[(-0.387_298_334_620_741_7, 5.0 / 18.0), (0.0, 8.0 / 18.0), (0.387_298_334_620_741_7, 5.0 / 18.0)];

/// [`GAUSS_2`] on each half.
pub(crate) fn two_panels() -> Vec<(f64, f64)> {
    GAUSS_2.iter().flat_map(|&(x, w)| [-0.25, 0.25].map(|c| (c + 0.5 * x, 0.5 * w))).collect()
}

/// The product of `rule` over the axes that `along` picks.
pub(crate) fn product_rule(rule: &[(f64, f64)], along: impl Fn(usize) -> bool) -> Vec<(DVec3, f64)> {
    (0..3).filter(|&d| along(d)).fold(vec![(DVec3::ZERO, 1.0)], |points, d| {
        let along = |&(p, w): &(DVec3, f64)| rule.iter().map(move |&(x, v)| (p + x * DVec3::AXES[d], w * v));
        points.iter().flat_map(along).collect()
    })
}

/// The mean of `f` over `-0.5..0.5`, nearly to rounding even across a jump.
pub(crate) fn adaptive_mean(f: &dyn Fn(f64) -> f64) -> f64 {
    // The test is of the lower rule; at this level the higher one is near rounding.
    mean_within(f, Goal { enough: 1e-9, aim: 1e-12, least: 0.0, patience: usize::MAX })
}

/// The same, to a share `accuracy` of its largest value.
pub(crate) fn mean_to(f: &dyn Fn(f64) -> f64, accuracy: f64) -> f64 {
    mean_within(f, Goal { enough: accuracy, aim: accuracy, least: 0.0, patience: usize::MAX })
}

/// The mean of `f` over `0..1`, where it may grow towards zero as c + a s⁻ᵖ or as a logarithm. NaN if that has no integral.
///
/// The means over panels that shrink by a fixed ratio have differences in a geometric series, which is summed (Aitken).
pub(crate) fn mean_from_pole(f: &dyn Fn(f64) -> f64) -> f64 {
    const PANELS: usize = 12;
    let ends = |n: usize| [n + 1, n].map(|n| 0.5f64.powi(n as i32));
    let parts: [f64; PANELS] = std::array::from_fn(|n| lobatto_kronrod(f, ends(n)[0], ends(n)[1]).0);
    let [a, b, last] = [3, 2, 1].map(|back| parts[PANELS - back] / ends(PANELS - back)[0]);
    // This is 2ᵖ, unless the differences are rounding. At p = 0.997 nearly all of the integral would be extrapolated.
    let (ratio, most) = ((last - b) / (b - a), 1.996);
    let rise = match ratio {
        _ if ratio >= most && (last - b).abs() > 0.1 * last.abs() => f64::NAN,
        _ if ratio > 0.0 && ratio < most => (last - b) * ratio / (1.0 - 0.5 * ratio),
        _ => 0.0,
    };
    parts.iter().sum::<f64>() + (last + rise) * ends(PANELS)[1]
}

/// The mean of `f` over the unit square around the origin: to about 1e-9 if it is smooth, and 1e-5 across a jump.
/// Rounding would take thousands of times as many values. Those are fractions of its largest value, or of a thousandth
/// of the `scale` that it has elsewhere.
pub(crate) fn adaptive_mean_2d(f: &dyn Fn(f64, f64) -> f64, scale: impl FnOnce() -> f64) -> f64 {
    const ACCURACY: f64 = 1e-5;
    const SIMPSON: &[(f64, f64)] =
        &[(-0.499_999_999, 1.0 / 6.0), (0.0, 2.0 / 3.0), (0.499_999_999, 1.0 / 6.0)];
    let mut size: f64 = 0.0;
    let [gauss, simpson] = [GAUSS_2, SIMPSON].map(|rule| {
        let points = rule.iter().flat_map(|a| rule.iter().map(move |b| (f(a.0, b.0), a.1 * b.1)));
        points.inspect(|point| size = size.max(point.0.abs())).map(|(value, w)| value * w).sum::<f64>()
    });
    if (gauss - simpson).abs() > ACCURACY * size {
        let least = size.max(1e-3 * scale());
        let goal = Goal { enough: ACCURACY, aim: ACCURACY, least, patience: 5 };
        if (gauss - simpson).abs() > ACCURACY * least {
            return mean_within(&|s| mean_within(&|t| f(s, t), goal), goal);
        }
    }
    // The two rules' errors of fourth order cancel.
    0.6 * gauss + 0.4 * simpson
}

/// When to stop halving. Errors are fractions of the largest value seen, or of `least`.
#[derive(Clone, Copy)]
struct Goal {
    /// One rule serves if its error is within this.
    enough: f64,
    /// If not, parts are halved until each one's is within this.
    aim: f64,
    least: f64,
    /// The halvings after which an error that has not fallen is taken for noise.
    patience: usize,
}

fn mean_within(f: &dyn Fn(f64) -> f64, Goal { enough, aim, least, patience }: Goal) -> f64 {
    /// Enough halvings to pin one jump down to 1e-12 of the interval, and a bound on the work for noisy data.
    const SPLITS: usize = 40;
    let (mean, error, size) = lobatto_kronrod(f, -0.5, 0.5);
    let (size, mut most) = (size.max(least), error);
    if error <= enough * size || !mean.is_finite() {
        return mean;
    }
    let mut parts = vec![(-0.5, 0.5, mean, error)];
    for splits in 0..SPLITS {
        let worst = (0..parts.len()).max_by(|&a, &b| parts[a].3.total_cmp(&parts[b].3)).unwrap_or(0);
        let (a, b, _, error) = parts[worst];
        let total: f64 = parts.iter().map(|part| part.3).sum();
        most = most.max(total);
        if error <= aim * size || splits >= patience && total > 0.4 * most {
            break;
        }
        parts.swap_remove(worst);
        for (a, b) in [(a, 0.5 * (a + b)), (0.5 * (a + b), b)] {
            let (integral, error, _) = lobatto_kronrod(f, a, b);
            parts.push((a, b, integral, error));
        }
    }
    parts.iter().map(|part| part.2).sum()
}

/// The mean of `f` over `-0.5..0.5` from four values, if they show no jump.
pub(crate) fn quick_mean(f: &dyn Fn(f64) -> Option<f64>) -> Option<f64> {
    const NODES: [f64; 2] = [0.5 - 1e-10, 0.223_606_797_749_979];
    let [a, b, c, d] = [f(-NODES[0])?, f(-NODES[1])?, f(NODES[1])?, f(NODES[0])?];
    let third_difference = (d - a - (c - b) * NODES[0] / NODES[1]).abs();
    // Across one jump that is the jump's size, or more. A tail that dies away within the interval is no better.
    let range = a.max(b).max(c).max(d) - a.min(b).min(c).min(d);
    (third_difference <= 0.5 * range + 1e-14 * a.abs()).then_some((a + d + 5.0 * (b + c)) / 12.0)
}

/// The integral by the seven-point rule, its distance from the four-point rule, and the largest value seen.
fn lobatto_kronrod(f: &dyn Fn(f64) -> f64, a: f64, b: f64) -> (f64, f64, f64) {
    // The ends are drawn in a little: a jump exactly there belongs to neither side.
    const NODES: [f64; 3] = [1.0 - 1e-10, 0.816_496_580_927_726, 0.447_213_595_499_958];
    let (middle, half) = (0.5 * (a + b), 0.5 * (b - a));
    let pairs = NODES.map(|x| [f(middle - half * x), f(middle + half * x)]);
    let ([ends, outer, inner], center) = (pairs.map(|[l, r]| l + r), f(middle));
    let high = half * (77.0 * ends + 432.0 * outer + 625.0 * inner + 672.0 * center) / 1470.0;
    let low = half * (ends + 5.0 * inner) / 6.0;
    (high, (high - low).abs(), pairs.as_flattened().iter().fold(center.abs(), |m, v| m.max(v.abs())))
}

#[cfg(test)]
mod tests {
    use super::mean_from_pole;

    #[test]
    fn poles_are_integrated_if_they_can_be() {
        for p in [-0.5, 0.0, 0.5, 0.9, 0.99] {
            let mean = mean_from_pole(&|s| 3.0 + s.powf(-p));
            assert!((mean / (3.0 + 1.0 / (1.0 - p)) - 1.0).abs() < 1e-6, "{mean} at {p}");
        }
        assert!((mean_from_pole(&f64::ln) + 1.0).abs() < 1e-6);
        assert!(mean_from_pole(&f64::recip).is_nan());
    }
}
