//! A steady run may be stopped in the middle of any phase.

use super::materials::inclusion;
use super::run::case;
use amr_core::{Error, Observer, Status};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Stops a run once it has asked `patience` times.
struct Stopper {
    asked: AtomicUsize,
    patience: usize,
}

impl Observer for Stopper {
    fn should_stop(&self) -> bool {
        self.asked.fetch_add(1, Ordering::Relaxed) >= self.patience
    }
}

/// The problem has algebraic cycles, fits between materials and a curved wall.
#[test]
fn a_stop_at_any_time_leaves_a_whole_round_or_none() {
    let body = "body=[{name='a',shape='circle',center=[0.15,0.2],radius=0.1}]";
    let case =
        case(&inclusion(100.0), &format!("adapt.tolerance=3e-3 adapt.norm=rms domain.cells=[48,48] {body}"));
    let solve = |patience: usize| {
        let mut stopper = Stopper { asked: AtomicUsize::new(0), patience };
        (case.problem().solve_observed(&mut stopper), stopper.asked.into_inner())
    };
    let (unbroken, asked) = solve(usize::MAX);
    let rounds = unbroken.unwrap().rounds;
    for patience in (0..40).map(|n| n * asked / 40) {
        match solve(patience).0 {
            Ok(solution) => {
                assert!(matches!(solution.status, Status::Interrupted | Status::Met));
                assert!(solution.rounds.iter().zip(&rounds).all(|(own, whole)| own.excess == whole.excess));
            }
            Err(error) => assert!(matches!(error, Error::Interrupted), "{error}"),
        }
    }
}
