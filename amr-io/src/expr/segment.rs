//! Interval arithmetic along a segment. What is linear along it keeps its values at the two ends, so a slanted coordinate
//! such as x − y has its true range, and not that over the box around the segment.

use super::interval::{self, Interval, hull};
use super::operator::Operator::{self, *};

#[derive(Clone, Copy)]
pub(crate) enum Along {
    /// The values at the two ends.
    Linear([f64; 2]),
    Within(Interval),
}

impl Along {
    pub(crate) fn within(range: Interval) -> Self {
        if range[0] == range[1] { Self::Linear(range) } else { Self::Within(range) }
    }

    pub(super) fn range(self) -> Interval {
        let (Self::Linear(ends) | Self::Within(ends)) = self;
        hull(ends)
    }
}

/// `same` says that the first two operands are one value.
pub(super) fn apply(operator: Operator, operands: [Along; 3], same: bool) -> Along {
    let is_constant = |[first, last]: [f64; 2]| first == last;
    match (operator, operands) {
        (Negate, [Along::Linear(a), ..]) => Along::Linear(a.map(|end| -end)),
        (Add | Subtract | Multiply | Divide, [Along::Linear(a), Along::Linear(b), _])
            if matches!(operator, Add | Subtract)
                || is_constant(b)
                || operator == Multiply && is_constant(a) =>
        {
            Along::Linear(operator.apply(&a, &b, &[0.0; 2]))
        }
        _ => Along::within(interval::apply(operator, operands.map(Along::range), same)),
    }
}
