//! Features of the data that cells or steps could pass over: narrow in space, or short in time.

use super::pulses::Pulses;
use super::switches::{find_switches, shared_switches, switch_gaps};
use crate::equation::Initial;
use crate::function::Function;
use crate::geometry::{Boundary, DVec3, Grid, Hit};
use crate::mesh::BLOCKING;
use crate::numerics::tuning;
use crate::regrid::{Base, Hidden, Metric, ORDINARY, boundary_seeds, seeds};
use crate::report::Goal;
use std::ops::Range;

tuning! {
    /// Data that changes is searched in space at the middle of this many equal parts of the run.
    tuned slices: usize = 8;
    /// It is searched in time at this many equal intervals.
    tuned instants: usize = 1024;
    /// At about this many places.
    tuned places: usize = 48;
    /// Data is smooth over an interval if it leaves the straight line by less than this fraction of its range.
    tuned bend: f64 = 0.2;
    /// The span of a pulse is four of its widths. It is cut into this many intervals, over which a Gaussian is smooth.
    derived pieces: usize = 16;
}

#[derive(Default)]
pub(crate) struct Scan {
    /// Metrics, each set with the times at which it holds.
    metrics: Vec<(Range<f64>, Vec<Metric>)>,
    /// The ends of the intervals over which all data is smooth.
    breaks: Vec<f64>,
    /// The moments, far too short to matter, in which data switches.
    gaps: Vec<Range<f64>>,
    /// Whether the data has more hidden features than a run could resolve.
    pub too_many: bool,
}

impl Scan {
    /// Space is searched only if there is a `base` to refine. `hits` are spread over the boundary.
    pub fn new(goal: Goal<'_>, base: Option<&Base>, start: &Initial, hits: &[Hit], end: f64) -> Self {
        let (problem, mut scan) = (goal.problem, Self::default());
        let (domain, traits, root) =
            (&problem.domain, &problem.traits, base.map(|base| base.coarsened(BLOCKING)));
        let (timed, fixed): (Vec<_>, Vec<_>) = traits.sources.iter().cloned().partition(|f| f.uses().time);
        let (timed_sides, fixed_sides): (Vec<_>, Vec<_>) =
            traits.boundary_data.iter().cloned().partition(|data| data.1.uses().time);
        let add_slice = |scan: &mut Self, root: &[Grid], times: Range<f64>, time: f64| {
            let sources: Vec<_> = timed.iter().map(|f| f.at_time(time)).collect();
            let sides: Vec<_> = timed_sides.iter().map(|(on, f)| (on.clone(), f.at_time(time))).collect();
            scan.add(goal, root, times, Hidden::new(goal, &sources, &sides), &sources, &sides);
        };
        if let Some(root) = &root {
            scan.add(
                goal,
                root,
                0.0..f64::MAX,
                Hidden::lasting(goal, &fixed, &fixed_sides),
                &fixed,
                &fixed_sides,
            );
            let initial: Vec<_> = start.iter().map(|(_, function)| function.clone()).collect();
            scan.add(goal, root, 0.0..f64::MIN_POSITIVE, Hidden::of_values(problem, &initial), &initial, &[]);
            for n in (0..TUNING.slices).filter(|_| timed.len() + timed_sides.len() > 0) {
                let at = |part: f64| end * (n as f64 + part) / TUNING.slices as f64;
                add_slice(&mut scan, root, at(-1.0)..at(1.0), at(0.5));
            }
        }
        let (low, high) = domain.bounds();
        // The powers of one over the root of x⁴ = x + 1, whose multiples fill a cube evenly.
        let stride = DVec3::new(0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902);
        let spread = (0..TUNING.places).map(|n| low + (high - low) * (0.5 + n as f64 * stride).fract());
        let found = scan.metrics.iter().flat_map(|(_, metrics)| few(metrics, TUNING.places / 8));
        let found = found.map(|metric| metric.center);
        let inside: Vec<_> = spread.chain(found).filter(|&p| domain.contains(p)).collect();
        let on_sides = timed_sides.iter().map(|(on, function)| {
            let places: Vec<_> = hits.iter().filter(|hit| on.contains(hit)).map(|hit| hit.position).collect();
            (function, few(&places, TUNING.places).copied().collect())
        });
        let (mut switches, mut pulses, mut series) = (Vec::new(), Pulses::default(), Vec::new());
        for (function, places) in timed.iter().map(|function| (function, inside.clone())).chain(on_sides) {
            series.push(record(function, &places, problem.fields.len(), end, &mut switches));
            pulses.add(function, &places, [low, high], end);
        }
        scan.split(&series, 0..TUNING.instants, end);
        scan.add_pulses(&pulses, end, &mut switches);
        scan.gaps = switch_gaps(switches, end);
        // A pulse may show what no other time does. Those that follow it are taken to be like it.
        for alike in pulses.found.chunks(pulses.found.len().div_ceil(TUNING.slices).max(1)) {
            let (first, last) = (&alike[0].0, &alike[alike.len() - 1].0);
            let (times, middle) = (end * first.start..end * last.end, end * first.start.midpoint(first.end));
            root.iter().for_each(|root| add_slice(&mut scan, root, times.clone(), middle));
        }
        scan
    }

