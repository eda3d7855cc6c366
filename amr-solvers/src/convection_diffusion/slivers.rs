//! A source that may jump where the diffusivity does.
//!
//! A cell beside a jump takes the source at its centre. The better conductor takes the difference over the sliver between the
//! face and the jump, since it carries that sliver's flux. The links along each axis measure all slivers once, so each counts
//! by the square of its normal's component.

use amr_core::{DVec3, Function, Link, Tile};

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
