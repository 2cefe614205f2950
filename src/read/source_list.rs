//! The rows of a `--sources` or `--queries` file.

use anyhow::{Context, Result};

use super::options::Role;
use crate::error::bad_input;
use crate::free_memory::free_memory;
use crate::number::grouped;
use crate::records::Records;

/// The memory that a run needs for each source, apart from its text. This is a measured peak with a margin.
const BYTES_PER_SOURCE: u64 = 300;
/// How many copies of a source's record a run holds at once.
const RECORD_COPIES: u64 = 6;

pub struct SourceRow<'a> {
    /// The label of the query. It is empty in a `--sources` file.
    pub query: &'a [u8],
    pub node: &'a [u8],
    pub weight: f64,
    pub line: u64,
}

impl<'a> SourceRow<'a> {
    fn of_record(record: &'a [u8]) -> Option<Self> {
        let (words, names) = record.split_at_checked(3 * size_of::<u64>())?;
        let word = |at: usize| u64::from_le_bytes(words.as_chunks().0[at]);
        let (query, node) = names.split_at_checked(word(2) as usize)?;
        Some(Self {
            query,
            node,
            weight: f64::from_bits(word(0)),
            line: word(1),
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct SourceList(Records);

impl SourceList {
    pub fn push(&mut self, row: SourceRow) {
        let words = [row.weight.to_bits(), row.line, row.query.len() as u64];
        let words = words.map(u64::to_le_bytes);
        self.0.push(&[words.as_flattened(), row.query, row.node]);
    }

    /// As [`Self::push`], but the rows of many queries move to a temporary file.
    pub fn store(&mut self, row: SourceRow) -> Result<()> {
        let is_query = !row.query.is_empty();
        self.push(row);
        if is_query { self.0.spill() } else { Ok(()) }
    }

    /// Appends rows whose line numbers count from `lines_before`.
    pub fn append(&mut self, later: &Self, lines_before: u64) -> Result<()> {
        if later.is_empty() {
            return Ok(());
        }
        later.for_each(|row| {
            let line = lines_before + row.line;
            self.store(SourceRow { line, ..row })
        })
    }

    pub fn for_each(&self, mut each: impl FnMut(SourceRow) -> Result<()>) -> Result<()> {
        self.0.iter().try_for_each(|record| {
            each(SourceRow::of_record(&record?).context("a temporary file is damaged")?)
        })
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Refuses a list of sources that would not leave enough memory to rank with it.
    pub fn ensure_room(&self, file: &str, role: Role) -> Result<()> {
        if role != Role::Sources {
            return Ok(());
        }
        // Each source remembers its file for messages.
        let rows = self.len() as u64 * (BYTES_PER_SOURCE + 2 * file.len() as u64);
        let needed = rows + RECORD_COPIES * self.0.size();
        match free_memory() {
            Some(free) if needed > free => Err(bad_input!(
                "{file} lists more sources than fit in memory: the first {} need {} MB, and {} MB \
                 are free; list fewer, or split the file over several runs",
                grouped(self.len() as u64),
                needed >> 20,
                free >> 20
            )),
            _ => Ok(()),
        }
    }
}
