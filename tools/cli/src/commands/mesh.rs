//! `amr mesh`: gives stored solutions the mesh that ParaView reads.

use std::path::{Path, PathBuf};

use amr_io::case::{Case, Kinds};
use amr_io::hdf::{Contents, Stored};
use amr_io::output::{Folder, Series};

use super::load;
use super::save::SOLUTION;
use crate::arguments::Mesh;
use crate::exit::Failure;
use crate::terminal::{complain, results};

pub fn mesh(arguments: &Mesh, kinds: &Kinds) -> Result<String, Failure> {
    let source = &arguments.solution;
    let mut sources = vec![if source.is_dir() { source.join(SOLUTION) } else { source.clone() }];
    if source.is_dir() && arguments.output.is_none() {
        let outputs: Vec<_> = Series::listed(source).iter().map(|name| source.join(name)).collect();
        // A run that was killed has outputs, but no last solution.
        sources.retain(|last| outputs.is_empty() || last.exists());
        sources.extend(outputs);
    }
    let rewrite = |source: &PathBuf| rewrite(source, arguments.output.as_ref().unwrap_or(source), kinds);
    Ok(results::written(&sources.iter().map(rewrite).collect::<Result<Vec<_>, _>>()?.concat()))
}

fn rewrite(source: &Path, target: &Path, kinds: &Kinds) -> Result<Vec<PathBuf>, Failure> {
    load::solution_file(source)?;
    let name = target.file_name().and_then(|name| name.to_str()).filter(|_| !target.is_dir());
    let name =
        name.ok_or_else(|| Failure::bad_input(format!("{} is not the name of a file", target.display())))?;
    let place = target.parent().filter(|place| !place.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Locked before reading, so that a newer solution is not replaced by this one.
    let mut folder = Folder::open(place).map_err(|error| Failure::writing(place, error))?;
    folder.always_sync();
    let stored = with_level_sets(load::solution(source)?, kinds);
    let contents =
        Contents { snapshot: &stored.snapshot, outcome: &stored.outcome, case: &stored.case, mesh: true };
    contents
        .write(&folder.stage(name))
        .and_then(|()| folder.commit())
        .map_err(|error| Failure::writing(target, error))
}

/// A file holds a level set only as the cells that it fills, and its case has the formula.
fn with_level_sets(stored: Stored, kinds: &Kinds) -> Stored {
    if !stored.has_lost_a_body() {
        return stored;
    }
    let exact = Case::from_text(&stored.case, kinds).ok().and_then(|case| stored.on_domain(case.domain()));
    exact.unwrap_or_else(|| {
        complain("warning", "the solution's case cannot be read, so its level sets are cut along the cells");
        stored
    })
}
