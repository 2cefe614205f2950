//! Samples of a graph, from which the driver chooses the blocks, and the job that takes them.

use std::io::Read;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::context::{JobContext, MapReduce};
use super::input::{InputItem, Inputs};
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::{Outbox, PackedRecord, RECORD_BYTES, Topic};
use super::wire::task::Task;
use crate::error::damaged;
use crate::graph::batch::{Batch, FIRST_TEXT_ID};
use crate::graph::sample::Sample;
use crate::settings::{Equation, SourceSearch};

/// A sample of this many keys estimates a count to within a few percent.
const COUNTING_KEYS: usize = 1 << 11;
const FINDINGS_PER_RECORD: usize = 500;

pub struct GraphSample {
    pub nodes: Sample,
    /// The nodes that have out-links.
    pub linking: Sample,
    /// The nodes that have in-links. Only their number matters.
    pub targets: Sample,
    /// The links, each represented by the name of its source.
    pub links: Sample,
    /// The search for the sources of the queries. It looks at every name, not only at the sampled ones.
    pub sources: SourceSearch,
    /// Differs between tasks, so that they do not give their links the same priorities.
    seed: u64,
    links_seen: u64,
}

impl GraphSample {
    pub fn new(capacity: usize, seed: u64, sources: SourceSearch) -> Self {
        Self {
            nodes: Sample::new(capacity),
            linking: Sample::new(capacity),
            targets: Sample::new(COUNTING_KEYS),
            links: Sample::new(capacity),
            sources,
            seed,
            links_seen: 0,
        }
    }

    pub fn add(&mut self, batch: &Batch) {
        self.sources.add(batch);
        let text_hashes: Vec<u64> = batch.names.iter().map(xxh3_64).collect();
        let hash = |id: u32| match id.checked_sub(FIRST_TEXT_ID) {
            Some(index) => text_hashes[index as usize],
            None => xxh3_64(&id.to_le_bytes()),
        };
        let offer = |sample: &mut Sample, priority: u64, id: u32| {
            if sample.wants(priority) {
                sample.offer(priority, batch.name(id, &mut itoa::Buffer::new()));
            }
        };
        batch
            .nodes
            .iter()
            .for_each(|&node| offer(&mut self.nodes, hash(node), node));
        for &[from, to] in &batch.links {
            for (sample, id) in [(&mut self.linking, from), (&mut self.targets, to)] {
                let priority = hash(id);
                offer(sample, priority, id);
                offer(&mut self.nodes, priority, id);
            }
            self.links_seen += 1;
            offer(
                &mut self.links,
                xxh3_64_with_seed(&self.links_seen.to_le_bytes(), self.seed),
                from,
            );
        }
    }

    fn samples(&mut self) -> [&mut Sample; 4] {
        [
            &mut self.nodes,
            &mut self.linking,
            &mut self.targets,
            &mut self.links,
        ]
    }

    fn send(mut self, outbox: &mut Outbox) -> Result<()> {
        self.sources
            .findings()
            .chunks(FINDINGS_PER_RECORD)
            .try_for_each(|findings| outbox.send_whole(0, Topic::Sources, &findings))?;
        (0..).zip(self.samples()).try_for_each(|(index, sample)| {
            send_sample(outbox, Topic::GraphSample { index }, sample)
        })
    }

    /// Merges the samples that tasks sent. Also returns the checksum of their records.
    pub fn receive(equation: &Equation, capacity: usize, input: impl Read) -> Result<(Self, i64)> {
        let mut all = Self::new(capacity, 0, SourceSearch::new(equation));
        let checksum = read_lines(input, |line, _| {
            let record = PackedRecord::parse(line)?;
            if record.header.topic == Topic::Sources {
                all.sources.merge(record.value(Topic::Sources)?);
                return Ok(());
            }
            let topic @ Topic::GraphSample {
                index: index @ 0..4,
            } = record.header.topic
            else {
                return Err(damaged("a sample contains an unexpected record"));
            };
            all.samples()[usize::from(index)].merge(&record.value(topic)?);
            Ok(())
        })?;
        Ok((all, checksum))
    }
}

/// The job that samples input which the client has not read itself.
#[derive(Serialize, Deserialize)]
pub struct SampleJob {
    pub inputs: Inputs,
    /// The largest number of keys in each sample.
    pub capacity: usize,
}

impl MapReduce for SampleJob {
    fn map(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        // Mappers see many of the same nodes, so each must keep more than its share of the keys.
        let most_keys = self.capacity.clamp(1 << 14, 1 << 18);
        let capacity = (16 * self.capacity / task.mappers).clamp(1 << 14, most_keys);
        let sources = SourceSearch::new(&context.settings.equation);
        let mut sample = GraphSample::new(capacity, task.partition as u64, sources);
        let checksum = self.inputs.read(context, task, input, None, &mut |item| {
            if let InputItem::Batch(batch) = item {
                sample.add(&batch);
            }
            Ok(())
        })?;
        sample.send(&mut Outbox::new(out, 1))?;
        Ok(checksum)
    }

    fn reduce(
        &self,
        context: &JobContext,
        _: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let (sample, _) = GraphSample::receive(&context.settings.equation, self.capacity, input)?;
        sample.send(&mut Outbox::new(out, 1))
    }
}

/// Sends a sample to the only reducer, in pieces that each fit a record.
pub fn send_sample(outbox: &mut Outbox, topic: Topic, sample: &Sample) -> Result<()> {
    (sample.pieces(RECORD_BYTES).iter()).try_for_each(|piece| outbox.send_whole(0, topic, piece))
}
