//! Which equations of a tile may see which unknowns, so that a few residuals give the whole Jacobian.

use super::wrap::home;
use crate::numerics::coloring;
use crate::tile::Tile;

pub(super) struct Sparsity {
    /// Sets of unknowns that no equation sees two of.
    pub colors: Vec<Vec<usize>>,
    /// For each unknown, the equations that may see it.
    pub seen_by: Vec<Vec<u32>>,
}

impl Sparsity {
    /// `places` has each unknown's place in the state.
    pub fn new(tile: &Tile, places: &[usize]) -> Self {
        let (layout, dim, count) = (tile.layout(), tile.grid().dim, tile.fields().len());
        let mut unknown = vec![u32::MAX; tile.all_roles().len()];
        places.iter().enumerate().for_each(|(n, &place)| unknown[place] = n as u32);
        let (offsets, modulus, factors) = coloring(dim, reach(tile));
        let (mut colors, mut seen_by) = (vec![Vec::new(); modulus as usize * count], Vec::new());
        for (n, &place) in places.iter().enumerate() {
            let cell = layout.cell(place % layout.size());
            let color = (0..3).map(|d| factors[d] * cell[d]).sum::<isize>().rem_euclid(modulus);
            colors[color as usize * count + place / layout.size()].push(n);
            let near = offsets.iter().map(|offset| [0, 1, 2].map(|d| cell[d] + offset[d]));
            let near =
                near.filter(|at| (0..dim).all(|d| (0..=tile.grid().cells[d] as isize).contains(&at[d])));
            let mut rows = Vec::with_capacity(offsets.len() * count);
            for index in near.map(|at| layout.index(at)) {
                rows.extend(
                    (0..count).map(|f| unknown[f * layout.size() + index]).filter(|&row| row != u32::MAX),
                );
            }
            seen_by.push(rows);
        }
        Self { colors, seen_by }
    }

    /// The same where equations see across periodic sides. No lattice of colours fits every period, so each unknown takes
    /// the first colour that is free.
    pub fn wrapped(tile: &Tile, places: &[usize]) -> Self {
        let (layout, count, (offsets, ..)) =
            (tile.layout(), tile.fields().len(), coloring(tile.grid().dim, reach(tile)));
        let mut unknown = vec![u32::MAX; tile.all_roles().len()];
        places.iter().enumerate().for_each(|(n, &place)| unknown[place] = n as u32);
        // For each colour, its field and the equations that see one of its unknowns.
        let (mut colors, mut seen_by, mut taken) = (Vec::new(), Vec::new(), Vec::<(usize, Vec<bool>)>::new());
        for (n, &place) in places.iter().enumerate() {
            let (field, cell) = (place / layout.size(), layout.cell(place % layout.size()));
            let near = offsets.iter().map(|offset| [0, 1, 2].map(|d| cell[d] + offset[d]));
            let mut rows: Vec<_> = near
                .flat_map(|at| (0..count).filter_map(move |f| home(tile, f, at)))
                .map(|place| unknown[place])
                .collect();
            rows.sort_unstable();
            rows.dedup();
            let free =
                taken.iter().position(|(f, sees)| *f == field && rows.iter().all(|&row| !sees[row as usize]));
            let color = free.unwrap_or_else(|| {
                taken.push((field, vec![false; places.len()]));
                colors.push(Vec::new());
                colors.len() - 1
            });
            rows.iter().for_each(|&row| taken[color].1[row as usize] = true);
            colors[color].push(n);
            seen_by.push(rows);
        }
        Self { colors, seen_by }
    }
}

/// Imposed values pass a dependence on, so beside a cut an equation sees further than two steps.
fn reach(tile: &Tile) -> isize {
    if tile.is_plain() { 2 } else { 3 }
}
