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
mod cores;
mod exit;
mod kinds;
mod launch;
mod memory;
#[cfg(feature = "mpi")]
mod mpi;
mod signals;
mod terminal;

use std::process::ExitCode;

use amr_core::Ranks;
use amr_io::case::Kinds;
use clap::Parser;

use arguments::Command;
use exit::{Exit, Failure};
pub use kinds::kinds;

/// Runs the command that the process was started with, for case files of these kinds.
pub fn main(kinds: &Kinds) -> ExitCode {
    signals::survive_file_size_limit();
    let exit = launch::launch(|shareable| {
        perform(kinds, shareable).unwrap_or_else(|failure| {
            terminal::complain("error", &failure.message);
            failure.exit
        })
    });
    ExitCode::from(exit as u8)
}

fn perform(kinds: &Kinds, shareable: Result<(), Failure>) -> Result<Exit, Failure> {
    match Command::try_parse() {
        Ok(command @ (Command::Run(_) | Command::Sweep(_) | Command::Verify { .. })) => {
            shareable.and_then(|()| commands::dispatch(command, kinds))
        }
        // Only solving is shared.
        _ if launch::is_silent() => Ok(Exit::Success),
        Ok(command) => Ranks::alone(|| commands::dispatch(command, kinds)),
        Err(error) => {
            // If the output is closed there is nowhere left to say so.
            let _ = error.print();
            Ok(if error.use_stderr() { Exit::BadInput } else { Exit::Success })
        }
    }
}
