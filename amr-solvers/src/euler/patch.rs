//! Godunov's method of second order: limited slopes of density, velocity and pressure, and a Riemann solver on each face.

use super::Euler;
use super::boundary::{Boundary, Face, Outside};
use super::gas::{Gas, max, min};
use super::implicit::Implicit;
use super::limiter::Limiter;
use crate::scratch::Scratch;
use amr_core::{Fluxes, Layout, Outflow, PatchSolver, Rates, Result, Role, Tile, Variables};
use std::ops::Range;

/// The flux is wholly blurred along a shock across which the squares of Δp / 2p sum to one over this.
const BLUR: f64 = 40.0;

/// The sum over the axes of the cells that the fastest wave crosses in a step.
const COURANT: f64 = 0.8;

/// An empty cell gets this fraction of the nearest gas.
const REFILL: f64 = 1e-3;

/// The density, velocity and pressure of every cell of a tile.
pub(super) struct States<const N: usize> {
    values: Scratch,
    size: usize,
}

impl<const N: usize> States<N> {
    pub fn new(gas: Gas, stored: &[f64]) -> Self {
        let mut values = Scratch::new(stored.len());
        show::<N>(gas, stored, &mut values);
        Self { values, size: stored.len() / N }
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> [f64; N] {
        std::array::from_fn(|k| self.values[k * self.size + index])
    }
}

pub(super) struct Patch<const N: usize> {
    gas: Gas,
    limiter: Limiter,
    boundary: Boundary<N>,
    /// The stretches of indices that are in the gas.
    fluid: Vec<Range<usize>>,
    implicit: Implicit,
}

/// The fields in the order that a flux along `axis` takes them. It is its own inverse.
#[inline(always)]
fn facing<T, const N: usize>(mut fields: [T; N], axis: usize) -> [T; N] {
    fields.swap(1, 1 + axis);
    fields
}

/// `n` entries of each field's array, from `first` on.
#[inline(always)]
fn windows<const N: usize>(all: &[f64], first: usize, n: usize, axis: usize) -> [&[f64]; N] {
    facing(std::array::from_fn(|k| &all[k * (all.len() / N) + first..][..n]), axis)
}

#[inline(always)]
fn windows_mut<const N: usize>(all: &mut [f64], first: usize, n: usize, axis: usize) -> [&mut [f64]; N] {
    let mut fields = all.chunks_mut(all.len() / N);
    facing(std::array::from_fn(|_| &mut fields.next().unwrap_or_default()[first..][..n]), axis)
}

impl<const N: usize> Patch<N> {
    pub fn new(equation: &Euler, tile: &Tile) -> Result<Self> {
        let (mut fluid, mut start) = (Vec::new(), 0);
        for run in tile.roles(0).chunk_by(|a, b| a.is_fluid() == b.is_fluid()) {
            fluid.extend(run[0].is_fluid().then_some(start..start + run.len()));
            start += run.len();
        }
        let (boundary, implicit) = (Boundary::new(equation, tile)?, Implicit::new(tile));
        Ok(Self { fluid, gas: equation.gas, limiter: Limiter::Smooth, boundary, implicit })
    }

    /// For each axis and cell, how strong a shock lies across that axis.
    fn shocks(&self, layout: Layout, states: &States<N>) -> Scratch {
        let (size, p) = (layout.size(), &states.values[layout.field(N - 1)]);
        let (mut shocks, mut jumps) = (Scratch::filled((N - 2) * size, 0.0), Scratch::new(size));
        for (axis, shocks) in shocks.chunks_mut(size).enumerate().filter(|_| N > 3) {
            let stride = layout.stride(axis);
            jumps[..stride].fill(0.0);
            for ((jump, a), b) in jumps[stride..].iter_mut().zip(p).zip(&p[stride..]) {
                *jump = ((a - b) / (a + b)).powi(2);
            }
            self.boundary.ends[axis].iter().for_each(|&(_, face)| jumps[face] = 0.0);
            shocks.iter_mut().zip(&*jumps).zip(&jumps[stride..]).for_each(|((sum, a), b)| *sum = a + b);
        }
        shocks
    }

    /// The flux out through a face of the cell at `index`, and the gas inside it.
    fn leaving(
        &self,
        index: usize,
        face: &Face<N>,
        states: &States<N>,
        shocks: &[f64],
    ) -> ([f64; N], [f64; N]) {
        let strength = |cell: usize| shocks[cell..].iter().step_by(states.size).sum::<f64>();
        let strength = strength(index) + strength(face.neighbor().unwrap_or(index));
        face.flux(self.gas, self.limiter, states, blur(strength))
    }
}

#[inline(always)]
fn blur(shocks: f64) -> f64 {
    min(BLUR * shocks, 1.0)
}

impl<const N: usize> PatchSolver for Patch<N> {
    /// Interpolation and the matching of fluxes know nothing of the gas, and may leave a cell next to a vacuum empty.
    fn impose(&self, state: &mut [f64]) {
        let size = state.len() / N;
        let sound = |state: &[f64], i: usize| state[i] > 0.0 && state[(N - 1) * size + i] > 0.0;
        for run in &self.fluid {
            let fields = [0, N - 1].map(|k| &state[k * size..][run.clone()]);
            if !fields.iter().any(|values| values.iter().fold(false, |any, &value| any | (value <= 0.0))) {
                continue;
            }
            for i in run.clone() {
                let others = run.clone().filter(|&other| sound(state, other));
                if let Some(other) =
                    (!sound(state, i)).then(|| others.min_by_key(|other| other.abs_diff(i))).flatten()
                {
                    (0..N).for_each(|k| state[k * size + i] = REFILL * state[k * size + other]);
                }
            }
        }
    }

