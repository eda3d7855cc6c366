//! Starting under `mpirun` or `srun`: all ranks solve together, and the first one speaks for them.

use std::sync::atomic::{AtomicBool, Ordering};

use amr_core::Ranks;

use crate::exit::{Exit, Failure};

/// Set by a user whose launcher starts independent runs.
const ALONE: &str = "AMR_ALONE";

static SILENT: AtomicBool = AtomicBool::new(false);

/// Whether another process prints for this one.
pub fn is_silent() -> bool {
    SILENT.load(Ordering::Relaxed)
}

/// What a launcher's variables say of this process.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Launch {
    rank: usize,
    has_others: bool,
}

impl Launch {
    /// `None` if no launcher started it.
    fn read(variable: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        let first = |names: &[&str]| names.iter().find_map(|name| variable(name));
        let mpi_rank = first(&["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"]);
        // A batch script has SLURM_PROCID 0 and the job's SLURM_NTASKS too, and is one process.
        let size = first(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
            .or_else(|| mpi_rank.and(variable("SLURM_NTASKS")));
        let rank = mpi_rank.or_else(|| variable("SLURM_PROCID"))?;
        let has_others = rank > 0 || size.is_some_and(|size| size > 1);
        (has_others || mpi_rank.is_some()).then_some(Self { rank, has_others })
    }
}

/// Runs a command, with the other ranks if a launcher started this process. It is told why they cannot share a solve, if so.
pub fn launch(command: impl FnOnce(Result<(), Failure>) -> Exit) -> Exit {
    let is_alone = std::env::var_os(ALONE).is_some_and(|value| !value.is_empty() && value != "0");
    let Some(launch) = Launch::read(|name| std::env::var(name).ok()?.parse().ok()).filter(|_| !is_alone)
    else {
        return command(Ok(()));
    };
    let as_rank = |cause: &str| {
        let world = Ranks::world();
        let is_apart = launch.has_others && !world.are_many();
        SILENT.store(if is_apart { launch.rank > 0 } else { world.rank() > 0 }, Ordering::Relaxed);
        let advice = format!("if each process has a run of its own to do, set {ALONE}=1");
        command(if is_apart { Err(Failure::bad_input(format!("{cause}\n{advice}"))) } else { Ok(()) })
    };
    #[cfg(feature = "mpi")]
    let exit = crate::mpi::run(|| {
        as_rank(
            "several processes were started, but MPI sees each alone; use the launcher of the MPI library that amr \
             was built with, or `srun --mpi=pmix`",
        )
    });
    #[cfg(not(feature = "mpi"))]
    let exit = as_rank(
        "this amr was built without MPI, so its processes cannot share a run; build it with `--features mpi`",
    );
    // The launcher ends all ranks when one fails, perhaps before the first has said why.
    if is_silent() { Exit::Success } else { exit }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_launcher_is_known_and_a_batch_script_is_none() {
        for (variables, expected) in [
            ("", None),
            ("SLURM_PROCID=0 SLURM_NTASKS=4", None),
            ("SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=1", None),
            ("SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4", Some((0, true))),
            ("SLURM_PROCID=2 SLURM_NTASKS=4", Some((2, true))),
            ("PMIX_RANK=0 SLURM_PROCID=0 SLURM_NTASKS=4", Some((0, true))),
            ("PMIX_RANK=3", Some((3, true))),
            ("PMI_RANK=0 PMI_SIZE=2", Some((0, true))),
            ("OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1 SLURM_PROCID=1 SLURM_NTASKS=4", Some((0, false))),
        ] {
            let variable = |name: &str| {
                variables.split(' ').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
            };
            assert_eq!(
                Launch::read(variable).map(|launch| (launch.rank, launch.has_others)),
                expected,
                "{variables}"
            );
        }
    }
}
