//! The source beside a jump in the diffusivity, where it may jump too.
//!
//! A cell beside a jump takes the source at its centre. The better conductor takes the difference over the sliver between the
//! face and the jump, since it carries that sliver's flux. The links along each axis measure all slivers once, so each counts
//! by the square of its normal's component.

use amr_core::{DVec3, Function, Jump, Link, Tile};

/// Corrects the source's `means` beside the `links` that are cut.
pub(super) fn divide_between_materials(tile: &Tile, links: &[Link], source: &Function, means: &mut [f64]) {
    let (layout, at) = (tile.layout(), |point: DVec3| source.at(point, tile.time(), &[]));
    let cut: Vec<_> =
        links.iter().filter(|link| link.is_cut()).map(|link| (link, link.points.map(at))).collect();
    let finite = || cut.iter().filter(|(_, values)| values.iter().all(|value| value.is_finite()));
    for (cell, value) in finite().flat_map(|(link, values)| link.ends().into_iter().zip(*values)) {
        means[layout.index(cell)] = value;
    }
    for (link, [before, after]) in finite() {
        if let [Some(jump), None] | [None, Some(jump)] = link.jumps {
            let conductor = link.ends()[usize::from(jump.values[1] > jump.values[0])];
            means[layout.index(conductor)] += (before - after) * jump.at * jump.normal[link.axis].powi(2);
        }
    }
}

/// What a steady source adds to the flux through a link's face, if a jump lies square across the link.
///
/// The source bends φ by −s / Γ on each side. With the jump a from the centre before it and b from that after it, the two means
/// differ by s₁ (a²/2 + h²/24) / Γ₁ − s₂ (b²/2 + h²/24) / Γ₂ more than the flux at the jump explains. Along such a jump, part of
/// that is the same on every grid, so no estimate could see it.
pub(super) fn bend(tile: &Tile, link: &Link, source: &Function) -> Option<f64> {
    let ([Some(Jump { at, values, normal, .. }), None] | [None, Some(Jump { at, values, normal, .. })]) =
        link.jumps
    else {
        return None;
    };
    let (sources, lengths) = (link.points.map(|point| source.at(point, 0.0, &[])), [0.5 + at, 0.5 - at]);
    let [before, after] = [0, 1].map(|n| sources[n] * (0.5 * lengths[n].powi(2) + 1.0 / 24.0) / values[n]);
    let excess = (before - after) / (lengths[0] / values[0] + lengths[1] / values[1]);
    let insulator = usize::from(values[1] < values[0]);
    let flux = (excess - sources[insulator] * at) * tile.grid().spacing[link.axis];
    (normal[link.axis].abs() > 1.0 - 1e-6 && flux.is_finite() && flux != 0.0).then_some(flux)
}
