//! Residuals of a constraint that come down into a cell which the boundary cuts off.
//!
//! The restricted defects of a constraint must keep their sum, so these go to a solved neighbour.

use crate::tile::{Role, Tile};

/// Each cell that is not solved, and a solved neighbour that `takes` its residual; as places in an array of all fields.
pub(super) fn strays(tile: &Tile, takes: impl Fn(usize, usize) -> bool) -> Vec<(usize, usize)> {
    let (layout, mut pairs) = (tile.layout(), Vec::new());
    for f in (0..tile.fields().len()).filter(|&f| tile.fields()[f].multiplier && !tile.is_plain()) {
        let (roles, first) = (tile.roles(f), f * layout.size());
        let mut steps: Vec<_> =
            (0..layout.dim()).flat_map(|d| [1, -1].map(|s| s * layout.stride(d) as isize)).collect();
        let longer = |a: isize| steps.iter().filter(move |b| b.abs() > a.abs()).map(move |b| a + b);
        let diagonal: Vec<_> = steps.iter().copied().flat_map(longer).collect();
        steps.extend(diagonal);
        for cell in layout.bulk().filter(|&cell| !roles[cell].is_fluid()) {
            let mut near = steps.iter().map(|&step| cell.wrapping_add_signed(step));
            let host = near.find(|&i| roles[i] == Role::Solved && takes(f, i));
            let host = host.filter(|_| tile.holds(f, layout.cell(cell)));
            pairs.extend(host.map(|host| (first + cell, first + host)));
        }
    }
    pairs
}
