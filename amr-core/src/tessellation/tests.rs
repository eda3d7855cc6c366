//! The mesh fills the fluid, has no hanging nodes, and carries the interpolant.

use super::*;
use crate::field::{Field, Meaning};
use crate::geometry::{Block, Body, Domain, Frame, Grid};
use crate::mesh::{Hierarchy, measure};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::HashMap;

/// A quadratic velocity, whose curl is (y − 1, −1, 2x − 2y).
fn velocity(p: DVec3) -> DVec3 {
    DVec3::new(p.y * p.y, p.x * p.x + p.z, p.x + 0.5 * p.y * p.y)
}

/// The unit square or cube, under an aligned patch and a rotated one that overlaps it and sticks out.
fn layered(dim: usize, center: DVec3, degrees: f64, body: Option<Body>, meaning: Meaning) -> Snapshot {
    let used = DVec3::from(std::array::from_fn(|d| f64::from(d < dim)));
    let base = Grid::new(dim, Frame::at(DVec3::ZERO), used, [4; 3]);
    let aligned = Grid::new(dim, Frame::at(0.25 * used), 0.5 * used, [4, 8, 4]);
    let axis = if dim == 2 { DVec3::Z } else { DVec3::new(1.0, 2.0, 3.0) };
    let bar = Block::new(center * used, DVec3::new(1.2, 0.2, 0.3) * used, degrees, axis);
    let hierarchy = Hierarchy::new([vec![base], vec![aligned, bar.grid(dim, [9, 5, 3])]]);
    let fields: Vec<_> = (0..dim).map(|d| Field { meaning, ..Field::staggered(d.to_string(), d) }).collect();
    let arrays = |grid: &Grid| {
        let component = |field: &Field| {
            // The two-point Gauss rule along each axis gives the exact mean.
            let spread = |d| if d < dim && field.is_averaged(d) { 0.5 / 3f64.sqrt() } else { 0.0 };
            let value = |index: [usize; 3], n: usize| {
                let shift =
                    |d| if field.is_nodal(d) { 0.0 } else { 0.5 + spread(d) * [-1.0, 1.0][n >> d & 1] };
                let place = grid.position(crate::geometry::vector(|d| index[d] as f64 + shift(d)));
                (used * velocity(place)).dot(grid.frame.axes.col(field.component.unwrap())) / 8.0
            };
            let stored = Grid { cells: field.shape(grid.cells), ..*grid };
            stored.indices().map(|index| (0..8).map(|n| value(index, n)).sum()).collect()
        };
        (fields.iter().map(component).collect(), Vec::new())
    };
    let patches = hierarchy.iter().map(|(_, patch)| arrays(&patch.grid)).collect();
    let domain = Domain::rectangle(&[0.0; 3][..dim], &[1.0; 3][..dim]);
    Snapshot::new(body.into_iter().fold(domain, Domain::body), hierarchy, fields, patches).unwrap()
}

fn tessellate(snapshot: &Snapshot) -> Tessellation<'_> {
    Tessellation::new(snapshot, &Tiling::new(snapshot.domain(), snapshot.hierarchy()))
}

fn center() -> impl Strategy<Value = DVec3> {
    proptest::array::uniform3(0.2..0.8).prop_map(DVec3::from)
}

