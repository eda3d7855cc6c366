//! What all input shares: decoding text as people save it, and errors that point into it.

mod fault;
mod format;
mod sources;
mod text;

pub use fault::Fault;
pub(crate) use fault::Span;
pub(crate) use format::Format;
pub use sources::InputError;
pub(crate) use sources::Sources;
pub(crate) use text::{Refusal, decode, read_bytes, read_text, refusal_in};
