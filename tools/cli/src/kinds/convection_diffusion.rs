//! `kind = "convection-diffusion"`.

use amr_core::{Boundary, Equation};
use amr_io::case::{Context, EquationKind, Fault, Formula, Vector};
use amr_solvers::ConvectionDiffusion;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Scheme;

/// velocity·∇φ = ∇·(diffusivity ∇φ) + source. Each coefficient may use `phi`.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Keys {
    /// The velocity that carries the field; zero by default.
    velocity: Option<Vector>,
    /// The diffusivity.
    diffusivity: Formula,
    /// The source; zero by default.
    source: Option<Formula>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
pub(super) enum Condition {
    /// Zero gradient.
    Outflow,
    /// φ is given.
    Value { value: Formula },
    /// The outward gradient is given.
    Gradient { value: Formula },
    /// a φ + b ∂φ/∂n = value.
    Robin { a: Formula, b: Formula, value: Formula },
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct Solver {
    #[serde(default)]
    scheme: Scheme,
}

impl EquationKind for Keys {
    const NAME: &str = "convection-diffusion";
    type Condition = Condition;
    type Solver = Solver;

    fn fields(_dimension: usize) -> Vec<&'static str> {
        vec!["phi"]
    }

    fn build(
        self,
        boundaries: Vec<(Boundary, Condition)>,
        solver: Solver,
        context: &Context,
    ) -> Result<Box<dyn Equation>, Fault> {
        let diffusivity = context.function_of_fields(&self.diffusivity)?;
        if let Some(value) = diffusivity.constant().filter(|&value| value < 0.0) {
            return Err(self
                .diffusivity
                .fault(format!("the diffusivity cannot be negative, but it is {value}")));
        }
        let mut equation = ConvectionDiffusion::new(diffusivity).scheme(solver.scheme.into());
        if let Some(velocity) = &self.velocity {
            equation = equation.velocity(context.vector_of_fields(velocity)?);
        }
        if let Some(source) = &self.source {
            equation = equation.source(context.function_of_fields(source)?);
        }
        for (part, condition) in boundaries {
            equation = match &condition {
                Condition::Outflow => equation.outflow(part),
                Condition::Value { value } => equation.value(part, context.function(value)?),
                Condition::Gradient { value } => equation.gradient(part, context.function(value)?),
                Condition::Robin { a, b, value } => {
                    equation.robin(part, context.function(a)?, context.function(b)?, context.function(value)?)
                }
            };
        }
        Ok(Box::new(equation))
    }
}
