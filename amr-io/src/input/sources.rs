//! The texts that a case came from, laid end to end so that a span names its file too.

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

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
        self.render(fault, label, None)
    }

    /// The same, with a note on another place.
    pub fn explain_within(&self, fault: &Fault, label: Option<&str>, note: (&str, Span)) -> InputError {
        let group = |snippet| Group::with_title(Level::NOTE.primary_title(note.0)).element(snippet);
        self.render(fault, label, self.snippet(note.1, None).map(group))
    }

    fn render(&self, fault: &Fault, label: Option<&str>, note: Option<Group<'_>>) -> InputError {
        let Some(snippet) = fault.span.and_then(|span| self.snippet(span, label)) else {
            let source = self.source_at(fault.span.unwrap_or_default());
            return InputError(
                source.map_or(fault.to_string(), |source| format!("{}: {fault}", source.name)),
            );
        };
        let group = Group::with_title(Level::ERROR.no_name().primary_title(&fault.message))
            .element(snippet)
            .elements(fault.help.iter().map(|help| Level::HELP.message(help)));
        InputError(Renderer::plain().render(&[group].into_iter().chain(note).collect::<Vec<_>>()))
    }

    fn snippet<'a>(&'a self, span: Span, label: Option<&'a str>) -> Option<Snippet<'a, Annotation<'a>>> {
        let source = self.source_at(span)?;
        let range = span.start - source.start..span.end.saturating_sub(source.start);
        source.text.get(range.clone())?;
        let mark = AnnotationKind::Primary.span(range).label(label);
        Some(Snippet::source(&source.text).path(&source.name).annotation(mark))
    }

    fn source_at(&self, span: Span) -> Option<&Source> {
        self.0.iter().rfind(|source| source.start <= span.start)
    }
}
