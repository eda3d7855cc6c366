//! The estimate of the truncation error, on Zhou and Fulton's Stokes problem.

use super::run::case;
use amr_core::{DVec3, Snapshot};

/// The flow runs along the lines on which it is constant, so it carries nothing, and the equations are Stokes's.
const STOKES: &str = r#"
[domain]
min = [0, 0]
max = [1, 1]
[equation]
kind = "navier-stokes"
viscosity = 1
source = [0, "-36*sin(3*x + 3*y)"]
[[boundary]]
side = "all"
kind = "inflow"
velocity = ["sin(3*x + 3*y)", "-sin(3*x + 3*y)"]
[adapt]
enabled = false
tolerance = 1e-12
[solver]
extrapolate = false
"#;

/// The true means of u, v and p, on the faces and cells of a solution's only grid.
fn true_means(like: &Snapshot, n: usize) -> Snapshot {
    let h = 1.0 / n as f64;
    let damping = (1.5 * h).sin() / (1.5 * h);
    let means = |f: usize| {
        let [nx, ny, _] = like.fields()[f].shape([n, n, 1]);
        let mean = |k: usize| {
            let phase = 3.0 * h * (k % nx + k / nx) as f64;
            let on_face = damping * (phase + 1.5 * h).sin();
            [on_face, -on_face, 6.0 * damping * damping * (phase + 3.0 * h).cos()][f]
        };
        (0..nx * ny).map(mean).collect()
    };
    let arrays = vec![((0..3).map(means).collect(), Vec::new())];
    Snapshot::new(like.domain().clone(), like.hierarchy().clone(), like.fields().to_vec(), arrays).unwrap()
}

/// The largest τ of the momentum equations, and the largest error of its estimate, a quarter from the walls or more.
fn sizes(n: usize) -> [f64; 2] {
    let case = case(STOKES, &format!("domain.cells=[{n},{n}]"));
    let solution = case.problem().solve().unwrap().snapshot;
    let [estimate, scaled] =
        [&solution, &true_means(&solution, n)].map(|s| case.problem().truncation_error(s).unwrap());
    let mut largest = [0.0f64; 2];
    for point in (0..81).map(|k| DVec3::new(f64::from(4 + k % 9), f64::from(4 + k / 9), 0.0) / 16.0) {
        let [estimate, scaled] = [&estimate, &scaled].map(|tau| tau.probe(point).unwrap());
        for f in 0..2 {
            // What true means leave is τ itself. The estimate scales it by 4/3, for the fine grid's own error.
            let tau = 0.75 * scaled[f];
            largest = [largest[0].max(tau.abs()), largest[1].max((estimate[f] - tau).abs())];
        }
    }
    largest
}

#[test]
fn tau_is_of_second_order_and_the_error_of_its_estimate_of_fourth() {
    let [coarse, fine] = [64, 128].map(sizes);
    let [tau, error] = [0, 1].map(|k| (coarse[k] / fine[k]).log2());
    assert!((tau - 2.0).abs() < 0.2 && error > 3.6, "orders {tau:.2} and {error:.2}: {coarse:?} to {fine:?}");
}
