//! Error bars of made-up solutions, whose error on a grid of spacing h is a known sum of powers of h.

use super::rates::Rates;
use super::reports::own_error;
use super::sequence::{Differences, SECOND_ORDER, observed_order};
use super::{Region, assess, convergence};
use crate::equation::{BoundaryValues, Equation, PatchSolver, Problem, Traits};
use crate::error::Result;
use crate::field::Field;
use crate::function::Function;
use crate::geometry::{DVec3, Domain};
use crate::mesh::Hierarchy;
use crate::options::Options;
use crate::report::{Goal, Quantity, Report, ValidRegion};
use crate::snapshot::Snapshot;
use crate::solve::{Extrapolation, GridSequence, Solved};
use crate::tile::Tile;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn bar(raw: [f64; 3], weight: f64) -> f64 {
    let own = Differences::of(raw, weight);
    own_error(own, own.second, weight, SECOND_ORDER, Rates::USUAL)
}

/// The values on three grids of a quantity that tends to 1, where the finest spacing is 1.
fn values(error: impl Fn(f64) -> f64) -> [f64; 3] {
    [4.0, 2.0, 1.0].map(|h| 1.0 + error(h))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    /// What is left is the last difference over 2^p − 1, so three times that difference covers it from p = log₂(4/3) on.
    #[test]
    fn the_bar_of_three_values_covers_any_single_order(order in (4.0f64 / 3.0).log2()..4.0, size in -1.0..1.0f64, weight in prop_oneof![Just(0.0), Just(1.0 / 3.0)]) {
        let raw = values(|h| size * h.powf(order));
        prop_assert!(bar(raw, weight) + 1e-13 >= (raw[2] + weight * (raw[2] - raw[1]) - 1.0).abs());
    }

    #[test]
    fn a_study_finds_the_order_and_the_limit(order in 1.51..2.49f64, size in 0.01..1.0f64) {
        let row = convergence("", None, [0; 3], values(|h| size * h.powf(order)), Some(2));
        prop_assert!(row.asymptotic && (row.order.unwrap() - order).abs() < 1e-12 && (row.extrapolated - 1.0).abs() < 1e-12);
        prop_assert!((row.gci - 1.25 * size / (1.0 + size)).abs() < 1e-12);
    }
}

#[test]
fn values_that_do_not_converge_have_no_order_and_a_bar_beyond_their_spread() {
    for raw in [[1.0, 3.0, 2.0], [1.0, 2.0, 4.0], [1.0, 1.0, 2.0]] {
        assert!(observed_order(raw).is_none() && !convergence("", None, [0; 3], raw, Some(2)).asymptotic);
        assert!(bar(raw, 1.0 / 3.0) >= raw.iter().map(|value| (value - raw[2]).abs()).fold(0.0, f64::max));
    }
    assert_eq!(bar([1.0, f64::NAN, 2.0], 0.0), f64::INFINITY);
}

/// A field that is given nowhere, and never discretised.
struct Unsolved;

impl Equation for Unsolved {
    fn fields(&self, _dim: usize) -> Vec<Field> {
        vec![Field::scalar("u")]
    }

    fn discretize(&self, _tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        unreachable!("an estimate solves nothing")
    }
}

/// The true error, the field's bar and the integral's bar, for u = x + `error(h)` on the unit interval. The fine grid's
/// iteration error is `iteration`.
fn bars(error: impl Fn(f64) -> f64, iteration: f64, ill_conditioned: bool) -> [f64; 3] {
    let (domain, fields) = (Domain::rectangle([0.0], [1.0]), Unsolved.fields(1));
    let solved = [4, 2, 1].map(|h| {
        let grid = domain.blocks()[0].grid(1, [64 / h; 3]);
        let means = grid.indices().map(|cell| grid.center(cell).x + error(h as f64)).collect();
        let hierarchy = Hierarchy::new([vec![grid]]);
        let valid = ValidRegion::new(&domain, &hierarchy);
        let snapshot =
            Snapshot::new(domain.clone(), hierarchy, fields.clone(), vec![(vec![means], Vec::new())])
                .unwrap();
        let iteration_error = if h == 1 { iteration } else { 0.0 };
        Solved {
            snapshot,
            valid,
            outflow: Vec::new(),
            iteration_error,
            report_errors: vec![iteration_error],
            cycles: 0,
            stretch: 1.0,
            sink: 0.0,
            offset: 0.0,
        }
    });
    let changes = [0, 1].map(|n| solved[n + 1].snapshot.less(&solved[n].snapshot));
    let extrapolation = Extrapolation::new(changes, &solved[1].snapshot, &solved[2].snapshot, 1.0 / 3.0);
    let truth = (extrapolation.fine.probe(0.5 * DVec3::X).unwrap()[0] - 0.5).abs();
    let problem = Problem { fields: fields.into(), ..Problem::new(domain, &Unsolved, Traits::default()) };
    let reports = [Report::new("total", Quantity::Integral(Function::of_state(|_, u| u[0]))).tolerance(1.0)];
    let options = Options::default();
    let grids = GridSequence {
        stalled: false,
        goal: Goal::new(&problem, &options, &reports),
        solved,
        extrapolation,
        ratios: [2.0; 2],
        ill_conditioned,
        medium_op: None,
    };
    let errors = assess(&grids, &BoundaryValues::new(&problem, &[]), Region::Smooth, &|| false).unwrap();
    [truth, errors.fields[0].error, errors.reports[0].as_ref().unwrap().result.error]
}

#[test]
fn an_error_of_second_order_is_removed_and_leaves_no_bar() {
    assert!(bars(|h| 1e-3 * h * h, 0.0, false).iter().all(|&size| size < 1e-13));
}

/// The gap is 7 times an error of third order, so a bar that is no wider than the gap is within that factor.
#[test]
fn the_bars_cover_the_next_order_and_are_sharp() {
    let [truth, field, integral] = bars(|h| 1e-3 * h * h + 1e-5 * h.powi(3), 0.0, false);
    assert!((truth - 4.0 / 3.0 * 1e-5).abs() < 1e-14);
    assert!(
        [field, integral].iter().all(|bar| (truth..7.0 * truth).contains(bar)),
        "{truth} {field} {integral}"
    );
}

/// As where materials cross, at a re-entrant corner, or where a scheme falls to first order.
#[test]
fn the_bars_cover_an_order_that_extrapolation_does_not_remove() {
    for order in [0.02, 0.1, 0.25, 0.5, 2.0 / 3.0, 1.0, 4.0 / 3.0] {
        let [truth, field, integral] = bars(|h| 1e-3 * h.powf(order), 0.0, false);
        assert!(field >= truth && integral >= truth, "order {order}: {truth} {field} {integral}");
    }
}

/// Extrapolation multiplies an error of the fine grid alone by 4/3. The field's scale is its range, 63/64.
#[test]
fn the_bars_carry_the_iteration_error() {
    let [_, field, integral] = bars(|_| 0.0, 3e-4, false);
    assert!(
        (field - 4e-4 * 63.0 / 64.0).abs() < 1e-13 && (integral - 4e-4).abs() < 1e-13,
        "{field} {integral}"
    );
}

#[test]
fn ill_conditioned_equations_get_no_bar() {
    assert_eq!(bars(|_| 0.0, 0.0, true)[1..], [f64::INFINITY; 2]);
}
