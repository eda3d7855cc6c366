//! The checkpoint file: a signature, a format version, then the case's text and the run's state as CBOR, and a CRC-32.

use crate::{InputError, disk};
use amr_core::Checkpoint;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

const SIGNATURE: &[u8] = b"amr checkpoint\n";

/// Raised only by a change that an older reader would misread.
const FORMAT_VERSION: u32 = 1;

const BUFFER: usize = 1 << 16;

/// Writes a checkpoint with the text of its case. To have it synced, and to replace an older one safely,
/// write to a path from [`Folder::stage`](crate::output::Folder::stage).
///
/// All ranks that share the run must call it. The first one writes.
pub fn write(checkpoint: &Checkpoint, case: &str, path: &Path) -> io::Result<()> {
    let file = crate::on_first_rank(|| disk::create(path).map(Some))?;
    let mut out = BufWriter::with_capacity(BUFFER, Summing { file, ..Summing::default() });
    out.write_all(&[SIGNATURE, &FORMAT_VERSION.to_le_bytes()].concat())?;
    ciborium::into_writer(&(case, checkpoint), &mut out).map_err(io::Error::other)?;
    let Summing { file, sum, fault } = out.into_inner()?;
    crate::on_first_rank(|| {
        fault.map_or(Ok(()), Err)?;
        file.map_or(Ok(()), |mut file| {
            file.write_all(&sum.finalize().to_le_bytes()).and_then(|()| disk::close(file))
        })
    })
}

/// Sums what it is given, and passes it on to a file if it has one. It keeps a fault for later, since the other ranks
/// go on sending.
#[derive(Default)]
struct Summing {
    file: Option<File>,
    sum: crc32fast::Hasher,
    fault: Option<io::Error>,
}

impl Write for Summing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sum.update(bytes);
        if let Some(file) = self.file.as_mut().filter(|_| self.fault.is_none()) {
            self.fault = file.write_all(bytes).err();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads a checkpoint and the text of its case. Each of the [ranks](amr_core::Ranks) keeps only its own part of the solution.
pub fn read(path: &Path) -> Result<(Checkpoint, String), InputError> {
    let attempt = || -> Result<_, Box<dyn std::error::Error>> {
        // Asked before opening, which would wait for ever on a pipe.
        if !std::fs::metadata(path)?.is_file() {
            return Err("it is not a file".into());
        }
        let (mut file, mut head) = (BufReader::with_capacity(BUFFER, File::open(path)?), Vec::new());
        let length = file.get_ref().metadata()?.len();
        file.by_ref().take(SIGNATURE.len() as u64 + 4).read_to_end(&mut head)?;
        let rest = head.strip_prefix(SIGNATURE).ok_or("it is damaged, or amr did not write it")?;
        let version = rest.first_chunk().filter(|_| length >= head.len() as u64 + 4);
        let version = u32::from_le_bytes(*version.ok_or("it is damaged: it is cut short")?);
        if version != FORMAT_VERSION {
            return Err(format!(
                "it has format version {version}, and this amr reads version {FORMAT_VERSION}"
            )
            .into());
        }
        let (mut summing, mut sum) = (Summing::default(), [0; 4]);
        file.rewind()?;
        io::copy(&mut file.by_ref().take(length - 4), &mut summing)?;
        file.read_exact(&mut sum)?;
        if summing.sum.finalize() != u32::from_le_bytes(sum) {
            return Err("it is damaged or cut short: its checksum does not match".into());
        }
        file.seek(io::SeekFrom::Start(head.len() as u64))?;
        let (case, checkpoint) =
            ciborium::from_reader(file).map_err(|error| format!("it is damaged: {error}"))?;
        Ok((checkpoint, case))
    };
    attempt().map_err(|cause| {
        InputError::new(format!(
            "cannot resume from {}: {cause}\nleave --resume out to start anew",
            path.display()
        ))
    })
}
