//! A body that is known only by a condition, so that its surface is found by bisection.

use crate::function::{Function, Ranges};
use glam::DVec3;
use std::collections::VecDeque;

/// Samples along a segment when looking for a level set. If its condition has no bounds, a part thinner than this fraction
/// of a cell may be missed until the grid is finer.
const SAMPLES: usize = 4;

/// With bounds, the most pieces of a segment that are searched between those samples. Tuned: one sheet takes one for each
/// halving.
const PIECES: usize = 40;

/// Whether a condition has one value all over a box, if it has bounds.
pub(super) fn is_uniform(condition: &Function, low: DVec3, high: DVec3) -> Option<bool> {
    is_uniform_over(condition, &Ranges::new([low, high], [0.0; 2]))
}

fn is_uniform_over(condition: &Function, over: &Ranges) -> Option<bool> {
    let [least, most] = condition.bounds(over)?;
    Some(least > 0.0 || most < 0.0 || least == most)
}

pub(super) fn contains(inside: &Function, dim: usize, p: DVec3, slack: f64) -> bool {
    let at = |q: DVec3| inside.at(q, 0.0, &[]) != 0.0;
    let mut near = (0..dim).flat_map(|d| [slack, -slack].map(|s| p + s * DVec3::AXES[d]));
    if slack < 0.0 { at(p) || near.any(at) } else { at(p) && near.all(at) }
}

/// `condition` changes where `inside` does, and may have bounds.
pub(super) fn entry(
    [inside, condition]: [&Function; 2],
    dim: usize,
    from: DVec3,
    step: DVec3,
    slack: f64,
) -> Option<(f64, DVec3)> {
    let (at, to) = (|q: DVec3| inside.at(q, 0.0, &[]) != 0.0, from + step);
    let margin = 2.0 * slack;
    if is_uniform(condition, from.min(to) - margin, from.max(to) + margin) == Some(true) && !at(from) {
        return None;
    }
    match bracket([inside, condition], from, step, 1.0 + slack / step.length()) {
        Some((before, within)) => {
            let t = bisect(before, within, |t| at(from + t * step));
            Some((t, normal(dim, from + t * step, step, at)))
        }
        // The segment ends on the surface, or runs into it edge-on.
        None => contains(inside, dim, to, -slack).then(|| (1.0, step.normalize())),
    }
}

/// Two shares of a step, up to `reach`, between which it enters the solid.
pub(super) fn bracket(
    [inside, condition]: [&Function; 2],
    from: DVec3,
    step: DVec3,
    reach: f64,
) -> Option<(f64, f64)> {
    let at = |t: f64| inside.at(from + t * step, 0.0, &[]) != 0.0;
    let is_plain = |&(a, b): &(f64, f64)| {
        let [a, b] = [a, b].map(|t| from + t * step);
        is_uniform_over(
            condition,
            &Ranges { segment: Some([a, b]), ..Ranges::new([a.min(b), a.max(b)], [0.0; 2]) },
        )
    };
    let plain = is_plain(&(0.0, reach));
    if plain == Some(true) {
        return at(reach).then_some((0.0, reach));
    }
    let between_samples = || {
        let mut open = VecDeque::from([(0.0, reach)]);
        (0..PIECES).find_map(|_| {
            let (a, b): (f64, f64) = open.pop_front()?;
            let middle = a.midpoint(b);
            if at(middle) {
                return Some((a, middle));
            }
            open.extend([(a, middle), (middle, b)].iter().filter(|half| is_plain(half) == Some(false)));
            None
        })
    };
    let share = |k: usize| reach * k as f64 / SAMPLES as f64;
    let sampled = (1..=SAMPLES).find(|&k| at(share(k))).map(|k| (share(k - 1), share(k)));
    sampled.or_else(|| plain.and_then(|_| between_samples()))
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
    // The furthest that the surface is sought may lie beyond a thin sheet.
    let within = |beside: DVec3| {
        let depths = [1e3, 1e2, 1e1, 1.0].map(|n| n * gap);
        depths.into_iter().find(|&t| inside(p + beside + t * along)).unwrap_or(depths[0])
    };
    for side in across.iter().take(dim - 1) {
        let depth = bisect(-1e3 * gap, within(gap * *side), |t| inside(p + gap * *side + t * along));
        normal -= depth / gap * *side;
    }
    normal.normalize()
}
