//! An opened and decompressed file, whose first bytes have been read ahead to recognise its format.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;

use super::compression::expand;
use super::{Seekable, Stream, is_stdin, read_ahead, shown, unopened, unreadable};
use crate::error::bad_input;
use crate::free_memory::ensure_room;
use crate::read::{BOM, SAMPLE_BYTES};

/// How much of a file is read ahead. If that is nearly all comments, more is read, up to [`SAMPLE_BYTES`].
const SIGNATURE_BYTES: usize = 8192;
/// The largest file that is held in memory because it cannot be read in place.
const HELD_BYTES: usize = 1 << 30;

pub struct Input<'a> {
    /// The file's name in messages.
    pub name: String,
    pub start: Vec<u8>,
    /// The start as lower-case text, without leading white space. It is empty if the first line has tabs
    /// and no markup: the names in such a table may look like anything, but no graph format begins that way.
    pub opening: String,
    /// The whole file, including its start.
    pub bytes: Stream<'a>,
    /// The file itself, if it is a regular one. It may be compressed.
    stored: Option<File>,
    pub(super) progress: &'a (dyn Fn(u64) + Sync),
}

impl<'a> Input<'a> {
    /// `progress` is told how many bytes each read takes from the file, before decompression.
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
        let mut length = SIGNATURE_BYTES;
        let mut opening = loop {
            rest = read_ahead(rest, &mut start, length).map_err(failed)?;
            let text = lower_case_text(&start);
            let content_bytes = after_comments(&text).len();
            let is_mostly_comments =
                content_bytes < text.len() && content_bytes < SIGNATURE_BYTES / 4;
            if !is_mostly_comments || start.len() < length || length == SAMPLE_BYTES {
                break text;
            }
            length = SAMPLE_BYTES.min(4 * length);
        };
        if begins_as_table(&opening) {
            opening.clear();
        }
        Ok(Self {
            name,
            bytes: Box::new(Cursor::new(start.clone()).chain(rest)),
            opening,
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

    /// Gives random access, for formats whose index is at their end. We write no copy to the disk, so a
    /// stream or a compressed file is held in memory.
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

/// `start` may be UTF-8 or UTF-16. Only its ASCII characters come out right, which is all that a format's marks need.
fn lower_case_text(start: &[u8]) -> String {
    let marks = [BOM, b"\xFF\xFE", b"\xFE\xFF"];
    let unmarked = marks.iter().find_map(|mark| start.strip_prefix(*mark));
    let bytes = unmarked.unwrap_or(start).iter().filter(|&&byte| byte != 0);
    let letters = bytes.map(|byte| char::from(byte.to_ascii_lowercase()));
    letters
        .skip_while(|letter| letter.is_whitespace())
        .collect()
}

/// Skips the leading comments and declarations of XML, GML and Pajek.
fn after_comments(mut text: &str) -> &str {
    const COMMENTS: [(&str, &str); 4] = [("<!--", "-->"), ("<?", "?>"), ("#", "\n"), ("%", "\n")];
    while let Some((_, end)) = COMMENTS.iter().find(|(start, _)| text.starts_with(start)) {
        text = text
            .split_once(end)
            .map_or("", |(_, rest)| rest.trim_start());
    }
    text
}

fn begins_as_table(text: &str) -> bool {
    let first_line = text.split(['\n', '\r']).next().unwrap_or_default();
    let is_markup = first_line.starts_with("<?xml ") || first_line.starts_with("*vertices\t");
    first_line.trim_end().contains('\t') && !is_markup
}

/// Reports the bytes that pass through it.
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
