//! A scalar problem whose data are formulas: ∂φ/∂t + v·∇φ = ∇·(Γ∇φ) + s.

use crate::families::Drawn;
use crate::manufacture::{Known, whole_boundary};
use crate::profile::Profile;
use crate::sheet::{Sheet, dot};
use crate::stage::Stage;
use amr_core::{Boundary, DVec3, Domain, Function, Steady};
use amr_solvers::ConvectionDiffusion;

/// The functions and points are in the world's units.
pub struct Transport {
    pub stage: Stage,
    pub domain: Domain,
    pub solution: Function,
    /// ∇φ, where a flux can be reported.
    pub gradient: Option<Vec<Function>>,
    pub velocity: Vec<Function>,
    pub diffusivity: Function,
    pub source: Function,
    /// Where ∂φ/∂n = 0. Elsewhere φ is given.
    pub insulated: Option<Boundary>,
    /// The end time, if φ is followed in time.
    pub end: Option<f64>,
    /// Pairs of points that face each other across a jump in Γ.
    pub interface: Vec<[DVec3; 2]>,
    /// In the stage's units.
    pub focus: DVec3,
    pub about: String,
}

impl Transport {
    /// Steady diffusion in the stage's box, from formulas for φ, Γ and s.
    pub fn new(
        sheet: &Sheet,
        [solution, diffusivity, source]: [&str; 3],
        focus: DVec3,
        about: String,
    ) -> Self {
        let stage = sheet.stage;
        Self {
            stage,
            domain: stage.rectangle(),
            solution: sheet.function(stage.amplitude, solution),
            gradient: None,
            velocity: vec![0.0.into(); stage.dim],
            diffusivity: sheet.function(stage.length * sheet.speed(), diffusivity),
            source: sheet.function(stage.amplitude / sheet.period, source),
            insulated: None,
            end: None,
            interface: Vec::new(),
            focus,
            about,
        }
    }

    /// With the source that holds `profile` steady in a uniform flow. Γ is 1 at rest, and otherwise the speed is.
    pub fn forced(sheet: &Sheet, profile: Profile, peclet: DVec3, focus: DVec3, about: String) -> Self {
        let (velocity, diffusivity) = match peclet.try_normalize() {
            Some(velocity) => (velocity, format!("{:?}", peclet.length_recip())),
            None => (DVec3::ZERO, "1".into()),
        };
        let source = format!("{} - {diffusivity}*({})", dot(velocity, &profile.gradient), profile.laplacian);
        let about = format!("{about} Pe {:.0}", peclet.length());
        Self::new(sheet, [&profile.value, &diffusivity, &source], focus, about)
            .carried(sheet, velocity)
            .with_gradient(sheet, &profile.gradient)
    }

    pub fn carried(self, sheet: &Sheet, velocity: DVec3) -> Self {
        Self { velocity: (0..self.stage.dim).map(|d| (sheet.speed() * velocity[d]).into()).collect(), ..self }
    }

    pub fn with_gradient(self, sheet: &Sheet, gradient: &[String; 3]) -> Self {
        let Stage { dim, amplitude, length, .. } = self.stage;
        let parts = gradient[..dim].iter().map(|part| sheet.function(amplitude / length, part));
        Self { gradient: Some(parts.collect()), ..self }
    }

    pub fn pose(self) -> Drawn {
        let Self { stage, domain, solution, velocity, diffusivity, end, focus, about, .. } = self;
        let mut equation =
            ConvectionDiffusion::new(diffusivity.clone()).velocity(velocity.clone()).source(self.source);
        for part in whole_boundary(&domain) {
            equation = equation.value(part, solution.clone());
        }
        if let Some(part) = self.insulated {
            equation = equation.outflow(part);
        }
        let mut steady = Steady::new(domain.clone(), equation);
        if end.is_some() {
            steady = steady.initial("phi", solution.at_time(0.0));
        }
        let exact = vec![("phi", solution.clone())];
        let flux = self.gradient.map(|gradient| {
            Box::new(move |p| {
                solution.at(p, 0.0, &[]) * vector(&velocity, p, 0.0, &[])
                    - diffusivity.at(p, 0.0, &[]) * vector(&gradient, p, 0.0, &[])
            }) as _
        });
        let marks = self.interface.into_flattened();
        Drawn { known: Known { flux, end, marks, ..Known::new(stage, domain, steady, exact) }, focus, about }
    }
}

/// The value of a vector that has a function for each dimension.
pub fn vector(parts: &[Function], p: DVec3, time: f64, state: &[f64]) -> DVec3 {
    parts.iter().zip(DVec3::AXES).map(|(part, axis)| part.at(p, time, state) * axis).sum()
}
