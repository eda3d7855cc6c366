//! The bundled cases in three dimensions, most at a loose tolerance.

use crate::numerics::run::Run;
use crate::sandbox::assert_near;
use std::f64::consts::PI;

/// The cases that are tested here.
pub const SOLID: [&str; 8] = [
    "backstep-3d",
    "corner-layers",
    "cubic-cavity",
    "cylinder-3d",
    "duct",
    "hot-nut",
    "oblique-sheet",
    "sphere",
];

#[test]
fn corner_layers() {
    Run::met("corner-layers", "eps=0.03 adapt.tolerance=6e-2");
}

#[test]
fn oblique_sheet() {
    let run = Run::met("oblique-sheet", "a=3 b=-1 c=0.7 adapt.max_cells=2000000");
    assert!(!run.rotated().is_empty());
}

/// The series gives both values.
#[test]
fn duct() {
    let run = Run::met("duct", "report.developed-speed.tolerance=2e-3 report.pressure-drop.tolerance=5e-3");
    run.assert_report("developed-speed", 2.09626, 0.0);
    run.assert_report("pressure-drop", 28.4542 / 20.0, 0.0);
}

/// Albensoeder and Kuhlmann's spectral solution (J. Comput. Phys. 206, 2005).
#[test]
fn cubic_cavity() {
    let run = Run::new("cubic-cavity", "adapt.enabled=false domain.cells=[48,48,32]");
    assert_near(run.report("backflow").value, -0.28038, run.report("backflow").error.min(0.02));
}

/// Between slip sides, and with a plane inflow, the flow is the plane one.
#[test]
fn backstep_3d() {
    let run = Run::met("backstep-3d", "report.reattachment.tolerance=0.12");
    assert_near(run.report("discharge").value, 2.0 / 3.0 * (4.0 - 2.0 / PI * (2.0 * PI).tanh()), 1e-5);
    let slip = "\n[[boundary]]\nside = ['back', 'front']\nkind = 'slip'";
    let text =
        amr_cases::text("backstep-3d").unwrap().replace(" * (1 - cosh(pi*z) / cosh(pi*span/2))", "") + slip;
    let plane = Run::new(&text, "adapt.enabled=false domain.cells=[96,32,8]");
    assert_near(plane.report("reattachment").value, 3.9695, 0.01);
}

/// The standard drag curve gives a coefficient of 2.73 at Re 20, to a few per cent.
#[test]
fn sphere() {
    let run = Run::met("sphere", "report.drag.tolerance=0.05");
    assert_near(32.0 / PI * run.report("drag").value, 2.73, 0.08);
}

/// Braack and Richter's drag coefficient (Comput. Fluids 35, 2006).
#[test]
fn cylinder_3d() {
    let run = Run::new("cylinder-3d", "adapt.enabled=false domain.cells=[256,64,16]");
    let drag = run.report("drag");
    assert_near(drag.value / 0.00082, 6.18533, (drag.error / 0.00082).min(0.02 * 6.18533));
}

/// Finite elements give the heat. The nut is a hexagonal prism less one of 24 sides, and its file has six decimals.
#[test]
fn hot_nut() {
    let run = Run::met("hot-nut", "");
    run.assert_bar_holds("heat", 17.03);
    let area = |sides: f64, radius: f64| 0.5 * sides * radius * radius * (2.0 * PI / sides).sin();
    assert_near(run.report("volume").value, 64.0 - 0.8 * (area(6.0, 1.0) - area(24.0, 0.5)), 1e-6);
}
