//! What is visible adds up to the fluid, and is what a probe finds.

use super::{Tiling, Visible, measure};
use crate::function::Function;
use crate::geometry::{Block, Body, DVec3, Domain, Frame, Grid};
use crate::mesh::{Hierarchy, PatchId};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::f64::consts::PI;

fn point(x: f64, y: f64) -> DVec3 {
    DVec3::new(x, y, 0.0)
}

fn rotated(center: DVec3, size: DVec3, degrees: f64, [nx, ny]: [usize; 2]) -> Grid {
    Block::new(center, size, degrees, DVec3::Z).grid(2, [nx, ny, 1])
}

fn square() -> Domain {
    Domain::rectangle([0.0, 0.0], [1.0, 1.0])
}

fn with_base(domain: &Domain, cells: usize, finer: Vec<Vec<Grid>>) -> Hierarchy {
    let base = domain.blocks().iter().map(|block| block.grid(domain.dim(), [cells; 3])).collect();
    Hierarchy::new([base].into_iter().chain(finer))
}

fn refined(parent: &Grid, low: [usize; 3], high: [usize; 3], ratio: [usize; 3]) -> Grid {
    let part = parent.part(low, high);
    part.with_cells(std::array::from_fn(|d| part.cells[d] * ratio[d]))
}

fn visible(tiling: &Tiling, id: PatchId) -> f64 {
    let (Visible { whole, pieces }, grid) = (tiling.visible(id), &tiling.hierarchy[id].grid);
    assert!(pieces.iter().all(|(offset, corners)| !whole[*offset] && measure(grid.dim, corners).0 > 0.0));
    whole.iter().filter(|&&shows| shows).count() as f64 * grid.cell_volume()
        + pieces.iter().map(|(_, corners)| measure(grid.dim, corners).0).sum::<f64>()
}

fn total(domain: &Domain, hierarchy: &Hierarchy) -> f64 {
    let tiling = Tiling::new(domain, hierarchy);
    hierarchy.iter().map(|(id, _)| visible(&tiling, id)).sum()
}

fn pieces(domain: &Domain, hierarchy: &Hierarchy) -> usize {
    hierarchy.iter().map(|(id, _)| Tiling::new(domain, hierarchy).visible(id).pieces.len()).sum()
}

