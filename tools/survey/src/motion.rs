//! A flow whose data are formulas: ∂u/∂t + u·∇u + ∇p = ν∇²u + f.

use crate::families::Drawn;
use crate::manufacture::Known;
use crate::sheet::Sheet;
use crate::stage::Stage;
use amr_core::{Boundary, DVec3, Function, Steady};
use amr_solvers::NavierStokes;

/// The functions and numbers are in the world's units.
pub struct Motion {
    pub stage: Stage,
    pub velocity: Vec<Function>,
    pub force: Option<Vec<Function>>,
    pub viscosity: f64,
    /// Whether all sides are joined. If not, the velocity is given on them.
    pub periodic: bool,
    /// The end time, if the flow is followed in time.
    pub end: Option<f64>,
    /// In the stage's units.
    pub focus: DVec3,
    pub about: String,
}

impl Motion {
    /// A steady flow with no force. The sheet's unit of speed must be the stage's amplitude.
    pub fn new(sheet: &Sheet, velocity: &[String; 3], viscosity: f64, focus: DVec3, about: String) -> Self {
        let stage = sheet.stage;
        let velocity =
            velocity[..stage.dim].iter().map(|part| sheet.function(stage.amplitude, part)).collect();
        let viscosity = viscosity * stage.amplitude * stage.length;
        Self { stage, velocity, force: None, viscosity, periodic: false, end: None, focus, about }
    }

    pub fn pose(self) -> Drawn {
        let Self { stage, velocity, end, focus, about, .. } = self;
        let (mut domain, mut equation) = (stage.rectangle(), NavierStokes::new(self.viscosity));
        if self.periodic {
            domain = (0..stage.dim).fold(domain, |domain, axis| domain.periodic(axis));
        } else {
            equation = equation.inflow(Boundary::all(), velocity.clone());
        }
        if let Some(force) = self.force {
            equation = equation.source(force);
        }
        let exact: Vec<_> = ["u", "v", "w"].into_iter().zip(velocity).collect();
        let mut steady = Steady::new(domain.clone(), equation);
        if end.is_some() {
            steady =
                exact.iter().fold(steady, |steady, (name, part)| steady.initial(*name, part.at_time(0.0)));
        }
        Drawn { known: Known { end, ..Known::new(stage, domain, steady, exact) }, focus, about }
    }
}
