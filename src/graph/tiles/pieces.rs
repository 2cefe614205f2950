//! The two forms in which a strip's links are stored, and how rank is sent along them.
//!
//! A *piece* has links from one strip into one strip, and is small enough to be read into a buffer.
//!
//! A piece of far links is a series of [packs](crate::graph::packed) of sources and targets. The sources are sorted,
//! so their gaps take only a few bits.
//!
//! A piece of near links must give direct access to each group of sources, because forward push skips most groups.
//! It holds the offset of each group, the entries, and any weights. An entry is a 32-bit word with the target in its
//! high bits, and below that one bit for each source of the group. Neighbouring pages of a crawl link to much the same
//! targets, so in a crawl one entry stands for about three links.

use std::ops::{AddAssign, Range};

use bytemuck::{cast, cast_slice};
use wide::f64x2;

use super::inflow::Shares;
use super::{GROUP_NODES, GROUPS_PER_TILE, TILE_NODES};
use crate::graph::packed::{PACK_PAIRS, packs};
use crate::simd::prefetch;
use crate::temporary::Extent;

/// Loops take this many entries at a time.
const UNROLLED_ENTRIES: usize = 4;
/// Near entries are prefetched this far ahead of the loop.
const PREFETCH_DISTANCE_ENTRIES: usize = 256;

pub struct Piece {
    /// The slots in which the links start. For near links these are whole tiles.
    pub sources: Range<usize>,
    pub entries: usize,
    pub extent: Extent,
}

/// A piece of far links that has been read.
pub struct Far<'a>(pub(super) &'a [u64]);

impl Far<'_> {
    /// For each link, adds `factor` times the source's share to the target. Returns whether anything was sent.
    #[inline(always)]
    pub fn send<S: Copy + Into<f64>>(
        &self,
        shares: &Shares<S>,
        factor: f64,
        targets: &mut [impl AddAssign<f64>],
    ) -> bool {
        let (mut gaps, mut ends, mut has_sent) = ([0; PACK_PAIRS], [0; PACK_PAIRS], false);
        let values = shares.tiles.as_flattened();
        for pack in packs(self.0) {
            if !shares.has_any(pack.firsts()) {
                continue;
            }
            has_sent = true;
            let (mut source, gaps) = pack.unpack_first_gaps(&mut gaps);
            let ends = pack.unpack_column(1, &mut ends);
            let mut amount_after = |gap: u32| {
                source = source.wrapping_add(gap);
                factor * values[source as usize].into()
            };
            if pack.weights.is_empty() {
                let (gap_steps, other_gaps) = gaps.as_chunks::<UNROLLED_ENTRIES>();
                let (end_steps, other_ends) = ends.as_chunks::<UNROLLED_ENTRIES>();
                for (gaps, ends) in gap_steps.iter().zip(end_steps) {
                    for at in 0..UNROLLED_ENTRIES {
                        targets[ends[at] as usize] += amount_after(gaps[at]);
                    }
                }
                for (&gap, &end) in other_gaps.iter().zip(other_ends) {
                    targets[end as usize] += amount_after(gap);
                }
            } else {
                for ((&gap, &end), weight) in gaps.iter().zip(ends).zip(pack.weights) {
                    targets[end as usize] += amount_after(gap) * weight;
                }
            }
        }
        has_sent
    }

    /// Calls `each` with the source, the target and the weight of every link.
    #[inline(always)]
    pub(super) fn visit(&self, mut each: impl FnMut(usize, usize, f64)) {
        let mut columns = [[0; PACK_PAIRS]; 2];
        for pack in packs(self.0) {
            let [sources, targets] = pack.unpack(&mut columns);
            for (at, (&source, &target)) in sources.iter().zip(targets).enumerate() {
                let weight = pack.weights.get(at).copied().unwrap_or(1.0);
                each(source as usize, target as usize, weight);
            }
        }
    }

    /// Calls `each` with the source and the weight of every link.
    #[inline(always)]
    pub(super) fn visit_sources(&self, mut each: impl FnMut(usize, f64)) {
        let mut column = [0; PACK_PAIRS];
        for pack in packs(self.0) {
            let (mut source, gaps) = pack.unpack_first_gaps(&mut column);
            for (at, &gap) in gaps.iter().enumerate() {
                source = source.wrapping_add(gap);
                each(
                    source as usize,
                    pack.weights.get(at).copied().unwrap_or(1.0),
                );
            }
        }
    }
}

/// A piece of near links that has been read.
pub struct Near<'a> {
    /// The tiles of the sources, counted from the start of the strip.
    tiles: Range<usize>,
    first_source: usize,
    offsets: &'a [u32],
    entries: &'a [u32],
    weights: &'a [f64],
}

#[inline(always)]
pub(super) fn near_entry(target: u32, sources: u8) -> u32 {
    target << GROUP_NODES | u32::from(sources)
}

#[inline(always)]
fn target(entry: u32) -> usize {
    (entry >> GROUP_NODES) as usize
}

