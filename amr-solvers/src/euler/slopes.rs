//! The gas at any point of a cell at the boundary, where a slope may have one side only.

use super::cut_cells::middle;
use super::gas::{Gas, max};
use super::limiter::Limiter;
use super::patch::States;
use super::{Condition, Euler};
use amr_core::{Cut, DVec3, Tile};
use std::collections::HashMap;

/// Where a cell's neighbours along one axis are.
#[derive(Clone, Copy)]
enum Reach {
    Both,
    /// One is the cell's image in a wall.
    Mirror,
    /// Gas leaves on one side.
    Outflow,
    One,
}

/// How to find the change across one cell along one axis.
#[derive(Clone, Copy)]
pub(super) struct Slope {
    pub index: usize,
    axis: usize,
    reach: Reach,
    /// The step in the array to a neighbour in the gas, and how many cells lie that way, up to two.
    step: isize,
    depth: usize,
}

impl Slope {
    /// For the last cell of a grid line.
    pub fn at_end(equation: &Euler, tile: &Tile, cut: &Cut) -> Self {
        let reach = match equation.condition(&cut.hit).1 {
            Condition::Wall if cut.is_square() && cut.distance == 0.5 => Reach::Mirror,
            Condition::Outflow => Reach::Outflow,
            _ => Reach::One,
        };
        let step = tile.layout().stride(cut.axis) as isize * if cut.high { -1 } else { 1 };
        Self { index: cut.index, axis: cut.axis, reach, step, depth: cut.depth - 1 }
    }

    #[inline]
    pub fn of<const N: usize>(&self, gas: Gas, limiter: Limiter, states: &States<N>) -> [f64; N] {
        let cell =
            |n: isize| states.at(self.index.wrapping_add_signed(n.min(self.depth as isize) * self.step));
        let (own, next, inward) = (cell(0), cell(1), self.step.signum() as f64);
        let slopes = match self.reach {
            Reach::Both => limiter.between([cell(-1), own, next]),
            Reach::Mirror => {
                let mut image = own;
                image[1 + self.axis] *= -1.0;
                limiter.between([image, own, next])
            }
            // A wave that runs inward would feed on any extrapolation of itself.
            Reach::Outflow if -inward * own[1 + self.axis] < gas.sound(&own) => [0.0; N],
            Reach::Outflow | Reach::One => {
                // Extrapolation has no neighbour to hold it in range, so it fades at a jump.
                let far = cell(2);
                let [near, then] =
                    [(next, own), (far, next)].map(|(a, b)| std::array::from_fn(|k| a[k] - b[k]));
                let jump = |k: usize| (own[k] - far[k]).powi(2) / (own[k] * far[k]);
                let damping = 1.0 + 4.0 * (jump(0) + jump(N - 1));
                Limiter::Smooth.slopes(near, own, then).map(|slope| slope / damping)
            }
        };
        slopes.map(|slope| inward * slope)
    }
}

/// How to find the gas at one point.
pub(super) struct Sample {
    pub index: usize,
    /// Slopes, each with the point's distance from the centre along its axis, in cells.
    terms: Vec<(Slope, f64)>,
}

impl Sample {
    /// At the index coordinates `at`, from a cell. `ends` has the slope of each last cell, by its index and axis.
    pub fn new(tile: &Tile, ends: &HashMap<(usize, usize), Slope>, cell: [isize; 3], at: DVec3) -> Self {
        let (index, offset) = (tile.layout().index(cell), at - middle(cell));
        let inner = |d: &usize| (-1..=tile.grid().cells[*d] as isize).contains(&cell[*d]);
        let term = |axis: usize| {
            let step = tile.layout().stride(axis) as isize;
            let both = Slope { index, axis, reach: Reach::Both, step, depth: 1 };
            (*ends.get(&(index, axis)).unwrap_or(&both), offset[axis])
        };
        let axes = (0..tile.grid().dim).filter(inner).filter(|&d| offset[d] != 0.0);
        Self { index, terms: axes.map(term).collect() }
    }

    #[inline]
    pub fn of<const N: usize>(&self, gas: Gas, limiter: Limiter, states: &States<N>) -> [f64; N] {
        let (own, mut state) = (states.at(self.index), states.at(self.index));
        for (slope, offset) in &self.terms {
            let slopes = slope.of(gas, limiter, states);
            state.iter_mut().zip(slopes).for_each(|(value, slope)| *value += offset * slope);
        }
        [0, N - 1].into_iter().for_each(|k| state[k] = max(state[k], 0.5 * own[k]));
        state
    }
}
