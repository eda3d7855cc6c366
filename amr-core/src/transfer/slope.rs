//! Limited slopes of cell means, for fields that may jump.

use super::Array;
use crate::numerics::van_albada;

/// The change across the middle one of three cells: van Albada's mean of the two differences, or zero at an extreme.
#[inline(always)]
pub(super) fn slope(low: f64, middle: f64, high: f64) -> f64 {
    van_albada(middle - low, high - middle, 0.0)
}

impl Array {
    /// Whether a cell has a readable neighbour on each side along an axis. The others are taken as flat.
    pub(super) fn has_slope(&self, axis: usize, cell: isize) -> bool {
        self.readable[axis].start < cell && cell + 1 < self.readable[axis].end
    }
}
