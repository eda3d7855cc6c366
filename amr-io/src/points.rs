//! Point lists, as spreadsheets and scripts save them.
//!
//! A header that names `x`, `y`, `z` picks the columns; without one there must be a column per
//! coordinate. Where a list could be read in two ways it is refused, with the line and the cause.

use std::path::Path;

use glam::DVec3;

use crate::AXES;
use crate::input::{InputError, Refusal, read_text, refusal_in};

const MAX_MEBIBYTES: u64 = 256;
/// In order of trust: a comma may be a decimal mark, and a space may be padding.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// Rows looked at to find the delimiter.
const SAMPLE: usize = 200;
/// What spreadsheets call a row that sums up the others, in English, German, French, Spanish, Italian and Dutch.
#[rustfmt::skip]
const TOTALS: [&str; 16] = [
    "total", "totals", "subtotal", "grand total", "sum", "average", "summe", "gesamt", "ergebnis", "gesamtergebnis",
    "mittelwert", "somme", "moyenne", "suma", "totale", "totaal",
];

/// Reads a list of points with `dimension` coordinates each.
pub fn read(path: &Path, dimension: usize) -> Result<Vec<DVec3>, InputError> {
    parse(&read_text(path, MAX_MEBIBYTES)?, dimension)
        .map_err(|refusal| InputError::new(refusal_in(path, refusal)))
}

/// Reads one point written as `1,0.5`.
pub fn parse_one(text: &str, dimension: usize) -> Result<DVec3, InputError> {
    let cells = text.trim().trim_matches(['[', ']', '(', ')']).split(',');
    match cells.map(number).collect::<Option<Vec<f64>>>() {
        Some(values) if values.len() == dimension => Ok(crate::point(&values)),
        _ => Err(InputError::new(format!(
            "`{text}` is not a point of this {dimension}-D solution: write {}, with decimal points",
            AXES[..dimension].join(",")
        ))),
    }
}

struct Row {
    line: u64,
    cells: Vec<String>,
}

/// Whether a row names the coordinates' columns.
pub(crate) fn has_header(text: &str, dimension: usize) -> bool {
    rows(text, delimiter(text, dimension)).take(SAMPLE).any(|row| named_columns(&row, dimension).is_some())
}

pub(crate) fn parse(text: &str, dimension: usize) -> Result<Vec<DVec3>, Refusal> {
    let delimiter = delimiter(text, dimension);

    let header =
        rows(text, delimiter).take(SAMPLE).find_map(|row| Some((named_columns(&row, dimension)?, row)));
    let (columns, width, first_line) = match &header {
        Some((columns, header)) => (columns.clone()?, header.cells.len(), header.line + 1),
        None => {
            let first = rows(text, delimiter)
                .find(|row| !is_comment(row) && row.cells.iter().any(|c| number(c).is_some()));
            let first = first.ok_or((None, "the file holds no points".to_string()))?;
            let columns: Vec<usize> =
                (0..first.cells.len()).filter(|&i| number(&first.cells[i]).is_some()).collect();
            if columns.len() != dimension {
                return Err((Some(first.line), unclear_columns(columns.len(), dimension)));
            }
            (columns, first.cells.len(), first.line)
        }
    };
    let (mut points, mut has_decimal_comma, mut maybe_thousands) = (Vec::new(), false, None);
    for row in rows(text, delimiter).filter(|row| row.line >= first_line && !is_comment(row)) {
        let refuse = |message: String| (Some(row.line), message);
        let is_units =
            points.is_empty() && columns.iter().all(|&i| row.cells.get(i).is_some_and(|cell| is_unit(cell)));
        if is_units || is_total(&row) || header.as_ref().is_some_and(|(_, header)| header.cells == row.cells)
        {
            continue;
        }
        if row.cells.iter().skip(width).any(|cell| number(cell).is_some()) {
            let hint = "decimal commas need semicolons or tabs between the columns";
            return Err(refuse(format!("the row has {} columns, not {width}; {hint}", row.cells.len())));
        }
        let mut point = DVec3::ZERO;
        for (axis, &column) in columns.iter().enumerate() {
            let cell = row.cells.get(column).map_or("", String::as_str);
            point[axis] =
                number(cell).ok_or_else(|| refuse(format!("{} is `{cell}`, not a number", AXES[axis])))?;
            has_decimal_comma |= cell.contains(',');
            if could_group_thousands(cell) && (cell.contains('.') || delimiter == b',') {
                maybe_thousands.get_or_insert((row.line, cell.to_string()));
            }
        }
        points.push(point);
    }
    match maybe_thousands {
        Some((line, cell)) if has_decimal_comma => Err((
            Some(line),
            format!(
                "`{cell}` may be a decimal or a number of thousands; use one decimal mark, and no grouping"
            ),
        )),
        _ if points.is_empty() => Err((None, "the file holds no points".into())),
        _ => Ok(points),
    }
}

