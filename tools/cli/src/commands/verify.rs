//! `amr verify`.

use amr_core::Convergence;
use amr_io::case::Kinds;
use amr_io::output::digits::{bound, supported};

use super::load;
use crate::arguments::{CaseChoice, Machine};
use crate::exit::{Exit, Failure};
use crate::terminal::table::table;
use crate::terminal::{complain, print};

pub fn verify(choice: &CaseChoice, machine: &Machine, kinds: &Kinds) -> Result<Exit, Failure> {
    let case = load::case(choice, &[], kinds)?;
    let mut watcher = super::start(machine)?;
    let study = case.problem().verify(&mut watcher);
    watcher.clear();
    let study = study.map_err(|error| Failure::solving(&case, error))?;
    let header = ["report", "refined", "cells", "coarse", "medium", "fine", "order", "extrapolated", "GCI"];
    print(&table(header, study.rows.iter().map(row)))?;
    let doubtful = study.rows.iter().filter(|row| !row.asymptotic);
    let doubtful: Vec<String> = doubtful.map(|row| format!("{} ({})", row.name, axes(row))).collect();
    if !doubtful.is_empty() {
        let advice =
            "the grid-convergence index is not reliable there; a tighter tolerance gives finer grids";
        complain("warning", &format!("outside the asymptotic range: {}\n  {advice}", doubtful.join(", ")));
    }
    Ok(Exit::Success)
}

fn axes(row: &Convergence) -> &'static str {
    row.axis.map_or("all axes", |axis| ["x only", "y only", "z only"][axis])
}

fn row(row: &Convergence) -> [String; 9] {
    // Enough digits to see the last difference, which the order rests on.
    let show = |value: f64| supported(value, 0.1 * (row.values[2] - row.values[1]).abs());
    [
        row.name.clone(),
        axes(row).into(),
        row.cells.map(|cells| cells.to_string()).join("/"),
        show(row.values[0]),
        show(row.values[1]),
        show(row.values[2]),
        row.order.map_or("none".into(), |order| format!("{order:.2}")),
        show(row.extrapolated),
        bound(100.0 * row.gci) + if row.gci.is_finite() { "%" } else { "" },
    ]
}
