//! From a formula for the solution to a problem that has it: the source and the boundary data follow from it.

use crate::jet::{Jet, Point};
use crate::stage::Stage;
use amr_core::{Boundary, DVec3, Domain, Function, Side, Steady};
use amr_solvers::{ConvectionDiffusion, NavierStokes};
use std::sync::Arc;

pub type Formula<T = Jet> = Arc<dyn Fn(Point) -> T + Send + Sync>;

/// A coefficient, from the position and φ.
type Term = Box<dyn Fn(&Scalar, Point, f64) -> f64 + Send + Sync>;

/// A problem and its solution, in the world's units.
pub struct Known {
    pub stage: Stage,
    pub domain: Domain,
    pub steady: Steady,
    /// The solution, for each field that a tolerance applies to.
    pub exact: Vec<(&'static str, Function)>,
    /// The vector of the first field's flux, carried and diffused, where a report can be held to it.
    pub flux: Option<Box<dyn Fn(DVec3) -> DVec3>>,
    /// The end time, if `steady` is to be followed in time from its initial values.
    pub end: Option<f64>,
    /// Points where the error may peak between any others, as on a kink.
    pub marks: Vec<DVec3>,
}

impl Known {
    pub fn new(stage: Stage, domain: Domain, steady: Steady, exact: Vec<(&'static str, Function)>) -> Self {
        Self { stage, domain, steady, exact, flux: None, end: None, marks: Vec::new() }
    }
}

/// (v + φ w)·∇φ = ∇·(Γ(1 + βφ²)∇φ) − cφ + s, in the stage's units.
#[derive(Clone)]
pub struct Scalar {
    pub solution: Formula,
    /// v; `None` is at rest.
    pub velocity: Option<Formula<DVec3>>,
    /// w.
    pub steepening: DVec3,
    /// Γ, as a constant times a profile.
    pub diffusivity: (f64, Option<Formula>),
    /// β.
    pub stiffening: f64,
    /// c.
    pub decay: f64,
    /// Whether there is an s. If not, the formula solves the equation as it is.
    pub forced: bool,
    /// The sides where a φ + ∂φ/∂n is given, each with its a. Elsewhere φ is given.
    pub robin: Vec<(Side, f64)>,
}

impl Scalar {
    /// Poisson's equation.
    pub fn new(solution: impl Fn(Point) -> Jet + Send + Sync + 'static) -> Self {
        Self {
            solution: Arc::new(solution),
            velocity: None,
            steepening: DVec3::ZERO,
            diffusivity: (1.0, None),
            stiffening: 0.0,
            decay: 0.0,
            forced: true,
            robin: Vec::new(),
        }
    }

    pub fn carried(self, velocity: DVec3, diffusivity: f64) -> Self {
        Self { velocity: Some(Arc::new(move |_| velocity)), diffusivity: (diffusivity, None), ..self }
    }

    fn velocity_at(&self, p: Point, phi: f64) -> DVec3 {
        self.velocity.as_ref().map_or(DVec3::ZERO, |velocity| velocity(p)) + phi * self.steepening
    }

    fn diffusivity_at(&self, p: Point, phi: Jet) -> Jet {
        let profile = self.diffusivity.1.as_ref().map_or(1.0.into(), |profile| profile(p));
        profile * self.diffusivity.0 * (phi * phi * self.stiffening + 1.0)
    }

    fn source_at(&self, p: Point) -> f64 {
        let phi = (self.solution)(p);
        let gamma = self.diffusivity_at(p, phi);
        (self.velocity_at(p, phi.value) - gamma.gradient).dot(phi.gradient) - gamma.value * phi.laplacian
            + self.decay * phi.value
    }

