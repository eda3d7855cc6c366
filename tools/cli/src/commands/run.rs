//! `amr run`.

use std::path::Path;
use std::time::Instant;

use amr_core::Solution;
use amr_io::case::{Case, Kinds};
use amr_io::output::{Folder, Summary, true_errors};

use super::{load, save};
use crate::arguments::Run;
use crate::exit::{Exit, Failure};
use crate::terminal::{Watcher, complain, print, results};

/// A solution that has been written.
pub struct Finished {
    pub solution: Solution,
    pub seconds: f64,
    output_seconds: f64,
    closing: String,
}

pub fn run(arguments: &Run, kinds: &Kinds) -> Result<Exit, Failure> {
    let name = load::name(&arguments.case);
    let mut case = load::case(&arguments.case, &[], kinds)?;
    let path = load::folder(&arguments.output.output, &name);
    if arguments.resume {
        case = case.start_from(load::solution(&path)?.snapshot);
    }
    let mut watcher = super::start(&arguments.machine)?;
    let title = case.title().unwrap_or(&name);
    let finished = solve_into(&path, &case, title, !arguments.output.no_fields, &mut watcher)?;
    if !arguments.machine.quiet {
        print(&finished.closing)?;
    }
    if arguments.profile {
        print(&results::profile(&finished.solution, finished.output_seconds))?;
    }
    if let Some(message) = results::shortfall(&finished.solution) {
        complain("warning", &message);
    }
    Ok(finished.solution.status.into())
}

/// Solves `case` and writes its results to the folder `path`.
pub fn solve_into(
    path: &Path,
    case: &Case,
    title: &str,
    with_fields: bool,
    watcher: &mut Watcher,
) -> Result<Finished, Failure> {
    let start = Instant::now();
    // Opened first, so that a folder that cannot be used costs no solve.
    let mut folder = Folder::open(path).map_err(|error| Failure::writing(path, error))?;
    watcher.note(title);
    let outcome = case.problem().solve_observed(watcher).map_err(|error| Failure::solving(case, error));
    let seconds = start.elapsed().as_secs_f64();
    watcher.clear();
    let solution = outcome.inspect_err(|failure| save::failure(&mut folder, failure, seconds))?;
    let true_errors = true_errors(&solution.snapshot, case.exact(), solution.norm);
    let summary = Summary { title, solution: &solution, true_errors: &true_errors, seconds, files: &[] };
    let paths = save::results(&mut folder, case, summary, with_fields)?;
    let closing = results::closing(&solution, &true_errors, seconds, &paths);
    Ok(Finished { solution, seconds, output_seconds: start.elapsed().as_secs_f64() - seconds, closing })
}
