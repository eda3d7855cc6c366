//! Which files a run leaves in its folder.

use std::io;
use std::path::{Path, PathBuf};

use amr_core::Ranks;
use amr_io::case::{Case, Line};
use amr_io::hdf::Contents;
use amr_io::output::{Folder, Summary, probe_table};
use amr_io::picture::Gallery;
use amr_io::{Outcome, on_first_rank};

use super::keep::{CHECKPOINT, Kept};
use crate::arguments::Output;
use crate::exit::{Exit, Failure};
use crate::terminal::complain;

pub const SOLUTION: &str = "solution.hdf";
const SUMMARY: &str = "summary.json";

/// The most cells that ranks gather to draw `report.html`.
const SKETCH: usize = 500_000;

/// Writes a run's files and returns their paths. The summary takes its name last, so whoever sees it
/// sees the rest.
pub fn results(
    folder: &mut Folder,
    case: &Case,
    summary: Summary,
    output: &Output,
    kept: Kept,
) -> Result<Vec<PathBuf>, Failure> {
    let mut write = || {
        if !output.no_fields {
            stage_fields(folder, case, &summary, !output.no_mesh)?;
        }
        let names = kept.files.iter().filter_map(|path| Some(path.file_name()?.to_str()?.to_string()));
        let json =
            Summary { files: &names.chain(folder.staged().iter().cloned()).collect::<Vec<_>>(), ..summary }
                .to_json();
        folder.write(SUMMARY, json)?;
        folder.commit()
    };
    let paths = write().map_err(|error| Failure::writing(folder.path(), error))?;
    folder.set_abandoned(false);
    if let Some(Err(error)) = kept.spent.map(|checkpoint| on_first_rank(|| std::fs::remove_file(checkpoint)))
    {
        complain("warning", &format!("cannot remove {CHECKPOINT}, which is no longer needed: {error}"));
    }
    if output.no_fields && folder.path().join(SOLUTION).exists() {
        complain("warning", &format!("{} is from an earlier run", folder.path().join(SOLUTION).display()));
    }
    Ok([kept.files, paths].concat())
}

fn stage_fields(folder: &mut Folder, case: &Case, summary: &Summary, mesh: bool) -> io::Result<()> {
    let snapshot = &summary.solution.snapshot;
    let (outcome, path) = (Outcome::of(summary.solution), folder.stage(SOLUTION));
    let (sketch, lines, title) = (snapshot.sketch(SKETCH), case.lines(), summary.title);
    let draw = |sketch| {
        with_lines(Gallery::new(title, sketch, &outcome).sketch_of(snapshot.hierarchy()), lines).html()
    };
    let mut page = String::new();
    // Writing stays on this thread, which alone may talk to other ranks.
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| page = sketch.as_deref().map(draw).unwrap_or_default());
        Contents { snapshot, outcome: &outcome, case: case.text(), mesh }.write(&path)
    })?;
    folder.write("report.html", page)?;
    for line in case.lines() {
        folder.write(&format!("{}.csv", line.name), probe_table(snapshot, &line.positions()))?;
    }
    Ok(())
}

pub fn with_lines<'a>(gallery: Gallery<'a>, lines: &'a [Line]) -> Gallery<'a> {
    lines.iter().fold(gallery, |gallery, line| gallery.line(&line.name, line.from, line.to))
}

/// Whether the last thing written to a folder was the summary of a run that came to its end.
pub fn holds_finished_run(path: &Path) -> bool {
    let written = |name: &str| path.join(name).metadata().and_then(|file| file.modified()).ok();
    let finished =
        std::fs::read_to_string(path.join(SUMMARY)).is_ok_and(|text| Summary::is_of_finished_run(&text));
    finished && written(SUMMARY) >= written(CHECKPOINT)
}

/// Whether a run has begun in a folder, and has failed or been killed.
pub fn holds_failed_run(path: &Path) -> bool {
    Folder::is_abandoned(path)
        || std::fs::read_to_string(path.join(SUMMARY)).is_ok_and(|text| Summary::is_of_failure(&text))
}

/// Records a run that gave no solution, unless the input was bad or the folder holds earlier results.
pub fn failure(folder: &mut Folder, case: &Case, failure: &Failure, seconds: f64) {
    folder.discard();
    if failure.exit == Exit::BadInput {
        return;
    }
    let has = |name: &str| folder.path().join(name).exists();
    // If the summary cannot say so, this tells --resume that there is a run to start again.
    folder.set_abandoned(!(has(CHECKPOINT) || case.series().is_none() && has(SOLUTION)));
    let earlier = std::fs::read_to_string(folder.path().join(SUMMARY));
    if Ranks::world().any(earlier.is_ok_and(|text| !Summary::is_of_failure(&text))) {
        return complain(
            "warning",
            &format!("{} keeps the results of an earlier run", folder.path().display()),
        );
    }
    let json = Summary::of_failure(failure.status(), &failure.message, seconds);
    match folder.write_all([(SUMMARY.into(), json)]) {
        Ok(_) => folder.set_abandoned(false),
        Err(error) => complain("warning", &format!("cannot record the failure in {SUMMARY}: {error}")),
    }
}
