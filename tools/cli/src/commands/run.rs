//! `amr run`.

use std::path::Path;
use std::time::Instant;

use amr_core::{Error, Observer, Ranks, Solution};
use amr_io::case::{Case, Kinds};
use amr_io::output::{Folder, Summary, true_errors};

use super::keep::{CHECKPOINT, Keeper};
use super::{load, save};
use crate::arguments::{Output, Run};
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
        case = Ranks::world().agree(resume(case, &path, kinds))?;
    }
    let mut watcher = super::start(&arguments.machine)?;
    let title = case.title().unwrap_or(&name);
    let mut folder = open(&path)?;
    if arguments.resume {
        folder.always_sync();
    }
    let finished = solve_into(folder, &case, title, &arguments.output, &mut watcher)?;
    let mut text = if arguments.machine.quiet { String::new() } else { finished.closing };
    if arguments.profile {
        text += &results::profile(&finished.solution, finished.output_seconds);
    }
    // After a hang-up there is no terminal to write to.
    print(&text).or_else(|failure| if watcher.should_stop() { Ok(()) } else { Err(failure) })?;
    if let Some(message) = results::shortfall(&finished.solution) {
        complain("warning", &message);
    }
    Ok(finished.solution.status.into())
}

fn resume(case: Case, path: &Path, kinds: &Kinds) -> Result<Case, Failure> {
    let (checkpoint, is_steady) = (path.join(CHECKPOINT), case.series().is_none());
    let has_solution = is_steady && path.join(save::SOLUTION).exists();
    if Ranks::world().any(checkpoint.exists()) {
        Ok(case.resume(&checkpoint)?)
    } else if Ranks::world().any(!has_solution && save::holds_failed_run(path)) {
        complain(
            "warning",
            "the last run ended before its first checkpoint, so this one starts from the beginning",
        );
        Ok(case)
    } else if is_steady {
        let earlier = load::solution(path, kinds)?;
        case.check_files(&earlier.case)?;
        Ok(case.start_from(earlier.snapshot))
    } else {
        Err(Failure::bad_input(format!(
            "there is no checkpoint at {}; leave --resume out to start anew",
            checkpoint.display()
        )))
    }
}

/// The folder is opened before the solve, so that one that cannot be used costs none.
pub fn open(path: &Path) -> Result<Folder, Failure> {
    Folder::open(path).map_err(|error| Failure::writing(path, error))
}

/// Solves `case` and writes its results.
pub fn solve_into(
    mut folder: Folder,
    case: &Case,
    title: &str,
    output: &Output,
    watcher: &mut Watcher,
) -> Result<Finished, Failure> {
    let start = Instant::now();
    watcher.note(title);
    let mut keeper = Keeper::new(watcher, &mut folder, case, output);
    let outcome = match case.problem().solve_observed(&mut keeper) {
        Ok(solution) => Ok((keeper.finish(solution.status), solution)),
        Err(Error::Unkept(cause)) => Err(Failure::writing(folder.path(), cause)),
        // Data can go wrong late in a run, which is then no longer one that wrote nothing.
        Err(error @ Error::Input { .. }) if keeper.has_written => {
            Err(Failure { exit: Exit::Failed, ..Failure::solving(case, error) })
        }
        Err(error @ (Error::Interrupted | Error::OutOfTime)) => {
            let Failure { exit, message } = Failure::solving(case, error);
            let work = watcher.work().map_or(String::new(), |work| format!(", while {work}"));
            Err(Failure { exit, message: message + &work })
        }
        Err(error) => Err(Failure::solving(case, error)),
    };
    let seconds = start.elapsed().as_secs_f64();
    watcher.clear();
    let (kept, solution) =
        outcome.inspect_err(|failure| save::failure(&mut folder, case, failure, seconds))?;
    let exact = case.exact().iter().map(|(f, function)| (*f, function.at_time(solution.time.unwrap_or(0.0))));
    let true_errors = true_errors(&solution.snapshot, &exact.collect::<Vec<_>>(), solution.norm);
    let summary = Summary { title, solution: &solution, true_errors: &true_errors, seconds, files: &[] };
    let paths = save::results(&mut folder, case, summary, output, kept)
        .inspect_err(|failure| save::failure(&mut folder, case, failure, seconds))?;
    let closing = results::closing(&solution, &true_errors, seconds, &paths);
    Ok(Finished { solution, seconds, output_seconds: start.elapsed().as_secs_f64() - seconds, closing })
}
