//! `amr plot`: the figures of `report.html`, each as a file.

use std::path::Path;

use amr_io::case::{Case, Kinds};
use amr_io::output::Folder;
use amr_io::picture::{Figure, Gallery};
use rayon::prelude::*;

use super::{load, save};
use crate::arguments::{Format, Plot};
use crate::exit::Failure;
use crate::terminal::{complain, results};

pub fn plot(arguments: &Plot, kinds: &Kinds) -> Result<String, Failure> {
    let source = &arguments.solution;
    let stored = load::solution(source, kinds)?;
    // A solution that a program wrote may have no case, or one of a kind that this program lacks.
    let case = Case::of_solution(&stored, kinds).ok();
    if case.is_none() && !stored.case.is_empty() {
        complain("warning", "the solution's case cannot be read, so its line reports are not plotted");
    }
    let gallery = Gallery::new("", &stored.snapshot, &stored.outcome);
    let figures = save::with_lines(gallery, case.as_ref().map_or(&[], Case::lines)).figures();
    let encode = |figure: &Figure| match arguments.format {
        Format::Png => (format!("{}.png", figure.name()), figure.png()),
        Format::Svg => (format!("{}.svg", figure.name()), figure.svg().into_bytes()),
    };
    let files: Vec<_> = figures.par_iter().map(encode).collect();
    let beside = if source.is_dir() { source } else { source.parent().unwrap_or(Path::new("")) };
    let path = arguments.output.clone().unwrap_or_else(|| beside.join("plots"));
    let written = Folder::open(&path).and_then(|mut folder| folder.write_all(files));
    Ok(results::written(&written.map_err(|error| Failure::writing(&path, error))?))
}
