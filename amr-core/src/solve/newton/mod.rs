//! The coarsest grid's solver: Newton's method on a differenced Jacobian, with a banded direct solve.
//!
//! Where Newton's step does not contract, it takes steps in pseudo-time instead: (σ − J) δ = r (Kelley and Keyes, SIAM J.
//! Numer. Anal. 35, 1998). The contraction is |δ′| / |δ|, where δ′ is the step that the same factors would take next. This
//! is Deuflhard's natural monotonicity test, which does not depend on how the equations are scaled.

mod stability;
#[cfg(test)]
mod tests;
mod wrap;

pub(crate) use wrap::Wrap;

use crate::equation::{Differencer, Residual};
use crate::geometry::Grid;
use crate::numerics::{Band, tuning};
use crate::tile::{Role, Tile};
use std::sync::Arc;
use wrap::home;

tuning! {
    /// One call reduces the error by this factor; the cycles around it do the rest.
    tuned reduction: f64 = 0.03;
    /// Factors that contract less than this are renewed.
    tuned good_contraction: f64 = 0.3;
    /// Factors that were seen to contract this well are trusted while the steps get shorter.
    tuned trusted_contraction: f64 = 0.1;
    /// The most steps in one call.
    tuned max_steps: usize = 120;
    /// The step of a difference quotient, as a fraction of the state's size.
    tuned perturbation: f64 = 1e-6;
}

/// The factors of one grid's equations. They also serve the same grid under another hierarchy.
#[derive(Clone)]
pub(crate) struct Factors {
    grid: Grid,
    band: Arc<Band>,
    row_scales: Vec<f64>,
}

pub(crate) struct Newton {
    pub tile: Tile,
    /// To be applied before each residual.
    pub wrap: Wrap,
    /// Each unknown's place in the state, in the order of the band.
    places: Vec<usize>,
    /// Whether each unknown has a time derivative.
    evolves: Vec<bool>,
    /// The inverse of `places`, with `u32::MAX` for the other entries.
    unknowns: Vec<u32>,
    /// Made when the Jacobian is first needed.
    differencer: Option<Differencer>,
    /// The step of each field's differences.
    perturbations: Vec<f64>,
    /// The unknowns of a field that is determined only up to a constant.
    floating: Vec<usize>,
    /// The weight of each in the sum of their equations that must vanish.
    girths: Vec<f64>,
    /// Entries of −J: row, column, value.
    jacobian: Vec<(u32, u32, f64)>,
    band: Arc<Band>,
    row_scales: Vec<f64>,
    /// Whether `band` holds factors for σ = 0.
    factored: bool,
    /// A step shorter than this is taken without testing its contraction.
    trusted: f64,
    step: Vec<f64>,
    next: Vec<f64>,
    saved: Vec<f64>,
}

impl Newton {
    pub fn new(tile: &Tile, floating: Option<usize>, wrap: Wrap) -> Self {
        let (layout, dim) = (tile.layout(), tile.grid().dim);
        let mut axes: Vec<usize> = (0..dim).collect();
        // Folded in two, a periodic axis keeps its ends together, in a band twice as wide.
        let folds = |d: usize| !wrap.is_empty() && tile.domain().is_periodic(d);
        axes.sort_by_key(|&d| std::cmp::Reverse(tile.grid().cells[d] * if folds(d) { 1 } else { 2 }));
        let mut places: Vec<_> =
            (0..tile.all_roles().len()).filter(|&i| tile.all_roles()[i] == Role::Solved).collect();
        places.sort_by_cached_key(|&i| {
            let (mut cell, first) = (layout.cell(i % layout.size()), axes[0]);
            if folds(first) {
                let count = tile.grid().cells[first] as isize;
                cell[first] = (2 * (cell[first] % count)).min(2 * (count - cell[first] % count) - 1);
            }
            (axes.iter().fold(0, |key, &d| key * layout.extent(d) as isize + cell[d]), i)
        });
        let fields: Vec<_> = places.iter().map(|place| place / layout.size()).collect();
        let zeros = vec![0.0; places.len()];
        let mut unknowns = vec![u32::MAX; tile.all_roles().len()];
        places.iter().zip(0..).for_each(|(&place, n)| unknowns[place] = n);
        let floating: Vec<_> = (0..places.len()).filter(|&n| Some(fields[n]) == floating).collect();
        let center =
            |n: usize| tile.position(&tile.fields()[fields[n]], layout.cell(places[n] % layout.size()));
        Self {
            girths: floating.iter().map(|&n| tile.domain().girth(center(n))).collect(),
            evolves: fields.iter().map(|&f| !tile.fields()[f].multiplier).collect(),
            floating,
            places,
            tile: tile.clone(),
            wrap,
            unknowns,
            differencer: None,
            perturbations: vec![0.0; tile.fields().len()],
            jacobian: Vec::new(),
            band: Arc::default(),
            row_scales: zeros.clone(),
            factored: false,
            trusted: 0.0,
            step: zeros.clone(),
            next: zeros.clone(),
            saved: zeros,
        }
    }

