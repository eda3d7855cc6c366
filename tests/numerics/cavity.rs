//! The lid-driven cavity.

use super::run::{Run, table};
use crate::sandbox::assert_near;
use amr_core::DVec3;

#[test]
fn the_centre_lines_match_finite_elements() {
    let point = |field, at| format!("{{name='{field}',kind='point',field='{field}',at={at},tolerance=5e-4}}");
    let run =
        Run::met("cavity", &format!("report=[{},{}]", point("u", "[0.5,0.5]"), point("v", "[0.9063,0.5]")));
    run.assert_report("u", -0.06206, 3e-5);
    run.assert_report("v", -0.52644, 3e-5);
}

/// There is no reference for these, so a run is held against one ten times as accurate.
fn other_shape(width: f64, height: f64) {
    let shape = format!("Re=400 domain.max=[{width},{height}] report.backflow.at=[0.4,{}]", height - 0.3);
    let [rough, fine] =
        [2e-3, 2e-4].map(|bound| Run::met("cavity", &format!("{shape} report.backflow.tolerance={bound}")));
    assert_near(rough.report("backflow").value, fine.report("backflow").value, 2.2e-3);
}

table! { other_shape:
    a_deep_cavity_meets_its_tolerance(1.0, 2.3);
    a_shallow_cavity_meets_its_tolerance(1.7, 0.6);
}

/// The point of rest that Newton's method reaches from `at`, and the sense in which the flow turns around it.
fn eddy(run: &Run, mut at: DVec3, size: f64) -> (DVec3, f64) {
    let velocity = |p: DVec3| DVec3::from_slice(&run.probe(p.x, p.y)).with_z(0.0);
    let mut vorticity = 0.0;
    for _ in 0..20 {
        let [a, b] = [DVec3::X, DVec3::Y]
            .map(|axis| velocity(at + 0.01 * size * axis) - velocity(at - 0.01 * size * axis));
        let area = a.cross(b).z;
        assert!(area > 0.0, "{run}: the flow near {at} does not circle");
        let step = DVec3::new(velocity(at).cross(b).z, a.cross(velocity(at)).z, 0.0) * (0.02 * size / area);
        (at, vorticity) = (at - step.clamp_length_max(0.02 * size), a.y - b.x);
    }
    (at, vorticity.signum())
}

#[test]
fn three_corner_eddies_are_where_magalhaes_found_them() {
    let run = Run::met("cavity-eddies", "");
    for (x, y, sense) in [(0.86576, 0.11364, 1.0), (0.99323, 0.00727, -1.0), (0.99958, 0.00042, 1.0)] {
        let reference = DVec3::new(x, y, 0.0);
        let size = reference.distance(DVec3::X);
        let (center, found) = eddy(&run, reference, size);
        assert!(
            center.distance(reference) <= 0.1 * center.distance(DVec3::X) && found == sense,
            "{run}: {center}, sense {found}"
        );
    }
    // Moffatt's eddies in a right-angled corner each move about 2,000 times more slowly than the last.
    let speeds = ["first-eddy", "second-eddy", "third-eddy"].map(|name| run.report(name).value);
    assert!(speeds.windows(2).all(|pair| (-6000.0..-700.0).contains(&(pair[0] / pair[1]))), "{speeds:?}");
    run.assert_cells_under(200_000);
}
