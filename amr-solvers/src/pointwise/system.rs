//! A pointwise law with its boundary conditions.

use super::patch::Patch;
use super::{Point, Pointwise};
use crate::data::finite;
use amr_core::{
    Boundary, Cut, DVec3, Domain, Equation, Error, Field, Function, Hit, Location, Meaning, PatchSolver,
    Result, Subject, Tile, Traits,
};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(super) enum Condition {
    Value(Function),
    Flux(Function),
    Outflow,
}

/// A [`Pointwise`] law with boundary conditions: an [`Equation`].
///
/// Each field has its own conditions. Later ones win, and by default nothing crosses the boundary.
///
/// ```
/// # fn bound(law: impl amr_solvers::Pointwise<2>) {
/// use amr_core::{DVec3, Function, Side};
///
/// let system = amr_solvers::System::new(law)
///     .value(Side::Left, "fuel", |p: DVec3| p.y)
///     .outflow(Side::Right, "fuel")
///     .flux(Side::Top, "T", Function::of_state(|_, fields| 0.1 * fields[1].powi(4)));
/// # }
/// ```
pub struct System<L, const N: usize> {
    pub(super) law: Arc<L>,
    fields: [Field; N],
    boundaries: Vec<(Boundary, String, Condition)>,
    conserved: Vec<String>,
}

impl<L, const N: usize> Clone for System<L, N> {
    fn clone(&self) -> Self {
        let Self { law, fields, boundaries, conserved } = self;
        let (fields, boundaries, conserved) = (fields.clone(), boundaries.clone(), conserved.clone());
        Self { law: law.clone(), fields, boundaries, conserved }
    }
}

impl<L: Pointwise<N>, const N: usize> System<L, N> {
    /// The law in a closed vessel.
    pub fn new(law: L) -> Self {
        Self { fields: law.fields(), law: Arc::new(law), boundaries: Vec::new(), conserved: Vec::new() }
    }

    /// Gives a field on a part of the boundary. Where the field is carried out, the value acts by diffusion alone.
    pub fn value(self, on: impl Into<Boundary>, field: &str, value: impl Into<Function>) -> Self {
        self.with(on, field, Condition::Value(value.into()))
    }

    /// Gives all that leaves of a field for each unit of area, (F − Γ∇u)·n. It may depend on the fields.
    pub fn flux(self, on: impl Into<Boundary>, field: &str, outward: impl Into<Function>) -> Self {
        self.with(on, field, Condition::Flux(outward.into()))
    }

    /// Gives a field no gradient across the boundary, so that it is only carried out.
    pub fn outflow(self, on: impl Into<Boundary>, field: &str) -> Self {
        self.with(on, field, Condition::Outflow)
    }

    /// States that a field has no source. If none crosses the boundary either, its total is then kept to rounding
    /// even on rotated patches and around bodies.
    pub fn conserves(mut self, field: &str) -> Self {
        self.conserved.push(field.into());
        self
    }

    fn with(mut self, on: impl Into<Boundary>, field: &str, condition: Condition) -> Self {
        self.boundaries.push((on.into(), field.into(), condition));
        self
    }

    /// A copy through whose axis, if there is one, nothing passes.
    fn on(&self, domain: &Domain) -> Self {
        let seal = |system: Self, axis: Boundary| {
            self.fields.iter().fold(system, |system, field| system.flux(axis.clone(), &field.name, 0.0))
        };
        domain.axis().fold(self.clone(), seal)
    }

    /// The condition on field `f` at a point, and its index.
    pub(super) fn condition(&self, hit: &Hit, f: usize) -> Option<(usize, &Condition)> {
        let holds = |(on, name, _): &(Boundary, String, _)| *name == self.fields[f].name && on.contains(hit);
        self.boundaries.iter().rposition(holds).map(|n| (n, &self.boundaries[n].2))
    }

    /// The mean of a condition's data at a cut, if it does not use the fields.
    pub(super) fn datum(&self, tile: &Tile, cut: &Cut, f: usize) -> Result<f64> {
        let Some((index, kind @ (Condition::Value(own) | Condition::Flux(own)))) =
            self.condition(&cut.hit, f)
        else {
            return Ok(0.0);
        };
        let data = |hit: &Hit| match (self.condition(hit, f).map(|found| found.1), kind) {
            (Some(Condition::Value(here)), Condition::Value(_))
            | (Some(Condition::Flux(here)), Condition::Flux(_))
                if !here.uses().state =>
            {
                here.at(hit.position, tile.time(), &[])
            }
            _ => own.at(cut.hit.position, tile.time(), &[]),
        };
        let value = if own.uses().state { 0.0 } else { tile.boundary_mean(f, cut, &data) };
        finite(value, &tile.fields()[f].name, index, &cut.hit, tile.grid().dim)
    }