impl<'a> Near<'a> {
    /// Writes the words of a piece. There is an offset for each group, and one for the end of the last group.
    pub(super) fn write(offsets: &[u32], entries: &[u32], weights: &[f64], words: &mut Vec<u64>) {
        words.resize((offsets.len() + entries.len()).div_ceil(2), 0);
        let halves: &mut [u32] = bytemuck::cast_slice_mut(words);
        halves[..offsets.len()].copy_from_slice(offsets);
        halves[offsets.len()..][..entries.len()].copy_from_slice(entries);
        words.extend_from_slice(cast_slice(weights));
    }

    pub(super) fn new(piece: &Piece, words: &'a [u64], strip_first: usize) -> Self {
        let offset_count = piece.sources.len() / GROUP_NODES + 1;
        let (halves, weights) = words.split_at((offset_count + piece.entries).div_ceil(2));
        let (offsets, entries) = cast_slice(halves).split_at(offset_count);
        let tile = |slot: usize| (slot - strip_first) / TILE_NODES;
        Self {
            tiles: tile(piece.sources.start)..tile(piece.sources.end),
            first_source: piece.sources.start,
            offsets,
            entries,
            weights: cast_slice(weights),
        }
    }

    /// Each tile, counted from the start of the strip, with the links of its groups.
    #[inline(always)]
    pub fn tiles(&self) -> impl Iterator<Item = (usize, Groups<'a>)> {
        let (entries, weights, offsets) = (self.entries, self.weights, self.offsets);
        let groups = move |at: usize| Groups {
            bounds: &offsets[at * GROUPS_PER_TILE..].as_chunks().0[0],
            entries,
            weights,
        };
        self.tiles.clone().zip((0..).map(groups))
    }

    /// Calls `each` with the first source of every group, and with the group's entries and their weights.
    #[inline(always)]
    pub(super) fn visit_groups(&self, mut each: impl FnMut(usize, &[u32], &[f64])) {
        for (group, bounds) in self.offsets.windows(2).enumerate() {
            let range = bounds[0] as usize..bounds[1] as usize;
            let weights = self.weights.get(range.clone()).unwrap_or_default();
            each(
                self.first_source + group * GROUP_NODES,
                &self.entries[range],
                weights,
            );
        }
    }

    /// Calls `each` with the source, the target and the weight of every link.
    #[inline(always)]
    pub(super) fn visit(&self, mut each: impl FnMut(usize, usize, f64)) {
        self.visit_groups(|first, entries, weights| {
            for (at, &entry) in entries.iter().enumerate() {
                let (mut sources, weight) = (entry as u8, weights.get(at).copied().unwrap_or(1.0));
                while sources != 0 {
                    each(
                        first + sources.trailing_zeros() as usize,
                        target(entry),
                        weight,
                    );
                    sources &= sources - 1;
                }
            }
        });
    }
}

/// The near links of a tile's groups.
#[derive(Clone, Copy)]
pub struct Groups<'a> {
    bounds: &'a [u32; GROUPS_PER_TILE + 1],
    entries: &'a [u32],
    weights: &'a [f64],
}

impl Groups<'_> {
    #[inline(always)]
    pub fn entry_count(self, group: usize) -> u32 {
        self.bounds[group + 1] - self.bounds[group]
    }

    /// For each link of `group`, adds the source's share to the target.
    #[inline(always)]
    pub fn send(
        self,
        group: usize,
        shares: [f64; GROUP_NODES],
        targets: &mut [impl AddAssign<f64>],
    ) {
        let [a, b, c, d, e, f, g, h] = shares;
        let (low, high) = (subset_sums([a, b, c, d]), subset_sums([e, f, g, h]));
        let amount = |entry: u32| low[entry as usize % 16] + high[entry as usize / 16 % 16];
        let range = self.bounds[group] as usize..self.bounds[group + 1] as usize;
        let entries = &self.entries[range.clone()];
        if !self.weights.is_empty() {
            for (&entry, weight) in entries.iter().zip(&self.weights[range]) {
                targets[target(entry)] += amount(entry) * weight;
            }
            return;
        }
        let (steps, rest) = entries.as_chunks::<UNROLLED_ENTRIES>();
        for step in steps {
            prefetch(step.as_ptr().wrapping_add(PREFETCH_DISTANCE_ENTRIES));
            for entry in *step {
                targets[target(entry)] += amount(entry);
            }
        }
        for &entry in rest {
            targets[target(entry)] += amount(entry);
        }
    }
}

/// The sums of all subsets of four terms. Sum number `i` has the terms whose bits are set in `i`.
#[inline(always)]
fn subset_sums([a, b, c, d]: [f64; 4]) -> [f64; 16] {
    let low = [f64x2::new([0.0, a]), f64x2::new([0.0, a]) + b];
    let add = |term: f64| [low[0] + term, low[1] + term];
    cast([low, add(c), add(d), add(c + d)])
}
