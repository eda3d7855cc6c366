//! Reading a divided solution where this rank may not hold it. Everything here is collective.

use super::{Arrays, Snapshot};
use crate::comm::Message;
use crate::field::Field;
use crate::geometry::{DVec3, Grid};
use crate::mesh::{Cells, Hierarchy, PatchId};
use crate::numerics::to_end;
use crate::tile::{Layout, Span, Thin};
use crate::transfer::{Array, Stencil};
use slotmap::SecondaryMap;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// The cells of a source beyond a target that any stencil reaches.
const REACH: f64 = 5.0;

/// The most values of a patch that are brought to the first rank at a time, unless one layer of cells has more.
const SLAB: usize = 1 << 18;

/// Every field on a box of a patch.
pub(crate) struct Part<'a> {
    pub grid: Grid,
    pub fields: Cow<'a, [Vec<f64>]>,
    thin: Option<Arc<Thin>>,
}

impl Part<'_> {
    /// It as the source of a transfer.
    pub fn array(&self, id: usize) -> Array {
        Array::dense(id, self.grid).parted_by(self.thin.clone())
    }
}

/// The indices of a field that two boxes of cells have in common.
pub(crate) fn common(field: &Field, a: &Cells, b: &Cells) -> Span {
    std::array::from_fn(|d| {
        a[d].start.max(b[d].start) as isize
            ..(a[d].end.min(b[d].end) + usize::from(field.is_nodal(d))) as isize
    })
}

/// The rows of `span` in an array over the box `cells`.
pub(crate) fn rows_of(
    layout: Layout,
    cells: &Cells,
    span: &Span,
) -> impl Iterator<Item = Range<usize>> + use<> {
    let shift = |d: usize| span[d].start - cells[d].start as isize..span[d].end - cells[d].start as isize;
    layout.rows(&[0, 1, 2].map(shift)).map(|(_, row)| row)
}

pub(crate) fn part(grid: &Grid, cells: &Cells) -> Grid {
    grid.part(cells.clone().map(|range| range.start), cells.clone().map(|range| range.end))
}

/// Layers along the last axis in use, which follow each other in a patch's arrays.
pub(crate) fn slabs(grid: &Grid) -> impl Iterator<Item = Cells> + use<> {
    let (last, cells) = (grid.dim - 1, grid.cells);
    let layers = (SLAB * cells[last] / grid.count()).max(1);
    (0..cells[last]).step_by(layers).map(move |first| {
        [0, 1, 2].map(|d| if d == last { first..cells[d].min(first + layers) } else { 0..cells[d] })
    })
}

/// One rank's arrays, and what they are of.
pub(crate) struct Held<'a> {
    pub hierarchy: &'a Hierarchy,
    pub fields: &'a [Field],
    pub arrays: &'a SecondaryMap<PatchId, Arrays>,
}

impl Held<'_> {
    /// Some `fields` on each of the boxes that this rank `wants`. The one after the last field is the error estimate.
    pub fn fetch(&self, wants: &[(PatchId, Cells)], fields: Range<usize>) -> Vec<Vec<Vec<f64>>> {
        let (hierarchy, ranks, estimate) = (self.hierarchy, self.hierarchy.ranks(), Field::scalar(""));
        let field = |f: usize| self.fields.get(f).unwrap_or(&estimate);
        // A face between two owners belongs to the one above it.
        let served = |f: usize, id: PatchId, own: &Cells, want: &Cells| -> Span {
            let (both, cells) = (common(field(f), own, want), hierarchy[id].grid.cells);
            let end = |d: usize| {
                if own[d].end < cells[d] { both[d].end.min(own[d].end as isize) } else { both[d].end }
            };
            std::array::from_fn(|d| both[d].start..end(d))
        };
        let owners = |&(id, ref want): &(PatchId, Cells)| {
            let (want, whole) = (want.clone(), hierarchy[id].grid.cells.map(|n| 0..n));
            let all = hierarchy.owners(id).chain((!ranks.are_many()).then_some((0, whole)));
            all.filter(move |(_, own)| {
                (0..3).all(|d| own[d].start <= want[d].end && want[d].start <= own[d].end)
            })
        };
        let mut requests = vec![Vec::new(); ranks.size()];
        wants.iter().for_each(|want| owners(want).for_each(|(rank, _)| requests[rank].push(want.clone())));
        let answer = |requests: Vec<(PatchId, Cells)>| {
            let mut message = Vec::new();
            for (id, want, window) in
                requests.iter().filter_map(|(id, want)| Some((*id, want, hierarchy.window(*id)?)))
            {
                for f in fields.clone() {
                    let layout = Layout::dense(&window.grid, field(f));
                    for row in rows_of(layout, &window.held, &served(f, id, &window.own, want)) {
                        match self.arrays[id].fields.get(f) {
                            Some(values) => message.extend_from_slice(&values[row]),
                            None => message
                                .extend(self.arrays[id].error[row].iter().map(|&error| f64::from(error))),
                        }
                    }
                }
            }
            message
        };
        let messages = ranks.all_to_all(ranks.send(requests).into_iter().map(answer).collect());
        let mut unread: Vec<_> = messages.iter().map(|message| &message[..]).collect();
        let assemble = |want: &(PatchId, Cells)| {
            let layout = |f: usize| Layout::dense(&part(&hierarchy[want.0].grid, &want.1), field(f));
            let mut arrays: Vec<_> = fields.clone().map(|f| vec![0.0; layout(f).size()]).collect();
            for (rank, own) in owners(want) {
                for (f, array) in fields.clone().zip(&mut arrays) {
                    for row in rows_of(layout(f), &want.1, &served(f, want.0, &own, &want.1)) {
                        let (values, rest) = unread[rank].split_at(row.len());
                        array[row].copy_from_slice(values);
                        unread[rank] = rest;
                    }
                }
            }
            arrays
        };
        wants.iter().map(assemble).collect()
    }
}

