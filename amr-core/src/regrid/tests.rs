//! What any hierarchy must be, on random sets of metrics.

use super::{Metric, Regridder, TUNING};
use crate::geometry::{DMat3, DVec3, Domain, Grid, outer, vector};
use crate::mesh::Hierarchy;
use crate::options::Options;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A stroke of flagged cells through a point of the unit box. Its metric is across the stroke, or in all directions.
#[derive(Clone, Debug)]
struct Stroke {
    through: [f64; 3],
    angle: f64,
    length: f64,
    /// How many times finer than the flagged cells.
    gain: f64,
    directed: bool,
}

impl Stroke {
    fn metrics(&self, cells: &Grid) -> impl Iterator<Item = Metric> {
        let used = vector(|d| f64::from(d < cells.dim));
        let across =
            if cells.dim == 1 { DVec3::X } else { DVec3::new(self.angle.cos(), self.angle.sin(), 0.0) };
        let shape = if self.directed { outer(across) } else { DMat3::from_diagonal(used) };
        let tensor = shape * (self.gain / cells.spacing.x).powi(2);
        let flagged = move |&cell: &[usize; 3]| {
            let offset = cells.center(cell) - used * DVec3::from(self.through);
            offset.dot(across).abs() < cells.spacing.x && offset.length() < self.length
        };
        cells
            .indices()
            .filter(flagged)
            .map(move |cell| Metric { tensor, ..Metric::of_cell(cells, cell, DMat3::ZERO) })
    }
}

#[derive(Debug)]
struct Scene {
    dim: usize,
    cells: [usize; 3],
    options: Options,
    strokes: Vec<Stroke>,
}

impl Scene {
    fn build(&self, max_levels: usize) -> (Domain, Vec<Metric>, Hierarchy, bool) {
        let domain = Domain::rectangle(&[0.0; 3][..self.dim], &[1.0; 3][..self.dim]);
        let root = domain.blocks()[0].grid(self.dim, self.cells);
        let flagged = root.with_cells(root.cells.map(|n| n * if self.dim == 3 { 1 } else { 4 }));
        let metrics: Vec<_> = self.strokes.iter().flat_map(|stroke| stroke.metrics(&flagged)).collect();
        let regridder = Regridder {
            domain: &domain,
            options: &self.options,
            aligned_at: &[],
            uniform_on: &[],
            kept: &[],
        };
        let (hierarchy, capped) = regridder.build(vec![root], &metrics, max_levels);
        (domain, metrics, hierarchy, capped)
    }
}

fn scenes() -> impl Strategy<Value = Scene> {
    let stroke = (prop::array::uniform3(0.0..1.0), 0.0..3.2, 0.02..0.8, 1.0..6.0, any::<bool>()).prop_map(
        |(through, angle, length, gain, directed)| Stroke { through, angle, length, gain, directed },
    );
    let options = (any::<[bool; 2]>(), prop::sample::select(&[None, Some(2), Some(4)])).prop_map(
        |([rotate, directional], ratio)| Options { rotate, directional, ratio, ..Options::default() },
    );
    let dim = prop::sample::select(&[1, 2, 2, 2, 2, 3]);
    (dim, prop::array::uniform3(5usize..12), options, prop::collection::vec(stroke, 1..4))
        .prop_map(|(dim, cells, options, strokes)| Scene { dim, cells, options, strokes })
}

