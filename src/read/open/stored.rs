//! A regular file that is not compressed, so that several threads can read it at once.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

pub struct Stored<'a> {
    pub file: File,
    pub progress: &'a (dyn Fn(u64) + Sync),
    /// The furthest offset that has been reported to `progress`.
    pub counted: AtomicU64,
}

impl Stored<'_> {
    /// Reads the file from `position` on.
    pub fn from(&self, position: u64) -> impl Read + Send {
        Rest {
            stored: self,
            position,
        }
    }
}

struct Rest<'a> {
    stored: &'a Stored<'a>,
    position: u64,
}

impl Read for Rest<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stored.file.read_at(buffer, self.position)?;
        self.position += count as u64;
        let counted = self.stored.counted.fetch_max(self.position, Relaxed);
        (self.stored.progress)(self.position.saturating_sub(counted));
        Ok(count)
    }
}
