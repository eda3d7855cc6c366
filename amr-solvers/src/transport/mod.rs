//! Convection and diffusion of one field, for every solver that has them: −v·∇φ + ∇·(Γ∇φ), one axis at a time.
//!
//! v·∇φ is written ∇·(vφ) − φ∇·v with the same face velocities, so φ is conserved whenever ∇·v = 0.

mod closure;
mod faces;
mod kernels;
mod radial;
mod scheme;
mod slant;
mod sliver;
mod stepping;

pub(crate) use closure::{Closure, Condition, apply};
pub(crate) use faces::{Faces, OnFaces, blocks};
pub(crate) use radial::curvatures;
pub use scheme::Scheme;
pub(crate) use sliver::sliver_depth;

use crate::ilu::Stencil;
use amr_core::{Cut, Layout, Result, Role, Tile};
use std::collections::HashMap;

/// A boundary closure, and what its face formulas need.
struct End {
    closure: Closure,
    /// The end that closes the same run, if the run is shorter than the stencil.
    opposite: Option<usize>,
}

/// What crosses the boundary at one end, outward.
pub(crate) struct Crossing {
    pub velocity: f64,
    pub carried: f64,
    pub diffused: f64,
}

pub(crate) struct Transport {
    layout: Layout,
    inverse_spacing: [f64; 3],
    scheme: Scheme,
    /// For each axis, the ends that a solved value's stencil reaches.
    ends: [Vec<End>; 3],
    radial: Option<radial::Radial>,
}

/// The closures of all of a field's cuts.
pub(crate) fn closures(
    tile: &Tile,
    f: usize,
    condition: impl Fn(&Cut) -> Result<Condition>,
) -> Result<Vec<Closure>> {
    coupled_closures(tile, f, tile.cuts(f), condition, |_| None)
}

/// The same for its `cuts`, where the value at some is a sum over the state.
pub(crate) fn coupled_closures(
    tile: &Tile,
    f: usize,
    cuts: Vec<Cut>,
    condition: impl Fn(&Cut) -> Result<Condition>,
    coupling: impl Fn(&Cut) -> Option<Vec<(usize, f64)>>,
) -> Result<Vec<Closure>> {
    let mut all: Vec<Closure> = Vec::with_capacity(cuts.len());
    for cut in cuts {
        let condition = condition(&cut)?;
        let like = all.last().and_then(|last| last.moved_to(cut, condition));
        let mut closure = like.unwrap_or_else(|| Closure::new(tile, f, cut, condition, None));
        coupling(&cut).into_iter().for_each(|terms| closure.couple(terms));
        all.push(closure);
    }
    let short = all.iter().filter(|c| c.cut.depth < 3);
    let short: HashMap<_, _> = short.map(|c| ((c.cut.axis, c.cut.index, c.cut.high), c.clone())).collect();
    for c in all.iter_mut().filter(|c| c.cut.depth < 3 && c.coupling.is_none()) {
        let opposite = short.get(&(c.cut.axis, c.place(c.cut.depth as isize - 1), !c.cut.high));
        *c = Closure::new(tile, f, c.cut, c.condition, opposite);
    }
    Ok(all)
}

impl Transport {
    pub fn new(tile: &Tile, f: usize, scheme: Scheme, closures: &[Closure]) -> Self {
        let solved =
            |c: &Closure, n: usize| n < c.cut.depth && tile.roles(f)[c.place(n as isize)] == Role::Solved;
        let ends = [0, 1, 2].map(|axis| {
            let mut used: Vec<_> =
                closures.iter().filter(|c| c.cut.axis == axis && (solved(c, 0) || solved(c, 1))).collect();
            used.sort_by_key(|c| (c.cut.index, c.cut.high));
            let opposite = |c: &Closure| {
                let key = (c.place(c.cut.depth as isize - 1), !c.cut.high);
                used.binary_search_by_key(&key, |c| (c.cut.index, c.cut.high))
                    .ok()
                    .filter(|_| c.cut.depth < 3)
            };
            used.iter().map(|&c| End { closure: c.clone(), opposite: opposite(c) }).collect()
        });
        let inverse_spacing = tile.grid().spacing.recip().to_array();
        Self { layout: tile.layout(), inverse_spacing, scheme, ends, radial: radial::Radial::new(tile, f) }
    }

    pub fn closures(&self, axis: usize) -> impl Iterator<Item = &Closure> {
        self.ends[axis].iter().map(|end| &end.closure)
    }

    /// Whether any [sliver](sliver_depth) has a volume.
    pub fn has_slivers(&self, tile: &Tile) -> bool {
        self.ends.iter().flatten().any(|end| sliver_depth(tile, &end.closure.cut) != 0.0)
    }

    /// Gives the coupled closures their values.
    pub fn couple(&mut self, state: &[f64]) {
        for End { closure, .. } in self.ends.iter_mut().flatten() {
            if let Some(terms) = &closure.coupling {
                closure.value = terms.iter().map(|&(place, weight)| weight * state[place]).sum();
            }
        }
    }

    /// Adds one axis's terms to `residual`, and leaves the flux through each low face in `flux`. For a
    /// [`Mean`](OnFaces::Mean) velocity the caller adds φ∇·v, since it has the divergence already.
    pub fn add(&self, faces: Faces<'_>, field: &[f64], flux: &mut [f64], residual: &mut [f64]) {
        self.add_with(faces, field, flux, residual, |_| {});
    }

