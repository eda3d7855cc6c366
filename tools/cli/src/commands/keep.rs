//! What is written while a run goes on: checkpoints, and an unsteady run's outputs.

use std::io;
use std::path::PathBuf;
use std::time::Instant;

use amr_core::{Checkpoint, Observer, Progress, Ranks, Record, Status};
use amr_io::case::Case;
use amr_io::hdf::Contents;
use amr_io::output::{Folder, Series};
use amr_io::{Outcome, on_first_rank};

use crate::arguments::Output;
use crate::terminal::{Watcher, complain};

pub const CHECKPOINT: &str = "checkpoint.amr";

/// Where an unfinished run's checkpoint goes when another run, which did not resume it, needs its name.
const DISPLACED: &str = "checkpoint-earlier.amr";

/// What a run has written by its end.
pub struct Kept {
    /// The files that stay.
    pub files: Vec<PathBuf>,
    /// A checkpoint to remove once the results are on the disk.
    pub spent: Option<PathBuf>,
}

pub struct Keeper<'a> {
    watcher: &'a mut Watcher,
    folder: &'a mut Folder,
    case: &'a Case,
    output: &'a Output,
    /// For an unsteady run that writes fields.
    series: Option<Series>,
    last_checkpoint: Instant,
    /// Whether the checkpoint in the folder is this run's.
    has_checkpoint: bool,
    /// Whether any output is in the folder.
    pub has_written: bool,
}

impl<'a> Keeper<'a> {
    pub fn new(watcher: &'a mut Watcher, folder: &'a mut Folder, case: &'a Case, output: &'a Output) -> Self {
        let series = case.series().filter(|_| !output.no_fields);
        let has_checkpoint = case.is_resumed();
        Self {
            watcher,
            folder,
            case,
            output,
            series,
            last_checkpoint: Instant::now(),
            has_checkpoint,
            has_written: false,
        }
    }

    /// What is in the folder, once the run has ended like this.
    pub fn finish(self, status: Status) -> Kept {
        let mut files: Vec<_> = self.series.iter().flat_map(|series| series.paths(self.folder)).collect();
        let mut checkpoint = self.has_checkpoint.then(|| self.folder.path().join(CHECKPOINT));
        // A steady run that has come to its end is carried on from its solution.
        if self.case.series().is_some()
            || matches!(status, Status::Interrupted | Status::Limit(amr_core::Limit::Time))
        {
            files.extend(checkpoint.take());
        }
        Kept { files, spent: checkpoint }
    }

    fn checkpoint(&mut self, checkpoint: &Checkpoint, last: bool) -> io::Result<()> {
        let (path, time) = (self.folder.path().join(CHECKPOINT), checkpoint.times().map(|times| times.1));
        let due = self.last_checkpoint.elapsed().as_secs_f64() >= self.output.checkpoint_every;
        let wanted = last && (!self.output.no_fields || self.watcher.should_stop());
        // Outputs from t = 0 on are about to be replaced, and an older checkpoint would not belong with them.
        let starts = time == Some(0.0) && self.series.is_some();
        if !Ranks::world().any(due || wanted || (starts && path.exists())) {
            return if starts { self.folder.commit().map(drop) } else { Ok(()) };
        }
        self.series.iter().try_for_each(Series::flush)?;
        amr_io::checkpoint::write(checkpoint, self.case.text(), &self.folder.stage(CHECKPOINT))?;
        on_first_rank(|| {
            if !self.has_checkpoint && path.is_file() && !super::save::holds_finished_run(self.folder.path())
            {
                let aside = self.folder.path().join(DISPLACED);
                std::fs::rename(&path, &aside)?;
                self.watcher.clear();
                complain(
                    "warning",
                    &format!("the checkpoint of an unfinished run is now {}", aside.display()),
                );
            } else if starts && self.folder.staged().len() > 1 && path.is_file() {
                std::fs::remove_file(&path)?;
            }
            Ok(())
        })?;
        self.folder.commit()?;
        (self.last_checkpoint, self.has_checkpoint) = (Instant::now(), true);
        Ok(())
    }
}

impl Observer for Keeper<'_> {
    fn progress(&mut self, progress: Progress<'_>) {
        self.watcher.progress(progress);
    }

    fn should_stop(&self) -> bool {
        self.watcher.should_stop()
    }

    fn wants_outputs(&self) -> bool {
        self.series.is_some()
    }

    fn keep(&mut self, record: Record<'_>) -> io::Result<()> {
        self.has_written |= self.series.is_some();
        let kept = match (record, &mut self.series) {
            (Record::Checkpoint { checkpoint, last }, _) => self.checkpoint(checkpoint, last),
            (Record::Output { index, solution }, Some(series)) => {
                let (outcome, case) = (&Outcome::of(solution), self.case.text());
                let contents =
                    Contents { snapshot: &solution.snapshot, outcome, case, mesh: !self.output.no_mesh };
                series.output(self.folder, index, contents)
            }
            (Record::Reports { time, values }, Some(series)) => series.reports(self.folder, time, values),
            _ => Ok(()),
        };
        kept.inspect_err(|_| self.folder.discard())
    }
}