/// A point just inside each corner of a metric's box.
fn corners(metric: &Metric) -> impl Iterator<Item = DVec3> {
    (0..8).map(|c| metric.center + metric.half * vector(|d| if c >> d & 1 == 1 { 0.99 } else { -0.99 }))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 200, ..ProptestConfig::default() })]

    #[test]
    fn the_patch_that_shows_meets_each_metric(scene in scenes()) {
        let (_, metrics, hierarchy, capped) = scene.build(32);
        prop_assert!(!capped);
        let order = hierarchy.by_priority();
        for metric in &metrics {
            let visible = order.iter().map(|&id| &hierarchy[id].grid).find(|grid| grid.contains(metric.center, 1e-12)).unwrap();
            for d in 0..visible.dim {
                let step = visible.spacing[d] * visible.frame.axes.col(d);
                prop_assert!(step.dot(metric.tensor * step) <= TUNING.leniency.powi(2) + 1e-9, "{visible:?} at {}", metric.center);
            }
        }
    }

    #[test]
    fn every_flagged_cell_is_wholly_covered(scene in scenes()) {
        let (_, metrics, hierarchy, _) = scene.build(2);
        let root = &hierarchy[hierarchy.levels()[0][0]].grid;
        let children = hierarchy.levels().get(1).map_or(&[][..], Vec::as_slice);
        for point in metrics.iter().filter(|metric| metric.shortfall(root).max_element() > 1.0).flat_map(corners) {
            prop_assert!(children.iter().any(|&id| hierarchy[id].grid.contains(point, 1e-12)), "{point}");
        }
    }

    #[test]
    fn every_patch_is_nested_in_its_parents(scene in scenes()) {
        let (domain, _, hierarchy, _) = scene.build(32);
        for (id, patch) in hierarchy.iter().filter(|(_, patch)| patch.level > 0) {
            let nodes = patch.grid.with_cells(patch.grid.cells.map(|n| n + 1));
            let points = nodes.indices().map(|node| patch.grid.position(vector(|d| node[d] as f64)));
            for point in points.filter(|&point| domain.contains(point)) {
                let held = hierarchy.parents(id).iter().any(|&parent| hierarchy[parent].grid.contains(point, 1e-12));
                prop_assert!(held, "{point} of {patch:?}");
            }
        }
    }

    #[test]
    fn aligned_siblings_are_disjoint_and_on_their_parents_lines(mut scene in scenes()) {
        scene.options.rotate = false;
        let (_, _, hierarchy, _) = scene.build(32);
        for (id, patch) in hierarchy.iter() {
            for &other in hierarchy.levels()[patch.level].iter().filter(|&&other| other != id) {
                prop_assert!(!patch.grid.overlaps(&hierarchy[other].grid, 1e-12), "{patch:?}");
            }
            for parent in hierarchy.parents(id).iter().map(|&parent| &hierarchy[parent].grid) {
                let whole = |v: DVec3| v.abs_diff_eq(v.round(), 1e-9);
                prop_assert!(patch.grid.corners().all(|corner| whole(parent.locate(corner))), "{patch:?}");
                let ratios = (parent.spacing / patch.grid.spacing).round().to_array().map(|ratio| ratio as usize);
                let allowed = |&ratio: &usize| ratio == 1 || scene.options.ratio.map_or(ratio == 2 || ratio == 4, |r| r == ratio);
                prop_assert!(ratios.iter().all(allowed), "{ratios:?}");
            }
        }
    }
}

#[test]
fn an_oblique_layer_gets_one_patch_along_it() {
    let angle = 0.6;
    let stroke = Stroke { through: [0.5; 3], angle, length: 1.0, gain: 30.0, directed: true };
    let scene = Scene { dim: 2, cells: [8; 3], options: Options::default(), strokes: vec![stroke] };
    let (_, _, hierarchy, _) = scene.build(2);
    let [child] = hierarchy.levels()[1][..] else { panic!("{hierarchy:?}") };
    let across = hierarchy[child].grid.frame.axes.transpose() * DVec3::new(angle.cos(), angle.sin(), 0.0);
    assert!(across.abs().max_element() > 2f64.to_radians().cos(), "{across}");
}

#[test]
fn a_metric_that_keeps_a_cell_is_met_in_any_dimension() {
    for dim in 1..=3 {
        let domain = Domain::rectangle(&[0.0; 3][..dim], &[1.0; 3][..dim]);
        let [root, fine] = [8, 16].map(|n| domain.blocks()[0].grid(dim, [n; 3]));
        let cell = [0, 1, 2].map(|d| if d < dim { 5 } else { 0 });
        let same = Metric { buffered: false, ..Metric::of_cell(&fine, cell, DMat3::IDENTITY) };
        let options = &Options::default();
        let regridder = Regridder { domain: &domain, options, aligned_at: &[], uniform_on: &[], kept: &[] };
        let (hierarchy, _) = regridder.build(vec![root], &[same], 8);
        assert!(hierarchy.iter().any(|(_, patch)| same.is_met_by(&patch.grid)), "{dim} dimensions");
    }
}
