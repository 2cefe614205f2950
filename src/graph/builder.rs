//! Collects batches into one graph, whose nodes are numbered in name order.

use std::sync::Arc;

use anyhow::Result;
use rayon::prelude::*;

use super::batch::{Batch, FIRST_TEXT_ID};
use super::id_set::IdSet;
use super::labels::Labels;
use super::links::{LinkList, Pairs};
use super::names::{NameList, sorted_by_name};
use super::node_names::{Named, Names};
use super::shared_names::{MOST_BYTES, NAMES_PER_LOCK, SharedNames};
use crate::error::bad_option;
use crate::free_memory::ensure_room;
use crate::simd::{prefetch_bytes, vectorised};

/// The memory that ranking needs for each link, weight and node, in addition to the batches.
const LINK_BYTES: u64 = 5;
const WEIGHT_BYTES: u64 = 9;
const NODE_BYTES: u64 = 130;
const MAX_NODES: u64 = 2_000_000_000;
/// A name is prefetched this many names before it is copied.
const PREFETCH_DISTANCE_NAMES: usize = 16;

/// A graph, or the part of one that starts in a block.
pub struct EdgeList {
    /// The names of the nodes, in name order.
    pub names: Names,
    /// The source and the target of each link, as indices into `names`.
    pub links: LinkList,
    /// A start value for each node; empty if the input gave none.
    pub starts: Vec<f64>,
    /// The number of start values whose name is not a node.
    pub stray_starts: u64,
    pub labels: Labels,
}

/// A set of the ids that batches use.
#[derive(Default)]
struct Nodes {
    numbers: IdSet,
    /// The other names, by their indices in the table of names.
    texts: IdSet,
}

impl Nodes {
    #[inline]
    fn insert(&mut self, id: u32) {
        match id.checked_sub(FIRST_TEXT_ID) {
            None => self.numbers.insert(id),
            Some(index) => self.texts.insert(index),
        }
    }

    fn contains(&self, id: u32) -> bool {
        id.checked_sub(FIRST_TEXT_ID)
            .map_or(self.numbers.contains(id), |index| {
                self.texts.contains(index)
            })
    }
}

/// Collects batches into an [`EdgeList`].
#[derive(Default)]
pub struct GraphBuilder {
    texts: Arc<SharedNames>,
    /// The nodes seen so far. The ends of links are added only in [`Self::finish`], on all threads.
    nodes: Nodes,
    links: LinkList,
    starts: Vec<(u32, f64)>,
    labels: Labels,
    link_bytes: u64,
    next_check: u64,
}

impl GraphBuilder {
    /// A builder that keeps links in a temporary file, in chunks of about `chunk_bytes`.
    pub fn spilling(chunk_bytes: usize) -> Result<Self> {
        Ok(Self {
            links: LinkList::spilled(chunk_bytes)?,
            ..Self::default()
        })
    }

    /// The table in which a reader may look names up itself, to give batches with the ids of the whole graph.
    pub fn shared_names(&self) -> Arc<SharedNames> {
        Arc::clone(&self.texts)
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
        batch.nodes.iter().for_each(|&id| self.nodes.insert(id));
        self.starts.extend(batch.starts);
        self.labels.extend(&batch.labels);
        self.link_bytes +=
            batch.links.len() as u64 * LINK_BYTES + batch.weights.len() as u64 * WEIGHT_BYTES;
        self.links.push(Pairs {
            pairs: batch.links,
            weights: batch.weights,
        })?;
        self.check_size()
    }

    fn check_size(&mut self) -> Result<()> {
        let nodes = (self.nodes.numbers.len() + self.texts.len()) as u64;
        if nodes > MAX_NODES || self.texts.size() > MOST_BYTES {
            return Err(bad_option(|words| {
                format!(
                    "the graph has more than {MAX_NODES} nodes or {MOST_BYTES} bytes of names, which is the most \
                     that one block can hold; {}",
                    words.too_large
                )
            }));
        }
        let needed =
            self.link_bytes + nodes * NODE_BYTES + (self.texts.size() + self.labels.size()) as u64;
        // A task spills its links, and its memory is limited by its plan instead.
        if needed >= self.next_check && self.links.spill_bytes().is_none() {
            // Asking the system takes time, so leave slack for what comes before the next check.
            let step = needed / 16 + (4 << 20);
            self.next_check = needed + step;
            ensure_room(needed + 3 * step, "the graph")?;
        }
        Ok(())
    }

    /// Adds the ends of all links to the nodes.
    fn add_link_ends(&mut self) -> Result<()> {
        let has_texts = self.texts.len() > 0;
        for ends in self.links.gather(|ends: &mut Nodes, pairs| {
            let ids = pairs.as_flattened();
            vectorised(
                #[inline(always)]
                || {
                    ends.numbers.insert_all(ids, 0..FIRST_TEXT_ID);
                    if has_texts {
                        ends.texts.insert_all(ids, FIRST_TEXT_ID..u32::MAX);
                    }
                },
            )
        })? {
            self.nodes.numbers.extend_from(&ends.numbers);
            self.nodes.texts.extend_from(&ends.texts);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<EdgeList> {
        self.links.flush()?;
        self.add_link_ends()?;
        self.check_size()?;
        let (numbers, texts) = (&self.nodes.numbers, self.texts.take());
        let order = sorted_by_name(self.nodes.texts.iter(), &|index| texts.get(index));

        // Short numbers sort before every other name.
        let lengths = order.par_iter().map(|&index| texts.get(index).len());
        let sorted_texts = NameList::build(lengths.collect(), |at, name| {
            if let Some(&later) = order.get(at + PREFETCH_DISTANCE_NAMES) {
                prefetch_bytes(texts.get(later));
            }
            name.copy_from_slice(texts.get(order[at]));
        });
        let names = Names::new(numbers.iter().collect(), sorted_texts);
        let mut text_places = vec![0; texts.len()];
        (numbers.len() as u32..)
            .zip(order)
            .for_each(|(place, index)| text_places[index as usize] = place);
        // If the names are exactly the numbers 0 to n-1, no id needs to change.
        let dense = numbers.iter().last().map(|last| last as usize + 1) == Some(names.len());
        drop(texts);

        let number_place = numbers.places();
        let place = |id: u32| match id.checked_sub(FIRST_TEXT_ID) {
            None => number_place(id),
            Some(index) => text_places[index as usize],
        };
        if !dense || !text_places.is_empty() {
            self.links.update(|chunk, _| {
                let ids = chunk.pairs.as_flattened_mut();
                vectorised(
                    #[inline(always)]
                    || {
                        for id in ids {
                            *id = place(*id)
                        }
                    },
                );
            })?;
        }

        let start_count = names.len() * usize::from(!self.starts.is_empty());
        let mut starts = vec![0.0_f64; start_count];
        let mut stray_starts = 0;
        for (id, value) in self.starts {
            if self.nodes.contains(id) {
                // The largest wins, because a reducer sees a node's lines in any order.
                let start = &mut starts[place(id) as usize];
                *start = start.max(value);
            } else {
                stray_starts += 1;
            }
        }
        Ok(EdgeList {
            names,
            links: self.links,
            starts,
            stray_starts,
            labels: self.labels,
        })
    }
}
