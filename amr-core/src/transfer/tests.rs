//! Exactness and conservation of transfers.

use super::{Array, Stencil, Transfer};
use crate::field::{Field, Meaning};
use crate::geometry::{Block, DVec3, Grid, vector};
use crate::numerics::product_rule;
use crate::tile::{Layout, center, span};

fn grid(dim: usize, middle: [f64; 3], size: [f64; 3], degrees: f64, cells: [usize; 3]) -> Grid {
    let used = vector(|d| f64::from(d < dim));
    Block::new(used * DVec3::from(middle), used * DVec3::from(size), degrees, DVec3::Z).grid(dim, cells)
}

fn unit(dim: usize, cells: [usize; 3]) -> Grid {
    grid(dim, [0.5; 3], [1.0; 3], 0.0, cells)
}

/// Cell means, point values and a staggered vector.
fn fields(dim: usize) -> Vec<Field> {
    let points = Field { meaning: Meaning::Point, ..Field::scalar("points") };
    [Field::scalar("means"), points].into_iter().chain((0..dim).map(|d| Field::staggered("u", d))).collect()
}

/// Each field's array for a polynomial of this total degree. Three Gauss points give its means exactly.
fn polynomial(grid: &Grid, degree: i32) -> Vec<Vec<f64>> {
    let gauss = [(-0.15f64.sqrt(), 5.0 / 18.0), (0.0, 8.0 / 18.0), (0.15f64.sqrt(), 5.0 / 18.0)];
    let slopes = [DVec3::new(0.9, -0.7, 0.4), DVec3::new(0.3, 1.1, -0.6), DVec3::new(-0.5, 0.2, 0.8)];
    let array = |field: &Field| {
        let direction = field.component.map_or(DVec3::ONE, |d| grid.frame.axes.col(d));
        let at = |p: DVec3| direction.dot(vector(|d| (0.2 + slopes[d].dot(p)).powi(degree)));
        let rule = product_rule(&gauss, |d| d < grid.dim && field.is_averaged(d));
        let mean = |cell| rule.iter().map(|&(x, w)| w * at(grid.position(center(field, cell) + x))).sum();
        Layout::dense(grid, field).entries(&span(grid, field, 0)).map(|(cell, _)| mean(cell)).collect()
    };
    fields(grid.dim).iter().map(array).collect()
}

/// Arrays with no pattern, so that only a property of the weights can make a test pass.
fn noise(grid: &Grid) -> Vec<Vec<f64>> {
    let array =
        |field: &Field| (0..Layout::dense(grid, field).size()).map(|i| ((i * i + 1) as f64).sin()).collect();
    fields(grid.dim).iter().map(array).collect()
}

/// The arrays of `to`, which the sources must fill.
fn moved(from: &[(Grid, Vec<Vec<f64>>)], to: &Grid, stencil: Stencil) -> Vec<Vec<f64>> {
    let sources: Vec<_> = from.iter().enumerate().map(|(id, source)| Array::dense(id, source.0)).collect();
    let (fields, target) = (fields(to.dim), Array::dense(from.len(), *to));
    let plan = Transfer { to: &target, from: &sources, fields: &fields, stencil, rounding: 1e-14 }.plan_all();
    let array = |(f, field): (usize, &Field)| {
        let mut out = vec![f64::NAN; target.layout(field).size()];
        plan.apply(f, |id, f| &from[id].1[f], &mut out);
        out
    };
    fields.iter().enumerate().map(array).collect()
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() < 1e-11, "entry {i} is {found}, not {expected}");
    }
}

#[track_caller]
fn assert_exact(from: &[Grid], to: &Grid, stencil: Stencil, degree: i32) {
    let sources: Vec<_> = from.iter().map(|grid| (*grid, polynomial(grid, degree))).collect();
    assert_same(&moved(&sources, to, stencil).concat(), &polynomial(to, degree).concat());
}

