//! A body that is known only by a condition, so that its surface is found by bisection.

use crate::function::Function;
use glam::DVec3;

/// Samples along a segment when looking for a level set: a part thinner than this fraction of a cell
/// may be missed until the grid is finer.
const SAMPLES: usize = 4;

pub(super) fn contains(inside: &Function, dim: usize, p: DVec3, slack: f64) -> bool {
    let at = |q: DVec3| inside.at(q, 0.0, &[]) != 0.0;
    let mut near = (0..dim).flat_map(|d| [slack, -slack].map(|s| p + s * DVec3::AXES[d]));
    if slack < 0.0 { at(p) || near.any(at) } else { at(p) && near.all(at) }
}

pub(super) fn entry(
    inside: &Function,
    dim: usize,
    from: DVec3,
    step: DVec3,
    slack: f64,
) -> Option<(f64, DVec3)> {
    let (at, reach) = (|q: DVec3| inside.at(q, 0.0, &[]) != 0.0, 1.0 + slack / step.length());
    let share = |k: usize| reach * k as f64 / SAMPLES as f64;
    match (1..=SAMPLES).find(|&k| at(from + share(k) * step)) {
        Some(k) => {
            let t = bisect(share(k - 1), share(k), |t| at(from + t * step));
            Some((t, normal(dim, from + t * step, step, at)))
        }
        // The segment ends on the surface, or runs into it edge-on.
        None => contains(inside, dim, from + step, -slack).then(|| (1.0, step.normalize())),
    }
}

/// The last value from `outside` toward `inside` at which `is_inside` fails.
pub(crate) fn bisect(mut outside: f64, mut inside: f64, is_inside: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = 0.5 * (outside + inside);
        *(if is_inside(middle) { &mut inside } else { &mut outside }) = middle;
    }
    outside
}

/// The normal at `p`, from where lines beside `step` meet the surface.
fn normal(dim: usize, p: DVec3, step: DVec3, inside: impl Fn(DVec3) -> bool) -> DVec3 {
    let (along, gap) = (step.normalize(), 1e-5 * step.length());
    let (first, second) = along.any_orthonormal_pair();
    let across = if dim == 2 { [DVec3::Z.cross(along), DVec3::ZERO] } else { [first, second] };
    let mut normal = along;
    for side in across.iter().take(dim - 1) {
        let depth = bisect(-1e3 * gap, 1e3 * gap, |t| inside(p + gap * *side + t * along));
        normal -= depth / gap * *side;
    }
    normal.normalize()
}
