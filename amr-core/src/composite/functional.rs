//! A linear functional of the solution, as one more row over the Jacobian's keys.
//!
//! It is a weighted sum of stored values and of the rates through pieces of the boundary. A piece reads no further than
//! the equation beside it, so the same coloured differences give its derivatives.

use super::gather::cells_of;
use super::jacobian::reach;
use super::kernel::Kernel;
use super::keys::Keys;
use crate::equation::{Differencer, Outflow};
use crate::geometry::{DVec3, vector};
use crate::mesh::PatchId;
use crate::tile::{Layout, Tile, center};
use std::collections::BTreeMap;

/// The terms that one rank knows of. Those of all ranks add up.
#[derive(Default)]
pub(crate) struct Functional {
    pub values: Vec<Value>,
    pub pieces: Vec<Piece>,
}

/// The weight of a stored value.
#[derive(Clone, Copy)]
pub(crate) struct Value {
    pub patch: PatchId,
    /// With vectors in the patch's frame.
    pub field: usize,
    /// In the whole patch, and not in a rank's window.
    pub cell: [usize; 3],
    pub weight: f64,
}

/// The weights of what is carried and of what diffuses through a piece of the boundary.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Piece {
    pub patch: PatchId,
    pub outflow: Outflow,
    pub weights: [f64; 2],
}

/// What tells a piece from those that can have other weights.
type Name = (PatchId, Option<usize>, [[u64; 3]; 2]);

fn name(patch: PatchId, piece: &Outflow) -> Name {
    (patch, piece.field, [piece.anchor, piece.hit.position].map(|point| point.to_array().map(f64::to_bits)))
}

impl Functional {
    /// Its derivatives by the values of the tiles, ghosts and the like included. Collective.
    pub(super) fn by_keys(&self, keys: &Keys<'_>, kernels: &mut [Kernel], steps: &[f64]) -> Vec<(u32, f64)> {
        let (grid, mut terms) = (&keys.op.grid, self.of_values(keys));
        let pieces = grid.ranks().concat(self.pieces.clone()).into_iter();
        let weights: BTreeMap<_, _> =
            pieces.map(|piece| (name(piece.patch, &piece.outflow), piece.weights)).collect();
        for slot in grid.active().filter(|_| !weights.is_empty()) {
            terms.extend(of_pieces(keys, slot, &mut kernels[slot], &weights, steps).unwrap_or_default());
        }
        grid.ranks().concat(terms)
    }

    fn of_values(&self, keys: &Keys<'_>) -> Vec<(u32, f64)> {
        let (grid, mut terms) = (&keys.op.grid, Vec::new());
        for values in self.values.chunk_by(|a, b| a.patch == b.patch) {
            let patch = values[0].patch;
            let tiles = grid.partition.places.iter().filter(|place| place.patch == Some(patch));
            let tiles: Vec<_> =
                tiles.map(|tile| (tile, cells_of(&tile.grid, &grid.hierarchy[patch].grid))).collect();
            // A face that two tiles share is solved by the first.
            terms.extend(values.iter().filter_map(|&Value { field, cell, weight, .. }| {
                let nodal = |d: usize| usize::from(keys.op.problem.fields[field].is_nodal(d));
                let (tile, cells) = tiles.iter().find(|(_, cells)| {
                    (0..3).all(|d| (cells[d].start..cells[d].end + nodal(d)).contains(&cell[d]))
                })?;
                let index =
                    Layout::padded(&tile.grid).index([0, 1, 2].map(|d| (cell[d] - cells[d].start) as isize));
                let (start, size) = keys.of_slot(tile.slot)?;
                Some(((start + field * size + index) as u32, weight))
            }));
        }
        terms
    }
}

/// The derivatives of the sum over one tile's pieces, if any has `weights`.
fn of_pieces(
    keys: &Keys<'_>,
    slot: usize,
    kernel: &mut Kernel,
    weights: &BTreeMap<Name, [f64; 2]>,
    steps: &[f64],
) -> Option<Vec<(u32, f64)>> {
    let (node, state) = (&keys.op.grid.nodes[slot], &keys.op.state[slot]);
    let (tile, patch) = (&node.tile, node.patch?);
    let (start, size) = keys.of_slot(slot)?;
    let pieces = kernel.solver.outflow(tile, state);
    let weighted = |(n, piece): (usize, &Outflow)| Some((n, *weights.get(&name(patch, piece))?));
    let counted: Vec<_> = pieces.iter().enumerate().filter_map(weighted).collect();
    counted.first()?;
    let outputs = counted.iter().map(|&(n, _)| index_beside(tile, &pieces[n])).enumerate().collect();
    let mut differencer = Differencer::new(tile, reach(kernel, tile), |_| true, outputs);
    let mut rates = |state: &mut [f64], out: &mut [f64]| {
        let pieces = kernel.solver.outflow(tile, state);
        for (out, &(n, [carried, diffused])) in out.iter_mut().zip(&counted) {
            *out =
                pieces.get(n).map_or(f64::NAN, |piece| carried * piece.carried + diffused * piece.diffused);
        }
    };
    let mut terms = Vec::new();
    differencer.differentiate(tile, state, steps, &mut rates, |(_, index), (f, offset), entry| {
        terms.extend(
            tile.layout().step(index, offset).map(|index| ((start + f * size + index) as u32, -entry)),
        );
    });
    Some(terms)
}

/// The index of the value that is nearest to a piece's anchor. A face that has no field goes with the cell above it.
fn index_beside(tile: &Tile, piece: &Outflow) -> usize {
    let grid = tile.grid();
    let first = piece.field.map_or(DVec3::splat(0.25), |f| center(&tile.fields()[f], [0; 3]));
    let at = (grid.locate(piece.anchor) - first).round().clamp(DVec3::ZERO, vector(|d| grid.cells[d] as f64));
    tile.layout().index(at.to_array().map(|i| i as isize))
}
