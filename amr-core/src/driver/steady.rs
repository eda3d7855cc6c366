//! The statement of a steady problem.

use super::steady_run::SteadyRun;
use crate::adapt::{Solution, Status};
use crate::checkpoint::Checkpoint;
use crate::composite::{Guess, Operator, Scope};
use crate::equation::{Equation, Problem};
use crate::error::{Error, Result};
use crate::estimate::{FieldResult, Study};
use crate::function::Function;
use crate::geometry::{DVec3, Domain};
use crate::mesh::{BLOCKING, Hierarchy};
use crate::observer::Observer;
use crate::options::{Options, Tolerance};
use crate::regrid::Base;
use crate::report::{Goal, Report};
use crate::snapshot::Snapshot;
use crate::solve::responses;
use crate::tile::Role;

/// A steady problem.
///
/// ```
/// # use amr_core::*;
/// # fn example(equation: impl Equation + 'static) -> Result<()> {
/// let problem = Steady::new(Domain::rectangle([0.0, 0.0], [2.0, 1.0]), equation);
/// let solution = problem.tolerance(1e-4).solve()?;
/// assert_eq!(solution.status, Status::Met);
/// # Ok(())
/// # }
/// ```
pub struct Steady {
    pub(super) domain: Domain,
    pub(super) equation: Box<dyn Equation>,
    pub(super) options: Options,
    pub(super) reports: Vec<Report>,
    pub(crate) initial: Vec<(String, Function)>,
    pub(super) start: Option<Snapshot>,
    pub(super) checkpoint: Option<Checkpoint>,
}

impl Steady {
    /// The equation on the domain, with default options.
    pub fn new(domain: Domain, equation: impl Equation + 'static) -> Self {
        let (equation, options) = (Box::new(equation), Options::default());
        let (reports, initial) = Default::default();
        Self { domain, equation, options, reports, initial, start: None, checkpoint: None }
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

    /// Gives a first guess for a field, or its value at t = 0 for an [`Unsteady`](crate::Unsteady) problem.
    pub fn initial(mut self, field: impl Into<String>, guess: impl Into<Function>) -> Self {
        self.initial.push((field.into(), guess.into()));
        self
    }

    /// Takes the first guess from the solution of a problem like this one.
    pub fn start_from(self, snapshot: Snapshot) -> Self {
        Self { start: Some(snapshot), ..self }
    }

    /// Goes on from a checkpoint of the same problem. Only its tolerances and limits may have changed.
    pub fn resume(self, checkpoint: Checkpoint) -> Self {
        Self { checkpoint: Some(checkpoint), ..self }
    }

    pub(super) fn goal<'a>(&'a self, problem: &'a Problem<'a>) -> Goal<'a> {
        Goal::new(problem, &self.options, &self.reports)
    }

    /// Looks for faults in the problem, without solving it.
    pub fn check(&self) -> Result<()> {
        let problem = self.problem()?;
        let mut op = self.trial(&problem)?;
        op.load(Guess::Functions(&problem.initial(&self.guesses(&problem))), 0..usize::MAX);
        op.check_initial(Role::is_fluid)
    }

    /// The problem set up on a small grid, which shows most faults in its data.
    pub(crate) fn trial<'a>(&self, problem: &'a Problem<'a>) -> Result<Operator<'a>> {
        let mesh =
            Hierarchy::new([Base::new(&self.domain, &problem.traits, &self.options).coarsened(BLOCKING)]);
        let coarse = mesh.map(|patch| patch.grid.with_cells(patch.grid.cells.map(|n| n.min(32))));
        Operator::new(problem, &coarse, Scope::Explicit, usize::MAX)
    }

    /// Solves the problem.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_observed(&mut ())
    }

    /// Solves the problem, telling `observer` of the progress.
    pub fn solve_observed(&self, observer: &mut dyn Observer) -> Result<Solution> {
        let problem = self.problem()?;
        let solution = SteadyRun::new(self, &problem, &mut *observer).solve()?;
        // Bounds rest on samples of the data, which can miss a narrow feature.
        let beyond = |(field, bounds): (&FieldResult, &Option<[f64; 2]>)| {
            let cells =
                solution.snapshot.hierarchy().windows().flat_map(|(id, _)| solution.snapshot.error(id));
            let error = solution
                .snapshot
                .hierarchy()
                .ranks()
                .max(cells.fold(field.error, |most, &error| most.max(error.into())));
            bounds.is_some_and(|[low, high]| field.min + error < low || field.max - error > high)
        };
        if solution.status == Status::Interrupted || !solution.fields.iter().zip(&problem.bounds).any(beyond)
        {
            return Ok(solution.within(&problem.traits.ranges));
        }
        let unbounded = Problem { bounds: Vec::new(), ..problem.clone() };
        Ok(SteadyRun::new(self, &unbounded, observer).solve()?.within(&problem.traits.ranges))
    }

    /// Solves the problem, then studies how its reports converge on the final hierarchy.
    pub fn verify(&self, observer: &mut dyn Observer) -> Result<Study> {
        SteadyRun::new(self, &self.problem()?, observer).verify()
    }

    /// Estimates the truncation error of the grids twice as coarse as those of an unextrapolated `solution`: what
    /// their equations leave when given the true solution. The estimate is itself of fourth order.
    #[doc(hidden)]
    pub fn truncation_error(&self, solution: &Snapshot) -> Result<Snapshot> {
        let problem = self.problem()?;
        let coarse = solution.hierarchy().coarsened(2);
        let relative = Operator::new(&problem, &coarse, Scope::All, problem.traits.coarsest)?
            .truncation(solution, false);
        let gain = 2f64.powi(problem.traits.order.unwrap_or(1) as i32);
        Ok(relative.clone().mix(gain / (gain - 1.0), 0.0, &relative))
    }

    /// How much each report changes on a `hierarchy` when a small `source` is added to the equation of each field: by the
    /// report's adjoint, and by solving again.
    #[doc(hidden)]
    pub fn responses(
        &self,
        hierarchy: &Hierarchy,
        source: &dyn Fn(usize, DVec3) -> f64,
    ) -> Result<Vec<[f64; 2]>> {
        let (problem, observer) = (self.problem()?, &mut ());
        let (mut run, guesses) =
            (SteadyRun::new(self, &problem, observer), problem.initial(&self.guesses(&problem)));
        let found = responses(
            &run.solver,
            &hierarchy.partitioned(),
            Guess::Functions(&guesses),
            source,
            &mut run.session,
        );
        found.map_err(|_| Error::Diverged("there is no solution on this hierarchy, or no adjoint".into()))
    }
}
