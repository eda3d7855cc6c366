//! What an unsteady run writes as it goes: a file for each output, ParaView's list of them, and the reports' history.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use amr_core::Ranks;
use serde_json::{Value, json};

use super::{Folder, csv_header, csv_number, csv_row};
use crate::{disk, hdf, on_first_rank};

const LIST: &str = "solution.hdf.series";
pub(crate) const HISTORY: &str = "history.csv";

/// The files of an unsteady run. Each output and the list appear whole or not at all.
#[derive(Debug)]
pub struct Series {
    reports: Vec<String>,
    times: Vec<f64>,
    history: Option<File>,
    /// The time up to which a history that is there already belongs to this run.
    resumed: f64,
}

impl Series {
    /// For a run with reports of these names, which has had outputs at `times` and has reached the time `resumed`.
    pub fn new(reports: Vec<String>, times: &[f64], resumed: f64) -> Self {
        Self { reports, times: times.into(), history: None, resumed }
    }

    /// Writes the output with this index, in place of any that an earlier pass gave. The first is only staged, as the
    /// history's first row is: they replace the files of an earlier pass or run when its checkpoint does.
    pub fn output(
        &mut self,
        folder: &mut Folder,
        index: usize,
        contents: hdf::Contents<'_>,
    ) -> io::Result<()> {
        contents.write(&folder.stage(&name(index)))?;
        self.times.truncate(index);
        self.times.extend(contents.outcome.time);
        // A resumed run may have begun with --no-fields.
        let is_there = |n: usize| n == index || folder.path().join(name(n)).is_file();
        let present = self.times.iter().enumerate().filter(|(n, _)| is_there(*n));
        let files: Value = present.map(|(n, time)| json!({ "name": name(n), "time": time })).collect();
        let list = json!({ "file-series-version": "1.0", "files": files });
        folder.write(LIST, format!("{list:#}\n"))?;
        if index > 0 { folder.commit().map(drop) } else { Ok(()) }
    }

    /// Adds a row to the history, which one at t = 0 starts anew.
    pub fn reports(&mut self, folder: &mut Folder, time: f64, values: &[f64]) -> io::Result<()> {
        let row = csv_row([time].iter().chain(values).map(|&value| csv_number(value)));
        if time == 0.0 {
            self.history = None;
            return folder.write(HISTORY, self.header() + &row);
        }
        if Ranks::world().rank() > 0 {
            return Ok(());
        }
        let file = self.history.take().map_or_else(|| self.open(folder), Ok)?;
        folder.changed(HISTORY);
        self.history.insert(file).write_all(row.as_bytes())
    }

    /// Reports any rows of the history that could not be written after all. Call it before a checkpoint, which stands for
    /// the rows so far. Collective.
    pub fn flush(&self) -> io::Result<()> {
        on_first_rank(|| self.history.iter().try_for_each(|file| disk::close(file.try_clone()?)))
    }

    /// The names of the outputs that are listed in a folder.
    pub fn listed(folder: &Path) -> Vec<String> {
        let list: Value =
            serde_json::from_slice(&fs::read(folder.join(LIST)).unwrap_or_default()).unwrap_or_default();
        let names = list["files"].as_array().into_iter().flatten().filter_map(|file| file["name"].as_str());
        let is_output = |text: &&str| {
            text.trim_matches(|c: char| !c.is_ascii_digit()).parse().is_ok_and(|n| name(n) == *text)
        };
        names.filter(is_output).map(String::from).collect()
    }

    fn columns(&self) -> impl Iterator<Item = String> {
        ["t".to_string()].into_iter().chain(self.reports.iter().cloned())
    }

    fn header(&self) -> String {
        csv_header(self.columns(), " (report)")
    }

    /// The history, with its header and its whole rows up to the time at which the run was resumed.
    fn open(&self, folder: &Folder) -> io::Result<File> {
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(folder.path().join(HISTORY))?;
        let header = self.header();
        // Release 1 let a name repeat, and its rows are kept.
        let is_header = |line: &str| line == header || line == csv_row(self.columns());
        let (mut reader, mut line, mut kept) = (BufReader::new(&file), String::new(), 0);
        while reader.read_line(&mut line).is_ok() && line.ends_with('\n') {
            let time = line.split(',').next().and_then(|cell| cell.parse::<f64>().ok());
            if if kept == 0 { !is_header(&line) } else { time.is_none_or(|time| time > self.resumed) } {
                break;
            }
            kept += std::mem::take(&mut line).len() as u64;
        }
        file.set_len(kept)?;
        file.seek(SeekFrom::End(0))?;
        file.write_all(if kept == 0 { header.as_bytes() } else { &[] })?;
        Ok(file)
    }

    /// The list and the history, if they are in the folder.
    pub fn paths(&self, folder: &Folder) -> Vec<PathBuf> {
        let names = [LIST].into_iter().chain((!self.reports.is_empty()).then_some(HISTORY));
        names.map(|name| folder.path().join(name)).filter(|path| fs::exists(path).unwrap_or(false)).collect()
    }
}

fn name(index: usize) -> String {
    format!("solution-{index:04}.hdf")
}
