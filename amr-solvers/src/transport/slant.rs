//! What a condition on a slanted or curved boundary says along one grid line.
//!
//! A given value holds at a point, but the line's values are means across it, which differ by f″/24. A given gradient
//! is along the normal, and the line's own has a part along the boundary too. Both come from a least-squares quadratic
//! through the values nearby. Without them the first error is rough and of second order, and the other of first.

use super::Condition;
use amr_core::{Cut, DVec3, Tile};
use std::sync::Arc;

/// The terms of a quadratic in three dimensions.
const TERMS: usize = 10;

/// A pivot below this belongs to a term that the values nearby do not determine.
const UNDETERMINED: f64 = 1e-6;

/// A line whose cosine to the normal is below this runs along the boundary more than into it.
const GRAZING: f64 = 0.5;

/// Places in the field's array and their weights, whose sum is added to the condition's value.
pub(super) type Lift = Arc<[(usize, f64)]>;

/// The lift of field `f` at a cut, if it needs one.
pub(super) fn lift(tile: &Tile, f: usize, cut: &Cut, condition: Condition) -> Option<Lift> {
    if cut.level && (cut.is_square() || condition.b == 0.0) {
        return None;
    }
    let (grid, layout, field) = (tile.grid(), tile.layout(), &tile.fields()[f]);
    let (cell, outward) = (layout.cell(cut.index), DVec3::AXES[cut.axis] * if cut.high { 1.0 } else { -1.0 });
    let mut reading = [0.0; TERMS];
    if condition.b == 0.0 {
        let across = (0..grid.dim).filter(|&d| d != cut.axis && field.is_averaged(d));
        across.for_each(|d| reading[4 + d] = 1.0 / 12.0);
    } else {
        let along = (outward - cut.cosine * grid.frame.axes.transpose() * cut.hit.normal) / grid.spacing;
        let [ahead, behind] =
            [along, -along].map(|step| terms(cut.distance * outward + step / along.length()));
        reading = std::array::from_fn(|n| 0.5 * condition.b * along.length() * (ahead[n] - behind[n]));
    }
    let (from, thin) = (tile.position(field, cell), !tile.domain().bodies().is_empty());
    let usable = |offset: [isize; 3]| {
        let at = [0, 1, 2].map(|d| cell[d] + offset[d]);
        let held = (0..grid.dim).all(|d| (-2..layout.extent(d) as isize - 2).contains(&at[d]));
        let hidden =
            || thin && at != cell && tile.domain().crossing(from, tile.position(field, at) - from).is_some();
        (held && tile.roles(f)[layout.index(at)].is_fluid() && !hidden())
            .then(|| (layout.index(at), terms(offset.map(|i| i as f64).into())))
    };
    let range = |d: usize| if d < grid.dim { -2..=2isize } else { 0..=0 };
    let cube = range(2).flat_map(|k| range(1).flat_map(move |j| range(0).map(move |i| [i, j, k])));
    let near: Vec<_> =
        cube.filter(|at| at.iter().map(|i| i.abs()).sum::<isize>() <= 2).filter_map(usable).collect();
    let (dual, rank) = solve_normal(near.iter().map(|value| &value.1), reading);
    // Along a crevice the lift would cancel the line's own gradient, and leave its closed end with no condition at all.
    if condition.b != 0.0 && cut.cosine < GRAZING && rank < (grid.dim + 1) * (grid.dim + 2) / 2 {
        return None;
    }
    let weight = |terms: &[f64; TERMS]| terms.iter().zip(dual).map(|(term, dual)| term * dual).sum();
    let lift: Lift = near.iter().map(|(index, terms)| (*index, weight(terms))).collect();
    lift.iter().all(|term| term.1.is_finite()).then_some(lift)
}

fn terms(DVec3 { x, y, z }: DVec3) -> [f64; TERMS] {
    [1.0, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z]
}

/// Solves the normal equations of `rows`. Terms that the earlier ones nearly span are left out, and the others counted.
fn solve_normal<'a>(
    rows: impl Iterator<Item = &'a [f64; TERMS]>,
    mut x: [f64; TERMS],
) -> ([f64; TERMS], usize) {
    let mut gram = [[0.0; TERMS]; TERMS];
    for row in rows {
        gram.iter_mut()
            .zip(row)
            .for_each(|(sums, a)| sums.iter_mut().zip(row).for_each(|(sum, b)| *sum += a * b));
    }
    for k in 0..TERMS {
        for i in (k + 1..TERMS).take(if gram[k][k] > UNDETERMINED { TERMS } else { 0 }) {
            let (factor, pivot) = (gram[i][k] / gram[k][k], gram[k]);
            gram[i].iter_mut().zip(pivot).for_each(|(entry, above)| *entry -= factor * above);
            x[i] -= factor * x[k];
        }
    }
    for k in (0..TERMS).rev() {
        let rest = x[k] - (k + 1..TERMS).map(|j| gram[k][j] * x[j]).sum::<f64>();
        x[k] = if gram[k][k] > UNDETERMINED { rest / gram[k][k] } else { 0.0 };
    }
    (x, (0..TERMS).filter(|&k| gram[k][k] > UNDETERMINED).count())
}
