//! The body of a file to batches: cut into chunks, parsed in parallel, delivered in order.
//!
//! Cuts depend on the text alone, so the batches are the same for any thread count or pipe.

use std::io::{ErrorKind, Read};
use std::sync::Mutex;
use std::sync::mpsc::sync_channel;
use std::thread;

use anyhow::{Context, Result};

use super::Sink;
use super::layout::{Layout, Shape};
use super::open::{Stream, unreadable};
use super::parse::{Fault, Parsed, Tally, parse};
use crate::error::{bad_input, quoted};
use crate::free_memory::ensure_room;
use crate::graph::batch::{Batch, BatchBuilder};
use crate::graph::shared_names::SharedNames;

const CHUNK_BYTES: usize = 1 << 20;
const MOST_IN_FLIGHT: usize = 12;

/// The remedy for whatever cannot be read in pieces.
pub const ONE_TASK_A_FILE: &str = "add -D mapreduce.input.fileinputformat.split.minsize=\
                                   9223372036854775807, so that one task reads each file";

/// Where a body stands, for messages.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub file: &'a str,
    /// The byte at which the split begins, if this is one.
    pub split: Option<u64>,
    pub lines_before: u64,
}

impl Origin<'_> {
    fn error(&self, fault: Fault) -> anyhow::Error {
        let (file, line) = (self.file, self.lines_before + fault.line + 1);
        let mut message = fault.message;
        if fault.unclosed && self.split.is_some() {
            message += &format!(". If the quotes hold a line break, {ONE_TASK_A_FILE}");
        }
        match self.split {
            Some(start @ 1..) => {
                bad_input!("{file}, line {line} of the split at byte {start}: {message}")
            }
            _ => bad_input!("{file}, line {line}: {message}"),
        }
    }
}

/// Why there is no next chunk.
enum Stop {
    Line(Fault),
    Other(anyhow::Error),
}

/// Parses all of `body` into `sink`.
pub fn run(
    layout: &Layout,
    mut origin: Origin,
    body: Stream,
    shared: Option<&SharedNames>,
    sink: Sink,
) -> Result<Tally> {
    let spares = Mutex::new(Vec::new());
    let mut chunks = Chunks {
        spares: &spares,
        layout,
        file: origin.file,
        body,
        carry: Vec::new(),
        ended: false,
    };
    let work = |chunk: Result<Vec<u8>, Stop>| {
        let chunk = chunk?;
        let parsed = parse(layout, &chunk, shared).map_err(Stop::Line);
        if let Some(mut spares) = spares
            .lock()
            .ok()
            .filter(|_| chunk.capacity() < 2 * CHUNK_BYTES)
        {
            spares.push(chunk);
        }
        parsed
    };
    let mut tally = Tally::default();
    let deliver = |parsed: Result<Parsed, Stop>| match parsed {
        Ok(parsed) => {
            tally.add(&parsed.tally, origin.lines_before);
            origin.lines_before += parsed.lines;
            sink(parsed.batch)
        }
        Err(Stop::Line(fault)) => Err(origin.error(fault)),
        Err(Stop::Other(error)) => Err(error),
    };
    let first = chunks.next();
    let is_small = chunks.ended;
    in_order(first.into_iter().chain(chunks), is_small, &work, deliver)?;
    Ok(tally)
}

/// Draws `items` on a thread of its own, works on them in the pool and delivers on this thread.
pub fn in_order<T: Send, U: Send>(
    mut items: impl Iterator<Item = T> + Send,
    is_small: bool,
    work: &(impl Fn(T) -> U + Sync),
    mut deliver: impl FnMut(U) -> Result<()>,
) -> Result<()> {
    let threads = rayon::current_num_threads();
    // A caller that is itself a worker of the pool could wait for items that no thread is free to take.
    if is_small || threads == 1 || rayon::current_thread_index().is_some() {
        return items.try_for_each(|item| deliver(work(item)));
    }
    rayon::in_place_scope(|pool| {
        thread::scope(|scope| {
            let (queue, results) = sync_channel((2 * threads).min(MOST_IN_FLIGHT));
            let draw = move || {
                for item in items {
                    let (done, result) = sync_channel(1);
                    // Nobody listens once an earlier item has failed.
                    pool.spawn(move |_| drop(done.send(work(item))));
                    if queue.send(result).is_err() {
                        break;
                    }
                }
            };
            thread::Builder::new()
                .spawn_scoped(scope, draw)
                .context("cannot start a thread to read the input; try --threads 1")?;
            results
                .into_iter()
                .try_for_each(|result| deliver(result.recv()?))
        })
    })
}

/// Runs of whole records.
struct Chunks<'a> {
    /// Buffers that have been parsed. A new one would cost a page fault for every 4 KB.
    spares: &'a Mutex<Vec<Vec<u8>>>,
    layout: &'a Layout,
    file: &'a str,
    body: Stream<'a>,
    carry: Vec<u8>,
    ended: bool,
}

impl Chunks<'_> {
    fn fill(&mut self) -> Result<Vec<u8>, Stop> {
        let mut chunk = self
            .spares
            .lock()
            .ok()
            .and_then(|mut spares| spares.pop())
            .unwrap_or_default();
        // What a spare buffer holds is overwritten, not cleared, since new room would have to be zeroed.
        let carry = std::mem::take(&mut self.carry);
        let mut length = carry.len();
        chunk.resize(chunk.len().max(length), 0);
        chunk[..length].copy_from_slice(&carry);
        drop(carry);
        let limit = self.layout.record_limit();
        loop {
            // Growing by a share keeps the search for a long record's end linear.
            let end = length
                + CHUNK_BYTES
                    .max(length / 2)
                    .min(limit.saturating_sub(length) + 2);
            self.ensure_room(end, 1)?;
            if chunk.capacity() < end {
                // With room for a longer carry, the buffer need not grow when it is used again.
                chunk.reserve_exact(end - chunk.len() + (1 << 12));
            }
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
                // Links, weights and a table of names take several times their text.
                self.ensure_room(chunk.len(), if self.layout.undirected() { 8 } else { 5 })?;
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
        // A CR at the very end may be half of a CRLF.
        let chunk = chunk.strip_suffix(b"\r").unwrap_or(chunk);
        let lines = &chunk[..=memchr::memrchr2(b'\n', b'\r', chunk)?];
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

/// Delivers the nodes that a Matrix Market size line declares.
pub fn declare_nodes(layout: &Layout, sink: Sink) -> Result<()> {
    const STEP: u32 = 1 << 18;
    let Shape::Matrix { nodes, .. } = layout.shape else {
        return Ok(());
    };
    (1..=nodes).step_by(STEP as usize).try_for_each(|first| {
        let mut builder = BatchBuilder::default();
        let mut digits = itoa::Buffer::new();
        let numbers = first..=nodes.min(first + (STEP - 1));
        let nodes = numbers
            .map(|node| builder.id(digits.format(node).as_bytes()))
            .collect();
        sink(Batch {
            nodes,
            ..builder.finish()
        })
    })
}
