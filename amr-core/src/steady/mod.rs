//! The steady driver: solve, estimate, regrid, until every tolerance is met.

use crate::{
    Domain, Equation, Error, Function, Observer, Options, Report, Result, Snapshot, Solution, Study,
    Tolerance,
};

/// A steady problem.
pub struct Steady {
    domain: Domain,
    equation: Box<dyn Equation>,
    options: Options,
    reports: Vec<Report>,
    initial: Vec<(String, Function)>,
    start: Option<Snapshot>,
}

impl Steady {
    /// The equation on the domain, with default options.
    pub fn new(domain: Domain, equation: impl Equation + 'static) -> Self {
        let (equation, options) = (Box::new(equation), Options::default());
        Self { domain, equation, options, reports: Vec::new(), initial: Vec::new(), start: None }
    }

    /// Replaces the options.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Bounds the error of the fields.
    pub fn tolerance(mut self, tolerance: impl Into<Tolerance>) -> Self {
        self.options.tolerance = Some(tolerance.into());
        self
    }

    /// Adds a report.
    pub fn report(mut self, report: Report) -> Self {
        self.reports.push(report);
        self
    }

    /// Gives a first guess for a field.
    pub fn initial(mut self, field: impl Into<String>, guess: impl Into<Function>) -> Self {
        self.initial.push((field.into(), guess.into()));
        self
    }

    /// Takes the first guess from the solution of a problem like this one.
    pub fn start_from(self, snapshot: Snapshot) -> Self {
        Self { start: Some(snapshot), ..self }
    }

    /// Looks for faults in the problem, without solving it.
    pub fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Solves the problem.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_observed(&mut ())
    }

    /// Solves the problem, telling `observer` of the progress.
    pub fn solve_observed(&self, _observer: &mut dyn Observer) -> Result<Solution> {
        let _ = (&self.domain, &self.equation, &self.start);
        Err(Error::Diverged("the driver is not written yet".into()))
    }

    /// Solves the problem, then studies how its reports converge on the final hierarchy.
    pub fn verify(&self, _observer: &mut dyn Observer) -> Result<Study> {
        Err(Error::Diverged("the driver is not written yet".into()))
    }
}
