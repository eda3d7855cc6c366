//! Metrics of a solution that moves: held to a finest spacing, given room to travel, and checked afterwards.

use super::Metric;
use super::ellipse::principal_axes;
use crate::geometry::{DMat3, Grid, vector};
use crate::mesh::Hierarchy;

impl Metric {
    /// Makes it ask for no spacing below `finest`. True if it did before.
    pub fn hold_to(&mut self, finest: f64, dim: usize) -> bool {
        let most = finest.powi(-2);
        if (0..dim).map(|d| self.tensor.col(d)[d]).sum::<f64>() <= most {
            return false;
        }
        let axes = principal_axes(self.tensor, DMat3::IDENTITY, dim);
        let needs = vector(|d| self.need(axes.col(d)).powi(2));
        self.tensor = axes * DMat3::from_diagonal(needs.map(|need| need.min(most))) * axes.transpose();
        needs.max_element() > 1.3 * most
    }

    /// Adds this many cells on every side, of the spacing that it asks for or has, whichever is finer.
    pub fn widen(&mut self, cells: f64, dim: usize) {
        for d in 0..dim {
            let (unit, half) = self.half.col(d).normalize_and_length();
            if half > 0.0 {
                let spacing = self.need(unit).recip().min(2.0 * half);
                *self.half.col_mut(d) += unit * cells * spacing;
            }
        }
    }

    /// Whether a grid that holds it is fine enough for it.
    pub fn is_met_by(&self, grid: &Grid) -> bool {
        grid.contains(self.center, 0.0) && self.shortfall(grid).max_element() <= 1.0
    }
}

/// The most by which the cells of `old` are too long for the metrics, as far as those of `new` are not.
pub(crate) fn underresolution(metrics: &[Metric], old: &Hierarchy, new: &Hierarchy) -> f64 {
    let [old, new] =
        [old, new].map(|tree| tree.by_priority().into_iter().map(|id| tree[id].grid).collect::<Vec<_>>());
    let shortfall = |metric: &Metric, grids: &[Grid]| {
        let visible = grids.iter().find(|grid| grid.contains(metric.center, 0.0));
        visible.map_or(0.0, |grid| metric.shortfall(grid).max_element())
    };
    metrics.iter().fold(0.0, |most, metric| match shortfall(metric, &old) {
        short if short > most => (short / shortfall(metric, &new).max(1.0)).max(most),
        _ => most,
    })
}
