//! Where a line passes through a box, a ball or a cylinder. Each is an intersection of slabs and round tubes.

use glam::DVec3;

/// The stretch of the line `from + t · step` that is in a convex shape: t at each end, with the unit normal there
/// that points along the step.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    pub enter: (f64, DVec3),
    pub leave: (f64, DVec3),
}

impl Passage {
    const ENDLESS: Self = Self { enter: (f64::MIN, DVec3::ZERO), leave: (f64::MAX, DVec3::ZERO) };

    pub fn through_box(
        dim: usize,
        [min, max]: [DVec3; 2],
        from: DVec3,
        step: DVec3,
        slack: f64,
    ) -> Option<Self> {
        (0..dim).try_fold(Self::ENDLESS, |passage, d| {
            Some(passage.and(Self::through_slab(DVec3::AXES[d], [min[d], max[d]], from[d], step[d], slack)?))
        })
    }

    pub fn through_ball(center: DVec3, radius: f64, from: DVec3, step: DVec3, slack: f64) -> Option<Self> {
        if step.length_squared() <= slack * slack {
            return (from.distance(center) <= radius + slack).then_some(Self::ENDLESS);
        }
        let nearest = (center - from).dot(step) / step.length_squared();
        let miss = (from + nearest * step).distance(center);
        (miss <= radius + slack).then(|| {
            let half = ((radius * radius - miss * miss).max(0.0) / step.length_squared()).sqrt();
            let inward = |t: f64| (center - from - t.max(0.0) * step).normalize_or_zero();
            let (enter, leave) = (nearest - half, nearest + half);
            Self { enter: (enter, inward(enter)), leave: (leave, -inward(leave)) }
        })
    }

    pub fn through_cylinder(
        ends: [DVec3; 2],
        radius: f64,
        from: DVec3,
        step: DVec3,
        slack: f64,
    ) -> Option<Self> {
        let ((axis, length), from) = ((ends[1] - ends[0]).normalize_and_length(), from - ends[0]);
        let across = |v: DVec3| v.reject_from_normalized(axis);
        let between_ends = Self::through_slab(axis, [0.0, length], from.dot(axis), step.dot(axis), slack)?;
        Some(between_ends.and(Self::through_ball(DVec3::ZERO, radius, across(from), across(step), slack)?))
    }

    /// Between two planes, with all else measured along their `normal`.
    fn through_slab(normal: DVec3, [low, high]: [f64; 2], from: f64, step: f64, slack: f64) -> Option<Self> {
        if step.abs() <= slack {
            return (from >= low - slack && from <= high + slack).then_some(Self::ENDLESS);
        }
        let (a, b, normal) = ((low - from) / step, (high - from) / step, step.signum() * normal);
        Some(Self { enter: (a.min(b), normal), leave: (a.max(b), normal) })
    }

    fn and(self, other: Self) -> Self {
        Self {
            enter: if other.enter.0 > self.enter.0 { other.enter } else { self.enter },
            leave: if other.leave.0 < self.leave.0 { other.leave } else { self.leave },
        }
    }
}
