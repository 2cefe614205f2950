//! Cuts the body of a text file into chunks, parses them in parallel, and delivers their batches in order.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::mpsc::sync_channel;
use std::thread;

use anyhow::{Context, Result};
use rayon::Yield;

use super::chunks::{Chunks, Spares, Stop, ranges};
use super::detect::check_tail;
use super::layout::{Layout, Shape};
use super::open::{Stored, Text};
use super::parse::{Fault, Parsed, Tally, parse};
use super::reading::Sink;
use crate::error::bad_input;
use crate::graph::batch::{Batch, BatchBuilder};
use crate::graph::shared_names::SharedNames;

/// The most chunks that are being parsed, or are waiting to be delivered, at one time.
const MOST_IN_FLIGHT: usize = 12;

/// The advice for a file that cannot be read in splits.
pub const ONE_TASK_A_FILE: &str = "add -D mapreduce.input.fileinputformat.split.minsize=\
                                   9223372036854775807, so that one task reads each file";

/// Where the text comes from, for error messages.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub file: &'a str,
    /// The byte at which the split begins, if this is one.
    pub split: Option<u64>,
    pub lines_before: u64,
}

impl Origin<'_> {
    /// Names the line that has `line` lines above it.
    fn place(&self, line: u64) -> String {
        let (file, number) = (self.file, line + 1);
        match self.split {
            Some(start @ 1..) => format!("{file}, line {number} of the split at byte {start}"),
            _ => format!("{file}, line {number}"),
        }
    }

    fn error(&self, fault: Fault) -> anyhow::Error {
        let mut message = fault.message;
        if fault.unclosed && self.split.is_some() {
            message += &format!(". If the quotes hold a line break, {ONE_TASK_A_FILE}");
        }
        bad_input!("{}: {message}", self.place(self.lines_before + fault.line))
    }
}

/// Parses `text` from byte `start` on into `sink`.
pub fn run(
    layout: &Layout,
    mut origin: Origin,
    mut text: Text,
    start: usize,
    shared: Option<&SharedNames>,
    sink: Sink,
) -> Result<Tally> {
    let (spares, mut tally, file) = (Spares::default(), Tally::default(), origin.file);
    let layout = &*layout.for_file(file)?;
    let work = |chunk: Vec<u8>| {
        let parsed = parse(layout, &chunk, shared);
        spares.keep(chunk);
        parsed
    };
    let mut deliver = |parsed: Result<Parsed, Stop>| match parsed {
        Ok(parsed) => {
            tally.add(&parsed.tally, origin.lines_before, file, layout.role)?;
            origin.lines_before += parsed.lines;
            sink(parsed.batch)
        }
        Err(Stop::Line(fault)) => Err(origin.error(fault)),
        Err(Stop::Other(error)) => Err(error),
    };
    let stored = text.stored.take();
    let rest = match &stored {
        Some(stored) => {
            let work = |range| work(spares.read(stored, range)?).ok();
            let end = read_ranges(stored, start as u64, &work, |parsed| deliver(Ok(parsed)))?;
            Box::new(stored.from(end))
        }
        None => text.from(start),
    };
    let mut chunks = Chunks::new(layout, file, rest, &spares);
    let first = chunks.next();
    let item_count = if chunks.ended {
        ItemCount::One
    } else {
        ItemCount::Many
    };
    let work = |chunk: Result<Vec<u8>, Stop>| work(chunk?).map_err(Stop::Line);
    in_order(first.into_iter().chain(chunks), item_count, &work, deliver)?;
    if let Some((tail, lines_before)) = &tally.tail {
        check_tail(layout, tail, |line| origin.place(lines_before + line))?;
    }
    Ok(tally)
}

