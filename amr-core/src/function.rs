//! Data that a user gives as a function of place, time and the fields.

use glam::DVec3;
use std::sync::Arc;

/// What a function's value depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uses {
    /// The position.
    pub space: bool,
    /// The time.
    pub time: bool,
    /// The fields.
    pub state: bool,
}

/// A box of positions, a span of time and a range of the fields.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Ranges {
    /// The low and the high corner.
    pub corners: [DVec3; 2],
    /// The first and the last time.
    pub times: [f64; 2],
    /// The least and the greatest value of any field.
    pub fields: [f64; 2],
    /// If only the positions on a segment within the box matter, its ends.
    pub segment: Option<[DVec3; 2]>,
}

impl Ranges {
    /// With fields of any value.
    pub fn new(corners: [DVec3; 2], times: [f64; 2]) -> Self {
        Self { corners, times, fields: [f64::NEG_INFINITY, f64::INFINITY], segment: None }
    }
}

/// The code behind a [`Function`].
///
/// ```
/// # use amr_core::*;
/// /// The first field, fading in time.
/// struct Fading;
///
/// impl Evaluate for Fading {
///     fn uses(&self) -> Uses {
///         Uses { time: true, state: true, ..Uses::default() }
///     }
///
///     fn at(&self, _position: DVec3, time: f64, state: &[f64]) -> f64 {
///         state[0] / (1.0 + time)
///     }
/// }
///
/// assert_eq!(Function::new(Fading).at(DVec3::ZERO, 1.0, &[3.0]), 1.5);
/// ```
pub trait Evaluate: Send + Sync {
    /// What the value depends on.
    fn uses(&self) -> Uses;

    /// The value at a world position. `state` has a value for each field, in the equation's order and
    /// with vectors in the world's frame; it is empty where a function may not use the fields.
    fn at(&self, position: DVec3, time: f64, state: &[f64]) -> f64;

    /// The values at many positions. `state` is empty, or holds the fields of one position after another.
    fn fill(&self, positions: &[DVec3], time: f64, state: &[f64], values: &mut [f64]) {
        let fields = state.len() / positions.len().max(1);
        for (i, (position, value)) in positions.iter().zip(values).enumerate() {
            *value = self.at(*position, time, &state[i * fields..][..fields]);
        }
    }

    /// Bounds on the value over some ranges, if it can give any. They need not be tight, and are infinite where the value
    /// may be NaN. With them a run finds features of any width; without, only those that its samples meet.
    fn bounds(&self, _over: &Ranges) -> Option<[f64; 2]> {
        None
    }

    /// A bound on the second derivative along any straight line within the ranges, on which no variable changes by more than
    /// its range in unit length. It is infinite across a jump or a kink. It spares the search for features where there are none.
    fn bend(&self, _over: &Ranges) -> Option<f64> {
        None
    }
}

/// A number, a closure of the position, or anything else that can [`Evaluate`]. Cheap to clone.
///
/// ```
/// # use amr_core::*;
/// let wave = Function::of_time(|p, t| p.x - t);
/// assert_eq!(wave.at(DVec3::X, 0.25, &[]), 0.75);
/// assert_eq!(Function::from(2.0).constant(), Some(2.0));
/// ```
#[derive(Clone)]
pub struct Function(Arc<dyn Evaluate>);

struct Closure<F>(Uses, F);

impl<F: Fn(DVec3, f64, &[f64]) -> f64 + Send + Sync> Evaluate for Closure<F> {
    fn uses(&self) -> Uses {
        self.0
    }

    fn at(&self, position: DVec3, time: f64, state: &[f64]) -> f64 {
        (self.1)(position, time, state)
    }
}

struct Frozen(Function, f64);

impl Evaluate for Frozen {
    fn uses(&self) -> Uses {
        Uses { time: false, ..self.0.uses() }
    }

    fn at(&self, position: DVec3, _time: f64, state: &[f64]) -> f64 {
        self.0.at(position, self.1, state)
    }

    fn fill(&self, positions: &[DVec3], _time: f64, state: &[f64], values: &mut [f64]) {
        self.0.fill(positions, self.1, state, values);
    }

    fn bounds(&self, over: &Ranges) -> Option<[f64; 2]> {
        self.0.bounds(&Ranges { times: [self.1; 2], ..*over })
    }

    fn bend(&self, over: &Ranges) -> Option<f64> {
        self.0.bend(&Ranges { times: [self.1; 2], ..*over })
    }
}

impl Function {
    /// Wraps an evaluator.
    pub fn new(evaluator: impl Evaluate + 'static) -> Self {
        Self(Arc::new(evaluator))
    }

    /// A function of the position and the time.
    pub fn of_time(f: impl Fn(DVec3, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Closure(Uses { space: true, time: true, state: false }, move |p, t, _: &[f64]| f(p, t)))
    }

    /// A function of the position and the fields.
    pub fn of_state(f: impl Fn(DVec3, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Closure(Uses { space: true, time: false, state: true }, move |p, _, s: &[f64]| f(p, s)))
    }

    /// The function as it is at `time`, whatever time it is asked for.
    pub fn at_time(&self, time: f64) -> Self {
        if self.uses().time { Self::new(Frozen(self.clone(), time)) } else { self.clone() }
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The value, if it depends on nothing.
    pub fn constant(&self) -> Option<f64> {
        (self.uses() == Uses::default()).then(|| self.at(DVec3::ZERO, 0.0, &[]))
    }
}

impl std::ops::Deref for Function {
    type Target = dyn Evaluate;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl From<f64> for Function {
    fn from(value: f64) -> Self {
        Self::new(Closure(Uses::default(), move |_, _, _: &[f64]| value))
    }
}

impl<F: Fn(DVec3) -> f64 + Send + Sync + 'static> From<F> for Function {
    fn from(f: F) -> Self {
        Self::new(Closure(Uses { space: true, ..Uses::default() }, move |p, _, _: &[f64]| f(p)))
    }
}

impl std::fmt::Debug for Function {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Function").field(&self.uses()).finish()
    }
}
