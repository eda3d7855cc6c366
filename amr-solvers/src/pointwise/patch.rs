//! Finite volumes for a pointwise law on one tile. Inside, vectors are in the world's frame.

use super::ends::{Closed, End, ends};
use super::scheme::{self, Axis, Flux, Limits};
use super::{Point, Pointwise, System};
use crate::data::place;
use crate::scratch::Scratch;
use crate::transport::{curvatures, sliver_depth};
use amr_core::{DMat3, DVec3, Error, Fluxes, Outflow, PatchSolver, Rates, Result, Role, Subject, Tile};
use std::array::from_fn;
use std::collections::HashMap;
use std::ops::Range;

/// The limited scheme makes no new extrema only up to this Courant number.
const LIMITED: f64 = 0.6;

/// The fields of a tile, and their differences along each of its axes.
pub(super) struct Cells<const N: usize> {
    values: Scratch,
    differences: Scratch,
    size: usize,
    /// The gradient for a unit difference along each axis in use.
    steps: [DVec3; 3],
    dim: usize,
    time: f64,
}

impl<const N: usize> Cells<N> {
    pub fn field(&self, f: usize) -> &[f64] {
        &self.values[f * self.size..][..self.size]
    }

    #[inline(always)]
    fn at(&self, index: usize) -> [f64; N] {
        from_fn(|f| self.values[f * self.size + index])
    }

    #[inline(always)]
    pub fn point(&self, index: usize, position: DVec3) -> Point<N> {
        self.between(index, index, position, usize::MAX, [0.0; N])
    }

    /// The mean of two cells, with the given `differences` along one axis.
    #[inline(always)]
    fn between(&self, a: usize, b: usize, position: DVec3, axis: usize, differences: [f64; N]) -> Point<N> {
        let (mut values, mut gradients) = ([0.0; N], [DVec3::ZERO; N]);
        for f in 0..N {
            values[f] = 0.5 * (self.values[f * self.size + a] + self.values[f * self.size + b]);
            for d in 0..self.dim {
                let of = |cell: usize| self.differences[(d * N + f) * self.size + cell];
                gradients[f] +=
                    self.steps[d] * if d == axis { differences[f] } else { 0.5 * (of(a) + of(b)) };
            }
        }
        Point { position, time: self.time, values, gradients }
    }
}

/// Consecutive indices, and the place of the first.
type Run = (Range<usize>, DVec3);

pub(super) struct Patch<L, const N: usize> {
    system: System<L, N>,
    axes: Vec<Axis>,
    limits: Limits<N>,
    cells: Vec<Run>,
    /// One over each cell's radius; empty unless the domain is axisymmetric.
    curvatures: Vec<f64>,
    /// For each axis, the faces of solved cells whose stencil meets no boundary.
    faces: Vec<Vec<Run>>,
    ends: Vec<End<N>>,
    /// For each end of a run of one or two cells, the other end.
    opposite: Vec<Option<usize>>,
}

impl<L: Pointwise<N>, const N: usize> Patch<L, N> {
    pub fn new(system: &System<L, N>, tile: &Tile) -> Result<Self> {
        let (grid, layout, roles, ends) = (tile.grid(), tile.layout(), tile.roles(0), ends(system, tile)?);
        let runs = |shift: DVec3, keep: &dyn Fn(usize) -> bool, within: Range<usize>| {
            let mut runs: Vec<Run> = Vec::new();
            for index in within.filter(|&index| keep(index)) {
                match runs.last_mut() {
                    Some((run, _)) if run.end == index => run.end += 1,
                    _ => {
                        let corner = DVec3::from(layout.cell(index).map(|i| i as f64));
                        runs.push((index..index + 1, grid.position(corner + 0.5 - shift)));
                    }
                }
            }
            runs
        };
        let solved = |index: usize| roles[index] == Role::Solved;
        let faces = (0..grid.dim).map(|d| {
            let mut near = vec![false; layout.size() + layout.stride(d)];
            for end in ends.iter().filter(|end| end.cut.axis == d) {
                (0..end.cut.depth.min(2)).for_each(|n| near[end.closures[0].face(n as isize)] = true);
            }
            let keep = |face: usize| !near[face] && (solved(face) || solved(face - layout.stride(d)));
            runs(0.5 * DVec3::AXES[d], &keep, layout.bulk().start..layout.bulk().end + layout.stride(d))
        });
        let keys = ends.iter().map(|end| (end.cut.axis, end.cut.index, end.cut.high));
        let named: HashMap<_, _> = keys.zip(0..).collect();
        let other = |end: &End<N>| {
            named.get(&(end.cut.axis, end.place(2), !end.cut.high)).copied().filter(|_| end.cut.depth < 3)
        };
        let axis = |d: usize| Axis { unit: grid.frame.axes.col(d), inverse: grid.spacing[d].recip() };
        let patch = Self {
            system: system.clone(),
            axes: (0..grid.dim).map(axis).collect(),
            limits: Limits {
                jumps: tile.fields()[0].discontinuous,
                positive: from_fn(|f| tile.fields()[f].positive),
            },
            cells: runs(DVec3::ZERO, &solved, layout.bulk()),
            curvatures: if tile.domain().is_axisymmetric() { curvatures(tile, 0) } else { Vec::new() },
            faces: faces.collect(),
            opposite: ends.iter().map(other).collect(),
            ends,
        };
        patch.check_diffusivity(tile).map(|()| patch)
    }

