//! The band of a grid's cells that the boundary may meet. Only there need the geometry be asked about single points.
//!
//! It is found by halving boxes of cells until each is clear of the boundary, at a cost in proportion to its size.

use super::{GHOSTS, Span, center, span};
use crate::field::Field;
use crate::geometry::{DVec3, Domain, Grid, bounds, vector};

/// The cells around a grid that are known too: its ghosts, and one more for their high faces.
pub(super) const MARGIN: isize = GHOSTS + 1;

#[derive(Clone, Debug, Default)]
pub(crate) struct Band {
    cells: Span,
    /// For each cell that is clear, faces included, whether it is fluid.
    clear: Vec<Option<bool>>,
}

impl Band {
    pub fn new(domain: &Domain, grid: &Grid) -> Self {
        let cells = span(grid, &Field::scalar(""), MARGIN);
        let (mut clear, mut open) =
            (vec![None; cells.iter().map(|range| range.len()).product()], vec![cells.clone()]);
        while let Some(part) = open.pop() {
            let corner = |n: usize| {
                let end = |d: usize| if n >> d & 1 == 1 { part[d].end } else { part[d].start };
                grid.position(vector(|d| if d < grid.dim { end(d) as f64 } else { 0.0 }))
            };
            let length = |&d: &usize| part[d].len() as f64 * grid.spacing[d];
            let axes = (0..grid.dim).filter(|&d| part[d].len() > 1);
            if let Some(fluid) = domain.fills(bounds((0..1 << grid.dim).map(corner))) {
                for first in indices(&[part[0].start..part[0].start + 1, part[1].clone(), part[2].clone()]) {
                    clear[offset(&cells, first)..][..part[0].len()].fill(Some(fluid));
                }
            } else if let Some(d) = axes.max_by(|a, b| length(a).total_cmp(&length(b))) {
                let (mut low, mut high) = (part.clone(), part.clone());
                low[d].end = part[d].start + part[d].len() as isize / 2;
                high[d].start = low[d].end;
                open.extend([low, high]);
            }
        }
        Self { cells, clear }
    }

    /// Whether a cell is fluid, if it is known to be clear of the boundary.
    #[inline]
    pub fn at(&self, cell: [isize; 3]) -> Option<bool> {
        (0..3).all(|d| self.cells[d].contains(&cell[d])).then(|| self.clear[offset(&self.cells, cell)])?
    }

    /// Whether a value's centre is in the fluid, by `test` where the boundary is near.
    #[inline]
    pub fn is_fluid(
        &self,
        grid: &Grid,
        field: &Field,
        cell: [isize; 3],
        test: impl Fn(DVec3) -> bool,
    ) -> bool {
        self.at(cell).unwrap_or_else(|| test(grid.position(center(field, cell))))
    }
}

/// Every index of a span, with the first axis running fastest.
pub(super) fn indices(span: &Span) -> impl Iterator<Item = [isize; 3]> + use<> {
    let [x, y, z] = span.clone();
    let rows = z.flat_map(move |k| y.clone().map(move |j| (j, k)));
    rows.flat_map(move |(j, k)| x.clone().map(move |i| [i, j, k]))
}

/// An index's place in that order.
#[inline]
pub(super) fn offset(span: &Span, cell: [isize; 3]) -> usize {
    (0..3)
        .rev()
        .fold(0, |sum, d| sum * (span[d].end - span[d].start) as usize + (cell[d] - span[d].start) as usize)
}
