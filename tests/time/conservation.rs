//! Totals in a closed or periodic domain, across regrids.

use super::{DRIFT, outputs};
use crate::numerics::run::{case, table};
use amr_core::{
    DVec3, Domain, Equation, Field, Function, Norm, Options, PatchSolver, Quantity, Report, Result, Solution,
    Steady, Tile, Traits, Unsteady,
};
use amr_io::case::Problem;
use amr_solvers::{ConvectionDiffusion, Euler};
use std::f64::consts::PI;

/// A front in a closed box, wound up by a vortex.
const STIRRED: &str = r#"
domain = { min = [0, 0], max = [1, 1] }
initial = { phi = "1 + tanh((0.8*x + 0.6*y - 0.63) / 0.02)" }
time = { end = 0.02, outputs = 2 }
adapt = { tolerance = 0.05 }
report = [{ name = "total", kind = "integral", of = "phi" }]
[equation]
kind = "convection-diffusion"
velocity = ["sin(pi*x) * cos(pi*y)", "-cos(pi*x) * sin(pi*y)"]
diffusivity = 1e-3
"#;

/// The most by which the total leaves its first value, as a share of that. The grid must have changed meanwhile.
fn drift(outputs: &[Solution]) -> f64 {
    let cells: Vec<_> = outputs.iter().map(|output| output.snapshot.hierarchy().cells()).collect();
    assert!(cells.windows(2).any(|pair| pair[0] != pair[1]), "always {} cells", cells[0]);
    let first = outputs[0].reports[0].value;
    outputs.iter().map(|output| (output.reports[0].value / first - 1.0).abs()).fold(0.0, f64::max)
}

/// What a user sees. The driver puts back whatever the scheme loses, so these do not test the scheme.
fn is_conserved_to_rounding(source: &str, settings: &str) {
    let drift = drift(&outputs(&case(source, &format!("adapt.rotate=false {settings}"))));
    assert!(drift < 1e-13, "{drift:e}");
}

table! { is_conserved_to_rounding:
    across_periodic_sides(DRIFT, "");
    in_a_closed_box(STIRRED, "");
    with_implicit_steps(STIRRED, "equation.diffusivity=1 equation.velocity=[0,0]");
}

/// A source, even one of nothing, keeps the driver from restoring the total: this is the work of refluxing and of
/// conservative transfer alone.
#[test]
fn aligned_patches_need_no_correction() {
    let outputs = outputs(&case(DRIFT, "adapt.rotate=false equation.source=1e-300*x"));
    assert!(drift(&outputs) < 1e-13, "{:e}", drift(&outputs));
}

/// An equation that does not say what it conserves, so that the driver puts nothing back.
struct Uncorrected<E>(E);

impl<E: Equation> Equation for Uncorrected<E> {
    fn fields(&self, dim: usize) -> Vec<Field> {
        self.0.fields(dim)
    }

    fn examine(&self, domain: &Domain) -> Result<Traits> {
        let mut traits = self.0.examine(domain)?;
        assert!(!std::mem::take(&mut traits.conserved).is_empty());
        Ok(traits)
    }

    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        self.0.discretize(tile)
    }
}

/// The drift of the first field in a closed unit square, on aligned patches, when these fields start as one front.
fn uncorrected_drift(equation: impl Equation + 'static, fields: &[&str], norm: Norm, tolerance: f64) -> f64 {
    let mut options = Options::default();
    (options.rotate, options.norm) = (false, norm);
    let total = Report::new("total", Quantity::Integral(Function::of_state(|_, fields| fields[0])));
    let statement = Steady::new(Domain::rectangle([0.0; 2], [1.0; 2]), Uncorrected(equation));
    let front = |p: DVec3| 2.0 + ((0.8 * p.x + 0.6 * p.y - 0.63) / 0.02).tanh();
    let statement = fields.iter().fold(statement, |statement, &field| statement.initial(field, front));
    let problem =
        Unsteady::new(statement.options(options).tolerance(tolerance).report(total), 0.02).outputs(2);
    let outputs = super::outputs_of(&Problem::Unsteady(problem));
    assert!(outputs.iter().any(|output| output.snapshot.hierarchy().levels().len() > 1));
    drift(&outputs)
}

#[test]
fn refluxing_conserves_a_stirred_scalar() {
    let u = Function::from(|p: DVec3| (PI * p.x).sin() * (PI * p.y).cos());
    let v = Function::from(|p: DVec3| -(PI * p.x).cos() * (PI * p.y).sin());
    let drift = uncorrected_drift(ConvectionDiffusion::new(1e-3).velocity([u, v]), &["phi"], Norm::Max, 0.02);
    assert!(drift < 1e-13, "{drift:e}");
}

#[test]
fn refluxing_conserves_the_mass_of_a_gas() {
    let drift = uncorrected_drift(Euler::new(1.4), &["rho", "p"], Norm::Rms, 0.01);
    assert!(drift < 1e-13, "{drift:e}");
}

#[test]
fn the_drift_on_turned_patches_is_corrected() {
    let outputs = outputs(&case(STIRRED, "refine=[{center=[0.5,0.4],size=[0.15,0.5],angle=37,levels=1}]"));
    for hierarchy in outputs.iter().map(|output| output.snapshot.hierarchy()) {
        assert!(hierarchy.iter().any(|(id, _)| hierarchy.is_rotated(id)));
    }
    // A hundred thousandth of the tolerance.
    assert!(drift(&outputs) < 5e-7, "{:e}", drift(&outputs));
}
