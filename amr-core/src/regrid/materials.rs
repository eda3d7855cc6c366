//! The cells that each material needs across it.
//!
//! A solution may be smooth on each side of a jump in a coefficient, so no indicator keeps a layer resolved. Every mesh of a
//! steady run meets these metrics instead.

use super::Metric;
use super::seeds::lattice;
use crate::geometry::{DMat3, DVec3, Domain, Grid, outer, vector};
use crate::mesh::BLOCKING;
use crate::numerics::tuning;
use crate::tile::{Jump, Link, Search};

tuning! {
    /// Cells of the coarse mesh across a material. A parabola needs three.
    derived across: f64 = 3.0;
}

/// Cells of the coarse mesh across a material.
pub(super) fn across() -> f64 {
    TUNING.across
}

/// Metrics on both sides of each jump that the lattice of the scan finds in the blocks.
pub(crate) fn material_seeds(domain: &Domain) -> Vec<Metric> {
    let Some(coefficient) = domain.materials() else { return Vec::new() };
    let mut metrics = Vec::new();
    for block in domain.blocks() {
        let grid = &lattice(&block.grid(domain.dim(), [1; 3]));
        let search = Search { domain, grid, coefficient, time: 0.0 };
        for link in search.oriented_links(&grid.cells.map(|n| 0..n as isize)) {
            // The links that are most nearly square to a surface cover it once.
            let jumps = link
                .jumps
                .iter()
                .flatten()
                .filter(|jump| (jump.normal * grid.spacing).abs().max_position() == link.axis);
            metrics.extend(
                jumps.flat_map(|jump| [-1.0, 1.0].map(|sense| beside(&search, &link, jump, sense))).flatten(),
            );
        }
    }
    metrics
}

/// The metric on one side of a jump, unless the material there is thick.
fn beside(search: &Search<'_>, link: &Link, jump: &Jump, sense: f64) -> Option<Metric> {
    let grid: &Grid = search.grid;
    let place = vector(|d| link.cell[d] as f64 + if d == link.axis { jump.at } else { 0.5 });
    let inward = sense * (grid.frame.axes * jump.normal);
    let (pitch, used) = (grid.spacing_along(inward), vector(|d| f64::from(d < grid.dim)));
    let thickness = pitch * search.reach(place, sense * pitch * jump.normal / grid.spacing)?;
    // Cells that are short along one axis alone cost little. Others are no smaller than those that the scan asks for.
    let (spacing, directions) = match jump.normal == DVec3::AXES[link.axis] {
        true => (thickness / TUNING.across, outer(inward)),
        false => ((thickness / TUNING.across).max(BLOCKING as f64 * pitch), DMat3::from_diagonal(used)),
    };
    let depth = spacing.min(thickness).min(pitch);
    let half = vector(|d| 0.5 * used[d] * if d == link.axis { depth } else { grid.spacing[d] });
    let center = grid.position(place) + 0.5 * depth * inward;
    let half = grid.frame.axes * DMat3::from_diagonal(half);
    Some(Metric::new(center, half, directions / spacing.powi(2), grid.cell_volume() * depth / pitch))
}
