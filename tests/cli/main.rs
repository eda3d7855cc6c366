//! The command line, run as a user runs it. One program holds every module, to keep linking short.

mod bad_input;
mod bundled;
mod commands;
mod folders;
mod fuzz;
mod manual;
mod running;
mod sandbox;
