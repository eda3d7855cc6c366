//! The Jacobian of a tile's residual by coloured differences, for the default smoother and for Newton's method.
//!
//! No equation sees two cells of one colour, so one residual gives the columns of a field in all of them.

use crate::numerics::{Coloring, coloring};
use crate::tile::{Role, Tile};

/// Evaluates the residual of a state, whose imposed values it may set.
pub(crate) type Residual<'a> = dyn FnMut(&mut [f64], &mut [f64]) + 'a;

pub(crate) struct Differencer {
    coloring: &'static Coloring,
    /// The roles of the values that are changed.
    varies: fn(Role) -> bool,
    /// The colour of each index.
    colors: Vec<u16>,
    /// What is differenced: places in the residual's array, each with the index of its cell.
    outputs: Vec<(usize, usize)>,
    /// A changed state, the residual of the state and that of the changed one.
    work: Vec<f64>,
}

impl Differencer {
    /// For `outputs` that see `reach` steps from their cells. Their places may lie beyond the state's.
    pub fn new(tile: &Tile, reach: isize, varies: fn(Role) -> bool, outputs: Vec<(usize, usize)>) -> Self {
        let (layout, coloring) = (tile.layout(), coloring(tile.grid().dim, reach));
        let colors = (0..layout.size()).map(|index| coloring.of(layout.cell(index)) as u16).collect();
        Self { coloring, varies, colors, outputs, work: Vec::new() }
    }

    /// Gives `entry` each entry of −∂r/∂u that is not zero: an output, the field and the offset of a value, and the
    /// quotient. Values change by their field's step.
    pub fn differentiate(
        &mut self,
        tile: &Tile,
        state: &[f64],
        steps: &[f64],
        residual: &mut Residual<'_>,
        mut entry: impl FnMut((usize, usize), (usize, [isize; 3]), f64),
    ) {
        let (layout, count) = (tile.layout(), self.coloring.offsets.len());
        let length = self.outputs.iter().map(|output| output.0 + 1).fold(state.len(), usize::max);
        self.work.resize(state.len() + 2 * length, 0.0);
        let (changed, work) = self.work.split_at_mut(state.len());
        let (before, after) = work.split_at_mut(length);
        changed.copy_from_slice(state);
        residual(changed, before);
        for (color, g) in (0..count).flat_map(|color| (0..steps.len()).map(move |g| (color, g))) {
            changed.copy_from_slice(state);
            for ((value, &role), &own) in
                changed[layout.field(g)].iter_mut().zip(tile.roles(g)).zip(&self.colors)
            {
                *value += if usize::from(own) == color && (self.varies)(role) { steps[g] } else { 0.0 };
            }
            residual(changed, after);
            for &(place, index) in self.outputs.iter().filter(|&&(place, _)| before[place] != after[place]) {
                let apart = (color + count - usize::from(self.colors[index])) % count;
                if let Some(offset) = self.coloring.offsets[apart] {
                    entry((place, index), (g, offset), (before[place] - after[place]) / steps[g]);
                }
            }
        }
    }
}
