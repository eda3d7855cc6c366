//! `amr probe`.

use amr_io::{output, points};

use super::load;
use crate::arguments::Probe;
use crate::exit::Failure;

pub fn probe(arguments: &Probe, kinds: &amr_io::case::Kinds) -> Result<String, Failure> {
    let snapshot = load::solution(&arguments.solution, kinds)?.snapshot;
    let dimension = snapshot.domain().dim();
    let points = match &arguments.points {
        Some(path) => points::read(path, dimension)?,
        None => {
            arguments.at.iter().map(|text| points::parse_one(text, dimension)).collect::<Result<_, _>>()?
        }
    };
    Ok(output::probe_table(&snapshot, &points))
}
