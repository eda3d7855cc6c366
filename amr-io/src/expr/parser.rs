//! Turns tokens into postfix terms, by precedence climbing.
//!
//! From loosest to tightest: `or`, `and`, `not`, comparisons, `+ -`, `* /`, a sign, `^`. The result is a
//! flat list, so a long sum makes no deep tree; only brackets, signs and powers recurse.

use super::lexer::{Token, tokens};
use super::operator::{FUNCTIONS, Operator};
use crate::input::{Fault, Span};

/// Far beyond any formula that a person writes, and far within the stack.
const MAX_DEPTH: usize = 200;

const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const SIGN: u8 = 7;

#[derive(Clone, Copy, Debug)]
pub(super) enum Term<'a> {
    Number(f64),
    Name(&'a str, Span),
    Apply(Operator),
    /// A comparison that leaves its right operand for the next one, as in `0 < x < 1`.
    Chain(Operator),
}

pub(super) fn parse(text: &str) -> Result<Vec<Term<'_>>, Fault> {
    let mut parser = Parser { text, tokens: tokens(text)?, next: 0, terms: Vec::new() };
    parser.expression(0, 0)?;
    match parser.peek() {
        Token::End => Ok(parser.terms),
        Token::Symbol(",") => {
            Err(parser.expected("an operator").help("write decimals with a point, as in 0.5"))
        }
        _ => Err(parser.expected("an operator")),
    }
}

fn infix(token: Token) -> Option<(Operator, u8)> {
    let Token::Symbol(symbol) = token else { return None };
    Some(match symbol {
        "or" => (Operator::Or, 1),
        "and" => (Operator::And, 2),
        "<" => (Operator::Less, COMPARISON),
        "<=" => (Operator::LessOrEqual, COMPARISON),
        ">" => (Operator::Greater, COMPARISON),
        ">=" => (Operator::GreaterOrEqual, COMPARISON),
        "==" => (Operator::Equal, COMPARISON),
        "!=" => (Operator::NotEqual, COMPARISON),
        "+" => (Operator::Add, 5),
        "-" => (Operator::Subtract, 5),
        "*" => (Operator::Multiply, 6),
        "/" => (Operator::Divide, 6),
        "^" => (Operator::Power, 8),
        _ => return None,
    })
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token<'a>, Span)>,
    next: usize,
    terms: Vec<Term<'a>>,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn span(&self) -> Span {
        self.tokens[self.next].1
    }

    fn take(&mut self, symbol: &'static str) -> bool {
        let found = self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> Fault {
        let span = self.span();
        if self.peek() == Token::End {
            return Fault::new(span, format!("expected {what}, but the expression ends"));
        }
        let fault = Fault::new(span, format!("expected {what}, found `{}`", &self.text[span.range()]));
        match self.peek() {
            Token::Name(_) | Token::Symbol("(") => fault.help("a product needs its `*`, as in `2*x`"),
            _ => fault,
        }
    }

    /// Reads operands joined by operators that bind more tightly than `floor`.
    fn expression(&mut self, floor: u8, depth: usize) -> Result<(), Fault> {
        if depth > MAX_DEPTH {
            let message = format!("the expression is nested more than {MAX_DEPTH} deep");
            return Err(Fault::new(self.span(), message).help("name its parts under [parameters]"));
        }
        self.operand(depth + 1)?;
        let mut chained = 0;
        while let Some((operator, level)) = infix(self.peek()).filter(|&(_, level)| level > floor) {
            self.next += 1;
            self.expression(if operator == Operator::Power { SIGN } else { level }, depth + 1)?;
            if level == COMPARISON && infix(self.peek()).is_some_and(|(_, next)| next == COMPARISON) {
                self.terms.push(Term::Chain(operator));
                chained += 1;
            } else {
                self.terms.push(Term::Apply(operator));
                self.terms.extend((0..std::mem::take(&mut chained)).map(|_| Term::Apply(Operator::And)));
            }
        }
        Ok(())
    }

    fn operand(&mut self, depth: usize) -> Result<(), Fault> {
        let (token, span) = self.tokens[self.next];
        self.next += 1;
        match token {
            Token::Number(value) => self.terms.push(Term::Number(value)),
            Token::Name(name) if self.take("(") => self.call(name, span, depth)?,
            Token::Name(name) => self.terms.push(Term::Name(name, span)),
            Token::Symbol("(") => {
                self.expression(0, depth)?;
                self.close()?;
            }
            Token::Symbol("+") => self.expression(SIGN, depth)?,
            Token::Symbol("-") => {
                self.expression(SIGN, depth)?;
                self.terms.push(Term::Apply(Operator::Negate));
            }
            Token::Symbol("not") => {
                self.expression(NOT, depth)?;
                self.terms.push(Term::Apply(Operator::Not));
            }
            _ => {
                self.next -= 1;
                return Err(self.expected("a number, a name or `(`"));
            }
        }
        for (superscript, exponent) in [("²", 2.0), ("³", 3.0)] {
            if self.take(superscript) {
                self.terms.extend([Term::Number(exponent), Term::Apply(Operator::Power)]);
                break;
            }
        }
        Ok(())
    }

    fn close(&mut self) -> Result<(), Fault> {
        if self.take(")") { Ok(()) } else { Err(self.expected("`)`")) }
    }

    fn call(&mut self, name: &str, span: Span, depth: usize) -> Result<(), Fault> {
        let Some(&(_, operator)) = FUNCTIONS.iter().find(|function| function.0 == name) else {
            return Err(Fault::unknown(span, "function", name, FUNCTIONS.iter().map(|function| function.0)));
        };
        let mut given = 0;
        while given == 0 || self.take(",") {
            self.expression(0, depth)?;
            given += 1;
        }
        self.close()?;
        let (wanted, variadic) = (operator.operands(), matches!(operator, Operator::Min | Operator::Max));
        if given < wanted || (given > wanted && !variadic) {
            let plural = if wanted == 1 { "" } else { "s" };
            return Err(Fault::new(span, format!("`{name}` takes {wanted} argument{plural}, not {given}")));
        }
        self.terms.extend((wanted..=given).map(|_| Term::Apply(operator)));
        Ok(())
    }
}
