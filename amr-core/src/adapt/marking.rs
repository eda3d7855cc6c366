//! From an error estimate to metrics: which cells to refine, and by how much, so that the error falls by the
//! factor that each tolerance needs.

use super::indicator::{IndicatorInput, otsu_threshold};
use crate::estimate::{BoundaryMiss, Cell, Estimate, Local};
use crate::geometry::{DMat3, DVec3, Frame, Grid, Surface, outer, vector};
use crate::numerics::tuning;
use crate::options::{Coupling, Indicator, Options};
use crate::regrid::{MAX_ASPECT, Metric, needs_rotation};
use crate::snapshot::Snapshot;
use crate::tile::Search;

tuning! {
    /// The most that one round refines a cell. An estimate from an unresolved feature says little about where it is.
    tuned most: f64 = 4.0;
    /// The least: coarsening is in effect without limit, but every direction keeps some need.
    tuned least: f64 = 1.0 / 4096.0;
    /// The same as `most`, for the sliver along a wall that hides a layer, whose place is known.
    tuned most_hidden: f64 = 16.0;
    /// An indicator, as a fraction of the field's scale, at which a feature is no more than a cell or two wide.
    tuned unresolved: f64 = 0.1;
    /// A shock's indicator changes by about this factor with its place within a cell.
    tuned same_shock: f64 = 0.15;
    /// A miss at the boundary of more than this many times a cell's indicator has left no trace in it.
    tuned trace: f64 = 10.0;
    /// The most by which a round aims to lower the error while such a feature is there.
    tuned caution: f64 = 20.0;
    /// The most by which a cell's indicator may exceed the threshold if its own error is small.
    tuned slack: f64 = 64.0;
    /// The cells across that a cell at a slanted wall asks for, in 1, 2 and 3 dimensions. An interface that runs close to
    /// the wall makes several times the error of either grid.
    tuned wall_buffer: [f64; 3] = [0.5, 2.0, 0.5];
}

/// One tolerance, and how cells bear on it.
pub(crate) enum Criterion {
    /// The largest error of the fields, given for each cell as a fraction of their tolerance, how many rounds have
    /// failed to lower it, and whether the last one did so only slowly.
    Largest { errors: Vec<f64>, stagnations: usize, slow: bool },
    /// An error whose `power` is the sum over cells of `weights · indicator^power`.
    Sum { weights: Vec<f64>, power: f64 },
}

