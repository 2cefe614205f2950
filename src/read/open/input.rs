//! An opened file, decompressed, whose first bytes are at hand to tell its format.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;

use super::compression::expand;
use super::{Seekable, Stream, is_stdin, shown, unopened, unreadable};
use crate::error::bad_input;
use crate::free_memory::ensure_room;
use crate::read::BOM;

const SIGNATURE_BYTES: usize = 8192;
/// The most that is held in memory of a file that cannot be read in place.
const HELD_BYTES: usize = 1 << 30;

pub struct Input<'a> {
    /// For messages.
    pub name: String,
    pub start: Vec<u8>,
    /// The start as lower-case text. Empty if its first line has fields parted by tabs and no markup:
    /// names may look like anything, but no format of graphs opens so.
    pub opening: String,
    /// All of the file, with its start.
    pub bytes: Stream<'a>,
    /// Set for a regular file, which may be compressed.
    stored: Option<File>,
    pub(super) progress: &'a (dyn Fn(u64) + Sync),
}

impl<'a> Input<'a> {
    /// `progress` gets each further count of stored bytes.
    pub fn open(path: &Path, progress: &'a (dyn Fn(u64) + Sync)) -> Result<Self> {
        let (inner, stored): (Stream, _) = if is_stdin(path) {
            (Box::new(io::stdin()), None)
        } else {
            let file = File::open(path).map_err(unopened(path))?;
            let stored = file.try_clone().ok().filter(|_| path.is_file());
            (Box::new(file), stored)
        };
        Ok(Self {
            stored,
            progress,
            ..Self::new(shown(path), Box::new(Counted { inner, progress }))?
        })
    }

    pub fn new(name: String, stream: Stream<'a>) -> Result<Self> {
        let (failed, mut start) = (|error| unreadable(&name, &error), Vec::new());
        let mut rest = expand(stream).map_err(failed)?;
        let peeked = rest
            .by_ref()
            .take(SIGNATURE_BYTES as u64)
            .read_to_end(&mut start)
            .map_err(failed)?;
        // A terminal would wait for a second end of input.
        let rest = rest.take(if peeked < SIGNATURE_BYTES {
            0
        } else {
            u64::MAX
        });
        Ok(Self {
            name,
            bytes: Box::new(Cursor::new(start.clone()).chain(rest)),
            opening: opening(&start),
            start,
            stored: None,
            progress: &|_| (),
        })
    }

    /// The file, if it is a regular one and not compressed.
    pub(super) fn take_plain_file(&mut self) -> Option<File> {
        let mut start = vec![0; self.start.len()];
        (self.stored.take())
            .filter(|file| file.read_at(&mut start, 0).is_ok() && start == self.start)
    }

    /// For formats whose index is at their end. Nothing goes to the disk, so a stream is held in memory.
    pub fn into_seekable(mut self) -> Result<Arc<dyn Seekable>> {
        if let Some(file) = self.take_plain_file() {
            return Ok(Arc::new(file));
        }
        let mut held = Vec::new();
        loop {
            let step = (held.len() / 2).max(1 << 20);
            ensure_room(
                (held.len() + step) as u64,
                &format!("{}, which is compressed or a stream,", self.name),
            )?;
            held.reserve_exact(step);
            let read = self.bytes.by_ref().take(step as u64).read_to_end(&mut held);
            if read.map_err(|error| unreadable(&self.name, &error))? < step {
                return Ok(Arc::new(held));
            } else if held.len() > HELD_BYTES {
                return Err(bad_input!(
                    "{} has more than {} MB, the limit for this format in a stream or an archive; save it as a file of its own",
                    self.name,
                    HELD_BYTES >> 20
                ));
            }
        }
    }
}

/// `start` may be UTF-8 or UTF-16.
fn opening(start: &[u8]) -> String {
    let marks = [BOM, b"\xFF\xFE", b"\xFE\xFF"];
    let start = marks
        .iter()
        .find_map(|mark| start.strip_prefix(*mark))
        .unwrap_or(start);
    let letters = start
        .iter()
        .filter(|&&byte| byte != 0)
        .map(|byte| char::from(byte.to_ascii_lowercase()));
    let letters = letters.skip_while(|letter| letter.is_whitespace());
    let first: String = letters
        .clone()
        .take_while(|&letter| letter != '\n')
        .collect();
    let is_markup = ["<?xml ", "*vertices\t"]
        .iter()
        .any(|word| first.starts_with(word));
    if first.trim_end().contains('\t') && !is_markup {
        String::new()
    } else {
        letters.collect()
    }
}

struct Counted<'a> {
    inner: Stream<'a>,
    progress: &'a (dyn Fn(u64) + Sync),
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        (self.progress)(count as u64);
        Ok(count)
    }
}
