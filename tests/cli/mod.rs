//! The command line, run as a user runs it.

mod bad_input;
mod body_files;
mod commands;
mod folders;
mod fuzz;
mod manual;
mod mesh;
mod running;
#[cfg(unix)]
mod stopping;
