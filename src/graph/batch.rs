//! A piece of a graph as read: what the readers hand to every engine.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::labels::Labels;
use super::names::{NameList, NameTable, short_number};
use super::shared_names::{NAMES_PER_LOCK, SharedNames};

/// An id below this is the node's name: a number of up to nine digits with no leading zero, which
/// needs no table. Any other id is this plus an index into the batch's names.
pub const FIRST_TEXT_ID: u32 = 1_000_000_000;

/// Links, nodes and start values. Their ids are valid only within this batch, and one name may have several ids.
///
/// A reader that was given [`SharedNames`] leaves `names` empty, and uses the indices of that table.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Batch {
    pub names: NameList,
    /// The source and the target of each link.
    pub links: Vec<[u32; 2]>,
    /// One for each link, finite and not negative; empty when links are unweighted.
    pub weights: Vec<f64>,
    /// Nodes that exist even if no link names them.
    pub nodes: Vec<u32>,
    /// Start values. A name that occurs only here does not become a node.
    pub starts: Vec<(u32, f64)>,
    /// Labels are not serialized with the batch, because they travel between jobs in records of their own.
    #[serde(skip)]
    pub labels: Labels,
}

impl Batch {
    /// The nodes whose ids are their names, with repeats.
    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        let ids = self.links.as_flattened().iter().chain(&self.nodes);
        ids.copied().filter(|&id| id < FIRST_TEXT_ID)
    }

    /// A hash of the content. Hashes of batches add up, wrapping, to the same sum however the graph
    /// is cut into batches. Work folders store it, so it must never change.
    pub fn fingerprint(&self) -> u64 {
        let texts: Vec<u64> = self.names.iter().map(xxh3_64).collect();
        let name = |id: u32| match id {
            ..100_000_000 => id.into(),
            100_000_000..FIRST_TEXT_ID => xxh3_64(itoa::Buffer::new().format(id).as_bytes()),
            _ => texts[(id - FIRST_TEXT_ID) as usize],
        };
        let hash = |words: [u64; 3]| xxh3_64(words.map(u64::to_le_bytes).as_flattened());
        let weights = self.weights.iter().chain(std::iter::repeat(&1.0));
        let links = self.links.iter().zip(weights);
        let links = links.map(|(&[from, to], weight)| [name(from), name(to), weight.to_bits()]);
        let nodes = self.nodes.iter().map(|&node| [name(node), 0, u64::MAX]);
        let starts = self
            .starts
            .iter()
            .map(|&(node, value)| [name(node), value.to_bits(), u64::MAX - 1]);
        links
            .chain(nodes)
            .chain(starts)
            .chain(
                self.labels
                    .iter()
                    .map(|(name, label)| [xxh3_64(name), xxh3_64(label), u64::MAX - 2]),
            )
            .map(hash)
            .fold(0, u64::wrapping_add)
    }

    /// Changes the ids so that they refer to another list of names. `indices` gives the place of each of the batch's
    /// names in that list.
    pub fn renumber_texts(&mut self, indices: &[u32]) {
        let ids = self.links.as_flattened_mut().iter_mut();
        let starts = self.starts.iter_mut().map(|(id, _)| id);
        ids.chain(&mut self.nodes).chain(starts).for_each(|id| {
            if let Some(index) = id.checked_sub(FIRST_TEXT_ID) {
                *id = FIRST_TEXT_ID + indices[index as usize];
            }
        });
    }

    /// Drops links from a node to itself. The node stays.
    pub fn drop_self_links(&mut self) {
        let Self {
            names,
            links,
            weights,
            nodes,
            ..
        } = self;
        let mut kept = links.iter().map(|&link| !is_self_link(names, link));
        weights.retain(|_| kept.next() == Some(true));
        links.retain(|&[from, to]| {
            let is_dropped = is_self_link(names, [from, to]);
            nodes.extend(is_dropped.then_some(from));
            !is_dropped
        });
    }

    /// Adds the reverse of each link. A self-link is not repeated.
    pub fn mirror(&mut self) {
        let Self {
            names,
            links,
            weights,
            ..
        } = self;
        links.reserve_exact(links.len());
        weights.reserve_exact(weights.len());
        for index in 0..links.len() {
            let [from, to] = links[index];
            if !is_self_link(names, [from, to]) {
                links.push([to, from]);
                weights.extend(weights.get(index).copied());
            }
        }
    }

    /// The name for `id`. If the name is a number, it is formatted into `digits`.
    #[inline]
    pub fn name<'a>(&'a self, id: u32, digits: &'a mut itoa::Buffer) -> &'a [u8] {
        match id.checked_sub(FIRST_TEXT_ID) {
            Some(index) => self.names.get(index as usize),
            None => digits.format(id).as_bytes(),
        }
    }
}

