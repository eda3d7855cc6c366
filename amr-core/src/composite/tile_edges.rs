//! A patch's continuation into a curved body, where its tiles meet.
//!
//! A tile's edge that grazes a body leaves one tile a cap of solid cells and hardly any fluid to continue them from.
//! Its solver never reads them, but interpolation in the whole patch does.

use super::Operator;
use super::gather::cells_of;
use crate::geometry::{Domain, Grid};
use crate::mesh::Window;
use crate::snapshot::Snapshot;
use crate::tile::{Extension, Layout, Purpose, Span, span};

/// The cells that a line of continuation reads.
const REACH: isize = 4;

/// Continues each field again near the edges, from the whole patch.
pub(super) fn continue_at_tile_edges(op: &Operator<'_>, snapshot: &mut Snapshot) {
    let Operator { grid: composite, problem, .. } = op;
    let (domain, hierarchy) = (&problem.domain, &composite.hierarchy);
    let curved = || domain.bodies().iter().filter(|body| domain.dim() > 1 && body.is_curved());
    for (id, window) in hierarchy.windows().take_while(|_| curved().next().is_some()) {
        let tiles = composite.partition.places.iter().filter(|place| place.patch == Some(id));
        let tiles: Vec<_> = tiles.map(|place| cells_of(&place.grid, &hierarchy[id].grid)).collect();
        let Window { grid, held, .. } = &window;
        let near_edge = [0, 1, 2].map(|d| {
            let edges = || tiles.iter().map(|tile| tile[d].start).filter(|&edge| edge > 0);
            let near = |i: usize| {
                edges().any(|edge| (edge as isize - REACH..edge as isize + REACH).contains(&(i as isize)))
            };
            (held[d].start..=held[d].end).map(near).collect::<Vec<_>>()
        });
        let inner = away_from_neighbors(domain, grid);
        for body in curved().filter(|_| tiles.len() > 1) {
            let (low, high) = grid.bounds_of(&body.bounds(grid.dim).unwrap_or(*grid));
            for (f, field) in problem.fields.iter().enumerate().filter(|(_, field)| !field.discontinuous) {
                let (layout, all) = (Layout::dense(grid, field), span(grid, field, 0));
                let around: Span = std::array::from_fn(|d| {
                    let line = |x: f64, margin: isize| {
                        ((x / grid.spacing[d]) as isize + margin).clamp(0, all[d].end)
                    };
                    line(low[d], -REACH - 1)..line(high[d], REACH + 2)
                });
                let known = snapshot.fluid(id, field).to_vec();
                let values = &mut snapshot.arrays[id].fields[f];
                let mut continued = values.clone();
                Extension::of_array(grid, layout, &around, known, Purpose::Solution).fit(&mut continued);
                let wanted = |cell: [isize; 3]| {
                    (0..3).any(|d| near_edge[d][cell[d] as usize])
                        && (0..3).all(|d| inner[d].contains(&cell[d]))
                };
                let entries = layout.entries(&around).filter(|entry| wanted(entry.0));
                entries.for_each(|(_, i)| values[i] = continued[i]);
            }
        }
    }
}

/// A grid's indices but for those at which a tile, with its ghosts, knows more than the grid does.
fn away_from_neighbors(domain: &Domain, grid: &Grid) -> Span {
    let margin = |d: usize, sense: f64| {
        let mut beyond = 0.5 * grid.size();
        beyond[d] += sense * 0.5 * (grid.size()[d] + grid.spacing[d]);
        let mut blocks = domain.blocks().iter();
        let beyond = grid.frame.to_world(beyond);
        REACH
            * isize::from(
                d < grid.dim && blocks.any(|block| block.grid(grid.dim, [1; 3]).contains(beyond, 0.0)),
            )
    };
    std::array::from_fn(|d| margin(d, -1.0)..grid.cells[d] as isize + 1 - margin(d, 1.0))
}
