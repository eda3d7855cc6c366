//! `amr sweep`: a run for each value, each in its own folder and starting from the last, and a table
//! and plots of their reports. A run that fails leaves a row without values, and the sweep goes on.

use amr_core::{Observer, Ranks, ReportResult};
use amr_io::case::{Kinds, split_list};
use amr_io::output::digits::{bound, supported};
use amr_io::output::{csv_header, csv_number, csv_row, status_word};
use amr_io::picture::Figure;

use super::{load, run};
use crate::arguments::Sweep;
use crate::exit::{Exit, Failure};
use crate::terminal::table::table;
use crate::terminal::{complain, print, results};

const MAX_LABEL: usize = 60;

/// A key and the values that it takes.
type List<'a> = (&'a str, Vec<&'a str>);

struct Row {
    exit: Exit,
    status: &'static str,
    cells: usize,
    seconds: f64,
    reports: Vec<ReportResult>,
}

pub fn sweep(arguments: &Sweep, kinds: &Kinds) -> Result<Exit, Failure> {
    let lists = lists(&arguments.lists)?;
    let settings =
        |step: usize| lists.iter().map(|(key, values)| format!("{key}={}", values[step])).collect();
    let steps: Vec<Vec<String>> = (0..lists[0].1.len()).map(settings).collect();
    let mut watcher = super::start(&arguments.machine)?;
    // Every step is checked before any is solved, so that bad input writes nothing.
    let cases = steps.iter().map(|settings| {
        let case = load::case(&arguments.case, settings, kinds)?;
        case.problem().check().map_err(|error| Failure::solving(&case, error))?;
        Ok(case)
    });
    let cases: Vec<_> = cases.collect::<Result<_, Failure>>()?;
    let name = load::name(&arguments.case);
    let path = load::folder(&arguments.output.output, &format!("{name}-sweep"));
    let mut folder = run::open(&path)?;

    let (mut rows, mut last) = (Vec::new(), None);
    for (mut case, settings) in cases.into_iter().zip(&steps) {
        if let Some(snapshot) = last.take() {
            case = case.start_from(snapshot);
        }
        let label = settings.join(" ");
        let title = format!("{}, {label}", case.title().unwrap_or(&name));
        let place = path.join(file_name(rows.len() + 1, &label));
        let solve = |folder| run::solve_into(folder, &case, &title, &arguments.output, &mut watcher);
        rows.push(match run::open(&place).and_then(solve) {
            Ok(run::Finished { solution, seconds, .. }) => {
                results::shortfall(&solution)
                    .inspect(|message| complain("warning", &format!("{label}: {message}")));
                let (exit, status) = (solution.status.into(), status_word(solution.status));
                let cells = last.insert(solution.snapshot).hierarchy().cells();
                Row { exit, status, cells, seconds, reports: solution.reports }
            }
            Err(failure) => {
                complain("error", &format!("{label}: {}", failure.message));
                Row {
                    exit: failure.exit,
                    status: failure.status(),
                    cells: 0,
                    seconds: f64::NAN,
                    reports: Vec::new(),
                }
            }
        });
        if Ranks::world().any(watcher.should_stop()) {
            break;
        }
    }

    folder.set_abandoned(false);
    let stopped = Ranks::world().any(watcher.should_stop());
    let written = folder.write_all(plots(&lists[0], &rows).chain([("sweep.csv".into(), csv(&lists, &rows))]));
    let written = written.map_err(|error| Failure::writing(&path, error))?;
    if !arguments.machine.quiet {
        print(&format!("{}\n{}", overview(&steps, &rows), results::written(&written)))?;
    }
    let is_there = |exit: &Exit| rows.iter().any(|row| row.exit == *exit);
    let worst =
        [Exit::BadInput, Exit::Failed, Exit::Limit].into_iter().find(is_there).unwrap_or(Exit::Success);
    Ok(if stopped { Exit::Interrupted } else { worst })
}

fn lists(arguments: &[String]) -> Result<Vec<List<'_>>, Failure> {
    let mut lists: Vec<List> = Vec::new();
    for argument in arguments {
        let (key, values) = argument.split_once('=').ok_or_else(|| {
            Failure::bad_input(format!("`{argument}` is not a key and its values, as in Re=100,200,300"))
        })?;
        let values: Vec<&str> = split_list(values).into_iter().map(str::trim).collect();
        if let Some((first, others)) = lists.first().filter(|first| first.1.len() != values.len()) {
            let counts = format!("`{first}` has {} values and `{key}` has {}", others.len(), values.len());
            return Err(Failure::bad_input(format!("lists are stepped together, but {counts}")));
        }
        lists.push((key, values));
    }
    Ok(lists)
}

/// The number keeps the names apart, whatever is lost in making the label safe.
fn file_name(number: usize, label: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || "=.-+".contains(c) { c } else { '_' };
    format!("{number}-{}", label.chars().take(MAX_LABEL).map(safe).collect::<String>())
}

/// The reports' names, from the first run that has any.
fn report_names(rows: &[Row]) -> Vec<&str> {
    let reports = rows.iter().map(|row| &row.reports).find(|reports| !reports.is_empty());
    reports.into_iter().flatten().map(|report| report.name.as_str()).collect()
}

fn csv(lists: &[List], rows: &[Row]) -> String {
    let names = report_names(rows);
    let fixed = lists.iter().map(|list| list.0).chain(["status", "cells", "seconds"]).map(String::from);
    let reports = names.iter().flat_map(|name| [name.to_string(), format!("{name} error")]);
    let mut text = csv_header(fixed.chain(reports), " (report)");
    for (step, row) in rows.iter().enumerate() {
        let values = lists.iter().map(|list| list.1[step].to_string());
        let cost = [row.status.into(), row.cells.to_string(), csv_number(row.seconds)];
        let numbers =
            (0..names.len()).flat_map(|k| row.reports.get(k).map_or([f64::NAN; 2], |r| [r.value, r.error]));
        text += &csv_row(values.chain(cost).chain(numbers.map(csv_number)));
    }
    text
}

/// Each report against the values of `list`, or against the run's number if they are not plain numbers.
fn plots<'a>((key, values): &'a List, rows: &'a [Row]) -> impl Iterator<Item = (String, String)> + 'a {
    let (label, places) = match values.iter().map(|value| value.parse()).collect::<Result<Vec<f64>, _>>() {
        Ok(numbers) => (*key, numbers),
        Err(_) => ("run", (1..=values.len()).map(|number| number as f64).collect()),
    };
    report_names(rows).into_iter().enumerate().map(move |(k, name)| {
        let point =
            |(row, &x): (&Row, &f64)| row.reports.get(k).map(|report| [x, report.value, report.error]);
        let figure =
            Figure::plot(label, name, &rows.iter().zip(&places).filter_map(point).collect::<Vec<_>>());
        (format!("report-{}.svg", file_name(k + 1, name)), figure.svg())
    })
}

fn overview(steps: &[Vec<String>], rows: &[Row]) -> String {
    let lines = steps.iter().zip(rows).map(|(settings, row)| {
        let show =
            |r: &ReportResult| format!("{} = {} ± {}", r.name, supported(r.value, r.error), bound(r.error));
        let reports: Vec<String> = row.reports.iter().map(show).collect();
        [settings.join(" "), row.status.into(), row.cells.to_string(), reports.join("   ")]
    });
    table(["run", "status", "cells", "reports"], lines)
}
