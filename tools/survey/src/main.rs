//! Runs a survey, and prints a line for each problem and then a summary.

use amr_core::{Indicator, Options};
use amr_survey::{FAMILIES, Outcome, Summary, Trial};
use clap::builder::PossibleValuesParser;
use clap::{Parser, ValueEnum};
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Choice {
    Richardson,
    LeastSquares,
    Gradient,
}

/// Solves random problems with known solutions, and compares each error estimate with the true error.
/// Exits with 1 if any run says `met` with a true error above its tolerance.
#[derive(Parser)]
struct Arguments {
    /// How many problems to solve
    #[arg(short = 'n', long, default_value_t = 20 * FAMILIES.len())]
    count: usize,
    /// Chooses the problems
    #[arg(short, long, default_value_t = 1)]
    seed: u64,
    /// Only problems of these families
    #[arg(short, long, value_delimiter = ',', value_parser = PossibleValuesParser::new(FAMILIES.iter().map(|f| f.name)))]
    family: Vec<String>,
    /// Only the problems with these indices
    #[arg(short, long, value_delimiter = ',', conflicts_with_all = ["count", "family"])]
    index: Vec<usize>,
    /// What decides where to refine; several are compared on the same problems
    #[arg(long, value_delimiter = ',', default_value = "richardson")]
    indicator: Vec<Choice>,
    /// The time after which a run returns what it has
    #[arg(long, default_value_t = 60.0)]
    max_seconds: f64,
    /// The most cells in a hierarchy
    #[arg(long, default_value_t = Options::default().max_cells)]
    max_cells: usize,
    /// Also writes each problem's line to this file
    #[arg(long)]
    csv: Option<PathBuf>,
}

impl Arguments {
    fn trials(&self) -> Vec<Trial> {
        let trial = |index| Trial { seed: self.seed, index };
        let wanted =
            |t: &Trial| self.family.is_empty() || self.family.iter().any(|name| name == t.family().name);
        match self.index[..] {
            [] => (0..).map(trial).filter(wanted).take(self.count).collect(),
            _ => self.index.iter().copied().map(trial).collect(),
        }
    }

    fn options(&self, choice: Choice) -> Options {
        let mut options = Options::default();
        (options.max_seconds, options.max_cells) = (Some(self.max_seconds), self.max_cells);
        options.indicator = match choice {
            Choice::Richardson => Indicator::Richardson,
            Choice::LeastSquares => Indicator::LeastSquares,
            Choice::Gradient => Indicator::Gradient,
        };
        options
    }
}

/// Whether every `met` was true.
fn survey(arguments: &Arguments) -> io::Result<bool> {
    let mut out = io::stdout();
    let mut csv: Box<dyn Write> = match &arguments.csv {
        Some(path) => Box::new(std::fs::File::create(path)?),
        None => Box::new(io::sink()),
    };
    writeln!(csv, "indicator,{}", Outcome::CSV_HEADER)?;
    let mut totals = Vec::new();
    for &choice in &arguments.indicator {
        writeln!(out, "{}", Outcome::HEADING)?;
        let mut outcomes = Vec::new();
        for trial in arguments.trials() {
            let outcome = trial.run(arguments.options(choice));
            writeln!(out, "{outcome}")?;
            writeln!(csv, "{choice:?},{}", outcome.csv())?;
            outcomes.push(outcome);
        }
        writeln!(out, "\n{:49}estimate / truth\n{:13}{}", "", "", Summary::HEADING)?;
        for family in FAMILIES {
            let summary = Summary::of(outcomes.iter().filter(|outcome| outcome.family == family.name));
            if summary.count > 0 {
                writeln!(out, "{:13}{summary}", family.name)?;
            }
        }
        writeln!(out)?;
        let mut goals = Vec::from([("fields", true), ("reports", false)].map(|(name, on_fields)| {
            (name, Summary::of(outcomes.iter().filter(|outcome| outcome.is_on_fields() == on_fields)))
        }));
        goals.retain(|(_, summary)| summary.count > 0);
        goals.iter().try_for_each(|(name, summary)| writeln!(out, "{name:13}{summary}"))?;
        for (name, summary) in goals.iter().filter(|(_, summary)| summary.met > 0) {
            writeln!(out, "median of truth / tolerance, where met, for {name}: {:.2e}", summary.used)?;
        }
        writeln!(out)?;
        totals.push((format!("{choice:?}"), Summary::of(&outcomes)));
    }
    totals.iter().try_for_each(|(name, summary)| writeln!(out, "{name:13}{summary}"))?;
    Ok(totals.iter().all(|(_, summary)| summary.false_met == 0))
}

fn main() -> ExitCode {
    match survey(&Arguments::parse()) {
        Ok(honest) => ExitCode::from(u8::from(!honest)),
        Err(error) => {
            eprintln!("survey: {error}");
            ExitCode::from(2)
        }
    }
}