    /// A diffusivity that is negative for large and small fields alike is a mistake.
    fn check_diffusivity(&self, tile: &Tile) -> Result<()> {
        for &(_, position) in &self.cells {
            let (time, gradients) = (tile.time(), [DVec3::ZERO; N]);
            let at = |value| Point { position, time, values: [value; N], gradients };
            let samples = [0.0, 0.5, 1.0, 1e3].map(|value| self.system.law.diffusivity(&at(value)));
            if let Some(f) = (0..N).find(|&f| samples.iter().all(|gamma| gamma[f] < 0.0)) {
                let (name, place) = (&tile.fields()[f].name, place(position, tile.grid().dim));
                let message = format!("the diffusivity of `{name}` is negative near {place}");
                return Err(Error::input(Subject::Coefficient("diffusivity"), message));
            }
        }
        Ok(())
    }

    fn read(&self, tile: &Tile, state: &[f64]) -> Cells<N> {
        let (layout, size, dim) = (tile.layout(), tile.layout().size(), self.axes.len());
        let (mut values, mut differences) = (Scratch::new(state.len()), Scratch::new(dim * state.len()));
        values.copy_from_slice(state);
        turn(tile, tile.grid().frame.axes, &mut values);
        for (d, out) in differences.chunks_mut(state.len()).enumerate() {
            let stride = layout.stride(d);
            let pairs = values.iter().zip(&values[2 * stride..]);
            out[stride..].iter_mut().zip(pairs).for_each(|(out, (low, high))| *out = 0.5 * (high - low));
        }
        // One-sided differences err in a strip one cell wide, which leaves the solution of second order.
        for end in &self.ends {
            for (f, values) in values.chunks(size).enumerate() {
                differences[(end.cut.axis * N + f) * size + end.cut.index] =
                    end.sense() * (values[end.place(0)] - values[end.place(1)]);
            }
        }
        let steps = from_fn(|d| self.axes.get(d).map_or(DVec3::ZERO, |axis| axis.unit * axis.inverse));
        Cells { values, differences, size, steps, dim, time: tile.time() }
    }