    /// The same, where `amend` adds to the fluxes between cells.
    pub fn add_with(
        &self,
        faces: Faces<'_>,
        field: &[f64],
        flux: &mut [f64],
        residual: &mut [f64],
        amend: impl FnOnce(&mut [f64]),
    ) {
        let (axis, inverse) = (faces.axis, self.inverse_spacing[faces.axis]);
        kernels::fluxes(self, faces, field, flux);
        // The two sides of a thin body share a face, so what crosses the boundary goes straight to the cell.
        for end in &self.ends[axis] {
            let (closure, (crossing, inward)) = (&end.closure, self.cross(end, faces, field));
            flux[closure.face(0)] = 0.0;
            if closure.cut.depth > 1 {
                flux[closure.face(1)] = inward * closure.step.signum() as f64;
            }
            residual[closure.cut.index] -= (crossing.carried + crossing.diffused) * inverse;
        }
        amend(flux);
        kernels::add_divergence(self, faces, field, flux, residual);
        self.add_radial(faces, field, flux, residual);
    }

    /// What crosses the boundary at each end along an axis.
    pub fn crossings<'a>(
        &'a self,
        faces: Faces<'a>,
        field: &'a [f64],
    ) -> impl Iterator<Item = (&'a Closure, Crossing)> {
        self.ends[faces.axis].iter().map(move |end| (&end.closure, self.cross(end, faces, field).0))
    }

    /// What crosses the boundary, and the inward flux through the next face.
    #[inline(always)]
    fn cross(&self, end: &End, faces: Faces<'_>, field: &[f64]) -> (Crossing, f64) {
        let (closure, scheme) = (&end.closure, self.scheme);
        let values = closure.values(field);
        let [u0, mut u1, mut u2, _] = values;
        let (f0, f1, inverse) = (closure.face(0), closure.face(1), self.inverse_spacing[faces.axis]);
        let (k0, k1) = (closure.diffusivity(faces) * inverse, faces.diffusivity.at(f1) * inverse);
        let inward = closure.step.signum() as f64;
        let (v0, v1) = faces.velocity.map_or((0.0, 0.0), |v| (v.at(f0) * inward, v.at(f1) * inward));
        let both = |forms: &[_; 2], values| [apply(&forms[0], values), apply(&forms[1], values)];
        let [mut g1, mut g2] = both(&closure.ghosts, values);
        if v0 != 0.0 {
            // Fast flow out carries the interior's values; the condition enters by diffusion alone.
            let fast = match (v0 > 0.0, closure.cut.depth) {
                (true, _) if scheme.is_monotone() => [closure.given.unwrap_or(u0); 2],
                // A lifted gradient is an extrapolation, on which flow that comes in would feed.
                (true, _) if closure.given.is_none() => both(&closure.upstream, [u0, u1, u2, closure.value]),
                (true, _) => both(&closure.upstream, values),
                (false, 3) if !scheme.is_monotone() => [3.0 * (u0 - u1) + u2, 6.0 * u0 - 8.0 * u1 + 3.0 * u2],
                (false, _) => [u0, u0],
            };
            let share = (0.5 * v0.abs() / k0).min(1.0);
            (g1, g2) = (g1 + share * (fast[0] - g1), g2 + share * (fast[1] - g2));
        }
        if let Some(opposite) = end.opposite {
            u2 = self.ends[faces.axis][opposite].closure.ghost(field);
            u1 = if closure.cut.depth == 1 { u2 } else { u1 };
        }
        let crossing = Crossing {
            velocity: -v0,
            carried: -scheme.carried([g2, g1, u0, u1], v0, k0),
            diffused: -scheme.conductance(v0, k0) * apply(&closure.slope, values),
        };
        (crossing, scheme.carried([g1, u0, u1, u2], v1, k1) - scheme.conductance(v1, k1) * (u1 - u0))
    }

    /// Adds one axis's first-order upwind operator, on which the scheme is a deferred correction.
    pub fn linearize(&self, faces: Faces<'_>, stencil: &mut Stencil) {
        kernels::add_upwind(self, faces, stencil);
        let inverse = self.inverse_spacing[faces.axis];
        for closure in self.closures(faces.axis) {
            let (index, outer) = (closure.cut.index, usize::from(closure.cut.high));
            let k = closure.diffusivity(faces) * inverse;
            let v = faces.velocity.map_or(0.0, |v| v.at(closure.face(0)) * closure.step.signum() as f64);
            // What the one-sided differences add to the last value's weight.
            let [first, second] = closure.upstream.map(|form| form[0]);
            let weight = (0.5 - first + second / 6.0).max(f64::from(closure.given.is_some()));
            let carried = if v > 0.0 { v * weight } else { -0.5 * v };
            // Beside a slanted boundary the closure weighs several values heavily, which a compact stencil cannot follow.
            let carried = if closure.cut.is_square() { carried } else { 2.0 * carried + v.abs() };
            let beyond = std::mem::take(&mut stencil.neighbors[faces.axis][outer][index]);
            stencil.diagonal[index] += (carried - k * closure.slope[0]) * inverse - beyond;
            stencil.neighbors[faces.axis][1 - outer][index] +=
                (k * (closure.slope[1] + closure.far.map_or(closure.slope[2], |_| 0.0)) - 0.5 * v.min(0.0))
                    * inverse;
        }
        self.linearize_radial(faces, stencil);
    }
}
