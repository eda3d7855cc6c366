//! The kinds of problem. Each draws its position, width, angle and scale at random.

mod flows;
mod jumps;
mod plates;
mod scalars;
mod shapes;
mod singular;
mod solids;
#[cfg(test)]
mod tests;
mod transients;
mod tubes;

use crate::dice::Dice;
use crate::goal::Kind::{Flux, Integral, Maximum, Point, Square};
use crate::manufacture::Known;
use crate::terms::Terms;
use amr_core::DVec3;

/// One problem of a family.
pub(crate) struct Drawn {
    pub known: Known,
    /// Where its sharpest feature is, in the stage's units.
    pub focus: DVec3,
    /// What was drawn, in a few words.
    pub about: String,
}

/// A kind of problem.
pub struct Family {
    /// Its name.
    pub name: &'static str,
    pub(crate) draw: fn(&mut Dice) -> Drawn,
    pub(crate) terms: Terms,
}

/// Every family. Problems take them in turn. A family's place chooses its dice, so a new one goes last.
pub const FAMILIES: &[Family] = &[
    Family { name: "front", draw: scalars::front, terms: Terms::with(&[Point, Integral, Flux]) },
    Family { name: "peak", draw: scalars::peak, terms: Terms::with(&[Point, Integral, Flux, Maximum]) },
    Family { name: "layer", draw: scalars::layer, terms: Terms::with(&[Point, Integral, Flux]) },
    Family { name: "wake", draw: scalars::wake, terms: Terms::with(&[Point, Integral, Flux]) },
    Family { name: "corner", draw: scalars::corner, terms: Terms::with(&[Point]) },
    Family { name: "shock", draw: scalars::shock, terms: Terms::with(&[Point, Integral]) },
    Family { name: "variable", draw: scalars::variable, terms: Terms::with(&[Point, Integral, Flux]) },
    Family { name: "robin", draw: scalars::robin, terms: Terms::with(&[Point, Integral, Flux]) },
    Family { name: "kovasznay", draw: flows::kovasznay, terms: Terms::with(&[Point, Integral]) },
    Family { name: "vortex", draw: flows::vortex, terms: Terms::with(&[Point, Integral, Maximum]) },
    Family { name: "shear", draw: flows::shear, terms: Terms::with(&[Point, Integral]) },
    Family { name: "body", draw: shapes::body, terms: Terms::with(&[Point]) },
    Family { name: "blocks", draw: shapes::blocks, terms: Terms::with(&[Point]) },
    Family {
        name: "jump",
        draw: |dice| jumps::jump(dice).pose(),
        terms: Terms::with(&[Point, Integral, Flux]),
    },
    Family {
        name: "pole",
        draw: |dice| singular::pole(dice).pose(),
        terms: Terms::with(&[Point, Integral, Flux]).pointed(),
    },
    Family {
        name: "junction",
        draw: |dice| singular::junction(dice).pose(),
        terms: Terms::with(&[Point, Integral, Flux]).pointed(),
    },
    Family {
        name: "needle",
        draw: |dice| singular::needle(dice).pose(),
        terms: Terms::with(&[Point, Integral, Flux, Maximum]).pointed(),
    },
    Family { name: "plate", draw: |dice| plates::plate(dice).pose(), terms: Terms::with(&[Point]) },
    Family {
        name: "transient",
        draw: |dice| transients::transient(dice).pose(),
        terms: Terms::with(&[Point, Integral, Square]).in_time(),
    },
    Family {
        name: "eddies",
        draw: |dice| transients::eddies(dice).pose(),
        terms: Terms::with(&[Point, Square]).in_time(),
    },
    // The scheme conserves the integral of the density, which would test nothing.
    Family { name: "tube", draw: tubes::tube, terms: Terms::with(&[Point, Square]).with_shocks() },
    Family { name: "solid", draw: solids::solid, terms: Terms::with(&[Point, Integral, Flux]).in_space() },
];
