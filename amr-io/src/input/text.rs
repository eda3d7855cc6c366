//! Reads a text file however it was saved: UTF-8 or UTF-16, with or without a byte-order mark, or
//! Windows-1252, with any line ending.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::InputError;

/// Why a file's contents cannot be used: a line number, if one is to blame, and the cause.
pub(crate) type Refusal = (Option<u64>, String);

/// The message for a refusal of the file at `path`.
pub(crate) fn refusal_in(path: &Path, (line, cause): Refusal) -> String {
    format!("{}{}: {cause}", path.display(), line.map_or(String::new(), |line| format!(":{line}")))
}

/// The text of `path` with `\n` line endings, unless it is longer than `max_mebibytes`.
pub(crate) fn read_text(path: &Path, max_mebibytes: u64) -> Result<String, InputError> {
    decode(&read_bytes(path, max_mebibytes)?).map_err(|reason| unreadable(path, reason))
}

/// Its bytes, within the same limit.
pub(crate) fn read_bytes(path: &Path, max_mebibytes: u64) -> Result<Vec<u8>, InputError> {
    let (limit, mut bytes) = (max_mebibytes << 20, Vec::new());
    // A pipe has no length until it is read.
    let length = File::open(path).and_then(|file| match file.metadata()?.len() {
        length if length > limit => Ok(length),
        _ => file.take(limit + 1).read_to_end(&mut bytes).map(|length| length as u64),
    });
    if length.map_err(|error| unreadable(path, &error.to_string()))? > limit {
        return Err(unreadable(path, &format!("it is larger than the limit of {max_mebibytes} MiB")));
    }
    Ok(bytes)
}

fn unreadable(path: &Path, reason: &str) -> InputError {
    InputError::new(format!("cannot read {}: {reason}", path.display()))
}

pub(crate) fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    if bytes.starts_with(b"PK\x03\x04") {
        return Err("it is a workbook or an archive; save it as CSV or plain text");
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if damaged || text.contains('\0') {
        return Err("it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8");
    }
    // Old Windows tools end a file with Ctrl-Z, and joined files repeat the mark.
    let text = text.trim_end_matches('\x1a').replace('\u{feff}', "");
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    // Our files are mostly ASCII, whose every second byte is zero in UTF-16.
    let mostly_zero =
        |first| bytes.iter().skip(first).step_by(2).filter(|&&b| b == 0).count() > bytes.len() / 4;
    match std::str::from_utf8(bytes) {
        _ if mostly_zero(1) => UTF_16LE,
        _ if mostly_zero(0) => UTF_16BE,
        Ok(_) => UTF_8,
        Err(_) => WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let saved: [Vec<u8>; 6] = [
            "\u{feff}a = 30°\r\n".into(),
            "a = 30°\r".into(),
            b"a = 30\xb0\n".into(),
            utf16("\u{feff}a = 30°\r\n", u16::to_le_bytes),
            utf16("a = 30°\n", u16::to_le_bytes),
            utf16("a = 30°\n", u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap(), "a = 30°\n");
        }
    }

    #[test]
    fn binary_files_are_refused() {
        assert!(decode(b"\x89HDF\r\n\x1a\n\0\x08\x08").unwrap_err().contains("not text"));
        assert!(decode(b"PK\x03\x04\x14").unwrap_err().contains("workbook"));
    }
}
