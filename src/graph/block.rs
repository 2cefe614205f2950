//! A block: nodes that are solved together, with their links stored by target so that a sweep can sum
//! in-links.

use std::ops::Range;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::csr::{Csr, RowOrder, add};
use super::id_set::IdSet;
use super::links::LinkList;
use super::outer::OuterLinks;
use super::strips::Strips;
use super::sum::Sum;
use crate::testing::Threshold;

/// At most this many threads count out-links, since each needs a counter for every node.
const MOST_COUNTING_THREADS: usize = 8;
const LEAST_STRIP_BITS: Threshold = Threshold::new("least_strip_bits", 8);

/// The number of a node's out-links. With weights, each link counts with its weight.
#[derive(Clone, Copy, Default)]
pub struct Degree {
    /// All out-links. This is zero for a dangling node.
    pub all: f64,
    /// The out-links that stay in the block.
    pub inside: f64,
    /// The self-links.
    pub looped: f64,
}

impl Degree {
    /// What a rank is divided by to give the share that one link carries.
    #[inline(always)]
    pub fn divisor(self) -> f64 {
        if self.all > 0.0 { self.all } else { 1.0 }
    }
}

/// The size of a graph or a block.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub nodes: u64,
    pub links: u64,
    pub dangling: u64,
}

pub struct Block {
    pub strip_bits: u32,
    /// Two rows for each node: its in-links from its own strip, then those from other strips.
    pub strips: Vec<Csr>,
    pub degrees: Vec<Degree>,
}

/// The links that start in one range of a partitioned graph's nodes.
pub struct Partition {
    /// The nodes of the range that have out-links. They are the nodes of `block`.
    pub linking: IdSet,
    pub block: Block,
    /// The links to the range's dangling nodes, with a row for each of those nodes.
    pub to_dangling: OuterLinks,
    /// The links to ghost nodes, which are targets outside the range, with a row for each ghost node.
    pub to_ghosts: OuterLinks,
}

impl Partition {
    /// `own` is the range of this partition among the `name_count` nodes that it knows. Every link must start in that
    /// range.
    pub fn build(
        links: LinkList,
        name_count: usize,
        own: Range<usize>,
        order: RowOrder,
    ) -> Result<Self> {
        let (first, count) = (own.start as u32, own.len() as u32);
        let mut linking = IdSet::default();
        links.visit(|pairs, _| {
            (pairs.iter()).for_each(|[from, _]| linking.insert(from - first));
        })?;
        let rows = [
            2 * linking.len(),
            own.len() - linking.len(),
            name_count - own.len(),
        ];
        // The rows of dangling and ghost nodes are cut into strips of the same size. There may be far more of those
        // nodes than nodes with out-links, so they count too.
        let cut = Strips::of(links.len(), linking.len().max(name_count / 8));
        let cut = cut.within(LEAST_STRIP_BITS.get() as u32, 24);
        let strip_bits = cut.bits;
        let strips = rows.map(|rows| rows.div_ceil(2 << strip_bits));
        let [first_dangling, first_ghost] =
            [strips[0], strips[0] + strips[1]].map(|strips| (strips as u32) << (strip_bits + 1));

        let places = linking.places();
        let place = |node| places.of(node);
        let entry = |[from, to]: [u32; 2]| {
            let (source, target) = (place(from - first), to.wrapping_sub(first));
            if target >= count {
                [
                    first_ghost + if to < first { to } else { to - count },
                    source,
                ]
            } else if linking.contains(target) {
                Block::entry(cut, [source, place(target)])
            } else {
                [first_dangling + target - place(target), source]
            }
        };
        let row_count = first_ghost as usize + rows[2];
        let mut all = Csr::build(links, row_count, strip_bits + 1, order, entry)?;
        drop(places);
        if all.iter().any(|rows| !rows.weights.is_empty()) {
            scale_to_shares(&mut all, linking.len());
        }
        let degrees = degrees(&all, strips[0], strip_bits, linking.len());
        let to_ghosts = OuterLinks(all.split_off(strips[0] + strips[1]));
        let mut to_dangling = OuterLinks(all.split_off(strips[0]));
        // Empty rows filled up the last strip.
        to_dangling.retain(|row| row < rows[1]);
        let block = Block {
            strip_bits,
            strips: all,
            degrees,
        };
        Ok(Self {
            linking,
            block,
            to_dangling,
            to_ghosts,
        })
    }

    pub fn counts(&self) -> Counts {
        let (inner, dangling) = (self.block.counts(), self.to_dangling.len() as u64);
        Counts {
            nodes: inner.nodes + dangling,
            links: inner.links + self.to_dangling.link_count() + self.to_ghosts.link_count(),
            dangling: inner.dangling + dangling,
        }
    }
}

impl Block {
    /// Makes one block of a whole graph's linking nodes. `out_weight` gives the total weight of a node's links,
    /// including those that leave the block.
    pub(super) fn new(
        cut: Strips,
        strips: Vec<Csr>,
        nodes: usize,
        out_weight: impl Fn(usize) -> f64,
    ) -> Self {
        let mut degrees = degrees(&strips, strips.len(), cut.bits, nodes);
        (degrees.iter_mut().enumerate()).for_each(|(node, degree)| degree.all = out_weight(node));
        Self {
            strip_bits: cut.bits,
            degrees,
            strips,
        }
    }

    /// The row and index of a link within the block.
    #[inline(always)]
    pub(super) fn entry(cut: Strips, [source, target]: [u32; 2]) -> [u32; 2] {
        [2 * target + u32::from(cut.is_far(source, target)), source]
    }

