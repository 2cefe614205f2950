//! A graph's links, stored by source.

use std::iter;
use std::ops::AddAssign;

use anyhow::Result;

use crate::graph::block::Counts;
use crate::graph::csr::{Csr, RowOrder};
use crate::graph::in_degrees::InDegrees;
use crate::graph::links::LinkList;
use crate::graph::sum::normalize;

/// The rows are sorted in this many strips, which the threads share.
const STRIPS: usize = 32;

/// The out-links of one node, or its in-links.
#[derive(Clone, Copy, Default)]
pub struct Row<'a> {
    /// The other end of each link.
    pub ends: &'a [u32],
    /// Each link's share of the rank of its source. It is empty if the links have no weights.
    pub shares: &'a [f64],
}

impl Row<'_> {
    /// Divides an amount among out-links. `scale(share)` returns that share of the amount, which is added to the
    /// total of the link's target.
    #[inline(always)]
    pub fn spread<T: Copy + AddAssign>(self, totals: &mut [T], scale: impl Fn(f64) -> T) {
        if self.shares.is_empty() {
            let part = scale(1.0 / self.ends.len().max(1) as f64);
            for &target in self.ends {
                totals[target as usize] += part;
            }
        } else {
            for (&target, &share) in self.ends.iter().zip(self.shares) {
                totals[target as usize] += scale(share);
            }
        }
    }

    /// Adds up the `values` of the sources of in-links. With weights, `scale` applies each link's share.
    #[inline(always)]
    pub fn gather<T: Copy + Default + AddAssign>(
        self,
        values: &[T],
        scale: impl Fn(T, f64) -> T,
    ) -> T {
        let mut total = T::default();
        if self.shares.is_empty() {
            // Two sums let the processor overlap their additions.
            let ((pairs, last), mut other) = (self.ends.as_chunks(), T::default());
            for &[first, second] in pairs {
                total += values[first as usize];
                other += values[second as usize];
            }
            if let Some(&source) = last.first() {
                total += values[source as usize];
            }
            total += other;
        } else {
            for (&source, &share) in self.ends.iter().zip(self.shares) {
                total += scale(values[source as usize], share);
            }
        }
        total
    }
}

/// Each row is sorted, so no sum depends on the order in which the input gave the links.
pub struct OutLinks {
    /// The links of node `i` are `offsets[i]..offsets[i + 1]`.
    offsets: Vec<usize>,
    targets: Vec<u32>,
    shares: Vec<f64>,
    /// The source and the target of each link of weight 0, in order. These links pass on no rank, and are in no row.
    weightless: Vec<[u32; 2]>,
    /// The number of links into each node.
    in_links: Vec<u32>,
    pub counts: Counts,
}

impl OutLinks {
    /// `order` must be one that sorts the rows. Each link is also added to `degrees`.
    pub fn build(
        links: LinkList,
        nodes: usize,
        order: RowOrder,
        mut degrees: Option<&mut InDegrees>,
    ) -> Result<Self> {
        let strip_bits = nodes.div_ceil(STRIPS).next_power_of_two().ilog2();
        let has_weights = links.has_weights();
        let mut graph = Self {
            offsets: Vec::with_capacity(nodes + 1),
            targets: Vec::with_capacity(links.len()),
            shares: Vec::with_capacity(if has_weights { links.len() } else { 0 }),
            weightless: Vec::new(),
            in_links: vec![0; nodes],
            counts: Counts::default(),
        };
        graph.offsets.push(0);
        for strip in Csr::build(links, nodes, strip_bits, order, |link| link)? {
            for (targets, weights) in (0..strip.len()).map(|row| strip.row(row)) {
                let weights = weights.iter().copied().chain(iter::repeat(1.0));
                let links = targets.iter().copied().zip(weights);
                if let Some(degrees) = &mut degrees {
                    (links.clone()).for_each(|(target, weight)| degrees.add(target, weight));
                }
                match has_weights {
                    true => graph.add_weighted_links(links),
                    false => graph.targets.extend_from_slice(targets),
                }
                graph.end_row(targets.len());
            }
        }
        Ok(graph)
    }

    fn add_weighted_links(&mut self, links: impl Iterator<Item = (u32, f64)>) {
        let start = self.shares.len();
        for (target, weight) in links {
            if weight > 0.0 {
                self.targets.push(target);
                self.shares.push(weight);
            } else {
                self.weightless.push([self.len() as u32, target]);
            }
        }
        normalize(&mut self.shares[start..]);
    }

    /// Ends the row of a node that had `links` in the input.
    fn end_row(&mut self, links: usize) {
        let row = &self.targets[self.offsets[self.len()]..];
        for &target in row {
            let count = &mut self.in_links[target as usize];
            *count = count.saturating_add(1);
        }
        self.counts.nodes += 1;
        self.counts.links += links as u64;
        self.counts.dangling += u64::from(row.is_empty());
        self.offsets.push(self.targets.len());
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, node: usize) -> Row<'_> {
        let range = self.offsets[node]..self.offsets[node + 1];
        Row {
            ends: &self.targets[range.clone()],
            shares: self.shares.get(range).unwrap_or_default(),
        }
    }

    #[inline(always)]
    pub fn out_degree(&self, node: usize) -> u32 {
        (self.offsets[node + 1] - self.offsets[node]) as u32
    }

    pub fn has_weights(&self) -> bool {
        !self.shares.is_empty()
    }

    /// The shares of [`Self::row`]. Without weights, this reads no memory.
    #[inline(always)]
    pub fn shares(&self, node: usize) -> &[f64] {
        match self.shares.is_empty() {
            true => &[],
            false => self.row(node).shares,
        }
    }

    /// Every node that `source` links to, even with weight 0.
    pub fn linked(&self, source: u32) -> impl Iterator<Item = u32> {
        let first = self.weightless.partition_point(|link| link[0] < source);
        let weightless = self.weightless[first..].iter();
        let weightless = weightless.take_while(move |link| link[0] == source);
        let targets = self.row(source as usize).ends.iter().copied();
        targets.chain(weightless.map(|link| link[1]))
    }

    pub fn in_links(&self, node: usize) -> u32 {
        self.in_links[node]
    }
}
