//! Turns the ids that batches use into nodes, which are numbered in name order.
//!
//! An id that is a number is a bit in a set, and its node is the count of the bits before it. That costs memory for
//! every number up to the largest, so numbers that are large for the size of the graph are treated as text instead.

use anyhow::Result;
use rayon::prelude::*;

use super::batch::FIRST_TEXT_ID;
use super::id_set::{IdSet, Places};
use super::links::{LinkList, Meter};
use super::names::{NameList, sorted_by_name};
use super::node_names::Names;
use super::shared_names::{NAMES_PER_LOCK, SharedNames};
use crate::simd::{prefetch_bytes, vectorised};
use crate::testing::{self, Threshold};

/// Numbers below this are always bits in a set.
const SMALL_NUMBERS: Threshold = Threshold::new("small_numbers", 100_000_000);
/// A larger number is a bit in a set if the graph has at least one link for this many numbers.
const NUMBERS_PER_LINK: usize = 8;
/// A name is prefetched this many names before it is copied.
const PREFETCH_DISTANCE_NAMES: usize = 16;

/// The nodes that the input lists apart from its links.
#[derive(Default)]
pub struct ListedNodes {
    ids: Ids,
    /// Numbers that may turn out to be too large for a set, with repeats.
    large_numbers: Vec<u32>,
}

impl ListedNodes {
    /// With more large numbers than this, a set of them is worth its memory whatever they are.
    const MOST_LARGE_NUMBERS: usize = 1 << 23;

    pub fn extend(&mut self, ids: &[u32]) {
        let large = SMALL_NUMBERS.get() as u32..FIRST_TEXT_ID;
        for &id in ids {
            if large.contains(&id) {
                self.large_numbers.push(id);
            } else {
                self.ids.insert(id);
            }
        }
        if self.large_numbers.len() > Self::MOST_LARGE_NUMBERS {
            (self.large_numbers.drain(..)).for_each(|id| self.ids.insert(id));
        }
    }
}

/// The node of each id.
pub struct Numbering {
    numbers: Places,
    /// The numbers that are the source of a link.
    linking_numbers: IdSet,
    dangling_numbers: IdSet,
    /// The numbers from this one on are treated as text.
    number_limit: u32,
    /// The node of each name in the table of names, or [`NO_NODE`].
    text_nodes: Vec<u32>,
    /// Whether the names are exactly the numbers from 0 on, so that each id is its node.
    pub is_identity: bool,
}

const NO_NODE: u32 = u32::MAX;

/// What the ids of a graph turned out to be.
pub struct Numbered {
    pub names: Names,
    pub numbering: Numbering,
    /// The nodes that are the source of a link.
    pub linking: IdSet,
}

impl Numbering {
    /// Numbers the `listed` nodes and the ends of the `links`. Ids that are treated as text are rewritten in `links`
    /// and in `starts`. This empties the table of `texts`.
    pub fn of(
        links: &mut LinkList,
        starts: &mut LinkList,
        mut listed: ListedNodes,
        texts: &SharedNames,
        meter: Meter,
    ) -> Result<Numbered> {
        let affordable = (NUMBERS_PER_LINK * links.len()).max(SMALL_NUMBERS.get());
        let already_in_set = listed.ids.numbers.last().map_or(0, |last| last + 1);
        let number_limit = already_in_set.max(affordable.min(FIRST_TEXT_ID as usize) as u32);
        let spell = |ids: &mut [u32]| spell_large_numbers(ids, number_limit, texts);
        let mut ends = Ends::of(links, number_limit, meter)?;
        if ends.has_large_numbers {
            testing::reached("large numbers are treated as text");
            links.update(|pairs| spell(pairs.as_flattened_mut()))?;
            ends = Ends::of(links, number_limit, &|_| ())?;
        }
        starts.update(|pairs| spell(pairs.as_flattened_mut()))?;

        let (sources, mut nodes) = (ends.sources, ends.targets);
        nodes.extend_from(&sources);
        nodes.extend_from(&listed.ids);
        spell(&mut listed.large_numbers);
        (listed.large_numbers.into_iter()).for_each(|id| nodes.insert(id));

        let (sorted_texts, text_nodes) = sort_texts(&nodes, texts);
        let last_number = nodes.numbers.last();
        let mut numbering = Self {
            is_identity: sorted_texts.is_empty()
                && last_number.map(|last| last as usize + 1) == Some(nodes.numbers.len()),
            numbers: nodes.numbers.places(),
            linking_numbers: IdSet::default(),
            dangling_numbers: nodes.numbers.without(&sources.numbers),
            number_limit,
            text_nodes,
        };
        let (names, linking) = rayon::join(
            || Names::new(nodes.numbers.iter().collect(), sorted_texts),
            || numbering.nodes_of(&sources),
        );
        numbering.linking_numbers = sources.numbers;
        Ok(Numbered {
            names,
            numbering,
            linking,
        })
    }

