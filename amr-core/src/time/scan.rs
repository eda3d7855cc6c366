//! Features of the data that cells or steps could pass over: narrow in space, or short in time.

use super::switches::{find_switches, shared_switches, switch_gaps};
use crate::equation::{Initial, Problem};
use crate::function::Function;
use crate::geometry::{DVec3, Hit};
use crate::mesh::BLOCKING;
use crate::numerics::tuning;
use crate::regrid::{Base, Metric, boundary_seeds, seeds};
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
}

#[derive(Default)]
pub(crate) struct Scan {
    /// Metrics, each set with the times at which it holds.
    metrics: Vec<(Range<f64>, Vec<Metric>)>,
    /// The ends of the intervals over which all data is smooth.
    breaks: Vec<f64>,
    /// The moments, far too short to matter, in which data switches.
    gaps: Vec<Range<f64>>,
}

impl Scan {
    /// Space is searched only if there is a `base` to refine. `hits` are spread over the boundary.
    pub fn new(problem: &Problem<'_>, base: Option<&Base>, start: &Initial, hits: &[Hit], end: f64) -> Self {
        let (domain, traits, mut scan) = (&problem.domain, &problem.traits, Self::default());
        let (timed, fixed): (Vec<_>, Vec<_>) = traits.sources.iter().cloned().partition(|f| f.uses().time);
        let (timed_sides, fixed_sides): (Vec<_>, Vec<_>) =
            traits.boundary_data.iter().cloned().partition(|data| data.1.uses().time);
        if let Some(root) = base.map(|base| base.coarsened(BLOCKING)) {
            let inside = |functions: &[Function]| seeds(domain, &root, functions, problem.fields.len(), &[]);
            scan.metrics
                .push((0.0..f64::MAX, [inside(&fixed), boundary_seeds(domain, &fixed_sides, None)].concat()));
            let initial: Vec<_> = start.iter().map(|(_, function)| function.clone()).collect();
            scan.metrics.push((0.0..f64::MIN_POSITIVE, inside(&initial)));
            for n in (0..TUNING.slices).filter(|_| timed.len() + timed_sides.len() > 0) {
                let at = |part: f64| end * (n as f64 + part) / TUNING.slices as f64;
                let sources: Vec<_> = timed.iter().map(|f| f.at_time(at(0.5))).collect();
                let sides: Vec<_> =
                    timed_sides.iter().map(|(on, f)| (on.clone(), f.at_time(at(0.5)))).collect();
                scan.metrics.push((
                    at(-1.0)..at(1.0),
                    [inside(&sources), boundary_seeds(domain, &sides, None)].concat(),
                ));
            }
        }
        let (low, high) = domain.bounds();
        // The powers of one over the root of x⁴ = x + 1, whose multiples fill a cube evenly.
        let stride = DVec3::new(0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902);
        let spread = (0..TUNING.places).map(|n| low + (high - low) * (0.5 + n as f64 * stride).fract());
        let found = scan.metrics.iter().flat_map(|(_, metrics)| few(metrics, TUNING.places / 8));
        let found = found.map(|metric| metric.center);
        let inside: Vec<_> = spread.chain(found).filter(|&p| domain.contains(p)).collect();
        let mut switches = Vec::new();
        let mut series: Vec<_> =
            timed.iter().map(|f| record(f, &inside, problem.fields.len(), end, &mut switches)).collect();
        for (on, function) in &timed_sides {
            let places: Vec<_> = hits.iter().filter(|hit| on.contains(hit)).map(|hit| hit.position).collect();
            let places: Vec<_> = few(&places, TUNING.places).copied().collect();
            series.push(record(function, &places, 0, end, &mut switches));
        }
        scan.split(&series, 0..TUNING.instants, end);
        scan.gaps = switch_gaps(switches, end);
        scan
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
    // Any ordinary state shows how the function varies in time.
    let state = vec![0.618; if function.uses().state { fields * places.len() } else { 0 }];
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
