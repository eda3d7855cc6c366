//! Closed outlines through given points: without repeats, or along a spline that keeps their corners.
//!
//! The spline is the cubic in chord length with continuous curvature. With chords of length h and direction d before
//! and after a point, its tangents m obey h₊ m₋ + 2 (h₋ + h₊) m + h₋ m₊ = 3 (h₊ d₋ + h₋ d₊). A span that ends at a corner
//! is a parabola, or with two a straight line.

use crate::numerics::tuning;
use glam::DVec3;

tuning! {
    /// A turn of this many degrees is a corner whatever is beside it, so that a rectangle stays one.
    derived sharp: f64 = 89.0;
    /// So is one turn, or a pair as at a blunt trailing edge, that is this many times those on either side. The nose
    /// of a coarse table of an airfoil has about 3.
    tuned sudden: f64 = 5.0;
    /// Unless it is below this many degrees, as the rounding of close points makes it.
    tuned slight: f64 = 5.0;
    /// The turn from one chord to the next, in radians. Chords stray from a curve of radius r by r · turn² / 8.
    tuned turn: f64 = 1e-3;
    /// About the most chords, which only an outline that winds hundreds of times reaches.
    tuned chords: f64 = 1e6;
}

/// The points without those that repeat the one before to within rounding, as sin 2π does sin 0.
pub(super) fn distinct(points: &[DVec3]) -> Vec<DVec3> {
    let rounding = 8.0 * f64::EPSILON * points.iter().map(|p| p.abs().max_element()).fold(0.0, f64::max);
    let mut points = points.to_vec();
    points.dedup_by(|a, b| a.distance(*b) <= rounding);
    if points.len() > 1 && points[0].distance(points[points.len() - 1]) <= rounding {
        points.pop();
    }
    points
}

/// Many points along the spline through `points`, which are among them.
pub(super) fn smooth(points: &[DVec3]) -> Vec<DVec3> {
    let n = points.len();
    let (chords, lengths): (Vec<_>, Vec<_>) =
        (0..n).map(|i| (points[(i + 1) % n] - points[i]).with_z(0.0).normalize_and_length()).unzip();
    if n < 3 {
        return points.into();
    }
    let tangents = tangents(&chords, &lengths);
    // The legs of the span's Bézier polygon, which turns at least as far as the span does.
    let legs = |i: usize| {
        let [start, end] = ends(&tangents, &chords, i);
        [start, 3.0 * chords[i] - start - end, end]
    };
    let turns: Vec<f64> = (0..n).map(legs).map(|[a, b, c]| angle(a, b) + angle(b, c)).collect();
    let turn = TUNING.turn.max(turns.iter().sum::<f64>() / TUNING.chords);
    let span = |i: usize| {
        let (count, [a, b, c]) = (((turns[i] / turn).ceil() as usize).max(1), legs(i));
        let (start, length) = (points[i], lengths[i]);
        (0..count).map(move |k| {
            let t = k as f64 / count as f64;
            start + length * t * (a + t * (b - a + t * (a - 2.0 * b + c) / 3.0))
        })
    };
    (0..n).flat_map(span).collect()
}

/// The tangent at each point that is no corner. Chord `i` leaves point `i`.
fn tangents(chords: &[DVec3], lengths: &[f64]) -> Vec<Option<DVec3>> {
    let n = chords.len();
    let turns: Vec<_> = (0..n).map(|i| angle(chords[(i + n - 1) % n], chords[i]).to_degrees()).collect();
    let mut tangents: Vec<_> = (0..n).map(|i| (!is_corner(&turns, i)).then_some(chords[i])).collect();
    // The diagonal is twice the rest of its row, so each sweep gains a bit at least.
    for i in (0..f64::MANTISSA_DIGITS).flat_map(|_| 0..n) {
        if tangents[i].is_some() {
            let before = (i + n - 1) % n;
            let from_before = 3.0 * chords[before] - ends(&tangents, chords, before)[0];
            let from_after = 3.0 * chords[i] - ends(&tangents, chords, i)[1];
            tangents[i] =
                Some(0.5 * from_before.lerp(from_after, lengths[before] / (lengths[before] + lengths[i])));
        }
    }
    tangents
}

/// The tangents at the two ends of span `i`.
fn ends(tangents: &[Option<DVec3>], chords: &[DVec3], i: usize) -> [DVec3; 2] {
    match (tangents[i], tangents[(i + 1) % tangents.len()]) {
        (Some(start), Some(end)) => [start, end],
        (Some(start), None) => [start, 2.0 * chords[i] - start],
        (None, Some(end)) => [2.0 * chords[i] - end, end],
        (None, None) => [chords[i]; 2],
    }
}

/// `turns` are in degrees.
fn is_corner(turns: &[f64], i: usize) -> bool {
    let turn = |offset: isize| turns[(i as isize + offset).rem_euclid(turns.len() as isize) as usize];
    let bend = |offset: isize| Some(turn(offset)).filter(|&turn| turn < TUNING.sharp).unwrap_or(0.0);
    let stands_out = |(first, last): (isize, isize)| {
        turn(first).min(turn(last)) > TUNING.slight.max(TUNING.sudden * bend(first - 1).max(bend(last + 1)))
    };
    turn(0) >= TUNING.sharp || [(0, 0), (-1, 0), (0, 1)].into_iter().any(stands_out)
}

fn angle(a: DVec3, b: DVec3) -> f64 {
    a.cross(b).length().atan2(a.dot(b))
}
