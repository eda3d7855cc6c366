//! A scalar that is carried and diffuses: ∂φ/∂t + v·∇φ = ∇·(Γ∇φ) + s.

mod closed;
mod coefficient;
mod conductance;
mod patch;
mod range;
mod sites;
mod slivers;
mod source;

use crate::Scheme;
use crate::data::{Vector, condition_at, finite, place};
use crate::transport::Condition;
use amr_core::{
    Boundary, Cut, DVec3, Domain, Equation, Error, Field, Function, Hit, PatchSolver, Result, Subject,
    Surface, Tile, Traits,
};

/// The cells across a plane grid on which a flow that uses φ puts its fronts near their places. Tuned on oblique shocks of
/// Burgers' equation, whose cycles stall with 8.
const STEEPENING: usize = 16;

/// a φ + b ∂φ/∂n = value, with n pointing out of the fluid.
#[derive(Clone, Debug)]
struct Robin {
    a: Function,
    b: Function,
    value: Function,
}

/// The convection–diffusion equation for the field `phi`. All coefficients may depend on `phi`.
///
/// Later boundary conditions win over earlier ones, and the default is [`outflow`](Self::outflow).
///
/// ```
/// use amr_core::{DVec3, Domain, Side, Steady};
///
/// let layer = amr_solvers::ConvectionDiffusion::new(0.01).velocity([1.0]);
/// let layer = layer.value(Side::Left, 0.0).value(Side::Right, 1.0);
/// let solution = Steady::new(Domain::rectangle([0.0], [1.0]), layer).tolerance(1e-5).solve()?;
/// assert!((solution.snapshot.probe(0.99 * DVec3::X).unwrap()[0] - (-1f64).exp()).abs() < 1e-5);
/// # Ok::<(), amr_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ConvectionDiffusion {
    velocity: Vector,
    diffusivity: Function,
    source: Function,
    scheme: Scheme,
    boundaries: Vec<(Boundary, Robin)>,
}

impl ConvectionDiffusion {
    /// Pure diffusion, with no source.
    pub fn new(diffusivity: impl Into<Function>) -> Self {
        let (velocity, diffusivity, source) = (Vector::new([0.0]), diffusivity.into(), 0.0.into());
        Self { velocity, diffusivity, source, scheme: Scheme::default(), boundaries: Vec::new() }
    }

    /// Sets the velocity, with a component for each dimension.
    pub fn velocity(self, velocity: impl IntoIterator<Item = impl Into<Function>>) -> Self {
        Self { velocity: Vector::new(velocity), ..self }
    }

    /// Sets the source.
    pub fn source(self, source: impl Into<Function>) -> Self {
        Self { source: source.into(), ..self }
    }

    /// Sets the convection scheme.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Gives φ on a part of the boundary.
    pub fn value(self, on: impl Into<Boundary>, value: impl Into<Function>) -> Self {
        self.robin(on, 1.0, 0.0, value)
    }

    /// Gives the outward gradient of φ.
    pub fn gradient(self, on: impl Into<Boundary>, value: impl Into<Function>) -> Self {
        self.robin(on, 0.0, 1.0, value)
    }

    /// Makes that gradient zero.
    pub fn outflow(self, on: impl Into<Boundary>) -> Self {
        self.gradient(on, 0.0)
    }

    /// Requires a φ + b ∂φ/∂n = value.
    pub fn robin(
        mut self,
        on: impl Into<Boundary>,
        a: impl Into<Function>,
        b: impl Into<Function>,
        value: impl Into<Function>,
    ) -> Self {
        self.boundaries.push((on.into(), Robin { a: a.into(), b: b.into(), value: value.into() }));
        self
    }

    /// The condition at a cut: of the kind that holds at its centre, with the mean of the data of that kind.
    fn condition(&self, tile: &Tile, cut: &Cut) -> Result<Condition> {
        if tile.domain().is_axis(&cut.hit) {
            return Ok(Condition::NO_GRADIENT);
        }
        let center = self.condition_at(&cut.hit, tile.time());
        let index = condition_at(&self.boundaries, &cut.hit).map_or(0, |c| c.0);
        // Conditions that have a gradient are added with the same b, so a face that two of them share passes the flux of both.
        let mean = |part: fn(Condition) -> f64| {
            tile.boundary_mean(0, cut, &|hit| match self.condition_at(hit, tile.time()) {
                here if (here.b == 0.0) != (center.b == 0.0) => part(center),
                here if here.b == center.b => part(here),
                here => part(here) * center.b / here.b,
            })
        };
        let varies = |part: fn(&Robin) -> &Function| {
            let mut here = self.boundaries.iter().filter(|(on, _)| on.touches(cut.hit.surface));
            here.any(|(on, robin)| on.is_conditional() || part(robin).uses().space)
        };
        let value = if varies(|robin| &robin.value) { mean(|here| here.value) } else { center.value };
        let a = if center.b != 0.0 && varies(|robin| &robin.a) { mean(|here| here.a) } else { center.a };
        let dim = tile.grid().dim;
        if center.a == 0.0 && center.b == 0.0 {
            let message = format!("a and b are both zero near {}", place(cut.hit.position, dim));
            return Err(Error::input(Subject::Boundary(index), message));
        }
        for (name, datum) in [("a", center.a), ("b", center.b), ("value", value)] {
            finite(datum, name, index, &cut.hit, dim)?;
        }
        Ok(Condition { a, value, ..center })
    }

