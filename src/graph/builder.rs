//! Collects batches into one graph, whose nodes are numbered in name order.

use std::sync::Arc;

use anyhow::Result;
use rayon::prelude::*;

use super::batch::Batch;
use super::id_set::IdSet;
use super::labels::Labels;
use super::links::{LinkList, Meter, Pairs};
use super::node_names::{Named, Names};
use super::numbering::{ListedNodes, Numbered, Numbering};
use super::shared_names::{MOST_BYTES, NAMES_PER_LOCK, SharedNames};
use crate::error::bad_option;
use crate::free_memory::Budget;
use crate::simd::vectorised;

/// The memory that sorting needs for each name that is text, beside a copy of the names.
const SORTING_BYTES_PER_TEXT: u64 = 40;
/// The memory that each thread needs to lay out links that are held in memory, beside a share of their own size.
const BUILDING_BYTES_PER_THREAD: u64 = 12 << 20;
const MOST_NODES: usize = 2_000_000_000;

/// A graph, or the part of one that starts in a block.
pub struct EdgeList<Links = LinkList> {
    pub names: Names,
    /// The source and the target of each link, as indices into `names`.
    pub links: Links,
    /// A start value for each node; empty if the input gave none.
    pub starts: Vec<f64>,
    /// The number of start values whose name is not a node.
    pub stray_starts: u64,
    pub labels: Labels,
}

/// Links that still have the ids of their batches. A layout that turns those into nodes itself saves a pass.
pub struct UnnumberedLinks {
    pub list: LinkList,
    pub numbering: Numbering,
    /// The nodes that are the source of a link.
    pub linking: IdSet,
}

impl EdgeList<UnnumberedLinks> {
    pub fn numbered(self) -> Result<EdgeList> {
        let (mut links, numbering) = (self.links.list, self.links.numbering);
        if !numbering.is_identity {
            links.update(|pairs| {
                vectorised(
                    #[inline(always)]
                    || {
                        for id in pairs.as_flattened_mut() {
                            *id = numbering.node(*id);
                        }
                    },
                )
            })?;
        }
        Ok(EdgeList {
            names: self.names,
            links,
            starts: self.starts,
            stray_starts: self.stray_starts,
            labels: self.labels,
        })
    }
}

/// Collects batches into an [`EdgeList`]. When its budget runs short, it moves the links to a temporary file.
#[derive(Default)]
pub struct GraphBuilder {
    budget: Budget,
    texts: Arc<SharedNames>,
    listed: ListedNodes,
    links: LinkList,
    /// Each start value is the weight of a link from its node to number 0, so that start values can be spilled too.
    starts: LinkList,
    labels: Labels,
    /// The size at which the budget is checked next.
    next_check: u64,
}

impl GraphBuilder {
    pub fn within(budget: Budget) -> Self {
        Self {
            budget,
            ..Self::default()
        }
    }

    /// A builder that keeps its links in a temporary file from the start.
    pub fn spilling(budget: Budget) -> Result<Self> {
        let mut builder = Self::within(budget);
        builder.spill()?;
        Ok(builder)
    }

    /// The table in which a reader may look names up itself, to give batches with the ids of the whole graph.
    pub fn shared_names(&self) -> Arc<SharedNames> {
        Arc::clone(&self.texts)
    }

    pub fn budget(&self) -> Budget {
        self.budget
    }

    pub fn link_count(&self) -> usize {
        self.links.len()
    }

    pub fn add(&mut self, mut batch: Batch) -> Result<()> {
        if !batch.names.is_empty() {
            let look_up = |first: usize| {
                let (count, mut indices) = (
                    NAMES_PER_LOCK.min(batch.names.len() - first),
                    Vec::with_capacity(NAMES_PER_LOCK),
                );
                self.texts
                    .intern(count, |at| batch.names.get(first + at), &mut indices);
                indices
            };
            let firsts = (0..batch.names.len())
                .into_par_iter()
                .step_by(NAMES_PER_LOCK);
            let indices: Vec<u32> = firsts.flat_map_iter(look_up).collect();
            batch.renumber_texts(&indices);
        }
        self.listed.extend(&batch.nodes);
        let starts = batch.starts.iter().map(|&(id, value)| ([id, 0], value));
        let (pairs, weights) = starts.unzip();
        self.starts.push(Pairs { pairs, weights })?;
        self.labels.extend(&batch.labels);
        self.links.push(Pairs {
            pairs: batch.links,
            weights: batch.weights,
        })?;
        self.check_size()
    }

    fn spill(&mut self) -> Result<()> {
        let memory_bytes = self.budget.total();
        self.links.spill(memory_bytes)?;
        self.starts.spill(memory_bytes / 8)
    }

    fn check_size(&mut self) -> Result<()> {
        if self.texts.len() > MOST_NODES || self.texts.size() > MOST_BYTES {
            return Err(too_many_nodes());
        }
        let name_bytes = (self.texts.size() + self.labels.size()) as u64;
        let to_number = name_bytes + self.texts.len() as u64 * SORTING_BYTES_PER_TEXT;
        let held_bytes = self.links.held_bytes() + self.starts.held_bytes();
        if to_number + held_bytes < self.next_check {
            return Ok(());
        }
        // Asking the system takes time, so leave slack for what comes before the next check.
        let step = (to_number + held_bytes) / 32 + (1 << 20);
        let threads = rayon::current_num_threads() as u64;
        let to_build = held_bytes / 8 + held_bytes.min(threads * BUILDING_BYTES_PER_THREAD);
        if to_number + to_build + 2 * step > self.budget.free() {
            self.spill()?;
            self.budget
                .ensure_room(to_number, "the list of the graph's nodes")?;
        }
        self.next_check = to_number + self.links.held_bytes() + self.starts.held_bytes() + step;
        Ok(())
    }

    pub fn finish(self) -> Result<EdgeList> {
        self.finish_unnumbered(&|_| ())?.numbered()
    }

    /// `meter` is told of each link once.
    pub fn finish_unnumbered(mut self, meter: Meter) -> Result<EdgeList<UnnumberedLinks>> {
        self.links.flush()?;
        self.starts.flush()?;
        let Numbered {
            names,
            numbering,
            linking,
        } = Numbering::of(
            &mut self.links,
            &mut self.starts,
            self.listed,
            &self.texts,
            meter,
        )?;
        if names.len() > MOST_NODES {
            return Err(too_many_nodes());
        }

        let start_count = if self.starts.len() > 0 {
            names.len()
        } else {
            0
        };
        self.budget
            .ensure_room(8 * start_count as u64, "the list of start values")?;
        let (mut starts, mut stray_starts) = (vec![0.0_f64; start_count], 0);
        self.starts.visit(|pairs, values| {
            for (&[id, _], &value) in pairs.iter().zip(values) {
                match numbering.find(id) {
                    // The largest wins, because a reducer sees a node's lines in any order.
                    Some(node) => starts[node as usize] = starts[node as usize].max(value),
                    None => stray_starts += 1,
                }
            }
        })?;
        let links = UnnumberedLinks {
            list: self.links,
            numbering,
            linking,
        };
        Ok(EdgeList {
            names,
            links,
            starts,
            stray_starts,
            labels: self.labels,
        })
    }
}

fn too_many_nodes() -> anyhow::Error {
    bad_option(|words| {
        format!(
            "the graph has more than {MOST_NODES} nodes or {MOST_BYTES} bytes of names, which is the most \
             that one block can hold; {}",
            words.too_large
        )
    })
}
