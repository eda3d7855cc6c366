//! Expressions, read as on paper and compiled for evaluation at millions of points.
//!
//! Text becomes tokens, then postfix terms, then nodes of one graph that all parameters share, so a
//! parameter costs its size once however often it is used. An [`Expression`] is the part of that
//! graph that it needs, as straight-line code over a few registers.

mod derivative;
mod graph;
mod interval;
mod lexer;
mod operator;
mod parser;
mod program;
mod scope;
mod segment;
#[cfg(test)]
mod tests;

pub use program::Expression;
pub use scope::Scope;
pub(crate) use segment::Along;