/// The indicator of every cell of a coarse mesh.
pub(crate) struct Marking<'a> {
    estimate: &'a Estimate,
    input: &'a IndicatorInput<'a>,
    indicator: Vec<DVec3>,
    /// For each cell, its largest indicator or hidden miss.
    sizes: Vec<f64>,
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
        let floor = if options.indicator == Indicator::Gradient { otsu_threshold(&sizes) } else { 0.0 };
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
        let top = sizes.iter().copied().fold(0.0, f64::max);
        let shocked =
            top > TUNING.unresolved && input.solution.fields().iter().any(|field| field.discontinuous);
        // A shock that crosses from one spacing to another sheds waves, so all of it gets the same indicator.
        let at_shock = |size: f64| shocked && size > TUNING.unresolved.max(TUNING.same_shock * top);
        for (indicator, size) in indicator.iter_mut().zip(&mut sizes).filter(|(_, size)| at_shock(**size)) {
            (*indicator, *size) = (*indicator * (top / *size), top);
        }
        let order = match options.indicator {
            _ if shocked => 1.0,
            Indicator::Richardson => 4.0,
            Indicator::LeastSquares | Indicator::Gradient => 3.0,
        };
        Self { estimate, input, indicator, sizes, walls, misses, order, floor, shocked }
    }

    /// The largest indicator of any cell.
    pub fn largest(&self) -> f64 {
        self.sizes.iter().copied().fold(0.0, f64::max)
    }

    /// Lowers each cell's allowed indicator until the criterion's error falls by `factor`.
    pub fn limit(&self, criterion: &Criterion, factor: f64, allowed: &mut [f64]) {
        // A shock's rms error falls as the root of the spacing. Asking for more than one round can give it would only
        // refine the smooth flow.
        let (sizes, factor) =
            (&self.sizes, if self.shocked { factor.powi(2).min(TUNING.most) } else { factor });
        match criterion {
            Criterion::Largest { errors, stagnations, slow } => {
                // Error is mostly made near where it is large. Where it is not, the largest indicator is taken as its
                // source.
                let worst = errors.iter().copied().fold(0.0, f64::max);
                let large = (0..sizes.len()).filter(|&n| errors[n] >= 0.3 * worst);
                let near = large.map(|n| sizes[n]).fold(0.0, f64::max);
                let anywhere = sizes.iter().copied().fold(0.0, f64::max);
                // Beside a feature that is not resolved at all, smaller indicators are mostly caused by that feature.
                let factor = if anywhere > TUNING.unresolved { factor.min(TUNING.caution) } else { factor };
                let threshold = near.max(anywhere / 4f64.powi(*stagnations as i32)) / factor;
                // A cell whose own error is well within the aim is seldom the cause, and may stay as it is.
                let most = if *stagnations < 2 { TUNING.slack } else { 1.0 };
                for ((allowed, error), &size) in allowed.iter_mut().zip(errors).zip(sizes) {
                    let slack = (0.5 * (worst / factor).min(1.0) / error).min(most);
                    *allowed = allowed.min(threshold.max(size.min(slack * threshold)));
                }
                // At a slanted wall the error is of second order, and is made on the spot.
                let aim = (worst / factor).max(0.5);
                for n in (0..sizes.len()).filter(|&n| self.walls[n].is_some() && errors[n] > 0.0) {
                    allowed[n] = allowed[n].min(sizes[n] * (aim / errors[n]).powf(0.5 * self.order));
                }
                // A few cells with a large error are flagged for that alone: the cause may be an interface or a cut,
                // which no indicator shows.
                let out = || (0..sizes.len()).filter(|&n| errors[n] > 0.6f64.max(0.3 * worst));
                if 20 * out().count() < sizes.len() {
                    // At a singular point the error falls far more slowly than the indicator predicts.
                    let cut = if *slow && out().count() < 16 { 4.0 * factor.powi(3) } else { 4.0 };
                    out().for_each(|n| allowed[n] = allowed[n].min(sizes[n] / cut));
                }
            }
            Criterion::Sum { weights, power } => {
                // The fewest cells reach a given sum when each new cell contributes equally.
                let part = |(size, w): (&f64, &f64)| (w * size.powf(*power)).max(1e-300).log2();
                let parts: Vec<_> = sizes.iter().zip(weights).map(part).collect();
                let (falls, dim) = (self.order * power, self.input.solution.domain().dim() as f64);
                let top = parts.iter().copied().fold(f64::MIN, f64::max);
                let mut bins = [0.0; 256];
                let bin = |part: f64| ((2.0 * (top - part)) as usize).min(255);
                parts.iter().for_each(|&part| bins[bin(part)] += (part - top).exp2());
                // In octaves: how much a cell is refined, and what is left, if contributions above `level` are cut to it.
                let refined = |part: f64, level: f64| (part - level) / (falls + dim);
                let left = |level: f64| {
                    let binned = bins.iter().enumerate().map(|(n, sum)| (top - 0.25 - 0.5 * n as f64, sum));
                    let kept = |part: f64| (-falls * refined(part, level).max(0.0)).exp2();
                    binned.map(|(part, sum)| sum * kept(part)).sum::<f64>()
                };
                let goal = left(top) / factor.powf(*power);
                let mut levels = (0..256).map(|n| top - 0.5 * f64::from(n));
                let level = levels.find(|&level| left(level) <= goal).unwrap_or(top - 128.0);
                for ((allowed, size), &part) in allowed.iter_mut().zip(sizes).zip(&parts) {
                    *allowed = allowed.min(size.max(1e-300) * (-self.order * refined(part, level)).exp2());
                }
            }
        }
    }

    /// What each cell asks for. If `keep`, no cell is made coarser. While refining has `gone_well`, an indicator at
    /// the [rim of a sheet](Self::across_rim) is attributed to the sheet. Only if patches may `rotate` do the
    /// metrics have axes of their own.
    pub fn metrics(&self, allowed: &[f64], keep: bool, gone_well: bool, rotate: bool) -> Vec<Metric> {
        let of_cell = |(n, cell): (usize, &Cell)| {
            let grid = &self.estimate.mesh[cell.patch].grid;
            let factor = |r: f64| self.factor(r, allowed[n]).clamp(TUNING.least, TUNING.most);
            let factors = self.indicator[n].to_array().map(factor);
            let factors = self.walls[n].map_or(factors, |normal| {
                let finest = (0..grid.dim).map(|d| factors[d] / grid.spacing[d]).fold(0.0, f64::max);
                [0, 1, 2]
                    .map(|d| factors[d].max((finest * normal[d].abs() * grid.spacing[d]).min(TUNING.most)))
            });
            let rim = self.across_rim(cell).filter(|_| gone_well);
            let factors = rim.map_or(factors, |axis| only_along(axis, factors.into()).into());
            let mut tensor = DMat3::from_diagonal(DVec3::from(factors).powf(2.0));
            let combined = self.indicator[n].powf(2.0 / self.order).element_sum().powf(self.order / 2.0);
            let across = self.factor(combined, allowed[n]);
            if rotate && grid.dim > 1 && across > 0.25 && rim.is_none() {
                let orientation = self.input.orientation(self.estimate, cell);
                if needs_rotation(orientation) {
                    let across = across.clamp(TUNING.least, TUNING.most);
                    tensor = orientation * across.powi(2)
                        + DMat3::IDENTITY * (across / MAX_ASPECT).max(TUNING.least).powi(2);
                    // Along the axes it asks for no more than their own indicator does.
                    let excess =
                        (0..grid.dim).map(|d| tensor.col(d)[d] / factors[d].powi(2)).fold(f64::MAX, f64::min);
                    tensor *= excess.max(1.0).recip();
                }
            }
            // A feature that is far from resolved will need more than one round gives it.
            let horizon = if across > 0.75 * TUNING.most { TUNING.most } else { 1.0 };
            let metric = Metric { horizon, ..Metric::of_cell(grid, cell.index, tensor) };
            // The part that is visible may be a sliver of a cell whose centre is in another patch, or outside.
            let width = if self.walls[n].is_some() { TUNING.wall_buffer[grid.dim - 1] } else { 0.5 };
            let part =
                Metric { center: cell.center, half: metric.half * width, volume: cell.volume, ..metric };
            if cell.whole && self.walls[n].is_none() { metric } else { part }
        };
        let mut metrics = self.estimate.each(of_cell);
        for cell in self.estimate.cells.iter().filter(|cell| keep && cell.whole) {
            let same = Metric::of_cell(&self.estimate.mesh[cell.patch].grid, cell.index, DMat3::IDENTITY);
            metrics.push(Metric { buffered: false, ..same });
        }
        let at_wall = |found: &BoundaryMiss| self.against_wall(found, allowed[found.cell], gone_well);
        metrics.extend(self.misses.iter().filter_map(at_wall));
        metrics
    }

    /// The short axis of a flat, rotated cell that is near the boundary. The error made across a sheet changes abruptly
    /// where a wall cuts it, and so raises the indicator along it. Refining for that would multiply the cells of every
    /// deeper level.
    fn across_rim(&self, cell: &Cell) -> Option<usize> {
        let (grid, domain) = (&self.estimate.mesh[cell.patch].grid, self.input.solution.domain());
        let flat = grid.dim == 3 && grid.spacing.max_element() > 1.5 * grid.spacing.min_element();
        let steps = (0..8).map(|n| vector(|d| if n >> d & 1 == 0 { -2.0 } else { 2.0 }) * grid.spacing);
        let mut around = steps.map(|step| domain.wrap(grid.center(cell.index) + grid.frame.axes * step));
        (flat && domain.block_along(&grid.frame).is_none() && around.any(|p| !domain.contains(p)))
            .then(|| grid.spacing.min_position())
    }

    /// How much finer a cell must be along an axis.
    fn factor(&self, indicator: f64, allowed: f64) -> f64 {
        match (indicator / allowed.max(self.floor)).powf(self.order.recip()) {
            factor if factor > 1.5 && indicator > TUNING.unresolved => factor.max(TUNING.most),
            factor if factor > 1.0 => factor.max(1.2),
            // Coarsening needs a margin, or a cell would alternate between two levels.
            factor => (1.3 * factor).min(1.0),
        }
    }

    fn against_wall(&self, found: &BoundaryMiss, allowed: f64, gone_well: bool) -> Option<Metric> {
        let (cell, weight) = (&self.estimate.cells[found.cell], self.input.weights[found.field]);
        let (grid, miss) = (&self.estimate.mesh[cell.patch].grid, found.miss * weight);
        let normal = grid.frame.axes.transpose() * found.hit.normal;
        let square = normal.abs().max_element() > 1.0 - 1e-9;
        let needed = self.factor(miss, allowed);
        // A layer that leaves no trace in the cell is far thinner than the cell.
        let traceless =
            square && miss > TUNING.trace * self.indicator[found.cell].dot(normal.abs()) && needed > 2.0;
        // Data that the cell cannot follow along the wall explains a miss without any layer.
        let explained = (0..grid.dim).any(|d| square && normal[d].abs() < 0.5 && found.along[d] > found.miss);
        let layer = if traceless { TUNING.most_hidden } else { needed.min(TUNING.most) };
        let across = if explained { 1.0 } else { layer };
        let is_normal = |d: usize| square && normal[d].abs() > 0.5;
        let factors = vector(|d| {
            if is_normal(d) { across } else { self.factor(found.along[d] * weight, allowed).min(TUNING.most) }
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

/// The normal, along a cell's axes, of a curved or slanted body that crosses it. The error that is made there falls only
/// if the cell's reach along that normal does, whichever axis its indicator shows.
fn slanted_wall(estimate: &Estimate, solution: &Snapshot, cell: &Cell) -> Option<DVec3> {
    let (grid, domain) = (&estimate.mesh[cell.patch].grid, solution.domain());
    let axes = (0..grid.dim).filter(|_| !cell.whole && solution.has_wedges(cell.patch));
    let mut steps =
        axes.flat_map(|d| [1.0, -1.0].map(|sense| sense * grid.spacing[d] * grid.frame.axes.col(d)));
    let on_body =
        |step| domain.crossing(cell.center, step).filter(|found| matches!(found.1.surface, Surface::Body(_)));
    steps.find_map(on_body).map(|(_, hit)| grid.frame.axes.transpose() * hit.normal)
}

/// The same for a slanted or curved jump between materials that crosses a cell, or a corner where jumps meet.
fn slanted_jump(estimate: &Estimate, solution: &Snapshot, cell: &Cell) -> Option<DVec3> {
    let (grid, domain) = (&estimate.mesh[cell.patch].grid, solution.domain());
    let at = solution.grid(cell.patch).cell_at(cell.center).map(|i| i as isize);
    let coefficient =
        domain.materials().filter(|_| solution.thin(cell.patch).is_some_and(|thin| thin.is_near(at)))?;
    // The cell's corners are the centres of this grid.
    let origin = grid.position(vector(|d| cell.index[d] as f64 - 0.5));
    let grid = &Grid { frame: Frame { origin, ..grid.frame }, ..*grid };
    let corners = [0, 1, 2].map(|d| 0..1 + isize::from(d < grid.dim));
    let links = Search { domain, grid, coefficient, time: 0.0 }.oriented_links(&corners);
    let normals = links.iter().flat_map(|link| link.jumps).flatten().map(|jump| jump.normal.abs());
    normals.reduce(DVec3::max).map(DVec3::normalize).filter(|normal| normal.max_element() < 1.0)
}
