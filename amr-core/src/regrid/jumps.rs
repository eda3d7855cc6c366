//! Where the data on a side jumps.
//!
//! A grid that is square to the side takes the data's mean over each face, and so keeps the jump's place. A rotated one
//! takes its value where each grid line ends, which moves the jump by up to half a cell, and differently on every grid.

use crate::function::Function;
use crate::geometry::{Boundary, DVec3, Domain, Surface};
use crate::numerics::tuning;

tuning! {
    /// The points along a side, in two and in three dimensions.
    tuned points: [usize; 2] = [256, 32];
    /// A step below this fraction of the data's range is ignored.
    tuned least: f64 = 0.1;
    /// A step that is left after this many halvings is a jump, and no steep layer.
    tuned halvings: usize = 30;
}

pub(crate) fn boundary_jumps(domain: &Domain, data: &[(Boundary, Function)]) -> Vec<DVec3> {
    let (dim, mut jumps) = (domain.dim(), Vec::new());
    for (block, side) in domain.sides().filter(|_| dim > 1) {
        let varies =
            |data: &&(Boundary, Function)| data.1.uses().space && data.0.touches(Surface::Side(block, side));
        for (on, function) in data.iter().filter(varies) {
            let grid = domain.side_grid(block, side, TUNING.points[dim - 2]);
            let sample = |p: DVec3| {
                let hit = domain.exposed(block, side, p).filter(|hit| on.contains(hit));
                (p, hit.map_or(f64::NAN, |hit| function.at(hit.position, 0.0, &[])))
            };
            let samples: Vec<_> = grid.indices().map(|cell| sample(grid.center(cell))).collect();
            let [low, high] =
                [f64::min, f64::max].map(|pick| samples.iter().map(|s| s.1).fold(f64::NAN, pick));
            let is_large = |[a, b]: &[(DVec3, f64); 2]| (a.1 - b.1).abs() > TUNING.least * (high - low);
            let steeper_half = |[a, b]: [(DVec3, f64); 2]| {
                let middle = sample(a.0.midpoint(b.0));
                Some(if (middle.1 - a.1).abs() > (middle.1 - b.1).abs() { [a, middle] } else { [middle, b] })
                    .filter(is_large)
            };
            for (cell, d) in grid.indices().flat_map(|cell| (0..dim).map(move |d| (cell, d))) {
                let (n, stride) = (grid.offset(cell), grid.cells[..d].iter().product::<usize>());
                let step =
                    (cell[d] + 1 < grid.cells[d]).then(|| [samples[n], samples[n + stride]]).filter(is_large);
                let left =
                    step.and_then(|step| (0..TUNING.halvings).try_fold(step, |step, _| steeper_half(step)));
                jumps.extend(left.map(|step| step[0].0));
            }
        }
    }
    jumps
}
