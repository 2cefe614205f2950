//! Pairs of numbers, compressed so that they can be unpacked at the speed of memory.
//!
//! The pairs are cut into packs of a few hundred. Each of a pack's two columns takes only as many bits as it needs
//! there: either for each number's distance from the column's least, or for the gaps in a sorted column. Vector
//! instructions unpack a whole column without a branch.
//!
//! ```text
//! a pack, in 64-bit words:  | header (2) | first column | second column | one word for each weight, if any |
//! ```

use std::iter;
use std::ops::RangeInclusive;

use bitpacking::{BitPacker, BitPacker4x};
use bytemuck::{cast_slice, cast_slice_mut};

use super::links::Pairs;
use crate::simd::prefetch;

/// A column is packed in blocks of this length. The crate's wider packer is not used, because it adds up gaps ten
/// times more slowly unless the whole program is compiled for AVX2.
const BLOCK_LEN: usize = BitPacker4x::BLOCK_LEN;
pub const PACK_PAIRS: usize = 2 * BLOCK_LEN;

/// Packs are read in bursts, with other work between them, which the processor's own prefetching does not follow.
const PREFETCH_DISTANCE_WORDS: usize = 192;
const CACHE_LINE_WORDS: usize = 8;

/// The two columns of a pack.
pub type Columns = [[u32; PACK_PAIRS]; 2];

/// Marks the width of a column that holds gaps.
const HOLDS_GAPS: u8 = 0x80;
/// Marks the length of a pack that has weights.
const HAS_WEIGHTS: u16 = 0x8000;

fn block_words(width: u8) -> usize {
    usize::from(width & !HOLDS_GAPS) * BLOCK_LEN / 64
}

fn column_words(width: u8) -> usize {
    block_words(width) * (PACK_PAIRS / BLOCK_LEN)
}

/// Appends a pack of the first `len` pairs of `columns` to `words`. `len` must not be zero, and `weights` is empty or
/// has that length. The columns are overwritten.
#[inline(always)]
pub fn pack(columns: &mut Columns, len: usize, weights: &[f64], words: &mut Vec<u64>) {
    let (packer, header) = (BitPacker4x::new(), words.len());
    words.extend([0; 2]);
    let (mut bases, mut largests, mut widths) = ([0; 2], [0; 2], [0; 2]);
    for (side, column) in columns.iter_mut().enumerate() {
        let last = column[len - 1];
        column[len..].fill(last);
        let least = column.iter().copied().fold(u32::MAX, u32::min);
        let largest = column.iter().copied().fold(0, u32::max);
        let width_of = |number: u32| (u32::BITS - number.leading_zeros()) as u8;
        let span_width = width_of(largest - least);
        // Gaps wrap around, so they are valid for any column, but they are narrow only if the column is sorted.
        let before = [least, column[BLOCK_LEN - 1]];
        let gap_width = match column[0] == least && last == largest {
            true => (before.iter().zip(column.chunks(BLOCK_LEN)))
                .map(|(&before, block)| packer.num_bits_sorted(before, block))
                .fold(0, u8::max),
            false => span_width,
        };
        let (holds_gaps, width) = (gap_width < span_width, span_width.min(gap_width));
        // A base of 0 need not be added when the column is unpacked. The first base also tells where the pack lies.
        let needs_base = holds_gaps || side == 0 || width < width_of(largest);
        let base = if needs_base { least } else { 0 };
        for (block, before) in column.chunks_mut(BLOCK_LEN).zip(before) {
            let start = words.len();
            words.resize(start + block_words(width), 0);
            let bytes = cast_slice_mut(&mut words[start..]);
            if holds_gaps {
                packer.compress_sorted(before, block, bytes, width);
            } else {
                block.iter_mut().for_each(|number| *number -= base);
                packer.compress(block, bytes, width);
            }
        }
        widths[side] = width | if holds_gaps { HOLDS_GAPS } else { 0 };
        (bases[side], largests[side]) = (base, largest);
    }
    words.extend_from_slice(cast_slice(weights));
    let marked_len = len as u16 | if weights.is_empty() { 0 } else { HAS_WEIGHTS };
    words[header] = u64::from(bases[0]) | u64::from(bases[1]) << 32;
    words[header + 1] = u64::from(largests[0])
        | u64::from(marked_len) << 32
        | u64::from(u16::from_le_bytes(widths)) << 48;
}

/// Appends packs of all `pairs` to `words`. `weights` is empty or has one for each pair.
#[inline(always)]
pub fn pack_all(pairs: &[[u32; 2]], weights: &[f64], words: &mut Vec<u64>) {
    let (mut columns, mut weights) = ([[0; PACK_PAIRS]; 2], weights.chunks(PACK_PAIRS));
    for pairs in pairs.chunks(PACK_PAIRS) {
        let [firsts, seconds] = &mut columns;
        for ((first, second), pair) in firsts.iter_mut().zip(seconds).zip(pairs) {
            [*first, *second] = *pair;
        }
        let weights = weights.next().unwrap_or_default();
        pack(&mut columns, pairs.len(), weights, words);
    }
}

/// Appends the pairs and weights of `packs` to `into`.
#[inline(always)]
pub fn unpack_all<'a>(packs: impl Iterator<Item = Pack<'a>>, into: &mut Pairs) {
    let mut columns = [[0; PACK_PAIRS]; 2];
    for pack in packs {
        let [firsts, seconds] = pack.unpack(&mut columns);
        let pairs = firsts.iter().zip(seconds);
        (into.pairs).extend(pairs.map(|(&first, &second)| [first, second]));
        into.weights.extend_from_slice(pack.weights);
    }
}

