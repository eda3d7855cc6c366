//! Reads a document's tables in the order in which they need each other.

use amr_core::{Domain, Function, Steady};

use super::document::{Data, Value};
use super::files::Files;
use super::tables::{adapt, body, domain, report, time};
use super::{Context, Kinds, Line, Problem};
use crate::input::{Fault, Span};

const TABLES: [&str; 14] = [
    "title",
    "parameters",
    "domain",
    "block",
    "body",
    "equation",
    "boundary",
    "initial",
    "time",
    "adapt",
    "refine",
    "solver",
    "report",
    "exact",
];

/// What a document says.
pub(super) struct Contents {
    pub title: Option<String>,
    pub domain: Domain,
    pub problem: Problem,
    /// The names of the reports that are numbers.
    pub reports: Vec<String>,
    pub lines: Vec<Line>,
    pub exact: Vec<(usize, Function)>,
    /// The place of each report that the core knows, in its order.
    pub report_spans: Vec<Span>,
}

pub(super) fn contents(root: &Value, files: &mut Files, kinds: &Kinds) -> Result<Contents, Fault> {
    if let Some(entry) = root.entries().iter().find(|entry| !TABLES.contains(&&*entry.key)) {
        let noun = if matches!(entry.value.data, Data::Table(_) | Data::List(_)) { "table" } else { "key" };
        return Err(Fault::unknown(entry.key_span, noun, &entry.key, TABLES));
    }
    let empty = Value::empty_table(root.span);
    let optional = |key| root.get(key).unwrap_or(&empty);
    let required =
        |key| root.get(key).ok_or_else(|| Fault::unplaced(format!("the table [{key}] is missing")));
    let list = |key| match root.get(key) {
        Some(Value { data: Data::List(items), .. }) => Ok(&items[..]),
        Some(other) => Err(other.mismatch("a list of entries").help(format!("start each with [[{key}]]"))),
        None => Ok(&[][..]),
    };

    let (blocks, bodies) = (list("block")?, list("body")?);
    let extent = if blocks.is_empty() { required("domain")? } else { optional("domain") };
    let dimension = domain::dimension(extent, blocks)?;
    let kind = kinds.find(required("equation")?)?;
    let mut context =
        Context::new(dimension, (kind.fields)(dimension), optional("parameters"), blocks, bodies)?;
    context.timed = root.get("time").is_some();
    let context = &context;
    time::check_still(bodies, "inside", context)?;
    time::check_still(list("boundary")?, "where", context)?;
    let mut options = adapt::read(optional("adapt"), list("refine")?, context)?;
    let domain = domain::read(extent, blocks, context, options.max_cells)?;
    let domain = bodies.iter().try_fold(domain, |domain, entry| body::cut(domain, entry, files, context))?;
    let (equation, solver) =
        (kind.build)(required("equation")?, list("boundary")?, optional("solver"), &domain, context)?;
    options.extrapolate = solver.extrapolate;
    let reports = report::read(list("report")?, &domain, context)?;

    let report_spans = reports.numbers.iter().map(|(_, entry)| entry.span).collect();
    let names = reports.numbers.iter().map(|(report, _)| report.name.clone()).collect();
    let mut problem = Steady::new(domain.clone(), equation).options(options);
    for (report, _) in reports.numbers {
        problem = problem.report(report);
    }
    let initial = optional("initial");
    for (entry, (_, guess)) in initial.entries().iter().zip(per_field(initial, context)?) {
        problem = problem.initial(&entry.key, guess);
    }
    let title = root.get("title").map(|title| context.read(title)).transpose()?;
    let exact = per_field(optional("exact"), context)?;
    let problem = match root.get("time") {
        Some(table) => Problem::Unsteady(time::read(table, problem, context)?),
        None => Problem::Steady(problem),
    };
    Ok(Contents { title, domain, problem, reports: names, lines: reports.lines, exact, report_spans })
}

/// A table with a function for each of some fields, by the field's index.
fn per_field(table: &Value, context: &Context) -> Result<Vec<(usize, Function)>, Fault> {
    let functions = table.table()?.entries().iter().map(|entry| {
        Ok((context.field(&entry.key, entry.key_span)?, context.function(&context.read(&entry.value)?)?))
    });
    functions.collect()
}
