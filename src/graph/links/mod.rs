//! A graph's links as pairs of nodes, in chunks that are held in memory or spilled to a temporary file.

mod groups;
mod spill;

use std::collections::VecDeque;
use std::mem;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use rayon::prelude::*;

use super::counting_sort::group;
use crate::simd::vectorised;
use crate::testing::{self, Threshold};
pub use groups::Group;
use groups::Groups;
use spill::Spill;

/// The number of links in a chunk that is held in memory. Such a chunk is large enough to get a memory mapping of its
/// own, so shrinking it returns memory to the system.
const HELD_LINKS: Threshold = Threshold::new("held_chunk_links", 1 << 20);
/// Threads work on whole chunks. So that a small graph has enough of them, the first chunks are a quarter of that
/// size.
const FIRST_CHUNKS: usize = 16;
const PAGE_LINKS: usize = 4096 / size_of::<[u32; 2]>();
/// At most this many threads gather, since each has an accumulator that may be large.
const MOST_GATHERING_THREADS: usize = 8;

/// Is told, from any thread, how many links a long piece of work has just handled.
pub type Meter<'a> = &'a (dyn Fn(u64) + Sync);

/// Links, or entries of a matrix, in no order. `weights` is empty or has one for each pair.
#[derive(Default)]
pub struct Pairs {
    pub pairs: Vec<[u32; 2]>,
    pub weights: Vec<f64>,
}

impl Pairs {
    pub fn clear(&mut self) {
        self.pairs.clear();
        self.weights.clear();
    }
}

#[derive(Default)]
pub struct LinkList {
    /// The chunks that are in memory. With a spill file, that is only the chunk being filled.
    held: Vec<Pairs>,
    spill: Option<Spill>,
    len: usize,
    has_weights: bool,
    /// Buffers for the next chunks, which the thread pool is preparing.
    prepared_buffers: VecDeque<Arc<Mutex<Vec<[u32; 2]>>>>,
}

impl LinkList {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether any link has a weight. The others then weigh 1.
    pub fn has_weights(&self) -> bool {
        self.has_weights
    }

    /// The number of weights that a layout of these links stores.
    pub fn weight_count(&self) -> usize {
        if self.has_weights { self.len } else { 0 }
    }

    /// The memory that the links take, which is freed as a layout is built from them.
    pub fn held_bytes(&self) -> u64 {
        let bytes = |chunk: &Pairs| size_of_val(&chunk.pairs[..]) + size_of_val(&chunk.weights[..]);
        self.held.iter().map(bytes).sum::<usize>() as u64
    }

    /// Moves the list to a temporary file, and keeps it there. Later work on the list then needs only a small part of
    /// `memory_bytes`.
    pub fn spill(&mut self, memory_bytes: u64) -> Result<()> {
        if self.spill.is_none() {
            self.spill = Some(Spill::new(memory_bytes)?);
            self.prepared_buffers.clear();
            self.len = 0;
            for chunk in mem::take(&mut self.held) {
                self.push(chunk)?;
            }
        }
        Ok(())
    }

    pub fn push(&mut self, links: Pairs) -> Result<()> {
        self.len += links.pairs.len();
        self.has_weights |= !links.weights.is_empty();
        let (mut pairs, mut weights) = (&links.pairs[..], &links.weights[..]);
        while !pairs.is_empty() {
            let takes_more = |last: &Pairs| {
                last.pairs.len() < self.chunk_capacity()
                    && last.weights.is_empty() == weights.is_empty()
            };
            if !self.held.last().is_some_and(takes_more) {
                self.start_chunk()?;
            }
            let chunk_capacity = self.chunk_capacity();
            // Reserving a whole chunk at once pays only if the list is already fairly long.
            let reserved = if self.len > chunk_capacity / 32 {
                chunk_capacity
            } else {
                0
            };
            if let Some(last) = self.held.last_mut() {
                fill(&mut last.pairs, &mut pairs, chunk_capacity, reserved);
                fill(&mut last.weights, &mut weights, chunk_capacity, reserved);
            }
        }
        Ok(())
    }

    /// The number of links at which the last chunk is full.
    fn chunk_capacity(&self) -> usize {
        match &self.spill {
            Some(spill) => spill.chunk_links,
            None if self.held.len() <= FIRST_CHUNKS => HELD_LINKS.get().div_ceil(4),
            None => HELD_LINKS.get(),
        }
    }

    fn start_chunk(&mut self) -> Result<()> {
        if let (Some(spill), Some(full)) = (&mut self.spill, self.held.last_mut()) {
            spill.push(full)?;
            full.clear();
        } else {
            let pairs = self.next_buffer();
            let weights = Vec::new();
            self.held.push(Pairs { pairs, weights });
        }
        Ok(())
    }

    /// Returns a prepared buffer for a new chunk, or an empty one. Page faults on new memory cost four times as much
    /// as filling it, so the thread pool touches the pages of later chunks in advance. It prepares up to a sixteenth
    /// of the list, which may go unused.
    fn next_buffer(&mut self) -> Vec<[u32; 2]> {
        let ahead = (rayon::current_num_threads() / 2).min(self.held.len() / FIRST_CHUNKS);
        let next = self.prepared_buffers.pop_front();
        while self.prepared_buffers.len() < ahead {
            testing::reached("room for links is prepared ahead");
            let buffer = Arc::<Mutex<Vec<_>>>::default();
            self.prepared_buffers.push_back(Arc::clone(&buffer));
            rayon::spawn(move || {
                if let Ok(mut pairs) = buffer.lock()
                    && Arc::strong_count(&buffer) > 1
                {
                    pairs.reserve_exact(HELD_LINKS.get());
                    for pair in pairs.spare_capacity_mut().iter_mut().step_by(PAGE_LINKS) {
                        pair.write([0; 2]);
                    }
                }
            });
        }
        // Do not wait for a job that has not begun, since this thread may be the one that has to run it.
        next.and_then(|buffer| Some(mem::take(&mut *buffer.lock().ok()?)))
            .unwrap_or_default()
    }

