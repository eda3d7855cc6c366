//! How many threads a rank gets.

use amr_core::Ranks;

/// A rank's machine, and the cores to which it is bound; none if that is not known.
type Binding = (String, Vec<usize>);

/// The threads of a rank whose user chose no number. Zero leaves the choice to rayon. Collective.
pub fn threads() -> usize {
    let ranks = Ranks::world();
    if !ranks.are_many() {
        return 0;
    }
    let bindings = ranks.gather(binding());
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if std::env::var_os("RAYON_NUM_THREADS").is_some() { 0 } else { share(cores, ranks.rank(), &bindings) }
}

/// A rank's part of the `cores` that it may use: each is divided among the ranks that may use it.
fn share(cores: usize, rank: usize, bindings: &[Binding]) -> usize {
    let (host, own) = &bindings[rank];
    let beside = || bindings.iter().filter(|other| other.0 == *host);
    let users: usize = own.iter().map(|core| beside().filter(|other| other.1.contains(core)).count()).sum();
    (cores * own.len()).checked_div(users).unwrap_or(cores / beside().count()).max(1)
}

fn binding() -> Binding {
    #[cfg(feature = "mpi")]
    let host = mpi::environment::processor_name().unwrap_or_default();
    #[cfg(not(feature = "mpi"))]
    let host = String::new();
    #[cfg(target_os = "linux")]
    if let Ok(set) = nix::sched::sched_getaffinity(nix::unistd::Pid::from_raw(0)) {
        return (
            host,
            (0..nix::sched::CpuSet::count()).filter(|&core| set.is_set(core) == Ok(true)).collect(),
        );
    }
    (host, Vec::new())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_core_is_divided_only_among_the_ranks_that_may_use_it() {
        let on = |host: &str, cores: std::ops::Range<usize>| (host.to_string(), cores.collect());
        assert_eq!(share(8, 1, &[on("a", 0..8), on("a", 8..16)]), 8);
        assert_eq!(share(16, 1, &[on("a", 0..16), on("a", 0..16), on("b", 0..16)]), 8);
        assert_eq!(share(8, 0, &[on("a", 0..8), on("a", 8..16), on("a", 0..8), on("a", 8..16)]), 4);
        assert_eq!(share(16, 0, &[on("a", 0..0), on("a", 0..0)]), 8);
        assert_eq!(share(1, 0, &[on("a", 0..1), on("a", 0..1)]), 1);
    }
}
