//! Large temporary files. They have no name, so the system frees them however the process ends.

use std::env;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, anyhow};
use bytemuck::{cast_slice, cast_slice_mut};
use rustix::fs::{Access, access, statfs};

use crate::testing;

const WORD_BYTES: u64 = 8;
/// The system is asked to read this many words ahead, so that the disk works while the thread computes.
const READ_AHEAD_WORDS: u64 = 1 << 21;

/// A range of words in a [`WordFile`], or in a vector of words.
pub type Extent = Range<u64>;

/// The folder for large temporary files.
pub fn folder() -> PathBuf {
    // Many systems keep /tmp in memory, which is of no use for data that does not fit there.
    let (usual, on_disk) = (env::temp_dir(), Path::new("/var/tmp"));
    let prefers_disk = env::var_os("TMPDIR").is_none()
        && is_in_memory(&usual)
        && !is_in_memory(on_disk)
        && access(on_disk, Access::WRITE_OK).is_ok();
    if prefers_disk { on_disk.into() } else { usual }
}

/// Whether `folder` is on tmpfs, whose files count against a limit on memory.
pub fn is_in_memory(folder: &Path) -> bool {
    const TMPFS_MAGIC: i128 = 0x0102_1994;
    statfs(folder).is_ok_and(|system| i128::from(system.f_type) == TMPFS_MAGIC)
}

/// A new, empty file in [`folder`].
pub fn file() -> io::Result<File> {
    tempfile::tempfile_in(folder())
}

/// A temporary file of 64-bit words, which all threads may read and write at once.
pub struct WordFile {
    file: File,
    reserved_words: AtomicU64,
}

impl WordFile {
    pub fn new() -> Result<Self> {
        Ok(Self {
            file: file().map_err(cannot_write)?,
            reserved_words: AtomicU64::new(0),
        })
    }

    /// Sets aside a place for `words` words. The place takes no disk space until it is written.
    pub fn reserve(&self, words: u64) -> Extent {
        let start = self.reserved_words.fetch_add(words, Ordering::Relaxed);
        start..start + words
    }

    pub fn write_at(&self, start: u64, words: &[u64]) -> Result<()> {
        let end = start + words.len() as u64;
        if testing::setting("disk_full_at_word").is_some_and(|full| end > full as u64) {
            return Err(cannot_write(rustix::io::Errno::NOSPC.into()));
        }
        let written = self
            .file
            .write_all_at(cast_slice(words), start * WORD_BYTES);
        written.map_err(cannot_write)
    }

    pub fn append(&self, words: &[u64]) -> Result<Extent> {
        let extent = self.reserve(words.len() as u64);
        self.write_at(extent.start, words).map(|()| extent)
    }

    /// Fills `words` from word number `start` on.
    pub fn read_at(&self, start: u64, words: &mut [u64]) -> Result<()> {
        let read = self
            .file
            .read_exact_at(cast_slice_mut(words), start * WORD_BYTES);
        read.with_context(|| format!("cannot read a temporary file in {}", folder().display()))
    }

    /// Reads `extent` into the start of `buffer`, which grows if need be.
    pub fn read<'a>(&self, extent: &Extent, buffer: &'a mut Vec<u64>) -> Result<&'a [u64]> {
        let len = (extent.end - extent.start) as usize;
        buffer.resize(buffer.len().max(len), 0);
        self.read_at(extent.start, &mut buffer[..len])?;
        Ok(&buffer[..len])
    }

    /// Asks the system to start reading `extent` into its cache. That cache does not count as this process's memory.
    pub fn read_ahead(&self, extent: &Extent) {
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{Advice, fadvise};
            // Linux ignores the rest of a request that is longer than the device's limit.
            const REQUEST_BYTES: u64 = 1 << 18;
            let bytes = extent.start * WORD_BYTES..extent.end * WORD_BYTES;
            for start in bytes.clone().step_by(REQUEST_BYTES as usize) {
                let length = REQUEST_BYTES.min(bytes.end - start).try_into().ok();
                let _ = fadvise(&self.file, start, length, Advice::WillNeed);
            }
        }
        #[cfg(not(target_os = "linux"))]
        let _ = extent;
    }

    /// Reads ahead for a caller that is about to read `extents`, in order.
    pub fn read_ahead_of<I: Iterator<Item = Extent>>(&self, extents: I) -> ReadAhead<'_, I> {
        ReadAhead {
            file: self,
            not_requested: extents,
            requested_words: 0,
            read_words: 0,
        }
    }

    /// Gives the disk space of `extent` back, where the file system can do that. The words must not be read again.
    pub fn discard(&self, extent: &Extent) {
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{FallocateFlags as Flags, fallocate};
            let (start, length) = (
                extent.start * WORD_BYTES,
                (extent.end - extent.start) * WORD_BYTES,
            );
            let _ = fallocate(
                &self.file,
                Flags::PUNCH_HOLE | Flags::KEEP_SIZE,
                start,
                length,
            );
        }
        #[cfg(not(target_os = "linux"))]
        let _ = extent;
    }
}

pub struct ReadAhead<'a, I> {
    file: &'a WordFile,
    not_requested: I,
    requested_words: u64,
    read_words: u64,
}

impl<I: Iterator<Item = Extent>> ReadAhead<'_, I> {
    /// Call this before reading the next `words` words.
    pub fn advance(&mut self, words: u64) {
        self.read_words += words;
        while self.requested_words < self.read_words + READ_AHEAD_WORDS
            && let Some(extent) = self.not_requested.next()
        {
            self.file.read_ahead(&extent);
            self.requested_words += extent.end - extent.start;
        }
    }
}

fn cannot_write(error: io::Error) -> anyhow::Error {
    let remedy = match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "the links need up to 8 bytes each, or 16 with weights, so free some space there or set TMPDIR to a \
             folder on a larger disk"
        }
        _ => "set TMPDIR to a folder that you can write to",
    };
    let folder = folder();
    anyhow!(
        "cannot write the graph's links to a temporary file in {}: {error}; {remedy}",
        folder.display()
    )
}