    fn residual(&mut self, tile: &Tile, state: &[f64], residual: &mut [f64], fluxes: &mut Fluxes) {
        let (layout, size, states) = (tile.layout(), tile.layout().size(), States::<N>::new(self.gas, state));
        let (mut slopes, mut flux) = (Scratch::new(state.len()), Scratch::new(state.len()));
        let (shocks, mut along) = (self.shocks(layout, &states), Scratch::new(size));
        residual.fill(0.0);
        for axis in 0..N - 2 {
            let (stride, inverse) = (layout.stride(axis), tile.grid().spacing[axis].recip());
            along.fill(0.0);
            for other in (0..N - 2).filter(|&other| other != axis) {
                along.iter_mut().zip(&shocks[layout.field(other)]).for_each(|(sum, shock)| *sum += shock);
            }
            limit::<N>(self.limiter, layout, axis, &states.values, &mut slopes);
            for (end, _) in &self.boundary.ends[axis] {
                let slope = end.of(self.gas, self.limiter, &states);
                (0..N).for_each(|k| slopes[k * size + end.index] = slope[k]);
            }
            solve_faces::<N>(self.gas, layout, axis, [&states.values, &slopes, &along], &mut flux);
            for (k, (residual, flux)) in residual.chunks_mut(size).zip(flux.chunks_mut(size)).enumerate() {
                fluxes.record(k, axis, flux);
                for cell in &self.boundary.cells {
                    let cut = (0..2).filter(|&side| !cell.whole[axis][side]);
                    cut.for_each(|side| flux[cell.index + side * stride] = 0.0);
                }
                let (low, high) = (&flux[layout.bulk()], &flux[layout.bulk().start + stride..]);
                let cells = residual[layout.bulk()].iter_mut().zip(low).zip(high);
                cells.for_each(|((rate, low), high)| *rate += (low - high) * inverse);
            }
        }
        for cell in &self.boundary.cells {
            for face in &cell.faces {
                let (leaving, _) = self.leaving(cell.index, face, &states, &shocks);
                (0..N).for_each(|k| residual[k * size + cell.index] -= face.area * leaving[k]);
            }
            (0..N).for_each(|k| residual[k * size + cell.index] /= cell.volume);
        }
    }

    fn has_smoother(&self) -> bool {
        true
    }

    fn linearize(&mut self, tile: &Tile, state: &[f64]) {
        self.implicit.linearize(self.gas, tile, state, &self.boundary);
    }

    fn relax(&mut self, tile: &Tile, state: &mut [f64], residual: &mut [f64]) {
        self.implicit.relax::<N>(self.gas, tile, state, residual);
    }

    fn stiffness(&self, _field: usize, index: usize) -> f64 {
        self.implicit.stiffness(index)
    }

    fn set_time(&mut self, tile: &Tile) -> Result<bool> {
        self.limiter = Limiter::Sharp;
        self.boundary.set_time(tile).map(|()| true)
    }

    fn rates(&mut self, tile: &Tile, state: &[f64]) -> Option<Rates> {
        // Only a run in time asks.
        self.limiter = Limiter::Sharp;
        let (states, inverse) = (States::<N>::new(self.gas, state), tile.grid().spacing.recip().to_array());
        let of_cell = |cell: &super::boundary::Cell<N>| {
            // Half of what all its faces would pass at the speed of the fastest wave.
            let own = states.at(cell.index);
            let whole = [0, 1, 2].map(|d| inverse[d] * cell.whole[d].map(f64::from).iter().sum::<f64>());
            let others = cell.faces.iter().map(|face| {
                let beyond = if let Outside::Inflow(given, _) = face.outside { given } else { own };
                let [own, beyond] = [own, beyond].map(|state| self.gas.fastest(&state, face.normal));
                face.area * max(own, beyond)
            });
            0.5 * (self.gas.crossings(&own, whole) + others.sum::<f64>()) / cell.volume
        };
        let inner = fastest::<N>(self.gas, &states.values, tile.roles(0), inverse);
        let fastest = self.boundary.cells.iter().map(of_cell).fold(inner, max);
        Some(Rates { transport: fastest / COURANT, damping: 0.0 })
    }

