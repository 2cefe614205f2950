//! Samples of a graph, from which the driver chooses the blocks, and the job that takes them.

use std::io::Read;

use anyhow::Result;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::input::{Inputs, Item};
use super::plan::Plan;
use super::wire::lines::read_lines;
use super::wire::packed::{Outbox, RECORD_BYTES, Record, Topic};
use super::wire::task::Task;
use crate::error::damaged;
use crate::graph::batch::{Batch, FIRST_TEXT_ID};
use crate::graph::sample::Sample;
use crate::settings::{Equation, SourceSearch};

/// Enough keys to count within a few per cent.
const COUNTING_KEYS: usize = 1 << 11;
const FINDINGS_PER_RECORD: usize = 500;

pub struct GraphSample {
    pub nodes: Sample,
    /// The nodes that have out-links.
    pub linking: Sample,
    /// The nodes that have in-links. Only their number matters.
    pub targets: Sample,
    /// Links, each as the name of its source.
    pub links: Sample,
    /// It sees all of the input, not a sample.
    pub sources: SourceSearch,
    /// Makes the priorities of links differ between tasks.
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
        let texts: Vec<u64> = batch.names.iter().map(xxh3_64).collect();
        let hash = |id: u32| match id.checked_sub(FIRST_TEXT_ID) {
            Some(index) => texts[index as usize],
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

    /// Merges the samples that tasks sent. Returns the checksum of their records too.
    pub fn receive(equation: &Equation, capacity: usize, input: impl Read) -> Result<(Self, i64)> {
        let mut all = Self::new(capacity, 0, SourceSearch::new(equation));
        let checksum = read_lines(input, |line, _| {
            let record = Record::parse(line)?;
            if record.header.topic == Topic::Sources {
                all.sources.merge(record.value(Topic::Sources)?);
                return Ok(());
            }
            let topic @ Topic::GraphSample {
                index: index @ 0..4,
            } = record.header.topic
            else {
                return Err(damaged("a sample holds a foreign record"));
            };
            all.samples()[usize::from(index)].merge(&record.value(topic)?);
            Ok(())
        })?;
        Ok((all, checksum))
    }
}

pub fn map(
    plan: &Plan,
    inputs: &Inputs,
    capacity: usize,
    task: &Task,
    input: &mut (dyn Read + Send),
    outbox: &mut Outbox,
) -> Result<i64> {
    // Mappers see many of the same nodes, so each needs more than its share of the keys.
    let capacity = (16 * capacity / task.mappers).clamp(1 << 14, capacity.clamp(1 << 14, 1 << 18));
    let mut sample = GraphSample::new(
        capacity,
        task.partition as u64,
        SourceSearch::new(&plan.settings.equation),
    );
    let checksum = inputs.read(plan, task, input, None, &mut |item| {
        if let Item::Batch(batch) = item {
            sample.add(&batch);
        }
        Ok(())
    })?;
    sample.send(outbox).map(|()| checksum)
}

pub fn send_sample(outbox: &mut Outbox, topic: Topic, sample: &Sample) -> Result<()> {
    (sample.pieces(RECORD_BYTES).iter()).try_for_each(|piece| outbox.send_whole(0, topic, piece))
}

pub fn reduce(
    equation: &Equation,
    capacity: usize,
    input: impl Read,
    outbox: &mut Outbox,
) -> Result<()> {
    GraphSample::receive(equation, capacity, input)?
        .0
        .send(outbox)
}
