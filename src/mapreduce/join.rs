//! The job that gives the last ranks their labels. Both go to the reducer that the name hashes to.

use std::io::Read;
use std::mem;

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use super::input::{Inputs, Item};
use super::plan::Plan;
use super::ranks::{KeyPacker, labelled_key, split_key};
use super::wire::counters::Counter;
use super::wire::lines::read_lines;
use super::wire::packed::{Outbox, Record, Topic, record_bytes};
use super::wire::task::Task;
use crate::graph::labels::Labels;
use crate::graph::names::NameList;

/// Packs labels into records for the reducers of a job.
pub struct LabelPacker(Vec<Labels>);

impl LabelPacker {
    pub fn new(parts: usize) -> Self {
        Self(vec![Labels::default(); parts])
    }

    pub fn add(&mut self, labels: &Labels, outbox: &mut Outbox) -> Result<()> {
        let parts = self.0.len();
        for (name, label) in labels.iter() {
            let part = part_of(name, parts);
            self.0[part].push(name, label);
            if self.0[part].size() >= record_bytes(parts) {
                outbox.send_whole(part, Topic::Labels, &mem::take(&mut self.0[part]))?;
            }
        }
        Ok(())
    }

    pub fn finish(self, outbox: &mut Outbox) -> Result<()> {
        let mut rest = self
            .0
            .iter()
            .enumerate()
            .filter(|(_, labels)| !labels.is_empty());
        rest.try_for_each(|(part, labels)| outbox.send_whole(part, Topic::Labels, labels))
    }
}

fn part_of(name: &[u8], parts: usize) -> usize {
    (xxh3_64(name) % parts as u64) as usize
}

pub fn map(
    plan: &Plan,
    inputs: &Inputs,
    task: &Task,
    input: &mut (dyn Read + Send),
    outbox: Outbox,
) -> Result<i64> {
    let (mut ranks, mut labels) = (
        KeyPacker::new(outbox, task.reducers),
        LabelPacker::new(task.reducers),
    );
    let checksum = inputs.read(plan, task, input, None, &mut |item| match item {
        Item::Rank(key) => ranks.push(part_of(split_key(key).node, task.reducers), key),
        Item::Batch(batch) => labels.add(&batch.labels, ranks.outbox()),
        Item::Record(_) => Ok(()),
    })?;
    labels.finish(ranks.outbox())?;
    ranks.flush().map(|()| checksum)
}

pub fn reduce(task: &Task, input: impl Read, outbox: Outbox) -> Result<()> {
    let (mut keys, mut labels) = (NameList::default(), Labels::default());
    read_lines(input, |line, _| {
        match Record::parse(line)? {
            record if record.header.topic == Topic::Labels => {
                labels.extend(&record.value(Topic::Labels)?)
            }
            record => record
                .value::<NameList>(Topic::Ranks)?
                .iter()
                .for_each(|key| keys.push(key)),
        }
        Ok(())
    })?;
    task.status("joining labels");
    // A node has a key for each query.
    let names: NameList = keys.iter().map(|key| split_key(key).node).collect();
    let order = names.sorted(0..names.len() as u32);
    let nodes = || order.chunk_by(|&a, &b| names.get(a as usize) == names.get(b as usize));
    let assigned = labels.assign(&nodes().map(|same| names.get(same[0] as usize)).collect())?;
    let (mut packer, mut bytes) = (KeyPacker::new(outbox, 1), names.bytes().len());
    for (node, same) in nodes().enumerate() {
        bytes += same.len() * assigned.get(node).len();
        same.iter().try_for_each(|&key| {
            packer.push(0, &labelled_key(keys.get(key as usize), assigned.get(node)))
        })?;
    }
    task.count(Counter::Ranks, keys.len() as i64);
    task.count(Counter::RankBytes, bytes as i64);
    packer.flush()
}
