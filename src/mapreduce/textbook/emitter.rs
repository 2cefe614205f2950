//! Writes the mapper's records, and keeps the totals that it sends to every reducer at the end.

use std::iter;

use anyhow::Result;

use super::checks::total_too_large;
use super::combiner::Combiner;
use super::name_hashes::NameHashes;
use super::node::Node;
use super::options::{Combining, MapOptions, Reporting};
use crate::graph::block::Counts;
use crate::graph::sum::Sum;
use crate::mapreduce::wire::keys::aimed_keys;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::task::{Task, count_graph};
use crate::mapreduce::wire::text::{
    DANGLING_KEY, LINKS_TAG, NAMES_TAG, RANK_TAG, TOTALS_KEY, TOTALS_TAG, push_key, write_share,
};
use crate::number::push_floats;
use crate::state::RANK_SEPARATOR;

pub struct Emitter<'a, 'w> {
    task: &'a Task,
    out: &'a mut LineWriter<'w>,
    /// `None` under `--no-combine`.
    combiner: Option<Combiner>,
    names: NameHashes,
    counts: Counts,
    /// The rank of all nodes so far, with one sum for each query. Empty before the first node.
    total_rank: Vec<Sum>,
    /// The part of `total_rank` that belongs to dangling nodes.
    dangling_rank: Vec<Sum>,
}

impl<'a, 'w> Emitter<'a, 'w> {
    pub fn new(options: &MapOptions, task: &'a Task, out: &'a mut LineWriter<'w>) -> Self {
        Self {
            task,
            out,
            combiner: match options.combining {
                Combining::ByTarget => Some(Combiner::default()),
                Combining::Off => None,
            },
            // The driver's state has a line for every node, and a single reducer sees every name.
            names: match options.reporting {
                Reporting::ByHand if task.reducers > 1 => NameHashes::collecting(),
                _ => NameHashes::not_needed(),
            },
            counts: Counts::default(),
            total_rank: Vec::new(),
            dangling_rank: Vec::new(),
        }
    }

    /// Emits `node TAB RANK|rank`, and adds the node to the totals.
    #[inline]
    pub fn old_rank(&mut self, node: &Node) -> Result<()> {
        self.names.add(node.name);
        self.counts.nodes += 1;
        self.total_rank.resize(node.ranks.len(), Sum::default());
        self.dangling_rank.resize(node.ranks.len(), Sum::default());
        iter::zip(&mut self.total_rank, &node.ranks).for_each(|(sum, &rank)| *sum += rank);

        push_key(&mut self.out.buffer, node.name);
        self.out.buffer.extend_from_slice(RANK_TAG);
        node.push_ranks(&mut self.out.buffer);
        Ok(self.out.end_line()?)
    }

    /// Emits `node TAB ADJ|n1,n2`.
    #[inline]
    pub fn links(&mut self, node: &Node) -> Result<()> {
        self.counts.links += node.link_count() as u64;
        push_key(&mut self.out.buffer, node.name);
        self.out.buffer.extend_from_slice(LINKS_TAG);
        node.push_links(&mut self.out.buffer);
        Ok(self.out.end_line()?)
    }

    /// Adds the ranks of a dangling node to the dangling rank, which [`Self::finish`] emits.
    #[inline]
    pub fn dangling(&mut self, ranks: &[f64]) {
        self.counts.dangling += 1;
        iter::zip(&mut self.dangling_rank, ranks).for_each(|(sum, &rank)| *sum += rank);
    }

    /// Emits `target TAB share` for each of `targets`. There is one share for each query. If there are
    /// `weights`, a target's shares are multiplied by its weight.
    #[inline]
    pub fn shares(
        &mut self,
        targets: impl Iterator<Item: AsRef<[u8]>>,
        shares: &[f64],
        weights: &[f64],
    ) -> Result<()> {
        if let Some(combiner) = &mut self.combiner {
            return combiner.add(targets, shares, weights, &mut self.names, self.out);
        }
        for (target, weight) in targets.zip(weights.iter().chain(iter::repeat(&1.0))) {
            self.names.add(target.as_ref());
            let weighted = shares.iter().map(|share| share * weight);
            write_share(self.out, target.as_ref(), weighted)?;
        }
        Ok(())
    }

    /// Emits the remaining shares, the dangling rank and the totals.
    pub fn finish(mut self) -> Result<()> {
        if self.total_rank.iter().any(|sum| !sum.value().is_finite()) {
            return Err(total_too_large());
        }
        if let Some(combiner) = &mut self.combiner {
            combiner.flush(self.out)?;
        }
        let out = self.out;
        if self.counts.dangling > 0 {
            out.buffer.extend_from_slice(DANGLING_KEY);
            push_sums_field(&mut out.buffer, &self.dangling_rank);
            out.end_line()?;
        }
        // The dangling key reaches only one reducer, but every reducer needs the totals. So each gets
        // its own copy, under a key that Hadoop's partitioner sends to that reducer.
        let name_hashes = self.names.record_values();
        let node_count = self.counts.nodes.to_string();
        for key in aimed_keys(TOTALS_KEY, self.task.reducers) {
            for hashes in &name_hashes {
                out.write_line(&[&key, &b"\t"[..], NAMES_TAG, hashes].concat())?;
            }
            let mut record = [&key, &b"\t"[..], TOTALS_TAG, node_count.as_bytes()].concat();
            push_sums_field(&mut record, &self.total_rank);
            push_sums_field(&mut record, &self.dangling_rank);
            out.write_line(&record)?;
        }
        count_graph(self.task, self.counts);
        Ok(())
    }
}

/// Appends a tab and one sum for each query. A mapper without input has no sums, and writes a zero.
fn push_sums_field(record: &mut Vec<u8>, sums: &[Sum]) {
    record.push(b'\t');
    let values = sums.iter().map(|sum| sum.value());
    let values = values.chain(sums.is_empty().then_some(0.0));
    push_floats(record, values, RANK_SEPARATOR);
}