#[test]
fn aligned_transfer_is_exact_on_quartics() {
    for dim in 1..=3 {
        let off_the_lines = grid(dim, [0.45, 0.6, 0.5], [0.53, 0.71, 0.3], 0.0, [7, 11, 3]);
        for to in [unit(dim, [16, 24, 6]), unit(dim, [4, 3, 3]), off_the_lines] {
            assert_exact(&[unit(dim, [8, 6, 6])], &to, Stencil::Solution, 4);
            assert_exact(&[unit(dim, [8, 6, 6])], &to, Stencil::Correction, 2);
        }
    }
}

#[test]
fn rotated_transfer_is_exact_on_cubics() {
    for (dim, degrees) in [(2, 1.0), (2, 30.0), (2, 90.0), (2, -135.0), (3, 22.0)] {
        let rotated = |size, cells| grid(dim, [0.5; 3], size, degrees, cells);
        assert_exact(&[unit(dim, [8, 9, 6])], &rotated([0.8, 0.3, 0.5], [6, 12, 2]), Stencil::Solution, 3);
        assert_exact(&[rotated([1.6, 1.5, 1.0], [12, 20, 6])], &unit(dim, [5, 4, 2]), Stencil::Solution, 3);
    }
}

#[test]
fn several_sources_fill_one_target() {
    let halves = [
        grid(2, [0.25, 0.5, 0.0], [0.5, 1.0, 0.0], 0.0, [6, 8, 1]),
        grid(2, [0.75, 0.5, 0.0], [0.5, 1.0, 0.0], 0.0, [12, 5, 1]),
    ];
    assert_exact(&halves, &unit(2, [7, 9, 1]), Stencil::Solution, 4);
    assert_exact(&halves, &grid(2, [0.5; 3], [0.8, 0.3, 0.0], 40.0, [9, 5, 1]), Stencil::Solution, 3);
}

#[test]
fn refining_keeps_the_content_of_each_cell_and_face() {
    for dim in 1..=3 {
        let (coarse, fine) = (unit(dim, [7, 6, 5]), unit(dim, [28, 12, 5]));
        for stencil in [Stencil::Solution, Stencil::Correction] {
            let back = moved(
                &[(fine, moved(&[(coarse, noise(&coarse))], &fine, stencil))],
                &coarse,
                Stencil::Restriction,
            );
            for (f, _) in fields(dim).iter().enumerate().filter(|(_, field)| field.meaning == Meaning::Mean) {
                assert_same(&back[f], &noise(&coarse)[f]);
            }
        }
    }
}

#[test]
fn the_total_is_kept_between_any_counts() {
    let (from, to) = (unit(2, [13, 7, 1]), unit(2, [7, 11, 1]));
    let total = |grid: &Grid, arrays: &[Vec<f64>]| arrays[0].iter().sum::<f64>() * grid.cell_volume();
    for stencil in [Stencil::Solution, Stencil::Residual] {
        assert_same(
            &[total(&to, &moved(&[(from, noise(&from))], &to, stencil))],
            &[total(&from, &noise(&from))],
        );
    }
}

#[test]
fn aligned_transfer_carries_the_divergence_as_it_carries_a_scalar() {
    let divergence = |grid: &Grid, arrays: &[Vec<f64>]| -> Vec<f64> {
        let along = |cell: [usize; 3], d: usize| {
            let layout = Layout::dense(grid, &Field::staggered("u", d));
            let low = layout.index(cell.map(|i| i as isize));
            (arrays[2 + d][low + layout.stride(d)] - arrays[2 + d][low]) / grid.spacing[d]
        };
        grid.indices().map(|cell| (0..grid.dim).map(|d| along(cell, d)).sum()).collect()
    };
    for dim in 2..=3 {
        let from = unit(dim, [7, 6, 5]);
        let mut arrays = noise(&from);
        arrays[0] = divergence(&from, &arrays);
        for to in [unit(dim, [14, 24, 5]), unit(dim, [5, 11, 3])] {
            let after = moved(&[(from, arrays.clone())], &to, Stencil::Solution);
            assert_same(&divergence(&to, &after), &after[0]);
        }
    }
}
