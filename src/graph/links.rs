//! A graph's links as pairs of nodes, in chunks that are held in memory or spilled to a temporary file.
//!
//! Pairs take twice as much memory as the matrix that is built from them, so a Hadoop task spills them.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Write;
use std::mem;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use crate::error::NO_TEMPORARY_FILE;
use crate::testing::{self, Threshold};

/// The number of links in a chunk that is held in memory. Such a chunk is large enough to get a memory mapping of its
/// own, so shrinking it returns memory to the system.
const HELD_LINKS: Threshold = Threshold::new("held_chunk_links", 1 << 20);
/// Threads work on whole chunks. So that a small graph has enough of them, the first chunks are a quarter of that
/// size.
const FIRST_CHUNKS: usize = 16;
const PAGE_LINKS: usize = 4096 / size_of::<[u32; 2]>();

/// Links, or entries of a matrix, in no order. `weights` is empty or has one for each pair.
#[derive(Default)]
pub struct Pairs {
    pub pairs: Vec<[u32; 2]>,
    pub weights: Vec<f64>,
}

#[derive(Default)]
pub struct LinkList {
    /// The chunks that are in memory. With a spill file, that is only the chunk being filled.
    held: Vec<Pairs>,
    spill: Option<Spill>,
    len: usize,
    /// Buffers for the next chunks, which the thread pool is preparing.
    prepared_buffers: VecDeque<Arc<Mutex<Vec<[u32; 2]>>>>,
}

struct Spill {
    file: File,
    chunk_links: usize,
    chunks: Vec<Extent>,
    bytes: u64,
}

/// Where a chunk lies in the spill file: its pairs, and then any weights.
#[derive(Clone, Copy)]
struct Extent {
    offset: u64,
    links: usize,
    weighted: bool,
}

