//! Solid bodies, which are cut out of the domain.

use super::{Frame, Grid, bounds, vector};
use crate::function::Function;
use glam::{DVec2, DVec3};

/// The shape of a solid, in world coordinates.
///
/// ```
/// # use amr_core::*;
/// let ellipse = Body::LevelSet((|p: DVec3| f64::from(p.x * p.x + 4.0 * p.y * p.y < 1.0)).into());
/// assert!(!Domain::rectangle([-2.0, -1.0], [2.0, 1.0]).body(ellipse).contains(DVec3::ZERO));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Body {
    /// A box along the world's axes.
    Box {
        /// The low corner.
        min: DVec3,
        /// The high corner.
        max: DVec3,
    },
    /// A circle, or in three dimensions a sphere.
    Ball {
        /// The centre.
        center: DVec3,
        /// The radius.
        radius: f64,
    },
    /// A simple polygon in the x–y plane, in either order.
    Polygon(Vec<DVec3>),
    /// The points where a condition is not zero.
    LevelSet(Function),
}

/// Samples along a segment when looking for a level set: a part thinner than this fraction of a cell
/// may be missed until the grid is finer.
const LEVEL_SET_SAMPLES: usize = 4;

impl Body {
    /// Whether its surface is curved or slanted, so that no grid's lines follow it.
    pub(crate) fn is_curved(&self) -> bool {
        !matches!(self, Self::Box { .. })
    }

    /// A box around the body, unless it is a level set.
    pub(crate) fn bounds(&self, dim: usize) -> Option<Grid> {
        let (low, high) = match self {
            Body::Box { min, max } => (*min, *max),
            Body::Ball { center, radius } => (center - radius, center + radius),
            Body::Polygon(points) if dim < 3 => bounds(points.iter().copied()),
            Body::Polygon(_) | Body::LevelSet(_) => return None,
        };
        Some(Grid::new(dim, Frame::at(vector(|d| if d < dim { low[d] } else { 0.0 })), high - low, [1; 3]))
    }

    /// Whether the point is inside by more than `slack`. A negative slack admits points that near.
    pub(crate) fn contains(&self, dim: usize, p: DVec3, slack: f64) -> bool {
        match self {
            Body::Box { min, max } => (0..dim).all(|d| p[d] > min[d] + slack && p[d] < max[d] - slack),
            Body::Ball { center, radius } => p.distance(*center) < radius - slack,
            Body::Polygon(points) => {
                let p = p.truncate();
                if edges(points).any(|(a, b)| distance_to_edge(p, a, b) <= slack.abs()) {
                    return slack < 0.0;
                }
                let crosses = |&(a, b): &(DVec2, DVec2)| {
                    (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x)
                };
                edges(points).filter(crosses).count() % 2 == 1
            }
            Body::LevelSet(inside) => {
                let at = |q: DVec3| inside.at(q, 0.0, &[]) != 0.0;
                let mut near = (0..dim).flat_map(|d| [slack, -slack].map(|s| p + s * DVec3::AXES[d]));
                if slack < 0.0 { at(p) || near.any(at) } else { at(p) && near.all(at) }
            }
        }
    }

    /// Where the segment from `from`, outside, along `step` first touches the body: the fraction of the
    /// step, and the normal into the body.
    pub(crate) fn entry(&self, dim: usize, from: DVec3, step: DVec3, slack: f64) -> Option<(f64, DVec3)> {
        let reach = 1.0 + slack / step.length();
        let found = match self {
            Body::Box { min, max } => {
                let (mut enter, mut leave, mut normal) = (f64::MIN, f64::MAX, DVec3::ZERO);
                for d in 0..dim {
                    if step[d].abs() <= slack {
                        if from[d] < min[d] - slack || from[d] > max[d] + slack {
                            return None;
                        }
                        continue;
                    }
                    let (a, b) = ((min[d] - from[d]) / step[d], (max[d] - from[d]) / step[d]);
                    if a.min(b) > enter {
                        (enter, normal) = (a.min(b), step[d].signum() * DVec3::AXES[d]);
                    }
                    leave = leave.min(a.max(b));
                }
                (enter <= leave + (reach - 1.0) && leave > 0.0).then_some((enter.max(0.0), normal))
            }
            Body::Ball { center, radius } => {
                let nearest = (*center - from).dot(step) / step.length_squared();
                let miss = (from + nearest * step).distance(*center);
                let half = ((radius * radius - miss * miss).max(0.0) / step.length_squared()).sqrt();
                let t = (nearest - half).max(0.0);
                (miss <= radius + slack && nearest + half > 0.0)
                    .then(|| (t, (*center - from - t * step).normalize()))
            }
            Body::Polygon(points) => edges(points)
                .filter_map(|(a, b)| {
                    let (edge, step, offset) = (b - a, step.truncate(), a - from.truncate());
                    let (t, s) = (offset.perp_dot(edge), offset.perp_dot(step));
                    let (t, s) = (t / step.perp_dot(edge), s / step.perp_dot(edge));
                    let normal = edge.perp().normalize();
                    (t >= 0.0 && (s - 0.5).abs() <= 0.5 + slack / edge.length())
                        .then(|| (t, (normal * normal.dot(step).signum()).extend(0.0)))
                })
                .min_by(|a, b| a.0.total_cmp(&b.0)),
            Body::LevelSet(inside) => {
                let at = |q: DVec3| inside.at(q, 0.0, &[]) != 0.0;
                let share = |k: usize| reach * k as f64 / LEVEL_SET_SAMPLES as f64;
                match (1..=LEVEL_SET_SAMPLES).find(|&k| at(from + share(k) * step)) {
                    Some(k) => {
                        let t = bisect(share(k - 1), share(k), |t| at(from + t * step));
                        Some((t, level_set_normal(dim, from + t * step, step, at)))
                    }
                    // The segment ends on the surface, or runs into it edge-on.
                    None => self.contains(dim, from + step, -slack).then(|| (1.0, step.normalize())),
                }
            }
        };
        found.filter(|&(t, _)| t <= reach)
    }
}

fn edges(points: &[DVec3]) -> impl Iterator<Item = (DVec2, DVec2)> + '_ {
    (0..points.len()).map(|i| (points[i].truncate(), points[(i + 1) % points.len()].truncate()))
}

fn distance_to_edge(p: DVec2, a: DVec2, b: DVec2) -> f64 {
    p.distance(a.lerp(b, ((p - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0)))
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
fn level_set_normal(dim: usize, p: DVec3, step: DVec3, inside: impl Fn(DVec3) -> bool) -> DVec3 {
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
