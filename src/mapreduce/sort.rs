//! The jobs that put the last round's ranks in order: a sample for the ranges, then the sort.

use std::io::Read;

use anyhow::Result;
use rayon::slice::ParallelSliceMut;
use xxhash_rust::xxh3::xxh3_64;

use super::ranks::{KeyPacker, QUERY_BYTES, read_ranks, split_key};
use super::sample::send_sample;
use crate::graph::names::NameList;
use crate::graph::sample::{Sample, keys_for, split_points};
use crate::mapreduce::wire::lines::read_lines;
use crate::mapreduce::wire::packed::{Outbox, Record, Topic};
use crate::settings::Settings;
use crate::solver::certificate::Proof;
use crate::write::result::ResultWriter;

/// What sorting takes for a line beyond its name, in bytes.
pub const LINE_BYTES: u64 = 40;

fn is_listed(settings: &Settings, key: &[u8]) -> bool {
    !settings.selection.exclude_sources || {
        let row = split_key(key);
        settings.equation.queries[row.query]
            .source(row.node)
            .is_none()
    }
}

pub fn map_sample(
    settings: &Settings,
    parts: usize,
    input: impl Read,
    outbox: &mut Outbox,
) -> Result<i64> {
    let mut sample = Sample::new(keys_for(parts) / 8);
    let checksum = read_ranks(settings, input, |key| {
        sample.offer(xxh3_64(key), key);
        Ok(())
    })?;
    send_sample(outbox, Topic::Keys, &sample)?;
    Ok(checksum)
}

pub fn reduce_sample(parts: usize, input: impl Read, outbox: &mut Outbox) -> Result<()> {
    let mut sample = Sample::new(keys_for(parts));
    read_lines(input, |line, _| {
        sample.merge(&Record::parse(line)?.value(Topic::Keys)?);
        Ok(())
    })?;
    let costs = sample.costs(|key| (key.len() as u64 + LINE_BYTES) as f64);
    outbox.send(
        0,
        Topic::SplitPoints,
        &split_points(costs.collect(), parts, <[u8]>::cmp),
    )
}

pub fn map(
    settings: &Settings,
    points: &NameList,
    input: impl Read,
    outbox: Outbox,
) -> Result<i64> {
    let mut packer = KeyPacker::new(outbox, points.len() + 1);
    // With `--top`, a reducer whose range begins within a query must know how many lines come before.
    let mut in_last_query = vec![0_u64; points.len()];
    let query_of_point = |point: usize| points.get(point).get(..QUERY_BYTES);
    let checksum = read_ranks(settings, input, |key| {
        if !is_listed(settings, key) {
            return Ok(());
        }
        let part = points.partition_point(|point| point <= key);
        if part < points.len() && query_of_point(part) == key.get(..QUERY_BYTES) {
            in_last_query[part] += 1;
        }
        packer.push(part, key)
    })?;
    packer.flush()?;
    let mut preceding = 0;
    for (point, lines) in in_last_query.into_iter().enumerate() {
        let goes_on = point > 0 && query_of_point(point - 1) == query_of_point(point);
        preceding = lines + if goes_on { preceding } else { 0 };
        (packer.outbox()).send_whole(
            point + 1,
            Topic::Preceding,
            &(query_of_point(point), preceding),
        )?;
    }
    Ok(checksum)
}

pub fn reduce<'a>(settings: &'a Settings, input: impl Read) -> Result<Sorter<'a>> {
    let mut sorter = Sorter::new(settings);
    read_lines(input, |line, _| {
        let record = Record::parse(line)?;
        if record.header.topic == Topic::Preceding {
            let (query, lines): (Option<Vec<u8>>, usize) = record.value(Topic::Preceding)?;
            sorter.preceding = (query.unwrap_or_default(), sorter.preceding.1 + lines);
            return Ok(());
        }
        (record.value::<NameList>(Topic::Ranks)?.iter()).try_for_each(|key| sorter.push(key))
    })?;
    Ok(sorter)
}

/// Sorts a part of the result in memory. With `--top` it holds little more than it will write.
pub struct Sorter<'a> {
    settings: &'a Settings,
    keys: NameList,
    /// The number of keys at which to drop those that are not among the best.
    prune_at: usize,
    /// The start of a query's keys, and how many of its best lines are in earlier parts.
    preceding: (Vec<u8>, usize),
}

impl<'a> Sorter<'a> {
    const LEAST_PRUNE: usize = 1 << 16;

    pub fn new(settings: &'a Settings) -> Self {
        let prune_at = settings
            .selection
            .top
            .map_or(usize::MAX, |_| Self::LEAST_PRUNE);
        Self {
            settings,
            keys: NameList::default(),
            prune_at,
            preceding: Default::default(),
        }
    }

    pub fn push(&mut self, key: &[u8]) -> Result<()> {
        if !is_listed(self.settings, key) {
            return Ok(());
        }
        self.keys.push(key);
        if self.keys.len() >= self.prune_at {
            self.keys = self.sorted().into_iter().collect();
            self.prune_at = Self::LEAST_PRUNE + 2 * self.keys.len();
        }
        Ok(())
    }

    fn sorted(&self) -> Vec<&[u8]> {
        let mut keys: Vec<&[u8]> = self.keys.iter().collect();
        keys.par_sort_unstable();
        if let Some(top) = self.settings.selection.with_next().top {
            let queries = keys.chunk_by(|a, b| a[..QUERY_BYTES] == b[..QUERY_BYTES]);
            let room = |key: &[u8]| top.saturating_sub(self.before(key));
            keys = queries
                .flat_map(|keys| keys.iter().take(room(keys[0])).copied())
                .collect();
        }
        keys
    }

    /// How many lines of this key's query are in earlier parts.
    fn before(&self, key: &[u8]) -> usize {
        if key.starts_with(&self.preceding.0) {
            self.preceding.1
        } else {
            0
        }
    }

    /// `proofs` has the proof of each query.
    pub fn write(self, proofs: &[Proof], result: &mut ResultWriter) -> Result<()> {
        for keys in self
            .sorted()
            .chunk_by(|a, b| a[..QUERY_BYTES] == b[..QUERY_BYTES])
        {
            let query = split_key(keys[0]).query;
            result.write_sorted(
                query,
                proofs[query],
                self.before(keys[0]),
                keys.len(),
                &|index| split_key(keys[index]),
            )?;
        }
        Ok(())
    }
}
