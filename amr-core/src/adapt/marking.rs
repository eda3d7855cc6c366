//! From an error estimate to metrics: which cells to refine, and by how much, so that the error falls by the
//! factor that each tolerance needs.

use super::criterion::{Allowed, Criterion, Indicators};
use super::indicator::{IndicatorInput, otsu_threshold};
use super::walls::{slanted_jump, slanted_wall};
use crate::estimate::{BoundaryMiss, Cell, Estimate, Local};
use crate::geometry::{DMat3, DVec3, outer, vector};
use crate::numerics::tuning;
use crate::options::{Coupling, Indicator, Options};
use crate::regrid::{MAX_ASPECT, Metric, needs_rotation};
use std::f64::consts::SQRT_2;

/// The most that one round or pass refines a cell. An estimate from an unresolved feature says little about where it is. Tuned.
pub(super) const MOST: f64 = 4.0;

/// An indicator, as a fraction of the field's scale, at which a feature is no more than a cell or two wide. Tuned.
pub(super) const UNRESOLVED: f64 = 0.1;

tuning! {
    /// The least that a cell asks for: coarsening is in effect without limit, but a metric must have an inverse.
    derived least: f64 = 1.0 / 4096.0;
    /// The least that a cell asks for if it is to be refined, which is more than the regridder lets pass.
    derived least_finer: f64 = 1.2;
    /// The margin that coarsening needs, or a cell would alternate between two levels.
    tuned margin: f64 = 1.3;
    /// A miss at the boundary of more than this many times a cell's indicator has left no trace in it.
    tuned trace: f64 = 10.0;
    /// The cells across that a cell at a slanted wall asks for in 2-D. An interface that runs close to the wall makes several
    /// times the error of either grid. In 3-D the cells would cost more than that.
    tuned wall_buffer: f64 = 2.0;
}

/// The indicator of every cell of a coarse mesh.
pub(crate) struct Marking<'a> {
    estimate: &'a Estimate,
    input: &'a IndicatorInput<'a>,
    indicator: Vec<DVec3>,
    /// For each cell, its largest indicator or hidden miss.
    sizes: Vec<f64>,
    /// The largest of those on any rank.
    pub largest: f64,
    /// For each cell, its [wall](slanted_wall) or [jump](slanted_jump).
    walls: Vec<Option<DVec3>>,
    /// The misses that have left no trace in their cells.
    misses: Vec<BoundaryMiss>,
    /// The power of the spacing at which the indicator falls.
    order: f64,
    /// No cell is refined for a smaller indicator.
    floor: f64,
    /// Whether there is a jump, whose indicator is as large on any grid.
    shocked: bool,
}

impl<'a> Marking<'a> {
    pub fn new(estimate: &'a Estimate, input: &'a IndicatorInput<'a>, options: &Options) -> Self {
        let walls = estimate.each(|(_, cell)| {
            slanted_wall(estimate, input.solution, cell)
                .or_else(|| slanted_jump(estimate, input.solution, cell))
        });
        let of_cell = |(n, cell): (usize, &Cell)| {
            let indicator = input.indicator(options.indicator, estimate, cell);
            // With no feedback, error that spreads from elsewhere stays until the cell itself is covered.
            let weighted = |(weight, errors): (&f64, &Vec<Local>)| weight * errors[n].max;
            let error = input.weights.iter().zip(&estimate.errors).map(weighted).fold(0.0, f64::max);
            let least = if options.coupling == Coupling::Passive { error } else { 0.0 };
            match indicator.max_element() {
                own if own > 0.0 && own < least => indicator * (least / own),
                // A wedge of fluid has too few values for a difference.
                0.0 => walls[n].map_or(indicator, |normal| error * normal.abs()),
                _ => indicator,
            }
        };
        let mut indicator: Vec<DVec3> = estimate.each(of_cell);
        let mut sizes: Vec<_> = indicator.iter().map(|r| r.max_element()).collect();
        let floor = if options.indicator == Indicator::Gradient {
            otsu_threshold(&sizes, estimate.ranks())
        } else {
            0.0
        };
        let mut misses = Vec::new();
        for found in &estimate.misses {
            let (miss, own) = (found.miss * input.weights[found.field], indicator[found.cell].max_element());
            sizes[found.cell] = sizes[found.cell].max(miss);
            // If the cell shows the feature at all, its own indicator tells the direction best.
            if miss < TUNING.trace * own {
                indicator[found.cell] *= (miss / own).max(1.0)
            } else {
                misses.push(*found)
            }
        }
        let top = estimate.ranks().max(sizes.iter().copied().fold(0.0, f64::max));
        let shocked = top > UNRESOLVED && input.solution.fields().iter().any(|field| field.discontinuous);
        // A shock that crosses from one spacing to another sheds waves, so all of it gets the same indicator.
        let at_shock = |size: f64| shocked && size > UNRESOLVED * top.max(1.0);
        for (indicator, size) in indicator.iter_mut().zip(&mut sizes).filter(|(_, size)| at_shock(**size)) {
            (*indicator, *size) = (*indicator * (top / *size), top);
        }
        let order = match options.indicator {
            _ if shocked => 1.0,
            Indicator::Richardson => 4.0,
            Indicator::LeastSquares | Indicator::Gradient => 3.0,
        };
        Self { estimate, input, indicator, sizes, largest: top, walls, misses, order, floor, shocked }
    }

