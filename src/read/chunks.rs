//! Cuts text into chunks of whole records.
//!
//! A chunk ends with the last record that ends within [`CHUNK_BYTES`] of its start. That depends on the text alone,
//! so the chunks are the same for any thread count, and for a file and a pipe.

use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::sync::Mutex;

use super::layout::{Layout, Shape, Targets};
use super::open::{Stored, Stream, unreadable};
use super::parse::Fault;
use crate::error::quoted;
use crate::free_memory::ensure_room;
use crate::number::counted;

const CHUNK_BYTES: usize = 1 << 20;
/// How many bytes at the end of a chunk are searched for a line break, in the first and the second attempt.
const TAIL_BYTES: [usize; 2] = [1 << 10, 1 << 17];

/// Why a chunk could not be read or parsed.
pub enum Stop {
    Line(Fault),
    Other(anyhow::Error),
}

/// Buffers for reuse. A new buffer would cost a page fault for every 4 KB.
#[derive(Default)]
pub struct Spares(Mutex<Vec<Vec<u8>>>);

impl Spares {
    /// The buffer still holds its old content. If it were cleared, it would have to be filled with zeros again.
    fn take(&self) -> Vec<u8> {
        (self.0.lock().ok())
            .and_then(|mut spares| spares.pop())
            .unwrap_or_default()
    }

    pub fn keep(&self, chunk: Vec<u8>) {
        if let Some(mut spares) = self
            .0
            .lock()
            .ok()
            .filter(|_| chunk.capacity() < 2 * CHUNK_BYTES)
        {
            spares.push(chunk);
        }
    }

    /// Reads a range of the file into a spare buffer. `None` if the file cannot be read, or has shrunk.
    pub fn read(&self, stored: &Stored, range: Range<u64>) -> Option<Vec<u8>> {
        let mut chunk = self.take();
        chunk.reserve_exact(CHUNK_BYTES.saturating_sub(chunk.len()));
        chunk.resize((range.end - range.start) as usize, 0);
        stored.from(range.start).read_exact(&mut chunk).ok()?;
        Some(chunk)
    }
}

/// The byte ranges of the chunks from `start` on, found by reading only the end of each chunk. A range is
/// wrong if its last line break is inside quotes. The ranges stop before a very long line.
pub fn ranges(stored: &Stored, mut start: u64) -> impl Iterator<Item = Range<u64>> + Send {
    let size = stored.file.metadata().map_or(0, |metadata| metadata.len());
    std::iter::from_fn(move || {
        let most = start + CHUNK_BYTES as u64;
        let cut = |length: usize| {
            let (mut tail, from) = (vec![0; length], most - length as u64);
            stored.from(from).read_exact(&mut tail).ok()?;
            Some(from + last_line_end(&tail)? as u64)
        };
        let end = match most <= size {
            true => TAIL_BYTES.into_iter().find_map(cut)?,
            false => (start < size).then_some(size)?,
        };
        Some(std::mem::replace(&mut start, end)..end)
    })
}

fn last_line_end(text: &[u8]) -> Option<usize> {
    // A CR at the very end may be half of a CRLF.
    let text = text.strip_suffix(b"\r").unwrap_or(text);
    Some(memchr::memrchr2(b'\n', b'\r', text)? + 1)
}

/// Refuses a very long line if its values would not fit in memory. The items of a printed value, for
/// example, are all held at once.
fn ensure_room_for_values(layout: &Layout, file: &str, text: &[u8]) -> anyhow::Result<()> {
    const BYTES_PER_VALUE: u64 = 160;
    let holds_values = match &layout.shape {
        Shape::Edges(columns) => matches!(columns.targets, Targets::Printed(_) | Targets::Rest),
        Shape::Adjacency(lists) => lists.brackets,
        Shape::Dense(_) => true,
        Shape::Side(_) | Shape::State | Shape::Matrix { .. } => false,
    };
    if text.len() <= CHUNK_BYTES || !holds_values && layout.nesting.is_flat() {
        return Ok(());
    }
    let separator = layout.syntax.separator.bytes().first();
    let ends_value = |byte: &u8| b", \t".contains(byte) || Some(byte) == separator;
    // A comma and the space after it end one value.
    let gaps = text.chunk_by(|a, b| (*a, *b) == (b',', b' '));
    let values = gaps.filter(|gap| ends_value(&gap[0])).count() as u64;
    let what = format!("a line of {file} with about {}", counted(values, "value"));
    ensure_room(values * BYTES_PER_VALUE, &what)
}

