//! Pulses of the data that fall between the instants at which it is sampled.
//!
//! The data's course in time is taken as a function on a line, and [searched](Hidden) like any other.

use crate::function::{Evaluate, Function, Ranges, Uses};
use crate::geometry::DVec3;
use crate::regrid::{Hidden, ORDINARY};
use std::ops::Range;

/// A run with more pulses than this cannot follow them all.
const MOST: usize = 10_000;

/// The pulses, in order, each with the course that shows it. All times are fractions of the run.
#[derive(Default)]
pub(super) struct Pulses {
    pub found: Vec<(Range<f64>, Function)>,
    pub too_many: bool,
}

/// One end of a function's bounds over a box, as a function of the fraction of the run.
struct Course {
    function: Function,
    corners: [DVec3; 2],
    upper: bool,
    end: f64,
}

impl Course {
    fn ranges(&self, [first, last]: [DVec3; 2]) -> Ranges {
        Ranges { fields: [ORDINARY; 2], ..Ranges::new(self.corners, [first.x * self.end, last.x * self.end]) }
    }
}

impl Evaluate for Course {
    fn uses(&self) -> Uses {
        Uses { space: true, ..Uses::default() }
    }

    fn at(&self, position: DVec3, _time: f64, _state: &[f64]) -> f64 {
        self.function
            .bounds(&self.ranges([position; 2]))
            .map_or(f64::NAN, |ends| ends[usize::from(self.upper)])
    }

    /// Over a box the other end is that of other places, and is left out.
    fn bounds(&self, over: &Ranges) -> Option<[f64; 2]> {
        let ends = self.function.bounds(&self.ranges(over.corners))?;
        Some(if self.corners[0] == self.corners[1] { ends } else { [ends[usize::from(self.upper)]; 2] })
    }

    fn bend(&self, over: &Ranges) -> Option<f64> {
        self.function.bend(&self.ranges(over.corners)).filter(|_| self.corners[0] == self.corners[1])
    }
}

impl Pulses {
    /// Adds those of a function at some `places`, and those of its greatest and least value anywhere `within` a box.
    pub fn add(&mut self, function: &Function, places: &[DVec3], within: [DVec3; 2], end: f64) {
        let places = places.iter().take(if function.uses().space { usize::MAX } else { 1 });
        let anywhere = [(within, false), (within, true)].into_iter().filter(|_| function.uses().space);
        for (corners, upper) in anywhere.chain(places.map(|&place| ([place; 2], true))) {
            let course = Function::new(Course { function: function.clone(), corners, upper, end });
            let Hidden { metrics, too_many } = Hidden::on_line(&course);
            for metric in metrics {
                let (middle, half) = (metric.center.x, metric.half.x_axis.x);
                self.found.push(((middle - half).max(0.0)..(middle + half).min(1.0), course.clone()));
            }
            self.found.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
            self.found.dedup_by(|(next, _), (kept, _)| {
                let length = next.end - next.start;
                next.end <= kept.end + 0.01 * length && kept.end - kept.start < 2.0 * length
            });
            self.too_many |= too_many || self.found.len() > MOST;
            if self.too_many {
                return self.found.clear();
            }
        }
    }
}
