//! Reads the mapper's input as nodes, in bounded memory.
//!
//! A node may have several state lines. To merge them, lines are collected in batches of a few
//! megabytes, and a batch never ends between two adjacent lines of one node.

use std::io::Read;

use anyhow::Result;

use super::mistakes::MistakeDetector;
use super::node::Node;
use super::options::StartFrom;
use crate::error::bad_input;
use crate::graph::names::{NameList, NameTable};
use crate::mapreduce::wire::lines::read_lines;
use crate::mapreduce::wire::task::Task;
use crate::state::StateLine;
use crate::state::escape::unescape;

/// The memory at which a batch of lines is full.
const BATCH_BYTES: usize = 4 << 20;
/// The memory that a line takes beyond its text, once it is split into fields.
const BYTES_PER_LINE: usize = 64;

/// What the mapper learned about its whole input.
pub struct InputSummary {
    /// The checksum of the lines, which the driver compares with that of the previous job's output.
    pub checksum: i64,
    /// A message for the user, if the input is probably not meant as state lines.
    pub warning: Option<String>,
}

/// Calls `each` with every node of `input`.
pub fn read_nodes(
    input: impl Read,
    start_from: StartFrom,
    task: &Task,
    mut each: impl FnMut(&mut Node) -> Result<()>,
) -> Result<InputSummary> {
    let mut reader = StateReader {
        task,
        start_from,
        batch: NameList::default(),
        first_line_number: 1,
        query_count: None,
        mistakes: MistakeDetector::default(),
    };
    let checksum = read_lines(input, |line, _| {
        if reader.is_full() && reader.can_end_before(line) {
            reader.drain(&mut each)?;
        }
        reader.batch.push(line);
        Ok(())
    })?;
    reader.drain(&mut each)?;
    Ok(InputSummary {
        checksum,
        warning: reader.mistakes.warning(),
    })
}

struct StateReader<'a> {
    task: &'a Task,
    start_from: StartFrom<'a>,
    batch: NameList,
    /// The line number of the first line in the batch.
    first_line_number: u64,
    /// The number of ranks on every line so far. `None` before the first line.
    query_count: Option<usize>,
    mistakes: MistakeDetector,
}

impl StateReader<'_> {
    fn is_full(&self) -> bool {
        self.batch.size() + BYTES_PER_LINE * self.batch.len() >= BATCH_BYTES
    }

    /// Whether `next` is a state line of another node than the last one in the batch.
    fn can_end_before(&self, next: &[u8]) -> bool {
        StateLine::split(next).is_some_and(|next| {
            let mut backwards = (0..self.batch.len()).rev();
            let last = backwards.find_map(|index| StateLine::split(self.batch.get(index)));
            last.is_none_or(|last| unescape(last.node) != unescape(next.node))
        })
    }

    /// Calls `each` with the nodes of the batch, in the order of their first lines, and empties it.
    fn drain(&mut self, each: &mut impl FnMut(&mut Node) -> Result<()>) -> Result<()> {
        let mut names = NameTable::default();
        let split = |(line, line_number)| {
            let line = StateLine::split(line)?;
            Some((names.intern(&unescape(line.node)), line_number, line))
        };
        let numbered = self.batch.iter().zip(self.first_line_number..);
        let mut lines: Vec<_> = numbered.filter_map(split).collect();
        lines.sort_unstable_by_key(|&(name, line_number, _)| (name, line_number));

        let mut node = Node::default();
        for lines in lines.chunk_by(|a, b| a.0 == b.0) {
            node.reset(names.list().get(lines[0].0 as usize));
            for (_, line_number, line) in lines {
                node.add_line(line, self.query_count).map_err(|fault| {
                    bad_input!(
                        "{}: {fault}; a state line is 'node TAB rank TAB n1,n2', and `pagerank \
                         prepare` turns any graph into such lines",
                        self.task.place(*line_number)
                    )
                })?;
                self.query_count = Some(node.ranks.len());
                self.mistakes.look_at(line);
            }
            match self.start_from {
                StartFrom::State => {}
                StartFrom::StateTimes(factor) => node.change_ranks(|rank| rank * factor),
                StartFrom::Initial(ranks) => {
                    let initial = ranks.get(node.name).copied().unwrap_or(0.0);
                    node.change_ranks(|_| initial);
                }
            }
            each(&mut node)?;
        }
        self.first_line_number += self.batch.len() as u64;
        self.batch.clear();
        Ok(())
    }
}
