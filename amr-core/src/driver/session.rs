//! A run's link to its caller: the observer, the clock and the profile.

use crate::comm::Ranks;
use crate::error::{Error, Result};
use crate::mesh::Hierarchy;
use crate::observer::{Observer, Progress, Record};
use crate::profile::Profile;
use crate::solve::{Failure, Watch};
use std::time::Instant;

pub(super) struct Session<'a> {
    pub observer: &'a mut dyn Observer,
    pub profile: Profile,
    /// The seconds after which the run must stop.
    pub deadline: Option<f64>,
    start: Instant,
}

impl<'a> Session<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self { observer, profile: Profile::default(), deadline: None, start: Instant::now() }
    }

    /// Gives the observer something to keep.
    pub fn keep(&mut self, record: Record<'_>) -> Result<()> {
        Ranks::world().agree(self.observer.keep(record).map_err(|error| Error::Unkept(error.to_string())))
    }

    /// The same on all ranks.
    pub fn seconds(&self) -> f64 {
        Ranks::world().max(self.start.elapsed().as_secs_f64())
    }

    /// Whether the deadline will have passed in this many seconds.
    pub fn is_late_in(&self, seconds: f64) -> bool {
        self.deadline.is_some_and(|deadline| self.seconds() + seconds > deadline)
    }

    /// How a run that must stop ends, if it has no solution.
    pub fn stop_error(&self) -> Error {
        if self.is_interrupted() { Error::Interrupted } else { Error::OutOfTime }
    }

    /// Whether the observer of any rank asks to stop.
    pub fn is_interrupted(&self) -> bool {
        Ranks::world().any(self.observer.should_stop())
    }
}

impl Watch for Session<'_> {
    fn profile(&mut self) -> &mut Profile {
        &mut self.profile
    }

    fn begin(&mut self, work: &'static str, cells: usize) -> Result<(), Failure> {
        if self.must_stop() {
            return Err(Failure::Stopped);
        }
        self.observer.progress(Progress::Work { work, cells });
        Ok(())
    }

    fn cycled(&mut self, hierarchy: &Hierarchy, change: f64) {
        let (levels, cells) = (hierarchy.levels().len(), hierarchy.cells());
        self.observer.progress(Progress::Cycle { levels, cells, change });
    }

    fn wants_stop(&self) -> bool {
        self.observer.should_stop()
            || self.deadline.is_some_and(|deadline| self.start.elapsed().as_secs_f64() > deadline)
    }

    fn must_stop(&self) -> bool {
        self.is_interrupted() || self.is_late_in(0.0)
    }
}