    /// Lowers each cell's allowed indicator until the criterion's error falls by `factor`.
    pub fn limit(&self, criterion: &Criterion, factor: f64, allowed: &mut [Allowed]) {
        let factor = match self.largest > UNRESOLVED {
            // A shock's rms error falls as the root of the spacing. Asking for more than one round can give it would only
            // refine the smooth flow.
            _ if self.shocked => factor.powi(2).min(MOST),
            // Beside a feature that is not resolved at all, smaller indicators are mostly caused by that feature.
            true if matches!(criterion, Criterion::Largest(_)) => factor.min(MOST * MOST),
            _ => factor,
        };
        let (Self { sizes, largest, order, .. }, dim) = (self, self.input.solution.domain().dim());
        let indicators =
            Indicators { sizes, largest: *largest, order: *order, dim, ranks: self.estimate.ranks() };
        criterion.limit(indicators, factor, allowed);
    }

    /// What the cells of all ranks ask for. If `keep`, no cell is made coarser. While refining has `gone_well`, an indicator at
    /// the [rim of a sheet](Self::across_rim) is attributed to the sheet. Only if patches may `rotate` do the
    /// metrics have axes of their own.
    pub fn metrics(&self, allowed: &[Allowed], keep: bool, gone_well: bool, rotate: bool) -> Vec<Metric> {
        let of_cell = |(n, cell): (usize, &Cell)| {
            let grid = &self.estimate.mesh[cell.patch].grid;
            // The axes that make a cell's own error are those within one halving of its largest indicator. Across a layer that
            // the grid is square to, the indicator is the better guide.
            let leads = |r: f64| r * self.order.exp2() >= self.sizes[n];
            let is_local =
                !cell.whole || self.walls[n].is_some() || (0..grid.dim).all(|d| leads(self.indicator[n][d]));
            let factor_for = |r: f64| match self.factor(r, allowed[n].indicator) {
                factor if allowed[n].finer > 1.0 && is_local && leads(r) => {
                    factor.max(allowed[n].finer).max(TUNING.least_finer)
                }
                factor => factor,
            };
            let factor = |r: f64| factor_for(r).clamp(TUNING.least, MOST);
            let factors = self.indicator[n].to_array().map(factor);
            let factors = self.walls[n].map_or(factors, |normal| {
                let finest = (0..grid.dim).map(|d| factors[d] / grid.spacing[d]).fold(0.0, f64::max);
                [0, 1, 2].map(|d| factors[d].max((finest * normal[d].abs() * grid.spacing[d]).min(MOST)))
            });
            let rim = self.across_rim(cell).filter(|_| gone_well);
            let factors = rim.map_or(factors, |axis| only_along(axis, factors.into()).into());
            let mut tensor = DMat3::from_diagonal(DVec3::from(factors).powf(2.0));
            let combined = self.indicator[n].powf(2.0 / self.order).element_sum().powf(self.order / 2.0);
            let across = factor_for(combined);
            if rotate && grid.dim > 1 && across * MOST > 1.0 && rim.is_none() {
                let orientation = self.input.orientation(self.estimate, cell);
                if needs_rotation(orientation) {
                    let across = across.clamp(TUNING.least, MOST);
                    tensor = orientation * across.powi(2)
                        + DMat3::IDENTITY * (across / MAX_ASPECT).max(TUNING.least).powi(2);
                    // Along the axes it asks for no more than their own indicator does.
                    let excess =
                        (0..grid.dim).map(|d| tensor.col(d)[d] / factors[d].powi(2)).fold(f64::MAX, f64::min);
                    tensor *= excess.max(1.0).recip();
                }
            }
            // A feature that is far from resolved will need more than one round gives it.
            let horizon = if across >= MOST { MOST } else { 1.0 };
            let metric = Metric { horizon, ..Metric::of_cell(grid, cell.index, tensor) };
            // The part that is visible may be a sliver of a cell whose centre is in another patch, or outside.
            let width = if self.walls[n].is_some() && grid.dim == 2 { TUNING.wall_buffer } else { 0.5 };
            let part =
                Metric { center: cell.center, half: metric.half * width, volume: cell.volume, ..metric };
            if cell.whole && self.walls[n].is_none() { metric } else { part }
        };
        let estimate = self.estimate;
        let mut metrics = estimate.gather(estimate.each(of_cell).into_iter().enumerate());
        let same = |(n, cell): (usize, &Cell)| {
            let metric = Metric::of_cell(&estimate.mesh[cell.patch].grid, cell.index, DMat3::IDENTITY);
            (n, Metric { buffered: false, ..metric })
        };
        let kept = estimate.cells.iter().enumerate().filter(|(_, cell)| keep && cell.whole);
        metrics.extend(estimate.gather(kept.map(same)));
        let at_wall = |found: &BoundaryMiss| {
            Some((found.cell, self.against_wall(found, allowed[found.cell], gone_well)?))
        };
        metrics.extend(estimate.gather(self.misses.iter().filter_map(at_wall)));
        metrics
    }

