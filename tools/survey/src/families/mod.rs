//! The kinds of problem. Each draws its position, width, angle and scale at random.

mod flows;
mod scalars;
mod shapes;

use crate::dice::Dice;
use crate::goal::Kind::{self, Flux, Integral, Maximum, Point};
use crate::manufacture::Known;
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
    /// The reports whose true value can be found for it.
    pub(crate) reports: &'static [Kind],
}

/// Every family. Problems take them in turn.
pub const FAMILIES: &[Family] = &[
    Family { name: "front", draw: scalars::front, reports: &[Point, Integral, Flux] },
    Family { name: "peak", draw: scalars::peak, reports: &[Point, Integral, Flux, Maximum] },
    Family { name: "layer", draw: scalars::layer, reports: &[Point, Integral, Flux] },
    Family { name: "wake", draw: scalars::wake, reports: &[Point, Integral, Flux] },
    Family { name: "corner", draw: scalars::corner, reports: &[Point] },
    Family { name: "shock", draw: scalars::shock, reports: &[Point, Integral] },
    Family { name: "variable", draw: scalars::variable, reports: &[Point, Integral, Flux] },
    Family { name: "robin", draw: scalars::robin, reports: &[Point, Integral, Flux] },
    Family { name: "kovasznay", draw: flows::kovasznay, reports: &[Point, Integral] },
    Family { name: "vortex", draw: flows::vortex, reports: &[Point, Integral, Maximum] },
    Family { name: "shear", draw: flows::shear, reports: &[Point, Integral] },
    Family { name: "body", draw: shapes::body, reports: &[Point] },
    Family { name: "blocks", draw: shapes::blocks, reports: &[Point] },
];