    /// The node of an id that is known to have one.
    #[inline(always)]
    pub fn node(&self, id: u32) -> u32 {
        match id.checked_sub(FIRST_TEXT_ID) {
            None => self.numbers.of(id),
            Some(index) => self.text_nodes[index as usize],
        }
    }

    /// The node of any id, if its name is a node.
    pub fn find(&self, id: u32) -> Option<u32> {
        let is_node = match id.checked_sub(FIRST_TEXT_ID) {
            None => id < self.number_limit && self.numbers.contains(id),
            Some(index) => self.text_nodes[index as usize] != NO_NODE,
        };
        is_node.then(|| self.node(id))
    }

    /// Turns this into a table of slots. `slot_of` gives the slot of a node. It must keep the order of the linking
    /// nodes, which start at 0, and that of the others, which start at `first_dangling`.
    pub fn into_slots(self, first_dangling: u32, slot_of: impl Fn(u32) -> u32 + Sync) -> IdSlots {
        let mut texts = self.text_nodes;
        (texts.par_iter_mut().filter(|node| **node != NO_NODE))
            .for_each(|node| *node = slot_of(*node));
        IdSlots {
            linking: self.linking_numbers.places(),
            dangling: self.dangling_numbers.places(),
            first_dangling,
            texts,
        }
    }

    fn nodes_of(&self, ids: &Ids) -> IdSet {
        if self.is_identity {
            return ids.numbers.clone();
        }
        let texts = ids.texts.iter().map(|index| FIRST_TEXT_ID + index);
        let all = ids.numbers.iter().chain(texts);
        all.map(|id| self.node(id)).collect()
    }
}

/// The slot of each id. Going there directly, and not by way of the node, halves the cache misses.
pub struct IdSlots {
    /// The two kinds of number have separate tables, so that the one that most lookups need stays in the cache.
    linking: Places,
    dangling: Places,
    first_dangling: u32,
    texts: Vec<u32>,
}

impl IdSlots {
    /// The slot of an id that is known to be a node.
    #[inline(always)]
    pub fn of(&self, id: u32) -> u32 {
        match id.checked_sub(FIRST_TEXT_ID) {
            None if self.linking.contains(id) => self.linking.of(id),
            None => self.first_dangling + self.dangling.of(id),
            Some(index) => self.texts[index as usize],
        }
    }

    /// Replaces each link by the slot of its target and the slot of its source, in that order.
    #[inline(always)]
    pub fn turn_into_entries(&self, links: &mut [[u32; 2]]) {
        const LINKS_AT_ONCE: usize = 256;
        if links.as_flattened().iter().copied().fold(0, u32::max) >= FIRST_TEXT_ID {
            for link in links {
                *link = [self.of(link[1]), self.of(link[0])];
            }
            return;
        }
        // Whether a target is dangling cannot be predicted, so those targets are listed without a branch and done later.
        let mut dangling = [(0, 0); LINKS_AT_ONCE];
        for links in links.chunks_mut(LINKS_AT_ONCE) {
            let mut count = 0;
            for (at, link) in (0_u32..).zip(&mut *links) {
                let [source, target] = *link;
                dangling[count % LINKS_AT_ONCE] = (at, target);
                count += usize::from(!self.linking.contains(target));
                *link = [self.linking.of(target), self.linking.of(source)];
            }
            for &(at, target) in &dangling[..count] {
                links[at as usize][0] = self.first_dangling + self.dangling.of(target);
            }
        }
    }
}

/// Returns the names of the `nodes` that are text in name order, and the node of each name in the table.
fn sort_texts(nodes: &Ids, table: &SharedNames) -> (NameList, Vec<u32>) {
    let texts = table.take();
    let order = sorted_by_name(nodes.texts.iter(), &|index| texts.get(index));
    let lengths = order.par_iter().map(|&index| texts.get(index).len());
    let sorted = NameList::build(lengths.collect(), |at, name| {
        if let Some(&later) = order.get(at + PREFETCH_DISTANCE_NAMES) {
            prefetch_bytes(texts.get(later));
        }
        name.copy_from_slice(texts.get(order[at]));
    });
    // The numbers in the set are smaller than those that are treated as text, so they sort before every text.
    let mut text_nodes = vec![NO_NODE; texts.len()];
    for (node, index) in (nodes.numbers.len() as u32..).zip(order) {
        text_nodes[index as usize] = node;
    }
    (sorted, text_nodes)
}

