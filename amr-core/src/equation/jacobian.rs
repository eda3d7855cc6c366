//! The Jacobian of a tile's residual by coloured differences, for the default smoother and for Newton's method.
//!
//! No equation sees two cells of one colour, so one residual gives the columns of a field in all of them.

use crate::numerics::coloring;
use crate::tile::{Role, Tile};

/// Evaluates the residual of a state, whose imposed values it may set.
pub(crate) type Residual<'a> = dyn FnMut(&mut [f64], &mut [f64]) + 'a;

pub(crate) struct Differencer {
    /// The offsets of the cells that an equation may see.
    offsets: Vec<[isize; 3]>,
    /// The colour of each index, and the number of colours.
    colors: Vec<u16>,
    count: usize,
    /// On a lattice of colours, for each difference of two, the offset of the cell that has the second. Empty if
    /// equations see across periodic sides.
    by_difference: Vec<Option<[isize; 3]>>,
    /// The residual of the state, then a changed state and its residual.
    work: Vec<f64>,
}

impl Differencer {
    /// For equations that see `reach` steps, if `periodic` also across the sides that the tile spans.
    pub fn new(tile: &Tile, reach: isize, periodic: bool) -> Self {
        let (layout, (offsets, modulus, factors)) = (tile.layout(), coloring(tile.grid().dim, reach));
        let color = |cell: [isize; 3]| {
            (0..3).map(|d| factors[d] * cell[d]).sum::<isize>().rem_euclid(modulus) as usize
        };
        let (mut colors, mut by_difference) = (vec![u16::MAX; layout.size()], Vec::new());
        if periodic {
            // No lattice fits every period, so each cell takes the first colour that its equations do not see yet.
            let mut seen: Vec<Vec<bool>> = Vec::new();
            let cells = (0..layout.size()).map(|index| (index, layout.cell(index)));
            for (index, cell) in cells.filter(|&(index, cell)| wrapped(tile, cell, [0; 3]) == Some(index)) {
                let near: Vec<_> = offsets.iter().filter_map(|&offset| wrapped(tile, cell, offset)).collect();
                let free = seen.iter().position(|seen| near.iter().all(|&i| !seen[i])).unwrap_or(seen.len());
                seen.resize_with(seen.len().max(free + 1), || vec![false; layout.size()]);
                near.iter().for_each(|&i| seen[free][i] = true);
                colors[index] = free as u16;
            }
            let of_image = |index| wrapped(tile, layout.cell(index), [0; 3]).map_or(0, |image| colors[image]);
            colors = (0..layout.size()).map(of_image).collect();
        } else {
            by_difference.resize(modulus as usize, None);
            offsets.iter().for_each(|&offset| by_difference[color(offset)] = Some(offset));
            colors = (0..layout.size()).map(|index| color(layout.cell(index)) as u16).collect();
        }
        let count = by_difference.len().max(colors.iter().max().map_or(0, |&last| usize::from(last) + 1));
        Self { offsets, colors, count, by_difference, work: Vec::new() }
    }

    /// Gives `entry` each entry of −∂r/∂u that is not zero: the field and the index of a solved equation, the field and
    /// the offset of a value, and the quotient. Values whose role is `varied` change by their field's step.
    pub fn differentiate(
        &mut self,
        tile: &Tile,
        state: &[f64],
        steps: &[f64],
        varied: impl Fn(Role) -> bool,
        residual: &mut Residual<'_>,
        mut entry: impl FnMut((usize, usize), (usize, [isize; 3]), f64),
    ) {
        let (layout, roles) = (tile.layout(), tile.all_roles());
        self.work.resize(3 * state.len(), 0.0);
        let (before, work) = self.work.split_at_mut(state.len());
        let (changed, after) = work.split_at_mut(state.len());
        changed.copy_from_slice(state);
        residual(changed, before);
        let offset_of = |color: usize, index: usize| {
            let has_color = |&offset: &[isize; 3]| {
                wrapped(tile, layout.cell(index), offset)
                    .is_some_and(|i| usize::from(self.colors[i]) == color)
            };
            let apart = (color + self.count - usize::from(self.colors[index])) % self.count;
            let search = || self.offsets.iter().copied().find(has_color);
            self.by_difference.get(apart).copied().unwrap_or_else(search)
        };
        for (color, g) in (0..self.count).flat_map(|color| (0..steps.len()).map(move |g| (color, g))) {
            changed.copy_from_slice(state);
            for ((value, &role), &own) in
                changed[layout.field(g)].iter_mut().zip(tile.roles(g)).zip(&self.colors)
            {
                *value += if usize::from(own) == color && varied(role) { steps[g] } else { 0.0 };
            }
            residual(changed, after);
            for f in 0..steps.len() {
                for (index, i) in layout.bulk().map(|index| (index, f * layout.size() + index)) {
                    let changed = roles[i] == Role::Solved && before[i] != after[i];
                    if let Some(offset) = changed.then(|| offset_of(color, index)).flatten() {
                        entry((f, index), (g, offset), (before[i] - after[i]) / steps[g]);
                    }
                }
            }
        }
    }
}

/// The index of the cell at an offset from another, across periodic sides, if it has values on the tile's grid.
fn wrapped(tile: &Tile, cell: [isize; 3], offset: [isize; 3]) -> Option<usize> {
    let cells = tile.grid().cells.map(|n| n as isize);
    let at = [0, 1, 2].map(|d| cell[d] + offset[d]);
    let at = [0, 1, 2].map(|d| if tile.domain().is_periodic(d) { at[d].rem_euclid(cells[d]) } else { at[d] });
    (0..3).all(|d| (0..=cells[d]).contains(&at[d])).then(|| tile.layout().index(at))
}
