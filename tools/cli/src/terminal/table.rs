//! Text in columns.

use super::plain;

/// Lays out `rows` under `header`, after an empty line. Columns that no row fills are left out, and so is
/// a table with no rows.
pub fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let mut rows: Vec<[String; N]> = rows.into_iter().map(|row| row.map(|cell| plain(&cell))).collect();
    if rows.is_empty() {
        return String::new();
    }
    let filled: Vec<usize> =
        (0..N).filter(|&column| rows.iter().any(|row| !row[column].is_empty())).collect();
    rows.insert(0, header.map(String::from));
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let mut text = String::from("\n");
    for row in &rows {
        let pad =
            |&column: &usize| row[column].clone() + &" ".repeat(widths[column] - row[column].chars().count());
        text += &format!("  {}\n", filled.iter().map(pad).collect::<Vec<_>>().join("   ").trim_end());
    }
    text
}