    pub fn len(&self) -> usize {
        self.degrees.len()
    }

    /// The nodes in each strip but the last.
    pub fn strip_len(&self) -> usize {
        1 << self.strip_bits
    }

    pub fn counts(&self) -> Counts {
        Counts {
            nodes: self.len() as u64,
            links: self.link_count(),
            dangling: self.degrees.par_iter().filter(|d| d.all == 0.0).count() as u64,
        }
    }

    pub fn link_count(&self) -> u64 {
        self.strips
            .iter()
            .map(|rows| rows.indices.len() as u64)
            .sum()
    }

    /// The sources of a node's in-links, and their weights if links have any.
    #[inline]
    pub fn in_links(&self, node: usize) -> (&[u32], &[f64]) {
        let row = 2 * (node & (self.strip_len() - 1));
        self.strips[node >> self.strip_bits].rows(row..row + 2)
    }

    /// What `ranks` send to each node of the block along its own links.
    pub fn inflow(&self, ranks: &[f64]) -> Vec<f64> {
        let shares = self.shares(ranks);
        let mut inflow = vec![0.0; self.len()];
        let strips = inflow
            .par_chunks_mut(self.strip_len())
            .zip(&self.strips)
            .with_max_len(1);
        strips.for_each(|(inflow, rows)| {
            for (node, inflow) in inflow.iter_mut().enumerate() {
                [*inflow] = add(
                    rows.dot(2 * node, &shares, 0),
                    rows.dot(2 * node + 1, &shares, 0),
                );
            }
        });
        inflow
    }

    /// For each node, the part of its rank that one of its links carries.
    pub fn shares(&self, ranks: &[f64]) -> Vec<[f64; 1]> {
        let share = |(rank, degree): (&f64, &Degree)| [rank / degree.divisor()];
        ranks.par_iter().zip(&self.degrees).map(share).collect()
    }
}

/// The degrees of `nodes` nodes, whose links within the block are the first `inner` of `strips`.
fn degrees(strips: &[Csr], inner: usize, strip_bits: u32, nodes: usize) -> Vec<Degree> {
    let inside = out_weights(&strips[..inner], nodes);
    let outside = (inner < strips.len()).then(|| out_weights(&strips[inner..], nodes));
    let weighted = strips.iter().any(|rows| !rows.weights.is_empty());
    let degree = |node: usize| {
        let rows = &strips[node >> strip_bits];
        let row = 2 * (node % (1 << strip_bits));
        let all = inside[node] + outside.as_ref().map_or(0.0, |outside| outside[node]);
        let loops = |(indices, weights): (&[u32], &[f64])| match weights {
            [] => indices.iter().filter(|&&c| c == node as u32).count() as f64,
            _ => (indices.iter().zip(weights))
                .filter_map(|(&c, &weight)| (c == node as u32).then_some(weight))
                .sum::<Sum>()
                .value(),
        };
        Degree {
            all: if weighted { all.round() } else { all },
            inside: inside[node],
            looped: loops(rows.row(row)) + loops(rows.row(row + 1)),
        }
    };
    (0..nodes).into_par_iter().map(degree).collect()
}

/// The total weight of each node's links in `strips`, or their number if links have no weights.
pub(super) fn out_weights(strips: &[Csr], node_count: usize) -> Vec<f64> {
    if strips.iter().all(|rows| rows.weights.is_empty()) {
        // Counts add up exactly in any order, so the strips can be divided among the threads.
        let count = |strips: &[Csr]| {
            let mut counts = vec![0_u32; node_count];
            strips
                .iter()
                .for_each(|rows| rows.indices.iter().for_each(|&c| counts[c as usize] += 1));
            counts
        };
        let share = strips
            .len()
            .div_ceil(rayon::current_num_threads().min(MOST_COUNTING_THREADS))
            .max(1);
        let counts: Vec<Vec<u32>> = strips.par_chunks(share).map(count).collect();
        return (0..node_count)
            .into_par_iter()
            .map(|node| {
                counts
                    .iter()
                    .map(|own| f64::from(own[node]))
                    .fold(0.0, |a, b| a + b)
            })
            .collect();
    }
    let add = |total: &mut Sum, weight| *total += weight;
    fold_by_source(strips, node_count, add, |total| total.value())
}

fn fold_by_source<T: Default>(
    strips: &[Csr],
    sources: usize,
    add: impl Fn(&mut T, f64),
    finish: impl Fn(&T) -> f64,
) -> Vec<f64> {
    let mut nodes: Vec<T> = (0..sources).map(|_| T::default()).collect();
    for rows in strips {
        for (&source, &weight) in rows.indices.iter().zip(&rows.weights) {
            add(&mut nodes[source as usize], weight);
        }
    }
    nodes.iter().map(finish).collect()
}

/// Scales each source's out-weights so that they total 1. Dividing by the largest weight first keeps the totals from
/// overflowing.
fn scale_to_shares(strips: &mut [Csr], sources: usize) {
    let keep_larger = |largest: &mut f64, weight: f64| *largest = largest.max(weight);
    let largest = fold_by_source(strips, sources, keep_larger, |&largest| largest);
    divide_weights(strips, largest);
    let totals = out_weights(strips, sources);
    divide_weights(strips, totals);
}

/// Divides each positive weight by the divisor of its source.
fn divide_weights(strips: &mut [Csr], divisors: Vec<f64>) {
    strips.par_iter_mut().for_each(|rows| {
        for (&source, weight) in rows.indices.iter().zip(&mut rows.weights) {
            if *weight > 0.0 {
                *weight /= divisors[source as usize];
            }
        }
    });
}
