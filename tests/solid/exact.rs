//! Both solvers in three dimensions, against exact solutions.

use crate::numerics::run::Run;
use crate::sandbox::assert_near;
use amr_core::DVec3;
use std::f64::consts::PI;

const BELTRAMI: &str = include_str!("cases/beltrami.toml");
const TURNED_BOX: &str = include_str!("cases/turned-box.toml");

#[test]
fn poissons_equation_is_solved_to_fourth_order() {
    let [coarse, fine] =
        [16, 32].map(|n| Run::new(include_str!("cases/poisson.toml"), &format!("n={n}")).truth());
    assert!((coarse / fine).log2() > 3.5, "{coarse:e} to {fine:e}");
}

#[test]
fn a_flow_that_varies_along_every_axis_meets_its_tolerance() {
    assert_eq!(Run::met(BELTRAMI, "").bounded().count(), 3);
}

#[test]
fn it_does_so_with_a_turned_box_across_an_edge_of_the_domain() {
    let refine =
        "[[refine]]\ncenter = [0.5, 0.1, 0.15]\nsize = [0.4, 0.5, 0.5]\nangle = 40\naxis = [3, -1, 2]";
    let run = Run::met(&format!("{BELTRAMI}\n{refine}"), "adapt.tolerance=5e-2");
    assert!(run.bounded().all(|(truth, _)| truth < 1e-2), "{run}");
    assert!(!run.rotated().is_empty());
}

#[test]
fn developed_flow_in_a_duct_matches_its_series() {
    let duct = "[domain]\nmin = [0, -1, -1]\nmax = [1, 1, 1]\nperiodic = ['x']\n[adapt]\ntolerance = 1e-4\n\
                [equation]\nkind = 'navier-stokes'\nviscosity = 1\nsource = [1, 0, 0]";
    let run = Run::met(duct, "");
    for (y, z) in [(0.0, 0.0), (0.5, -0.3), (-0.9, 0.8), (0.97, 0.1)] {
        let term = |n: i32| {
            let k = (f64::from(n) + 0.5) * PI;
            2.0 * (-1f64).powi(n) / k.powi(3) * (k * y).cos() * (1.0 - (k * z).cosh() / k.cosh())
        };
        assert_near(run.snapshot().probe(DVec3::new(0.3, y, z)).unwrap()[0], (0..200).map(term).sum(), 1e-4);
    }
}

#[test]
fn all_that_enters_passes_a_turned_box_that_cuts_the_walls() {
    let run = Run::new(TURNED_BOX, "side=1.2");
    assert!(!run.rotated().is_empty());
    assert_near(run.report("discharge").value, 4.0 / 9.0, 1e-6);
    // Through the box itself, by the midpoint rule, whose own error is 2e-4.
    let at = |n: i32| DVec3::new(1.5, (f64::from(n % 50) + 0.5) / 50.0, (f64::from(n / 50) + 0.5) / 50.0);
    assert_near(
        (0..2500).map(|n| run.snapshot().probe(at(n)).unwrap()[0]).sum::<f64>() / 2500.0,
        4.0 / 9.0,
        1e-3,
    );
}

#[test]
fn a_sphere_has_stokess_drag() {
    let run = Run::met(include_str!("cases/stokes-sphere.toml"), "report.drag.tolerance=0.05");
    run.assert_bar_holds("drag", 0.75e6 * PI);
    // Ten cells span the radius, so a second-order error is about 1% of the drag. Extrapolation must remove most of that.
    assert_near(run.report("drag").value / 1e6, 0.75 * PI, 0.01);
}

#[test]
fn a_sphere_loses_its_heat_and_is_followed_across_the_seams_of_tiles() {
    let run = Run::new(
        include_str!("cases/hot-sphere.toml"),
        "adapt.enabled=false domain.cells=[64,64,64] report.heat.tolerance=5e-3",
    );
    assert!(run.truth() < 1e-3, "{:e}", run.truth());
    run.assert_bar_holds("heat", -PI);
    assert_near(run.report("volume").value, 1.0 - PI / 48.0, 1e-4);
}
