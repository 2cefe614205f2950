//! How mappers read users' files, and the input that the client staged.
//!
//! Hadoop splits large text files and feeds the splits to mappers. All other files are grouped into
//! bundles, and a mapper opens the files of its bundle itself. So all splits of a job have the same
//! kind of content, and a mapper never has to recognise a file by the name that Hadoop reports.

use std::io::{self, Read};
use std::sync::Arc;
use std::thread;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::context::JobContext;
use super::local_input::LocalInput;
use super::ranks::read_ranks;
use super::wire::counters::{Counter, Counters};
use super::wire::lines::read_lines;
use super::wire::packed::{PackedRecord, Topic};
use super::wire::task::Task;
use crate::error::NO_TEMPORARY_FILE;
use crate::graph::batch::Batch;
use crate::graph::shared_names::SharedNames;
use crate::read::{
    CopiedFiles, FilePart, Layout, MatchCounts, ParquetFile, Reading, Role, RowCounts, Seekable,
    expand, suits_copying, unreadable,
};
use crate::storage::Listed;
use crate::temporary;

/// The input path for a mapper that needs no input. Hadoop starts one task for each time that it is given.
pub const NO_INPUT: &str = "/dev/null";

/// A job may have only 120 counters, so matches are counted for just the first `--where` options.
const COUNTED_CONDITIONS: usize = 16;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Inputs {
    /// One layout for each role that has files in Hadoop.
    pub layouts: Vec<Layout>,
    /// The content of the splits that Hadoop feeds to mappers.
    pub splits: InputContent,
    /// Each bundle is read by a mapper whose input is [`NO_INPUT`].
    pub bundles: Vec<Vec<(Listed, InputContent)>>,
    /// Whether every mapper reads the only bundle, because each needs the whole graph.
    pub is_read_by_all: bool,
    /// Set when a side file takes the place of the ranks in state lines.
    pub ignore_state_ranks: bool,
    /// The user's files, if the task reads them directly. The task then has no splits and no bundles.
    pub local: Option<LocalInput>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub enum InputContent {
    /// Packed records, such as the batches that the client staged.
    #[default]
    Packed,
    /// A part file of the final ranks.
    Ranks,
    /// A user's file, with the index of its layout.
    File(usize),
    /// The row groups of a large Parquet file that begin within a range of bytes.
    RowGroups { layout: usize, start: u64, end: u64 },
}

/// What a mapper finds in its input.
#[expect(clippy::large_enum_variant, reason = "an item is only ever passed on")]
pub enum InputItem<'a> {
    Batch(Batch),
    /// A rank, as its sort key.
    Rank(&'a [u8]),
    /// Any other packed record, as its line.
    Record(&'a [u8]),
}

type ItemSink<'a> = &'a mut dyn FnMut(InputItem) -> Result<()>;

impl Inputs {
    /// Reads a mapper's split or bundle. Returns the checksum of those lines that an earlier job or the client wrote.
    pub fn read(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        shared: Option<&SharedNames>,
        each: ItemSink,
    ) -> Result<i64> {
        if let Some(local) = &self.local {
            local.read(task, shared, &mut |batch| each(InputItem::Batch(batch)))?;
            return Ok(0);
        }
        let mut reader = InputReader {
            inputs: self,
            context,
            shared,
            each,
            checksum: 0,
            counts: RowCounts::default(),
        };
        // Hadoop numbers mappers by the size of their input, so those without any come last.
        let bundle = match self.is_read_by_all {
            true => Some(0),
            false => (task.partition + self.bundles.len()).checked_sub(task.mappers),
        };
        let is_repeat = self.is_read_by_all && task.partition > 0;
        let has_split = task
            .split
            .as_ref()
            .is_some_and(|(file, _)| !file.ends_with(NO_INPUT));
        match bundle.and_then(|bundle| self.bundles.get(bundle)) {
            Some(bundle) if !has_split => {
                reader.read_bundle(bundle, task)?;
                task.count(Counter::Bundles, i64::from(!is_repeat));
            }
            _ => {
                let (file, start) = task.split.clone().unwrap_or_default();
                reader.read(self.splits, &file, FilePart::Split(start), input)?;
            }
        }
        if !is_repeat {
            report(&reader.counts, task);
        }
        Ok(reader.checksum)
    }
}

fn report(counts: &RowCounts, task: &Task) {
    task.count(Counter::MissingMatrixEntries, counts.missing_matrix_entries);
    task.count(Counter::NullRows, counts.null_rows as i64);
    task.count(Counter::FloatNames, counts.float_names as i64);
    task.count(Counter::FilteredRows, counts.filtered_rows as i64);
    task.count(
        Counter::IncomparableValues,
        counts.matches.incomparable as i64,
    );
    for (position, &rows) in counts
        .matches
        .by_option
        .iter()
        .enumerate()
        .take(COUNTED_CONDITIONS)
    {
        task.count(Counter::WhereMatches(position), rows as i64);
    }
}

/// The sum of what a job's mappers reported about the rows that they read.
pub fn row_counts(counters: &Counters) -> RowCounts {
    let count = |counter| counters.get(counter) as u64;
    let matches = (0..COUNTED_CONDITIONS).map(|position| count(Counter::WhereMatches(position)));
    RowCounts {
        missing_matrix_entries: counters.get(Counter::MissingMatrixEntries),
        null_rows: count(Counter::NullRows),
        float_names: count(Counter::FloatNames),
        filtered_rows: count(Counter::FilteredRows),
        matches: MatchCounts {
            by_option: matches.collect(),
            incomparable: count(Counter::IncomparableValues),
        },
        ..RowCounts::default()
    }
}

type Copies<'scope, 'env, 'file> = CopiedFiles<'scope, 'env, (InputContent, &'file Listed)>;

struct InputReader<'a> {
    inputs: &'a Inputs,
    context: &'a JobContext,
    shared: Option<&'a SharedNames>,
    each: ItemSink<'a>,
    checksum: i64,
    counts: RowCounts,
}