/// Patches anywhere, at any angle, some of them out of the square and some as thin as 1e-7.
fn any_levels() -> impl Strategy<Value = Vec<Vec<Grid>>> {
    let degrees = prop_oneof![Just(0.0), Just(90.0), Just(45.0), -1e-6..1e-6, -180.0..180.0];
    let width = prop_oneof![0.05..0.6, (-7.0..-2.0).prop_map(|e| 10f64.powf(e))];
    let place = || prop_oneof![0.0..1.0, (0..=8).prop_map(|k| f64::from(k) / 8.0)];
    let grid =
        (place(), place(), prop_oneof![Just(0.5), 0.05..1.5], width, degrees, [1..12usize, 1..12usize])
            .prop_map(|(x, y, length, width, degrees, cells)| {
                rotated(point(x, y), point(length, width), degrees, cells)
            });
    prop::collection::vec(prop::collection::vec(grid, 1..5), 0..4)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn areas_add_up_to_the_domain(levels in any_levels(), cells in 1..20usize) {
        let area = total(&square(), &with_base(&square(), cells, levels));
        prop_assert!((area - 1.0).abs() < 1e-11, "{area}");
    }

    #[test]
    fn areas_add_up_around_bodies(levels in any_levels(), cells in 1..20usize, radius in 0.001..0.2) {
        let notched = [(0.1, 0.6), (0.1, 0.9), (0.25, 0.7), (0.4, 0.9), (0.4, 0.6)].map(|(x, y)| point(x, y));
        let domain = square()
            .body(Body::Box { min: point(-1.0, -1.0), max: point(0.25, 0.3) })
            .body(Body::Ball { center: point(0.7, 0.5), radius })
            .body(Body::Polygon(notched.into()));
        let area = total(&domain, &with_base(&domain, cells, levels));
        prop_assert!((area - (1.0 - 0.075 - PI * radius * radius - 0.06)).abs() < 1e-11, "{area}");
    }

    #[test]
    fn areas_add_up_on_crossed_blocks(levels in any_levels(), degrees in 0.0..360.0) {
        let bar = |turn: f64| Block::new(point(0.5, 0.5), point(1.0, 0.25), degrees + turn, DVec3::Z);
        let domain = Domain::union(2, vec![bar(0.0), bar(90.0)]);
        let area = total(&domain, &with_base(&domain, 7, levels));
        prop_assert!((area - (0.5 - 0.0625)).abs() < 1e-11, "{area}");
    }

    #[test]
    fn each_part_belongs_to_the_first_patch_there(levels in any_levels()) {
        let (domain, hierarchy) = (square(), with_base(&square(), 9, levels));
        let order = hierarchy.by_priority();
        for (rank, &id) in order.iter().enumerate() {
            let (grid, Visible { whole, pieces }) = (&hierarchy[id].grid, Tiling::new(&domain, &hierarchy).visible(id));
            let centres = grid.indices().filter(|&cell| whole[grid.offset(cell)]).map(|cell| grid.center(cell));
            let middles = pieces.iter().map(|(_, c)| c.iter().sum::<DVec3>() / c.len() as f64);
            for p in centres.chain(middles) {
                prop_assert!(p.cmpgt(DVec3::splat(-1e-12)).all() && p.cmplt(DVec3::splat(1.0 + 1e-12)).all());
                prop_assert!(grid.contains(p, 1e-12));
                prop_assert!(!order[..rank].iter().any(|&above| hierarchy[above].grid.contains(p, -1e-12)));
            }
        }
    }

    #[test]
    fn a_deep_aligned_stack_clips_nothing(degrees in 0.0..90.0, scale in prop_oneof![Just(1e-6), 0.1..1e3]) {
        let block = Block::new(scale * point(3.0, -2.0), scale * point(1.0, 0.7), degrees, DVec3::Z);
        let domain = Domain::union(2, vec![block]);
        let child = |parent: &Grid| Some(refined(parent, [0, 3, 0], [6, 6, 1], [1, 4, 1]));
        let nest = std::iter::successors(Some(block.grid(2, [6, 12, 1])), child);
        let hierarchy = Hierarchy::new(nest.take(12).map(|grid| vec![grid]));
        prop_assert_eq!(pieces(&domain, &hierarchy), 0);
        prop_assert!((total(&domain, &hierarchy) / (0.7 * scale * scale) - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_very_thin_patch_is_cut_to_its_own_scale() {
    let thin = rotated(point(0.5, 0.5), point(3.0, 1e-6), 30.0, [300, 10]);
    let (domain, hierarchy) = (square(), with_base(&square(), 16, vec![vec![thin]]));
    let area = visible(&Tiling::new(&domain, &hierarchy), hierarchy.levels()[1][0]);
    assert!((area / (1e-6 / 30f64.to_radians().cos()) - 1.0).abs() < 1e-8, "{area}");
}

#[test]
fn a_level_set_is_followed_to_second_order() {
    let disc = Function::from(|p: DVec3| f64::from(p.distance(point(0.45, 0.52)) < 0.3));
    let domain = square().body(Body::LevelSet(disc));
    for cells in [8, 32] {
        let error = total(&domain, &with_base(&domain, cells, vec![])) - (1.0 - PI * 0.09);
        // Chords of length c cut π c² / 6 from a disc, and none is longer than an eighth of a cell's diagonal.
        assert!(error.abs() < PI / 6.0 * 2.0 / (8.0 * cells as f64).powi(2), "{error}");
    }
}

#[test]
fn bodies_on_grid_lines_clip_nothing() {
    let step = Function::from(|p: DVec3| f64::from(p.x <= 0.3 && p.y < 0.5));
    for body in [Body::LevelSet(step), Body::Box { min: DVec3::ZERO, max: point(0.3, 0.5) }] {
        let domain = square().body(body);
        let hierarchy = with_base(&domain, 10, vec![]);
        assert_eq!(pieces(&domain, &hierarchy), 0);
        assert!((total(&domain, &hierarchy) - 0.85).abs() < 1e-14);
    }
}

#[test]
fn aligned_patches_tile_a_line_and_a_cube() {
    for dim in [1, 3] {
        let domain = Domain::rectangle(&[0.0; 3][..dim], &[1.0; 3][..dim]);
        let base = Grid::new(dim, Frame::at(DVec3::ZERO), DVec3::ONE, [7; 3]);
        let child = |low, high| {
            let used = |n: usize, unused: usize| std::array::from_fn(|d| if d < dim { n } else { unused });
            refined(&base, used(low, 0), used(high, 1), [2, 4, 1])
        };
        let hierarchy = with_base(&domain, 7, vec![vec![child(1, 4), child(3, 7)]]);
        assert!((total(&domain, &hierarchy) - 1.0).abs() < 1e-14);
    }
}

fn cube() -> Domain {
    Domain::rectangle([0.0; 3], [1.0; 3])
}

/// The same as [`any_levels`], in a cube.
fn any_boxes() -> impl Strategy<Value = Vec<Vec<Grid>>> {
    let degrees = prop_oneof![Just(0.0), Just(90.0), Just(45.0), -1e-6..1e-6, -180.0..180.0];
    let axis = prop_oneof![Just([0.0, 0.0, 1.0]), Just([1.0, 1.0, 0.0]), [0.1..1.0, -1.0..1.0, -1.0..1.0]];
    let width = prop_oneof![Just(0.5), 0.05..0.6, (-6.0..-2.0).prop_map(|e| 10f64.powf(e))];
    let place = || prop_oneof![0.0..1.0, (0..=4).prop_map(|k| f64::from(k) / 4.0)];
    let grid = ([place(), place(), place()], (0.05..1.5, 0.05..1.5, width), degrees, axis, 1..5usize)
        .prop_map(|(center, size, degrees, axis, cells)| {
            Block::new(center.into(), size.into(), degrees, axis.into()).grid(3, [cells; 3])
        });
    prop::collection::vec(prop::collection::vec(grid, 1..3), 0..3)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn volumes_add_up_around_a_box(levels in any_boxes(), cells in 1..6usize) {
        let domain = cube().body(Body::Box { min: DVec3::NEG_ONE, max: DVec3::new(0.25, 0.3, 0.5) });
        let volume = total(&domain, &with_base(&domain, cells, levels));
        prop_assert!((volume - (1.0 - 0.0375)).abs() < 1e-10, "{volume}");
    }

    #[test]
    fn volumes_add_up_on_crossed_blocks(levels in any_boxes(), degrees in 0.0..360.0) {
        let bar = |size: [f64; 3]| Block::new(DVec3::splat(0.5), size.into(), degrees, DVec3::new(1.0, 2.0, 3.0));
        let domain = Domain::union(3, vec![bar([1.0, 0.25, 0.5]), bar([0.25, 1.0, 0.5])]);
        let volume = total(&domain, &with_base(&domain, 3, levels));
        prop_assert!((volume - (0.25 - 0.03125)).abs() < 1e-10, "{volume}");
    }
}

#[test]
fn a_sphere_is_followed_to_second_order() {
    let (center, radius) = (DVec3::new(0.45, 0.52, 0.5), 0.3);
    let level_set = Function::from(move |p: DVec3| f64::from(p.distance(center) < radius));
    for body in [Body::Ball { center, radius }, Body::LevelSet(level_set)] {
        let domain = cube().body(body);
        for cells in [8, 32] {
            let error = total(&domain, &with_base(&domain, cells, vec![])) - (1.0 - 4.0 / 3.0 * PI * 0.027);
            // No facet is wider than a cell's diagonal d, so none lies deeper in the sphere than d² / 8r.
            assert!(error.abs() < 4.0 * PI * radius * 3.0 / (8.0 * (cells * cells) as f64), "{error}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_polyhedron_keeps_its_sharp_edges_and_thin_walls(levels in any_boxes(), cells in 1..9usize, degrees in 1.0..89.0) {
        for half in [DVec3::new(0.3, 0.2, 0.25), DVec3::new(0.3, 0.3, 1e-3)] {
            let body = Body::Box { min: -half, max: half }.rotated(degrees, DVec3::new(1.0, 2.0, 3.0)).shifted(DVec3::splat(0.5));
            let solid = 8.0 * half.element_product();
            for (body, fluid) in [(body.clone(), 1.0 - solid), (body.outside(), solid)] {
                let domain = cube().body(body);
                let volume = total(&domain, &with_base(&domain, cells, levels.clone()));
                prop_assert!((volume - fluid).abs() < 1e-10, "{volume}, not {fluid}");
            }
        }
    }
}

#[test]
fn the_fluid_inside_a_plane_shape_has_its_area() {
    let on_circle = |k: u32| (0.4 * glam::DVec2::from_angle(PI * f64::from(k) / 2000.0) + 0.5).extend(0.0);
    let arrow = [point(0.25, 0.25), point(0.8, 0.5), point(0.25, 0.75), point(0.45, 0.5)];
    // Chords of an eighth of a cell's diagonal d lie within d² / 512r of a circle.
    let chords = 2.0 * PI * 2.0 / (512.0 * 32.0 * 32.0);
    for (shape, area, doubt) in [
        (Body::Box { min: point(0.1, 0.25), max: point(0.8, 2.0) }, 0.525, 1e-12),
        (Body::polygon(&arrow), 0.0875, 1e-12),
        (Body::Ball { center: point(0.5, 0.5), radius: 0.4 }, 0.16 * PI, chords),
        (Body::Polygon((0..4000).map(on_circle).collect()), 0.16 * PI, chords),
    ] {
        let domain = square().body(shape.outside());
        let found = total(&domain, &with_base(&domain, 32, vec![]));
        assert!((found - area).abs() < doubt, "{found}, not {area}");
    }
}

#[test]
fn a_cylinder_is_followed_to_second_order() {
    let (from, to, radius) = (DVec3::new(0.4, 0.35, 0.45), DVec3::new(0.6, 0.65, 0.55), 0.3);
    let (rod, length) = (Body::Cylinder { from, to, radius }, from.distance(to));
    let solid = PI * radius * radius * length;
    for (body, fluid) in [(rod.clone(), 1.0 - solid), (rod.outside(), solid)] {
        let domain = cube().body(body);
        for cells in [8, 32] {
            let error = total(&domain, &with_base(&domain, cells, vec![])) - fluid;
            // As for a sphere, over the round side alone.
            assert!(error.abs() < 2.0 * PI * length * 3.0 / (8.0 * (cells * cells) as f64), "{error}");
        }
    }
}
