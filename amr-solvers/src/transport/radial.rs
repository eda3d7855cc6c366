//! What axisymmetric coordinates add to transport.
//!
//! The divergence of a flux F gains F·∇r / r. With the mean of the two faces' fluxes, that is exactly the balance of
//! a ring. A vector's radial part also loses Γ / r² of itself, as the ring stretches.

use super::{Faces, Transport};
use crate::ilu::Stencil;
use amr_core::{DVec3, Role, Tile};

pub(super) struct Radial {
    /// 1 / 2r at each solved value, and zero at the others.
    half: Vec<f64>,
    /// ∇r in the tile's frame.
    outward: DVec3,
    /// The square of its component along the field.
    hoop: f64,
}

/// For each solved value of field `f`, one over its radius; zero for the others.
pub(crate) fn curvatures(tile: &Tile, f: usize) -> Vec<f64> {
    let of = |index: usize| tile.position(&tile.fields()[f], tile.layout().cell(index)).y.recip();
    let roles = tile.roles(f).iter().enumerate();
    roles.map(|(index, &role)| if role == Role::Solved { of(index) } else { 0.0 }).collect()
}

impl Radial {
    /// For field `f`, if the domain is axisymmetric.
    pub fn new(tile: &Tile, f: usize) -> Option<Self> {
        let outward = tile.grid().frame.axes.row(1);
        tile.domain().is_axisymmetric().then(|| Self {
            half: curvatures(tile, f).into_iter().map(|curvature| 0.5 * curvature).collect(),
            outward,
            hoop: tile.fields()[f].component.map_or(0.0, |a| outward[a].powi(2)),
        })
    }

    /// One axis's share of the rate at which the value at `index` is lost to stretching.
    #[inline]
    fn stretch(&self, faces: Faces<'_>, index: usize) -> f64 {
        self.hoop * faces.diffusivity.at(index) * (2.0 * self.half[index] * self.outward[faces.axis]).powi(2)
    }
}

impl Transport {
    fn radial(&self, axis: usize) -> Option<&Radial> {
        self.radial.as_ref().filter(|radial| radial.outward[axis] != 0.0)
    }

    /// Adds the terms of one axis, from the fluxes that [`add`](Self::add) has left.
    pub(super) fn add_radial(&self, faces: Faces<'_>, field: &[f64], flux: &[f64], residual: &mut [f64]) {
        let Some(radial) = self.radial(faces.axis) else { return };
        let (stride, outward) = (self.layout.stride(faces.axis), radial.outward[faces.axis]);
        for i in self.layout.bulk() {
            let swept = faces.velocity.map_or(0.0, |v| v.at(i) + v.at(i + stride));
            residual[i] -= outward * radial.half[i] * (flux[i] + flux[i + stride] - field[i] * swept)
                + radial.stretch(faces, i) * field[i];
        }
        for (closure, crossing) in self.crossings(faces, field) {
            let (index, sense) = (closure.cut.index, if closure.cut.high { outward } else { -outward });
            residual[index] -= sense * radial.half[index] * (crossing.carried + crossing.diffused);
        }
    }

    /// Weighs one axis's neighbours by the radii of their faces.
    pub(super) fn linearize_radial(&self, faces: Faces<'_>, stencil: &mut Stencil) {
        let Some(radial) = self.radial(faces.axis) else { return };
        let step = radial.outward[faces.axis] / self.inverse_spacing[faces.axis];
        let [low, high] = &mut stencil.neighbors[faces.axis];
        for i in self.layout.bulk() {
            let growth = step * radial.half[i];
            stencil.diagonal[i] += growth * (high[i] - low[i]) + radial.stretch(faces, i);
            (low[i], high[i]) = (low[i] * (1.0 - growth), high[i] * (1.0 + growth));
        }
    }
}
