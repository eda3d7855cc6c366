//! A shared run gives what a run on one rank gives.

use super::channels::on_ranks;
use amr_core::{DVec3, Hierarchy, PatchId, Snapshot, Solution};
use amr_io::case::Case;
use amr_io::output::true_errors;

fn case(name: &str, settings: &str) -> Case {
    let settings: Vec<_> = settings.split_whitespace().map(String::from).collect();
    Case::parse(name, amr_cases::text(name).unwrap(), &settings, &amr_cli::kinds()).unwrap()
}

/// Points spread evenly over the domain's bounds.
fn points(snapshot: &Snapshot) -> Vec<DVec3> {
    let (low, high) = snapshot.domain().bounds();
    (0..2000)
        .map(|n| low + (high - low) * (f64::from(n) * DVec3::new(0.8191725, 0.6710436, 0.5497005)).fract())
        .collect()
}

/// The most cells that one of `size` ranks may answer for. Each level is divided evenly, but into parts of at least 4,096
/// cells. A part may get a tenth more at each end, so that no patch is cut for less, and ends on every fourth grid line.
fn largest_part(hierarchy: &Hierarchy, size: usize) -> usize {
    let of_level = |level: &Vec<PatchId>| {
        let cells: usize = level.iter().map(|&id| hierarchy[id].grid.count()).sum();
        cells.min(cells * 13 / 10 / (cells / 4096).clamp(1, size))
    };
    hierarchy.levels().iter().map(of_level).sum()
}

/// A rank holds its own cells and a halo of 16 around them, and no more than its part.
fn assert_holds_its_part(hierarchy: &Hierarchy, size: usize) {
    let most = largest_part(hierarchy, size);
    assert!(10 * most < 9 * hierarchy.cells(), "the case is too small to be shared");
    let own: usize = hierarchy.windows().map(|(_, window)| window.own_grid().count()).sum();
    assert!(own <= most, "a rank answers for {own} of {} cells, not {most}", hierarchy.cells());
    for (_, window) in hierarchy.windows() {
        let mut axes = window.held.iter().zip(&window.own);
        assert!(
            axes.all(|(held, own)| own.start - held.start <= 16 && held.end - own.end <= 16),
            "{window:?}"
        );
    }
}

/// The hierarchy must be the same, and every number within a hundredth of its error bar, as read from the shared run's
/// file. Returns the largest share of the cells that a rank holds.
fn agrees(name: &str, settings: &str, size: usize) -> f64 {
    let (folder, case) = (tempfile::tempdir().unwrap(), || case(name, settings));
    let truths = |case: &Case, solution: &Solution| {
        let exact: Vec<_> =
            case.exact().iter().map(|(f, exact)| (*f, exact.at_time(solution.time.unwrap_or(0.0)))).collect();
        true_errors(&solution.snapshot, &exact, solution.norm)
    };
    let (alone, path) = (case().problem().solve().unwrap(), folder.path().join("solution.hdf"));
    let shared = on_ranks(size, || {
        let solution = case().problem().solve().unwrap();
        amr_io::write(&solution, &path).unwrap();
        (truths(&case(), &solution), solution)
    });
    let (stored, hierarchy) = (amr_io::read(&path).unwrap().snapshot, alone.snapshot.hierarchy());
    let cells = |solution: &Solution| solution.rounds.iter().map(|round| round.cells).collect::<Vec<_>>();
    let near =
        |a: f64, b: f64, bar: f64| assert!((a - b).abs() <= 0.01 * bar, "{a} is not {b} ± {bar:e} / 100");
    for (true_errors, solution) in &shared {
        assert_eq!((solution.status, cells(solution)), (alone.status, cells(&alone)));
        for (a, b) in solution.reports.iter().zip(&alone.reports) {
            near(a.value, b.value, b.error);
            near(a.error, b.error, b.error);
        }
        for ((a, b), truths) in
            solution.fields.iter().zip(&alone.fields).zip(true_errors.iter().zip(truths(&case(), &alone)))
        {
            near(a.error, b.error, b.error);
            near(truths.0.unwrap_or(0.0), truths.1.unwrap_or(0.0), b.error);
        }
        assert_holds_its_part(solution.snapshot.hierarchy(), size);
    }
    for point in points(&stored) {
        let [a, b] = [&stored, &alone.snapshot].map(|snapshot| snapshot.probe(point).unwrap_or_default());
        assert_eq!(a.len(), b.len());
        a.iter().zip(b).zip(&alone.fields).for_each(|((&a, b), field)| near(a, b, field.error));
    }
    let held = |solution: &Solution| {
        solution.snapshot.hierarchy().windows().map(|(_, held)| held.grid.count()).sum()
    };
    shared.iter().map(|rank| held(&rank.1)).fold(0, usize::max) as f64 / hierarchy.cells() as f64
}

#[test]
fn on_aligned_patches() {
    agrees("boundary-layer", "adapt.tolerance=3e-5", 3);
}

#[test]
fn on_turned_patches() {
    agrees("oblique-layer", "Pe=1e5 domain.cells=[128,128]", 4);
}

#[test]
fn on_a_flow_past_a_body() {
    agrees("cylinder", "", 3);
}

#[test]
fn with_the_adjoint_on_a_coarsened_copy() {
    agrees("heated-cavity", "domain.cells=[128,128] report.nusselt.tolerance=1e-3", 3);
}

#[test]
fn on_a_base_grid_that_cannot_be_halved() {
    assert!(agrees("kovasznay", "adapt.enabled=false domain.cells=[171,149]", 4) <= 0.45);
}

#[test]
fn in_explicit_steps() {
    agrees("rotating-hill", "time.end=0.2 time.outputs=1 domain.cells=[128,128]", 3);
}

#[test]
fn in_implicit_steps() {
    let settings = "domain.cells=[160,160] adapt.enabled=false time.end=0.01 time.outputs=1";
    assert!(agrees("taylor-green", settings, 2) <= 0.7);
}

#[test]
fn around_a_sphere() {
    agrees("sphere", "", 3);
}