/// Replaces each number of at least `limit` by the id of its digits in `table`.
fn spell_large_numbers(ids: &mut [u32], limit: u32, table: &SharedNames) {
    let is_large = |id: u32| (limit..FIRST_TEXT_ID).contains(&id);
    let (mut names, mut indices) = (NameList::default(), Vec::new());
    for ids in ids.chunks_mut(NAMES_PER_LOCK) {
        names.clear();
        indices.clear();
        for &id in ids.iter().filter(|&&id| is_large(id)) {
            names.push(itoa::Buffer::new().format(id).as_bytes());
        }
        if !names.is_empty() {
            table.intern(names.len(), |at| names.get(at), &mut indices);
        }
        for (id, index) in ids.iter_mut().filter(|id| is_large(**id)).zip(&indices) {
            *id = FIRST_TEXT_ID + index;
        }
    }
}

/// A set of the ids that batches use.
#[derive(Default)]
struct Ids {
    numbers: IdSet,
    /// The other names, by their indices in the table of names.
    texts: IdSet,
}

impl Ids {
    fn insert(&mut self, id: u32) {
        match id.checked_sub(FIRST_TEXT_ID) {
            None => self.numbers.insert(id),
            Some(index) => self.texts.insert(index),
        }
    }

    fn extend_from(&mut self, other: &Self) {
        self.numbers.extend_from(&other.numbers);
        self.texts.extend_from(&other.texts);
    }
}

/// The ids at the two ends of the links.
#[derive(Default)]
struct Ends {
    sources: Ids,
    targets: Ids,
    /// Whether any number was too large for the sets, which are then incomplete.
    has_large_numbers: bool,
}

impl Ends {
    /// This many links stay in the cache between two loops over them.
    const CACHED_LINKS: usize = 2048;

    fn of(links: &LinkList, number_limit: u32, meter: Meter) -> Result<Self> {
        let add = |ends: &mut Self, pairs: &[[u32; 2]], _: &[f64]| {
            meter(pairs.len() as u64);
            vectorised(
                #[inline(always)]
                || {
                    for pairs in pairs.chunks(Self::CACHED_LINKS) {
                        ends.add(pairs, number_limit);
                    }
                },
            )
        };
        let merge = |mut all: Self, more: Self| {
            all.sources.extend_from(&more.sources);
            all.targets.extend_from(&more.targets);
            all.has_large_numbers |= more.has_large_numbers;
            all
        };
        let parts = links.gather(add)?;
        let mut all = parts.into_iter().reduce(merge).unwrap_or_default();
        all.sources.numbers.recount();
        all.targets.numbers.recount();
        Ok(all)
    }

    #[inline(always)]
    fn add(&mut self, pairs: &[[u32; 2]], number_limit: u32) {
        let ids = pairs.as_flattened();
        let largest = ids.iter().copied().fold(0, u32::max);
        if largest < number_limit {
            (self.sources.numbers)
                .insert_uncounted(pairs.iter().map(|&[source, _]| source), largest);
            (self.targets.numbers)
                .insert_uncounted(pairs.iter().map(|&[_, target]| target), largest);
        } else if ids
            .iter()
            .any(|id| (number_limit..FIRST_TEXT_ID).contains(id))
        {
            self.has_large_numbers = true;
        } else {
            for &[source, target] in pairs {
                self.sources.insert(source);
                self.targets.insert(target);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_between_numbers_get_the_slots_that_each_id_gets_alone() {
        let nodes: IdSet = (0..3000).map(|at| at * at % 4099).collect();
        for step in [1, 2, 7, 5000] {
            let linking: IdSet = nodes.iter().step_by(step).collect();
            let slots = IdSlots {
                linking: linking.places(),
                dangling: nodes.without(&linking).places(),
                first_dangling: 8192,
                texts: Vec::new(),
            };
            let sources: Vec<u32> = linking.iter().collect();
            let link = |(&source, target): (&u32, u32)| [source, target];
            let links: Vec<_> = sources
                .iter()
                .rev()
                .cycle()
                .zip(nodes.iter())
                .map(link)
                .collect();
            let mut entries = links.clone();
            slots.turn_into_entries(&mut entries);
            let alone = links
                .iter()
                .map(|&[source, target]| [slots.of(target), slots.of(source)]);
            assert!(alone.eq(entries), "{step}");
        }
    }
}
