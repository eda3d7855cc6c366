//! Newton's method on small systems whose zeros are known.

use super::{Kinds, Newton, NoZero, System};
use crate::composite::Jacobian;

/// Unknowns on a ring, each with the equation u′ = `rate`(u) + `coupling` × its second difference + its `source`.
struct Ring<F> {
    rate: F,
    coupling: f64,
    source: Vec<f64>,
}

impl<F: Fn(f64) -> f64> System for Ring<F> {
    fn residual(&mut self, x: &[f64], residual: &mut [f64]) {
        for (i, residual) in residual.iter_mut().enumerate() {
            let around = x[(i + 1) % x.len()] + x[(i + x.len() - 1) % x.len()];
            *residual = (self.rate)(x[i]) + self.coupling * (around - 2.0 * x[i]) + self.source[i];
        }
    }

    fn jacobian(&mut self, x: &[f64], steps: &[f64]) -> Jacobian {
        let count = x.len() as u32;
        let row = |(i, &u): (u32, &f64)| {
            let slope = ((self.rate)(u + steps[0]) - (self.rate)(u)) / steps[0];
            let [next, last] = [1, count - 1].map(|step| (i, (i + step) % count, -self.coupling));
            [(i, i, 2.0 * self.coupling - slope), next, last]
        };
        Jacobian { entries: (0..).zip(x).flat_map(row).collect(), auxiliary: Vec::new() }
    }

    fn must_stop(&self) -> bool {
        false
    }
}

fn newton(count: usize, linear: bool, floats: bool) -> Newton {
    let floating = (0..count).filter(|_| floats).map(|n| (n, 1.0)).collect();
    Newton::new(Kinds { multipliers: vec![false], evolves: vec![true; count], floating, linear })
}

/// Four unknowns, each with the equation u′ = `rate(u)`, that start at `guess`.
struct Uncoupled<F> {
    newton: Newton,
    ring: Ring<F>,
    state: Vec<f64>,
}

impl<F: Fn(f64) -> f64> Uncoupled<F> {
    fn new(rate: F, guess: f64) -> Self {
        let ring = Ring { rate, coupling: 0.0, source: vec![0.0; 4] };
        Self { newton: newton(4, false, false), ring, state: vec![guess; 4] }
    }

    fn solve(&mut self, follows: bool) -> Result<(), NoZero> {
        self.newton.solve(&mut self.ring, &mut self.state, follows)
    }

    /// Whether it converges to `zero`. Each call gains a factor of 30 at least, so ten gain 1e14.
    fn reaches(&mut self, zero: f64) -> bool {
        (0..10).all(|_| self.solve(false).is_ok())
            && self.state.iter().all(|u| (u / zero - 1.0).abs() < 1e-12)
    }
}

/// A field that floats keeps its mean, and the sink is the mean of the source.
#[test]
fn one_call_solves_a_linear_problem_whether_or_not_it_floats() {
    for (count, decay) in [(7, 1.0), (7, 0.0), (900, 1.0), (40, 0.0)] {
        let exact = Vec::from_iter((0..count).map(|i| ((i * i) as f64).sin()));
        let mut ring = Ring { rate: |u| -decay * u, coupling: 2.0, source: vec![0.0; count] };
        let (mut residual, excess) = (vec![0.0; count], if decay == 0.0 { 0.3 } else { 0.0 });
        ring.residual(&exact, &mut residual);
        ring.source = residual.iter().map(|residual| excess - residual).collect();
        let (mut newton, mut x) =
            (newton(count, true, decay == 0.0), vec![exact.iter().sum::<f64>() / count as f64; count]);
        assert_eq!(newton.solve(&mut ring, &mut x, false), Ok(()));
        assert!(x.iter().zip(&exact).all(|(x, exact)| (x - exact).abs() < 1e-13), "{count}, {decay}");
        assert!((newton.sink - excess).abs() < 1e-13, "{}", newton.sink);
    }
}

/// On the arctangent, Newton's method alone diverges from beyond 1.39.
#[test]
fn pseudo_time_reaches_a_zero_that_plain_steps_overshoot() {
    assert!(Uncoupled::new(|u| (3.0 - u).atan(), 13.0).reaches(3.0));
}

#[test]
fn a_start_from_rest_finds_the_scale_of_the_solution() {
    assert!(Uncoupled::new(|u| 2.0 - 1e9 * u - (1e9 * u).powi(2), 0.0).reaches(1e-9));
}

#[test]
fn a_residual_without_a_zero_is_given_up_and_a_runaway_is_named() {
    assert_eq!(Uncoupled::new(|u| 2.0 + u.sin(), 1.0).solve(false), Err(NoZero::Unreached));
    assert_eq!(Uncoupled::new(f64::exp, 1.0).solve(true), Err(NoZero::Runaway));
}

/// With v = u − 2, the state v = 0 grows at the rate 1, and v = 1 is stable.
fn logistic(u: f64) -> f64 {
    (u - 2.0) * (3.0 - u)
}

#[test]
fn steps_that_follow_the_evolution_pass_the_nearer_zero_by() {
    let mut cells = Uncoupled::new(logistic, 2.1);
    assert!(cells.solve(true).is_ok() && cells.reaches(3.0), "{:?}", cells.state);
}

#[test]
fn an_unstable_state_is_left_on_the_side_of_the_guess() {
    let mut cells = Uncoupled::new(logistic, 2.1);
    let guess = cells.state.clone();
    let leaves = |Uncoupled { newton, ring, state }: &mut Uncoupled<_>| {
        let before = state.clone();
        newton.leave_unstable(ring, state, &guess, 3.0);
        *state != before
    };
    assert!(cells.reaches(2.0) && leaves(&mut cells));
    assert!(cells.reaches(3.0) && !leaves(&mut cells));
}