    /// Call this after the last [`Self::push`].
    pub fn flush(&mut self) -> Result<()> {
        self.prepared_buffers.clear();
        match &mut self.spill {
            Some(spill) => self.held.drain(..).try_for_each(|chunk| spill.push(&chunk)),
            None => Ok(()),
        }
    }

    /// Calls `each` with the pairs and weights of all links, in order and a part at a time.
    pub fn visit(&self, each: impl FnMut(&[[u32; 2]], &[f64])) -> Result<()> {
        self.visit_chunks(0..self.chunk_count(), each)
    }

    fn chunk_count(&self) -> usize {
        (self.spill.as_ref()).map_or(self.held.len(), Spill::chunk_count)
    }

    fn visit_chunks(
        &self,
        chunks: impl Iterator<Item = usize> + Clone,
        mut each: impl FnMut(&[[u32; 2]], &[f64]),
    ) -> Result<()> {
        let Some(spill) = &self.spill else {
            chunks.for_each(|chunk| each(&self.held[chunk].pairs, &self.held[chunk].weights));
            return Ok(());
        };
        spill.visit(chunks, 0, each)
    }

    /// Calls `add` with all links, a part at a time and on several threads. Each thread has an accumulator of its own,
    /// and those are returned.
    pub fn gather<T: Default + Send>(
        &self,
        add: impl Fn(&mut T, &[[u32; 2]], &[f64]) + Sync,
    ) -> Result<Vec<T>> {
        let threads = rayon::current_num_threads().min(MOST_GATHERING_THREADS);
        let gather = |thread: usize| {
            let (mut gathered, own) = (T::default(), (thread..self.chunk_count()).step_by(threads));
            self.visit_chunks(own, |pairs, weights| add(&mut gathered, pairs, weights))?;
            Ok(gathered)
        };
        let busy_threads = 0..threads.min(self.chunk_count());
        busy_threads.into_par_iter().map(gather).collect()
    }

    /// Lets `change` rewrite all pairs, a part at a time and on all threads.
    pub fn update(&mut self, change: impl Fn(&mut [[u32; 2]]) + Sync) -> Result<()> {
        let whole_chunk = |chunk: &mut Pairs, _: &mut Pairs| {
            change(&mut chunk.pairs);
            vec![0, chunk.pairs.len() as u32]
        };
        self.rewrite(whole_chunk).map(drop)
    }

    /// Lets `make_entries` replace each link by an entry, and sorts the entries into `count` groups. An entry's group is its first
    /// number without the low `bits`. Within a group, the entries keep their order.
    pub fn into_groups(
        mut self,
        (count, bits): (usize, u32),
        make_entries: impl Fn(&mut [[u32; 2]]) + Copy + Sync,
        meter: Meter,
    ) -> Result<Groups> {
        let cuts = self.rewrite(|chunk, spare| {
            meter(chunk.pairs.len() as u64);
            vectorised(
                #[inline(always)]
                || group(chunk, make_entries, (count, bits), spare),
            )
        })?;
        Ok(Groups {
            links: self,
            cuts,
            count,
        })
    }

    /// Calls `change` for each chunk, on all threads. `change` also gets a spare buffer, and returns the places at
    /// which the chunk's parts start and end. Each part can then be read by itself.
    fn rewrite(
        &mut self,
        change: impl Fn(&mut Pairs, &mut Pairs) -> Vec<u32> + Sync,
    ) -> Result<Vec<Vec<u32>>> {
        if let Some(spill) = &mut self.spill {
            return spill.rewrite(change);
        }
        // Each share of the work has a spare buffer of its own, and a new one costs page faults.
        let share = self.held.len() / (2 * rayon::current_num_threads());
        let chunks = self.held.par_iter_mut().with_min_len(share);
        let changed = chunks.map_init(Pairs::default, |spare, chunk| change(chunk, spare));
        Ok(changed.collect())
    }
}

/// Moves items from the start of `items` until `chunk` has `chunk_capacity` of them. If any are moved, space for
/// `reserved` items is allocated first.
fn fill<T: Copy>(chunk: &mut Vec<T>, items: &mut &[T], chunk_capacity: usize, reserved: usize) {
    let (taken, rest) = items.split_at(items.len().min(chunk_capacity - chunk.len()));
    if !taken.is_empty() {
        chunk.reserve_exact(reserved.saturating_sub(chunk.len()));
    }
    chunk.extend_from_slice(taken);
    *items = rest;
}

impl From<Vec<Pairs>> for LinkList {
    fn from(held: Vec<Pairs>) -> Self {
        Self {
            len: held.iter().map(|chunk| chunk.pairs.len()).sum(),
            has_weights: held.iter().any(|chunk| !chunk.weights.is_empty()),
            held,
            ..Self::default()
        }
    }
}
