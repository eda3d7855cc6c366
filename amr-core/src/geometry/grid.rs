//! A uniform grid in a frame of its own.
//!
//! Every grid has three axes. Those beyond its dimension have one cell of unit width, and all
//! positions on them are zero. *Index coordinates* count cells from the low corner, so that cell
//! `i` spans `i..i + 1`.

use super::{Bounds, bounds};
use glam::{DMat3, DVec3};

/// An origin and a set of orthonormal axes.
///
/// ```
/// # use amr_core::*;
/// # fn example(frame: Frame) {
/// // A direction is rotated, and a point is moved too.
/// let (gravity, origin) = (frame.axes.transpose() * -DVec3::Y, frame.to_local(DVec3::ZERO));
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Frame {
    /// The origin, in world coordinates.
    pub origin: DVec3,
    /// The frame's axes as columns, in world coordinates.
    pub axes: DMat3,
}

impl Frame {
    /// A frame with the world's axes.
    #[doc(hidden)]
    pub fn at(origin: DVec3) -> Self {
        Self { origin, axes: DMat3::IDENTITY }
    }

    /// The world position of a point given in this frame.
    pub fn to_world(&self, local: DVec3) -> DVec3 {
        self.origin + self.axes * local
    }

    /// The position in this frame of a world point.
    pub fn to_local(&self, world: DVec3) -> DVec3 {
        self.axes.transpose() * (world - self.origin)
    }

    /// Whether both frames have the same axes. Aligned patches copy their axes, so the test is exact.
    pub(crate) fn is_parallel(&self, other: &Frame) -> bool {
        self.axes == other.axes
    }
}

/// A rectangle (a box, an interval) divided into equal cells.
///
/// ```
/// # use amr_core::*;
/// # fn example(grid: Grid) {
/// let farthest = grid.indices().map(|cell| grid.center(cell).length()).fold(0.0, f64::max);
/// # }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Grid {
    /// The number of axes in use: 1, 2 or 3.
    pub dim: usize,
    /// The frame, whose origin is the grid's low corner.
    pub frame: Frame,
    /// Cells along each axis; 1 on unused axes.
    pub cells: [usize; 3],
    /// Cell size along each axis; 1 on unused axes.
    pub spacing: DVec3,
}

impl Grid {
    /// Divides a box of the given size. Entries for unused axes are ignored.
    #[doc(hidden)]
    pub fn new(dim: usize, frame: Frame, size: DVec3, cells: [usize; 3]) -> Self {
        let cells = std::array::from_fn(|d| if d < dim { cells[d] } else { 1 });
        let spacing = vector(|d| if d < dim { size[d] / cells[d] as f64 } else { 1.0 });
        Self { dim, frame, cells, spacing }
    }

    /// The number of cells.
    pub fn count(&self) -> usize {
        self.cells.iter().product()
    }

    /// The length of each side; 0 on unused axes.
    pub fn size(&self) -> DVec3 {
        vector(|d| if d < self.dim { self.spacing[d] * self.cells[d] as f64 } else { 0.0 })
    }

    /// The length, area or volume of one cell.
    pub fn cell_volume(&self) -> f64 {
        self.spacing.element_product()
    }

    /// The world position of a point given in index coordinates.
    #[inline]
    pub fn position(&self, index: DVec3) -> DVec3 {
        self.frame.to_world(vector(|d| if d < self.dim { index[d] * self.spacing[d] } else { 0.0 }))
    }

    /// The world's bounds on a box that is given in index coordinates.
    pub(crate) fn around(&self, (low, high): Bounds) -> [DVec3; 2] {
        let half = vector(|d| if d < self.dim { 0.5 * (high[d] - low[d]) * self.spacing[d] } else { 0.0 });
        let (center, reach) = (self.position(low.midpoint(high)), self.frame.axes.abs() * half);
        [center - reach, center + reach]
    }

    /// The world position of a cell's centre.
    #[inline]
    pub fn center(&self, cell: [usize; 3]) -> DVec3 {
        self.position(vector(|d| cell[d] as f64 + 0.5))
    }

    /// The index coordinates of a world point.
    pub fn locate(&self, world: DVec3) -> DVec3 {
        self.frame.to_local(world) / self.spacing
    }

    /// Whether a world point is in the grid, or within the distance `slack` of it.
    #[inline]
    pub fn contains(&self, world: DVec3, slack: f64) -> bool {
        let (offset, axes) = (world - self.frame.origin, &self.frame.axes);
        let within = |d: usize, axis: DVec3| {
            d >= self.dim
                || (-slack..=self.spacing[d] * self.cells[d] as f64 + slack).contains(&axis.dot(offset))
        };
        within(0, axes.x_axis) && within(1, axes.y_axis) && within(2, axes.z_axis)
    }

