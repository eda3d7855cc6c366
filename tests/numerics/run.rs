//! Solving a case in this process, and what is most often asked of the result.

use amr_core::{DVec3, PatchId, ReportResult, Snapshot, Solution, Status};
use amr_io::case::Case;
use amr_io::output::true_errors;

/// No test needs this many cells, so a run that goes astray ends soon.
const GUARD: &str = "adapt.max_cells=600000";

/// A bundled case by its name, or a case's text, changed by `settings` split at spaces.
#[track_caller]
pub fn case(source: &str, settings: &str) -> Case {
    let settings: Vec<_> = [GUARD].into_iter().chain(settings.split_whitespace()).map(String::from).collect();
    let text = amr_cases::text(source).unwrap_or(source);
    Case::parse_with("case", text, &settings, amr_cases::FILES, &amr_cli::kinds())
        .unwrap_or_else(|error| panic!("{error}"))
}

pub struct Run {
    pub solution: Solution,
    /// For each field that has an exact solution.
    truths: Vec<Option<f64>>,
    /// How to run it again, for messages.
    label: String,
}

impl Run {
    #[track_caller]
    pub fn new(source: &str, settings: &str) -> Self {
        let (case, name) = (case(source, settings), if source.contains('\n') { "the case" } else { source });
        let label = format!("{name} [{settings}]");
        let solution = case.problem().solve().unwrap_or_else(|error| panic!("{label}: {error}"));
        let exact: Vec<_> =
            case.exact().iter().map(|(f, exact)| (*f, exact.at_time(solution.time.unwrap_or(0.0)))).collect();
        Self { truths: true_errors(&solution.snapshot, &exact, solution.norm), solution, label }
    }

    /// A run that says `met`, and whose fields are truly within their tolerances wherever that can be known.
    #[track_caller]
    pub fn met(source: &str, settings: &str) -> Self {
        let run = Self::new(source, settings);
        assert_eq!(run.solution.status, Status::Met, "{run}");
        for (truth, tolerance) in run.bounded() {
            assert!(truth <= tolerance, "{run}: the true error is {truth:e}, above {tolerance:e}");
        }
        run
    }

    /// The true error and the tolerance of each field that has both.
    pub fn bounded(&self) -> impl Iterator<Item = (f64, f64)> {
        self.truths.iter().zip(&self.solution.fields).filter_map(|(truth, field)| truth.zip(field.tolerance))
    }

    /// The true error of the first field.
    pub fn truth(&self) -> f64 {
        self.truths[0].unwrap()
    }

    pub fn report(&self, name: &str) -> &ReportResult {
        self.solution.reports.iter().find(|report| report.name == name).unwrap()
    }

    /// The report must be within its own tolerance of the reference, plus the doubt of that reference.
    #[track_caller]
    pub fn assert_report(&self, name: &str, reference: f64, doubt: f64) {
        let ReportResult { value, tolerance, .. } = *self.report(name);
        let bound = tolerance.unwrap_or(0.0) + doubt;
        assert!((value - reference).abs() <= bound, "{self}: {name} is {value}, not {reference} ± {bound:e}");
    }

    /// The report's bar must reach an exact value, and be within the report's tolerance.
    #[track_caller]
    pub fn assert_bar_holds(&self, name: &str, exact: f64) {
        let ReportResult { value, error, tolerance, .. } = *self.report(name);
        let holds = (value - exact).abs() <= error && error <= tolerance.unwrap();
        assert!(holds, "{self}: {name} is {value} ± {error:e} for {tolerance:?}, and truly {exact}");
    }

    #[track_caller]
    pub fn assert_cells_under(&self, most: usize) {
        assert!(self.cells() < most, "{self}: not under {most} cells");
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.solution.snapshot
    }

    pub fn cells(&self) -> usize {
        self.snapshot().hierarchy().cells()
    }

    pub fn rotated(&self) -> Vec<PatchId> {
        let hierarchy = self.snapshot().hierarchy();
        hierarchy.iter().map(|(id, _)| id).filter(|&id| hierarchy.is_rotated(id)).collect()
    }

    pub fn probe(&self, x: f64, y: f64) -> Vec<f64> {
        self.snapshot().probe(DVec3::new(x, y, 0.0)).unwrap()
    }
}

impl std::fmt::Display for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let excess = self.solution.rounds.last().map_or(f64::NAN, |round| round.excess);
        write!(f, "{}, {} cells, estimate/tolerance {excess:.2}", self.label, self.cells())
    }
}

/// Solves on fixed square base grids of `cells` and twice that a side. The true error must fall at an order within
/// `orders`.
#[track_caller]
pub fn assert_order(source: &str, settings: &str, cells: usize, orders: std::ops::Range<f64>) {
    let [coarse, fine] = [cells, 2 * cells]
        .map(|n| Run::new(source, &format!("adapt.enabled=false domain.cells=[{n},{n}] {settings}")));
    let order = (coarse.truth() / fine.truth()).log2();
    assert!(
        orders.contains(&order),
        "{fine}: order {order:.2}, from {:e} to {:e}",
        coarse.truth(),
        fine.truth()
    );
}

/// Declares a test for each row of arguments to a function.
macro_rules! table {
    ($check:ident: $($test:ident($($argument:expr),*);)*) => {
        $(#[test] fn $test() { $check($($argument),*) })*
    };
}
pub(crate) use table;
