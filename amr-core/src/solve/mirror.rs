//! A correction's values just beyond the boundary, for interpolating it.
//!
//! Extrapolating it there would magnify it at each level. It satisfies homogeneous boundary conditions, so it is mirrored:
//! oddly where a value is given, and evenly elsewhere.

use crate::equation::Equation;
use crate::field::Location;
use crate::tile::{Role, Tile, runs};
use std::ops::Range;

#[derive(Default)]
pub(super) struct Mirror {
    outside: Vec<Range<usize>>,
    /// An outside entry, the fluid entry beside it, and the factor between them.
    pairs: Vec<(usize, usize, f64)>,
}

impl Mirror {
    pub fn new(tile: &Tile, equation: &dyn Equation) -> Self {
        let (layout, roles, mut pairs) = (tile.layout(), tile.all_roles(), Vec::new());
        // A solver that imposes its own ghosts has done the work.
        let fields = tile.fields().iter().enumerate();
        for (f, field) in fields.filter(|(_, field)| field.location == Location::Cell) {
            for cut in tile.cuts(f) {
                let inside = f * layout.size() + cut.index;
                let stride = layout.stride(cut.axis);
                let outside = if cut.high { inside + stride } else { inside - stride };
                if roles[outside] == Role::Outside {
                    let may_be_given = !field.multiplier && !tile.domain().is_axis(&cut.hit);
                    let given = may_be_given && equation.given(&cut.hit, tile.time(), f).is_some();
                    let factor = if given { (1.0 - cut.distance.recip()).max(-1.0) } else { 1.0 };
                    pairs.push((outside, inside, factor));
                }
            }
        }
        Self { outside: runs(Some(0..roles.len()), |i| roles[i] == Role::Outside), pairs }
    }

    /// Replaces the state before a coarse correction by that correction, given the `state` after it.
    pub fn subtract_from(&self, state: &[f64], correction: &mut [f64]) {
        correction.iter_mut().zip(state).for_each(|(before, now)| *before = now - *before);
        self.outside.iter().for_each(|run| correction[run.clone()].fill(0.0));
        let pairs = self.pairs.iter();
        pairs.for_each(|&(outside, inside, factor)| correction[outside] = factor * correction[inside]);
    }
}
