//! Features of the data that fall between the points of the [scan](super::seeds): films, needles and thin sheets.
//!
//! Bounds on a function over a box show where it cannot leave the values that the points around have seen. Elsewhere the box is
//! bisected until a point is found at which it does. The feature's chords through that point give the cells that it needs.

mod datum;
mod feature;
mod search;

use super::resistance::resistance_seeds;
use super::seeds::{self, ORDINARY, lattice};
use super::{Base, MAX_ASPECT, Metric, materials};
use crate::equation::Problem;
use crate::function::Function;
use crate::geometry::{Boundary, Bounds, DMat3, DVec3, Domain, Frame, Grid, Side, Surface, vector};
use crate::mesh::BLOCKING;
use crate::report::{Goal, Quantity};
use datum::{Datum, halves, size};
use feature::Feature;
use rayon::prelude::*;
use search::{LEAF, Search};

/// The most boxes with features in them, for one function. Their cells would be some millions.
const MOST: usize = 40_000;

/// What the hidden features need of every mesh.
#[derive(Default)]
pub(crate) struct Hidden {
    pub metrics: Vec<Metric>,
    /// Whether there are more than a mesh could resolve.
    pub too_many: bool,
}

impl Hidden {
    /// Those of the coefficients and `sources`, which act by their integrals, and of the data on the sides.
    pub fn new(goal: Goal<'_>, sources: &[Function], sides: &[(Boundary, Function)]) -> Self {
        let (domain, mut hidden) = (&*goal.problem.domain, Self::default());
        let tolerances = goal.reports.iter().filter_map(|report| report.tolerance).chain(goal.tolerance);
        let share = tolerances.map(|tolerance| 0.01 * tolerance.bound(1.0)).fold(seeds::faint(), f64::min);
        hidden.add_inside(goal.problem, sources, share);
        for (block, side) in domain.sides().filter(|_| domain.dim() > 1) {
            let lattice = side_lattice(domain, block, side);
            let mut found = Self::default();
            let here = sides.iter().filter(|data| data.0.touches(Surface::Side(block, side)));
            for function in here.flat_map(|(on, function)| on.condition().into_iter().chain([function])) {
                found.add(&Datum { domain, lattice, function, state: Vec::new(), by_ratio: false }, 0.0);
            }
            // The estimate compares the solution with a given value at the ends of a side, and so finds a layer there.
            let is_layer = |metric: &Metric| {
                let (low, high) = metric.bounds(&lattice.frame);
                let ends = |d: usize| d != side.axis() && (low[d] <= 0.0 || high[d] >= lattice.size()[d]);
                (0..domain.dim()).any(ends)
                    && goal.problem.given_at(domain.on_side(block, side, metric.center)).count() > 0
            };
            hidden.metrics.extend(found.metrics.into_iter().filter(|metric| !is_layer(metric)));
            hidden.too_many |= found.too_many;
        }
        hidden
    }

    /// The same for data that lasts, with the resistance of walls, and all that is narrow in the function of a report with a
    /// tolerance. No indicator keeps those resolved.
    pub fn lasting(goal: Goal<'_>, sources: &[Function], sides: &[(Boundary, Function)]) -> Self {
        let (problem, mut hidden) = (goal.problem, Self::new(goal, sources, sides));
        let watched = goal.reports.iter().filter(|report| report.tolerance.is_some());
        let functions = watched.filter_map(|report| match &report.quantity {
            Quantity::Integral(function) | Quantity::Minimum(function) | Quantity::Maximum(function) => {
                Some(function)
            }
            _ => None,
        });
        let functions: Vec<_> = functions.filter(|function| !function.uses().time).cloned().collect();
        let read = Self::of_values(problem, &functions);
        let (domain, fields) = (&problem.domain, problem.fields.len());
        let roots = Base::new(domain, &problem.traits, goal.options).coarsened(BLOCKING);
        hidden.metrics.extend(seeds::seeds(domain, &roots, &functions, fields, &read.metrics));
        hidden.metrics.extend(read.metrics.into_iter().chain(resistance_seeds(problem)));
        hidden.too_many |= read.too_many;
        hidden
    }

    /// Those of a field's values, which count however narrow they are.
    pub fn of_values(problem: &Problem<'_>, functions: &[Function]) -> Self {
        let mut hidden = Self::default();
        hidden.add_inside(problem, functions, 0.0);
        hidden
    }

    /// Those of a function of x, from 0 to 1.
    pub fn on_line(function: &Function) -> Self {
        let (domain, mut hidden) = (&Domain::rectangle([0.0], [1.0]), Self::default());
        let lattice = lattice(&domain.blocks()[0].grid(1, [1; 3]));
        hidden.add(&Datum { domain, lattice, function, state: Vec::new(), by_ratio: false }, 0.0);
        hidden
    }

    fn add_inside(
        &mut self,
        Problem { domain, fields, traits, .. }: &Problem<'_>,
        functions: &[Function],
        share: f64,
    ) {
        for (function, block) in
            functions.iter().flat_map(|f| domain.blocks().iter().map(move |block| (f, block)))
        {
            let state = vec![ORDINARY; if function.uses().state { fields.len() } else { 0 }];
            let by_ratio = traits.materials.as_ref().is_some_and(|other| other.is(function));
            let lattice = lattice(&block.grid(domain.dim(), [1; 3]));
            self.add(&Datum { domain, lattice, function, state, by_ratio }, share);
        }
    }