/// One pack, with its header decoded.
pub struct Pack<'a> {
    len: usize,
    bases: [u32; 2],
    largest_first: u32,
    widths: [u8; 2],
    columns: [&'a [u64]; 2],
    /// Empty, or one for each pair.
    pub weights: &'a [f64],
}

/// The packs that [`pack`] has appended to `words`.
#[inline(always)]
pub fn packs(mut words: &[u64]) -> impl Iterator<Item = Pack<'_>> {
    iter::from_fn(
        #[inline(always)]
        move || {
            let (&[bases, rest], body) = words.split_first_chunk()?;
            let (marked_len, widths) = ((rest >> 32) as u16, ((rest >> 48) as u16).to_le_bytes());
            let len = usize::from(marked_len & !HAS_WEIGHTS);
            let weight_count = if marked_len & HAS_WEIGHTS == 0 {
                0
            } else {
                len
            };
            let (first, body) = body.split_at(column_words(widths[0]));
            let (second, body) = body.split_at(column_words(widths[1]));
            let (weights, later) = body.split_at(weight_count);
            words = later;
            Some(Pack {
                len,
                bases: [bases as u32, (bases >> 32) as u32],
                largest_first: rest as u32,
                widths,
                columns: [first, second],
                weights: cast_slice(weights),
            })
        },
    )
}

impl Pack<'_> {
    /// The range in which the first numbers of the pairs lie.
    #[inline(always)]
    pub fn firsts(&self) -> RangeInclusive<usize> {
        self.bases[0] as usize..=self.largest_first as usize
    }

    /// Returns the two columns, for which `buffer` gives the room.
    #[inline(always)]
    pub fn unpack<'b>(&self, buffer: &'b mut Columns) -> [&'b [u32]; 2] {
        let [firsts, seconds] = buffer;
        [
            self.unpack_column(0, firsts),
            self.unpack_column(1, seconds),
        ]
    }

    /// Returns the first column as a start, and the gap before each number. A loop that is not vectorised adds those up
    /// almost for free, whereas [`Self::unpack_column`] spends most of its time on that.
    #[inline(always)]
    pub fn unpack_first_gaps<'b>(&self, column: &'b mut [u32; PACK_PAIRS]) -> (u32, &'b [u32]) {
        let as_stored = Self {
            bases: [0; 2],
            widths: self.widths.map(|width| width & !HOLDS_GAPS),
            ..*self
        };
        as_stored.unpack_column(0, column);
        if self.widths[0] & HOLDS_GAPS == 0 {
            (1..self.len)
                .rev()
                .for_each(|at| column[at] = column[at].wrapping_sub(column[at - 1]));
        }
        (self.bases[0], &column[..self.len])
    }

    /// Returns the first (0) or the second (1) column.
    #[inline(always)]
    pub fn unpack_column<'b>(&self, side: usize, column: &'b mut [u32; PACK_PAIRS]) -> &'b [u32] {
        let (packer, width) = (BitPacker4x::new(), self.widths[side] & !HOLDS_GAPS);
        let (mut words, mut base) = (self.columns[side], self.bases[side]);
        for line in words.chunks(CACHE_LINE_WORDS) {
            prefetch(line.as_ptr().wrapping_add(PREFETCH_DISTANCE_WORDS));
        }
        for block in column.as_chunks_mut::<BLOCK_LEN>().0 {
            if self.widths[side] & HOLDS_GAPS == 0 {
                packer.decompress(cast_slice(words), block, width);
                if base > 0 {
                    block.iter_mut().for_each(|number| *number += base);
                }
            } else {
                packer.decompress_sorted(base, cast_slice(words), block, width);
                base = block[BLOCK_LEN - 1];
            }
            words = &words[block_words(width)..];
        }
        &column[..self.len]
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn pairs_come_back_as_they_were(
            random in vec(any::<[u32; 2]>(), 0..700),
            shifts in [0..33_u32, 0..33_u32],
            (offset, sorted_pairs, is_weighted) in (any::<u32>(), 0..900_usize, any::<bool>()),
        ) {
            let narrowed = |pair: &[u32; 2]| [0, 1].map(|side| pair[side].unbounded_shr(shifts[side]).saturating_add(offset >> 1));
            let mut pairs: Vec<[u32; 2]> = random.iter().map(narrowed).collect();
            pairs[..sorted_pairs.min(random.len())].sort_unstable();
            let weights: Vec<f64> = pairs.iter().filter(|_| is_weighted).map(|pair| f64::from(pair[1]).sqrt()).collect();
            let (mut words, mut unpacked) = (Vec::new(), Pairs::default());
            pack_all(&pairs, &weights, &mut words);
            unpack_all(packs(&words), &mut unpacked);
            for (pack, pairs) in packs(&words).zip(pairs.chunks(PACK_PAIRS)) {
                prop_assert!(pairs.iter().all(|pair| pack.firsts().contains(&(pair[0] as usize))));
                let mut column = [0; PACK_PAIRS];
                let (mut first, gaps) = pack.unpack_first_gaps(&mut column);
                prop_assert_eq!(gaps.len(), pairs.len());
                for (gap, pair) in gaps.iter().zip(pairs) {
                    first = first.wrapping_add(*gap);
                    prop_assert_eq!(first, pair[0]);
                }
            }
            prop_assert_eq!((unpacked.pairs, unpacked.weights), (pairs, weights));
        }
    }
}