    /// The ends along an axis that a solved value's stencil reaches.
    fn used<'a>(&'a self, tile: &'a Tile, axis: usize) -> impl Iterator<Item = (usize, &'a End<N>)> {
        let reached = |end: &End<N>| (0..2).any(|n| tile.roles(0)[end.place(n)] == Role::Solved);
        self.ends.iter().enumerate().filter(move |(_, end)| end.cut.axis == axis && reached(end))
    }

    /// What leaves through the `n`th end's last face, and what goes outward through the face before it.
    fn cross(&self, tile: &Tile, cells: &Cells<N>, n: usize) -> [Flux<N>; 2] {
        let (law, end, d) = (&*self.system.law, &self.ends[n], self.ends[n].cut.axis);
        let Closed { ghosts, values, slopes, given } = end.close(law, cells, self.axes[d], self.limits.jumps);
        let mut inner = [0, 1, 2].map(|n| cells.at(end.place(n)));
        if let Some(other) = self.opposite[n] {
            inner[end.cut.depth..]
                .fill(self.ends[other].close(law, cells, self.axes[d], self.limits.jumps).ghosts[0]);
        }
        let outward = Axis { unit: end.sense() * self.axes[d].unit, ..self.axes[d] };
        let place =
            |cells: f64| end.cut.hit.position + (cells - end.cut.distance) / outward.inverse * outward.unit;
        let [last, next] = [0, 1].map(|n| end.place(n));
        let mut at =
            cells.between(last, last, place(end.cut.distance.min(0.5)), d, slopes.map(|s| end.sense() * s));
        let mut before =
            cells.between(last, next, place(-0.5), d, from_fn(|f| end.sense() * (inner[0][f] - inner[1][f])));
        for f in 0..N {
            at.gradients[f] += (at.gradients[f] - before.gradients[f]).reject_from_normalized(outward.unit);
        }
        at.values = values;
        before.position = tile.domain().wrap(if end.cut.depth > 1 { before.position } else { at.position });
        let mut leaving =
            scheme::flux(law, &at, [inner[1], inner[0], ghosts[0], ghosts[1]], outward, self.limits);
        for (f, (flux, share)) in given.into_iter().enumerate().filter(|(_, given)| given.1 > 0.0) {
            let kept = |part: f64| if share == 1.0 { 0.0 } else { (1.0 - share) * part };
            (leaving.carried[f], leaving.diffused[f]) =
                (kept(leaving.carried[f]), kept(leaving.diffused[f]) + share * flux);
        }
        [leaving, scheme::flux(law, &before, [inner[2], inner[1], inner[0], ghosts[0]], outward, self.limits)]
    }

    /// Calls `work` with each index of `runs` and its place.
    #[inline(always)]
    fn each(&self, runs: &[Run], mut work: impl FnMut(usize, DVec3)) {
        let step = self.axes[0].unit / self.axes[0].inverse;
        for (run, first) in runs {
            for (n, index) in run.clone().enumerate() {
                work(index, first + n as f64 * step);
            }
        }
    }
}

/// Multiplies the vectors in an array of all fields by `matrix`.
fn turn(tile: &Tile, matrix: DMat3, values: &mut [f64]) {
    let (size, dim) = (values.len() / tile.fields().len(), tile.grid().dim);
    for (f, _) in
        tile.fields().iter().enumerate().filter(|(_, f)| f.component == Some(0) && matrix != DMat3::IDENTITY)
    {
        for i in 0..size {
            let turned = matrix
                * DVec3::from_array(from_fn(|d| if d < dim { values[(f + d) * size + i] } else { 0.0 }));
            (0..dim).for_each(|d| values[(f + d) * size + i] = turned[d]);
        }
    }
}

impl<L: Pointwise<N>, const N: usize> PatchSolver for Patch<L, N> {
    fn residual(&mut self, tile: &Tile, state: &[f64], residual: &mut [f64], fluxes: &mut Fluxes) {
        let (law, layout, cells) = (&*self.system.law, tile.layout(), self.read(tile, state));
        let (size, back, mut flux) =
            (layout.size(), tile.grid().frame.axes.transpose(), Scratch::new(state.len()));
        residual.fill(0.0);
        self.each(&self.cells, |i, position| {
            let sources = law.source(&cells.point(i, position));
            (0..N).for_each(|f| residual[f * size + i] = sources[f]);
        });
        for (d, &axis) in self.axes.iter().enumerate() {
            let stride = layout.stride(d);
            flux.fill(0.0);
            self.each(&self.faces[d], |i, position| {
                let line =
                    [cells.at(i - 2 * stride), cells.at(i - stride), cells.at(i), cells.at(i + stride)];
                let at = cells.between(i - stride, i, position, d, from_fn(|f| line[2][f] - line[1][f]));
                let Flux { carried, diffused } = scheme::flux(law, &at, line, axis, self.limits);
                (0..N).for_each(|f| flux[f * size + i] = carried[f] + diffused[f]);
            });
            // The two sides of a thin body share a face, so what crosses the boundary goes straight to the cell.
            for (n, end) in self.used(tile, d) {
                let [leaving, before] = self.cross(tile, &cells, n);
                let spread =
                    self.curvatures.get(end.cut.index).map_or(0.0, |c| 0.5 * c * end.sense() * axis.unit.y);
                for f in 0..N {
                    residual[f * size + end.cut.index] -=
                        (leaving.carried[f] + leaving.diffused[f]) * (axis.inverse + spread);
                    if end.cut.depth > 1 {
                        flux[f * size + end.closures[0].face(1)] =
                            end.sense() * (before.carried[f] + before.diffused[f]);
                    }
                }
            }
            let pairs = flux.iter().zip(&flux[stride..]);
            let faces = residual.iter_mut().zip(pairs);
            faces.for_each(|(rate, (low, high))| *rate += (low - high) * axis.inverse);
            // The outer face of a ring is the larger.
            for (rates, flux) in residual.chunks_mut(size).zip(flux.chunks(size)) {
                for (i, curvature) in self.curvatures.iter().enumerate().take(size - stride) {
                    rates[i] -= 0.5 * curvature * axis.unit.y * (flux[i] + flux[i + stride]);
                }
            }
            turn(tile, back, &mut flux);
            flux.chunks(size).enumerate().for_each(|(f, flux)| fluxes.record(f, d, flux));
        }
        turn(tile, back, residual);
    }

