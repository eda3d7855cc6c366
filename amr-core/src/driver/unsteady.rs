//! The statement of an unsteady problem.

use super::Steady;
use super::session::Session;
use super::unsteady_run::UnsteadyRun;
use crate::adapt::{PassState, Solution};
use crate::checkpoint::Checkpoint;
use crate::composite::Guess;
use crate::equation::{Initial, Problem};
use crate::error::{Error, Result, Subject};
use crate::estimate::Study;
use crate::function::{Function, Ranges};
use crate::observer::Observer;
use crate::options::Coupling;

/// More outputs than this are taken for a typing mistake.
const MAX_OUTPUTS: usize = 100_000;

/// A problem that is followed in time, from t = 0.
///
/// Tolerances hold at the end time. A field without an initial value starts at zero.
///
/// ```
/// # use amr_core::*;
/// # fn example(domain: Domain, equation: impl Equation + 'static) -> Result<()> {
/// let statement = Steady::new(domain, equation).initial("phi", |p: DVec3| p.x.sin()).tolerance(1e-3);
/// let solution = Unsteady::new(statement, 2.5).solve()?;
/// assert_eq!(solution.time, Some(2.5));
/// # Ok(())
/// # }
/// ```
pub struct Unsteady {
    pub(super) statement: Steady,
    pub(super) end: f64,
    outputs: usize,
}

impl Unsteady {
    /// Follows the equation of `statement` from its [`initial`](Steady::initial) values to the time `end`.
    pub fn new(statement: Steady, end: f64) -> Self {
        Self { statement, end, outputs: 1 }
    }

    /// Gives the observer a solution at t = 0 and after each of this many equal intervals.
    pub fn outputs(self, outputs: usize) -> Self {
        Self { outputs, ..self }
    }

    /// Goes on from a checkpoint of the same problem. Only its end, outputs, tolerances and limits may have changed.
    pub fn resume(self, checkpoint: Checkpoint) -> Self {
        Self { statement: self.statement.resume(checkpoint), ..self }
    }

    /// Looks for faults in the problem, without solving it.
    pub fn check(&self) -> Result<()> {
        let problem = self.problem()?;
        let mut op = self.statement.trial(&problem)?;
        op.load(Guess::Initial(&self.initial(&problem)?), 0..usize::MAX);
        op.check_initial(|_| true)
    }

    /// Solves the problem.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_observed(&mut ())
    }

    /// Solves the problem, giving `observer` the progress, the outputs and checkpoints.
    pub fn solve_observed(&self, observer: &mut dyn Observer) -> Result<Solution> {
        Ok(UnsteadyRun::new(self, &self.problem()?, Session::new(observer))?.solve()?.solution)
    }

    /// Solves the problem, then gives how its reports at the end converge as spacings and steps are halved together.
    pub fn verify(&self, observer: &mut dyn Observer) -> Result<Study> {
        let problem = self.problem()?;
        let pass = UnsteadyRun::new(self, &problem, Session::new(observer))?.solve()?;
        if pass.solution.time == Some(self.end) { Ok(pass.study) } else { Err(Error::Interrupted) }
    }

    fn problem(&self) -> Result<Problem<'_>> {
        let fault = |key, message: String| Err(Error::input(Subject::Time(key), message));
        if !(self.end > 0.0 && self.end.is_normal()) {
            return fault("end", "the end time must be a positive number".into());
        } else if !(1..=MAX_OUTPUTS).contains(&self.outputs) {
            return fault("outputs", format!("there must be from 1 to {MAX_OUTPUTS} outputs"));
        } else if self.statement.options.coupling == Coupling::Passive {
            let message = "passive coupling is for steady problems only";
            return Err(Error::input(Subject::Option("coupling"), message));
        }
        let saved = self.statement.checkpoint.as_ref().map(Checkpoint::state).transpose()?;
        if let Some(PassState { time, .. }) = saved.filter(|state| state.time > self.end) {
            return fault("end", format!("the checkpoint is at t = {time}, beyond this end time"));
        }
        let mut problem = self.statement.examine()?;
        let everywhere = Ranges::new(problem.domain.bounds().into(), [0.0; 2]);
        for (range, field) in problem.traits.ranges.iter_mut().zip(&*problem.fields) {
            let given = self.statement.initial.iter().rfind(|given| given.0 == field.name);
            let bounds =
                |f: &Function| f.constant().map(|value| [value; 2]).or_else(|| f.bounds(&everywhere));
            let start = given.map_or(Some([0.0; 2]), |given| bounds(&given.1));
            let [low, high] = start.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
            *range = [range[0].min(low), range[1].max(high)];
        }
        Ok(problem)
    }

    /// The stored variables at t = 0. The equation's own guess serves only a user who gives no field at all.
    pub(super) fn initial(&self, problem: &Problem<'_>) -> Result<Initial> {
        let statement = &self.statement;
        let guessed = statement.initial.is_empty() && problem.fields.iter().any(|field| field.positive);
        let given = if guessed { statement.guesses(problem) } else { statement.initial.clone() };
        problem.check_initial(&given).map(|()| problem.initial(&given))
    }

    /// The time of the first output after `time`.
    pub(super) fn next_output(&self, time: f64) -> f64 {
        // The margin keeps an output that differs by rounding, after a change of the end, from coming twice.
        match (time / self.end * self.outputs as f64 + 1e-9) as usize + 1 {
            next if next < self.outputs => {
                // Three eighths of 0.8 should read 0.3.
                let exact = self.end * next as f64 / self.outputs as f64;
                format!("{exact:.14e}").parse().unwrap_or(exact)
            }
            _ => self.end,
        }
    }
}
