//! The `amr` command line, as a library, so that another crate can add its own equation to it.
//!
//! Implement [`EquationKind`] for a struct that holds the keys of `[equation]`, and register it:
//!
//! ```no_run
#![doc = include_str!("../examples/poisson.rs")]
//! ```
//!
//! [`EquationKind`]: amr_io::case::EquationKind

mod arguments;
mod commands;
mod exit;
mod kinds;
mod terminal;

use std::process::ExitCode;

use amr_io::case::Kinds;
use clap::Parser;

pub use kinds::kinds;

/// Runs the command that the process was started with, for case files of these kinds.
pub fn main(kinds: &Kinds) -> ExitCode {
    let exit = commands::dispatch(arguments::Command::parse(), kinds).unwrap_or_else(|failure| {
        terminal::complain("error", &failure.message);
        failure.exit
    });
    ExitCode::from(exit as u8)
}