    fn set_time(&mut self, tile: &Tile) -> Result<bool> {
        if !self.ends.is_empty() && self.system.is_timed() {
            self.ends = ends(&self.system, tile)?;
        }
        Ok(true)
    }

    fn rates(&mut self, tile: &Tile, state: &[f64]) -> Option<Rates> {
        let (law, cells, mut rates) = (&*self.system.law, self.read(tile, state), Rates::default());
        let mut note = |transport: f64, damping: f64| {
            rates = Rates { transport: rates.transport.max(transport), damping: rates.damping.max(damping) };
        };
        self.each(&self.cells, |i, position| {
            let (transport, damping, _) = scheme::rates(law, &cells.point(i, position), &self.axes);
            note(transport, damping);
        });
        // A closure weighs the last value more heavily than the interior's formula does, most of all near a cut.
        for end in self.ends.iter().filter(|end| tile.roles(0)[end.cut.index] == Role::Solved) {
            let mut at = cells.point(end.cut.index, end.cut.hit.position);
            at.values = from_fn(|f| {
                end.closures[f].given.filter(|given| given.abs() > at.values[f].abs()).unwrap_or(at.values[f])
            });
            let (transport, damping, diffusion) = scheme::rates(law, &at, &self.axes);
            let weight =
                |of: fn(&crate::transport::Closure) -> f64| end.closures.iter().map(of).fold(0.0, f64::max);
            let slanted = f64::from(end.cut.distance != 0.5);
            let upstream = weight(|closure| closure.upstream[0][0].abs());
            let steeper = weight(|closure| closure.slope[0].abs() - 1.0);
            note(
                transport * (1.0 + 0.3 * slanted * upstream),
                damping + 0.3 * diffusion.iter().sum::<f64>() * steeper,
            );
        }
        Some(Rates { transport: rates.transport / if self.limits.jumps { LIMITED } else { 1.0 }, ..rates })
    }

    fn outflow(&mut self, tile: &Tile, state: &[f64]) -> Vec<Outflow> {
        let mut rates = Vec::new();
        if self.ends.iter().any(|end| sliver_depth(tile, &end.cut) != 0.0) {
            rates.resize(state.len(), 0.0);
            self.residual(tile, state, &mut rates, &mut Fluxes::default());
        }
        let (grid, cells, mut pieces) = (tile.grid(), self.read(tile, state), Vec::new());
        for (n, end) in
            self.ends.iter().enumerate().filter(|(_, end)| tile.roles(0)[end.cut.index] == Role::Solved)
        {
            let [Flux { mut carried, mut diffused }, _] = self.cross(tile, &cells, n);
            let axes = grid.frame.axes.transpose();
            [&mut carried, &mut diffused].into_iter().for_each(|part| turn(tile, axes, part));
            let anchor = tile.position(&tile.fields()[0], tile.layout().cell(end.cut.index));
            if !rates.is_empty() {
                let mut sources = self.system.law.source(&cells.point(end.cut.index, anchor));
                turn(tile, axes, &mut sources);
                let lost = |f: usize| sources[f] - rates[f * tile.layout().size() + end.cut.index];
                (0..N).for_each(|f| diffused[f] += lost(f) * sliver_depth(tile, &end.cut));
            }
            let (hit, area) = (end.cut.hit, grid.cell_volume() / grid.spacing[end.cut.axis]);
            let piece = |f: usize| Outflow {
                hit,
                anchor,
                area,
                field: Some(f),
                carried: carried[f],
                diffused: diffused[f],
            };
            pieces.extend((0..N).map(piece));
        }
        pieces
    }
}
