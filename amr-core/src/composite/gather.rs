//! Between tiles and patches, which ranks divide in different ways.

use super::grid::CompositeGrid;
use super::partition::Place;
use super::{Guess, Node};
use crate::equation::Problem;
use crate::geometry::Grid;
use crate::mesh::{Cells, Hierarchy, PatchId};
use crate::numerics::grain;
use crate::snapshot::{Arrays, Part, Snapshot, common, rows_of};
use crate::tile::Layout;
use rayon::prelude::*;
use slotmap::SecondaryMap;

impl CompositeGrid {
    /// For each tile that is `wanted`, the parts of a guess that it is filled from, by priority.
    pub(super) fn sources<'g>(
        &self,
        guess: Guess<'g>,
        wanted: impl Fn(&Node) -> bool + Sync,
    ) -> Vec<Vec<Part<'g>>> {
        let (Guess::Twin(snapshot) | Guess::Other(snapshot) | Guess::Carried(snapshot)) = guess else {
            return self.nodes.iter().map(|_| Vec::new()).collect();
        };
        let from = snapshot.hierarchy();
        let of_tile = |node: &Node| -> Vec<(PatchId, Grid)> {
            let tile = *node.tile.grid();
            let gives = |&id: &PatchId| {
                from[id].grid.overlaps(&tile, 0.0)
                    && !(from.ranks().are_many() && adds_nothing(from, id, &tile))
            };
            let mut givers: Vec<_> = match guess {
                _ if !wanted(node) => Vec::new(),
                Guess::Twin(_) => node.patch.into_iter().collect(),
                _ => from.near(&tile.reach(0.0, 0.0)).filter(gives).collect(),
            };
            givers.sort_by(|&a, &b| from.precedence(a, b));
            givers.into_iter().map(|id| (id, tile)).collect()
        };
        let pairs: Vec<_> =
            self.nodes.par_iter().with_min_len(grain(self.hierarchy.cells())).map(of_tile).collect();
        let mut parts = snapshot.sources(&pairs.concat()).into_iter();
        pairs.iter().map(|pairs| parts.by_ref().take(pairs.len()).collect()).collect()
    }

    /// Joins the tiles' arrays into patches.
    pub fn gather(&self, problem: &Problem<'_>, tiles: &[Vec<f64>]) -> Snapshot {
        let (hierarchy, fields, ranks) = (&self.hierarchy, &problem.fields[..], self.ranks());
        // A face that two tiles share is taken from the one with priority, which solves it.
        let places = self.partition.places.iter().rev().filter_map(|place| Some((place, place.patch?)));
        let places = places.map(|(place, id)| (place, id, cells_of(&place.grid, &hierarchy[id].grid)));
        let rows = |place: &Place, cells: &Cells, held: &Cells, f: usize| {
            let layout = Layout::padded(&place.grid);
            let values = &tiles[place.slot][layout.field(f)];
            rows_of(layout, cells, &common(&fields[f], cells, held)).map(move |row| &values[row])
        };
        let mut messages = vec![Vec::new(); ranks.size()];
        for (place, id, cells) in places.clone().filter(|(place, ..)| place.owner == ranks.rank()) {
            for (rank, held) in hierarchy.holders(id).filter(|holder| holder.0 != ranks.rank()) {
                let rows = (0..fields.len()).flat_map(|f| rows(place, &cells, &held, f));
                rows.for_each(|row| messages[rank].extend_from_slice(row));
            }
        }
        let messages = ranks.all_to_all(messages);
        let mut unread: Vec<_> = messages.iter().map(|message| &message[..]).collect();
        let mut arrays: SecondaryMap<_, _> =
            hierarchy.windows().map(|(id, window)| (id, Arrays::zeros(&window.grid, fields))).collect();
        for (place, id, cells) in places {
            let Some(window) = hierarchy.window(id) else { continue };
            for (f, (field, out)) in fields.iter().zip(&mut arrays[id].fields).enumerate() {
                let both = common(field, &cells, &window.held);
                let targets = rows_of(Layout::dense(&window.grid, field), &window.held, &both);
                if place.owner == ranks.rank() {
                    let pairs = targets.zip(rows(place, &cells, &window.held, f));
                    pairs.for_each(|(to, values)| out[to].copy_from_slice(values));
                    continue;
                }
                for to in targets {
                    let (values, rest) = unread[place.owner].split_at(to.len());
                    out[to].copy_from_slice(values);
                    unread[place.owner] = rest;
                }
            }
        }
        Snapshot::from_arrays((*problem.domain).clone(), hierarchy.clone(), fields.to_vec(), arrays)
    }
}

/// The cells of a patch that a tile of it has.
pub(super) fn cells_of(tile: &Grid, patch: &Grid) -> Cells {
    let corner = patch.locate(tile.frame.origin).round();
    [0, 1, 2].map(|d| corner[d] as usize..corner[d] as usize + tile.cells[d])
}

/// Whether a patch's parents, which hold its means, are as fine as a tile. Without this test the owner of a coarse tile
/// would be sent all the levels beneath it.
fn adds_nothing(hierarchy: &Hierarchy, id: PatchId, tile: &Grid) -> bool {
    let fine_enough = |&parent: &PatchId| {
        let parent = &hierarchy[parent].grid;
        (0..tile.dim).all(|d| parent.spacing_along(tile.frame.axes.col(d)) < 1.01 * tile.spacing[d])
    };
    !hierarchy.parents(id).is_empty() && hierarchy.parents(id).iter().all(fine_enough)
}
