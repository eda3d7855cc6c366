//! All movement of data between grids. A [`Plan`] is built once for a hierarchy; applying it does no search
//! and no allocation.
//!
//! Between grids with the same axes a plan is a product of one-dimensional weights over boxes, and conserves
//! to rounding. Between rotated grids it is a list of weights for each value.
//!
//! Where a stencil would read across a thin body, its target gets a list of weights on the values that it sees.
//!
//! A field that may jump is linear in each source cell instead, with limited slopes. That conserves too.

mod aligned;
mod block;
mod region;
mod rotated;
mod rows;
mod table;
#[cfg(test)]
mod tests;
mod visible;
mod visible_residuals;
mod weights;

pub(crate) use aligned::snap;
pub(crate) use region::Region;
pub(crate) use visible::Reading;
pub(crate) use weights::{Line, Sampling, Taps, WIDE};

use crate::field::Field;
use crate::geometry::Grid;
use crate::numerics::van_albada;
use crate::tile::{Layout, Span, Thin, runs, span};
use block::BoxTransfer;
use rows::Rows;
use std::ops::Range;
use std::sync::Arc;

/// A grid's arrays, as one end of a transfer.
#[derive(Clone, Debug)]
pub(crate) struct Array {
    /// Names the arrays when a plan is applied.
    pub id: usize,
    pub grid: Grid,
    /// Whether they have ghosts.
    padded: bool,
    /// The cells that stencils may read.
    pub readable: Span,
    /// The thin bodies on the grid, if any.
    pub thin: Option<Arc<Thin>>,
}

impl Array {
    /// Arrays without ghosts.
    pub fn dense(id: usize, grid: Grid) -> Self {
        Self { id, grid, padded: false, readable: grid.cells.map(|n| 0..n as isize), thin: None }
    }

    /// A tile's arrays, of which these cells hold usable values.
    pub fn padded(id: usize, grid: Grid, readable: Span) -> Self {
        Self { id, grid, padded: true, readable, thin: None }
    }

    /// The same arrays, which are not to be read across these bodies.
    pub fn parted_by(self, thin: Option<Arc<Thin>>) -> Self {
        Self { thin, ..self }
    }

    pub fn layout(&self, field: &Field) -> Layout {
        if self.padded { Layout::padded(&self.grid) } else { Layout::dense(&self.grid, field) }
    }

    /// Whether a cell has a readable neighbour on each side along an axis. The others are taken as flat.
    fn has_slope(&self, axis: usize, cell: isize) -> bool {
        self.readable[axis].start < cell && cell + 1 < self.readable[axis].end
    }

    fn line(&self, sampling: Sampling, axis: usize, stencil: Stencil) -> Line {
        let Range { start: low, end: high } = self.readable[axis];
        match stencil {
            Stencil::Solution | Stencil::Restriction | Stencil::Difference => {
                Line { sampling, low, high, width: weights::WIDE }
            }
            // A tile's correction is mirrored beyond the boundary, and its residual is zero there.
            _ if self.padded && sampling != Sampling::Nodes => {
                Line { sampling, low: -1, high: self.grid.cells[axis] as isize + 1, width: 3 }
            }
            _ => Line { sampling, low, high, width: 3 },
        }
    }
}

/// The change across the middle one of three cells: van Albada's mean of the two differences, or zero at an extreme.
#[inline(always)]
fn slope(low: f64, middle: f64, high: f64) -> f64 {
    van_albada(middle - low, high - middle, 0.0)
}

/// What is moved, which decides the stencil.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub(crate) enum Stencil {
    /// A solution, to fifth order.
    Solution,
    /// A solution, to values that lie wholly within the sources.
    Restriction,
    /// The difference of two solutions, or a close guess. A polynomial that is fitted beside a thin body is only linear.
    Difference,
    /// A multigrid correction or a first guess, to third order.
    Correction,
    /// Residuals, summed over control volumes.
    Residual,
}

/// One transfer, to be planned.
pub(crate) struct Transfer<'a> {
    pub to: &'a Array,
    /// Where two sources hold a place, the earlier one serves it.
    pub from: &'a [Array],
    pub fields: &'a [Field],
    pub stencil: Stencil,
    /// The distance below which two points count as one.
    pub rounding: f64,
}

