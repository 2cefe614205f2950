//! The chunks of a list of links, packed in a temporary file.

use anyhow::Result;
use rayon::prelude::*;

use super::Pairs;
use crate::graph::packed::{PACK_PAIRS, pack_all, packs, unpack_all};
use crate::simd::vectorised;
use crate::temporary::{Extent, WordFile};
use crate::testing;

/// A thread that rewrites a chunk holds it about three times. Those copies take about a tenth of the memory.
const MEMORY_PER_CHUNK_BYTE: u64 = 32;
const LEAST_CHUNK_LINKS: usize = 1 << 15;
const MOST_CHUNK_LINKS: usize = 1 << 23;
/// A visit unpacks about this many links at a time, so that they stay in the cache.
const UNPACKED_LINKS: usize = 8 * PACK_PAIRS;
/// Space is given back in extents of at least this many words, since each takes a call to the system.
const LEAST_DISCARDED_WORDS: u64 = 1 << 15;

pub struct Spill {
    file: WordFile,
    pub chunk_links: usize,
    /// For each chunk, the word at which each of its parts starts, and the word at which the last part ends.
    chunks: Vec<Vec<u64>>,
    /// The buffer in which the next chunk is packed.
    words: Vec<u64>,
}

impl Spill {
    pub fn new(memory_bytes: u64) -> Result<Self> {
        let holders = rayon::current_num_threads() as u64 + 2;
        let chunk_bytes = memory_bytes / MEMORY_PER_CHUNK_BYTE / holders;
        let chunk_links = chunk_bytes as usize / size_of::<[u32; 2]>();
        Ok(Self {
            file: WordFile::new()?,
            chunk_links: testing::setting("spilled_chunk_links")
                .unwrap_or(chunk_links.clamp(LEAST_CHUNK_LINKS, MOST_CHUNK_LINKS)),
            chunks: Vec::new(),
            words: Vec::new(),
        })
    }

    pub fn chunk_count(&self) -> usize {
        self.chunks.len()
    }

    pub fn push(&mut self, chunk: &Pairs) -> Result<()> {
        if !self.chunks.is_empty() {
            testing::reached("links are spilled in several chunks");
        }
        let cuts = [0, chunk.pairs.len() as u32];
        (self.chunks).push(write_chunk(&self.file, chunk, &cuts, &mut self.words)?);
        Ok(())
    }

    fn extent(&self, chunk: usize, part: usize) -> Extent {
        self.chunks[chunk][part]..self.chunks[chunk][part + 1]
    }

    /// Calls `each` with the links of one part of each of `chunks`, a few at a time.
    pub fn visit(
        &self,
        chunks: impl Iterator<Item = usize> + Clone,
        part: usize,
        mut each: impl FnMut(&[[u32; 2]], &[f64]),
    ) -> Result<()> {
        let extents = chunks.map(|chunk| self.extent(chunk, part));
        let mut read_ahead = self.file.read_ahead_of(extents.clone());
        let (mut buffer, mut links) = (Vec::new(), Pairs::default());
        for extent in extents {
            read_ahead.advance(extent.end - extent.start);
            let mut packs = packs(self.file.read(&extent, &mut buffer)?).peekable();
            while packs.peek().is_some() {
                links.clear();
                let some_packs = packs.by_ref().take(UNPACKED_LINKS / PACK_PAIRS);
                vectorised(
                    #[inline(always)]
                    || unpack_all(some_packs, &mut links),
                );
                each(&links.pairs, &links.weights);
            }
        }
        Ok(())
    }

    /// As [`super::LinkList::rewrite`]. The space of each old chunk is given back as soon as it has been read.
    pub fn rewrite(
        &mut self,
        change: impl Fn(&mut Pairs, &mut Pairs) -> Vec<u32> + Sync,
    ) -> Result<Vec<Vec<u32>>> {
        self.words = Vec::new();
        let rewritten = WordFile::new()?;
        let rewrite = |(chunk, spare, words): &mut (Pairs, Pairs, Vec<u64>), index: usize| {
            let extent = self.extent(index, 0);
            if index + 1 < self.chunks.len() {
                self.file.read_ahead(&self.extent(index + 1, 0));
            }
            let packs = packs(self.file.read(&extent, words)?);
            chunk.clear();
            vectorised(
                #[inline(always)]
                || unpack_all(packs, chunk),
            );
            self.file.discard(&extent);
            let cuts = change(chunk, spare);
            Ok((write_chunk(&rewritten, chunk, &cuts, words)?, cuts))
        };
        let indices = (0..self.chunks.len()).into_par_iter();
        let chunks: Result<Vec<_>> = indices.map_init(Default::default, rewrite).collect();
        let cuts;
        (self.chunks, cuts) = chunks?.into_iter().unzip();
        self.file = rewritten;
        Ok(cuts)
    }

    /// Gives back the space of each chunk's parts from number `first` on.
    pub fn discard_from(&mut self, first: usize) {
        self.chunks.par_iter_mut().for_each(|starts| {
            let extent = starts[first]..starts[starts.len() - 1];
            if extent.end - extent.start >= LEAST_DISCARDED_WORDS {
                self.file.discard(&extent);
                starts.truncate(first + 1);
            }
        });
    }
}

/// Packs the parts of `chunk` that lie between its `cuts`, and returns their places in the file.
fn write_chunk(
    file: &WordFile,
    chunk: &Pairs,
    cuts: &[u32],
    words: &mut Vec<u64>,
) -> Result<Vec<u64>> {
    words.clear();
    let mut starts = vec![0];
    for part in cuts.windows(2) {
        let part = part[0] as usize..part[1] as usize;
        let weights = chunk.weights.get(part.clone()).unwrap_or_default();
        vectorised(
            #[inline(always)]
            || pack_all(&chunk.pairs[part], weights, words),
        );
        starts.push(words.len() as u64);
    }
    let first_word = file.append(words)?.start;
    Ok(starts.iter().map(|start| first_word + start).collect())
}
