//! Points at which materials cross, as on a chessboard.
//!
//! On a chessboard of contrast K the solution there goes as r^α. Matching its value and flux at the four rays gives
//! α = (4/π) atan(1/√K), and sectors of unequal angles give more.

use super::richardson::{Norms, STANDING};
use super::sizes::Sizes;
use super::{Cell, Estimate};
use crate::geometry::{DVec3, Domain, Grid};
use glam::IVec2;
use std::collections::BTreeSet;
use std::f64::consts::{FRAC_PI_4, TAU};

/// Points on a circle. Four sectors of 15° or more each hold one.
const POINTS: u32 = 24;

/// A junction shows on a circle of any size, and a layer only on one that is wider than it. The radius is halved this often.
const HALVINGS: i32 = 8;

/// The contrast below which α is above 1/4. Derived, and rounded down.
const MILD: f64 = 25.0;

/// The least α of a junction at any of the cells in which the last difference has its `peaks`, or infinity.
pub(super) fn least_exponent(
    estimate: &Estimate,
    domain: &Domain,
    peaks: &[usize],
    sizes: &[Sizes],
    norms: &Norms,
) -> f64 {
    let standing = peaks.iter().filter(|&&n| sizes[n].second.max > STANDING * norms.largest.second);
    let cells = standing.map(|&n| &estimate.cells[n]);
    let exponents = cells.map(|cell| exponent(domain, &estimate.mesh[cell.patch].grid, cell));
    estimate.ranks().reduce(exponents.fold(f64::INFINITY, f64::min), f64::min)
}

/// That within a cell of this one of `grid`.
fn exponent(domain: &Domain, grid: &Grid, cell: &Cell) -> f64 {
    let planes = [(0, 1), (0, 2), (1, 2)].into_iter().filter(|plane| plane.1 < grid.dim);
    let axes = planes.map(|(d, e)| [d, e].map(|d| grid.spacing[d] * grid.frame.axes.col(d)));
    let contrasts = axes.filter_map(|axes| contrast(domain, cell.center, axes));
    contrasts.map(|contrast| contrast.sqrt().recip().atan() / FRAC_PI_4).fold(f64::INFINITY, f64::min)
}

/// That of a junction in the plane of two `axes`, within about their length of a point.
fn contrast(domain: &Domain, center: DVec3, [a, b]: [DVec3; 2]) -> Option<f64> {
    let (mut open, mut least) = (BTreeSet::from([[0, 0]]), None);
    for halvings in 0..=HALVINGS {
        let step = 0.5f64.powi(halvings);
        let circle = |&[i, j]: &[i32; 2]| {
            let middle = center + step * (f64::from(i) * a + f64::from(j) * b);
            Some((IVec2::new(i, j), crossing(domain, middle, [a, b].map(|axis| 1.5 * step * axis))?))
        };
        let found: Vec<_> = open.iter().filter_map(circle).collect();
        least = Some(found.iter().map(|found| found.1).reduce(f64::min)?);
        let around = |&(at, _): &(IVec2, f64)| {
            (0..25).map(move |n| (2 * at + IVec2::new(n % 5, n / 5) - 2).to_array())
        };
        open = found.iter().flat_map(around).collect();
    }
    least
}

/// The contrast on an ellipse with these axes, if it passes twice into a much better conductor.
fn crossing(domain: &Domain, center: DVec3, [a, b]: [DVec3; 2]) -> Option<f64> {
    let coefficient = domain.materials()?;
    let angles = (0..POINTS).map(|n| (f64::from(n) + 0.3) * TAU / f64::from(POINTS));
    let points = angles.map(|angle| center + angle.cos() * a + angle.sin() * b);
    let values: Vec<_> =
        points.filter(|&p| domain.contains(p)).map(|p| coefficient.at(p, 0.0, &[])).collect();
    let steps = values.iter().zip(values.iter().cycle().skip(1)).map(|(from, to)| to / from);
    let rises: Vec<_> = steps.filter(|&step| step > MILD).collect();
    rises.iter().copied().reduce(f64::min).filter(|_| rises.len() > 1)
}
