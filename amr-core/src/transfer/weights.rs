//! Interpolation along one axis. Every transfer is a product of these.
//!
//! Over a window of `w` cells, means are interpolated through their running sum, a polynomial of degree
//! `w` on the window's grid lines; nodal values use the same polynomial directly. So a transfer conserves
//! each cell's content, and keeps a staggered field free of divergence.

use crate::field::{Field, Location, Meaning};
use std::ops::Range;

/// The cells in the widest window: fifth order, one more than an extrapolated solution has.
pub(crate) const WIDE: usize = 5;

/// How values are laid along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sampling {
    /// Value `i` is the mean over `i..i + 1`.
    Means,
    /// Value `i` is at `i + 1/2`.
    Centers,
    /// Value `i` is at `i`.
    Nodes,
}

impl Sampling {
    pub fn of(field: &Field, axis: usize) -> Self {
        match (field.location, field.meaning) {
            (Location::Face(normal), _) if normal == axis => Self::Nodes,
            (_, Meaning::Mean) => Self::Means,
            (_, Meaning::Point) => Self::Centers,
        }
    }

    /// The stretch of the axis that value `i` stands for.
    pub fn support(self, i: isize) -> (f64, f64) {
        let i = i as f64;
        match self {
            Self::Means => (i, i + 1.0),
            Self::Centers => (i + 0.5, i + 0.5),
            Self::Nodes => (i, i),
        }
    }
}

/// Weights on consecutive values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Taps {
    pub first: isize,
    pub len: usize,
    pub weights: [f64; WIDE + 1],
}

impl Taps {
    pub fn single(index: isize) -> Self {
        Self { first: index, len: 1, weights: [1.0, 0.0, 0.0, 0.0, 0.0, 0.0] }
    }

    pub fn iter(&self) -> impl Iterator<Item = (isize, f64)> + '_ {
        (self.first..).zip(self.weights[..self.len].iter().copied())
    }
}

/// One axis of a source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub sampling: Sampling,
    /// The cells that may be read are `low..high`.
    pub low: isize,
    pub high: isize,
    /// The cells in a window; odd, so that it is centred wherever it can be.
    pub width: usize,
}

impl Line {
    /// The first cell and the width of the window around `cell`.
    fn window(&self, cell: isize) -> (isize, usize) {
        let width = self.width.min((self.high - self.low) as usize);
        ((cell - width as isize / 2).clamp(self.low, self.high - width as isize), width)
    }

    /// The values in the window around the index coordinate `x`.
    pub fn values_around(&self, x: f64) -> Range<isize> {
        let (first, width) = self.window(x.floor() as isize);
        first..first + width as isize + isize::from(self.sampling == Sampling::Nodes)
    }

    /// The value at the index coordinate `x`.
    pub fn at(&self, x: f64) -> Taps {
        let (first, width) = self.window(x.floor() as isize);
        let local = x - first as f64;
        match self.sampling {
            Sampling::Nodes if x == x.floor() => Taps::single(x as isize),
            Sampling::Nodes => Taps { first, len: width + 1, weights: lagrange(width + 1, local).0 },
            Sampling::Centers => Taps { first, len: width, weights: lagrange(width, local - 0.5).0 },
            Sampling::Means => {
                Taps { first, len: width, weights: from_sums(width, lagrange(width + 1, local).1) }
            }
        }
    }

    /// The derivative by `x` of [`at`](Self::at).
    pub fn slope(&self, x: f64) -> Taps {
        let (first, width) = self.window(x.floor() as isize);
        let local = x - first as f64;
        match self.sampling {
            Sampling::Nodes => Taps { first, len: width + 1, weights: lagrange(width + 1, local).1 },
            Sampling::Centers => Taps { first, len: width, weights: lagrange(width, local - 0.5).1 },
            Sampling::Means => {
                // L″(x) = Σ L′(k) L′_k(x) over the nodes k, since L′ is its own interpolant.
                let (slopes, mut second) = (lagrange(width + 1, local).1, [0.0; WIDE + 1]);
                for (k, slope) in slopes[..=width].iter().enumerate() {
                    let at_node = lagrange(width + 1, k as f64).1;
                    second.iter_mut().zip(at_node).for_each(|(sum, own)| *sum += slope * own);
                }
                Taps { first, len: width, weights: from_sums(width, second) }
            }
        }
    }

    /// The integral of a field of means from `a` to `b`, both within `cell`.
    pub fn integral(&self, cell: isize, a: f64, b: f64) -> Taps {
        if b - a == 1.0 {
            return Taps::single(cell);
        }
        let (first, width) = self.window(cell);
        let [low, high] = [a, b].map(|x| lagrange(width + 1, x - first as f64).0);
        Taps { first, len: width, weights: from_sums(width, std::array::from_fn(|m| high[m] - low[m])) }
    }
}

/// The values and slopes at `x` of the Lagrange polynomials on the nodes `0..count`.
#[inline(always)]
fn lagrange(count: usize, x: f64) -> ([f64; WIDE + 1], [f64; WIDE + 1]) {
    // With a known count, the loops unroll and the factorials fold.
    match count {
        6 => lagrange_of(6, x),
        4 => lagrange_of(4, x),
        _ => lagrange_of(count, x),
    }
}

#[inline(always)]
fn lagrange_of(count: usize, x: f64) -> ([f64; WIDE + 1], [f64; WIDE + 1]) {
    const FACTORIAL: [f64; WIDE + 1] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0];
    let (mut values, mut slopes) = ([0.0; WIDE + 1], [0.0; WIDE + 1]);
    // Products of (x − k) over the nodes before m, then over those after it, each with its derivative.
    let (mut product, mut slope) = (1.0, 0.0);
    for m in 0..count {
        (values[m], slopes[m]) = (product, slope);
        (product, slope) = (product * (x - m as f64), slope * (x - m as f64) + product);
    }
    (product, slope) = (1.0, 0.0);
    for m in (0..count).rev() {
        let after = count - 1 - m;
        let scale = if after.is_multiple_of(2) { 1.0 } else { -1.0 } / (FACTORIAL[m] * FACTORIAL[after]);
        slopes[m] = (slopes[m] * product + values[m] * slope) * scale;
        values[m] *= product * scale;
        (product, slope) = (product * (x - m as f64), slope * (x - m as f64) + product);
    }
    (values, slopes)
}

/// Turns weights on the running sums at a window's grid lines into weights on its cells.
fn from_sums(width: usize, on_sums: [f64; WIDE + 1]) -> [f64; WIDE + 1] {
    let (mut weights, mut total) = ([0.0; WIDE + 1], 0.0);
    for cell in (0..width).rev() {
        total += on_sums[cell + 1];
        weights[cell] = total;
    }
    weights
}
