//! Tables as CSV.

use amr_core::{DVec3, Snapshot};
use rayon::prelude::*;

use crate::AXES;

/// Fewer points than this are not worth waking another thread for.
const POINTS_PER_TASK: usize = 1024;

/// A number with all its digits, or `nan`.
pub fn csv_number(value: f64) -> String {
    if value.is_nan() { "nan".into() } else { format!("{value:?}") }
}

/// One line of CSV. A cell that a spreadsheet would run as a formula gets an apostrophe, and stays text.
pub fn csv_row<S: AsRef<str>>(cells: impl IntoIterator<Item = S>) -> String {
    let escape = |cell: S| {
        let cell = cell.as_ref();
        let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err();
        let cell = if is_formula { format!("'{cell}") } else { cell.to_string() };
        let needs_quotes = cell.contains([',', ';', '"', '\n', '\r', '\t']);
        if needs_quotes { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
    };
    cells.into_iter().map(escape).collect::<Vec<_>>().join(",") + "\n"
}

/// A header in which no two columns have one name: a name that is taken gets `suffix`.
pub fn csv_header(names: impl IntoIterator<Item = String>, suffix: &str) -> String {
    let names: Vec<String> = names.into_iter().collect();
    let mut distinct: Vec<String> = Vec::new();
    for mut name in names.iter().cloned() {
        if distinct.contains(&name) {
            while distinct.contains(&name) || names.contains(&name) {
                name += suffix;
            }
        }
        distinct.push(name);
    }
    csv_row(distinct)
}

/// A header, then the coordinates and every field at each point; `nan` outside the fluid.
pub fn probe_table(snapshot: &Snapshot, points: &[DVec3]) -> String {
    let (dimension, fields) = (snapshot.domain().dim(), snapshot.fields());
    let header = csv_row(AXES[..dimension].iter().copied().chain(fields.iter().map(|field| &*field.name)));
    let shared = snapshot.hierarchy().ranks().are_many().then(|| snapshot.probe_all(points));
    let row = |(n, point): (usize, &DVec3)| {
        let values = shared
            .as_ref()
            .map_or_else(|| snapshot.probe(*point), |all| all[n].clone())
            .unwrap_or_else(|| vec![f64::NAN; fields.len()]);
        csv_row(point.to_array()[..dimension].iter().chain(&values).map(|&value| csv_number(value)))
    };
    header + &points.par_iter().enumerate().with_min_len(POINTS_PER_TASK).map(row).collect::<String>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_numbers_stay_numbers() {
        let row = csv_row(["=SUM(A1)", "a,\"b\"", "-1e-3", "-x", &csv_number(f64::NAN)]);
        assert_eq!(row, "'=SUM(A1),\"a,\"\"b\"\"\",-1e-3,'-x,nan\n");
    }

    #[test]
    fn only_a_repeated_name_is_changed() {
        assert_eq!(csv_header(["t", "t", "t+", "u"].map(String::from), "+"), "t,t++,t+,u\n");
    }
}
