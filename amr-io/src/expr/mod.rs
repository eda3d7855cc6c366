//! Expressions, read as on paper and compiled for evaluation at millions of points.
//!
//! Text becomes tokens, then postfix terms, then nodes of one graph that all parameters share, so a
//! parameter costs its size once however often it is used. An [`Expression`] is the part of that
//! graph that it needs, as straight-line code over a few registers.
//!
//! ```
//! use amr_io::expr::Scope;
//!
//! let scope = Scope::new(&["x"], &[("width", "2*half"), ("half", "1/4")]).unwrap();
//! let bump = scope.compile("1 - (x/width)^2", &["x"]).unwrap();
//! assert_eq!(bump.evaluate(&[0.25]), 0.75);
//! ```

mod graph;
mod lexer;
mod operator;
mod parser;
mod program;
mod scope;
#[cfg(test)]
mod tests;

pub use program::Expression;
pub use scope::Scope;