    fn outflow(&mut self, tile: &Tile, state: &[f64]) -> Vec<Outflow> {
        let (grid, states, mut pieces) = (tile.grid(), States::<N>::new(self.gas, state), Vec::new());
        let shocks = self.shocks(tile.layout(), &states);
        for (cell, face) in
            self.boundary.cells.iter().flat_map(|cell| cell.faces.iter().map(move |face| (cell, face)))
        {
            let Some(hit) = face.hit else { continue };
            let (leaving, inside) = self.leaving(cell.index, face, &states, &shocks);
            let anchor = tile.position(&tile.fields()[0], tile.layout().cell(cell.index));
            let (area, carried) = (face.area * grid.cell_volume(), leaving[0] / inside[0]);
            let volume = Outflow { hit, anchor, area, field: None, carried, diffused: 0.0 };
            pieces.push(volume);
            pieces.extend((0..N).map(|k| {
                let diffused = match face.outside {
                    Outside::Wall => leaving[k],
                    _ if (1..N - 1).contains(&k) => face.normal[k - 1] * inside[N - 1],
                    _ => 0.0,
                };
                Outflow { field: Some(k), carried: leaving[k] - diffused, diffused, ..volume }
            }));
        }
        pieces
    }
}

#[inline(always)]
fn gather<const N: usize>(arrays: &[&[f64]; N], i: usize) -> [f64; N] {
    let mut values = [0.0; N];
    (0..N).for_each(|k| values[k] = arrays[k][i]);
    values
}

/// Results go through a block of this many on the stack, which the compiler can see to be apart from the inputs.
const BLOCK: usize = 64;

/// Sets each entry of `out` to what `compute` makes of `M` groups of arrays there.
#[inline(always)]
fn map<const N: usize, const M: usize>(
    inputs: [[&[f64]; N]; M],
    mut out: [&mut [f64]; N],
    compute: impl Fn([[f64; N]; M]) -> [f64; N],
) {
    let mut block = [[0.0; BLOCK]; N];
    for first in (0..out[0].len()).step_by(BLOCK) {
        let (n, mut parts) = (BLOCK.min(out[0].len() - first), inputs);
        parts.as_flattened_mut().iter_mut().for_each(|part| *part = &part[first..][..n]);
        #[expect(clippy::needless_range_loop, reason = "it indexes every input too")]
        for i in 0..n {
            let mut values = [[0.0; N]; M];
            (0..M).for_each(|m| values[m] = gather(&parts[m], i));
            let result = compute(values);
            (0..N).for_each(|k| block[k][i] = result[k]);
        }
        (0..N).for_each(|k| out[k][first..][..n].copy_from_slice(&block[k][..n]));
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn show<const N: usize>(gas: Gas, stored: &[f64], shown: &mut [f64]) {
    let n = stored.len() / N;
    map::<N, 1>(
        [windows(stored, 0, n, 0)],
        windows_mut(shown, 0, n, 0),
        #[inline(always)]
        |[mut state]| {
            gas.show(&mut state);
            state
        },
    );
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn limit<const N: usize>(limiter: Limiter, layout: Layout, axis: usize, states: &[f64], slopes: &mut [f64]) {
    let stride = layout.stride(axis);
    let (first, n) = (layout.bulk().start - stride, layout.bulk().len() + 2 * stride);
    let inputs = [first - stride, first, first + stride].map(|first| windows::<N>(states, first, n, 0));
    let out = windows_mut(slopes, first, n, 0);
    match limiter {
        Limiter::Sharp => map(
            inputs,
            out,
            #[inline(always)]
            |cells| Limiter::Sharp.between(cells),
        ),
        Limiter::Smooth => map(
            inputs,
            out,
            #[inline(always)]
            |cells| Limiter::Smooth.between(cells),
        ),
    }
}

/// The flux through each low face along an axis, from the states, their slopes, and the shocks along that axis.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn solve_faces<const N: usize>(gas: Gas, layout: Layout, axis: usize, cells: [&[f64]; 3], flux: &mut [f64]) {
    let ([states, slopes, shocks], stride) = (cells, layout.stride(axis));
    let (first, n) = (layout.bulk().start, layout.bulk().len() + stride);
    let [low, high] =
        [first - stride, first].map(|first| [states, slopes].map(|all| windows::<N>(all, first, n, axis)));
    let shocks = std::array::from_fn(|k| &shocks[first - stride * (k % 2)..][..n]);
    map(
        [low[0], low[1], high[0], high[1], shocks],
        windows_mut(flux, first, n, axis),
        #[inline(always)]
        |[mut left, a, mut right, b, shocks]| {
            for k in 0..N {
                (left[k], right[k]) = (left[k] + 0.5 * a[k], right[k] - 0.5 * b[k]);
            }
            gas.flux(left, right, blur(shocks[0] + shocks[1]))
        },
    );
}

/// The most cells that a wave in the gas crosses in unit time.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fastest<const N: usize>(gas: Gas, states: &[f64], roles: &[Role], inverse: [f64; 3]) -> f64 {
    let (states, mut most) = (windows::<N>(states, 0, roles.len(), 0), 0);
    for (i, role) in roles.iter().enumerate() {
        // Positive floats order as their bits do, and integers vectorise.
        let rate = gas.crossings(&gather(&states, i), inverse).to_bits() as i64;
        most = most.max(if role.is_fluid() { rate } else { 0 });
    }
    f64::from_bits(most as u64)
}
