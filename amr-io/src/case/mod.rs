//! Case files: from text to a problem that the core can solve, or to a message that points at the line.
//!
//! The text becomes a tree that remembers every place, settings change that tree, and serde types read
//! its tables. Which equations there are is up to the caller, through [`Kinds`].

mod changes;
mod context;
mod decode;
mod document;
mod files;
mod formula;
mod kind;
mod problem;
mod read;
mod schema;
mod set;
mod tables;

use std::path::Path;

use amr_core::{Domain, Function, Snapshot, Subject};

pub use crate::input::Fault;
pub use context::Context;
pub use formula::{Formula, Located, Vector};
pub use kind::{EquationKind, Kinds, NoKeys};
pub use problem::Problem;
#[doc(hidden)]
pub use set::split_list;
#[doc(hidden)]
pub use tables::report::Line;

use crate::hdf::Stored;
use crate::input::{InputError, Sources, Span, read_text};
use crate::output::Series;
use document::Value;
use files::{Files, Stamp};
use tables::boundary;

/// A thousand times the size of a usual case.
const MAX_MEBIBYTES: u64 = 1;

/// In [`Case::text`], what comes between the file and its settings, and what starts each of those.
const SETTINGS_HEADING: &str = "\n# Changed on the command line:";
const SETTING: &str = "\n# --set ";

/// What messages call a case that comes from a solution or a checkpoint.
const STORED: &str = "the stored case";

/// A case that has been read. [`Problem::check`] finds what reading alone cannot.
///
/// ```
/// # fn example(kinds: &amr_io::case::Kinds) -> Result<(), Box<dyn std::error::Error>> {
/// let case = amr_io::case::Case::open("backstep.toml".as_ref(), &["Re=300".into()], kinds)?;
/// amr_io::write(&case.problem().solve()?, "backstep.hdf")?;
/// # Ok(())
/// # }
/// ```
pub struct Case {
    text: String,
    sources: Sources,
    root: Value,
    contents: read::Contents,
    stamps: Vec<Stamp>,
    /// If it goes on from a checkpoint, the times of its outputs so far and the time that it has reached.
    resumed: Option<(Vec<f64>, f64)>,
}

impl Case {
    /// Reads a case file, changed by `settings` of the form `KEY=VALUE`. The files that it names are relative to it.
    pub fn open(path: &Path, settings: &[String], kinds: &Kinds) -> Result<Self, InputError> {
        let text = read_text(path, MAX_MEBIBYTES)?;
        Self::read(&path.display().to_string(), &text, settings, Files::beside(path), kinds)
    }

    /// Reads a case from `text`, which messages call `name`. The files that it names are relative to the working folder.
    pub fn parse(name: &str, text: &str, settings: &[String], kinds: &Kinds) -> Result<Self, InputError> {
        Self::parse_with(name, text, settings, &[], kinds)
    }

    /// The same, with `files` as names and contents that are found before any on the disk.
    #[doc(hidden)]
    pub fn parse_with(
        name: &str,
        text: &str,
        settings: &[String],
        files: &[(&str, &[u8])],
        kinds: &Kinds,
    ) -> Result<Self, InputError> {
        Self::read(name, text, settings, Files::embedded(files), kinds)
    }

    /// Reads what [`Case::text`] gave, settings included.
    #[doc(hidden)]
    pub fn from_text(text: &str, kinds: &Kinds) -> Result<Self, InputError> {
        let (file, settings) = split_settings(text);
        Self::parse(STORED, file, &settings, kinds)
    }

    /// The domain that a solution was solved on, with the formulas of its level sets and materials.
    #[doc(hidden)]
    pub fn solved_domain(stored: &Stored, kinds: &Kinds) -> Option<Domain> {
        let case = Self::of_solution(stored, kinds).ok()?;
        match case.problem() {
            Problem::Steady(problem) => problem.solved_domain().ok(),
            Problem::Unsteady(_) => Some(case.domain().clone()),
        }
    }

    /// Reads the case of a solution, whose bodies take the place of the files that they came from.
    #[doc(hidden)]
    pub fn of_solution(stored: &Stored, kinds: &Kinds) -> Result<Self, InputError> {
        let (file, settings) = split_settings(&stored.case);
        Self::read(STORED, file, &settings, Files::stored(stored.snapshot.domain().bodies()), kinds)
    }

    fn read(
        name: &str,
        text: &str,
        settings: &[String],
        mut files: Files,
        kinds: &Kinds,
    ) -> Result<Self, InputError> {
        let (sources, root) = document(name, text, settings)?;
        let contents =
            read::contents(&root, &mut files, kinds).map_err(|fault| explain(&sources, &root, &fault))?;
        let mut text = text.to_string();
        text.extend(files.stamps.iter().map(Stamp::line));
        text += if settings.is_empty() { "" } else { SETTINGS_HEADING };
        text.extend(settings.iter().map(|setting| format!("{SETTING}{}", setting.replace('\n', " "))));
        Ok(Self { text, sources, root, contents, stamps: files.stamps, resumed: None })
    }

    /// The title, if the case has one.
    pub fn title(&self) -> Option<&str> {
        self.contents.title.as_deref()
    }

    /// The case's text, followed by a comment for each file and each setting.
    #[doc(hidden)]
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The domain, with its bodies.
    #[doc(hidden)]
    pub fn domain(&self) -> &Domain {
        &self.contents.domain
    }

