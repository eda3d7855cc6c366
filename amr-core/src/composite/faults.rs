//! Checks on what a solver returns.

use super::{Node, Operator};
use crate::error::{Error, Result, Subject};
use crate::field::Field;
use crate::geometry::DVec3;
use crate::numerics::dot;
use crate::tile::Role;

/// A state with larger values has diverged, and may well overflow.
const SANE: f64 = 1e50;

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn is_finite(values: &[f64]) -> bool {
    dot(values, values).is_finite()
}

impl Node {
    /// The field and the position of an entry.
    fn locate(&self, entry: usize) -> (&Field, DVec3) {
        let (field, cell) = self.tile.layout().entry(entry);
        (&self.tile.fields()[field], self.tile.position(&self.tile.fields()[field], cell))
    }

    /// The first entry of a residual that is not a number although the state is sound.
    pub fn find_fault(&self, state: &[f64], residual: &[f64]) -> Option<usize> {
        let sound = |(value, role): (&f64, &Role)| !role.is_fluid() || value.abs() < SANE;
        if is_finite(residual) || !state.iter().zip(self.tile.all_roles()).all(sound) {
            return None;
        }
        residual.iter().position(|rate| !rate.is_finite())
    }
}

impl Operator<'_> {
    /// The field, patch and place for which a solver first gave no number, if one has.
    pub fn fault(&self) -> Option<String> {
        self.grid.ranks().reduce(self.own_fault(), Option::or)
    }

    fn own_fault(&self) -> Option<String> {
        let (node, entry) =
            self.grid.nodes.iter().zip(&self.kernels).find_map(|(n, w)| Some((n, w.fault?)))?;
        let (field, at) = node.locate(entry);
        // A coarsened copy stands for the patch of the base grid that it is made from.
        let (number, (_, patch)) = self.grid.hierarchy.iter().enumerate().find(|(_, (id, patch))| {
            node.patch.map_or(patch.grid.contains(at, self.problem.domain.rounding()), |own| own == *id)
        })?;
        let place: Vec<_> = (0..patch.grid.dim).map(|d| (at[d] as f32).to_string()).collect();
        let (name, level, place) = (&field.name, patch.level, place.join(", "));
        Some(format!(
            "the solver gives NaN or infinity for `{name}` on patch {number} (level {level}) at ({place}); look for a \
             division by zero, or a root or logarithm of a negative number, in the equation there. A field with no \
             initial value starts at zero"
        ))
    }

    /// The initial values must be numbers wherever their role `matters`.
    pub fn check_initial(&self, matters: fn(Role) -> bool) -> Result<()> {
        let fault = self.grid.nodes.iter().zip(&self.state).find_map(|(node, state)| {
            let mut entries = state.iter().zip(node.tile.all_roles());
            let (field, at) = node.locate(entries.position(|(u, &role)| !u.is_finite() && matters(role))?);
            let at = &at.as_vec3().to_array()[..node.tile.grid().dim];
            let message = format!("the initial value is not a finite number near {at:?}");
            Some(Error::input(Subject::Initial(field.name.clone()), message))
        });
        self.grid.ranks().agree(fault.map_or(Ok(()), Err))
    }
}
