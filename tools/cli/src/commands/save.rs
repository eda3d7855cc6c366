//! Which files a run leaves in its folder.

use std::io;
use std::path::PathBuf;

use amr_io::case::Case;
use amr_io::hdf;
use amr_io::output::{Folder, Summary, probe_table};

use crate::exit::{Exit, Failure};
use crate::terminal::complain;

pub const SOLUTION: &str = "solution.hdf";
const SUMMARY: &str = "summary.json";

/// Writes a run's files and returns their paths. The summary takes its name last, so whoever sees it
/// sees the rest.
pub fn results(
    folder: &mut Folder,
    case: &Case,
    summary: Summary,
    with_fields: bool,
) -> Result<Vec<PathBuf>, Failure> {
    let mut write = || {
        if with_fields {
            stage_fields(folder, case, &summary)?;
        }
        let json = Summary { files: folder.staged(), ..summary }.to_json();
        folder.write(SUMMARY, json)?;
        folder.commit()
    };
    let paths = write().map_err(|error| Failure::writing(folder.path(), error))?;
    if !with_fields && folder.path().join(SOLUTION).exists() {
        complain("warning", &format!("{} is from an earlier run", folder.path().join(SOLUTION).display()));
    }
    Ok(paths)
}

fn stage_fields(folder: &mut Folder, case: &Case, summary: &Summary) -> io::Result<()> {
    let snapshot = &summary.solution.snapshot;
    hdf::write(summary.solution, case.text(), folder.stage(SOLUTION)).map_err(io::Error::other)?;
    for line in case.lines() {
        folder.write(&format!("{}.csv", line.name), probe_table(snapshot, &line.positions()))?;
    }
    Ok(())
}

/// Records a run that gave no solution, unless the input was bad or the folder holds earlier results.
pub fn failure(folder: &mut Folder, failure: &Failure, seconds: f64) {
    if failure.exit == Exit::BadInput {
        return;
    }
    let earlier = std::fs::read_to_string(folder.path().join(SUMMARY));
    if earlier.is_ok_and(|text| !Summary::is_of_failure(&text)) {
        return complain(
            "warning",
            &format!("{} keeps the results of an earlier run", folder.path().display()),
        );
    }
    let json = Summary::of_failure(failure.status(), &failure.message, seconds);
    if let Err(error) = folder.write(SUMMARY, json).and_then(|()| folder.commit()) {
        complain("warning", &Failure::writing(folder.path(), error).message);
    }
}