    pub fn factors(&self) -> Option<Factors> {
        let (grid, band) = (*self.tile.grid(), self.band.clone());
        self.factored.then(|| Factors { grid, band, row_scales: self.row_scales.clone() })
    }

    /// Starts with the factors among `known` that are for this grid, if any.
    pub fn adopt(&mut self, known: &[Factors]) {
        let fits = |f: &&Factors| {
            let grid = self.tile.grid();
            let same = (f.grid.cells, f.grid.frame) == (grid.cells, grid.frame) && f.grid.shares_lines(grid);
            same && f.row_scales.len() == self.places.len()
        };
        if let Some(Factors { band, row_scales, .. }) = known.iter().find(fits).cloned() {
            (self.band, self.row_scales, self.factored) = (band, row_scales, true);
        }
    }

    /// Brings `state` much nearer to a zero of `residual`. False if it finds no way there.
    pub fn solve(&mut self, residual: &mut Residual<'_>, state: &mut [f64], work: &mut [f64]) -> bool {
        let (mut sigma, mut goal, mut fresh) = (0.0, None, !self.factored);
        if fresh {
            self.differentiate(residual, state, work);
            self.factor(sigma);
        }
        residual(state, work);
        self.step = self.correction(work, 0.0, true);
        let (size, trusted) = (self.norm(|n| self.step[n]), std::mem::take(&mut self.trusted));
        if size < trusted && !fresh {
            self.trusted = size;
            self.places.iter().zip(&self.step).for_each(|(&place, step)| state[place] += step);
            residual(state, work);
            return true;
        }
        for _ in 0..TUNING.max_steps {
            let (size, rate) = (self.norm(|n| self.step[n]), self.norm(|n| work[self.places[n]]));
            let noise = 100.0 * f64::EPSILON * self.norm(|n| state[self.places[n]]);
            if size <= noise && sigma == 0.0 {
                return true;
            }
            self.places.iter().zip(&mut self.saved).for_each(|(&place, saved)| *saved = state[place]);
            self.places.iter().zip(&self.step).for_each(|(&place, step)| state[place] += step);
            residual(state, work);
            self.next = self.correction(work, sigma, false);
            let left = self.norm(|n| self.next[n]);
            let contraction = left / size;
            if sigma == 0.0 && contraction < TUNING.trusted_contraction {
                self.trusted = self.trusted.max(size);
            }
            if sigma == 0.0 && left <= (*goal.get_or_insert(TUNING.reduction * size)).max(noise) {
                self.places.iter().zip(&self.next).for_each(|(&place, step)| state[place] += step);
                residual(state, work);
                return true;
            }
            if sigma == 0.0 && contraction < TUNING.good_contraction {
                std::mem::swap(&mut self.step, &mut self.next);
                fresh = false;
                continue;
            }
            if contraction < 1.0 || size < 1e6 * noise && fresh {
                // With fresh factors, only rounding keeps so small a step from contracting.
                if fresh && size < 1e6 * noise && sigma == 0.0 {
                    return true;
                }
                let settled = sigma * size < 0.1 * rate || contraction < 0.05;
                sigma *= if settled { 0.0 } else { (contraction / 0.7).sqrt().max(0.3) };
            } else {
                self.places.iter().zip(&self.saved).for_each(|(&place, saved)| state[place] = *saved);
                if fresh {
                    residual(state, work);
                    let after = self.norm(|n| work[self.places[n]]) / size;
                    let growth = if contraction < 64.0 { contraction.sqrt().max(2.0) } else { 8.0 };
                    sigma = if sigma > 0.0 { sigma * growth } else { self.first_rate(after) };
                    goal = None;
                }
            }
            if contraction < 1.0 || !fresh {
                self.differentiate(residual, state, work);
            }
            fresh = true;
            self.factor(sigma);
            residual(state, work);
            self.step = self.correction(work, 0.0, true);
            if !sigma.is_finite() {
                break;
            }
        }
        self.factored = false;
        false
    }

