//! A list of byte strings that is read only in order, and so can move to a temporary file as it grows.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use anyhow::{Context, Result};

use crate::error::NO_TEMPORARY_FILE;
use crate::temporary;
use crate::testing::Threshold;

const MOST_HELD_BYTES: Threshold = Threshold::new("most_held_record_bytes", 64 << 10);

/// Each record is stored behind its length. Clones share their file, so only one of them may grow.
#[derive(Clone, Debug, Default)]
pub struct Records {
    /// The earlier records.
    stored: FilePart,
    /// The later records.
    held: Vec<u8>,
    len: usize,
}

impl Records {
    /// The `len` records whose [`Self::bytes`] were copied to `range` of `file`.
    pub fn in_file(file: File, range: Range<u64>, len: usize) -> Self {
        let file = Some(Arc::new(file));
        Self {
            stored: FilePart { file, range },
            held: Vec::new(),
            len,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The size of [`Self::bytes`].
    pub fn size(&self) -> u64 {
        self.stored.range.end - self.stored.range.start + self.held.len() as u64
    }

    /// Appends one record, which consists of `parts`.
    pub fn push(&mut self, parts: &[&[u8]]) {
        let len: usize = parts.iter().map(|part| part.len()).sum();
        self.held.extend((len as u64).to_le_bytes());
        (parts.iter()).for_each(|part| self.held.extend_from_slice(part));
        self.len += 1;
    }

    /// Moves the records to the file, unless they take little memory.
    pub fn spill(&mut self) -> Result<()> {
        if self.held.len() <= MOST_HELD_BYTES.get() {
            return Ok(());
        }
        let FilePart { file, range } = &mut self.stored;
        let file = match file {
            Some(file) => file,
            None => {
                let new = temporary::file();
                file.insert(Arc::new(new.context(NO_TEMPORARY_FILE)?))
            }
        };
        (file.write_all_at(&self.held, range.end)).context(NO_TEMPORARY_FILE)?;
        range.end += self.held.len() as u64;
        self.held.clear();
        Ok(())
    }

    pub fn bytes(&self) -> impl Read {
        self.stored.clone().chain(&self.held[..])
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<Vec<u8>>> {
        let mut bytes = BufReader::new(self.bytes());
        let mut next = move || -> io::Result<Vec<u8>> {
            let mut len = [0; size_of::<u64>()];
            bytes.read_exact(&mut len)?;
            let mut record = vec![0; u64::from_le_bytes(len) as usize];
            bytes.read_exact(&mut record).map(|()| record)
        };
        (0..self.len).map(move |_| next().context("cannot read a temporary file"))
    }
}

/// Reads a range of a file, whatever the file's other readers do.
#[derive(Clone, Debug, Default)]
struct FilePart {
    file: Option<Arc<File>>,
    range: Range<u64>,
}

impl Read for FilePart {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(file) = &self.file else { return Ok(0) };
        let wanted = (self.range.end - self.range.start).min(buffer.len() as u64);
        let bytes = file.read_at(&mut buffer[..wanted as usize], self.range.start)?;
        self.range.start += bytes as u64;
        Ok(bytes)
    }
}
