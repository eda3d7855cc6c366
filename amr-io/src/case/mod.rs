//! Case files: from text to a problem that the core can solve, or to a message that points at the line.
//!
//! The text becomes a tree that remembers every place, settings change that tree, and serde types read
//! its tables. Which equations there are is up to the caller, through [`Kinds`].

mod changes;
mod context;
mod decode;
mod document;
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

use crate::input::{InputError, Sources, Span, read_text};
use crate::output::Series;
use document::Value;
use tables::boundary;

/// A thousand times the size of a usual case.
const MAX_MEBIBYTES: u64 = 1;

/// In [`Case::text`], what comes between the file and its settings, and what starts each of those.
const SETTINGS_HEADING: &str = "\n# Changed on the command line:";
const SETTING: &str = "\n# --set ";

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
    /// If it goes on from a checkpoint, the times of its outputs so far and the time that it has reached.
    resumed: Option<(Vec<f64>, f64)>,
}

impl Case {
    /// Reads a case file, changed by `settings` of the form `KEY=VALUE`.
    pub fn open(path: &Path, settings: &[String], kinds: &Kinds) -> Result<Self, InputError> {
        Self::parse(&path.display().to_string(), &read_text(path, MAX_MEBIBYTES)?, settings, kinds)
    }

    /// Reads a case from `text`, which messages call `name`.
    pub fn parse(name: &str, text: &str, settings: &[String], kinds: &Kinds) -> Result<Self, InputError> {
        let mut sources = Sources::default();
        let offset = sources.add(name, text);
        let mut root = Value::parse_file(text, offset).map_err(|fault| sources.explain(&fault, None))?;
        let mut text = text.to_string() + if settings.is_empty() { "" } else { SETTINGS_HEADING };
        for setting in settings {
            let offset = sources.add("--set", setting);
            set::apply(&mut root, setting, offset).map_err(|fault| sources.explain(&fault, None))?;
            text += &format!("{SETTING}{}", setting.replace('\n', " "));
        }
        let contents = read::contents(&root, kinds).map_err(|fault| explain(&sources, &root, &fault))?;
        Ok(Self { text, sources, root, contents, resumed: None })
    }

    /// Reads what [`Case::text`] gave, settings included.
    #[doc(hidden)]
    pub fn from_text(text: &str, kinds: &Kinds) -> Result<Self, InputError> {
        let (file, settings) = text.rsplit_once(SETTINGS_HEADING).unwrap_or((text, ""));
        let settings: Vec<String> = settings.split(SETTING).skip(1).map(String::from).collect();
        Self::parse("the stored case", file, &settings, kinds)
    }

    /// The title, if the case has one.
    pub fn title(&self) -> Option<&str> {
        self.contents.title.as_deref()
    }

    /// The case's text, followed by a comment for each setting.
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
    pub fn resume(mut self, path: &Path, kinds: &Kinds) -> Result<Self, InputError> {
        let (checkpoint, text) = crate::checkpoint::read(path)?;
        let then = Self::from_text(&text, kinds)?;
        changes::check(&then.root, &self.root).map_err(|fault| explain(&self.sources, &self.root, &fault))?;
        self.resumed =
            Some(checkpoint.times().map_or((Vec::new(), 0.0), |(outputs, time)| (outputs.into(), time)));
        self.contents.problem = self.contents.problem.resume(checkpoint);
        Ok(self)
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

fn explain(sources: &Sources, root: &Value, fault: &Fault) -> InputError {
    sources.explain(fault, fault.span.and_then(|span| root.key_at(span)).as_deref())
}
