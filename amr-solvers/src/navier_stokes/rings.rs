//! What axisymmetric coordinates add to the flow, beyond the transport of each component.

use super::cut_cells::CutCells;
use crate::transport::curvatures;
use amr_core::{Layout, Tile};

/// On a rotated tile both components have a radial part, so the stretching of a ring couples them.
#[derive(Default)]
pub(super) struct Rings {
    /// For each component: a face, and the weight of each of the other component's four values around it.
    coupling: [Vec<(usize, f64)>; 2],
}

impl Rings {
    /// Adds v / r to each cell's outflow too.
    pub fn new(tile: &Tile, viscosity: f64, cells: &mut CutCells) -> Self {
        let (outward, mut rings) = (tile.grid().frame.axes.row(1), Self::default());
        let solved = |f: usize| curvatures(tile, f).into_iter().enumerate().filter(|entry| entry.1 != 0.0);
        for a in (0..2).filter(|&a| tile.domain().is_axisymmetric() && outward[a] != 0.0) {
            for (cell, curvature) in solved(2).filter(|entry| cells.replaced.binary_search(&entry.0).is_err())
            {
                let faces = [cell, cell + tile.layout().stride(a)];
                cells.terms[a].extend(faces.map(|face| (cell, face, 0.5 * outward[a] * curvature)));
            }
            let weight = 0.25 * viscosity * outward.x * outward.y;
            let coupled = solved(a).filter(|_| weight != 0.0);
            rings.coupling[a] = coupled.map(|(face, curvature)| (face, weight * curvature.powi(2))).collect();
        }
        rings
    }

    /// Adds the coupling to the residual of momentum.
    pub fn add(&self, layout: Layout, state: &[f64], momentum: &mut [f64]) {
        for (a, coupling) in self.coupling.iter().enumerate() {
            let (other, [back, across]) = (&state[layout.field(1 - a)], [a, 1 - a].map(|d| layout.stride(d)));
            for &(face, weight) in coupling {
                let around = [face, face - back].map(|cell| other[cell] + other[cell + across]);
                momentum[a * layout.size() + face] -= weight * (around[0] + around[1]);
            }
        }
    }
}