    /// Whether any boundary data changes in time.
    pub(super) fn is_timed(&self) -> bool {
        self.data().any(|(_, function)| function.uses().time)
    }

    fn data(&self) -> impl Iterator<Item = (&Boundary, &Function)> {
        self.boundaries.iter().filter_map(|(on, _, condition)| match condition {
            Condition::Value(function) | Condition::Flux(function) => Some((on, function)),
            Condition::Outflow => None,
        })
    }

    fn index(&self, name: &str, subject: Subject) -> Result<usize> {
        let found = self.fields.iter().position(|field| field.name == name);
        found.ok_or_else(|| Error::input(subject, format!("there is no field `{name}`")))
    }

    /// The law's terms at a uniform state, as functions of the place, so that their narrow features are found.
    fn terms(&self) -> impl Iterator<Item = Function> {
        (0..3 * N).map(|n| {
            let law = self.law.clone();
            Function::of_time(move |position, time| {
                let at = Point { position, time, values: [1.0; N], gradients: [DVec3::ZERO; N] };
                let value = match n / N {
                    0 => law.source(&at)[n % N],
                    1 => law.diffusivity(&at)[n % N],
                    _ => law.flux(&at)[n % N].element_sum(),
                };
                if value.is_finite() { value } else { 0.0 }
            })
        })
    }

    fn check(&self, dim: usize) -> Result<()> {
        for (f, field) in self.fields.iter().enumerate() {
            let whole = |axis: usize| {
                let component = |d: usize| self.fields.get((f + d).checked_sub(axis)?)?.component;
                axis < dim && (0..dim).all(|d| component(d) == Some(d))
            };
            let fault = if (field.location, field.meaning) != (Location::Cell, Meaning::Mean) {
                "must be a field of cell means"
            } else if !field.component.is_none_or(whole) {
                "must be one of a vector's components, given in order, with one for each dimension"
            } else if self.fields[..f].iter().any(|other| other.name == field.name) {
                "is named twice"
            } else {
                continue;
            };
            return Err(Error::input(Subject::Data, format!("`{}` {fault}", field.name)));
        }
        for (n, (_, name, condition)) in self.boundaries.iter().enumerate() {
            self.index(name, Subject::Boundary(n))?;
            if matches!(condition, Condition::Value(value) if value.uses().state) {
                return Err(Error::input(Subject::Boundary(n), "a given value may not depend on the fields"));
            }
        }
        Ok(())
    }
}

impl<L: Pointwise<N>, const N: usize> Equation for System<L, N> {
    fn fields(&self, _dim: usize) -> Vec<Field> {
        let jumps = self.fields.iter().any(|field| field.discontinuous);
        self.fields.iter().cloned().map(|field| if jumps { field.discontinuous() } else { field }).collect()
    }

    fn examine(&self, domain: &Domain) -> Result<Traits> {
        self.check(domain.dim())?;
        let mut traits = Traits::default();
        for name in &self.conserved {
            let sealed = |(_, field, condition): &(_, String, _)| {
                field != name || matches!(condition, Condition::Flux(flux) if flux.constant() == Some(0.0))
            };
            let f = self.index(name, Subject::Data)?;
            if self.boundaries.iter().all(sealed) && self.fields[f].component.is_none() {
                traits.conserved.push(f);
                traits.no_steady_state =
                    Some(format!("nothing fixes the total of `{name}`, so there is no single steady state"));
            }
        }
        traits.order = traits.order.filter(|_| self.fields.iter().all(|field| !field.discontinuous));
        traits.axisymmetric = self.fields.iter().all(|field| field.component.is_none());
        traits.sources = self.terms().collect();
        let stateless = self.data().filter(|(_, function)| !function.uses().state);
        traits.boundary_data = stateless.map(|(on, function)| (on.clone(), function.clone())).collect();
        Ok(traits)
    }

    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        Ok(Box::new(Patch::new(&self.on(tile.domain()), tile)?))
    }

    fn given(&self, at: &Hit, time: f64, field: usize) -> Option<f64> {
        let Some((_, Condition::Value(value))) = self.condition(at, field) else { return None };
        // Without diffusion, a value where the field leaves has no effect at all.
        let point = Point { position: at.position, time, values: [1.0; N], gradients: [DVec3::ZERO; N] };
        let idle = self.law.diffusivity(&point)[field] == 0.0;
        (!idle).then(|| value.at(at.position, time, &[]))
    }

    fn allows_oblique(&self, at: &Hit) -> bool {
        (0..N).all(|f| matches!(self.condition(at, f), Some((_, Condition::Value(_)))))
    }
}
