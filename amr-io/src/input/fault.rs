//! A mistake in the input, its place, and the likely cure.

use std::fmt;
use std::ops::Range;

/// More choices than this are noise in a message.
const MAX_LISTED: usize = 30;

/// A stretch of input, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }

    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    pub fn shifted(self, offset: usize) -> Self {
        Self::new(self.start + offset, self.end + offset)
    }
}

/// A mistake at a place in the input. The reader of a file turns it into an [`InputError`](super::InputError).
#[derive(Clone, Debug)]
pub struct Fault {
    pub(crate) span: Option<Span>,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
}

impl Fault {
    pub(crate) fn new(span: Span, message: impl Into<String>) -> Self {
        Self { span: Some(span), message: message.into(), help: None }
    }

    pub(crate) fn unplaced(message: impl Into<String>) -> Self {
        Self { span: None, message: message.into(), help: None }
    }

    /// Says that `word` is no known `noun`, and suggests the nearest of `known` or lists them.
    pub(crate) fn unknown<'a>(
        span: Span,
        noun: &str,
        word: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let fault = Self::new(span, format!("unknown {noun} `{word}`"));
        match nearest(word, &known) {
            Some(likely) => fault.help(format!("did you mean `{likely}`?")),
            None if (1..=MAX_LISTED).contains(&known.len()) => {
                fault.help(format!("expected one of: {}", known.join(", ")))
            }
            None => fault,
        }
    }

    /// Adds a line on what to do.
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Places the fault at `span`, unless it has a place already.
    pub(crate) fn or_at(self, span: Span) -> Self {
        Self { span: self.span.or(Some(span)), ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(f, ": {help}"))
    }
}

impl std::error::Error for Fault {}

/// The known word that `word` is a slip for, or the start of, if there is one.
fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    // No slip is this long, and the distance costs the product of the lengths.
    let short = |word: &str| word.chars().take(64).collect::<String>().to_lowercase();
    let word = short(word);
    let slips = word.chars().count() / 3;
    let distances =
        known.iter().map(|&candidate| (strsim::osa_distance(&word, &short(candidate)), candidate));
    let plausible = |&(distance, candidate): &(usize, &str)| {
        distance <= slips || (word.len() >= 3 && candidate.starts_with(&word))
    };
    distances.filter(plausible).min_by_key(|pair| pair.0).map(|pair| pair.1)
}
