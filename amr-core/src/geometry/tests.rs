//! What is in the fluid, and where a segment leaves it.

use super::{Block, Body, Domain, Side, Surface};
use glam::DVec3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn point(x: f64, y: f64) -> DVec3 {
    DVec3::new(x, y, 0.0)
}

fn square() -> Domain {
    Domain::rectangle([-1.0, -1.0], [1.0, 1.0])
}

fn cross() -> Domain {
    Domain::union(
        2,
        [30.0, 120.0].map(|angle| Block::new(DVec3::ZERO, point(2.0, 0.6), angle, DVec3::Z)).into(),
    )
}

/// Each shape of body, and a union of rotated blocks, with the area of the fluid.
fn domains() -> [(Domain, f64); 5] {
    let disc = std::f64::consts::PI * 0.25;
    let arrow = [point(-0.5, -0.5), point(0.6, 0.0), point(-0.5, 0.5), point(-0.1, 0.0)];
    [
        (square().body(Body::Box { min: point(-0.3, -0.5), max: point(0.4, 0.2) }), 4.0 - 0.49),
        (square().body(Body::Ball { center: point(0.1, -0.2), radius: 0.5 }), 4.0 - disc),
        (square().body(Body::Polygon(arrow.into())), 4.0 - 0.35),
        (square().body(Body::LevelSet((|p: DVec3| f64::from(p.length() < 0.5)).into())), 4.0 - disc),
        (cross(), 2.4 - 0.36),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_crossing_is_where_the_fluid_first_ends(x in -1.0..1.0, y in -1.0..1.0, angle in 0.0..6.3f64, length in 0.01..0.3) {
        let (from, step): (_, DVec3) = (point(x, y), point(angle.cos(), angle.sin()) * DVec3::splat(length));
        for (domain, _) in domains().iter().filter(|(domain, _)| domain.is_interior(from)) {
            let crossing = domain.crossing(from, step);
            // A level set is promised to be seen only at each quarter of the step.
            let samples = if matches!(domain.bodies(), [Body::LevelSet(_)]) { 4 } else { 64 };
            let before = (1..=samples).map(|k| f64::from(k) / f64::from(samples)).filter(|&t| crossing.is_none_or(|c| t < c.0));
            prop_assert!(before.into_iter().all(|t| domain.contains(from + t * step)), "{domain:?}");
            if let Some((t, hit)) = crossing {
                prop_assert!(hit.position.distance(from + t * step) < 1e-12);
                prop_assert!(domain.contains(hit.position) && !domain.is_interior(hit.position), "{hit:?}");
                prop_assert!(hit.normal.is_normalized() && hit.normal.dot(step) > 0.0, "{hit:?}");
                prop_assert!(!domain.contains(hit.position + 1e-8 * hit.normal), "{hit:?}");
            }
        }
    }
}

#[test]
fn the_boundary_encloses_the_area_of_the_fluid() {
    for (domain, area) in domains() {
        // The divergence theorem, for a field whose divergence is 1.
        let (found, error) = domain.boundary_integral(&|hit| 0.5 * hit.position.dot(hit.normal));
        assert!((found - area).abs() <= error + 1e-6, "{found} ± {error}, not {area}");
    }
}

#[test]
fn a_level_set_has_the_normal_of_its_shape() {
    let (_, hit) = domains()[3].0.crossing(point(0.6, 0.3), point(-0.3, 0.0)).unwrap();
    assert!(
        hit.position.distance(point(0.4, 0.3)) < 1e-12 && hit.normal.distance(point(-0.8, -0.6)) < 1e-4,
        "{hit:?}"
    );
}

#[test]
fn a_side_inside_another_block_is_no_boundary() {
    let along = point(-0.5, 0.75f64.sqrt());
    let (t, hit) = cross().crossing(DVec3::ZERO, 2.0 * along).unwrap();
    assert!((t - 0.5).abs() < 1e-12 && hit.surface == Surface::Side(1, Side::Right), "{t} {hit:?}");
}

#[test]
fn a_periodic_side_is_no_boundary() {
    let domain = square().periodic(0);
    assert_eq!(domain.crossing(point(0.9, 0.0), point(0.3, 0.1)), None);
    assert!(domain.wrap(point(1.2, 0.1)).distance(point(-0.8, 0.1)) < 1e-12);
}

#[test]
fn a_side_that_a_body_lies_against_is_not_in_the_fluid() {
    let domain = square().body(Body::Box { min: point(0.0, -1.0), max: point(1.0, 0.0) });
    assert!([point(0.0, -0.5), point(0.0, -1.0), point(1.0, 0.0)].iter().all(|&p| domain.contains(p)));
    assert!([point(0.5, -1.0), point(1.0, -0.5), point(1.0, -1.0)].iter().all(|&p| !domain.contains(p)));
}
