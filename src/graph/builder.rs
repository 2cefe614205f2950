//! Batches to one graph whose nodes are numbered in name order.

use anyhow::Result;
use rayon::prelude::*;

use super::batch::{Batch, FIRST_TEXT_ID};
use super::id_set::IdSet;
use super::labels::Labels;
use super::links::{LinkList, Pairs};
use super::names::NameList;
use super::sharded_names::ShardedNames;
use crate::error::bad_input;
use crate::free_memory::ensure_room;
use crate::simd::vectorised;

/// What ranking takes beyond the batches, in bytes.
const LINK_BYTES: u64 = 5;
const WEIGHT_BYTES: u64 = 9;
const NODE_BYTES: u64 = 130;
const MAX_NODES: u64 = 2_000_000_000;
/// Batches with names wait until there are this many for each thread, since threads idle between look-ups.
const WAITING_BATCHES: usize = 4;
const MOST_WAITING_BYTES: usize = 48 << 20;

/// A graph, or the part of one that starts in a block.
pub struct EdgeList {
    /// In name order.
    pub names: NameList,
    /// From and to, as places in `names`.
    pub links: LinkList,
    /// A start value for each node; empty if the input gave none.
    pub starts: Vec<f64>,
    /// Start values that named no node.
    pub stray_starts: u64,
    pub labels: Labels,
}

/// A set of the ids that batches use.
#[derive(Default)]
struct Nodes {
    numbers: IdSet,
    /// By their indices in the table of names.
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
    texts: ShardedNames,
    waiting: Vec<Batch>,
    /// The ends of links are added last, on all threads.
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

    pub fn add(&mut self, batch: Batch) -> Result<()> {
        let may_wait = !batch.names.is_empty();
        self.waiting.push(batch);
        let bytes: usize = self.waiting.iter().map(Batch::size).sum();
        if may_wait
            && self.waiting.len() < WAITING_BATCHES * rayon::current_num_threads()
            && bytes < self.links.spill_bytes().unwrap_or(MOST_WAITING_BYTES)
        {
            return Ok(());
        }
        self.add_waiting()
    }

    fn add_waiting(&mut self) -> Result<()> {
        let mut batches = std::mem::take(&mut self.waiting);
        if batches.iter().any(|batch| !batch.names.is_empty()) {
            let names: Vec<_> = batches.iter().map(|batch| &batch.names).collect();
            let indices = self.texts.intern(&names);
            (batches.par_iter_mut().zip(indices))
                .for_each(|(batch, indices)| batch.renumber_texts(&indices));
        }
        batches.into_iter().try_for_each(|batch| self.keep(batch))
    }

    /// Takes a batch whose ids are those of the whole graph.
    fn keep(&mut self, batch: Batch) -> Result<()> {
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
        let nodes = (self.nodes.numbers.len() + self.texts.list().len()) as u64;
        if nodes > MAX_NODES {
            return Err(bad_input!(
                "the graph has more than {MAX_NODES} nodes, the most that one block holds; \
                 use --engine pipe or --engine hadoop"
            ));
        }
        let needed = self.link_bytes
            + nodes * NODE_BYTES
            + (self.texts.list().size() + self.labels.size()) as u64;
        // A task, which spills, is held to its plan instead.
        if needed >= self.next_check && self.links.spill_bytes().is_none() {
            // Asking the system takes time, so leave slack for what comes before the next check.
            let step = needed / 16 + (4 << 20);
            self.next_check = needed + step;
            ensure_room(needed + 3 * step, "the graph")?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<EdgeList> {
        self.add_waiting()?;
        self.links.flush()?;
        let has_texts = !self.texts.list().is_empty();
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
        self.check_size()?;
        let (numbers, texts) = (&self.nodes.numbers, self.texts.into_list());
        let order = texts.sorted(self.nodes.texts.iter());

        // Short numbers sort before every other name.
        let listed: Vec<u32> = numbers.iter().collect();
        let names = NameList::build(listed.len() + order.len(), |place, name| {
            match listed.get(place) {
                Some(&number) => {
                    name.extend_from_slice(itoa::Buffer::new().format(number).as_bytes())
                }
                None => name.extend_from_slice(texts.get(order[place - listed.len()] as usize)),
            }
        });
        let mut text_places = vec![0; texts.len()];
        (listed.len() as u32..)
            .zip(order)
            .for_each(|(place, index)| text_places[index as usize] = place);
        // Numbers 0 to n-1 are their own places.
        let dense = listed.last().map(|&last| last as usize + 1) == Some(names.len());
        drop(listed);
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