impl InputReader<'_> {
    fn read_bundle(&mut self, bundle: &[(Listed, InputContent)], task: &Task) -> Result<()> {
        let total = bundle.iter().map(|(file, _)| file.bytes).sum();
        let mut done = 0;
        let mut advance = |bytes: u64| {
            done += bytes;
            task.advance(done, total);
        };
        let (mut files, mut contents, storage) = (Vec::new(), Vec::new(), &self.context.storage);
        for (file, content) in bundle {
            match *content {
                InputContent::RowGroups { layout, start, end } => {
                    self.read_parquet(layout, &file.path, storage.open_ranges(file)?, start..end)?;
                    advance(file.bytes);
                }
                content => {
                    files.push(file.clone());
                    contents.push(content);
                }
            }
        }
        thread::scope(|scope| {
            let mut copies = CopiedFiles::new(scope);
            storage.read_each(&files, &mut |index, bytes| {
                let (content, file) = (contents[index], &files[index]);
                let bytes = &mut Counted {
                    inner: bytes,
                    advance: &mut advance,
                };
                let is_users = matches!(content, InputContent::File(_));
                if is_users && files.len() > 1 && suits_copying(&file.path, file.bytes) {
                    (copies.push((content, file), bytes))
                        .with_context(|| format!("cannot copy {}", file.path))?;
                    return self.read_copies(&mut copies, CopiedFiles::is_full);
                }
                self.read_copies(&mut copies, |_| true)?;
                if is_users {
                    let text = expand(Box::new(&mut *bytes));
                    let mut text = text.map_err(|error| unreadable(&file.path, &error))?;
                    self.read(content, &file.path, FilePart::WholeFile, &mut text)?;
                } else {
                    self.read(content, &file.path, FilePart::WholeFile, bytes)?;
                }
                // If any byte were left, the remaining files would be skipped.
                Ok(io::copy(bytes, &mut io::sink()).map(drop)?)
            })?;
            self.read_copies(&mut copies, |_| true)
        })
    }

    /// Reads the earliest of the `copies` for as long as one `is_due`.
    fn read_copies<'scope, 'env, 'file>(
        &mut self,
        copies: &mut Copies<'scope, 'env, 'file>,
        is_due: impl Fn(&Copies<'scope, 'env, 'file>) -> bool,
    ) -> Result<()> {
        while is_due(copies)
            && let Some(((content, file), text)) = copies.pop()
        {
            let mut text = text.map_err(|error| unreadable(&file.path, &error))?;
            self.read(content, &file.path, FilePart::WholeFile, &mut text)?;
        }
        Ok(())
    }

    fn read(
        &mut self,
        content: InputContent,
        file: &str,
        part: FilePart,
        bytes: &mut (dyn Read + Send),
    ) -> Result<()> {
        let (inputs, each) = (self.inputs, &mut *self.each);
        let checksum = match content {
            InputContent::Ranks => read_ranks(&self.context.settings, bytes, |key| {
                each(InputItem::Rank(key))
            })?,
            // Parquet needs random access. A local copy costs less than starting two JVMs to fetch ranges.
            InputContent::File(layout) if inputs.layouts[layout].is_parquet() => {
                let mut copy = temporary::file().context(NO_TEMPORARY_FILE)?;
                io::copy(&mut io::BufReader::with_capacity(1 << 18, bytes), &mut copy)
                    .with_context(|| format!("cannot copy {file}"))?;
                return self.read_parquet(layout, file, Arc::new(copy), 0..u64::MAX);
            }
            InputContent::File(layout) => {
                return self.read_users(layout, |layout, shared, sink| {
                    layout.read_split(file, part, bytes, shared, sink)
                });
            }
            _ => read_packed(bytes, each)?,
        };
        self.checksum = self.checksum.wrapping_add(checksum);
        Ok(())
    }

    fn read_parquet(
        &mut self,
        layout: usize,
        name: &str,
        file: Arc<dyn Seekable>,
        split: std::ops::Range<u64>,
    ) -> Result<()> {
        self.read_users(layout, |layout, shared, sink| {
            ParquetFile::open(name, file)?.read(layout, split, u64::MAX, shared, sink)
        })
    }

    fn read_users(
        &mut self,
        layout: usize,
        read: impl FnOnce(&Layout, Option<&SharedNames>, crate::read::Sink) -> Result<Reading>,
    ) -> Result<()> {
        let layout = &self.inputs.layouts[layout];
        let reading = read(layout, self.shared, &mut |mut batch| {
            if self.inputs.ignore_state_ranks && layout.role() == Role::Links {
                batch.starts.clear();
            }
            (self.each)(InputItem::Batch(batch))
        })?;
        self.counts.add(&reading.counts);
        Ok(())
    }
}

/// Reports the bytes that pass through it.
struct Counted<'a> {
    inner: &'a mut (dyn Read + Send),
    advance: &'a mut (dyn FnMut(u64) + Send),
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.inner.read(buffer)?;
        (self.advance)(bytes as u64);
        Ok(bytes)
    }
}

fn read_packed(input: impl Read, each: ItemSink) -> Result<i64> {
    read_lines(input, |line, _| {
        let record = PackedRecord::parse(line)?;
        each(match record.header.topic {
            Topic::Batch => InputItem::Batch(record.value(Topic::Batch)?),
            Topic::Labels => InputItem::Batch(Batch {
                labels: record.value(Topic::Labels)?,
                ..Batch::default()
            }),
            _ => InputItem::Record(line),
        })
    })
}