    /// Whether any condition on a surface changes in time.
    fn is_timed(&self, surface: Surface) -> bool {
        let timed = |robin: &Robin| [&robin.a, &robin.b, &robin.value].iter().any(|f| f.uses().time);
        self.boundaries.iter().any(|(on, robin)| on.touches(surface) && timed(robin))
    }

    fn condition_at(&self, hit: &Hit, time: f64) -> Condition {
        condition_at(&self.boundaries, hit).map_or(Condition::NO_GRADIENT, |(_, robin)| {
            let [a, b, value] = [&robin.a, &robin.b, &robin.value].map(|f| f.at(hit.position, time, &[]));
            Condition { a, b, value }
        })
    }
}

/// Points that are spread evenly over the fluid, and on no grid.
fn spread(domain: &Domain) -> impl Iterator<Item = DVec3> + '_ {
    const SAMPLES: u32 = 2000;
    /// The powers of one over the root of x⁴ = x + 1, whose multiples fill a cube evenly.
    const STRIDE: DVec3 = DVec3::new(0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902);
    let (low, high) = domain.bounds();
    (1..=SAMPLES)
        .map(move |n| low + (high - low) * (f64::from(n) * STRIDE).fract())
        .filter(|&p| domain.contains(p))
}

impl Equation for ConvectionDiffusion {
    fn fields(&self, _dim: usize) -> Vec<Field> {
        vec![Field::scalar("phi")]
    }

    fn examine(&self, domain: &Domain) -> Result<Traits> {
        let mut points = domain.boundary_points();
        points.retain(|hit| !domain.is_axis(hit));
        // The points may miss a small part of the boundary.
        let may_hide = |(on, Robin { a, .. }): &(Boundary, Robin)| {
            a.constant() != Some(0.0) && (on.is_conditional() || a.uses().space)
        };
        let anchored = self.source.uses().state
            || self.boundaries.iter().any(may_hide)
            || points.iter().any(|hit| self.condition_at(hit, 0.0).a != 0.0);
        let mut traits = Traits::default();
        if !anchored {
            traits.keeps_mean = Some(0);
            traits.conserved.extend(self.is_closed(domain, &points).then_some(0));
        }
        let coefficients = || self.velocity.0.iter().chain([&self.diffusivity, &self.source]);
        traits.axisymmetric = true;
        if domain.dim() == 2 && self.velocity.0.iter().any(|v| v.uses().state) {
            traits.coarsest = STEEPENING;
        }
        traits.materials = Some(self.diffusivity.clone());
        traits.order = self.scheme.order();
        let fixed = self.velocity.0.iter().chain([&self.diffusivity]).all(|f| !f.uses().state);
        traits.linear = self.scheme.is_linear() && fixed && self.has_linear_source(domain);
        traits.ranges = vec![self.proved_range(domain)];
        traits.may_resonate = self.source_rises(domain, traits.ranges[0]);
        traits.sources = coefficients().cloned().collect();
        for (on, Robin { a, value, .. }) in &self.boundaries {
            let data = [value].into_iter().chain(a.uses().space.then_some(a));
            traits.boundary_data.extend(data.map(|function| (on.clone(), function.clone())));
        }
        Ok(traits)
    }

    fn bounds(&self, domain: &Domain, _field: usize, guess: [f64; 2]) -> Option<[f64; 2]> {
        (!self.has_linear_source(domain))
            .then(|| self.invariant_range(domain, guess))
            .filter(|[low, high]| low < high)
    }

    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        Ok(Box::new(patch::Patch::new(self, tile)?))
    }

    fn given(&self, at: &Hit, time: f64, _field: usize) -> Option<f64> {
        let condition = self.condition_at(at, time);
        // Without diffusion, a value where the flow leaves has no effect at all.
        let idle = self.diffusivity.constant() == Some(0.0)
            && (self.velocity.0.iter().any(|v| v.uses().state)
                || self.velocity.component(at.normal, at.position, time) >= 0.0);
        (condition.b == 0.0 && !idle).then(|| condition.value / condition.a)
    }

    fn allows_oblique(&self, at: &Hit) -> bool {
        // A gradient is applied only to first order on a slanted boundary.
        self.condition_at(at, 0.0).b == 0.0
    }
}