    /// The world positions of the 2, 4 or 8 corners.
    #[doc(hidden)]
    pub fn corners(&self) -> impl Iterator<Item = DVec3> + '_ {
        (0..1usize << self.dim).map(|c| self.position(vector(|d| ((c >> d & 1) * self.cells[d]) as f64)))
    }

    /// Every cell's index, with the first axis running fastest.
    pub fn indices(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [nx, ny, nz] = self.cells;
        (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
    }

    /// A cell's place in the order of [`Grid::indices`].
    #[doc(hidden)]
    pub fn offset(&self, cell: [usize; 3]) -> usize {
        cell[0] + self.cells[0] * (cell[1] + self.cells[1] * cell[2])
    }

    /// The inverse of [`Grid::offset`].
    pub(crate) fn cell_of(&self, offset: usize) -> [usize; 3] {
        let [nx, ny, _] = self.cells;
        [offset % nx, offset / nx % ny, offset / (nx * ny)]
    }

    /// The cell that holds a world point, or the nearest one.
    pub(crate) fn cell_at(&self, world: DVec3) -> [usize; 3] {
        let at = self.locate(world);
        [0, 1, 2].map(|d| (at[d] as usize).min(self.cells[d] - 1))
    }

    /// The least spacing along the axes in use.
    pub(crate) fn shortest_side(&self) -> f64 {
        (0..self.dim).map(|d| self.spacing[d]).fold(f64::MAX, f64::min)
    }

    /// The greatest.
    pub(crate) fn longest_side(&self) -> f64 {
        (0..self.dim).map(|d| self.spacing[d]).fold(0.0, f64::max)
    }

    /// The same box with other cell counts.
    pub(crate) fn with_cells(&self, cells: [usize; 3]) -> Self {
        Self::new(self.dim, self.frame, self.size(), cells)
    }

    /// The length of a step of one cell in the direction of a unit vector.
    pub(crate) fn spacing_along(&self, direction: DVec3) -> f64 {
        (self.frame.axes.transpose() * direction / self.spacing).length().recip()
    }

    /// Whether both grids are parts of one lattice.
    pub(crate) fn shares_lines(&self, other: &Grid) -> bool {
        let corner = self.locate(other.frame.origin);
        let alike = (self.spacing / other.spacing).abs_diff_eq(DVec3::ONE, 1e-9);
        self.frame.is_parallel(&other.frame) && alike && corner.abs_diff_eq(corner.round(), 1e-3)
    }

    /// The part made of the cells `low..high`.
    pub(crate) fn part(&self, low: [usize; 3], high: [usize; 3]) -> Self {
        let origin = self.position(vector(|d| low[d] as f64));
        let cells = std::array::from_fn(|d| high[d] - low[d]);
        Self { frame: Frame { origin, ..self.frame }, cells, ..*self }
    }

    /// The box that holds `other`, in this grid's frame.
    pub(crate) fn bounds_of(&self, other: &Grid) -> (DVec3, DVec3) {
        bounds(other.corners().map(|corner| self.frame.to_local(corner)))
    }

    /// The box along the world's axes that holds it, with `cells` more on each side, and `slack`.
    pub(crate) fn reach(&self, cells: f64, slack: f64) -> Bounds {
        let margin = self.frame.axes.abs() * (cells * self.spacing) + slack;
        let (low, high) = bounds(self.corners());
        (low - margin, high + margin)
    }

    /// Whether the two overlap by more than `depth`. A negative depth admits a gap of that size.
    /// Exact up to two dimensions; in three, boxes that only pass near each other may count.
    pub(crate) fn overlaps(&self, other: &Grid, depth: f64) -> bool {
        [(self, other), (other, self)].iter().all(|(a, b)| {
            let ((low, high), size) = (a.bounds_of(b), a.size());
            (0..a.dim).all(|d| high[d] > depth && low[d] < size[d] - depth)
        })
    }
}

/// A vector from its components.
#[inline(always)]
pub(crate) fn vector(mut component: impl FnMut(usize) -> f64) -> DVec3 {
    DVec3::new(component(0), component(1), component(2))
}

/// The matrix v vᵀ.
pub(crate) fn outer(v: DVec3) -> DMat3 {
    DMat3::from_cols(v * v.x, v * v.y, v * v.z)
}
