//! The flux through one face, and how fast a law makes its fields change.
//!
//! The flux is central, with a dissipation of the third difference at the speed of the waves: κ = 1/3 for one field.
//! Where fields may jump, it is Rusanov's between limited states.

use super::{Point, Pointwise};
use amr_core::{DVec3, van_albada};
use std::array::from_fn;

/// The step of the differences, as a fraction of a value. The speeds need few digits, but must be smooth.
const STEP: f64 = 1e-4;

/// The cell Péclet number from which the dissipation is full.
const FULL_BIAS: f64 = 4.0;

/// One axis of a grid.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    /// Its direction in the world.
    pub unit: DVec3,
    /// One over the spacing.
    pub inverse: f64,
}

/// What the values on a face must respect.
#[derive(Clone, Copy)]
pub(super) struct Limits<const N: usize> {
    pub jumps: bool,
    pub positive: [bool; N],
}

/// What passes along an axis, for each unit of area.
pub(super) struct Flux<const N: usize> {
    pub carried: [f64; N],
    pub diffused: [f64; N],
}

pub(super) type Matrix<const N: usize> = [[f64; N]; N];

/// The derivatives of `term` as `change` moves each field in turn; a row for each field that is moved.
#[inline(always)]
pub(super) fn derivatives<const N: usize>(
    at: &Point<N>,
    sizes: [f64; N],
    change: impl Fn(&mut Point<N>, usize, f64),
    term: impl Fn(&Point<N>) -> [f64; N],
) -> Matrix<N> {
    // A field that is nothing beside the others would be lost in their rounding.
    let least = 1e-6 * sizes.iter().sum::<f64>() + 1e-100;
    let (base, mut rows) = (term(at), [[0.0; N]; N]);
    for g in 0..N {
        let (mut moved, step) = (*at, STEP * (sizes[g] + least));
        change(&mut moved, g, step);
        for (f, value) in term(&moved).into_iter().enumerate() {
            rows[g][f] = if value == base[f] { 0.0 } else { (value - base[f]) / step };
        }
    }
    rows
}

/// For each field, about the largest eigenvalue that it takes part in, whatever the fields' units.
#[inline(always)]
pub(super) fn radii<const N: usize>(matrix: &Matrix<N>) -> [f64; N] {
    let mut radii = [0.0; N];
    for f in 0..N {
        let pairs: f64 = (0..N).filter(|&g| g != f).map(|g| (matrix[f][g] * matrix[g][f]).abs()).sum();
        radii[f] = matrix[f][f].abs() + pairs.sqrt();
    }
    radii
}

/// How the flux along a unit vector changes with each value.
#[inline(always)]
pub(super) fn drift<const N: usize>(
    law: &impl Pointwise<N>,
    at: &Point<N>,
    sizes: [f64; N],
    unit: DVec3,
) -> Matrix<N> {
    derivatives(at, sizes, |at, g, step| at.values[g] += step, |at| along(law.flux(at), unit))
}

#[inline(always)]
pub(super) fn along<const N: usize>(vectors: [DVec3; N], unit: DVec3) -> [f64; N] {
    from_fn(|f| vectors[f].dot(unit))
}

