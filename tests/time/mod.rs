//! Runs that are followed in time.

mod accuracy;
mod blow_up;
mod bundled;
mod conservation;
mod files;
mod format_1;
mod resuming;

use amr_core::{Observer, Record, Solution};
use amr_io::case::{Case, Problem};

/// A case's solution at each output of its last pass.
fn outputs(case: &Case) -> Vec<Solution> {
    outputs_of(case.problem())
}

fn outputs_of(problem: &Problem) -> Vec<Solution> {
    struct Outputs(Vec<Solution>);
    impl Observer for Outputs {
        fn wants_outputs(&self) -> bool {
            true
        }

        fn keep(&mut self, record: Record<'_>) -> std::io::Result<()> {
            if let Record::Output { index, solution } = record {
                self.0.truncate(index);
                self.0.push(solution.clone());
            }
            Ok(())
        }
    }
    let mut outputs = Outputs(Vec::new());
    problem.solve_observed(&mut outputs).unwrap();
    outputs.0
}

/// A scalar `s` on the unit interval, which gives the initial, the boundary and the exact values.
const LINE: &str = r#"
parameters = { s = 0 }
domain = { min = [0], max = [1] }
equation = { kind = "convection-diffusion", diffusivity = 0 }
boundary = [{ side = "all", kind = "value", value = "s" }]
initial = { phi = "s" }
exact = { phi = "s" }
time = { end = 1 }
"#;

/// A hill that drifts across a periodic square.
const DRIFT: &str = r#"
parameters = { s = "exp(3*(cos(2*pi*(x - t)) + cos(2*pi*(y - t/2)) - 2))" }
domain = { min = [0, 0], max = [1, 1], periodic = ["x", "y"] }
equation = { kind = "convection-diffusion", velocity = [1, 0.5], diffusivity = 0 }
initial = { phi = "s" }
exact = { phi = "s" }
time = { end = 1, outputs = 4 }
adapt = { tolerance = 1e-2 }
report = [{ name = "total", kind = "integral", of = "phi" }]
"#;
