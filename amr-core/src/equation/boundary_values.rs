//! The values that boundary conditions give, and the scales of the fields, which they are part of.

use super::Problem;
use crate::field::Field;
use crate::geometry::Hit;
use std::sync::Arc;

/// Boundary values at points that lie closer together than any feature that must be found.
pub(crate) struct BoundaryValues {
    fields: Arc<[Field]>,
    /// Each a point, a field and its value there.
    pub values: Vec<(Hit, usize, f64)>,
}

impl BoundaryValues {
    pub fn new(problem: &Problem<'_>, points: &[Hit]) -> Self {
        let values = points.iter().flat_map(|&hit| problem.given_at(hit)).collect();
        Self { fields: problem.fields.clone(), values }
    }

    /// A field's least and greatest value, given those of its cells.
    pub fn widen(&self, field: usize, range: (f64, f64)) -> (f64, f64) {
        let values = self.values.iter().filter(|given| given.1 == field);
        values.fold(range, |(low, high), given| (low.min(given.2), high.max(given.2)))
    }

    /// Each field's scale, given the `ranges` of the cells: its range, or for a vector its largest component, which is
    /// within a factor of √3 of its largest length and never above it.
    pub fn scales(&self, ranges: &[(f64, f64)]) -> Vec<f64> {
        let fields = &self.fields;
        let ranges: Vec<_> = (0..fields.len()).map(|f| self.widen(f, ranges[f])).collect();
        let size = |f: usize| ranges[f].0.abs().max(ranges[f].1.abs());
        let speed =
            (0..fields.len()).filter(|&f| fields[f].component.is_some()).map(size).fold(0.0, f64::max);
        // In a fluid at rest under a force, the speed is only the rounding error of the pressure.
        let head = (0..fields.len()).filter(|&f| fields[f].multiplier).map(size).fold(0.0, f64::max).sqrt();
        let speed = if speed < 1e-13 * head { head } else { speed };
        let scale = |f: usize| match ranges[f].1 - ranges[f].0 {
            _ if fields[f].component.is_some() => speed,
            range if fields[f].multiplier => range.max(speed * speed),
            range if range > 1e-9 * size(f) => range,
            _ => size(f),
        };
        let usable = |scale: f64| if scale > 0.0 && scale.is_finite() { scale } else { 1.0 };
        (0..fields.len()).map(scale).map(usable).collect()
    }
}
