//! The value of a report on one solution.

use super::reversal::{WallShear, velocity};
use super::rim::overhangs;
use super::{Quantity, Relief, ValidRegion};
use crate::composite::Piece;
use crate::equation::Outflow;
use crate::geometry::{Boundary, DVec3, Hit, Surface};
use crate::mesh::PatchId;
use crate::numerics::{adaptive_mean, adaptive_mean_2d};
use crate::snapshot::Snapshot;

/// A report's value, and the place that it belongs to if it has one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub value: f64,
    pub at: Option<DVec3>,
}

/// All that reports are taken from.
pub(crate) struct Functionals<'a> {
    pub snapshot: &'a Snapshot,
    pub valid: &'a ValidRegion,
    /// The pieces of the boundary that are visible.
    pub outflow: &'a [(PatchId, Outflow)],
}

impl Functionals<'_> {
    pub fn read(&self, quantity: &Quantity) -> Reading {
        let snapshot = self.snapshot;
        let index = |name: &str| snapshot.index_of(name);
        let (value, at) = match quantity {
            Quantity::Point { field, at, minus } => {
                let probe = |p: DVec3| snapshot.read(index(field)?, &[p])[0];
                (probe(*at).unwrap_or(f64::NAN) - minus.and_then(probe).unwrap_or(0.0), Some(*at))
            }
            Quantity::Separation(on) | Quantity::Reattachment(on) => {
                let end = usize::from(matches!(quantity, Quantity::Reattachment(_)));
                let ends = WallShear::new(snapshot, self.outflow, on).longest_reversal();
                ends.map_or((f64::NAN, None), |ends| (ends[end].along, Some(ends[end].position)))
            }
            Quantity::Flux(..) | Quantity::Force(..) | Quantity::Integral(_) => {
                let mut sum = 0.0;
                self.parts(quantity, |_, part| sum += part);
                (snapshot.hierarchy().ranks().sum([sum])[0], None)
            }
            Quantity::Minimum(_) | Quantity::Maximum(_) => {
                let relief = Relief::of(snapshot, quantity);
                relief.map_or((f64::NAN, None), |relief| relief.reading(relief.greatest(self.valid)))
            }
        };
        Reading { value, at }
    }

    /// The same, but an extreme is that of the hill on which `other` has it. A coarse grid may have its own on another.
    pub fn read_like(&self, quantity: &Quantity, other: Reading) -> f64 {
        let start =
            other.at.filter(|_| !other.value.is_nan()).and_then(|at| Some((self.snapshot.patch_at(at)?, at)));
        match Relief::of(self.snapshot, quantity).zip(start) {
            Some((relief, (patch, at))) => relief.reading(relief.climb(patch, at)).0,
            None => self.read(quantity).value,
        }
    }

    /// For a flux or a force, each piece of the boundary that it sums, with the weights of its rates.
    pub(super) fn summed(&self, quantity: &Quantity) -> Vec<Piece> {
        let snapshot = self.snapshot;
        let (on, field, carries) = match quantity {
            Quantity::Flux(on, field) => (on, field.as_deref().and_then(|name| snapshot.index_of(name)), 1.0),
            Quantity::Force(on, axis) => (on, velocity(snapshot).map(|f| f + axis), 0.0),
            _ => return Vec::new(),
        };
        let share = |id: PatchId, piece: &Outflow| match field {
            Some(f) => {
                snapshot.parts(id, f).find(|part| Some(part.0) == piece.field).map_or(0.0, |part| part.1)
            }
            None => f64::from(piece.field.is_none()),
        };
        // A field with shocks has cut cells, and no staircase.
        let has_rims = !snapshot.domain().bodies().is_empty()
            && !snapshot.fields().iter().any(|field| field.discontinuous);
        let on_bodies = (0..snapshot.domain().bodies().len()).any(|n| on.touches(Surface::Body(n)));
        let weighted = |&(patch, outflow): &(PatchId, Outflow)| {
            let (share, is_own) = (share(patch, &outflow), on.touches(outflow.hit.surface));
            let rims = match has_rims && share != 0.0 && (is_own || on_bodies) {
                true => overhangs(snapshot, patch, &outflow),
                false => Vec::new(),
            };
            let [longer, taken] = rims
                .iter()
                .fold([0.0; 2], |[all, own], (hit, by)| [all + by, own + by * f64::from(on.contains(hit))]);
            (is_own || taken != 0.0).then(|| {
                let own = if is_own { self.selected(on, patch, &outflow) * (1.0 + longer) } else { 0.0 };
                let weights =
                    [carries * own - taken, own - taken].map(|w| w * share * self.area(patch, &outflow));
                Piece { patch, outflow, weights }
            })
        };
        self.outflow.iter().filter_map(weighted).collect()
    }

    /// Calls `visit` with the place and the value of each of this rank's parts of a quantity that is a sum.
    pub fn parts(&self, quantity: &Quantity, mut visit: impl FnMut(DVec3, f64)) {
        match quantity {
            Quantity::Integral(function) => self.valid.parts(self.snapshot, function, visit),
            _ => self.wall_parts(quantity).for_each(|(hit, part)| visit(hit.position, part)),
        }
    }

    /// Those of a flux or a force.
    pub fn wall_parts(&self, quantity: &Quantity) -> impl Iterator<Item = (Hit, f64)> + use<> {
        let pieces = self.summed(quantity).into_iter().filter(|piece| piece.weights[1] != 0.0);
        pieces.map(|Piece { outflow, weights, .. }| {
            (outflow.hit, weights[0] * outflow.carried + weights[1] * outflow.diffused)
        })
    }

    /// The area that a piece stands for. The scheme's ring is half a cell from the anchor.
    fn area(&self, id: PatchId, piece: &Outflow) -> f64 {
        let (domain, grid) = (self.snapshot.domain(), &self.snapshot.hierarchy()[id].grid);
        if !domain.is_axisymmetric() {
            return piece.area;
        }
        let (normal, way) = (piece.hit.normal, piece.hit.position - piece.anchor);
        let ring = match (grid.frame.axes.transpose() * normal).abs().max_element() > 1.0 - 1e-12 {
            true => 0.5 * grid.spacing_along(normal) * normal,
            false => way.try_normalize().map_or(way, |unit| 0.5 * grid.spacing_along(unit) * unit),
        };
        piece.area * domain.girth(piece.anchor + ring)
    }

    /// The fraction of a piece that a selection holds.
    fn selected(&self, on: &Boundary, id: PatchId, piece: &Outflow) -> f64 {
        let grid = &self.snapshot.hierarchy()[id].grid;
        match piece.hit.surface {
            Surface::Side(block, side) if on.is_conditional() && grid.dim == 2 => {
                let tangent = DVec3::Z.cross(piece.hit.normal) * piece.area;
                let at = |s: f64| self.snapshot.domain().on_side(block, side, piece.anchor + s * tangent);
                adaptive_mean(&|s| f64::from(on.contains(&at(s))))
            }
            Surface::Side(block, side) if on.is_conditional() && grid.dim == 3 => {
                // Only a whole face that lies along the side has a known outline.
                let across = |d: &usize| grid.frame.axes.col(*d).dot(piece.hit.normal).abs() < 1e-9;
                let mut edges = (0..3).filter(across).map(|d| grid.spacing[d] * grid.frame.axes.col(d));
                let face = edges.next().zip(edges.next());
                let Some((a, b)) =
                    face.filter(|(a, b)| (a.cross(*b).length() / piece.area - 1.0).abs() < 1e-9)
                else {
                    return f64::from(on.contains(&piece.hit));
                };
                let at = |offset: DVec3| self.snapshot.domain().on_side(block, side, piece.anchor + offset);
                adaptive_mean_2d(&|s, t| f64::from(on.contains(&at(s * a + t * b))), || 1.0)
            }
            _ => f64::from(on.contains(&piece.hit)),
        }
    }
}
