//! A closer look at what a scan in three dimensions has found.
//!
//! The lattice is too coarse to tell how thin a sheet is, or quite which way it faces. One finer line through it tells
//! both, where a finer lattice would take thousands of times as many points.

use super::seeds::{ORDINARY, unresolved_difference};
use super::{MAX_ASPECT, Metric};
use crate::function::Function;
use crate::geometry::{DMat3, DVec3, Domain, Grid, outer, vector};
use crate::mesh::BLOCKING;
use crate::numerics::tuning;
use std::collections::HashMap;

tuning! {
    /// Points of the line in one step of the lattice. What is still rough at this spacing is taken for a jump.
    tuned finer: usize = 16;
    /// Steps of the lattice that the line goes each way.
    tuned reach: usize = 4;
    /// Gradients along the line that are this nearly parallel belong to a sheet.
    tuned parallel: f64 = 0.999;
}

pub(super) struct Zoom<'a> {
    pub domain: &'a Domain,
    pub function: &'a Function,
    pub fields: usize,
    /// Smaller differences are ignored.
    pub faint: f64,
}

impl Zoom<'_> {
    /// If `metric`, whose block of the `lattice` is roughest `at` a point, is for a sheet: its normal, and better metrics.
    pub fn across_sheet(&self, lattice: &Grid, metric: &Metric, at: DVec3) -> Option<(DVec3, Vec<Metric>)> {
        let state = vec![ORDINARY; self.fields];
        let value =
            |p: DVec3| if self.domain.contains(p) { self.function.at(p, 0.0, &state) } else { f64::NAN };
        let tiny = 1e-3 * lattice.spacing.min_element();
        let gradient =
            |p: DVec3| vector(|d| value(p + tiny * DVec3::AXES[d]) - value(p - tiny * DVec3::AXES[d]));
        let first = gradient(at).try_normalize()?;
        let step = lattice.spacing_along(first);
        let gradients = (-4..=4).map(|n| gradient(at + 0.25 * f64::from(n) * step * first));
        let sum: DMat3 = gradients.filter(|gradient| gradient.is_finite()).map(outer).sum();
        let normal = (sum * first).try_normalize()?;
        if normal.dot(sum * normal) < TUNING.parallel * vector(|d| sum.col(d)[d]).element_sum() {
            return None;
        }
        let place = |n: f64| at + (n / TUNING.finer as f64 - TUNING.reach as f64) * step * normal;
        let line: Vec<_> = (0..=2 * TUNING.reach * TUNING.finer).map(|n| value(place(n as f64))).collect();
        // The points at which the line is rough, if only every `stride`th is read.
        let rough = |stride: usize| {
            let line = &line;
            (2 * stride..line.len() - 2 * stride)
                .filter(move |&n| unresolved_difference(line, n, stride) > self.faint)
        };
        let stride = (0..TUNING.finer.ilog2()).map(|n| 1 << n).find(|&stride| rough(stride).next().is_some());
        // The metric keeps its place in the sheet, and stays as wide.
        let flat = DMat3::IDENTITY - outer(normal);
        let tensor = |spacing: f64| tensor(normal, spacing, step);
        let mut metrics = vec![Metric { tensor: tensor(step), ..*metric }];
        if let Some(stride) = stride {
            let spacing = step * stride as f64 / TUNING.finer as f64;
            let (low, high) = (place(rough(stride).next()? as f64), place(rough(stride).next_back()? as f64));
            let depth = low.distance(high) + BLOCKING as f64 * spacing;
            let share = (depth / (BLOCKING as f64 * step)).min(1.0);
            let center = low.midpoint(high) + flat * (metric.center - at);
            let center = if self.domain.contains(center) { center } else { low.midpoint(high) };
            let (half, volume) = ((flat + outer(normal) * share) * metric.half, metric.volume * share);
            metrics.push(Metric { center, half, tensor: tensor(spacing), volume, ..*metric });
        }
        (stride != Some(1)).then_some((normal, metrics))
    }
}

/// The metrics of a coarser `lattice`, which sees sheets only as noise. Those beside one of these points of sheets are
/// rotated to its normal.
pub(super) fn facing(
    lattice: &Grid,
    metrics: impl Iterator<Item = Metric>,
    normals: &[(DVec3, DVec3)],
) -> Vec<Metric> {
    let block = |p: DVec3| (lattice.locate(p) / BLOCKING as f64).floor().as_ivec3();
    let known: HashMap<_, _> = normals.iter().map(|&(at, normal)| (block(at), normal)).collect();
    let rotated = |metric: Metric| {
        let step = |n: i32| glam::IVec3::from([n % 3, n / 3 % 3, n / 9].map(|i| (i + 1) % 3 - 1));
        let mut steps = (0..27).take_while(|_| !known.is_empty()).map(step);
        let normal = steps.find_map(|step| known.get(&(block(metric.center) + step)));
        normal.map_or(metric, |&normal| {
            let step = lattice.spacing_along(normal);
            Metric { tensor: tensor(normal, step, step), ..metric }
        })
    };
    metrics.map(rotated).collect()
}

/// Asks for `spacing` along the normal of a sheet that a lattice of this `step` has found.
fn tensor(normal: DVec3, spacing: f64, step: f64) -> DMat3 {
    (outer(normal) / spacing.powi(2) + (DMat3::IDENTITY - outer(normal)) / (MAX_ASPECT * step).powi(2))
        / (BLOCKING * BLOCKING) as f64
}
