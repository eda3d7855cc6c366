//! The vectorised loops of transport. They know nothing of the boundary.

use super::{Faces, OnFaces, Scheme, Transport, blocks};
use crate::ilu::Stencil;

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn fluxes(transport: &Transport, faces: Faces, field: &[f64], flux: &mut [f64]) {
    let (bulk, stride) = (transport.layout.bulk(), transport.layout.stride(faces.axis));
    let (mut diffusivity, inverse) = (faces.diffusivity.reader(), transport.inverse_spacing[faces.axis]);
    let mut velocity = faces.velocity.map(OnFaces::reader);
    for (first, n) in blocks(bulk.start..bulk.end + stride) {
        let at = |steps: usize| &field[first + steps * stride - 2 * stride..][..n];
        let (a, b, c, d) = (at(0), at(1), at(2), at(3));
        let (flux, diffusivity) = (&mut flux[first..][..n], &diffusivity.read(first, n)[..n]);
        let Some(velocity) = &mut velocity else {
            (0..n).for_each(|i| flux[i] = diffusivity[i] * inverse * (b[i] - c[i]));
            continue;
        };
        let velocity = &velocity.read(first, n)[..n];
        // One loop for each scheme, so that the choice is not made for each face.
        macro_rules! specialise {
            ($($scheme:ident)*) => {
                match transport.scheme {
                    $(Scheme::$scheme => for i in 0..n {
                        let (scheme, v, k) = (Scheme::$scheme, velocity[i], diffusivity[i] * inverse);
                        let carried = scheme.carried([a[i], b[i], c[i], d[i]], v, k);
                        flux[i] = carried - scheme.conductance(v, k) * (c[i] - b[i]);
                    })*
                }
            };
        }
        specialise!(Kappa Quick Upwind Hybrid PowerLaw Central Bounded);
    }
}

/// Adds what the fluxes leave in each control volume, and the term φ∇·v for a stored velocity.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn add_divergence(
    transport: &Transport,
    faces: Faces,
    field: &[f64],
    flux: &[f64],
    residual: &mut [f64],
) {
    let (first, stride) = (transport.layout.bulk().start, transport.layout.stride(faces.axis));
    let (n, inverse) = (transport.layout.bulk().len(), transport.inverse_spacing[faces.axis]);
    let (residual, field) = (&mut residual[first..][..n], &field[first..][..n]);
    let (low, high) = (&flux[first..][..n], &flux[first + stride..][..n]);
    let Some(OnFaces::Stored(velocity)) = faces.velocity else {
        (0..n).for_each(|i| residual[i] += (low[i] - high[i]) * inverse);
        return;
    };
    let (enters, leaves) = (&velocity[first..][..n], &velocity[first + stride..][..n]);
    for i in 0..n {
        residual[i] += (low[i] - high[i] + field[i] * (leaves[i] - enters[i])) * inverse;
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn add_upwind(transport: &Transport, faces: Faces, stencil: &mut Stencil) {
    let (stride, inverse) = (transport.layout.stride(faces.axis), transport.inverse_spacing[faces.axis]);
    let (mut diffusivity, mut velocity) = (faces.diffusivity.reader(), faces.velocity.map(OnFaces::reader));
    for (first, n) in blocks(transport.layout.bulk()) {
        for (side, weights) in stencil.neighbors[faces.axis].iter_mut().enumerate() {
            let (weights, face) = (&mut weights[first..][..n], first + side * stride);
            let faces = weights.iter_mut().zip(diffusivity.read(face, n));
            faces.for_each(|(w, gamma)| *w = gamma * inverse * inverse);
            let inward = if side == 0 { inverse } else { -inverse };
            if let Some(velocity) = &mut velocity {
                weights.iter_mut().zip(velocity.read(face, n)).for_each(|(w, v)| *w += (v * inward).max(0.0));
            }
            stencil.diagonal[first..].iter_mut().zip(&*weights).for_each(|(diagonal, w)| *diagonal += w);
        }
    }
}
