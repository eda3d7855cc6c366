//! The `amr` program, with the bundled equations.

fn main() -> std::process::ExitCode {
    amr_cli::main(&amr_cli::kinds())
}
