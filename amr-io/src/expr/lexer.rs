//! Splits an expression into tokens. Signs pasted from a paper (−, ×, ≤, π, ²) mean what they show.

use crate::input::{Fault, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

/// Spellings, longest first, each with the symbol that it stands for.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("**", "^"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="), ("<", "<"), (">", ">"),
    ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("^", "^"), ("(", "("), (")", ")"), (",", ","),
    ("−", "-"), ("–", "-"), ("×", "*"), ("·", "*"), ("÷", "/"), ("≤", "<="), ("≥", ">="), ("≠", "!="),
    ("²", "²"), ("³", "³"),
];

pub(super) const KEYWORDS: [&str; 3] = ["and", "or", "not"];

pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Span)>, Fault> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, length) = if let Some((spelling, symbol)) = SYMBOLS.iter().find(|s| rest.starts_with(s.0))
        {
            (Token::Symbol(symbol), spelling.len())
        } else if first.is_ascii_digit() || first == '.' {
            number(rest, start)?
        } else if starts_name(first) {
            let name = &rest[..rest.find(|c| !continues_name(c)).unwrap_or(rest.len())];
            let keyword = KEYWORDS.iter().find(|&&keyword| keyword == name);
            (keyword.map_or(Token::Name(name), |keyword| Token::Symbol(keyword)), name.len())
        } else {
            return Err(stray(first, Span::new(start, start + first.len_utf8())));
        };
        tokens.push((token, Span::new(start, start + length)));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, Span::new(text.len(), text.len())));
    Ok(tokens)
}

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit()
}

fn number(text: &str, start: usize) -> Result<(Token<'static>, usize), Fault> {
    let digits = |text: &str| text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let mut length = digits(text);
    if let Some(exponent) = text[length..].strip_prefix(['e', 'E']) {
        let unsigned = exponent.strip_prefix(['+', '-', '−', '–']).unwrap_or(exponent);
        if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            length = text.len() - unsigned.len() + digits(unsigned);
        }
    }
    let (written, span) = (&text[..length], Span::new(start, start + length));
    match written.replace(['−', '–'], "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Token::Number(value), length)),
        Ok(_) => Err(Fault::new(span, format!("`{written}` is too large a number"))),
        Err(_) => Err(Fault::new(span, format!("`{written}` is not a number"))),
    }
}

fn stray(character: char, span: Span) -> Fault {
    let fault = Fault::new(span, format!("{character:?} has no meaning in an expression"));
    match character {
        '=' => fault.help("compare with `==`"),
        '&' => fault.help("write `and`"),
        '|' => fault.help("write `or`, or `abs(…)` for a size"),
        '!' => fault.help("write `not`"),
        '?' | ':' => fault.help("write `if(condition, a, b)`"),
        '[' | ']' | '{' | '}' => {
            fault.help("group with round brackets; a vector is a list such as [\"x\", 0]")
        }
        _ => fault,
    }
}
