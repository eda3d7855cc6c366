//! Where a value sits in an array.

use crate::field::Field;
use crate::geometry::Grid;
use std::ops::Range;

/// Layers of ghost cells around a tile.
pub(crate) const GHOSTS: isize = 2;

/// A box of indices, `low..high` along each axis. A cell shares its index with its low faces.
pub(crate) type Span = [Range<isize>; 3];

/// The shape of one field's array. On a tile it has two ghost layers and is the same for all fields, so that one
/// index names a cell and its low faces.
///
/// ```
/// # use amr_core::*;
/// # fn example(layout: Layout, state: &[f64], out: &mut [f64]) {
/// // The second difference of the second field along y.
/// let (v, step) = (&state[layout.field(1)], layout.stride(1));
/// layout.bulk().for_each(|i| out[i] = v[i - step] - 2.0 * v[i] + v[i + step]);
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    dim: usize,
    margin: isize,
    shape: [usize; 3],
    strides: [usize; 3],
}

impl Layout {
    pub(crate) fn padded(grid: &Grid) -> Self {
        let padding = |d| if d < grid.dim { 2 * GHOSTS as usize + 1 } else { 0 };
        Self::new(grid.dim, GHOSTS, std::array::from_fn(|d| grid.cells[d] + padding(d)))
    }

    pub(crate) fn dense(grid: &Grid, field: &Field) -> Self {
        Self::new(grid.dim, 0, field.shape(grid.cells))
    }

    fn new(dim: usize, margin: isize, shape: [usize; 3]) -> Self {
        Self { dim, margin, shape, strides: [1, shape[0], shape[0] * shape[1]] }
    }

    /// The number of axes in use.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of entries for one field.
    pub fn size(&self) -> usize {
        self.strides[2] * self.shape[2]
    }

    /// The step in the array for one cell along `axis`. It is 1 for the first axis.
    pub fn stride(&self, axis: usize) -> usize {
        self.strides[axis]
    }

    /// The number of entries along `axis`, ghosts included.
    pub fn extent(&self, axis: usize) -> usize {
        self.shape[axis]
    }

    /// The entries of one field, in an array of all.
    pub fn field(&self, field: usize) -> Range<usize> {
        field * self.size()..(field + 1) * self.size()
    }

    /// One contiguous range that holds every value of the tile itself, and the ghosts between its rows.
    /// A step of two along any axis from it stays in the array.
    pub fn bulk(&self) -> Range<usize> {
        let first = self.index([0; 3]);
        first..self.size() - first
    }

    /// The place of a cell, or of its low faces. Ghosts have indices below 0 or beyond the cell counts.
    #[inline]
    pub fn index(&self, cell: [isize; 3]) -> usize {
        let along =
            |d: usize| if d < self.dim { (cell[d] + self.margin) as usize * self.strides[d] } else { 0 };
        along(0) + along(1) + along(2)
    }

    /// The inverse of [`Layout::index`].
    pub fn cell(&self, index: usize) -> [isize; 3] {
        std::array::from_fn(|d| (index / self.strides[d] % self.shape[d]) as isize - self.margin(d))
    }

    /// The field and the cell of an entry in an array of all fields.
    pub(crate) fn entry(&self, entry: usize) -> (usize, [isize; 3]) {
        (entry / self.size(), self.cell(entry % self.size()))
    }

    /// The place at an offset from another, if that is in the array.
    pub(crate) fn step(&self, index: usize, offset: [isize; 3]) -> Option<usize> {
        let place = index as isize + (0..3).map(|d| offset[d] * self.strides[d] as isize).sum::<isize>();
        usize::try_from(place).ok().filter(|&place| place < self.size())
    }

    pub(crate) fn margin(&self, axis: usize) -> isize {
        if axis < self.dim { self.margin } else { 0 }
    }

    /// The entries of a span, one row at a time, each with the index of its first value.
    pub(crate) fn rows(&self, span: &Span) -> impl Iterator<Item = ([isize; 3], Range<usize>)> + use<> {
        let ([x, y, z], layout) = (span.clone(), *self);
        let z = if x.is_empty() { 0..0 } else { z };
        z.flat_map(move |k| y.clone().map(move |j| (j, k))).map(move |(j, k)| {
            let first = layout.index([x.start, j, k]);
            ([x.start, j, k], first..first + x.len())
        })
    }

    /// Every index of a span, with its place.
    pub(crate) fn entries(&self, span: &Span) -> impl Iterator<Item = ([isize; 3], usize)> + use<> {
        self.rows(span).flat_map(|([i, j, k], row)| row.zip(i..).map(move |(index, i)| ([i, j, k], index)))
    }
}

/// A field's indices on a grid, and `margin` more on each side.
pub(crate) fn span(grid: &Grid, field: &Field, margin: isize) -> Span {
    let shape = field.shape(grid.cells);
    std::array::from_fn(|d| if d < grid.dim { -margin..shape[d] as isize + margin } else { 0..1 })
}

/// The stretches of consecutive indices at which `keep` holds.
pub(crate) fn runs(
    within: impl IntoIterator<Item = Range<usize>>,
    keep: impl Fn(usize) -> bool,
) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    for Range { mut start, end } in within {
        while let Some(first) = (start..end).find(|&i| keep(i)) {
            start = (first..end).find(|&i| !keep(i)).unwrap_or(end);
            match found.last_mut() {
                Some(last) if last.end == first => last.end = start,
                _ => found.push(first..start),
            }
        }
    }
    found
}
