//! The commands and their options. The doc comments are the help text.

use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum};

const EXAMPLES: &str = "\
Examples:
  amr run backstep                      solve a bundled case
  amr run backstep --set Re=200 --set length=20
  amr probe out/backstep --at 1,0.5     read the solution at a point
  amr new cavity mine.toml              start a case of your own
  amr sweep cavity Re=100,400,1000

Exit codes: 0 done, 1 failed, 2 bad input, 3 a limit came first, 130 interrupted.";

/// Solves a PDE to the accuracy that you ask for, and says how large the error is.
#[derive(Parser)]
#[command(name = "amr", version, after_help = EXAMPLES)]
pub enum Command {
    /// Solve a case
    #[command(
        after_help = "Example:\n  amr run boundary-layer --set eps=1e-4 --set adapt.tolerance=1e-4 -o thin"
    )]
    Run(Run),
    /// Print the fields of a solution at some points, as CSV
    #[command(after_help = "Example:\n  amr probe out/backstep --at 1,0.5 --at 3,0.5")]
    Probe(Probe),
    /// Draw the figures of a solution as PNG or SVG files
    #[command(after_help = "Example:\n  amr plot out/backstep --format svg")]
    Plot(Plot),
    /// Add the mesh for ParaView to solutions that were written with --no-mesh
    #[command(after_help = "Example:\n  amr mesh out/backstep")]
    Mesh(Mesh),
    /// Write a commented copy of a bundled case, or list them
    New {
        /// The bundled case
        name: Option<String>,
        /// The file to write [default: NAME.toml]
        file: Option<PathBuf>,
    },
    /// Read and validate a case without solving it
    Check(CaseChoice),
    /// Study how a case's reports converge: observed order, extrapolated value, grid-convergence index
    Verify {
        #[command(flatten)]
        case: CaseChoice,
        #[command(flatten)]
        machine: Machine,
    },
    /// Solve a case for a list of values, each run starting from the last
    #[command(after_help = "Example:\n  amr sweep backstep Re=100,200,300 length=12,20,26")]
    Sweep(Sweep),
    /// Print the JSON schema of case files, for editors
    Schema,
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct CaseChoice {
    /// A case file, or the name of a bundled case
    pub case: PathBuf,
    /// Change a parameter (Re=300), a key (adapt.tolerance=1e-4) or an entry's key (report.NAME.tolerance=4e-4)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
}

#[derive(Args)]
pub struct Machine {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Show no progress, and no table of a run's results
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct Output {
    /// The folder for the results [default: out/CASE]
    #[arg(long, short, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Write the summary alone
    #[arg(long)]
    pub no_fields: bool,
    /// Write solutions without the mesh for ParaView, which `amr mesh` can add later
    #[arg(long)]
    pub no_mesh: bool,
    /// The seconds between checkpoints. Ctrl-C and other signals to stop write one too
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, value_parser = seconds)]
    pub checkpoint_every: f64,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|seconds| *seconds >= 0.0).ok_or("it must be a number of seconds, zero or more")
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub case: CaseChoice,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub machine: Machine,
    /// Go on from the checkpoint in the output folder; for a steady case without one, from its solution
    #[arg(long)]
    pub resume: bool,
    /// Print the time, calls and cells of each phase and level
    #[arg(long)]
    pub profile: bool,
}

#[derive(Args)]
pub struct Sweep {
    #[command(flatten)]
    pub case: CaseChoice,
    /// A key as for --set, and its values. Several lists of equal length are stepped together
    #[arg(required = true, value_name = "KEY=VALUE,VALUE,...")]
    pub lists: Vec<String>,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Args)]
pub struct Probe {
    /// A run's output folder, or an .hdf file
    #[arg(value_name = "DIR")]
    pub solution: PathBuf,
    /// A list of points, with or without a header that names x and y
    #[arg(long, value_name = "FILE.csv", required_unless_present = "at", conflicts_with = "at")]
    pub points: Option<PathBuf>,
    /// A point; may be repeated
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub at: Vec<String>,
}

#[derive(Args)]
pub struct Plot {
    /// A run's output folder, or an .hdf file
    #[arg(value_name = "DIR")]
    pub solution: PathBuf,
    /// The folder for the figures [default: plots, beside the solution]
    #[arg(long, short, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// The kind of file
    #[arg(long, value_enum, ignore_case = true, default_value = "png")]
    pub format: Format,
}

#[derive(Args)]
pub struct Mesh {
    /// A run's output folder, or an .hdf file
    #[arg(value_name = "DIR")]
    pub solution: PathBuf,
    /// A new file to write [default: each solution is rewritten in place]
    #[arg(long, short, value_name = "FILE.hdf")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Png,
    Svg,
}
