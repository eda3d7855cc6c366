//! The steps of one grid through one regrid interval.

use super::explicit::{COURANT, Subcycler};
use super::implicit::Stepper;
use super::substeps::step_counts;
use crate::composite::{LevelRates, Operator};
use crate::error::{Error, Result};
use std::ops::Range;

/// Why steps were not finished.
pub(crate) enum Halt {
    /// [`AfterStep`] asked to stop.
    Stopped,
    /// They were too long for the solution, or for the cycles to converge.
    TooLong,
    /// A solver gave a rate that is no number; the text says where.
    NotFinite(String),
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Halt {
    /// Why a step at `time` failed.
    pub(super) fn of_failed_step(op: &Operator<'_>, time: f64) -> Self {
        op.fault().map_or(Self::TooLong, |fault| Self::NotFinite(format!("at t = {}, {fault}", time as f32)))
    }
}

/// Called after each step of any level. If all levels are at one time, it is given that time. False stops the steps.
pub(crate) type AfterStep<'w, 'a> = dyn FnMut(&mut Operator<'a>, Option<f64>) -> bool + 'w;

/// The work of some steps.
#[derive(Default)]
pub(crate) struct Work {
    /// The steps of the finest level.
    pub steps: usize,
    pub cycles: usize,
    /// Cells advanced by one explicit stage or one cycle.
    pub cells: usize,
}

/// What some steps have shown.
pub(crate) struct Stepped {
    /// For each count of steps, about the largest third difference in time, as a fraction of its field's scale.
    pub indicators: Vec<f64>,
    /// The sum of the iteration errors left, likewise.
    pub iteration_error: f64,
    pub work: Work,
}

pub(crate) enum Steps {
    /// The count of each level that is stepped, each a multiple of the one before.
    Explicit(Vec<usize>),
    /// One count for all levels.
    Implicit(usize),
}

impl Steps {
    /// Stable explicit steps through a time of this `length`. Level `n` of `levels` takes at least `least(n)`.
    pub(super) fn stable(levels: &[LevelRates], length: f64, least: impl Fn(usize) -> f64) -> Self {
        let need = |(n, LevelRates { cells, rates, .. }): (usize, &LevelRates)| {
            (*cells, (length * (rates.transport + rates.damping) / COURANT).max(least(n)).min(1e9))
        };
        Self::Explicit(step_counts(&levels.iter().enumerate().map(need).collect::<Vec<_>>()))
    }

    pub fn is_implicit(&self) -> bool {
        matches!(self, Self::Implicit(_))
    }

    pub fn counts(&self) -> &[usize] {
        match self {
            Self::Explicit(counts) => counts,
            Self::Implicit(count) => std::slice::from_ref(count),
        }
    }

    /// Those of the next finer grid, which `op` holds: twice as many, or more if stability needs it.
    pub fn halved(&self, op: &mut Operator<'_>, length: f64) -> Self {
        match self {
            Self::Explicit(counts) => {
                Self::stable(&op.rates(), length, |n| 2.0 * counts.get(n).map_or(1.0, |&count| count as f64))
            }
            Self::Implicit(count) => Self::Implicit(2 * count),
        }
    }

    /// Takes them. Implicit ones may leave the iteration error `allowed` in all, as a fraction of the fields' `scales`.
    /// Explicit ones measure no differences in time if there are no scales.
    pub fn take<'a>(
        &self,
        op: &mut Operator<'a>,
        times: Range<f64>,
        scales: &[f64],
        allowed: f64,
        after: &mut AfterStep<'_, 'a>,
    ) -> Result<Stepped, Halt> {
        match *self {
            Self::Explicit(ref counts) => {
                let mut subcycler = Subcycler::new(op, counts, scales);
                subcycler.advance(op, op.grid.bottom, times, after)?;
                let indicators = subcycler.indicator(op);
                Ok(Stepped { indicators, iteration_error: 0.0, work: subcycler.work })
            }
            Self::Implicit(count) => {
                let mut stepper = Stepper::new(op, scales, allowed / count as f64);
                stepper.march(op, times, count, after)?;
                let Stepper { indicator, iteration_error, work, .. } = stepper;
                Ok(Stepped { indicators: vec![indicator], iteration_error, work })
            }
        }
    }
}