    /// Adds the metrics that hold at some `times`, for the data `inside` and on the `sides` and what is `hidden` in it.
    fn add(
        &mut self,
        Goal { problem, .. }: Goal<'_>,
        root: &[Grid],
        times: Range<f64>,
        hidden: Hidden,
        inside: &[Function],
        sides: &[(Boundary, Function)],
    ) {
        let seen = seeds(&problem.domain, root, inside, problem.fields.len(), &hidden.metrics);
        self.metrics
            .push((times, [seen, boundary_seeds(&problem.domain, sides, None), hidden.metrics].concat()));
        self.too_many |= hidden.too_many;
    }

    /// Adds the breaks within each pulse, and its `switches`.
    fn add_pulses(&mut self, pulses: &Pulses, end: f64, switches: &mut Vec<f64>) {
        let mut breaks: Vec<_> =
            self.breaks.iter().map(|&time| (time, end / TUNING.instants as f64)).collect();
        for (span, course) in &pulses.found {
            let (length, count) = (span.end - span.start, TUNING.pieces as f64);
            let time = |share: f64| span.start + share * length;
            breaks.extend((0..=TUNING.pieces).map(|n| (end * time(n as f64 / count), end * length / count)));
            let value = |share: f64| course.at(time(share) * DVec3::X, 0.0, &[]);
            let values: Vec<_> = (0..=4 * TUNING.pieces).map(|n| value(n as f64 / (4.0 * count))).collect();
            let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
            switches.extend(find_switches(&values, high - low, value).into_iter().map(time));
        }
        breaks.retain(|&(time, piece)| time > 0.5 * piece && time < end - 0.5 * piece);
        breaks.sort_by(|a, b| a.0.total_cmp(&b.0));
        breaks.dedup_by(|next, kept| next.0 - kept.0 < 0.5 * next.1.min(kept.1));
        self.breaks = breaks.into_iter().map(|(time, _)| time).chain([end]).collect();
        self.too_many |= pulses.too_many;
    }

    /// The metrics that hold at a time.
    pub fn metrics(&self, time: f64) -> impl Iterator<Item = &Metric> {
        self.metrics.iter().filter(move |(times, _)| times.contains(&time)).flat_map(|(_, metrics)| metrics)
    }

    /// The first moment in which data switches that is not over by `time`.
    pub fn gap(&self, time: f64) -> Option<&Range<f64>> {
        self.gaps.iter().find(|gap| gap.end > time)
    }

    /// From `time` on, the longest regrid interval and the longest step that pass over no feature of the data.
    pub fn clearance(&self, time: f64) -> (f64, f64) {
        let next = self.breaks.partition_point(|&end| end <= time).min(self.breaks.len() - 1);
        let width = |n: usize| self.breaks[n] - n.checked_sub(1).map_or(0.0, |before| self.breaks[before]);
        let alike = (next + 1..self.breaks.len()).find(|&n| (width(n) / width(next) - 1.0).abs() > 0.1);
        // The regrid interval may reach a little into shorter intervals, or it could be left with next to no length.
        (alike.map_or(f64::MAX, |n| self.breaks[n - 1] - time + width(n).min(width(next))), width(next))
    }

    fn split(&mut self, series: &[Series], Range { start, end: last }: Range<usize>, end: f64) {
        let bends = |(values, range): &Series| {
            (start + 1..last).any(|n| {
                let share = (n - start) as f64 / (last - start) as f64;
                let lines = values[start].iter().zip(&values[last]).map(|(a, b)| a + share * (b - a));
                lines.zip(&values[n]).any(|(line, value)| (value - line).abs() > TUNING.bend * range)
            })
        };
        if series.iter().any(bends) {
            let middle = start.midpoint(last);
            self.split(series, start..middle, end);
            self.split(series, middle..last, end);
        } else {
            self.breaks.push(end * last as f64 / TUNING.instants as f64);
        }
    }
}

/// A function's values at each instant and place, and the most that it changes at any one place.
type Series = (Vec<Vec<f64>>, f64);

/// Also adds to the `switches`.
fn record(function: &Function, places: &[DVec3], fields: usize, end: f64, switches: &mut Vec<f64>) -> Series {
    let state = vec![ORDINARY; if function.uses().state { fields * places.len() } else { 0 }];
    let at = |n: usize| {
        let mut values = vec![0.0; places.len()];
        function.fill(places, end * n as f64 / TUNING.instants as f64, &state, &mut values);
        values
    };
    let values: Vec<_> = (0..=TUNING.instants).map(at).collect();
    let range = |place: usize| {
        let series = || values.iter().map(|values| values[place]);
        let (low, high) = (series().fold(f64::MAX, f64::min), series().fold(f64::MIN, f64::max));
        (high - low).max(1e-9 * high.abs())
    };
    let range = (0..places.len()).map(range).fold(0.0, f64::max);
    let found = places.iter().enumerate().flat_map(|(n, &place)| {
        let own: Vec<_> = values.iter().map(|values| values[n]).collect();
        find_switches(&own, range, |share| {
            function.at(place, share.clamp(0.0, 1.0) * end, &state[..state.len() / places.len()])
        })
    });
    // The ends of a line are each a side of their own.
    switches.extend(shared_switches(found.collect(), if places.len() > 2 { 2 } else { 1 }));
    (values, range)
}

/// At most `count` of the items, evenly spread.
pub(crate) fn few<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(count).max(1))
}
