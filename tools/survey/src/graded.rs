//! Integrals by Gauss's rule on panels that halve toward one point. They hold for a needle or an integrable pole
//! there, and cost far less than an adaptive rule in three dimensions.

use amr_core::DVec3;

/// Half of the six-point rule on [−1, 1]: places and weights.
const GAUSS: [(f64, f64); 3] = [
    (0.238_619_186_083_196_9, 0.467_913_934_572_691),
    (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
    (0.932_469_514_203_152, 0.171_324_492_379_170_4),
];

/// The means of `f` and of |f| over the box, whose features away from `focus` are no narrower than a 25th of `length`.
/// Axes along which the box is flat are left out.
pub fn means(f: &dyn Fn(DVec3) -> f64, low: DVec3, high: DVec3, focus: DVec3, length: f64) -> [f64; 2] {
    // Solids have no needles or poles, and could not afford them.
    let halvings = if high.cmpgt(low).all() { 5 } else { 38 };
    let [xs, ys, zs] = [0, 1, 2].map(|d| rule(low[d], high[d], focus[d], 0.1 * length, halvings));
    let mut sums = [0.0; 2];
    for &(z, depth) in &zs {
        for &(y, height) in &ys {
            for &(x, width) in &xs {
                let term = width * height * depth * f(DVec3::new(x, y, z));
                sums = [sums[0] + term, sums[1] + term.abs()];
            }
        }
    }
    sums
}

/// Places along one axis, with weights that sum to 1.
fn rule(low: f64, high: f64, focus: f64, panel: f64, halvings: i32) -> Vec<(f64, f64)> {
    if high <= low {
        return vec![(low, 1.0)];
    }
    let near = (1..=halvings).map(|k| 0.5f64.powi(k));
    let gaps = (0..=((high - low) / panel) as u32).map(f64::from).chain(near);
    let inner =
        gaps.flat_map(|gap| [focus - gap * panel, focus + gap * panel]).filter(|&x| low < x && x < high);
    let mut breaks: Vec<f64> = inner.chain([low, high]).collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    let points = |ends: &[f64]| {
        let (middle, half) = (ends[0].midpoint(ends[1]), 0.5 * (ends[1] - ends[0]));
        GAUSS.map(|(x, weight)| [-x, x].map(|x| (middle + half * x, weight * half / (high - low))))
    };
    breaks.windows(2).flat_map(points).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    #[test]
    fn a_needle_a_pole_and_a_solid_peak_have_their_integrals() {
        let focus = DVec3::new(0.3137, 0.7211, 0.4489);
        for (high, width) in [(DVec3::new(1.0, 1.0, 0.0), 1e-5), (DVec3::ONE, 0.01)] {
            let peak = |p: DVec3| (-p.distance_squared(focus * high) / (width * width)).exp();
            let volume = (PI.sqrt() * width).powf(high.element_sum());
            assert!((means(&peak, DVec3::ZERO, high, focus, 1.0)[0] / volume - 1.0).abs() < 1e-6);
        }
        let [pole, _] = means(&|p| (p.x - focus.x).abs().powf(-0.5), DVec3::ZERO, DVec3::X, focus, 1.0);
        assert!((pole - 2.0 * (focus.x.sqrt() + (1.0 - focus.x).sqrt())).abs() < 3e-7);
    }
}
