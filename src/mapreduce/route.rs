//! Sends each link to the block of its source, and each node to its own block, in packed records.

use std::mem;
use std::sync::Arc;

use anyhow::Result;

use super::input::InputItem;
use super::partition::Partitioner;
use super::wire::packed::{Outbox, Topic, record_bytes};
use crate::graph::batch::{Batch, BatchBuilder, FIRST_TEXT_ID};
use crate::graph::names::short_number;

pub struct Router<'a, 'w> {
    partitioner: &'a Partitioner,
    /// The split points that are short numbers. Such names sort before all others, and are their own ids.
    number_points: Arc<[u32]>,
    pending: Vec<PendingRecord>,
    record_bytes: usize,
    outbox: Outbox<'a, 'w>,
}

#[derive(Default)]
struct PendingRecord {
    builder: BatchBuilder<'static>,
    bytes: usize,
}

impl PendingRecord {
    /// Translates the id of a node in `batch` to its id in this record.
    #[inline]
    fn id(&mut self, batch: &Batch, id: u32) -> u32 {
        self.bytes += 4;
        let Some(index) = id.checked_sub(FIRST_TEXT_ID) else {
            return id;
        };
        let known = self.builder.name_bytes();
        let id = self.builder.id(batch.names.get(index as usize));
        self.bytes += self.builder.name_bytes() - known;
        id
    }
}

impl<'a, 'w> Router<'a, 'w> {
    pub fn new(partitioner: &'a Partitioner, outbox: Outbox<'a, 'w>) -> Self {
        let number = |point: &String| short_number(point.as_bytes());
        Self {
            partitioner,
            number_points: partitioner.0.iter().map_while(number).collect(),
            pending: (0..partitioner.blocks())
                .map(|_| PendingRecord::default())
                .collect(),
            record_bytes: record_bytes(partitioner.blocks()),
            outbox,
        }
    }

    /// Records of an earlier round are already addressed to their blocks.
    pub fn route(&mut self, item: InputItem) -> Result<()> {
        match item {
            InputItem::Batch(batch) => self.add(&batch),
            InputItem::Record(line) => self.outbox.forward(line),
            InputItem::Rank(_) => Ok(()),
        }
    }

    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        let text_blocks: Vec<usize> = batch
            .names
            .iter()
            .map(|n| self.partitioner.block_of(n))
            .collect();
        let number_points = Arc::clone(&self.number_points);
        let block_of = |id: u32| match id.checked_sub(FIRST_TEXT_ID) {
            None => number_points.partition_point(|&point| point <= id),
            Some(index) => text_blocks[index as usize],
        };
        let mut nodes = batch.nodes.clone();
        for (index, &[from, to]) in batch.links.iter().enumerate() {
            let block = block_of(from);
            let pending = &mut self.pending[block];
            let link = [pending.id(batch, from), pending.id(batch, to)];
            // Either all links of a run have weights or none has, so the two lists stay aligned.
            pending.builder.batch.links.push(link);
            pending
                .builder
                .batch
                .weights
                .extend(batch.weights.get(index));
            self.send_if_full(block)?;
            if block_of(to) != block {
                // The target's block must be told that the node exists, since it may have no out-links.
                nodes.push(to);
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        for node in nodes {
            let pending = &mut self.pending[block_of(node)];
            let id = pending.id(batch, node);
            pending.builder.batch.nodes.push(id);
            self.send_if_full(block_of(node))?;
        }
        for &(node, value) in &batch.starts {
            let pending = &mut self.pending[block_of(node)];
            let id = pending.id(batch, node);
            pending.builder.batch.starts.push((id, value));
            self.send_if_full(block_of(node))?;
        }
        Ok(())
    }

    pub fn outbox(&mut self) -> &mut Outbox<'a, 'w> {
        &mut self.outbox
    }

    /// Sends every block a last record, even an empty one: Hadoop discards the output of a reducer
    /// that got no input.
    pub fn finish(mut self) -> Result<()> {
        (0..self.pending.len()).try_for_each(|block| self.send(block))
    }

    #[inline]
    fn send_if_full(&mut self, block: usize) -> Result<()> {
        if self.pending[block].bytes >= self.record_bytes {
            self.send(block)
        } else {
            Ok(())
        }
    }

    fn send(&mut self, block: usize) -> Result<()> {
        let batch = mem::take(&mut self.pending[block]).builder.finish();
        self.outbox.send_whole(block, Topic::Batch, &batch)
    }
}
