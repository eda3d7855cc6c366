//! The texts that a case came from, laid end to end so that a span names its file too.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Fault, Span};

/// Bad input, as a finished message that shows the file and the line where there is one.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct InputError(String);

impl InputError {
    /// Bad input that has no line to show.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// Says that `word` is no known `noun`, and suggests the nearest of `known` or lists them.
    pub fn unknown<'a>(noun: &str, word: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self(Fault::unknown(Span::default(), noun, word, known).to_string())
    }
}

#[derive(Clone, Debug)]
struct Source {
    name: String,
    text: String,
    start: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sources(Vec<Source>);

impl Sources {
    /// Adds a text, and returns the offset of its first byte.
    pub fn add(&mut self, name: &str, text: &str) -> usize {
        // The gap keeps the end of one text apart from the start of the next.
        let start = self.0.last().map_or(0, |last| last.start + last.text.len() + 1);
        self.0.push(Source { name: name.into(), text: text.into(), start });
        start
    }

    /// Writes the message for `fault`, with `label` beside its place.
    pub fn explain(&self, fault: &Fault, label: Option<&str>) -> InputError {
        let offset = fault.span.map_or(0, |span| span.start);
        let Some(source) = self.0.iter().rfind(|source| source.start <= offset) else {
            return InputError(fault.to_string());
        };
        let shown = fault.span.map(|span| span.start - source.start..span.end.saturating_sub(source.start));
        let Some(range) = shown.filter(|range| source.text.get(range.clone()).is_some()) else {
            return InputError(format!("{}: {fault}", source.name));
        };
        let mark = AnnotationKind::Primary.span(range).label(label);
        let group = Group::with_title(Level::ERROR.no_name().primary_title(&fault.message))
            .element(Snippet::source(&source.text).path(&source.name).annotation(mark))
            .elements(fault.help.iter().map(|help| Level::HELP.message(help)));
        InputError(Renderer::plain().render(&[group]))
    }
}
