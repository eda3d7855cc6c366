//! One module for each command that does more than print.

mod keep;
mod load;
mod mesh;
mod new;
mod plot;
mod probe;
mod run;
mod save;
mod sweep;
mod verify;

use amr_core::Ranks;
use amr_io::case::Kinds;
use clap::CommandFactory;

use crate::arguments::{Command, Machine};
use crate::exit::{Exit, Failure};
use crate::terminal::{Watcher, print};

pub fn dispatch(command: Command, kinds: &Kinds) -> Result<Exit, Failure> {
    let text = match command {
        Command::Run(arguments) => return run::run(&arguments, kinds),
        Command::Sweep(arguments) => return sweep::sweep(&arguments, kinds),
        Command::Verify { case, machine } => return verify::verify(&case, &machine, kinds),
        Command::Probe(arguments) => probe::probe(&arguments, kinds)?,
        Command::Plot(arguments) => plot::plot(&arguments, kinds)?,
        Command::Mesh(arguments) => mesh::mesh(&arguments, kinds)?,
        Command::New { name: Some(name), file } => new::copy(&name, file)?,
        Command::New { name: None, .. } => new::list(kinds),
        Command::Check(choice) => {
            let case = load::case(&choice, &[], kinds)?;
            case.problem().check().map_err(|error| Failure::solving(&case, error))?;
            format!("{}: no faults found\n", choice.case.display())
        }
        Command::Schema => kinds.schema(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "amr", &mut script);
            String::from_utf8_lossy(&script).into_owned()
        }
    };
    print(&text).map(|()| Exit::Success)
}

/// Starts the threads, and the watch on progress and signals.
fn start(machine: &Machine) -> Result<Watcher, Failure> {
    crate::memory::prepare();
    let share = crate::cores::threads();
    // As a member of the pool, this thread does small jobs itself, and waits for no other to wake.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(machine.threads.map_or(share, usize::from));
    let started = pool.use_current_thread().build_global();
    let started = started
        .map_err(|error| Failure::failed(format!("cannot start the threads: {error}; try --threads 1")));
    Ranks::world().agree(started.and_then(|()| Watcher::new(machine.quiet)))
}