    /// The short axis of a flat, rotated cell that is near the boundary. The error made across a sheet changes abruptly
    /// where a wall cuts it, and so raises the indicator along it. Refining for that would multiply the cells of every
    /// deeper level.
    fn across_rim(&self, cell: &Cell) -> Option<usize> {
        let (grid, domain) = (&self.estimate.mesh[cell.patch].grid, self.input.solution.domain());
        let flat = grid.dim == 3 && grid.spacing.max_element() > SQRT_2 * grid.spacing.min_element();
        let steps = (0..8).map(|n| vector(|d| if n >> d & 1 == 0 { -2.0 } else { 2.0 }) * grid.spacing);
        let mut around = steps.map(|step| domain.wrap(grid.center(cell.index) + grid.frame.axes * step));
        (flat && domain.block_along(&grid.frame).is_none() && around.any(|p| !domain.contains(p)))
            .then(|| grid.spacing.min_position())
    }

    /// How much finer a cell must be along an axis.
    fn factor(&self, indicator: f64, allowed: f64) -> f64 {
        match (indicator / allowed.max(self.floor)).powf(self.order.recip()) {
            factor if factor > TUNING.least_finer && indicator > UNRESOLVED => factor.max(MOST),
            factor if factor > 1.0 => factor.max(TUNING.least_finer),
            factor => (TUNING.margin * factor).min(1.0),
        }
    }

    fn against_wall(&self, found: &BoundaryMiss, allowed: Allowed, gone_well: bool) -> Option<Metric> {
        let allowed = allowed.indicator;
        let (cell, weight) = (&self.estimate.cells[found.cell], self.input.weights[found.field]);
        let (grid, miss) = (&self.estimate.mesh[cell.patch].grid, found.miss * weight);
        let normal = grid.frame.axes.transpose() * found.hit.normal;
        let square = normal.abs().max_element() > 1.0 - 1e-9;
        let needed = self.factor(miss, allowed);
        // Data that the cell cannot follow along the wall explains a miss without any layer.
        let explained = (0..grid.dim).any(|d| square && normal[d].abs() < 0.5 && found.along[d] > found.miss);
        // A layer that leaves no trace is far thinner than the cell. Its place is known, so a sliver gets two rounds' depth.
        let layer = if square && needed > 2.0 { MOST * MOST } else { needed.min(MOST) };
        let across = if explained { 1.0 } else { layer };
        let is_normal = |d: usize| square && normal[d].abs() > 0.5;
        let factors = vector(|d| {
            if is_normal(d) { across } else { self.factor(found.along[d] * weight, allowed).min(MOST) }
        });
        let factors =
            self.across_rim(cell).filter(|_| gone_well).map_or(factors, |axis| only_along(axis, factors));
        let mut metric = Metric::of_cell(grid, cell.index, DMat3::from_diagonal(factors * factors));
        let depth = 0.5 * grid.spacing_along(found.hit.normal) / across;
        if square && cell.whole {
            let inward = DMat3::IDENTITY - outer(found.hit.normal) * (1.0 - across.recip());
            metric.center +=
                found.hit.normal * ((found.hit.position - metric.center).dot(found.hit.normal) - depth);
            (metric.half, metric.volume) = (inward * metric.half, metric.volume / across);
        } else {
            (metric.center, metric.half) =
                (found.hit.position - 0.5 * depth * found.hit.normal, metric.half * 0.5);
        }
        (needed > 1.0).then_some(metric)
    }
}

/// The same factors, but with all refinement along one axis.
fn only_along(axis: usize, factors: DVec3) -> DVec3 {
    vector(|d| if d == axis { factors.max_element() } else { factors[d].min(1.0) })
}
