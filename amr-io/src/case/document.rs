//! A TOML document as a tree in which every key and value remembers its place.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::input::{Fault, Span};

#[derive(Clone, Debug)]
pub(super) enum Data {
    Number(f64),
    Switch(bool),
    Text(String),
    List(Vec<Value>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(super) struct Value {
    pub data: Data,
    /// For text without escapes, just what is between the quotes.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub key: String,
    pub key_span: Span,
    pub value: Value,
}

impl Value {
    /// Parses a file whose first byte has the position `offset`.
    pub fn parse_file(text: &str, offset: usize) -> Result<Self, Fault> {
        let table = DeTable::parse(text).map_err(|error| syntax_fault(&error, text, offset))?;
        convert(&Spanned::new(0..0, DeValue::Table(table.into_inner())), text, offset)
    }

    /// Parses one value, if `text` is one.
    pub fn parse(text: &str, offset: usize) -> Option<Self> {
        convert(&DeValue::parse(text).ok()?, text, offset).ok()
    }

    pub fn empty_table(span: Span) -> Self {
        Self { data: Data::Table(Vec::new()), span }
    }

    /// A table's entries; none for anything else.
    pub fn entries(&self) -> &[Entry] {
        if let Data::Table(entries) = &self.data { entries } else { &[] }
    }

    /// A list's items; none for anything else.
    pub fn items(&self) -> &[Value] {
        if let Data::List(items) = &self.data { items } else { &[] }
    }

    pub fn text(&self) -> Option<&str> {
        if let Data::Text(text) = &self.data { Some(text) } else { None }
    }

    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries().iter().find(|entry| entry.key == key)
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.entry(key).map(|entry| &entry.value)
    }

    /// The place of the value under `key`, or of this table if it has none.
    pub fn span_of(&self, key: &str) -> Span {
        self.get(key).map_or(self.span, |value| value.span)
    }

    /// Refuses anything but a table.
    pub fn table(&self) -> Result<&Self, Fault> {
        if matches!(self.data, Data::Table(_)) { Ok(self) } else { Err(self.mismatch("a table")) }
    }

    /// Refuses a table without `key`.
    pub fn require(&self, key: &str) -> Result<(), Fault> {
        self.table()?
            .get(key)
            .map(|_| ())
            .ok_or_else(|| Fault::new(self.span, format!("the key `{key}` is missing")))
    }

    pub fn mismatch(&self, expected: &str) -> Fault {
        let found = match &self.data {
            Data::Number(number) => format!("the number {number}"),
            Data::Switch(switch) => format!("`{switch}`"),
            Data::Text(_) => "text".into(),
            Data::List(_) => "a list".into(),
            Data::Table(_) => "a table".into(),
        };
        Fault::new(self.span, format!("expected {expected}, found {found}"))
    }

    /// The dotted key of the innermost entry that holds `span`.
    pub fn key_at(&self, span: Span) -> Option<String> {
        let holds = |outer: Span| outer.start <= span.start && span.end <= outer.end;
        let in_entry = |entry: &Entry| match entry.value.key_at(span) {
            Some(inner) => Some(format!("{}.{inner}", entry.key)),
            None => (holds(entry.key_span) || holds(entry.value.span)).then(|| entry.key.clone()),
        };
        self.entries()
            .iter()
            .find_map(in_entry)
            .or_else(|| self.items().iter().find_map(|item| item.key_at(span)))
    }
}

fn convert(value: &Spanned<DeValue>, source: &str, offset: usize) -> Result<Value, Fault> {
    let place = |range: std::ops::Range<usize>| Span::new(range.start, range.end).shifted(offset);
    let mut span = place(value.span());
    let number = |parsed: Option<f64>| match parsed {
        Some(number) if number.is_finite() => Ok(Data::Number(number)),
        _ => Err(Fault::new(span, "this is not a finite number")),
    };
    let data = match value.get_ref() {
        DeValue::Integer(n) => number(i128::from_str_radix(n.as_str(), n.radix()).ok().map(|n| n as f64))?,
        DeValue::Float(x) => number(x.as_str().parse().ok())?,
        DeValue::Boolean(switch) => Data::Switch(*switch),
        DeValue::Datetime(_) => return Err(Fault::new(span, "this reads as a date").help("put it in quotes")),
        DeValue::String(text) => {
            if let Some(start) = source[value.span()].find(&**text) {
                span = Span::new(start, start + text.len()).shifted(span.start);
            }
            Data::Text(text.to_string())
        }
        DeValue::Array(items) => {
            Data::List(items.iter().map(|item| convert(item, source, offset)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => {
            let entries = table.iter().map(|(key, value)| {
                if let Some(message) = key.get_ref().chars().find_map(lookalike) {
                    return Err(Fault::new(place(key.span()), message));
                }
                let value = convert(value, source, offset)?;
                Ok(Entry { key: key.get_ref().to_string(), key_span: place(key.span()), value })
            });
            Data::Table(entries.collect::<Result<_, Fault>>()?)
        }
    };
    Ok(Value { data, span })
}

/// What is wrong with a character that word processors and web pages put in place of one that TOML needs.
fn lookalike(character: char) -> Option<String> {
    let code = format!("U+{:04X}", u32::from(character));
    Some(match character {
        '“' | '”' | '„' | '‘' | '’' => {
            format!("{character:?} is a typographic quote: write a straight one, \"")
        }
        '−' | '–' | '—' => format!("{character:?} is a typographic minus sign: write a hyphen, -"),
        '\u{a0}' | '\u{2007}' | '\u{202f}' => {
            format!("this is a no-break space ({code}): write a plain space")
        }
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' => {
            format!("here is an invisible character ({code}): delete it")
        }
        _ if character.is_whitespace() && !character.is_ascii() => {
            format!("this is a special space ({code}): write a plain space")
        }
        _ => return None,
    })
}

fn syntax_fault(error: &toml::de::Error, text: &str, offset: usize) -> Fault {
    let Some(range) = error.span() else { return Fault::unplaced(error.message()) };
    let fault = Fault::new(Span::new(range.start, range.end).shifted(offset), error.message());
    let line_start = text.get(..range.start).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
    let line = text[line_start..].split(['\n', '#']).next().unwrap_or("");
    if line.starts_with("```") {
        return fault.help("this line is Markdown's fence around the case: delete it");
    }
    // Inside closed quotes any character is fine.
    let (is_closed, mut is_quoted) = (line.matches('"').count().is_multiple_of(2), false);
    for (position, character) in line.char_indices() {
        is_quoted ^= is_closed && character == '"';
        if let Some(message) = lookalike(character).filter(|_| !is_quoted) {
            let span = Span::new(position, position + character.len_utf8()).shifted(offset + line_start);
            return Fault::new(span, message);
        }
    }
    match line.split_once('=').map(|(_, value)| value) {
        Some(value) if error.message().contains("duplicate") || value.contains('"') => fault,
        Some(value) if value.contains(',') && !value.contains('[') => {
            fault.help("write decimals with a point, and a list in square brackets")
        }
        Some(_) => fault.help("words and expressions go in quotes, as in \"1/Re\""),
        None => fault,
    }
}
