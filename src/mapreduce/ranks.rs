//! Final ranks between jobs.
//!
//! A line of the result travels as a key whose bytes sort as the result does: the query's number,
//! the rank's bits inverted, the name, and any label.

use std::io::Read;
use std::mem;

use anyhow::Result;

use crate::error::{damaged, quoted};
use crate::graph::names::NameList;
use crate::mapreduce::wire::counters::Counter;
use crate::mapreduce::wire::lines::read_lines;
use crate::mapreduce::wire::packed::{Outbox, Record, Topic, record_bytes};
use crate::mapreduce::wire::task::Task;
use crate::settings::{Selection, Settings};
use crate::solver::certificate::Certified;
use crate::state::escape::unescape;
use crate::state::{StateLine, parse_ranks};
use crate::write::Ranked;
use crate::write::order::select;

/// The start of a key that tells its query.
pub const QUERY_BYTES: usize = 4;

pub fn key(query: usize, rank: f64, name: &[u8]) -> Vec<u8> {
    [
        &(query as u32).to_be_bytes()[..],
        &(!rank.to_bits()).to_be_bytes(),
        name,
    ]
    .concat()
}

/// No name holds a NUL, so this sorts as `key` does.
pub fn labelled_key(key: &[u8], label: &[u8]) -> Vec<u8> {
    if label.is_empty() {
        key.into()
    } else {
        [key, b"\0", label].concat()
    }
}

pub fn split_key(key: &[u8]) -> Ranked<'_> {
    let number = |bytes: &[u8]| {
        bytes
            .iter()
            .fold(0, |number, &byte| number << 8 | u64::from(byte))
    };
    let (query, rest) = key.split_at(QUERY_BYTES);
    let (rank, rest) = rest.split_at(size_of::<f64>());
    let (node, label) =
        memchr::memchr(0, rest).map_or((rest, &[][..]), |end| (&rest[..end], &rest[end + 1..]));
    Ranked {
        query: number(query) as usize,
        node,
        rank: f64::from_bits(!number(rank)),
        label,
    }
}

/// Packs keys into records for the reducers of a job.
pub struct KeyPacker<'a, 'w> {
    pending: Vec<NameList>,
    outbox: Outbox<'a, 'w>,
}

impl<'a, 'w> KeyPacker<'a, 'w> {
    pub fn new(outbox: Outbox<'a, 'w>, parts: usize) -> Self {
        let pending = vec![NameList::default(); parts];
        Self { pending, outbox }
    }

    pub fn push(&mut self, part: usize, key: &[u8]) -> Result<()> {
        self.pending[part].push(key);
        let full = self.pending[part].size() >= record_bytes(self.pending.len());
        if full { self.send(part) } else { Ok(()) }
    }

    pub fn outbox(&mut self) -> &mut Outbox<'a, 'w> {
        &mut self.outbox
    }

    fn send(&mut self, part: usize) -> Result<()> {
        self.outbox
            .send_whole(part, Topic::Ranks, &mem::take(&mut self.pending[part]))
    }

    /// Every part gets a record, since Hadoop ignores a reducer that has none.
    pub fn flush(&mut self) -> Result<()> {
        (0..self.pending.len()).try_for_each(|part| self.send(part))
    }
}

/// Writes a block's final ranks: those that could be in the result.
pub struct RankWriter<'a, 'w> {
    settings: &'a Settings,
    packer: KeyPacker<'a, 'w>,
    ranks: usize,
    name_bytes: usize,
}

impl<'a, 'w> RankWriter<'a, 'w> {
    pub fn new(settings: &'a Settings, outbox: Outbox<'a, 'w>) -> Self {
        let packer = KeyPacker::new(outbox, 1);
        Self {
            settings,
            packer,
            ranks: 0,
            name_bytes: 0,
        }
    }

    pub fn write(&mut self, query: usize, names: &NameList, certified: &Certified) -> Result<()> {
        let ranks = certified.ranks();
        let Settings {
            equation,
            selection,
            presentation,
            ..
        } = self.settings;
        // A page shows how all ranks of the first query are distributed.
        let selection = if presentation.page && query == 0 {
            Selection::default()
        } else {
            selection.with_next()
        };
        for node in select(names, ranks, &equation.queries[query], selection) {
            let name = names.get(node as usize);
            self.packer
                .push(0, &key(query, ranks[node as usize], name))?;
            self.ranks += 1;
            self.name_bytes += name.len();
        }
        Ok(())
    }

    pub fn finish(mut self, task: &Task) -> Result<()> {
        self.packer.flush()?;
        task.count(Counter::Ranks, self.ranks as i64);
        task.count(Counter::RankBytes, self.name_bytes as i64);
        Ok(())
    }
}

/// Reads the last round's output, packed or state lines, as sort keys.
/// Returns its checksum.
pub fn read_ranks(
    settings: &Settings,
    input: impl Read,
    mut each: impl FnMut(&[u8]) -> Result<()>,
) -> Result<i64> {
    let (queries, mut ranks) = (&settings.equation.queries, Vec::new());
    read_lines(input, |line, _| {
        if !settings.stopping.plain || Record::is_packed(line) {
            return match Record::parse(line)? {
                record if record.header.topic == Topic::QueryChanges => Ok(()),
                record => record
                    .value::<NameList>(Topic::Ranks)?
                    .iter()
                    .try_for_each(&mut each),
            };
        }
        let Some(state) = StateLine::split(line) else {
            return Ok(());
        };
        if !parse_ranks(state.rank, &mut ranks) || ranks.len() != queries.len() {
            return Err(damaged(format!("{} is no state line", quoted(line))));
        }
        let name = unescape(state.node);
        (0..)
            .zip(&ranks)
            .try_for_each(|(query, &rank)| each(&key(query, rank, &name)))
    })
}