/// The chunks of a stream, read one after the other.
pub struct Chunks<'a> {
    spares: &'a Spares,
    layout: &'a Layout,
    file: &'a str,
    body: Stream<'a>,
    carry: Vec<u8>,
    pub ended: bool,
}

impl<'a> Chunks<'a> {
    pub fn new(layout: &'a Layout, file: &'a str, body: Stream<'a>, spares: &'a Spares) -> Self {
        Self {
            spares,
            layout,
            file,
            body,
            carry: Vec::new(),
            ended: false,
        }
    }

    fn fill(&mut self) -> Result<Vec<u8>, Stop> {
        let mut chunk = self.spares.take();
        let carry = std::mem::take(&mut self.carry);
        let mut length = carry.len();
        chunk.resize(chunk.len().max(length), 0);
        chunk[..length].copy_from_slice(&carry);
        drop(carry);
        let limit = self.layout.record_limit();
        let mut end = CHUNK_BYTES.max(length);
        loop {
            self.ensure_room(end, 1)?;
            chunk.reserve_exact(end.saturating_sub(chunk.len()));
            while length < end && !self.ended {
                // A small file should not pay for zeroing a whole chunk.
                chunk.resize(chunk.len().max(2 * length + (1 << 14)).min(end), 0);
                match self.body.read(&mut chunk[length..]) {
                    Ok(count) => (length, self.ended) = (length + count, count == 0),
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    Err(error) => return Err(Stop::Other(unreadable(self.file, &error))),
                }
            }
            chunk.truncate(length);
            let cut = if self.ended {
                Some(chunk.len())
            } else {
                self.last_record_end(&chunk)
            };
            if let Some(cut) = cut {
                self.carry = chunk.split_off(cut);
                // The parsed links, weights and names take several times as much memory as their text.
                self.ensure_room(chunk.len(), if self.layout.undirected() { 8 } else { 5 })?;
                ensure_room_for_values(self.layout, self.file, &chunk).map_err(Stop::Other)?;
                return Ok(chunk);
            }
            if chunk.len() > limit {
                return Err(Stop::Line(Fault::new(format!(
                    "{} runs on for more than {} MB, the limit for a line of this format; look \
                     for an unclosed quote, or spread a node's links over several lines",
                    quoted(&chunk),
                    limit >> 20
                ))));
            }
            // Growing by half each time keeps the search for the end of a long record linear.
            end = (end + end / 2).min(limit + 2);
        }
    }

    fn ensure_room(&self, length: usize, times: u64) -> Result<(), Stop> {
        if length < 4 * CHUNK_BYTES {
            return Ok(());
        }
        let what = format!("a line of {} with about {} MB", self.file, length >> 20);
        ensure_room(length as u64 * times, &what).map_err(Stop::Other)
    }

    fn last_record_end(&self, chunk: &[u8]) -> Option<usize> {
        let lines = &chunk[..last_line_end(chunk)?];
        if self
            .layout
            .syntax
            .quotes
            .is_none_or(|quotes| memchr::memchr(quotes.mark, lines).is_none())
        {
            return Some(lines.len());
        }
        let closed = self
            .layout
            .syntax
            .records(lines)
            .filter(|record| !record.unclosed);
        closed.last().map(|record| record.end)
    }
}

impl Iterator for Chunks<'_> {
    type Item = Result<Vec<u8>, Stop>;

    fn next(&mut self) -> Option<Self::Item> {
        let chunk = (!self.ended).then(|| self.fill())?;
        self.ended |= chunk.is_err();
        Some(chunk)
    }
}
