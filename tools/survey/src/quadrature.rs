//! Integrals and maxima of a formula over a box, far more accurate than any tolerance of the survey.

use amr_core::DVec3;

/// Simpson's rule first looks at four points of each panel, which is enough to see the narrowest feature.
const PANELS: usize = 128;

/// The mean of `f` over the box, to about `accuracy`. Axes along which the box is flat are left out.
pub fn mean(f: &dyn Fn(DVec3) -> f64, low: DVec3, high: DVec3, accuracy: f64) -> f64 {
    let Some(axis) = (0..3).find(|&d| high[d] > low[d]) else { return f(low) };
    let slice = |share: f64| {
        let (mut from, mut to) = (low, high);
        from[axis] += share * (high[axis] - low[axis]);
        to[axis] = from[axis];
        mean(f, from, to, 0.1 * accuracy)
    };
    let width = 1.0 / PANELS as f64;
    let values: Vec<f64> = (0..=2 * PANELS).map(|k| slice(0.5 * k as f64 * width)).collect();
    let panel =
        |k: usize| simpson(&slice, k as f64 * width, width, [0, 1, 2].map(|i| values[2 * k + i]), accuracy);
    (0..PANELS).map(panel).sum()
}

fn simpson(f: &dyn Fn(f64) -> f64, from: f64, width: f64, [a, c, e]: [f64; 3], accuracy: f64) -> f64 {
    let (b, d, half) = (f(from + 0.25 * width), f(from + 0.75 * width), 0.5 * width);
    let (coarse, fine) = ((a + 4.0 * c + e) / 6.0, (a + 4.0 * (b + d) + 2.0 * c + e) / 12.0);
    if (fine - coarse).abs() > 15.0 * accuracy && width > 1e-7 {
        simpson(f, from, half, [a, b, c], accuracy) + simpson(f, from + half, half, [c, d, e], accuracy)
    } else {
        width * (fine + (fine - coarse) / 15.0)
    }
}

/// The greatest value of `f` on a line or a rectangle: the best point of a lattice, then a search around it with ever
/// shorter steps. A peak at `focus` is climbed too, since it may be too narrow for the lattice.
pub fn maximum(f: &dyn Fn(DVec3) -> f64, low: DVec3, high: DVec3, focus: Option<DVec3>) -> f64 {
    let best = |center: DVec3, step: DVec3, reach: i32| {
        let rows = if high.y > low.y { reach } else { 0 };
        let offsets =
            (-rows..=rows).flat_map(|j| (-reach..=reach).map(move |i| DVec3::new(i.into(), j.into(), 0.0)));
        let values = offsets.map(|offset| (center + offset * step).clamp(low, high)).map(|p| (f(p), p));
        values.fold((f64::MIN, center), |best, next| if next.0 > best.0 { next } else { best })
    };
    let step = (high - low) / (4 * PANELS) as f64;
    let first = best(low.midpoint(high), step, 2 * PANELS as i32);
    let climb = |from| (1..40).fold(from, |(_, at), halvings| best(at, step / 2f64.powi(halvings), 8)).0;
    focus.map(|at| climb((f(at), at))).into_iter().fold(climb(first), f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_narrowest_peak_has_its_volume_and_height() {
        let (center, width, high) = (DVec3::new(0.3137, 0.7211, 0.0), 2e-3, DVec3::new(1.0, 1.0, 0.0));
        let peak = |p: DVec3| (-p.distance_squared(center) / (width * width)).exp();
        let volume = std::f64::consts::PI * width * width;
        assert!((mean(&peak, DVec3::ZERO, high, 1e-7 * volume) / volume - 1.0).abs() < 1e-7);
        assert!((maximum(&peak, DVec3::ZERO, high, None) - 1.0).abs() < 1e-12);
    }
}
