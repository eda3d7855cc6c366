//! Made-up solutions, for the tests of files and pictures.

use crate::{Estimate, Outcome};
use amr_core::{Block, Body, DVec3, Domain, Field, Frame, Grid, Hierarchy, Snapshot};

/// A vortex in the box from the origin to (2, 1, 1).
pub fn velocity(p: DVec3) -> DVec3 {
    DVec3::new(0.5 - p.y, 0.25 * (p.x - 1.0), 0.1 * p.x)
}

pub fn pressure(p: DVec3) -> f64 {
    p.x + 2.0 * p.y - p.z
}

/// A staggered flow on a base grid, an aligned child and, above one dimension, a rotated patch that sticks out.
/// The fields are linear, so means are point values and every interpolation is exact.
pub fn flow(dim: usize, bodies: Vec<Body>) -> Snapshot {
    let size = DVec3::new(2.0, 1.0, 1.0);
    let used = DVec3::from(std::array::from_fn(|d| f64::from(d < dim)));
    let domain = Domain::rectangle(&[0.0; 3][..dim], &size.to_array()[..dim]);
    let base = Grid::new(dim, Frame::at(DVec3::ZERO), size, [16, 8, 4]);
    let mut finer = vec![Grid::new(dim, Frame::at(0.25 * used), 0.5 * size, [16, 8, 4])];
    if dim > 1 {
        let bar = Block::new(0.6 * size * used, DVec3::new(2.2, 0.2, 0.4) * used, 30.0, DVec3::Z);
        finer.push(Grid::new(dim, bar.frame, bar.size, [20, 6, 3]));
    }
    let hierarchy = Hierarchy::new([vec![base], finer]);
    let mut fields: Vec<_> = (0..dim).map(|axis| Field::staggered(["u", "v", "w"][axis], axis)).collect();
    fields.push(Field::multiplier("p"));
    let arrays = |grid: &Grid| {
        let values = fields.iter().map(|field| sample(grid, field, used)).collect();
        (values, (0..grid.count()).map(|cell| 1e-6 * (1 + cell) as f32).collect())
    };
    let patches = hierarchy.iter().map(|(_, patch)| arrays(&patch.grid)).collect();
    Snapshot::new(bodies.into_iter().fold(domain, Domain::body), hierarchy, fields, patches).unwrap()
}

fn sample(grid: &Grid, field: &Field, used: DVec3) -> Vec<f64> {
    let place = |index: [usize; 3]| {
        std::array::from_fn(|d| index[d] as f64 + if field.is_nodal(d) { 0.0 } else { 0.5 })
    };
    let value =
        |p| field.component.map_or(pressure(p), |axis| (used * velocity(p)).dot(grid.frame.axes.col(axis)));
    let stored = Grid { cells: field.shape(grid.cells), ..*grid };
    stored.indices().map(|index| value(grid.position(place(index).into()))).collect()
}

/// One body of each kind, apart from each other, in the plane.
pub fn bodies() -> Vec<Body> {
    let point = |x, y| DVec3::new(x, y, 0.0);
    vec![
        Body::Box { min: point(0.0, 0.0), max: point(0.2, 0.3) },
        Body::Ball { center: point(1.6, 0.3), radius: 0.15 },
        Body::Polygon(vec![point(0.1, 0.8), point(0.4, 0.8), point(0.2, 0.95)]),
        Body::LevelSet((|p: DVec3| f64::from((p.x - 0.75).abs() + (p.y - 0.5).abs() < 0.2)).into()),
    ]
}

pub fn outcome() -> Outcome {
    let estimate =
        |name: &str, value, error, tolerance| Estimate { name: name.into(), value, error, tolerance };
    Outcome {
        time: None,
        status: "met".into(),
        reports: vec![
            estimate("reattachment", 3.96912, 0.0021, Some(0.004)),
            estimate("Δp", -0.1175, 3e-5, None),
        ],
        fields: vec![estimate("u", 0.5, 8e-4, Some(1e-3)), estimate("p", 4.0, f64::INFINITY, None)],
        rounds: vec![[128.0, f64::INFINITY], [256.0, 31.0], [900.0, 4.2], [3100.0, 0.52]],
    }
}