const BOX: Body = Body::Box { min: DVec3::new(0.1, 0.6, -1.0), max: DVec3::new(0.4, 0.9, 2.0) };

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_cells_fill_the_fluid(dim in 2..=3usize, center in center(), degrees in 0.0..180.0) {
        let snapshot = layered(dim, center, degrees, Some(BOX), Meaning::Mean);
        let mut total = 0.0;
        for partition in tessellate(&snapshot).partitions() {
            let points: Vec<_> = partition.points().collect();
            total += partition.whole_cells().count() as f64 * partition.grid.cell_volume();
            for corners in partition.simplices() {
                let size = measure(dim, &corners.map(|n| points[n as usize])[..=dim]).0;
                prop_assert!(size > -1e-15);
                total += size;
            }
        }
        prop_assert!((total - (1.0 - 0.3 * 0.3)).abs() < 1e-11, "{total}");
    }

    #[test]
    fn each_edge_in_a_plane_has_two_cells_or_is_on_the_boundary(center in center(), degrees in 0.0..180.0) {
        let snapshot = layered(2, center, degrees, Some(BOX), Meaning::Mean);
        let mut edges = HashMap::<_, i32>::new();
        for partition in tessellate(&snapshot).partitions() {
            let points: Vec<_> = partition.points().map(|p| (1e9 * p).round().as_i64vec3().to_array()).collect();
            let quadrilaterals = partition.whole_cells().map(|[a, b, c, d, ..]| vec![a, b, d, c, a]);
            for ring in quadrilaterals.chain(partition.simplices().map(|[a, b, c, _]| vec![a, b, c, a])) {
                for ends in ring.windows(2).map(|pair| [0, 1].map(|n| points[pair[n] as usize])) {
                    *edges.entry([ends[0].min(ends[1]), ends[0].max(ends[1])]).or_default() += ends[0].cmp(&ends[1]) as i32;
                }
            }
        }
        for (ends, _) in edges.into_iter().filter(|&(_, turns)| turns != 0) {
            let middle = ends.iter().map(|end| DVec3::from(end.map(|x| 0.5e-9 * x as f64))).sum::<DVec3>();
            let beside = [DVec3::new(1e-7, 1e-7, 0.0), DVec3::new(-1e-7, -1e-7, 0.0), DVec3::new(1e-7, -1e-7, 0.0)];
            prop_assert!(beside.iter().any(|&step| !snapshot.domain().contains(middle + step)), "{middle}");
        }
    }

    #[test]
    fn a_quadratic_flow_and_its_curl_are_exact(
        dim in 2..=3usize,
        center in center(),
        degrees in 0.0..180.0,
        meaning in prop::sample::select(&[Meaning::Mean, Meaning::Point]),
    ) {
        let snapshot = layered(dim, center, degrees, None, meaning);
        let mesh = tessellate(&snapshot);
        prop_assert_eq!(Sampled::all(&snapshot).len(), [3, 6][dim - 2]);
        for (n, partition) in mesh.partitions().iter().enumerate() {
            for quantity in Sampled::all(&snapshot) {
                for (p, value) in partition.points().zip(mesh.values(n, quantity)) {
                    let exact = match quantity {
                        Sampled::Field(axis) => velocity(p)[axis],
                        Sampled::Vorticity(axis) => [p.y - 1.0, -1.0, 2.0 * (p.x - p.y)][axis],
                    };
                    prop_assert!((value - exact).abs() < 1e-10, "{quantity:?} is {value} at {p}");
                }
            }
        }
    }

    #[test]
    fn coincident_vertices_have_one_value(dim in 2..=3usize, center in center(), degrees in 0.0..180.0, jumps: bool) {
        let smooth = layered(dim, center, degrees, None, Meaning::Mean);
        let noise = |count: usize| (0..count).map(|n| (n as f64).powi(2).sin()).collect();
        let arrays = smooth.hierarchy().iter().map(|(_, patch)| (vec![noise(patch.grid.count())], Vec::new()));
        let field = Field { discontinuous: jumps, ..Field::scalar("noise") };
        let rough = Snapshot::new(smooth.domain().clone(), smooth.hierarchy().clone(), vec![field], arrays.collect());
        let (rough, mut seen, mut shared) = (rough.unwrap(), HashMap::new(), 0);
        let mesh = tessellate(&rough);
        for (n, partition) in mesh.partitions().iter().enumerate() {
            for (p, value) in partition.points().zip(mesh.values(n, Sampled::Field(0))) {
                if let Some(other) = seen.insert((1e9 * p).round().as_i64vec3(), value) {
                    prop_assert!((value - other).abs() < 1e-9, "{value} and {other} at {p}");
                    shared += 1;
                }
            }
        }
        prop_assert!(shared > 0);
    }
}

#[test]
fn a_smeared_jump_has_no_overshoot_at_any_angle() {
    let grid = Grid::new(2, Frame::at(DVec3::ZERO), DVec3::ONE, [24; 3]);
    for degrees in (0..90).step_by(5).map(f64::from) {
        let normal = glam::DVec2::from_angle(degrees.to_radians()).extend(0.0);
        // A jump from 1 to 101 over two cells, on a slope of a hundredth.
        let value = |p: DVec3| 51.0 + 0.01 * p.x + 50.0 * (24.0 * normal.dot(p - 0.52)).clamp(-1.0, 1.0);
        let arrays = vec![(vec![grid.indices().map(|cell| value(grid.center(cell))).collect()], Vec::new())];
        let (domain, fields) =
            (Domain::rectangle([0.0; 2], [1.0; 2]), vec![Field::scalar("p").discontinuous()]);
        let snapshot = Snapshot::new(domain, Hierarchy::new([vec![grid]]), fields, arrays).unwrap();
        for p in tessellate(&snapshot).values(0, Sampled::Field(0)) {
            assert!((1.0 - 1e-9..101.01 + 1e-9).contains(&p), "{p} at {degrees} degrees");
        }
    }
}
