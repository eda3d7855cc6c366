//! An equation on a domain, and the change between its fields and the variables that its solver stores.

use super::{Equation, Traits};
use crate::error::{Error, Result, Subject};
use crate::field::Field;
use crate::function::{Evaluate, Function, Ranges, Uses};
use crate::geometry::{Body, DVec3, Domain, Hit};
use crate::snapshot::Snapshot;
use std::sync::Arc;

/// Functions for some of the stored variables, by index.
pub(crate) type Initial = Vec<(usize, Function)>;

/// The change between the fields, as users give and read them, and the variables that a solver stores in their place.
///
/// Gas dynamics names its fields `rho u v p`, and must store density, momentum and energy. All fields of such an
/// equation are cell means, and both changes must hold in any frame.
///
/// ```
/// # use amr_core::*;
/// /// Shallow water shows its depth and speed, and conserves its depth and discharge.
/// #[derive(Debug)]
/// struct Water;
///
/// impl Variables for Water {
///     fn store(&self, values: &mut [f64]) {
///         values[1] *= values[0];
///     }
///
///     fn show(&self, values: &mut [f64]) {
///         values[1] = if values[0] > 0.0 { values[1] / values[0] } else { 0.0 };
///     }
/// }
/// ```
pub trait Variables: Send + Sync + std::fmt::Debug {
    /// Replaces the fields at one place by the stored variables.
    fn store(&self, values: &mut [f64]);

    /// The inverse. Far inside a body the stored values are all zero, and the fields must then be finite too.
    fn show(&self, values: &mut [f64]);
}

/// One stored variable, from a function for each field.
struct Stored {
    variables: Arc<dyn Variables>,
    fields: Vec<Function>,
    index: usize,
}

impl Evaluate for Stored {
    fn uses(&self) -> Uses {
        Uses { space: self.fields.iter().any(|field| field.uses().space), ..Uses::default() }
    }

    fn at(&self, position: DVec3, time: f64, _state: &[f64]) -> f64 {
        let mut value = [0.0];
        self.fill(&[position], time, &[], &mut value);
        value[0]
    }

    fn fill(&self, positions: &[DVec3], time: f64, _state: &[f64], values: &mut [f64]) {
        let count = self.fields.len();
        let mut states = vec![0.0; count * positions.len()];
        for (f, field) in self.fields.iter().enumerate() {
            field.fill(positions, time, &[], values);
            states.chunks_mut(count).zip(&*values).for_each(|(state, &value)| state[f] = value);
        }
        for (state, value) in states.chunks_mut(count).zip(values) {
            self.variables.store(state);
            *value = state[self.index];
        }
    }
}

/// An equation on a domain, at one time.
#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub domain: Arc<Domain>,
    pub equation: &'a dyn Equation,
    pub fields: Arc<[Field]>,
    pub traits: Traits,
    pub time: f64,
    /// In a steady problem, the field that [keeps its mean](Traits::keeps_mean), and a function with that mean.
    pub mean: Option<(usize, Function)>,
    /// Likewise, the [bounds](Equation::bounds) of each field; or empty.
    pub bounds: Vec<Option<[f64; 2]>>,
}

impl<'a> Problem<'a> {
    /// The problem at time zero.
    pub fn new(domain: Domain, equation: &'a dyn Equation, traits: Traits) -> Self {
        let fields = equation.fields(domain.dim()).into();
        Self { domain: Arc::new(domain), equation, fields, traits, time: 0.0, mean: None, bounds: Vec::new() }
    }

    /// The same problem at another time.
    pub fn at(&self, time: f64) -> Self {
        Self { time, ..self.clone() }
    }

    /// The value that a boundary condition gives a field.
    pub fn given(&self, at: &Hit, field: usize) -> Option<f64> {
        self.equation.given(at, self.time, field).filter(|_| !self.domain.is_axis(at))
    }

