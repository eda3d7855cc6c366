//! Boundary conditions on one tile: which values are unknown, and how those beyond them are set.

use super::oblique::Foot;
use super::{Condition, NavierStokes};
use crate::data::{condition_at, finite};
use crate::transport::{self, Closure, coupled_closures};
use amr_core::{Cut, Hit, Result, Role, Tile};

/// The values that the boundary sets.
pub(super) struct Imposed {
    /// For each: its place in the state, a constant, and where its terms end.
    values: Vec<(usize, f64, usize)>,
    /// Places in the state, with their weights.
    terms: Vec<(usize, f64)>,
    /// For each face of an outflow: its component and place, and the pressure cells inside and outside.
    pub outlets: Vec<(usize, usize, [usize; 2])>,
    /// The cells that an oblique outflow crosses, in ascending order.
    pub open: Vec<usize>,
}

impl Imposed {
    /// Sets the tile's roles, and returns the closures of each component too.
    pub fn new(equation: &NavierStokes, tile: &mut Tile) -> Result<(Self, Vec<Vec<Closure>>)> {
        let (layout, dim) = (tile.layout(), tile.grid().dim);
        let (mut outlets, mut values, mut terms, mut all) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for a in 0..dim {
            let open = |cut: &Cut| equation.is_outflow(&cut.hit) && !equation.is_oblique(a, cut);
            let mut cuts = tile.cuts(a);
            for cut in cuts.iter().filter(|cut| cut.axis == a && cut.distance == 1.0 && open(cut)) {
                let face = if cut.high { cut.index + layout.stride(a) } else { cut.index - layout.stride(a) };
                tile.set_role(a, face, Role::Solved);
                let cells = [face - layout.stride(a), face];
                outlets.push((a, face, if cut.high { cells } else { [cells[1], cells[0]] }));
            }
            if outlets.iter().any(|outlet| outlet.0 == a) {
                cuts = tile.cuts(a);
            }
            let coupling = |cut: &Cut| {
                let foot = equation.is_oblique(a, cut).then(|| Foot::of_cut(tile, a, cut))?;
                Some(if equation.is_outflow(&cut.hit) {
                    foot.outflow_gradient(tile, a)
                } else {
                    foot.sliding_velocity(tile, a)
                })
            };
            let closures = coupled_closures(tile, a, cuts, |cut| equation.condition(tile, a, cut), coupling)?;
            let mut setters: Vec<_> =
                closures.iter().filter(|c| !tile.roles(a)[c.place(-1)].is_fluid()).collect();
            // A face on the boundary takes its own condition, whatever else points at it.
            let on_boundary = |c: &Closure| c.cut.axis == a && c.cut.distance == 1.0;
            setters.sort_by_key(|c| (c.place(-1), !on_boundary(c)));
            for group in setters.chunk_by(|b, c| b.place(-1) == c.place(-1)) {
                let group = if on_boundary(group[0]) { &group[..1] } else { group };
                let (mut sum, share, first) = (0.0, 1.0 / group.len() as f64, a * layout.size());
                for (constant, weights) in group.iter().map(|closure| closure.continuation()) {
                    sum += share * constant;
                    terms.extend(weights.map(|(index, weight)| (first + index, share * weight)));
                }
                let coupled = group.iter().flat_map(|closure| closure.coupled_continuation());
                terms.extend(coupled.map(|(place, weight)| (place, share * weight)));
                values.push((first + group[0].place(-1), sum, terms.len()));
                tile.set_role(a, group[0].place(-1), Role::Imposed);
            }
            all.push(closures);
        }
        outlets.iter().for_each(|&(.., [_, outside])| tile.set_role(dim, outside, Role::Imposed));
        Ok((Self { values, terms, outlets, open: Vec::new() }, all))
    }

    /// Adds the pressure in the cells that an outflow crosses, once that of the others has its roles.
    pub fn add_open_cells(&mut self, tile: &Tile, cells: &[(usize, Foot)], viscosity: f64) {
        for (cell, foot) in cells {
            self.terms.extend(foot.pressure(tile, *cell, viscosity));
            self.values.push((tile.grid().dim * tile.layout().size() + cell, 0.0, self.terms.len()));
            self.open.push(*cell);
        }
    }

    pub fn is_open(&self, cell: usize) -> bool {
        self.open.binary_search(&cell).is_ok()
    }

    pub fn apply(&self, state: &mut [f64], size: usize) {
        let mut start = 0;
        for &(place, constant, end) in &self.values {
            let terms = &self.terms[std::mem::replace(&mut start, end)..end];
            state[place] = terms.iter().fold(constant, |sum, &(index, weight)| sum + weight * state[index]);
        }
        let pressure = state.len() - size;
        for &(.., [inside, outside]) in &self.outlets {
            state[pressure + outside] = -state[pressure + inside];
        }
    }
}

impl NavierStokes {
    /// The condition on component `a` at a cut.
    fn condition(&self, tile: &Tile, a: usize, cut: &Cut) -> Result<transport::Condition> {
        let (direction, dim) = (tile.grid().frame.axes.col(a), tile.grid().dim);
        let found = condition_at(&self.boundaries, &cut.hit);
        match found {
            Some((_, Condition::Outflow)) => return Ok(transport::Condition::NO_GRADIENT),
            Some((_, Condition::Slip)) if self.is_oblique(a, cut) => {
                return Ok(transport::Condition::value(0.0));
            }
            Some((_, Condition::Slip)) if cut.axis != a => return Ok(transport::Condition::NO_GRADIENT),
            _ => {}
        }
        let given = |hit: &Hit| match condition_at(&self.boundaries, hit) {
            Some((_, Condition::Velocity(velocity))) => {
                velocity.component(direction, hit.position, tile.time())
            }
            _ => 0.0,
        };
        let value = match self.boundaries.iter().any(|(on, _)| on.touches(cut.hit.surface)) {
            // A ring of an inflow takes in exactly its share.
            true if tile.domain().is_axisymmetric()
                && cut.axis == a
                && cut.is_square()
                && found.is_some_and(|found| matches!(found.1, Condition::Velocity(_))) =>
            {
                tile.boundary_mean(a, cut, &|hit| given(hit) * hit.position.y) / cut.hit.position.y
            }
            true => tile.boundary_mean(a, cut, &given),
            false => 0.0,
        };
        let index = found.map_or(0, |found| found.0);
        Ok(transport::Condition::value(finite(value, "velocity", index, &cut.hit, dim)?))
    }
}
