//! The text that a run leaves behind, and the folder that takes it.

mod csv;
pub mod digits;
mod folder;
mod lock;
mod series;
mod summary;
mod true_error;

pub use self::csv::{csv_header, csv_number, csv_row, probe_table};
pub use folder::Folder;
pub(crate) use series::HISTORY;
pub use series::Series;
pub use summary::{Summary, status_word};
pub use true_error::true_errors;