#[inline]
fn is_self_link(names: &NameList, [from, to]: [u32; 2]) -> bool {
    let name = |id: u32| names.get((id - FIRST_TEXT_ID) as usize);
    from == to || !names.is_empty() && from.min(to) >= FIRST_TEXT_ID && name(from) == name(to)
}

/// A [`Batch`] being filled: get ids from [`Self::id`] and push them to `batch`.
#[derive(Default)]
pub struct BatchBuilder<'a> {
    /// The names of the batch. With a shared table, this holds only the names that had to be copied.
    names: NameTable,
    shared: Option<&'a SharedNames>,
    /// The names of the last ids, which are looked up in `shared` together.
    waiting: Vec<Waiting<'a>>,
    /// The shared index for each earlier id.
    indices: Vec<u32>,
    pub batch: Batch,
}

enum Waiting<'a> {
    Borrowed(&'a [u8]),
    Copied(u32),
}

impl<'a> BatchBuilder<'a> {
    pub fn new(shared: Option<&'a SharedNames>) -> Self {
        Self {
            shared,
            ..Self::default()
        }
    }

    #[inline]
    pub fn id(&mut self, name: &[u8]) -> u32 {
        short_number(name).unwrap_or_else(|| match self.shared {
            Some(_) => {
                let copy = self.names.append(name);
                self.wait(Waiting::Copied(copy))
            }
            None => FIRST_TEXT_ID + self.names.intern(name),
        })
    }

    /// Returns a new id for a name that is not a short number, even if the name was seen before. That saves a
    /// look-up, or with a shared table a copy.
    #[inline(always)]
    pub fn fresh_id(&mut self, name: &'a [u8]) -> u32 {
        match self.shared {
            Some(_) => self.wait(Waiting::Borrowed(name)),
            None => FIRST_TEXT_ID + self.names.append(name),
        }
    }

    #[inline(always)]
    fn wait(&mut self, name: Waiting<'a>) -> u32 {
        if self.waiting.len() == NAMES_PER_LOCK {
            self.look_up();
        }
        self.waiting.push(name);
        FIRST_TEXT_ID + (self.indices.len() + self.waiting.len() - 1) as u32
    }

    /// Whether two ids from [`Self::id`] stand for one node.
    pub fn are_same(&mut self, ids: [u32; 2]) -> bool {
        self.look_up();
        let index = |id: u32| self.indices.get(id.checked_sub(FIRST_TEXT_ID)? as usize);
        ids[0] == ids[1] || index(ids[0]).is_some_and(|first| index(ids[1]) == Some(first))
    }

    fn look_up(&mut self) {
        let Some(shared) = self.shared.filter(|_| !self.waiting.is_empty()) else {
            return;
        };
        let name = |at: usize| match self.waiting[at] {
            Waiting::Borrowed(name) => name,
            Waiting::Copied(index) => self.names.list().get(index as usize),
        };
        shared.intern(self.waiting.len(), name, &mut self.indices);
        self.waiting.clear();
    }

    /// Reserves memory for `links` links whose names total `bytes` bytes.
    pub fn reserve(&mut self, links: usize, bytes: usize) {
        self.batch.links.reserve(links);
        match self.shared {
            Some(_) => self.indices.reserve(2 * links),
            None => self.names.reserve(2 * links, bytes),
        }
    }

    /// How many names the batch holds itself.
    pub fn name_count(&self) -> usize {
        self.names.list().len()
    }

    /// The memory that the names take.
    pub fn name_bytes(&self) -> usize {
        self.names.list().size()
    }

    pub fn finish(mut self) -> Batch {
        self.look_up();
        match self.indices.is_empty() {
            true => self.batch.names = self.names.into_list(),
            false => self.batch.renumber_texts(&self.indices),
        }
        self.batch
    }
}
