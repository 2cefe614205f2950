//! Node names: stored end to end, found by hash, and ordered so that neighbours stay together.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::simd::prefetch;

/// The order of nodes and blocks: whole numbers by value, then all other names by their bytes.
pub fn name_order(a: &[u8], b: &[u8]) -> Ordering {
    (digit_count(a), a).cmp(&(digit_count(b), b))
}

/// The length of a whole number with no leading zero; the largest value for any other name.
fn digit_count(name: &[u8]) -> usize {
    match name {
        [b'0', _, ..] => usize::MAX,
        _ if name.iter().all(u8::is_ascii_digit) => name.len(),
        _ => usize::MAX,
    }
}

/// The value of a name of up to eight digits with no leading zero.
#[inline(always)]
pub fn short_number(name: &[u8]) -> Option<u32> {
    let word = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes));
    // Two reads that overlap spare a loop whose length the processor cannot foresee.
    let bytes = match (name.first_chunk(), name.last_chunk()) {
        _ if name.len() > 8 => return None,
        (Some(head), Some(tail)) => word(head) | word(tail) << (8 * (name.len() - 4)),
        _ => (name.iter().rev()).fold(0, |bytes, &byte| bytes << 8 | u64::from(byte)),
    };
    const EACH: u64 = 0x0101_0101_0101_0101;
    let values = bytes ^ (EACH * 0x30);
    // A byte above 9 gets its top bit set. A carry spoils only bytes after the first such one.
    let others = (values.wrapping_add(EACH * 0x76) | values) & (EACH * 0x80);
    let count = others.trailing_zeros() as usize / 8;
    if (count == 0) | (count != name.len()) | ((values as u8 == 0) & (count > 1)) {
        return None;
    }
    // Neighbouring digits join into pairs, fours and eights.
    let ones = values << (64 - 8 * count);
    let twos = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32)
}

/// The first eight of `bytes`, filled up with zeros, as a number that sorts as they do.
#[inline]
fn first_word(bytes: &[u8]) -> u64 {
    let padded = || std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
    u64::from_be_bytes(bytes.first_chunk().copied().unwrap_or_else(padded))
}

/// Fewer names are sorted by one thread.
const PARALLEL_NAMES: usize = 1 << 12;
/// Names that share more bytes are compared, which bounds the recursion.
const MOST_DEPTH: usize = 256;

/// `indices` in the [`name_order`] of their names.
pub fn sorted_by_name<'a>(
    indices: impl Iterator<Item = u32>,
    name: &(impl Fn(u32) -> &'a [u8] + Sync),
) -> Vec<u32> {
    let (mut numbers, mut texts) = (Vec::new(), Vec::new());
    for index in indices {
        match short_number(name(index)) {
            Some(number) => numbers.push((u64::from(number), index)),
            None => texts.push((digit_count(name(index)) as u64, index)),
        }
    }
    numbers.par_sort_unstable();
    sort_from(&mut texts, 0, name);
    (numbers.into_iter().chain(texts))
        .map(|(_, index)| index)
        .collect()
}

/// Sorts names that agree before byte `depth` by their keys, and ties by their next bytes. Taking eight bytes as
/// a key reads a name once for each eight that it shares, where comparing would read it for every comparison.
fn sort_from<'a>(keyed: &mut [(u64, u32)], depth: usize, name: &(impl Fn(u32) -> &'a [u8] + Sync)) {
    let rest = |index: u32| name(index).get(depth..).unwrap_or_default();
    let sort_tie = |tie: &mut [(u64, u32)]| {
        if tie.len() < 4 || depth >= MOST_DEPTH || tie.iter().all(|item| rest(item.1).is_empty()) {
            return tie.sort_unstable_by_key(|&(_, index)| name(index));
        }
        let fetch = |item: &mut (u64, u32)| item.0 = first_word(rest(item.1));
        tie.par_iter_mut()
            .with_min_len(PARALLEL_NAMES)
            .for_each(fetch);
        sort_from(tie, depth + 8, name);
    };
    if keyed.len() < PARALLEL_NAMES {
        keyed.sort_unstable_by_key(|item| item.0);
        keyed.chunk_by_mut(|a, b| a.0 == b.0).for_each(sort_tie);
    } else {
        keyed.par_sort_unstable_by_key(|item| item.0);
        keyed.par_chunk_by_mut(|a, b| a.0 == b.0).for_each(sort_tie);
    }
}