    /// The problem to solve.
    pub fn problem(&self) -> &Problem {
        &self.contents.problem
    }

    /// Takes a steady case's first guess from the solution of a case like it.
    #[doc(hidden)]
    pub fn start_from(mut self, snapshot: Snapshot) -> Self {
        if let Problem::Steady(problem) = self.contents.problem {
            self.contents.problem = Problem::Steady(problem.start_from(snapshot));
        }
        self
    }

    /// Goes on from a checkpoint file. A change to the case that cannot be resumed is refused by name.
    #[doc(hidden)]
    pub fn resume(mut self, path: &Path) -> Result<Self, InputError> {
        let (checkpoint, text) = crate::checkpoint::read(path)?;
        let (file, settings) = split_settings(&text);
        let (_, then) = document(STORED, file, &settings)?;
        changes::check(&then, &self.root).map_err(|fault| explain(&self.sources, &self.root, &fault))?;
        self.check_files(&text)?;
        self.resumed =
            Some(checkpoint.times().map_or((Vec::new(), 0.0), |(outputs, time)| (outputs.into(), time)));
        self.contents.problem = self.contents.problem.resume(checkpoint);
        Ok(self)
    }

    /// Refuses a file that has changed since the case with the [text](Self::text) `earlier` read it.
    #[doc(hidden)]
    pub fn check_files(&self, earlier: &str) -> Result<(), InputError> {
        let checked = self.stamps.iter().try_for_each(|stamp| stamp.check(earlier));
        checked.map_err(|fault| explain(&self.sources, &self.root, &fault))
    }

    /// Whether it goes on from a checkpoint.
    #[doc(hidden)]
    pub fn is_resumed(&self) -> bool {
        self.resumed.is_some()
    }

    /// For an unsteady case, what writes its outputs.
    #[doc(hidden)]
    pub fn series(&self) -> Option<Series> {
        let (outputs, time) = self.resumed.clone().unwrap_or_default();
        matches!(self.problem(), Problem::Unsteady(_))
            .then(|| Series::new(self.contents.reports.clone(), &outputs, time))
    }

    /// The `line` reports.
    #[doc(hidden)]
    pub fn lines(&self) -> &[Line] {
        &self.contents.lines
    }

    /// The exact solution of each field that has one, by the field's index. It is a function of `t` too.
    #[doc(hidden)]
    pub fn exact(&self) -> &[(usize, Function)] {
        &self.contents.exact
    }

    /// Points a message of the core at the part of the case that it is about.
    #[doc(hidden)]
    pub fn blame(&self, subject: &Subject, message: &str) -> InputError {
        let fault = Fault { span: self.span_of(subject), ..Fault::unplaced(message) };
        let key = match subject {
            Subject::Boundary(index) => self
                .root
                .get("boundary")
                .and_then(|list| boundary::key_in(message, list.items().get(*index)?)),
            _ => None,
        };
        let (Some(key), Some(entry)) = (key, fault.span) else {
            return explain(&self.sources, &self.root, &fault);
        };
        let fault = Fault { span: Some(key.value.span), ..fault };
        self.sources.explain_within(&fault, Some(&format!("boundary.{}", key.key)), ("in this entry", entry))
    }

    fn span_of(&self, subject: &Subject) -> Option<Span> {
        let table = |key| self.root.get(key);
        let item = |key, index: usize| table(key)?.items().get(index).map(|entry| entry.span);
        match subject {
            Subject::Domain => item("block", 0).or_else(|| Some(table("domain")?.span)),
            Subject::Block(index) => item("block", *index).or_else(|| Some(table("domain")?.span)),
            Subject::Body(index) => item("body", *index),
            Subject::Coefficient(key) => Some(table("equation")?.span_of(key)),
            Subject::Boundary(index) => item("boundary", *index),
            Subject::Initial(field) => Some(table("initial")?.span_of(field)),
            Subject::Report(index) => self.contents.report_spans.get(*index).copied(),
            Subject::Refine(index) => item("refine", *index),
            Subject::Time(key) => Some(table("time")?.span_of(key)),
            Subject::Option(key) => {
                ["adapt", "solver"].iter().find_map(|name| Some(table(name)?.get(key)?.span))
            }
            _ => None,
        }
    }
}

/// The tree of a case's text, with the settings applied.
fn document(name: &str, text: &str, settings: &[String]) -> Result<(Sources, Value), InputError> {
    let mut sources = Sources::default();
    let offset = sources.add(name, text);
    let mut root = Value::parse_file(text, offset).map_err(|fault| sources.explain(&fault, None))?;
    for setting in settings {
        let offset = sources.add("--set", setting);
        set::apply(&mut root, setting, offset).map_err(|fault| sources.explain(&fault, None))?;
    }
    Ok((sources, root))
}

/// The file and the settings in what [`Case::text`] gave.
fn split_settings(text: &str) -> (&str, Vec<String>) {
    let (file, settings) = text.rsplit_once(SETTINGS_HEADING).unwrap_or((text, ""));
    (file, settings.split(SETTING).skip(1).map(String::from).collect())
}

fn explain(sources: &Sources, root: &Value, fault: &Fault) -> InputError {
    sources.explain(fault, fault.span.and_then(|span| root.key_at(span)).as_deref())
}
