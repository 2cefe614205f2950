//! The job that joins the final ranks with their labels. Both are sent to the reducer that the node's name hashes to.

use std::io::Read;
use std::mem;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::context::{JobContext, MapReduce};
use super::input::{InputItem, Inputs};
use super::ranks::{KeyPacker, labelled_key, split_key};
use super::wire::counters::Counter;
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::{Outbox, PackedRecord, Topic, record_bytes};
use super::wire::task::Task;
use crate::graph::labels::Labels;
use crate::graph::names::NameList;

#[derive(Serialize, Deserialize)]
pub struct LabelJob {
    pub inputs: Inputs,
}

impl MapReduce for LabelJob {
    fn map(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let mut ranks = KeyPacker::new(out, task.reducers);
        let mut labels = LabelPacker::new(task.reducers);
        let checksum = self
            .inputs
            .read(context, task, input, None, &mut |item| match item {
                InputItem::Rank(key) => {
                    ranks.push(reducer_of(split_key(key).node, task.reducers), key)
                }
                InputItem::Batch(batch) => labels.add(&batch.labels, ranks.outbox()),
                InputItem::Record(_) => Ok(()),
            })?;
        labels.finish(ranks.outbox())?;
        ranks.flush()?;
        Ok(checksum)
    }

    fn reduce(
        &self,
        _: &JobContext,
        task: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let (mut keys, mut labels) = (NameList::default(), Labels::default());
        read_lines(input, |line, _| {
            let record = PackedRecord::parse(line)?;
            if record.header.topic == Topic::Labels {
                labels.extend(&record.value(Topic::Labels)?);
            } else {
                let more: NameList = record.value(Topic::Ranks)?;
                more.iter().for_each(|key| keys.push(key));
            }
            Ok(())
        })?;
        task.status("joining labels");
        // A node has one key for each query, so the keys are grouped by node.
        let names: NameList = keys.iter().map(|key| split_key(key).node).collect();
        let name_of = |key: u32| names.get(key as usize);
        let order = names.sorted(0..names.len() as u32);
        let keys_by_node = || order.chunk_by(|&a, &b| name_of(a) == name_of(b));
        let labels = labels.assign(
            &keys_by_node()
                .map(|same| name_of(same[0]))
                .collect::<NameList>(),
        )?;

        let mut packer = KeyPacker::new(out, 1);
        let mut text_bytes = names.bytes().len();
        for (node, node_keys) in keys_by_node().enumerate() {
            let label = labels.get(node);
            for &key in node_keys {
                packer.push(0, &labelled_key(keys.get(key as usize), label))?;
                text_bytes += label.len();
            }
        }
        task.count(Counter::Ranks, keys.len() as i64);
        task.count(Counter::RankBytes, text_bytes as i64);
        packer.flush()
    }
}

fn reducer_of(name: &[u8], reducers: usize) -> usize {
    (xxh3_64(name) % reducers as u64) as usize
}

/// Packs labels into records. It holds the labels that have not been sent yet, for each reducer.
pub struct LabelPacker(Vec<Labels>);

impl LabelPacker {
    pub fn new(reducers: usize) -> Self {
        Self(vec![Labels::default(); reducers])
    }

    pub fn add(&mut self, labels: &Labels, outbox: &mut Outbox) -> Result<()> {
        let reducers = self.0.len();
        for (name, label) in labels.iter() {
            let reducer = reducer_of(name, reducers);
            let pending = &mut self.0[reducer];
            pending.push(name, label);
            if pending.size() >= record_bytes(reducers) {
                outbox.send_whole(reducer, Topic::Labels, &mem::take(pending))?;
            }
        }
        Ok(())
    }

    pub fn finish(self, outbox: &mut Outbox) -> Result<()> {
        for (reducer, pending) in self.0.iter().enumerate() {
            if !pending.is_empty() {
                outbox.send_whole(reducer, Topic::Labels, pending)?;
            }
        }
        Ok(())
    }
}