impl LinkList {
    /// A list that is kept in a temporary file, in chunks of about `chunk_bytes`.
    pub fn spilled(chunk_bytes: usize) -> Result<Self> {
        let spill = Spill {
            file: tempfile::tempfile().context(NO_TEMPORARY_FILE)?,
            chunk_links: testing::setting("spilled_chunk_links")
                .unwrap_or(chunk_bytes.div_ceil(size_of::<[u32; 2]>())),
            chunks: Vec::new(),
            bytes: 0,
        };
        Ok(Self {
            spill: Some(spill),
            ..Self::default()
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The size of a chunk, if the list is kept in a file.
    pub fn spill_bytes(&self) -> Option<usize> {
        Some(self.spill.as_ref()?.chunk_links * size_of::<[u32; 2]>())
    }

    pub fn push(&mut self, links: Pairs) -> Result<()> {
        self.len += links.pairs.len();
        let (mut pairs, mut weights) = (&links.pairs[..], &links.weights[..]);
        while !pairs.is_empty() {
            let takes_more = |last: &Pairs| {
                last.pairs.len() < self.chunk_capacity()
                    && last.weights.is_empty() == weights.is_empty()
            };
            if !self.held.last().is_some_and(takes_more) {
                self.spill_held()?;
                let pairs = self.next_buffer();
                self.held.push(Pairs {
                    pairs,
                    weights: Vec::new(),
                });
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
        self.spill_held()
    }

    /// Spills what is held, if there is a file for it.
    fn spill_held(&mut self) -> Result<()> {
        let Some(spill) = &mut self.spill else {
            return Ok(());
        };
        for chunk in self.held.drain(..) {
            if !spill.chunks.is_empty() {
                testing::reached("links are spilled in several chunks");
            }
            spill.chunks.push(Extent {
                offset: spill.bytes,
                links: chunk.pairs.len(),
                weighted: !chunk.weights.is_empty(),
            });
            for bytes in [cast_slice(&chunk.pairs), cast_slice(&chunk.weights)] {
                spill.file.write_all(bytes).context(NO_TEMPORARY_FILE)?;
                spill.bytes += bytes.len() as u64;
            }
        }
        Ok(())
    }

    /// Calls `change` for each chunk, on all threads. `change` also gets a spare buffer, and must keep the length of
    /// the chunk.
    pub fn update<T: Send>(
        &mut self,
        change: impl Fn(&mut Pairs, &mut Pairs) -> T + Sync,
    ) -> Result<Vec<T>> {
        let Some(spill) = &self.spill else {
            // Each share of the work has a spare buffer of its own, and a new one costs page faults.
            let share = self.held.len() / (2 * rayon::current_num_threads());
            let chunks = self.held.par_iter_mut().with_min_len(share);
            let changed = chunks.map_init(Pairs::default, |spare, chunk| change(chunk, spare));
            return Ok(changed.collect());
        };
        let rewrite = |(chunk, spare): &mut (Pairs, Pairs), &extent: &Extent| {
            spill.read(extent, 0..extent.links, chunk)?;
            let outcome = change(chunk, spare);
            spill.write(extent, chunk).map(|()| outcome)
        };
        (spill.chunks.par_iter())
            .map_init(Default::default, rewrite)
            .collect()
    }

    /// Calls `add` for each chunk, with an accumulator for each thread, and returns the accumulators.
    pub fn gather<T: Default + Send>(
        &self,
        add: impl Fn(&mut T, &[[u32; 2]]) + Sync,
    ) -> Result<Vec<T>> {
        let chunks = self
            .spill
            .as_ref()
            .map_or(self.held.len(), |spill| spill.chunks.len());
        let threads = rayon::current_num_threads().min(chunks);
        let gather = |thread: usize| {
            let mut gathered = T::default();
            let own = |chunk: usize, length| 0..if chunk % threads == thread { length } else { 0 };
            self.visit(own, |pairs, _| add(&mut gathered, pairs))
                .map(|()| gathered)
        };
        (0..threads).into_par_iter().map(gather).collect()
    }

    /// Frees all but the first `length(chunk)` links of each chunk that is held.
    pub fn truncate(&mut self, length: impl Fn(usize) -> usize + Sync) {
        self.held
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, Pairs { pairs, weights })| {
                pairs.truncate(length(index));
                weights.truncate(length(index));
                pairs.shrink_to_fit();
                weights.shrink_to_fit();
            });
    }

    /// Calls `each` with a range of the pairs and weights of every chunk, in order. `part` chooses the range from the
    /// number and the length of the chunk.
    pub fn visit(
        &self,
        part: impl Fn(usize, usize) -> Range<usize>,
        mut each: impl FnMut(&[[u32; 2]], &[f64]),
    ) -> Result<()> {
        let Some(spill) = &self.spill else {
            for (index, chunk) in self.held.iter().enumerate() {
                let range = part(index, chunk.pairs.len());
                let weights = chunk.weights.get(range.clone()).unwrap_or_default();
                each(&chunk.pairs[range], weights);
            }
            return Ok(());
        };
        let mut buffer = Pairs::default();
        for (index, &extent) in spill.chunks.iter().enumerate() {
            spill.read(extent, part(index, extent.links), &mut buffer)?;
            each(&buffer.pairs, &buffer.weights);
        }
        Ok(())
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
            held,
            ..Self::default()
        }
    }
}

impl Extent {
    /// Where the pair and the weight of link number `link` lie. Both take eight bytes.
    fn offsets(self, link: usize) -> [u64; 2] {
        [link, self.links + link].map(|place| self.offset + 8 * place as u64)
    }
}

impl Spill {
    fn read(&self, extent: Extent, range: Range<usize>, into: &mut Pairs) -> Result<()> {
        into.pairs.resize(range.len(), [0; 2]);
        (into.weights).resize(range.len() * usize::from(extent.weighted), 0.0);
        let [pairs, weights] = extent.offsets(range.start);
        let read = |bytes: &mut [u8], offset| self.file.read_exact_at(bytes, offset);
        read(cast_slice_mut(&mut into.pairs), pairs)
            .and_then(|()| read(cast_slice_mut(&mut into.weights), weights))
            .context("cannot read a temporary file")
    }

    fn write(&self, extent: Extent, chunk: &Pairs) -> Result<()> {
        let [pairs, weights] = extent.offsets(0);
        let write = |bytes: &[u8], offset| self.file.write_all_at(bytes, offset);
        write(cast_slice(&chunk.pairs), pairs)
            .and_then(|()| write(cast_slice(&chunk.weights), weights))
            .context(NO_TEMPORARY_FILE)
    }
}