/// A list of names in one allocation.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct NameList {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl NameList {
    /// With room for `count` names of `bytes` bytes in all.
    pub fn with_capacity(count: usize, bytes: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(bytes),
            ends: Vec::with_capacity(count),
        }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// All names, end to end.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The memory that the names take.
    pub fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..])
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[index]]
    }

    /// A name's first eight bytes, filled up with zeros, as a number that sorts as they do.
    #[inline(always)]
    pub fn prefix(&self, index: usize) -> u64 {
        let length = self.get(index).len();
        let rest = &self.bytes[self.ends[index] - length..];
        first_word(rest) & !u64::MAX.unbounded_shr(8 * length.min(8) as u32)
    }

    /// The order of two names' bytes.
    #[inline]
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        (self.prefix(a).cmp(&self.prefix(b))).then_with(|| self.get(a).cmp(self.get(b)))
    }

    #[inline]
    pub fn push(&mut self, name: &[u8]) {
        self.bytes.extend_from_slice(name);
        self.ends.push(self.bytes.len());
    }

    /// Starts to bring into the cache where a name lies, for a later [`Self::prefetch`].
    #[inline]
    pub fn prefetch_place(&self, index: usize) {
        prefetch(self.ends.as_ptr().wrapping_add(index));
    }

    /// Starts to bring both ends of a name into the cache.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        let bytes = self.get(index).as_ptr_range();
        prefetch(bytes.start);
        prefetch(bytes.end.wrapping_sub(1));
    }

    /// The names `name(0)` to `name(count - 1)`, which each append themselves, made on all threads.
    pub fn build(count: usize, name: impl Fn(usize, &mut Vec<u8>) + Sync) -> Self {
        const PIECE: usize = 1 << 14;
        let piece = |first: usize| {
            let mut piece = Self::default();
            for index in first..count.min(first + PIECE) {
                name(index, &mut piece.bytes);
                piece.ends.push(piece.bytes.len());
            }
            piece
        };
        let (mut all, step) = (Self::default(), 4 * PIECE * rayon::current_num_threads());
        all.ends.reserve_exact(count);
        for first in (0..count).step_by(step) {
            let firsts = (first..count.min(first + step))
                .into_par_iter()
                .step_by(PIECE);
            let pieces: Vec<Self> = firsts.map(piece).collect();
            if first == 0 {
                // Growing step by step would touch the memory twice.
                let bytes: usize = pieces.iter().map(|piece| piece.bytes.len()).sum();
                all.bytes.reserve_exact(bytes * count.div_ceil(step));
            }
            for piece in pieces {
                all.ends
                    .extend(piece.ends.iter().map(|end| all.bytes.len() + end));
                all.bytes.extend(piece.bytes);
            }
        }
        all
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    /// A copy of the names in `range`.
    pub fn part(&self, range: Range<usize>) -> Self {
        range.map(|index| self.get(index)).collect()
    }

    /// `indices` with their names in [`name_order`].
    pub fn sorted(&self, indices: impl Iterator<Item = u32>) -> Vec<u32> {
        sorted_by_name(indices, &|index| self.get(index as usize))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// How many names at the start satisfy `before`, in a list where those come first.
    pub fn partition_point(&self, before: impl Fn(&[u8]) -> bool) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if before(self.get(middle)) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// The place of `name` in a list that is in [`name_order`].
    pub fn find(&self, name: &[u8]) -> Option<usize> {
        let index = self.partition_point(|other| name_order(other, name).is_lt());
        (index < self.len() && self.get(index) == name).then_some(index)
    }

    /// The places of `wanted`, if all are there. Both lists are in [`name_order`].
    pub fn find_all(&self, wanted: &Self) -> Option<Vec<u32>> {
        if wanted.len() < self.len() / 64 {
            return wanted
                .iter()
                .map(|name| Some(self.find(name)? as u32))
                .collect();
        }
        let mut places = 0..self.len() as u32;
        wanted
            .iter()
            .map(|name| places.find(|&place| self.get(place as usize) == name))
            .collect()
    }
}

impl<'a> FromIterator<&'a [u8]> for NameList {
    fn from_iter<I: IntoIterator<Item = &'a [u8]>>(names: I) -> Self {
        let mut list = Self::default();
        names.into_iter().for_each(|name| list.push(name));
        list
    }
}

