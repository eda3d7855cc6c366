//! Where a run's time goes.

use std::time::Instant;

/// The work that went into one phase of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// What was done.
    pub name: &'static str,
    /// For smoothing, the level; negative for the coarsened copies below the base grid.
    pub level: Option<isize>,
    /// The time it took.
    pub seconds: f64,
    /// How often it was done.
    pub calls: usize,
    /// The cells of all those calls.
    pub cells: usize,
}

/// The phases of a run, in the order in which they first occur.
#[derive(Default)]
pub(crate) struct Profile(pub Vec<Phase>);

impl Profile {
    pub fn add(&mut self, phase: Phase) {
        match self.0.iter_mut().find(|known| (known.name, known.level) == (phase.name, phase.level)) {
            Some(known) => {
                known.seconds += phase.seconds;
                known.calls += phase.calls;
                known.cells += phase.cells;
            }
            None => self.0.push(phase),
        }
    }

    /// Adds one call, which began at `start`.
    pub fn record(&mut self, name: &'static str, start: Instant, cells: usize) {
        self.add(Phase { name, level: None, seconds: start.elapsed().as_secs_f64(), calls: 1, cells });
    }

    /// Does `work` as one call.
    pub fn timed<T>(&mut self, name: &'static str, cells: usize, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.record(name, start, cells);
        result
    }
}

/// The time of one kind of work, and how often it was done.
#[derive(Clone, Copy, Default)]
pub(crate) struct Timer {
    pub seconds: f64,
    pub calls: usize,
}

impl Timer {
    pub fn add(&mut self, start: Instant) {
        self.seconds += start.elapsed().as_secs_f64();
        self.calls += 1;
    }

    fn phase(self, name: &'static str, level: isize, cells: usize) -> Phase {
        Phase {
            name,
            level: Some(level),
            seconds: self.seconds,
            calls: self.calls,
            cells: cells * self.calls,
        }
    }
}

/// The work of the cycles on one level.
#[derive(Clone, Copy, Default)]
pub(crate) struct LevelTimers {
    /// All of it, with a call for each cycle. The others are parts of this.
    pub total: Timer,
    pub residuals: Timer,
    pub sweeps: Timer,
    pub factors: Timer,
}

impl LevelTimers {
    /// The phases of smoothing a level with this number and these cells.
    pub fn parts(self, level: isize, cells: usize) -> impl Iterator<Item = Phase> + Clone {
        let parts =
            [("residuals", self.residuals), ("sweeps", self.sweeps), ("smoother's factors", self.factors)];
        parts
            .into_iter()
            .filter(|(_, timer)| timer.calls > 0)
            .map(move |(name, timer)| timer.phase(name, level, cells))
    }

    /// All the phases of that level, which is smoothed unless it is solved `directly`.
    pub fn phases(self, level: isize, cells: usize, directly: bool) -> impl Iterator<Item = Phase> {
        let parts = self.parts(level, cells).filter(move |_| !directly);
        let seconds = (self.total.seconds - parts.clone().map(|phase| phase.seconds).sum::<f64>()).max(0.0);
        let name = if directly { "direct solve" } else { "transfer" };
        parts.chain([Timer { seconds, ..self.total }.phase(name, level, cells)])
    }
}