    pub fn pose(self, stage: Stage, domain: Domain) -> Known {
        let (this, Stage { length, amplitude, .. }) = (Arc::new(self), stage);
        // The solver is told truly what a coefficient depends on, since it takes shorter ways where it can.
        let term = |of_phi: bool, of_place: bool, f: Term| {
            let this = this.clone();
            let at = move |p: DVec3, phi: f64| f(&this, Point::at(stage.to_unit(p)), phi / amplitude);
            match (of_phi, of_place) {
                (true, _) => Function::of_state(move |p, state| at(p, state[0])),
                (false, true) => Function::from(move |p| at(p, 0.0)),
                (false, false) => at(DVec3::ZERO, 0.0).into(),
            }
        };
        let exact = term(false, true, Box::new(move |s, p, _| amplitude * (s.solution)(p).value));
        let diffusivity = term(
            this.stiffening != 0.0,
            this.diffusivity.1.is_some(),
            Box::new(move |s, p, phi| length * s.diffusivity_at(p, phi.into()).value),
        );
        let steepens = this.steepening != DVec3::ZERO;
        let velocity = (0..stage.dim).map(|d| {
            term(steepens, this.velocity.is_some(), Box::new(move |s, p, phi| s.velocity_at(p, phi)[d]))
        });
        let source = move |s: &Scalar, p, phi: f64| {
            amplitude / length * (if s.forced { s.source_at(p) } else { 0.0 } - s.decay * phi)
        };
        let mut equation = ConvectionDiffusion::new(diffusivity).velocity(velocity).source(term(
            this.decay != 0.0,
            this.forced,
            Box::new(source),
        ));
        for part in whole_boundary(&domain) {
            equation = equation.value(part, exact.clone());
        }
        for &(side, a) in &this.robin {
            let data = move |s: &Scalar, p, _| {
                let phi = (s.solution)(p);
                amplitude / length * (a * phi.value + phi.gradient.dot(outward(side)))
            };
            equation = equation.robin(side, a / length, 1.0, term(false, true, Box::new(data)));
        }
        let flux = move |p| {
            let p = Point::at(stage.to_unit(p));
            let phi = (this.solution)(p);
            amplitude
                * (phi.value * this.velocity_at(p, 0.0) - this.diffusivity_at(p, phi).value * phi.gradient)
        };
        let flux = (!steepens).then(|| Box::new(flux) as _);
        let steady = Steady::new(domain.clone(), equation);
        Known { flux, ..Known::new(stage, domain, steady, vec![("phi", exact)]) }
    }
}

/// u·∇u + ∇p = ν∇²u + f, in the stage's units, with the velocity given on the whole boundary.
pub struct Flow {
    /// It must have no divergence.
    pub velocity: Formula<Point>,
    /// The pressure that f is made for. Without one there is no f, and the velocity is a solution as it is.
    pub pressure: Option<Formula>,
    pub viscosity: f64,
}

impl Flow {
    pub fn pose(self, stage: Stage, domain: Domain) -> Known {
        let (Self { velocity, pressure, viscosity }, Stage { length, amplitude, .. }) = (self, stage);
        let exact = [0, 1].map(|d| {
            let velocity = velocity.clone();
            stage.function(move |p| amplitude * velocity(Point::at(p)).value()[d])
        });
        let mut equation = NavierStokes::new(viscosity * amplitude * length);
        if let Some(pressure) = pressure {
            equation = equation.source([0, 1].map(|d| {
                let (velocity, pressure) = (velocity.clone(), pressure.clone());
                stage.function(move |p| {
                    let (u, pressure) = (velocity(Point::at(p)), pressure(Point::at(p)));
                    let part = [u.x, u.y][d];
                    let force =
                        u.value().dot(part.gradient) + pressure.gradient[d] - viscosity * part.laplacian;
                    amplitude * amplitude / length * force
                })
            }));
        }
        for part in whole_boundary(&domain) {
            equation = equation.inflow(part, exact.clone());
        }
        let exact = ["u", "v"].into_iter().zip(exact).collect();
        Known::new(stage, domain.clone(), Steady::new(domain, equation), exact)
    }
}

pub fn whole_boundary(domain: &Domain) -> impl Iterator<Item = Boundary> + use<> {
    (0..domain.bodies().len()).map(Boundary::body).chain([Boundary::all()])
}

pub fn outward(side: Side) -> DVec3 {
    DVec3::AXES[side.axis()] * if side.is_high() { 1.0 } else { -1.0 }
}
