//! The whole `amr` command line, with one more kind of equation: `kind = "poisson"`.

use amr_core::{Boundary, Equation};
use amr_io::case::{Context, EquationKind, Fault, Formula, NoKeys};
use amr_solvers::ConvectionDiffusion;

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Poisson {
    charge: Formula,
}

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "kind")]
enum Condition {
    Electrode { volts: f64 },
}

impl EquationKind for Poisson {
    const NAME: &str = "poisson";
    type Condition = Condition;
    type Solver = NoKeys;

    fn fields(_dimension: usize) -> Vec<&'static str> {
        vec!["phi"]
    }

    fn build(
        self,
        boundaries: Vec<(Boundary, Condition)>,
        _: NoKeys,
        context: &Context,
    ) -> Result<Box<dyn Equation>, Fault> {
        let mut equation = ConvectionDiffusion::new(1.0).source(context.function(&self.charge)?);
        for (part, Condition::Electrode { volts }) in boundaries {
            equation = equation.value(part, volts);
        }
        Ok(Box::new(equation))
    }
}

fn main() -> std::process::ExitCode {
    amr_cli::main(&amr_cli::kinds().with::<Poisson>())
}