/// Numbers names from 0 in order of first sight.
#[derive(Default)]
pub struct NameTable {
    list: NameList,
    /// Index and hash. With the hash at hand, growing the table never touches the names.
    slots: HashTable<(u32, u32)>,
    /// For names that are small numbers, one more than the index; they need no hash.
    small: Vec<u32>,
    hasher: RandomState,
}

impl NameTable {
    const SMALL: u32 = 1 << 21;

    /// The index of `name`, which is the next unused one if the name is new.
    #[inline(always)]
    pub fn intern(&mut self, name: &[u8]) -> u32 {
        match short_number(name).filter(|&number| number < Self::SMALL) {
            Some(number) => match self.small.get(number as usize) {
                Some(&slot @ 1..) => slot - 1,
                _ => self.add_small(number as usize, name),
            },
            None => self.intern_hashed(name),
        }
    }

    fn add_small(&mut self, number: usize, name: &[u8]) -> u32 {
        self.small.resize(self.small.len().max(number + 1), 0);
        self.list.push(name);
        self.small[number] = self.list.len() as u32;
        self.small[number] - 1
    }

    fn intern_hashed(&mut self, name: &[u8]) -> u32 {
        let (hash, next) = (hash_name(&self.hasher, name) as u32, self.list.len() as u32);
        let same = |slot: &(u32, u32)| slot.1 == hash && self.list.get(slot.0 as usize) == name;
        if let Some(slot) = self.slots.find(spread(hash), same) {
            return slot.0;
        }
        self.list.push(name);
        self.slots
            .insert_unique(spread(hash), (next, hash), |slot| spread(slot.1));
        next
    }

    /// Adds `name` to the list, where [`Self::intern`] will not find it.
    #[inline]
    pub fn append(&mut self, name: &[u8]) -> u32 {
        prefetch(self.list.bytes.as_ptr_range().end.wrapping_add(512));
        self.list.push(name);
        self.list.len() as u32 - 1
    }

    pub fn list(&self) -> &NameList {
        &self.list
    }

    pub fn into_list(self) -> NameList {
        self.list
    }
}

#[inline]
pub(super) fn hash_name(state: &RandomState, name: &[u8]) -> u64 {
    let mut hasher = state.build_hasher();
    hasher.write(name);
    hasher.finish()
}

/// The table looks at both ends of a 64-bit hash.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorting_by_words_gives_the_name_order() {
        let name = |at: usize| match at % 5 {
            0 => (at * at).to_string(),
            1 => format!("0{at}"),
            2 => format!("{}{}", "p".repeat(at % 300), at % 1009),
            3 => format!("ab{}", "\0".repeat(at % 23)),
            _ => format!("https://example.org/é/{}", at * 7919 % 50_021),
        };
        let mut texts: Vec<String> = (0..50_000).map(name).collect();
        let names: NameList = texts.iter().map(String::as_bytes).collect();
        texts.sort_by(|a, b| name_order(a.as_bytes(), b.as_bytes()));
        let order = names.sorted(0..names.len() as u32);
        let sorted = order.iter().map(|&index| names.get(index as usize));
        assert!(sorted.eq(texts.iter().map(String::as_bytes)));
    }
}
