//! Each shape against another that is the same solid, or against its formula.

use super::{Body, Polyhedron, Solid};
use crate::geometry::{Domain, Surface};
use glam::{DMat3, DVec2, DVec3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::f64::consts::{PI, TAU};

const SLACK: f64 = 1e-14;
const SLANT: DVec3 = DVec3::new(1.0, 2.0, 3.0);

fn cuboid(min: impl Into<DVec3>, max: impl Into<DVec3>) -> Vec<[DVec3; 3]> {
    Polyhedron::cuboid(min.into(), max.into()).corners().collect()
}

fn body(triangles: &[Vec<[DVec3; 3]>]) -> Body {
    Body::Polyhedron(Polyhedron::new(&triangles.concat()).unwrap())
}

fn room(dim: usize) -> Domain {
    Domain::rectangle(&[-3.0; 3][..dim], &[3.0; 3][..dim])
}

fn refusal(domain: Domain) -> String {
    domain.check().unwrap_err().to_string()
}

fn points(body: Body) -> Vec<DVec3> {
    let Body::Polygon(points) = body else { panic!("{body:?}") };
    points
}

fn plane(points: &[[f64; 2]]) -> Vec<DVec3> {
    points.iter().map(|&p| DVec2::from(p).extend(0.0)).collect()
}

fn area(points: &[DVec3]) -> f64 {
    (0..points.len()).map(|i| 0.5 * points[i].cross(points[(i + 1) % points.len()]).z).sum()
}

/// The points of a lattice of half units, whose lines run through a unit cube's vertices, edges and diagonals.
fn lattice() -> impl Iterator<Item = DVec3> + Clone {
    (0..125).map(|n| 0.5 * DVec3::from([n % 5, n / 5 % 5, n / 25].map(f64::from)) - 0.5)
}

#[test]
fn triangles_are_the_box_on_lines_through_its_edges_and_vertices() {
    let exact = Solid::new(&Body::Box { min: DVec3::ZERO, max: DVec3::ONE });
    let faceted = Solid::new(&body(&[cuboid([0.0; 3], [1.0; 3])]));
    for from in lattice() {
        for slack in [SLACK, -SLACK] {
            assert_eq!(faceted.contains(3, from, slack), exact.contains(3, from, slack), "{from}");
        }
        for step in lattice().map(|to| to - from).filter(|&step| step != DVec3::ZERO) {
            let [found, expected] = [&faceted, &exact].map(|solid| solid.entry(3, from, step, SLACK));
            if exact.contains(3, from, -SLACK) {
                let is_surface = !exact.contains(3, from, SLACK);
                let enters = exact.contains(3, from + 0.01 * step, SLACK);
                assert!(!is_surface || found.is_some_and(|hit| hit.0 == 0.0) == enters, "{from} {step}");
            } else {
                assert_eq!(found.is_some(), expected.is_some(), "{from} {step}");
                assert!(
                    found.zip(expected).is_none_or(|(a, b)| (a.0 - b.0).abs() < 1e-14 && a.1.dot(step) > 0.0)
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_segment_slips_through_an_edge_of_a_thin_rotated_plate(degrees in 0.0..360.0, along in 0.0..1.0f64, edge in 0..36usize, tilt in -1e3..1e3f64) {
        let plate = body(&[cuboid([-1.0, -1.0, 0.0], [1.0, 1.0, 1e-9])]).rotated(degrees, SLANT);
        let Body::Polyhedron(polyhedron) = &plate else { unreachable!() };
        let corners = polyhedron.corners().nth(edge / 3).unwrap();
        let target = corners[edge % 3].lerp(corners[(edge + 1) % 3], along.powi(9));
        let step = DMat3::from_axis_angle(SLANT.normalize(), f64::to_radians(degrees)) * DVec3::new(tilt, 0.3, 1.0).normalize();
        let (t, normal) = Solid::new(&plate).entry(3, target - 0.5 * step, step, SLACK).unwrap();
        prop_assert!((t - 0.5).abs() < 1.1e-6 && normal.dot(step) > 0.0, "{t}");
    }

    #[test]
    fn a_crossing_is_where_the_fluid_first_ends(from in prop::array::uniform3(-1.0..1.0), step in prop::array::uniform3(-0.7..0.7)) {
        let (from, step) = (DVec3::from(from), DVec3::from(step));
        let shapes = [
            Body::Box { min: DVec3::splat(-0.7), max: DVec3::splat(0.6) },
            Body::Ball { center: DVec3::ZERO, radius: 0.9 },
            Body::Cylinder { from: -0.2 * SLANT, to: 0.1 * SLANT, radius: 0.7 },
            body(&[cuboid([-0.8; 3], [0.8; 3]), cuboid([-0.4; 3], [0.5; 3])]).rotated(25.0, SLANT),
        ];
        let domains = shapes.into_iter().flat_map(|shape| [shape.clone().outside(), shape]).map(|body| room(3).body(body));
        for domain in domains.filter(|domain| domain.is_interior(from)) {
            let crossing = domain.crossing(from, step);
            let end = crossing.map_or(1.0, |crossing| crossing.0);
            prop_assert!((0..64).all(|k| domain.is_interior(from + f64::from(k) / 64.0 * end * step)), "{domain:?}");
            if let Some((_, hit)) = crossing {
                prop_assert!(domain.contains(hit.position) && !domain.is_interior(hit.position), "{hit:?}");
                prop_assert!(hit.normal.is_normalized() && hit.normal.dot(step) > 0.0, "{hit:?}");
                prop_assert!(!domain.contains(hit.position + 1e-8 * hit.normal), "{hit:?}");
                prop_assert!(domain.contains(hit.position + 1e-7 * hit.normal.any_orthonormal_vector() - 1e-12 * hit.normal));
            }
        }
    }

    #[test]
    fn a_placed_body_holds_the_placed_points(p in prop::array::uniform3(-1.0..1.0), degrees in prop::sample::select(&[25.0, 90.0, -200.0][..])) {
        let (p, shift) = (DVec3::from(p), DVec3::new(0.3, -0.2, 0.1));
        for shape in [
            Body::Box { min: DVec3::splat(-0.7), max: DVec3::new(0.5, 0.6, 0.9) },
            Body::Ball { center: 0.1 * SLANT, radius: 0.8 }.outside(),
            Body::Cylinder { from: -DVec3::X, to: 0.1 * SLANT, radius: 0.7 },
            Body::polygon(&plane(&[[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])),
            Body::LevelSet((|p: DVec3| f64::from(p.x > p.y * p.z)).into()).outside(),
        ] {
            for axis in [DVec3::Z, SLANT] {
                let placed = shape.clone().scaled(1.5).rotated(degrees, axis).shifted(shift);
                let moved = DMat3::from_axis_angle(axis.normalize(), f64::to_radians(degrees)) * (1.5 * p) + shift;
                prop_assert_eq!(Solid::new(&placed).contains(3, moved, 0.0), Solid::new(&shape).contains(3, p, 0.0));
            }
        }
    }

    #[test]
    fn any_triangles_are_refused_or_can_be_surveyed(corners in prop::collection::vec(0..125usize, 8), scale in prop::sample::select(&[1.0, 1e-300, 1e300, 0.0, f64::NAN][..])) {
        let corners: Vec<_> = corners.into_iter().map(|n| lattice().nth(n).unwrap()).collect();
        let faces = |t: &[DVec3]| [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]].map(|face| face.map(|k| t[k]));
        if let Ok(polyhedron) = Polyhedron::new(&corners.chunks(4).flat_map(faces).collect::<Vec<_>>()) {
            let domain = room(3).body(Body::Polyhedron(polyhedron).scaled(scale));
            let hits = domain.check().map(|()| domain.narrow_points(0.1, 0.3)).unwrap_or_default();
            prop_assert!(hits.iter().all(|(hit, width)| hit.position.is_finite() && *width > 0.0));
        }
    }
}

#[test]
fn an_open_surface_is_refused_and_rounding_is_not() {
    let mut triangles = cuboid([0.0; 3], [1.0; 3]);
    let error = Polyhedron::new(&triangles[1..]).unwrap_err().to_string();
    assert!(error.contains("not closed: 3 edges"), "{error}");
    let sheet = [triangles[0], [triangles[0][1], triangles[0][0], triangles[0][2]]];
    assert!(Polyhedron::new(&sheet).unwrap_err().to_string().contains("encloses nothing"));

    triangles[0][0].x = TAU.sin();
    triangles.extend([triangles[5], [DVec3::ZERO, DVec3::ZERO, DVec3::ONE]]);
    assert_eq!(Polyhedron::new(&triangles).unwrap().triangles().len(), 12);
}

#[test]
fn a_solid_may_share_a_face_with_its_mirror_image() {
    let cube = cuboid([0.0; 3], [1.0; 3]);
    let mirrored = cube.iter().map(|corners| corners.map(|p| p * DVec3::new(-1.0, 1.0, 1.0))).collect();
    let domain = room(3).body(body(&[cube, mirrored]));
    domain.check().unwrap();
    assert!([-0.5, 0.0, 0.5].iter().all(|&x| !domain.contains(DVec3::new(x, 0.3, 0.4))));
}

#[test]
fn a_polygon_on_one_line_is_refused() {
    let points = [0.0, 0.25, 0.5].map(|x| DVec3::new(x, 2.0 * x, 0.0));
    assert!(refusal(room(2).body(Body::Polygon(points.into()))).contains("no area"));
}

#[test]
fn surfaces_may_touch_and_nest_but_not_cross() {
    let with_unit_cube = |min: [f64; 3], max: [f64; 3], degrees: f64| {
        room(3).body(body(&[cuboid([0.0; 3], [1.0; 3]), cuboid(min, max)]).rotated(degrees, SLANT))
    };
    for degrees in [0.0, 25.0] {
        with_unit_cube([1.0, 0.0, 0.0], [2.0, 1.0, 1.0], degrees).check().unwrap();
        with_unit_cube([1.0, 0.3, 0.2], [1.5, 1.4, 0.9], degrees).check().unwrap();
        with_unit_cube([0.2; 3], [0.7; 3], degrees).check().unwrap();
        for (min, max) in
            [([0.5, 0.3, 0.2], [1.5; 3]), ([0.5; 3], [1.5; 3]), ([0.5, 0.0, 0.0], [1.5, 1.0, 1.0])]
        {
            assert!(refusal(with_unit_cube(min, max, degrees)).contains("crosses itself"), "{min:?}");
        }
    }
    // One corner is pushed out through the opposite face.
    let push = |p: DVec3| if p == DVec3::ONE { DVec3::new(0.4, 0.3, -1.0) } else { p };
    let dented = cuboid([0.0; 3], [1.0; 3]).iter().map(|corners| corners.map(push)).collect();
    assert!(refusal(room(3).body(body(&[dented]))).contains("crosses itself near"));
}

#[test]
fn a_body_must_reach_the_domain_unless_release_1_had_its_shape() {
    let cube = || body(&[cuboid([-1.0; 3], [1.0; 3])]);
    assert!(refusal(room(3).body(cube().shifted(9.0 * DVec3::X))).contains("the body is outside the domain"));
    assert!(refusal(room(3).body(cube().scaled(1e3))).contains("it spans (-1000.0, -1000.0, -1000.0) to"));
    assert!(refusal(room(2).body(cube())).contains("three dimensions"));
    room(3).body(Body::Ball { center: 9.0 * DVec3::X, radius: 1.0 }).check().unwrap();
}

#[test]
fn small_solids_that_are_far_apart_are_each_surveyed() {
    let domain = room(3).body(body(&[cuboid([-2.01; 3], [-2.0; 3]), cuboid([2.0; 3], [2.02; 3])]));
    let areas: Vec<f64> = domain.body_pieces().map(|piece| piece.map(|point| point.1).sum()).collect();
    // Along each edge of a face, 18 lines stand for 17.7.
    assert!(
        areas.len() == 2 && areas.iter().zip([6e-4, 24e-4]).all(|(a, b)| (a / b - 1.0).abs() < 0.04),
        "{areas:?}"
    );
}

#[test]
fn a_pin_is_narrow_and_a_plate_and_a_tip_are_not() {
    let narrow = |body: Body| room(3).body(body.rotated(25.0, SLANT)).narrow_points(1e-3, 0.3);
    let plate = cuboid([-1.0, -1.0, -0.01], [1.0, 1.0, 0.0]);
    assert!(narrow(body(std::slice::from_ref(&plate))).is_empty());

    let rod = Body::Cylinder { from: DVec3::ZERO, to: DVec3::Z, radius: 0.01 };
    let unturn = DMat3::from_axis_angle(SLANT.normalize(), -25f64.to_radians());
    for pin in [body(&[plate, cuboid([0.0; 3], [0.02, 0.02, 1.0])]), rod] {
        let found = narrow(pin);
        // Chords are taken 45° apart, so one is within 22.5° of the shortest.
        assert!(found.iter().all(|(_, width)| (0.0199..0.0217).contains(width)));
        for z in (1..50).map(|k| 0.02 * f64::from(k)) {
            assert!(
                found.iter().any(|(hit, _)| (unturn * hit.position).distance(z * DVec3::Z) < 0.03),
                "{z}"
            );
        }
    }

    let rim = |k: u32| (0.2 * DVec2::from_angle(TAU * f64::from(k) / 12.0)).extend(0.0);
    let cone = (0..12).flat_map(|k| [[rim(k), rim(k + 1), DVec3::Z], [rim(k + 1), rim(k), DVec3::ZERO]]);
    assert!(narrow(body(&[cone.collect()])).is_empty());
}

#[test]
fn the_end_of_a_pipe_on_a_side_is_that_side() {
    let pipe = Body::Cylinder { from: DVec3::new(0.1, 0.0, 0.0), to: DVec3::new(0.7, 0.0, 0.0), radius: 0.9 };
    let domain = Domain::rectangle([0.1, -1.0, -1.0], [0.7, 1.0, 1.0]).body(pipe.outside());
    for (k, sense) in (1..60).flat_map(|k| [(k, 1.0), (k, -1.0)]) {
        let (_, hit) =
            domain.crossing(DVec3::new(0.1 + 0.01 * f64::from(k), 0.3, 0.0), sense * DVec3::X).unwrap();
        assert!(matches!(hit.surface, Surface::Side(..)) && domain.contains(hit.position), "{hit:?}");
    }
}

#[test]
fn a_spline_through_points_of_a_circle_is_of_fourth_order() {
    let miss = |n: u32| {
        let circle = (0..=n).map(|k| DVec2::from_angle(TAU * f64::from(k) / f64::from(n)).extend(0.0));
        let spline = points(Body::smooth(&circle.collect::<Vec<_>>()));
        assert!((area(&spline) - PI).abs() < 0.02);
        spline.iter().map(|p| (p.length() - 1.0).abs()).fold(0.0, f64::max)
    };
    // The bound for a cubic spline is 5 h⁴ / 384.
    assert!([8, 16, 32].into_iter().all(|n| miss(n) < 5.0 / 384.0 * (TAU / f64::from(n)).powi(4)));
}

#[test]
fn a_spline_keeps_corners() {
    for corners in [
        plane(&[[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]]),
        plane(&[[0.0, 0.0], [1.0, -0.1], [2.0, -0.2], [3.0, -0.1], [4.0, 0.0], [2.0, 0.1]]),
    ] {
        assert!((area(&points(Body::smooth(&corners))) - area(&corners)).abs() < 1e-14);
    }
    // NACA 0012, with its blunt trailing edge and the few points of an old table.
    let half = |x: f64| 0.6 * (0.2969 * x.sqrt() + x * (-0.126 + x * (-0.3516 + x * (0.2843 - 0.1015 * x))));
    let stations =
        [0.0, 0.0125, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0];
    let upper = stations.iter().rev().map(|&x| [x, half(x)]);
    let table = plane(&upper.chain(stations.map(|x| [x, -half(x)])).collect::<Vec<_>>());
    let wing = points(Body::smooth(&table));
    assert!(table.iter().all(|p| wing.contains(p)) && wing.iter().all(|p| (0.0..=1.0).contains(&p.x)));
    assert!(wing.iter().filter(|p| p.x > 0.1).all(|p| (p.y.abs() - half(p.x)).abs() < 5e-5));
    let nose = wing.iter().position(|&p| p == DVec3::ZERO).unwrap();
    assert!((wing[nose + 1] - wing[nose]).angle_between(wing[nose] - wing[nose - 1]) < 0.01);
    room(2).body(Body::Polygon(wing)).check().unwrap();
}
