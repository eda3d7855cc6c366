//! Three dimensions, and runs that several ranks share.

pub mod bundled;
#[path = "../../amr-io/src/thread_ranks.rs"]
pub mod channels;
mod exact;
mod ranks;
