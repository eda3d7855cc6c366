//! Newton's method on small tiles, with residuals whose zeros are known.

use super::{Newton, Wrap};
use crate::equation::Residual;
use crate::field::Field;
use crate::geometry::Domain;
use crate::tile::{Role, Tile};
use std::sync::Arc;

fn tile(domain: Domain, cells: [usize; 3]) -> Tile {
    let grid = domain.blocks()[0].grid(domain.dim(), cells);
    Tile::new(grid, Arc::new(domain), [Field::scalar("u")].into())
}

fn solved(tile: &Tile) -> Vec<usize> {
    tile.layout().bulk().filter(|&i| tile.roles(0)[i] == Role::Solved).collect()
}

/// Four cells, each with the equation u′ = `rate(u)`, that start at `guess`.
struct Uncoupled<F> {
    newton: Newton,
    rate: F,
    state: Vec<f64>,
}

impl<F: Fn(f64) -> f64> Uncoupled<F> {
    fn new(rate: F, guess: f64) -> Self {
        let tile = tile(Domain::rectangle([0.0], [1.0]), [4, 1, 1]);
        Self {
            newton: Newton::new(&tile, None, Wrap::default()),
            rate,
            state: vec![guess; tile.layout().size()],
        }
    }

    fn run(
        &mut self,
        work: impl FnOnce(&mut Newton, &mut Residual<'_>, &mut [f64], &mut [f64]) -> bool,
    ) -> bool {
        let mut residual =
            |u: &mut [f64], r: &mut [f64]| r.iter_mut().zip(u).for_each(|(r, u)| *r = (self.rate)(*u));
        let mut room = self.state.clone();
        work(&mut self.newton, &mut residual, &mut self.state, &mut room)
    }

    /// Whether it converges to `zero`. Each call gains a factor of 30 at least, so ten gain 1e14.
    fn reaches(&mut self, zero: f64) -> bool {
        (0..10).all(|_| self.run(Newton::solve))
            && solved(&self.newton.tile).iter().all(|&i| (self.state[i] - zero).abs() < 1e-12)
    }
}

/// The Jacobian of a linear residual has only the rounding of its differences, ε / 1e-6, and the call takes two steps.
#[test]
fn one_call_solves_a_linear_problem_whatever_the_period() {
    for (periodic, cells) in [(false, [7, 5, 1]), (true, [7, 5, 1]), (true, [4, 9, 1]), (true, [13, 3, 1])] {
        let square = Domain::rectangle([0.0; 2], [1.0; 2]);
        let tile = tile(if periodic { square.periodic(0) } else { square }, cells);
        let (wrap, places, up) = (Wrap::new(&tile), solved(&tile), tile.layout().stride(1));
        // Diagonally dominant, unsymmetric, and as wide as a residual may be.
        let apply = |u: &mut [f64], out: &mut [f64]| {
            wrap.apply(u);
            places.iter().for_each(|&i| {
                out[i] = 9.0 * u[i] - u[i - 2] - 2.0 * u[i + 1] - u[i - up + 1] - 3.0 * u[i + up]
            });
        };
        let [mut exact, mut source, mut state, mut room] = [(); 4].map(|()| vec![0.0; tile.layout().size()]);
        places.iter().for_each(|&i| (exact[i], state[i]) = (((i * i) as f64).sin(), 1.0));
        apply(&mut exact, &mut source);
        let mut calls = 0;
        let mut residual = |u: &mut [f64], r: &mut [f64]| {
            calls += 1;
            apply(u, r);
            places.iter().for_each(|&i| r[i] = source[i] - r[i]);
        };
        assert!(Newton::new(&tile, None, wrap.clone()).solve(&mut residual, &mut state, &mut room));
        assert!(places.iter().all(|&i| (state[i] - exact[i]).abs() < 1e-13), "{cells:?}");
        // Colours take fewer residuals than a column at a time would.
        assert!(calls < places.len(), "{calls} residuals for {cells:?}");
    }
}

/// On the arctangent, Newton's method alone diverges from beyond 1.39.
#[test]
fn pseudo_time_reaches_a_zero_that_plain_steps_overshoot() {
    assert!(Uncoupled::new(|u| (3.0 - u).atan(), 13.0).reaches(3.0));
}

#[test]
fn a_start_from_rest_finds_the_scale_of_the_solution() {
    let mut cells = Uncoupled::new(|u| 2.0 - 1e9 * u - (1e9 * u).powi(2), 0.0);
    assert!((0..10).all(|_| cells.run(Newton::solve)));
    assert!((1e9 * cells.state[cells.newton.places[0]] - 1.0).abs() < 1e-12);
}

#[test]
fn a_residual_without_a_zero_is_given_up() {
    assert!(!Uncoupled::new(|u| 2.0 + u.sin(), 1.0).run(Newton::solve));
}

/// With v = u − 2, the state v = 0 grows at the rate 1, and v = 1 is stable.
#[test]
fn an_unstable_state_is_left_on_the_side_of_the_guess() {
    let mut cells = Uncoupled::new(|u| (u - 2.0) * (3.0 - u), 2.1);
    let guess = cells.state.clone();
    let leave = |cells: &mut Uncoupled<_>| {
        cells.run(|newton, residual, state, room| newton.leave_unstable(residual, state, &guess, 3.0, room))
    };
    assert!(cells.reaches(2.0) && leave(&mut cells));
    assert!(cells.reaches(3.0) && !leave(&mut cells));
}