    /// A first pseudo-time rate: that of the rejected step, within the range of the matrix's own rates.
    fn first_rate(&self, observed: f64) -> f64 {
        let diagonal = self.jacobian.iter().filter(|e| e.0 == e.1).map(|e| e.2.abs());
        let mean = diagonal.sum::<f64>() / self.places.len() as f64;
        if observed.is_finite() { observed.clamp(0.02 * mean, mean) } else { mean }
    }

    /// How much a solution can change when each equation is put out by a unit change of its own unknown.
    pub fn amplification(&self) -> f64 {
        // A ramp excites the odd and the even slow modes alike.
        let ramp = |n: usize| f64::from(self.evolves[n]) * n as f64 / self.places.len() as f64;
        let mut x: Vec<_> = (0..self.places.len()).map(ramp).collect();
        if !self.factored {
            return 0.0;
        }
        self.band.solve(&mut x);
        self.norm(|n| x[n])
    }

    /// Replaces a reading's weights on the state by its response to a unit local error in each equation. False if
    /// there are no factors.
    pub fn solve_adjoint(&self, values: &mut [f64]) -> bool {
        let mut x: Vec<_> = self.places.iter().map(|&place| values[place]).collect();
        if self.factored {
            self.band.solve_transposed(&mut x);
            self.places.iter().zip(x).for_each(|(&place, x)| values[place] = x);
        }
        self.factored
    }

    fn norm(&self, value: impl Fn(usize) -> f64) -> f64 {
        let squares = (0..self.places.len()).filter(|&n| self.evolves[n]).map(|n| value(n).powi(2));
        (squares.sum::<f64>() / self.places.len().max(1) as f64).sqrt()
    }

    /// The step that the factors give for `residual` less σ times the last step. It reuses the buffer of the step
    /// that it replaces.
    fn correction(&mut self, residual: &[f64], sigma: f64, first: bool) -> Vec<f64> {
        let mut x = std::mem::take(if first { &mut self.step } else { &mut self.next });
        for (n, x) in x.iter_mut().enumerate() {
            *x =
                residual[self.places[n]] - if !first && self.evolves[n] { sigma * self.step[n] } else { 0.0 };
        }
        let center = |x: &mut [f64]| {
            let mean = self.floating.iter().zip(&self.girths).map(|(&n, girth)| x[n] * girth).sum::<f64>()
                / self.girths.iter().sum::<f64>();
            self.floating.iter().for_each(|&n| x[n] -= mean);
        };
        center(&mut x);
        x.iter_mut().zip(&self.row_scales).for_each(|(x, scale)| *x *= scale);
        self.floating.last().inspect(|&&pinned| x[pinned] = 0.0);
        self.band.solve(&mut x);
        center(&mut x);
        x
    }