    /// Adds the features that could change the datum's integral along a line by more than a `share`.
    fn add(&mut self, datum: &Datum<'_>, share: f64) {
        let whole = (
            DVec3::ZERO,
            vector(|d| if datum.axes().any(|e| e == d) { datum.lattice.cells[d] as f64 } else { 0.0 }),
        );
        if !datum.function.uses().space || datum.bounds(whole).is_none() {
            return;
        }
        let scale = datum.scale();
        let (faint, mut least) = (seeds::faint() * scale, share * scale * size(whole));
        // A peak that is under half a step wide, and bends by c in a step, has a weight below c / 16.
        let mut leaves = Vec::new();
        rough_leaves(datum, whole, 16.0 * faint * size(whole), &mut leaves);
        let search = |leaf: Bounds| Some((Search::new(datum, leaf, faint, least)?, leaf));
        let mut open: Vec<_> = leaves.into_par_iter().filter_map(search).collect();
        let mut count = 0;
        while !open.is_empty() {
            let found: Vec<_> = (open.par_iter())
                .filter_map(|&(search, part)| {
                    let search = search.ignoring(least);
                    let feature = Feature::at(&search, &search.witness(part)?);
                    // The scan resolves what two of its points meet.
                    (feature.width() < 2.0).then(|| (search, part, feature.cover(&search, part), feature))
                })
                .collect();
            let weight =
                |search: &Search<'_>, feature: &Feature| search.weight(feature.excess, feature.width());
            // The tails of a feature matter no more than its share either.
            let share = if share > 0.0 { share } else { seeds::faint() };
            least = found.iter().map(|found| share * weight(&found.0, &found.3)).fold(least, f64::max);
            count += found.len();
            if count > MOST {
                self.too_many = true;
                return;
            }
            open.clear();
            for (search, part, cover, feature) in
                found.into_iter().filter(|found| weight(&found.0, &found.3) > least)
            {
                match cover {
                    Some((center, half)) => self.metrics.extend(metrics(datum, &feature, center, half)),
                    None => open.extend(halves(part).map(|half| (search, half))),
                }
            }
        }
    }
}

/// The scan's lattice on a side: one cell of no thickness, just inside the block.
fn side_lattice(domain: &Domain, block: usize, side: Side) -> Grid {
    let mut grid = lattice(&domain.blocks()[block].grid(domain.dim(), [1; 3]));
    let corner = domain.on_side(block, side, grid.frame.origin);
    let origin = corner.position - domain.rounding() * corner.normal;
    (grid.cells[side.axis()], grid.spacing[side.axis()]) = (1, 1e-3 * domain.rounding());
    Grid { frame: Frame { origin, ..grid.frame }, ..grid }
}

/// Collects the leaves of a box in which the datum may bend by more than `most` in a step.
fn rough_leaves(datum: &Datum<'_>, part: Bounds, most: f64, leaves: &mut Vec<Bounds>) {
    if datum.bend(part) <= most * size(part).powi(2) {
        return;
    }
    if size(part) <= LEAF {
        return leaves.push(part);
    }
    let parts = datum.axes().fold(vec![part], |parts, _| parts.into_iter().flat_map(halves).collect());
    parts.into_iter().for_each(|part| rough_leaves(datum, part, most, leaves));
}

/// The metrics over a box that covers a feature.
fn metrics(datum: &Datum<'_>, feature: &Feature, center: DVec3, mut half: DMat3) -> Vec<Metric> {
    let (mut grid, dim) = (datum.lattice, datum.lattice.dim);
    // A side's cells need only be narrow along it, and the estimate then sees how far its data reaches.
    if let Some(normal) = (0..dim).find(|&d| grid.cells[d] == 1) {
        (grid.spacing[normal], half.col_mut(normal)[normal]) = (grid.spacing[feature.axis], feature.width());
    }
    let (to_world, used) =
        (grid.frame.axes * DMat3::from_diagonal(grid.spacing), vector(|d| f64::from(d < dim)));
    let across = if datum.by_ratio { materials::across() } else { 1.0 };
    let is_slanted =
        (0..dim).any(|d| d != feature.axis && feature.steps.col(d)[feature.axis].abs() > 1.0 / MAX_ASPECT);
    let to_cells =
        DMat3::from_diagonal(across * used / feature.chords) * (to_world * feature.steps).inverse();
    // Aligned patches cover the bounds of each box, so a slanted one is cut into short pieces.
    let along = (feature.axis + 1) % dim;
    let pieces = if dim == 2 && is_slanted {
        (half.col(along).length() / half.col(feature.axis).length()).clamp(1.0, 16.0)
    } else {
        1.0
    }
    .floor();
    let mut piece = half;
    *piece.col_mut(along) /= pieces;
    let volume = (2.0 * piece + DMat3::from_diagonal(1.0 - used)).determinant().abs() * grid.cell_volume();
    let places = (0..pieces as usize).map(|n| center + (2.0 * n as f64 + 1.0 - pieces) * piece.col(along));
    // A metric acts where its centre is, which must be in the fluid.
    let mut places: Vec<_> = places.filter(|&place| !datum.value(place).is_nan()).collect();
    places.extend((places.len() < pieces as usize).then_some(feature.place));
    let metric =
        |place| Metric::new(grid.position(place), to_world * piece, to_cells.transpose() * to_cells, volume);
    places.into_iter().map(metric).collect()
}
