//! A kind of data file: its limits and its parser.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{InputError, Refusal, read_bytes, refusal_in};

/// The bytes that are looked at before a file is read.
const START: u64 = 256;

pub(crate) struct Format<T> {
    pub max_mebibytes: u64,
    /// Refuses a file by its first bytes and its length, which spares reading it.
    pub screen: fn(&[u8], u64) -> Result<(), Refusal>,
    pub parse: fn(&[u8]) -> Result<T, Refusal>,
}

impl<T> Format<T> {
    pub fn read(&self, path: &Path) -> Result<T, InputError> {
        self.interpret(path, &self.load(path)?)
    }

    /// The bytes of a file that is within the limits.
    pub fn load(&self, path: &Path) -> Result<Vec<u8>, InputError> {
        // A pipe can be read only once, and `read_bytes` names any fault.
        if let Some(metadata) = path.metadata().ok().filter(|metadata| metadata.is_file()) {
            let mut start = Vec::new();
            if File::open(path).and_then(|file| file.take(START).read_to_end(&mut start)).is_ok() {
                (self.screen)(&start, metadata.len()).map_err(|refusal| refused(path, refusal))?;
            }
        }
        read_bytes(path, self.max_mebibytes)
    }

    /// Parses the bytes of the file at `path`.
    pub fn interpret(&self, path: &Path, bytes: &[u8]) -> Result<T, InputError> {
        (self.parse)(bytes).map_err(|refusal| refused(path, refusal))
    }
}

fn refused(path: &Path, refusal: Refusal) -> InputError {
    InputError::new(refusal_in(path, refusal))
}