impl Transfer<'_> {
    /// Plans for the values in `spans(field)` that are `wanted(field, index)` and that the sources hold.
    pub fn plan(&self, spans: impl Fn(&Field) -> Vec<Span>, wanted: impl Fn(usize, usize) -> bool) -> Plan {
        let is_aligned = |source: &Array| source.grid.frame.is_parallel(&self.to.grid.frame);
        let from = if self.from.iter().all(is_aligned) { Vec::new() } else { self.unhidden() };
        // What aligned sources fill is then settled, and need not be looked at value by value.
        let aligned_first =
            self.stencil != Stencil::Residual && from.is_sorted_by_key(|source| !is_aligned(source));
        let visible = Transfer { from: &from, ..*self };
        let plan_field = |(f, field): (usize, &Field)| {
            let (spans, layout) = (spans(field), self.to.layout(field));
            let (blocks, missed) = self.aligned_blocks(field, &spans);
            let mut filled = vec![true; layout.size()];
            missed.iter().flat_map(|span| layout.rows(span)).for_each(|(_, row)| filled[row].fill(false));
            let rows = visible
                .rotated_rows(f, &spans, &|index| !(aligned_first && filled[index]) && wanted(f, index));
            rows.targets().for_each(|index| filled[index] = true);
            let all = spans.iter().flat_map(|span| layout.rows(span)).map(|(_, row)| row);
            let targets = runs(all, |index| filled[index] && wanted(f, index));
            let blocks = if targets.is_empty() { Vec::new() } else { blocks };
            let rows = rows.overridden_by(self.visible_rows(f, &targets));
            FieldPlan { targets, blocks, rows }
        };
        Plan(if self.from.is_empty() {
            Vec::new()
        } else {
            self.fields.iter().enumerate().map(plan_field).collect()
        })
    }

    /// The sources that do not lie wholly within an earlier one.
    fn unhidden(&self) -> Vec<Array> {
        let mut visible: Vec<Array> = Vec::new();
        for source in self.from {
            let hides = |other: &Array| source.grid.corners().all(|p| other.grid.contains(p, self.rounding));
            if !visible.iter().any(hides) {
                visible.push(source.clone());
            }
        }
        visible
    }

    /// Plans for every value of the target grid that the sources hold.
    pub fn plan_all(&self) -> Plan {
        self.plan(|field| vec![span(&self.to.grid, field, 0)], |_, _| true)
    }
}

#[derive(Debug)]
struct FieldPlan {
    targets: Vec<Range<usize>>,
    blocks: Vec<BoxTransfer>,
    rows: Rows,
}

/// A value that a plan reads: its array, its field and its index.
type Source = (usize, usize, usize);

/// Sources, targets and weights.
#[derive(Debug, Default)]
pub(crate) struct Plan(Vec<FieldPlan>);

impl Plan {
    /// The entries of a field's array that the plan fills.
    pub fn targets(&self, field: usize) -> &[Range<usize>] {
        self.0.get(field).map_or(&[], |plan| &plan.targets)
    }

    /// The same for an array of all fields, each of length `size`.
    pub fn all_targets(&self, size: usize) -> impl Iterator<Item = Range<usize>> + '_ {
        let shifted = move |f: usize, run: &Range<usize>| f * size + run.start..f * size + run.end;
        (0..self.0.len()).flat_map(move |f| self.targets(f).iter().map(move |run| shifted(f, run)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|plan| plan.targets.is_empty())
    }

    /// Writes one field's targets into `out`, whose other entries may be spoilt. `source(id, field)` is an array.
    pub fn apply<'a>(&self, field: usize, source: impl Fn(usize, usize) -> &'a [f64], out: &mut [f64]) {
        let Some(plan) = self.0.get(field) else { return };
        plan.targets.iter().for_each(|run| out[run.clone()].fill(0.0));
        plan.blocks.iter().for_each(|block| block.add(source(block.source, field), out));
        plan.rows.assign(&source, out);
    }

    /// Gives the source, the field and the entries of all that the plan reads from the sources that are `wanted`.
    pub fn reads(&self, wanted: &dyn Fn(usize) -> bool, read: &mut dyn FnMut(usize, usize, Range<usize>)) {
        for (f, plan) in self.0.iter().enumerate() {
            for block in plan.blocks.iter().filter(|block| wanted(block.source)) {
                block.reads().for_each(|run| read(block.source, f, run));
            }
            plan.rows.reads(wanted, read);
        }
    }

    /// Gives each weight on a source's value, with its target in an array of all fields that are each of length `size`.
    /// Limited slopes are left out.
    pub fn terms(&self, size: usize, visit: &mut dyn FnMut(usize, Source, f64)) {
        for (f, plan) in self.0.iter().enumerate().filter(|(_, plan)| !plan.targets.is_empty()) {
            let mut from_blocks = vec![false; size];
            plan.targets.iter().for_each(|run| from_blocks[run.clone()].fill(true));
            plan.rows.terms(&mut |target, source, weight| visit(f * size + target, source, weight));
            plan.rows.targets().for_each(|target| from_blocks[target] = false);
            for block in &plan.blocks {
                block.terms(&from_blocks, &mut |target, index, weight| {
                    visit(f * size + target, (block.source, f, index), weight)
                });
            }
        }
    }

    /// Applies the plan to tiles' arrays of all fields.
    pub fn apply_all(&self, sources: &[Vec<f64>], out: &mut [f64]) {
        let count = self.0.len();
        let source = |id: usize, field: usize| {
            let size = sources[id].len() / count;
            &sources[id][field * size..][..size]
        };
        for (field, out) in out.chunks_exact_mut(out.len() / count.max(1)).enumerate() {
            self.apply(field, source, out);
        }
    }
}
