//! Shows a run's progress, and passes on a request to stop.
//!
//! Each round leaves a line. A terminal also gets a line that is redrawn as the cycles or steps go by;
//! a log gets that line now and then.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use amr_core::{Observer, Progress};
use amr_io::output::digits::{bound, significant};

use super::{is_live, log};
use crate::exit::Failure;

const REDRAW_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(10);
/// A log's first line of progress comes sooner.
const FIRST_LOG_INTERVAL: Duration = Duration::from_secs(2);
const ERASE_LINE: &str = "\r\x1b[K";

pub struct Watcher {
    quiet: bool,
    live: bool,
    last_drawn: Instant,
    has_open_line: bool,
    /// When this pass was first seen, and at what time of its own.
    pass: Option<(Instant, f64)>,
    /// What a steady run is doing, and on how many cells.
    work: Option<(&'static str, usize)>,
    /// Whether any progress has been shown.
    has_shown: bool,
    stop: Arc<AtomicBool>,
}

impl Watcher {
    /// From here on, a [signal](crate::signals) asks the run to stop.
    pub fn new(quiet: bool) -> Result<Self, Failure> {
        let stop = crate::signals::listen()
            .map_err(|error| Failure::failed(format!("cannot listen for Ctrl-C: {error}")))?;
        Ok(Self {
            quiet,
            live: is_live(),
            last_drawn: Instant::now(),
            has_open_line: false,
            pass: None,
            work: None,
            has_shown: false,
            stop,
        })
    }

    /// Shows a line of progress.
    pub fn note(&mut self, line: &str) {
        self.clear();
        (self.pass, self.last_drawn) = (None, Instant::now());
        if !self.quiet {
            log(&format!("{}\n", super::plain(line)));
        }
    }

    /// What a steady run was last doing.
    pub fn work(&self) -> Option<String> {
        self.work.map(|(work, cells)| format!("{work} on {cells} cells"))
    }

    fn is_due(&self) -> bool {
        let in_log = if self.has_shown { LOG_INTERVAL } else { FIRST_LOG_INTERVAL };
        self.last_drawn.elapsed() > if self.live { REDRAW_INTERVAL } else { in_log }
    }

    fn draw(&mut self, line: &str) {
        (self.last_drawn, self.has_open_line, self.has_shown) = (Instant::now(), self.live, true);
        log(&if self.live { format!("{ERASE_LINE}  {line}") } else { format!("  {line}\n") });
    }

    fn step(&mut self, time: f64, end: f64, levels: usize, cells: usize) {
        let (since, first) = *self.pass.get_or_insert_with(|| (Instant::now(), time));
        if time <= first || !self.is_due() {
            return;
        }
        let left = since.elapsed().as_secs_f64() * (end - time) / (time - first);
        let [time, end] = [time, end].map(|time| significant(time, 4));
        self.draw(&format!(
            "levels {levels:>2}   cells {cells:>8}   t = {time} of {end}   {left:.0} s left in this pass"
        ));
    }

    /// Removes the redrawn line, before something else is printed.
    pub fn clear(&mut self) {
        if std::mem::take(&mut self.has_open_line) {
            log(ERASE_LINE);
        }
    }
}

impl Observer for Watcher {
    fn progress(&mut self, progress: Progress<'_>) {
        match progress {
            Progress::Work { work, cells, .. } => self.work = Some((work, cells)),
            Progress::Round(_) => self.has_shown = true,
            _ => {}
        }
        match progress {
            _ if self.quiet => {}
            Progress::Round(round) => self.note(&format!(
                "  levels {:>2}   cells {:>8}   {}   error/tolerance {:<7}   {:.3} s",
                round.levels,
                round.cells,
                if round.steps > 0 {
                    format!("steps {:>6}", round.steps)
                } else {
                    format!("cycles {:>3}", round.cycles)
                },
                bound(round.excess),
                round.seconds
            )),
            Progress::Restart { time } => {
                self.note(&format!(
                    "  the error budget is spent at t = {}: starting again from t = 0",
                    significant(time, 4)
                ));
            }
            Progress::Step { time, end, levels, cells } => self.step(time, end, levels, cells),
            Progress::Cycle { levels, cells, change } if self.is_due() => {
                self.draw(&format!(
                    "levels {levels:>2}   cells {cells:>8}   change {}",
                    significant(change, 2)
                ));
            }
            Progress::Work { work, cells, .. } if self.is_due() => {
                self.draw(&format!("{work} on {cells} cells"))
            }
            _ => {}
        }
    }

    fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