    fn differentiate(&mut self, residual: &mut Residual<'_>, state: &mut [f64], work: &mut [f64]) {
        let largest = |kind: bool| {
            let values = (0..self.places.len()).filter(|&n| self.evolves[n] == kind);
            values.map(|n| state[self.places[n]].abs()).fold(0.0, f64::max)
        };
        let (multipliers, evolving) = (largest(false), largest(true));
        let size = if evolving == 0.0 { self.size_from_rest(residual, state, work) } else { evolving };
        let (tile, layout, periodic) = (&self.tile, self.tile.layout(), !self.wrap.is_empty());
        for (step, field) in self.perturbations.iter_mut().zip(tile.fields()) {
            // A multiplier enters linearly, so only rounding limits its step.
            let long = multipliers.max(size).max(size.powi(2));
            *step = if field.multiplier { long } else { size * TUNING.perturbation };
        }
        self.jacobian.clear();
        let add = |(f, index): (usize, usize), (g, offset): (usize, [isize; 3]), entry: f64| {
            let cell = layout.cell(index);
            let cell = [0, 1, 2].map(|d| cell[d] + offset[d]);
            let own = || tile.holds(g, cell).then(|| g * layout.size() + layout.index(cell));
            let place = if periodic { home(tile, g, cell) } else { own() };
            let column = place.map(|place| self.unknowns[place]).filter(|&column| column != u32::MAX);
            self.jacobian
                .extend(column.map(|column| (self.unknowns[f * layout.size() + index], column, entry)));
        };
        // Imposed values pass a dependence on, so beside a cut an equation sees further than two steps.
        let new = || Differencer::new(tile, if tile.is_plain() { 2 } else { 3 }, periodic);
        let differencer = self.differencer.get_or_insert_with(new);
        let solved = |role| role == Role::Solved;
        differencer.differentiate(tile, state, &self.perturbations, solved, residual, add);
    }

    /// A size for a state that is all zero: one whose perturbation changes the residual by a like
    /// fraction.
    fn size_from_rest(&mut self, residual: &mut Residual<'_>, state: &mut [f64], work: &mut [f64]) -> f64 {
        residual(state, work);
        self.places.iter().zip(&mut self.next).for_each(|(&place, base)| *base = work[place]);
        let (start, mut size) = (self.norm(|n| self.next[n]), 1.0);
        let evolving =
            || self.places.iter().zip(&self.evolves).filter(|entry| *entry.1).map(|entry| *entry.0);
        for _ in (0..12).filter(|_| start > 0.0) {
            evolving().for_each(|place| state[place] = TUNING.perturbation * size);
            residual(state, work);
            let excess = self.norm(|n| work[self.places[n]] - self.next[n]) / (TUNING.perturbation * start);
            if !excess.is_finite() || (1e-3..1e3).contains(&excess) {
                break;
            }
            size /= excess.clamp(1e-10, 1e10);
        }
        evolving().for_each(|place| state[place] = 0.0);
        size
    }

    fn factor(&mut self, sigma: f64) {
        let reach = self.jacobian.iter().map(|e| e.0.abs_diff(e.1)).max().unwrap_or(0) as usize;
        // Factors that another solver shares stay as they are.
        let mut band = Arc::into_inner(std::mem::take(&mut self.band)).unwrap_or_default();
        band.reset(self.places.len(), reach.max(1));
        // Each row is scaled by its largest entry on a field that evolves: a multiplier has other units.
        let rows = self.row_scales.iter_mut().zip(&self.evolves);
        rows.for_each(|(scale, &evolves)| *scale = sigma * f64::from(evolves));
        for &(row, _, value) in self.jacobian.iter().filter(|e| self.evolves[e.1 as usize]) {
            self.row_scales[row as usize] = self.row_scales[row as usize].max(value.abs());
        }
        self.row_scales.iter_mut().for_each(|scale| *scale = if *scale > 0.0 { scale.recip() } else { 0.0 });
        let pinned = self.floating.last().copied();
        let shifts = (0..self.places.len()).filter(|&n| self.evolves[n]).map(|n| (n, n, sigma));
        let entries = self.jacobian.iter().map(|e| (e.0 as usize, e.1 as usize, e.2)).chain(shifts);
        for (row, column, value) in entries.filter(|entry| Some(entry.0) != pinned) {
            band.add(row, column, value * self.row_scales[row]);
        }
        pinned.inspect(|&n| band.add(n, n, 1.0));
        band.factor();
        (self.band, self.factored, self.trusted) = (Arc::new(band), sigma == 0.0, 0.0);
    }
}
