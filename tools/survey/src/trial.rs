//! One problem, drawn, solved and held against its true solution.

use crate::FAMILIES;
use crate::dice::Dice;
use crate::families::Family;
use crate::goal::{Goal, Target};
use crate::truth::{Suspects, true_errors};
use amr_core::{Options, Status, Unsteady};
use std::fmt;
use std::time::Instant;

/// So many families, the first ones, take their streams of dice in turn. Each later one has a run of streams to itself.
const INTERLEAVED: u64 = 13;

/// Names one problem.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// The survey's seed.
    pub seed: u64,
    /// The problem's place in that survey.
    pub index: usize,
}

/// How a problem went. The errors and the tolerance are shares of the quantity's scale.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The problem's place in the survey.
    pub index: usize,
    /// Its family's name.
    pub family: &'static str,
    /// What the tolerance was on.
    pub goal: String,
    /// How the run ended; `None` if it gave no solution.
    pub status: Option<Status>,
    /// The cells of the last hierarchy.
    pub cells: usize,
    /// The solver's time.
    pub seconds: f64,
    /// The bound that the run was to meet.
    pub tolerance: f64,
    /// The error that it gave.
    pub estimate: f64,
    /// The error that it had.
    pub truth: f64,
    /// What was drawn, and any message from the solver.
    pub about: String,
}

impl Trial {
    /// The problem's family.
    pub fn family(self) -> &'static Family {
        &FAMILIES[self.index % FAMILIES.len()]
    }

    /// A family's k-th problem has the same dice however many families follow it.
    fn dice(self) -> Dice {
        let (k, family) = ((self.index / FAMILIES.len()) as u64, (self.index % FAMILIES.len()) as u64);
        Dice::new(self.seed, if family < INTERLEAVED { k * INTERLEAVED + family } else { (family << 32) + k })
    }

    /// Solves the problem. It brings its own tolerance and norm, and takes the rest from `options`.
    pub fn run(self, mut options: Options) -> Outcome {
        let (mut dice, family) = (self.dice(), self.family());
        let drawn = (family.draw)(&mut dice);
        let Goal { target, scale, label } = Goal::draw(&mut dice, &drawn, family.terms);
        let (stage, mut steady) = (drawn.known.stage, drawn.known.steady);
        match &target {
            Target::Fields(norm, tolerance) => (options.norm, options.tolerance) = (*norm, Some(*tolerance)),
            Target::Report(report, _) => steady = steady.report(report.clone()),
        }
        let start = Instant::now();
        let solution = match drawn.known.end {
            Some(end) => Unsteady::new(steady.options(options), end).solve(),
            None => steady.options(options).solve(),
        };
        let outcome = Outcome {
            index: self.index,
            family: family.name,
            goal: label,
            status: None,
            cells: 0,
            seconds: start.elapsed().as_secs_f64(),
            tolerance: f64::NAN,
            estimate: f64::NAN,
            truth: f64::NAN,
            about: format!("{}-D {}", stage.dim, drawn.about),
        };
        let solution = match solution {
            Ok(solution) => solution,
            Err(error) => return Outcome { about: format!("{}: {error}", outcome.about), ..outcome },
        };
        // A run that was stopped has its solution at an earlier time, where a report's true value is not known.
        let time = solution.time.unwrap_or(0.0);
        let stopped = drawn.known.end.is_some_and(|end| time < (1.0 - 1e-12) * end);
        let (tolerance, estimate, truth) = match target {
            Target::Report(_, value) => {
                let report = &solution.reports[0];
                (
                    report.tolerance,
                    report.error,
                    if stopped { f64::NAN } else { (report.value - value).abs() },
                )
            }
            Target::Fields(norm, _) => {
                let exact: Vec<_> =
                    drawn.known.exact.into_iter().map(|(_, function)| function.at_time(time)).collect();
                let (focus, graded) = (stage.to_world(drawn.focus), family.terms.graded);
                let mut marks = drawn.known.marks;
                if stage.dim == 3 {
                    // A solid's sample may miss the place that the solver itself suspects.
                    marks.extend(solution.fields.iter().map(|field| field.worst));
                }
                let truths = true_errors(&solution.snapshot, &exact, norm, Suspects { focus, graded, marks });
                // The components of a velocity share one bound.
                let fields = &solution.fields[..exact.len()];
                let estimate = fields.iter().map(|field| field.error).fold(0.0, f64::max);
                (fields[0].tolerance, estimate, truths.into_iter().max_by(f64::total_cmp).unwrap_or(f64::NAN))
            }
        };
        Outcome {
            status: Some(solution.status),
            cells: solution.snapshot.hierarchy().cells(),
            tolerance: tolerance.unwrap_or(f64::NAN) / scale,
            estimate: estimate / scale,
            truth: truth / scale,
            ..outcome
        }
    }
}

impl Outcome {
    /// The first line of a CSV file of [`Outcome::csv`] lines.
    pub const CSV_HEADER: &str = "index,family,goal,status,cells,seconds,tolerance,estimate,truth";
    /// The heading of a table of outcomes.
    pub const HEADING: &str =
        "index family    goal         status         cells seconds tolerance  estimate     truth   ratio";

    /// Whether the run said that it met its tolerance.
    pub fn is_met(&self) -> bool {
        self.status == Some(Status::Met)
    }

    /// Whether the tolerance was on the fields, and not on a report.
    pub fn is_on_fields(&self) -> bool {
        self.goal.starts_with("max-") || self.goal.starts_with("rms-")
    }

    /// Whether it said `met` with a true error above its tolerance.
    pub fn is_false(&self) -> bool {
        self.is_met() && self.truth.partial_cmp(&self.tolerance).is_none_or(|order| order.is_gt())
    }

    /// The outcome as a line of a CSV file.
    pub fn csv(&self) -> String {
        let Self { index, family, goal, cells, seconds, tolerance, estimate, truth, .. } = self;
        format!(
            "{index},{family},{goal},{},{cells},{seconds:.4},{tolerance:e},{estimate:e},{truth:e}",
            self.verdict()
        )
    }

    fn verdict(&self) -> String {
        match self.status {
            _ if self.is_false() => "FALSE".into(),
            Some(Status::Limit(limit)) => format!("{limit:?}").to_lowercase(),
            Some(status) => format!("{status:?}").to_lowercase(),
            None => "failed".into(),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { index, family, goal, cells, seconds, tolerance, estimate, truth, about, .. } = self;
        write!(f, "{index:5} {family:9} {goal:12} {:11} {cells:8} {seconds:7.2} ", self.verdict())?;
        write!(f, "{tolerance:9.2e} {estimate:9.2e} {truth:9.2e} {:7.2}  {about}", estimate / truth)
    }
}
