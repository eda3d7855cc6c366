//! `amr mesh`: gives stored solutions the mesh that ParaView reads.

use std::path::{Path, PathBuf};

use amr_io::case::Kinds;
use amr_io::hdf::{Contents, Stored};
use amr_io::output::{Folder, Series};

use super::load;
use super::save::SOLUTION;
use crate::arguments::Mesh;
use crate::exit::Failure;
use crate::terminal::results;

pub fn mesh(arguments: &Mesh, kinds: &Kinds) -> Result<String, Failure> {
    let (source, mut written) = (&arguments.solution, Vec::new());
    if let Some(target) = &arguments.output {
        let stored = load::solution(source, kinds)?;
        contents(&stored).replace(target).map_err(Failure::failed)?;
        return Ok(results::written(std::slice::from_ref(target)));
    }
    let mut files = solutions(source);
    if files.is_empty() {
        // A sweep has a folder for each run.
        let runs = std::fs::read_dir(source).into_iter().flatten().flatten().map(|entry| entry.path());
        files.extend(
            runs.filter(|run| run.is_dir() && source.join("sweep.csv").exists())
                .flat_map(|run| solutions(&run)),
        );
        files.sort();
    }
    if files.is_empty() {
        files.push(load::solution_file(source)?);
    }
    for file in files {
        rewrite(&file, kinds)?;
        written.push(file);
    }
    Ok(results::written(&written))
}

/// The last solution and the outputs of the run whose folder or series this is.
fn solutions(path: &Path) -> Vec<PathBuf> {
    let is_series = path.extension().is_some_and(|extension| extension == "series");
    let folder = path.parent().filter(|_| is_series).unwrap_or(path);
    let names = [SOLUTION.to_string()].into_iter().chain(Series::listed(folder));
    names.map(|name| folder.join(name)).filter(|file| file.exists()).collect()
}

/// Rewrites a file, or the one that a link names, and keeps its permissions.
fn rewrite(file: &Path, kinds: &Kinds) -> Result<(), Failure> {
    let failure = |error: std::io::Error| Failure::writing(file, error);
    let file = file.canonicalize().map_err(failure)?;
    // Locked before reading, so that a newer solution is not replaced by this one.
    let _folder = Folder::open(file.parent().unwrap_or(&file)).map_err(failure)?;
    let (stored, before) = (load::solution(&file, kinds)?, file.metadata().map_err(failure)?);
    contents(&stored).replace(&file).map_err(Failure::failed)?;
    std::fs::set_permissions(&file, before.permissions()).map_err(failure)
}

fn contents(stored: &Stored) -> Contents<'_> {
    Contents { snapshot: &stored.snapshot, outcome: &stored.outcome, case: &stored.case, mesh: true }
}