/// Lets each thread read its own chunks from the file. It stops at the first chunk for which `work` fails, and
/// returns the byte that it reached. That chunk may only have been cut inside quotes, so the caller reads the
/// rest as a stream, which finds the real error if there is one.
fn read_ranges(
    stored: &Stored,
    start: u64,
    work: &(impl Fn(Range<u64>) -> Option<Parsed> + Sync),
    mut deliver: impl FnMut(Parsed) -> Result<()>,
) -> Result<u64> {
    let (mut end, mut has_failed) = (start, false);
    let outcome = in_order(
        ranges(stored, start),
        ItemCount::Many,
        &|range| (range.end, work(range)),
        |(next, parsed)| {
            (end, has_failed) = parsed.as_ref().map_or((end, true), |_| (next, false));
            deliver(parsed.context("a chunk does not parse by itself")?)
        },
    );
    if has_failed {
        Ok(end)
    } else {
        outcome.map(|()| end)
    }
}

/// A single item is not worth starting threads for.
#[derive(PartialEq)]
pub enum ItemCount {
    One,
    Many,
}

/// Produces `items` on a new thread, runs `work` on them in the thread pool, and delivers the results in
/// order on this thread.
pub fn in_order<T: Send, U: Send>(
    mut items: impl Iterator<Item = T> + Send,
    item_count: ItemCount,
    work: &(impl Fn(T) -> U + Sync),
    mut deliver: impl FnMut(U) -> Result<()>,
) -> Result<()> {
    let threads = rayon::current_num_threads();
    let most_in_flight = (2 * threads).min(MOST_IN_FLIGHT);
    if item_count == ItemCount::One || threads == 1 {
        return items.try_for_each(|item| deliver(work(item)));
    } else if rayon::current_thread_index().is_some() {
        return in_order_on_worker(items, most_in_flight, work, deliver);
    }
    rayon::in_place_scope(|pool| {
        thread::scope(|scope| {
            let (queue, results) = sync_channel(most_in_flight);
            let draw = move || {
                for item in items {
                    let (done, result) = sync_channel(1);
                    // Sending fails if an earlier item has failed, which is reported instead.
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

/// As [`in_order`], for a caller that is itself a worker of the pool. If it only waited, it might wait for items that no
/// thread is free to take, so it works on them too. It also produces the items, because a new thread would do any
/// parallel part of that in the global pool.
fn in_order_on_worker<T: Send, U: Send>(
    items: impl Iterator<Item = T>,
    most_in_flight: usize,
    work: &(impl Fn(T) -> U + Sync),
    mut deliver: impl FnMut(U) -> Result<()>,
) -> Result<()> {
    rayon::in_place_scope_fifo(|pool| {
        let start = |item| {
            let (done, result) = sync_channel(1);
            pool.spawn_fifo(move |_| drop(done.send(work(item))));
            result
        };
        let mut results = items.fuse().map(start);
        let mut in_flight: VecDeque<_> = results.by_ref().take(most_in_flight).collect();
        while let Some(oldest) = in_flight.pop_front() {
            let result = loop {
                if let Ok(result) = oldest.try_recv() {
                    break result;
                } else if rayon::yield_now() != Some(Yield::Executed) {
                    // No job is left to take, so another thread is running this one.
                    break oldest.recv()?;
                }
            };
            deliver(result)?;
            in_flight.extend(results.next());
        }
        Ok(())
    })
}

/// Delivers the nodes that a Matrix Market size line declares.
pub fn declare_nodes(layout: &Layout, sink: Sink) -> Result<()> {
    const BATCH_NODES: u32 = 1 << 18;
    let Shape::Matrix { nodes, .. } = layout.shape else {
        return Ok(());
    };
    (1..=nodes)
        .step_by(BATCH_NODES as usize)
        .try_for_each(|first| {
            let mut builder = BatchBuilder::default();
            let mut digits = itoa::Buffer::new();
            let numbers = first..=nodes.min(first + (BATCH_NODES - 1));
            let nodes = numbers
                .map(|node| builder.id(digits.format(node).as_bytes()))
                .collect();
            let mut batch = Batch {
                nodes,
                ..builder.finish()
            };
            layout.options.renaming.apply(&mut batch);
            sink(batch)
        })
}