/// A spreadsheet's errors, such as `#N/A`, `#REF!` and `#NAME?`, are broken cells and not comments.
fn is_comment(row: &Row) -> bool {
    row.cells[0].strip_prefix('#').is_some_and(|rest| {
        let is_error = rest == "N/A"
            || (rest.ends_with(['!', '?']) && !rest.contains(|c: char| c == ' ' || c.is_lowercase()));
        !is_error
    })
}

/// Whether a row's label says that it sums up the others. The label is its first cell that is not empty or a number.
fn is_total(row: &Row) -> bool {
    let label = row.cells.iter().find(|cell| !cell.is_empty() && number(cell).is_none());
    label.is_some_and(|label| {
        TOTALS.iter().any(|word| label.trim_end_matches([':', ' ']).eq_ignore_ascii_case(word))
    })
}

/// Whether `cell` could stand under a column's name as its unit.
fn is_unit(cell: &str) -> bool {
    let unit = cell.trim_matches(['[', ']', '(', ')']);
    ["-", "m", "km", "cm", "mm", "um", "µm", "nm", "in", "ft"].contains(&unit)
}

fn unclear_columns(found: usize, dimension: usize) -> String {
    format!(
        "the row holds {found} numbers, but the points are {dimension}-D; add a header that names the columns \
         ({}), and separate them with semicolons if the numbers have decimal commas",
        AXES[..dimension].join(", ")
    )
}

/// The rows that hold anything.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter);
    // The text is valid UTF-8 in memory and rows may differ in length, so no record can fail.
    let records = builder.from_reader(text.as_bytes()).into_records().flatten();
    records.filter_map(move |record| {
        let start = record.position()?;
        // A record's position is that of the empty lines before it.
        let skipped =
            text.as_bytes()[start.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
        let cells = record.iter().map(|cell| cell.trim().trim_matches('"').to_string());
        let mut cells: Vec<String> = cells.filter(|cell| delimiter != b' ' || !cell.is_empty()).collect();
        // In `# x y` the mark is no column.
        if delimiter == b' ' && cells.len() > 1 && cells[0] == "#" {
            cells.remove(0);
            cells[0].insert(0, '#');
        }
        cells
            .iter()
            .any(|cell| !cell.is_empty())
            .then_some(Row { line: start.line() + skipped as u64, cells })
    })
}

fn delimiter(text: &str, dimension: usize) -> u8 {
    let one_column = b';';
    if text.lines().take(SAMPLE).any(|line| line.trim().eq_ignore_ascii_case("x")) {
        return one_column;
    }
    let splits_data = |&delimiter: &u8| {
        let holds_number = |row: &Row| row.cells.iter().any(|cell| number(cell).is_some());
        // Padding after another delimiter is not a delimiter.
        let is_split = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
        let is_clean = |row: &Row| !row.cells.iter().any(|cell| cell.ends_with([',', ';']));
        let data = rows(text, delimiter).take(SAMPLE).filter(|row| !is_comment(row));
        data.filter(holds_number).last().is_some_and(|row| is_split(&row) && is_clean(&row))
    };
    DELIMITERS.into_iter().find(splits_data).unwrap_or(if dimension == 1 { one_column } else { b',' })
}