/// The flux between the middle two of four cells. `at` has the face's place, gradients and mean values.
#[inline(always)]
pub(super) fn flux<const N: usize>(
    law: &impl Pointwise<N>,
    at: &Point<N>,
    [a, b, c, d]: [[f64; N]; 4],
    axis: Axis,
    limits: Limits<N>,
) -> Flux<N> {
    let (gamma, of) = (law.diffusivity(at), |values| along(law.flux(&Point { values, ..*at }), axis.unit));
    let diffused = from_fn(|f| -gamma[f] * at.gradients[f].dot(axis.unit));
    let sizes = from_fn(|f| b[f].abs() + c[f].abs());
    if limits.jumps {
        let left: [f64; N] = from_fn(|f| b[f] + 0.5 * van_albada(b[f] - a[f], c[f] - b[f], 0.0));
        let right: [f64; N] = from_fn(|f| c[f] - 0.5 * van_albada(c[f] - b[f], d[f] - c[f], 0.0));
        let speed = |values| radii(&drift(law, &Point { values, ..*at }, sizes, axis.unit));
        let fastest = speed(left).into_iter().chain(speed(right)).fold(0.0, f64::max);
        let (from, to) = (of(left), of(right));
        return Flux {
            carried: from_fn(|f| 0.5 * (from[f] + to[f] - fastest * (right[f] - left[f]))),
            diffused,
        };
    }
    let speeds = radii(&drift(law, at, sizes, axis.unit));
    let face = from_fn(|f| match (7.0 * (b[f] + c[f]) - (a[f] + d[f])) * (1.0 / 12.0) {
        value if limits.positive[f] => value.max(0.25 * at.values[f]),
        value => value,
    });
    let mut carried = of(face);
    for f in (0..N).filter(|&f| speeds[f] != 0.0) {
        let bias = (speeds[f] / (FULL_BIAS * gamma[f] * axis.inverse + f64::MIN_POSITIVE)).min(1.0);
        carried[f] += bias * speeds[f] * ((d[f] - a[f]) - 3.0 * (c[f] - b[f])) * (1.0 / 12.0);
    }
    Flux { carried, diffused }
}

/// The rates of transport and of damping at a cell's centre, and the part of the second that each axis's diffusion has.
#[inline(always)]
pub(super) fn rates<const N: usize>(
    law: &impl Pointwise<N>,
    at: &Point<N>,
    axes: &[Axis],
) -> (f64, f64, [f64; 3]) {
    /// Diffusion along another field's gradient may make waves, for which steps must be this much shorter.
    const DISPERSION: f64 = 1.2;
    let (most, sizes) = (|rates: [f64; N]| rates.into_iter().fold(0.0, f64::max), at.values.map(f64::abs));
    let reaction = derivatives(at, sizes, |at, g, step| at.values[g] += step, |at| law.source(at));
    let (mut transport, mut diffusion) = (0.0, [0.0; 3]);
    for (axis, diffusion) in axes.iter().zip(&mut diffusion) {
        let steepen = |at: &mut Point<N>, g: usize, step: f64| at.gradients[g] += step * axis.unit;
        let slopes = from_fn(|f| at.gradients[f].abs().element_sum() + 1e-3 * sizes[f] * axis.inverse);
        let total = |at: &Point<N>| {
            let (flux, gamma) = (law.flux(at), law.diffusivity(at));
            from_fn(|f| (DISPERSION * flux[f] - gamma[f] * at.gradients[f]).dot(axis.unit))
        };
        *diffusion = 2.0 * most(radii(&derivatives(at, slopes, steepen, total))) * axis.inverse.powi(2);
        let carried = most(radii(&drift(law, at, sizes, axis.unit)));
        transport +=
            (carried + most(radii(&derivatives(at, slopes, steepen, |at| law.source(at))))) * axis.inverse;
    }
    (transport, most(radii(&reaction)) + diffusion.iter().sum::<f64>(), diffusion)
}

/// Solves `x · matrix = right`. An unknown that nothing determines is zero.
pub(super) fn solve<const N: usize>(matrix: Matrix<N>, right: [f64; N]) -> [f64; N] {
    let mut rows: [([f64; N], f64); N] = from_fn(|f| (from_fn(|g| matrix[g][f]), right[f]));
    let mut pivots = [None; N];
    for g in 0..N {
        let share = |f: usize| rows[f].0[g].abs() / rows[f].0.iter().map(|x| x.abs()).sum::<f64>();
        let free = (0..N).filter(|&f| !pivots.contains(&Some(f)) && rows[f].0[g] != 0.0);
        pivots[g] = free.max_by(|&a, &b| share(a).total_cmp(&share(b)));
        let Some(pivot) = pivots[g] else { continue };
        let (row, value) = rows[pivot];
        for (_, (other, rest)) in rows.iter_mut().enumerate().filter(|(f, _)| *f != pivot) {
            let factor = other[g] / row[g];
            (*other, *rest) = (from_fn(|k| other[k] - factor * row[k]), *rest - factor * value);
        }
    }
    from_fn(|g| pivots[g].map_or(0.0, |f| rows[f].1 / rows[f].0[g]))
}
