//! What a patch solver gives the framework.

use crate::Field;

/// An equation with its coefficients and boundary conditions.
pub trait Equation: Send + Sync {
    /// The unknowns in `dim` dimensions.
    fn fields(&self, dim: usize) -> Vec<Field>;
}

impl<E: Equation + ?Sized> Equation for Box<E> {
    fn fields(&self, dim: usize) -> Vec<Field> {
        (**self).fields(dim)
    }
}
