//! The fluid between a body and the staircase of faces around it.
//!
//! What arises there leaves through the body too. Without it a flux or a force would be of first order, by the wall's place in
//! its cell, which three grids can share.

use amr_core::{Cut, Surface, Tile};

/// The sliver's volume at a cut, for each unit of the face's area. It is negative where the face lies in the body. The lines along
/// each axis all measure the same volume, and share it by the direction of the wall.
pub(crate) fn sliver_depth(tile: &Tile, cut: &Cut) -> f64 {
    let depth = (cut.distance - 0.5) * tile.grid().spacing[cut.axis] * cut.cosine.powi(2);
    if matches!(cut.hit.surface, Surface::Body(_)) { depth } else { 0.0 }
}
