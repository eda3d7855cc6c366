//! The result is the same, bit for bit, on any number of threads.

use super::problems::{FLOW, INNER};
use super::run::{Run, table};

fn same_bits(source: &str, settings: &str) {
    let [one, two] = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let run = pool.install(|| Run::new(source, settings));
        let snapshot = run.snapshot();
        let arrays = snapshot
            .hierarchy()
            .iter()
            .flat_map(|(id, _)| (0..snapshot.fields().len()).map(move |f| (id, f)));
        let values = arrays.flat_map(|(id, f)| snapshot.values(id, f).iter().copied());
        let errors = run.solution.fields.iter().map(|field| field.error);
        let reports = run.solution.reports.iter().flat_map(|report| [report.value, report.error]);
        values.chain(errors).chain(reports).map(f64::to_bits).collect::<Vec<_>>()
    });
    assert!(one == two);
}

table! { same_bits:
    on_turned_patches("oblique-layer", "Pe=1e4");
    on_an_adaptive_flow("backstep", "");
    on_patches_large_enough_to_share(FLOW, &format!("adapt.enabled=false domain.cells=[192,192] {INNER}"));
}