/// The column of each coordinate, if `row` names them all: as `x`, `X (m)`, `# x` or ParaView's `Points:0`.
fn named_columns(row: &Row, dimension: usize) -> Option<Result<Vec<usize>, Refusal>> {
    let names = row.cells.iter().map(|cell| {
        let name = cell.trim_start_matches('#').split(['(', '[']).next().unwrap_or("");
        name.trim().to_lowercase()
    });
    let names: Vec<String> = names.collect();
    let mut columns = Vec::new();
    for (axis, name) in AXES[..dimension].iter().enumerate() {
        let mut found =
            (0..names.len()).filter(|&i| names[i] == *name || names[i] == format!("points:{axis}"));
        columns.push(found.next()?);
        if found.next().is_some() {
            return Some(Err((Some(row.line), format!("two columns are named `{name}`"))));
        }
    }
    Some(Ok(columns))
}

pub(crate) fn number(cell: &str) -> Option<f64> {
    let mut plain = cell.trim().replace(['−', '–'], "-").replace(',', ".");
    // Fortran writes the exponent of a double with a D. Without a decimal point that may be a label.
    if plain.contains('.') {
        plain = plain.replace(['D', 'd'], "e");
    }
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Whether `cell` looks like `1.234` or `12,500`.
fn could_group_thousands(cell: &str) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '−', '+']).split_once(['.', ',']).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3 && digits(rest)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_layout_gives_the_same_points() {
        for text in [
            "0.5,1\n-2,0.25",
            "x,y\n0.5,1\n\n,\n−2,2.5e-1\n",
            "Probes of run 3, 2024\n\nname,Y (m),X (m),note\na,1,0.5,\"left, top\"\nb,0.25,-2,\n",
            "sep=;\nx;y\n0,5;1\n-2;0,25\n;\n",
            "0,5\t1\n-2\t0,25\n",
            "# x y\n  0.5   1\n -2   0.25\n",
            "x,y\n[m],-\n0.5,1\n# skip this!\n-2,0.25\n",
            "#,x,y\n1,0.5,1\n2,-2,0.25\n",
            "Some points\na, 0.5, 1\nb, -2, 0.25\n",
            "name,x,y\ntotal pressure tap,0.5,1\nb,-2,0.25\nTotal,-1.5,1.25\n",
            "x;y;\n0,5;1;\n-2;0,25;\n-1,5;1,25;SUMME:\n",
            "x,y\n\"0,5\",1\n-2,\"0,25\"\n",
            "\"Points:0\",\"Points:1\",\"Points:2\"\n0.5,1,0\n-2,0.25,0\n",
        ] {
            assert_eq!(
                parse(text, 2),
                Ok(vec![DVec3::new(0.5, 1.0, 0.0), DVec3::new(-2.0, 0.25, 0.0)]),
                "{text}"
            );
        }
        assert_eq!(parse("5.0D-1 2.0d0\n", 2), Ok(vec![DVec3::new(0.5, 2.0, 0.0)]));
        assert_eq!(parse("x\n0,5\n", 1), Ok(vec![DVec3::X * 0.5]));
    }

    #[test]
    fn what_is_unclear_is_refused_with_its_line() {
        for (text, line, cause) in [
            ("1,0.5,1\n", Some(1), "add a header"),
            ("x,y\n\n0,5,1,5\n", Some(3), "decimal commas need"),
            ("x;y\n0,5;1.250\n", Some(2), "thousands"),
            ("0.5,oops\n1,1\n", Some(1), "holds 1 numbers"),
            ("x,y\n1,1\n1,nan\n", Some(3), "y is `nan`"),
            ("x,x,y\n1,1,1\n", Some(1), "two columns"),
            ("x,y\n#DIV/0!,1\n1,1\n", Some(2), "x is `#DIV/0!`"),
            ("x,y\n0.5,\n", Some(2), "y is ``"),
            ("x,y\n", None, "no points"),
        ] {
            let refusal = parse(text, 2).unwrap_err();
            assert!(refusal.0 == line && refusal.1.contains(cause), "{text}: {refusal:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), ..ProptestConfig::with_cases(500) })]

        #[test]
        fn any_text_gives_finite_points_or_a_refusal(text in "([xy0-9,;\t \n\"#.e−]|\\PC){0,40}", dimension in 1..4usize) {
            prop_assert!(parse(&text, dimension).unwrap_or_default().iter().all(|point| point.is_finite()));
        }
    }
}
