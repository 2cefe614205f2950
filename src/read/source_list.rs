//! The rows of a `--sources` or `--queries` file.

use anyhow::Result;

use super::options::Role;
use crate::error::bad_input;
use crate::free_memory::free_memory;
use crate::graph::names::NameList;
use crate::number::grouped;

/// The memory that a run needs for each row, apart from its text. These are measured peaks with a margin.
const BYTES_PER_SOURCE: usize = 450;
const BYTES_PER_QUERY: usize = 1300;
/// How many copies of a source's name a run holds at once.
const NAME_COPIES: usize = 6;

pub struct SourceRow<'a> {
    /// The label of the query. It is empty in a `--sources` file.
    pub query: &'a [u8],
    pub node: &'a [u8],
    pub weight: f64,
    pub line: u64,
}

#[derive(Clone, Debug, Default)]
pub struct SourceList {
    queries: NameList,
    nodes: NameList,
    weights_and_lines: Vec<(f64, u64)>,
}

impl SourceList {
    pub fn push(&mut self, row: SourceRow) {
        self.queries.push(row.query);
        self.nodes.push(row.node);
        self.weights_and_lines.push((row.weight, row.line));
    }

    /// Appends rows whose line numbers count from `lines_before`.
    pub fn append(&mut self, later: &Self, lines_before: u64) {
        for row in later.iter() {
            let line = lines_before + row.line;
            self.push(SourceRow { line, ..row });
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = SourceRow<'_>> {
        let names = self.queries.iter().zip(self.nodes.iter());
        let rows = names.zip(&self.weights_and_lines);
        rows.map(|((query, node), &(weight, line))| SourceRow {
            query,
            node,
            weight,
            line,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// Refuses a list that would not leave enough memory to rank with it.
    pub fn ensure_room(&self, file: &str, role: Role) -> Result<()> {
        let bytes_per_row = match role {
            Role::Sources => BYTES_PER_SOURCE,
            Role::Queries => BYTES_PER_QUERY,
            _ => return Ok(()),
        };
        // Each source remembers its file for messages.
        let rows = self.nodes.len() * (bytes_per_row + 2 * file.len());
        let text = NAME_COPIES * (self.nodes.bytes().len() + self.queries.bytes().len());
        let needed = (rows + text) as u64;
        match free_memory() {
            Some(free) if needed > free => Err(bad_input!(
                "{file} lists more sources than fit in memory: the first {} need {} MB, and {} MB \
                 are free; list fewer, or split the file over several runs",
                grouped(self.nodes.len() as u64),
                needed >> 20,
                free >> 20
            )),
            _ => Ok(()),
        }
    }
}
