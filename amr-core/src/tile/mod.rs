//! One uniform grid as a patch solver sees it: a patch, or a part of a large one.

mod aperture;
mod band;
mod cut;
mod extension;
mod fit;
mod initial;
mod jumps;
mod layout;
mod materials;
mod sampling;
mod singular;
mod smooth;
mod thin;

pub use aperture::{Aperture, Crossing};
pub(crate) use band::Band;
pub use cut::Cut;
pub(crate) use extension::{Extension, Purpose};
pub use fit::Fit;
pub(crate) use jumps::Search;
pub use jumps::{Jump, Link};
pub use layout::Layout;
pub(crate) use layout::{GHOSTS, Span, runs, span};
pub(crate) use thin::{Sheets, Thin, sees};

use crate::field::Field;
use crate::geometry::{DVec3, Domain, Grid, vector};
use std::sync::Arc;

/// Who sets a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The solver, from the value's equation.
    Solved,
    /// The framework, from another patch.
    Ghost,
    /// The solver, from a boundary condition.
    Imposed,
    /// Nobody: it is on or beyond the boundary, and an equation must not depend on it.
    Outside,
}

impl Role {
    /// Whether the value is an unknown of this patch or another.
    pub fn is_fluid(self) -> bool {
        matches!(self, Role::Solved | Role::Ghost)
    }
}

/// A grid with its place in the domain.
///
/// ```
/// # use amr_core::*;
/// # fn example(tile: &Tile) {
/// let solved = tile.layout().bulk().filter(|&i| tile.roles(0)[i] == Role::Solved);
/// let centres: Vec<_> = solved.map(|i| tile.position(&tile.fields()[0], tile.layout().cell(i))).collect();
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Tile {
    grid: Grid,
    layout: Layout,
    domain: Arc<Domain>,
    fields: Arc<[Field]>,
    roles: Vec<Role>,
    /// Whether the boundary meets the tile along its own sides only.
    plain: bool,
    /// Empty if it is plain.
    band: Band,
    pub(crate) thin: Option<Arc<Thin>>,
    pub(crate) time: f64,
    /// For each field, or empty.
    pub(crate) bounds: Vec<Option<[f64; 2]>>,
}

impl Tile {
    pub(crate) fn new(grid: Grid, domain: Arc<Domain>, fields: Arc<[Field]>) -> Self {
        let layout = Layout::padded(&grid);
        let roles = vec![Role::Outside; layout.size() * fields.len()];
        let plain = domain.is_plain(&grid, GHOSTS as f64 + 1.0);
        let band = if plain { Band::default() } else { Band::new(&domain, &grid) };
        let thin = Thin::within(&domain, &grid, (!plain).then_some(&band));
        let mut tile =
            Self { grid, layout, domain, fields, roles, plain, band, thin, time: 0.0, bounds: Vec::new() };
        for f in 0..tile.fields.len() {
            tile.classify(f);
        }
        tile
    }

    fn classify(&mut self, f: usize) {
        let (field, layout) = (self.fields[f].clone(), self.layout);
        let (own, mut all) = (span(&self.grid, &field, 0), span(&self.grid, &field, GHOSTS));
        let mut roles = std::mem::take(&mut self.roles);
        let of_field = &mut roles[layout.field(f)];
        if self.plain {
            // The fluid is then a box of indices.
            let middle = vector(|d| 0.5 * self.grid.cells[d] as f64);
            for (d, range) in all.iter_mut().enumerate().take(self.grid.dim) {
                let inside = |&i: &isize| {
                    let mut at = middle;
                    at[d] = i as f64 + if field.is_nodal(d) { 0.0 } else { 0.5 };
                    self.domain.is_interior(self.grid.position(at))
                };
                *range =
                    range.clone().find(inside).unwrap_or(0)..range.clone().rfind(inside).map_or(0, |i| i + 1);
            }
            let solved: Span =
                std::array::from_fn(|d| all[d].start.max(own[d].start)..all[d].end.min(own[d].end));
            layout.rows(&all).for_each(|(_, row)| of_field[row].fill(Role::Ghost));
            layout.rows(&solved).for_each(|(_, row)| of_field[row].fill(Role::Solved));
        } else {
            for (cell, index) in layout.entries(&all) {
                if self.band.is_fluid(&self.grid, &field, cell, |p| self.domain.is_interior(p)) {
                    of_field[index] = if self.holds(f, cell) { Role::Solved } else { Role::Ghost };
                }
            }
        }
        self.roles = roles;
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The time at which data is to be evaluated; zero in a steady problem.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// In a steady problem, the [bounds](crate::Equation::bounds) that a field keeps, if any are known.
    pub fn bounds(&self, field: usize) -> Option<[f64; 2]> {
        *self.bounds.get(field)?
    }

    /// The shape of each field's array.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The fields.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The domain.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The role of each value of a field. At first, values whose centre is in the fluid are solved or ghosts.
    pub fn roles(&self, field: usize) -> &[Role] {
        &self.roles[self.layout.field(field)]
    }

    /// Changes a role. `Solved` becomes `Ghost` for a value that the tile does not hold.
    pub fn set_role(&mut self, field: usize, index: usize, role: Role) {
        let foreign = role == Role::Solved && !self.holds(field, self.layout.cell(index));
        self.roles[field * self.layout.size() + index] = if foreign { Role::Ghost } else { role };
    }

    /// Whether the boundary meets the tile only along the tile's own sides.
    pub fn is_plain(&self) -> bool {
        self.plain
    }

    /// Whether the boundary is known to keep clear of a cell and its faces, on a tile that is not plain. A solver need
    /// not ask the domain about such a cell: it is all fluid or all solid, as the role of any value in it first says.
    #[inline]
    pub fn is_clear(&self, cell: [isize; 3]) -> bool {
        self.band.at(cell).is_some()
    }

    /// Whether the value lies on the tile's grid, its edges included.
    pub(crate) fn holds(&self, field: usize, cell: [isize; 3]) -> bool {
        span(&self.grid, &self.fields[field], 0).iter().zip(cell).all(|(range, i)| range.contains(&i))
    }

    /// The world position of a value's centre.
    pub fn position(&self, field: &Field, cell: [isize; 3]) -> DVec3 {
        self.grid.position(center(field, cell))
    }

    /// The roles of all fields, one after another.
    pub(crate) fn all_roles(&self) -> &[Role] {
        &self.roles
    }
}

/// The index coordinates of a value's centre.
pub(crate) fn center(field: &Field, cell: [isize; 3]) -> DVec3 {
    vector(|d| cell[d] as f64 + if field.is_nodal(d) { 0.0 } else { 0.5 })
}
