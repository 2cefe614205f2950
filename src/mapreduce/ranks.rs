//! How the final ranks travel between jobs.
//!
//! Each row of the result is a sort key, whose bytes compare in the order of the result. A key consists of the
//! query's number, the inverted bits of the rank, the node's name and, if there is a label, a NUL and the label.

use std::io::Read;
use std::mem;

use anyhow::Result;

use super::wire::counters::Counter;
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::{Outbox, PackedRecord, Topic, record_bytes};
use super::wire::task::Task;
use crate::error::{damaged, quoted};
use crate::graph::names::NameList;
use crate::settings::{Selection, Settings};
use crate::solver::certificate::Certified;
use crate::state::escape::unescape;
use crate::state::{StateLine, parse_ranks};
use crate::write::order::select;

const QUERY_BYTES: usize = size_of::<u32>();
const RANK_BYTES: usize = size_of::<f64>();

pub fn key(query: usize, rank: f64, name: &[u8]) -> Vec<u8> {
    let (query, rank) = (query as u32, !rank.to_bits());
    [&query.to_be_bytes()[..], &rank.to_be_bytes(), name].concat()
}

/// Appends a label to a key. No name contains a NUL, so this does not change the order of keys.
pub fn labelled_key(key: &[u8], label: &[u8]) -> Vec<u8> {
    if label.is_empty() {
        key.into()
    } else {
        [key, b"\0", label].concat()
    }
}

fn big_endian(bytes: &[u8]) -> u64 {
    (bytes.iter()).fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Returns `None` for the empty key, which is the split point of an empty sample.
pub fn query_of_key(key: &[u8]) -> Option<usize> {
    Some(big_endian(key.get(..QUERY_BYTES)?) as usize)
}

/// The end of a key, which holds the name and the label.
pub fn key_text(key: &[u8]) -> &[u8] {
    &key[QUERY_BYTES + RANK_BYTES..]
}

/// Splits a [`key_text`] into the name and the label.
pub fn split_text(text: &[u8]) -> (&[u8], &[u8]) {
    memchr::memchr(0, text).map_or((text, &[]), |nul| (&text[..nul], &text[nul + 1..]))
}

/// What a key says, apart from the label.
pub struct KeyParts<'a> {
    pub query: usize,
    pub node: &'a [u8],
    pub rank: f64,
}

pub fn split_key(key: &[u8]) -> KeyParts<'_> {
    KeyParts {
        query: big_endian(&key[..QUERY_BYTES]) as usize,
        node: split_text(key_text(key)).0,
        rank: f64::from_bits(!big_endian(&key[QUERY_BYTES..][..RANK_BYTES])),
    }
}

/// False for a row that is left out because of its name or its rank.
pub fn is_listed(settings: &Settings, key: &[u8]) -> bool {
    let row = split_key(key);
    let query = &settings.equation.queries[row.query];
    (settings.selection).lists(query, || row.rank, || row.node.into())
}

/// Packs sort keys into records for the reducers of a job.
pub struct KeyPacker<'a, 'w> {
    /// The keys that have not been sent yet, for each reducer.
    pending: Vec<NameList>,
    outbox: Outbox<'a, 'w>,
}

impl<'a, 'w> KeyPacker<'a, 'w> {
    pub fn new(out: &'a mut LineWriter<'w>, reducers: usize) -> Self {
        Self {
            pending: vec![NameList::default(); reducers],
            outbox: Outbox::new(out, reducers),
        }
    }

    pub fn push(&mut self, reducer: usize, key: &[u8]) -> Result<()> {
        self.pending[reducer].push(key);
        let is_full = self.pending[reducer].size() >= record_bytes(self.pending.len());
        if is_full { self.send(reducer) } else { Ok(()) }
    }

    pub fn outbox(&mut self) -> &mut Outbox<'a, 'w> {
        &mut self.outbox
    }

    fn send(&mut self, reducer: usize) -> Result<()> {
        let keys = mem::take(&mut self.pending[reducer]);
        self.outbox.send_whole(reducer, Topic::Ranks, &keys)
    }

    /// Sends every reducer a record, even an empty one, because Hadoop discards the output of a reducer without input.
    pub fn flush(&mut self) -> Result<()> {
        (0..self.pending.len()).try_for_each(|reducer| self.send(reducer))
    }
}

/// Writes those of a block's final ranks that could be in the result.
pub struct RankWriter<'a, 'w> {
    settings: &'a Settings,
    packer: KeyPacker<'a, 'w>,
    rows: usize,
    name_bytes: usize,
}

impl<'a, 'w> RankWriter<'a, 'w> {
    pub fn new(settings: &'a Settings, out: &'a mut LineWriter<'w>) -> Self {
        Self {
            settings,
            packer: KeyPacker::new(out, 1),
            rows: 0,
            name_bytes: 0,
        }
    }

    pub fn write(&mut self, query: usize, names: &NameList, certified: &Certified) -> Result<()> {
        let (settings, ranks) = (self.settings, certified.ranks());
        // The page shows the distribution of all ranks of the first query, so it needs them all.
        let selection = if settings.presentation.page && query == 0 {
            Selection::default()
        } else {
            settings.selection
        };
        // A later job applies the rules that need links, and until then any node may be among the best.
        let top = selection
            .top_and_next()
            .filter(|_| !selection.needs_links());
        let own = &settings.equation.queries[query];
        let is_listed =
            |node: usize| selection.lists(own, || ranks[node], || names.get(node).into());
        for node in select(names, ranks, top, is_listed) {
            let (name, rank) = (names.get(node as usize), ranks[node as usize]);
            self.packer.push(0, &key(query, rank, name))?;
            self.rows += 1;
            self.name_bytes += name.len();
        }
        Ok(())
    }

    pub fn finish(mut self, task: &Task) -> Result<()> {
        self.packer.flush()?;
        task.count(Counter::Ranks, self.rows as i64);
        task.count(Counter::RankBytes, self.name_bytes as i64);
        Ok(())
    }
}

/// Reads final ranks from packed records or from state lines, and passes each to `each` as a sort key.
/// Returns the checksum of the input.
pub fn read_ranks(
    settings: &Settings,
    input: impl Read,
    mut each: impl FnMut(&[u8]) -> Result<()>,
) -> Result<i64> {
    let mut ranks = Vec::new();
    read_lines(input, |line, _| {
        if !settings.stopping.plain || PackedRecord::is_packed(line) {
            let record = PackedRecord::parse(line)?;
            if record.header.topic == Topic::QueryChanges {
                return Ok(());
            }
            let keys: NameList = record.value(Topic::Ranks)?;
            return keys.iter().try_for_each(&mut each);
        }
        let Some(state) = StateLine::split(line) else {
            return Ok(());
        };
        if !parse_ranks(state.rank, &mut ranks) || ranks.len() != settings.equation.queries.len() {
            return Err(damaged(format!("{} is not a state line", quoted(line))));
        }
        let name = unescape(state.node);
        let mut ranks = ranks.iter().enumerate();
        ranks.try_for_each(|(query, &rank)| each(&key(query, rank, &name)))
    })
}