    /// The field that is determined only up to a constant.
    pub fn floating(&self) -> Option<usize> {
        self.mean.as_ref().map(|mean| mean.0).or(self.traits.floating)
    }

    /// Whether the solution may jump.
    pub fn has_jumps(&self) -> bool {
        self.fields.iter().any(|field| field.discontinuous)
    }

    /// Whether a body's surface is curved, and so cuts cells on any grid.
    pub fn has_curved_body(&self) -> bool {
        self.domain.bodies().iter().any(Body::is_curved)
    }

    /// The formulas of the data over the domain that may have a jump, a kink or a pole, as they are at the problem's time.
    pub fn rough_data(&self) -> Vec<Function> {
        let everywhere = Ranges::new(self.domain.bounds().into(), [self.time; 2]);
        let data = self.traits.sources.iter().filter(|function| !function.uses().state);
        let rough = data.filter(|function| function.bend(&everywhere) == Some(f64::INFINITY));
        rough.map(|function| function.at_time(self.time)).collect()
    }

    /// Whether a field is the multiplier of a constraint.
    pub fn is_constrained(&self) -> bool {
        self.fields.iter().any(|field| field.multiplier)
    }

    /// The fields at a point of the boundary that a condition gives a finite value, each with that value.
    pub fn given_at(&self, hit: Hit) -> impl Iterator<Item = (Hit, usize, f64)> + '_ {
        let fields = (0..self.fields.len()).filter(|&f| !self.fields[f].multiplier);
        fields.filter_map(move |f| Some((hit, f, self.given(&hit, f).filter(|value| value.is_finite())?)))
    }

    /// The fields, from a snapshot of the stored variables.
    pub fn show(&self, stored: Snapshot) -> Snapshot {
        match &self.traits.variables {
            Some(variables) => stored.map_cells(|values| variables.show(values)),
            None => stored,
        }
    }

    /// The stored variables, if they are not the fields themselves.
    pub fn store(&self, visible: &Snapshot) -> Option<Snapshot> {
        let variables = self.traits.variables.as_ref()?;
        Some(visible.clone().map_cells(|values| variables.store(values)))
    }

    /// Functions for the stored variables, by index, from `given` functions for some fields. Later ones win.
    pub fn initial(&self, given: &[(String, Function)]) -> Initial {
        let of = |f: usize| Some(given.iter().rfind(|given| given.0 == self.fields[f].name)?.1.clone());
        let all = 0..self.fields.len();
        let Some(variables) = &self.traits.variables else {
            return all.filter_map(|f| Some((f, of(f)?))).collect();
        };
        let fields: Vec<_> = all.clone().map(|f| of(f).unwrap_or_else(|| 0.0.into())).collect();
        let stored = |index| Stored { variables: variables.clone(), fields: fields.clone(), index };
        all.map(|f| (f, Function::new(stored(f)))).collect()
    }

    /// A field that must be positive must start so.
    pub fn check_initial(&self, given: &[(String, Function)]) -> Result<()> {
        let dim = self.domain.dim();
        let grids = self.domain.blocks().iter().map(|block| block.grid(dim, [[4096, 128, 32][dim - 1]; 3]));
        for name in self.fields.iter().filter(|field| field.positive).map(|field| &field.name) {
            let fault = |message| Err(Error::input(Subject::Initial(name.clone()), message));
            let Some((_, function)) = given.iter().rfind(|given| &given.0 == name) else {
                return fault(format!("`{name}` needs an initial value, and a positive one"));
            };
            let centers = grids.clone().flat_map(|grid| grid.indices().map(move |cell| grid.center(cell)));
            let values =
                centers.filter(|&p| self.domain.contains(p)).map(|p| (p, function.at(p, self.time, &[])));
            if let Some((p, value)) = { values }.find(|(_, value)| !(*value > 0.0 && value.is_finite())) {
                let at = &p.as_vec3().to_array()[..dim];
                return fault(format!("`{name}` must be positive, but starts as {value} at {at:?}"));
            }
        }
        Ok(())
    }
}