impl Snapshot {
    fn fetch(&self, wants: &[(PatchId, Cells)], fields: Range<usize>) -> Vec<Vec<Vec<f64>>> {
        Held { hierarchy: self.hierarchy(), fields: self.fields(), arrays: &self.arrays }.fetch(wants, fields)
    }

    /// What this rank holds of a patch.
    pub(super) fn held(&self, id: PatchId) -> Part<'_> {
        Part { grid: *self.grid(id), fields: self.arrays[id].fields[..].into(), thin: self.thin(id).cloned() }
    }

    /// For each pair of a patch and a target, as much of the patch as a transfer to the target reads.
    pub(crate) fn sources(&self, pairs: &[(PatchId, Grid)]) -> Vec<Part<'_>> {
        let hierarchy = self.hierarchy();
        if !hierarchy.ranks().are_many() {
            return pairs.iter().map(|&(id, _)| self.held(id)).collect();
        }
        let want = |(id, target): &(PatchId, Grid)| {
            let grid = &hierarchy[*id].grid;
            let (low, high) = grid.bounds_of(target);
            let range = |d: usize| {
                let start = ((low[d] / grid.spacing[d] - REACH) as usize).min(grid.cells[d] - 1);
                start..((high[d] / grid.spacing[d] + REACH + 1.0) as usize).clamp(start + 1, grid.cells[d])
            };
            (*id, [0, 1, 2].map(range))
        };
        let wants: Vec<_> = pairs.iter().map(want).collect();
        let fetched = self.fetch(&wants, 0..self.fields().len()).into_iter().zip(&wants);
        let assemble = |(fields, (id, cells)): (Vec<_>, &(PatchId, Cells))| {
            let grid = part(&hierarchy[*id].grid, cells);
            Part { grid, fields: fields.into(), thin: Thin::new(self.domain(), &grid) }
        };
        fetched.map(assemble).collect()
    }

    /// What [`probe`](Self::probe) gives at each point on the rank that owns it. On a solution that ranks share, all
    /// must call it.
    #[doc(hidden)]
    pub fn probe_all(&self, points: &[DVec3]) -> Vec<Option<Vec<f64>>> {
        self.either(points.iter().map(|&point| self.probe(point)).collect())
    }

    /// One field at each point that a patch holds, in the fluid or not.
    pub(crate) fn read(&self, field: usize, points: &[DVec3]) -> Vec<Option<f64>> {
        let own = |&point: &DVec3| {
            let patch = self.patch_at(point).filter(|&patch| self.hierarchy().owns(patch, point))?;
            Some(self.interpolate(patch, field, point))
        };
        self.either(points.iter().map(own).collect())
    }

    fn either<T: Message>(&self, own: Vec<Option<T>>) -> Vec<Option<T>> {
        self.hierarchy().ranks().reduce(own, |a, b| a.into_iter().zip(b).map(|(a, b)| a.or(b)).collect())
    }

    /// The solution for drawing, whole and on the first rank only. One that ranks share is halved in resolution until it
    /// has at most `cells` cells, or those of the coarsest of its three spacings; all of them must call it.
    #[doc(hidden)]
    pub fn sketch(&self, cells: usize) -> Option<Cow<'_, Snapshot>> {
        let (hierarchy, ranks, count) = (self.hierarchy(), self.hierarchy().ranks(), self.fields().len());
        if !ranks.are_many() {
            return Some(Cow::Borrowed(self));
        }
        let coarsened = |by: usize| hierarchy.coarsened(by);
        let coarse =
            [1, 2].into_iter().map(coarsened).find(|h| h.cells() <= cells).unwrap_or_else(|| coarsened(4));
        let mut small = to_end(|stop| self.resample(&coarse, |_| Stencil::Correction, stop));
        let estimated = ranks.any(self.arrays.values().any(|arrays| !arrays.error.is_empty()));
        for (id, window) in coarse.windows().filter(|_| estimated) {
            let fine = self.grid(id);
            let error =
                |cell: [usize; 3]| self.error(id)[fine.offset(fine.cell_at(window.grid.center(cell)))];
            small.arrays[id].error = window.grid.indices().map(error).collect();
        }
        let patches = coarse.iter().filter(|_| ranks.rank() == 0);
        let wants: Vec<_> = patches.map(|(id, patch)| (id, patch.grid.cells.map(|n| 0..n))).collect();
        let arrays = |mut fields: Vec<Vec<f64>>| {
            let error = fields.split_off(count).into_iter().flatten().map(|error| error as f32).collect();
            Arrays { fields, error }
        };
        let fetched = small.fetch(&wants, 0..count + usize::from(estimated)).into_iter().map(arrays);
        let arrays = wants.iter().map(|want| want.0).zip(fetched).collect();
        let whole =
            Snapshot::from_arrays(self.domain().clone(), coarse.undivided(), self.fields().to_vec(), arrays);
        (ranks.rank() == 0).then_some(Cow::Owned(whole.within(self.ranges.clone())))
    }
}
