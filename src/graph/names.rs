//! Node names: stored end to end, found by hash, and ordered so that neighbours stay together.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::node_names::Named;
use crate::simd::{prefetch, prefetch_bytes};
use crate::testing::Threshold;

/// The order of nodes and blocks: whole numbers by value, then all other names by their bytes.
pub fn name_order(a: &[u8], b: &[u8]) -> Ordering {
    (digit_count(a), a).cmp(&(digit_count(b), b))
}

/// The length of `name` if it is a whole number with no leading zero, and otherwise `usize::MAX`.
fn digit_count(name: &[u8]) -> usize {
    match name {
        [b'0', _, ..] => usize::MAX,
        _ if name.iter().all(u8::is_ascii_digit) => name.len(),
        _ => usize::MAX,
    }
}

/// The value of a name of up to nine digits with no leading zero.
#[inline(always)]
pub fn short_number(name: &[u8]) -> Option<u32> {
    match name {
        [head @ .., last] if head.len() == 8 => {
            let tens = value_of_digits(head).filter(|_| last.is_ascii_digit())?;
            Some(10 * tens + u32::from(last - b'0'))
        }
        _ => value_of_digits(name),
    }
}

/// The value of up to eight digits with no leading zero.
#[inline(always)]
fn value_of_digits(name: &[u8]) -> Option<u32> {
    let word = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes));
    // Two overlapping reads avoid a loop whose length the processor could not predict.
    let bytes = match (name.first_chunk(), name.last_chunk()) {
        _ if name.len() > 8 => return None,
        (Some(head), Some(tail)) => word(head) | word(tail) << (8 * (name.len() - 4)),
        _ => (name.iter().rev()).fold(0, |bytes, &byte| bytes << 8 | u64::from(byte)),
    };
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    let values = bytes ^ (EACH_BYTE * 0x30);
    // A byte above 9 gets its top bit set. A carry can corrupt only the bytes after the first such byte.
    let others = (values.wrapping_add(EACH_BYTE * 0x76) | values) & (EACH_BYTE * 0x80);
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

/// The first `N` of `bytes`, padded with zeros.
#[inline]
fn first_bytes<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let padded = || {
        let mut first = [0; N];
        first[..bytes.len()].copy_from_slice(bytes);
        first
    };
    bytes.first_chunk().copied().unwrap_or_else(padded)
}

/// This many names are prefetched before the first is read, so that their cache misses overlap.
const FETCHED_NAMES: usize = 128;
/// Fewer names than this are sorted on one thread.
const PARALLEL_NAMES: Threshold = Threshold::new("least_parallel_names", 1 << 12);
/// Names whose common prefix is longer than this are compared directly, which limits the depth of the recursion.
const MOST_DEPTH: usize = 256;

/// `indices` in the [`name_order`] of their names.
pub fn sorted_by_name<'a>(
    indices: impl Iterator<Item = u32>,
    name: &(impl Fn(u32) -> &'a [u8] + Sync),
) -> Vec<u32> {
    let (mut numbers, mut texts) = (Vec::new(), Vec::new());
    for index in indices {
        match short_number(name(index)) {
            Some(number) => numbers.push((number, index)),
            None => texts.push((digit_count(name(index)) as u128) << 32 | u128::from(index)),
        }
    }
    numbers.par_sort_unstable();
    sort_from(&mut texts, 0, name);
    let numbers = numbers.into_iter().map(|(_, index)| index);
    numbers
        .chain(texts.into_iter().map(|item| item as u32))
        .collect()
}

/// Sorts names that share their first `depth` bytes. Each item holds a twelve-byte key above the index of a name. The
/// items are sorted by key, and items with equal keys then get the next twelve bytes as their keys. So a name is read
/// once for every twelve bytes of common prefix, instead of once for every comparison.
fn sort_from<'a>(items: &mut [u128], depth: usize, name: &(impl Fn(u32) -> &'a [u8] + Sync)) {
    let rest = |item: u128| name(item as u32).get(depth..).unwrap_or_default();
    let fetch = |items: &mut [u128]| {
        items.iter().for_each(|&item| prefetch(rest(item).as_ptr()));
        for item in items {
            let key = u128::from_be_bytes(first_bytes(rest(*item))) >> 32;
            *item = key << 32 | u128::from(*item as u32);
        }
    };
    let sort_tie = |tie: &mut [u128]| {
        if tie.len() < 4 || depth >= MOST_DEPTH || tie.iter().all(|&item| rest(item).is_empty()) {
            return tie.sort_unstable_by_key(|&item| name(item as u32));
        } else if tie.len() < PARALLEL_NAMES.get() {
            tie.chunks_mut(FETCHED_NAMES).for_each(fetch);
        } else {
            tie.par_chunks_mut(FETCHED_NAMES).for_each(fetch);
        }
        sort_from(tie, depth + 12, name);
    };
    let (key, is_tie) = (
        |item: &u128| item >> 32,
        |a: &u128, b: &u128| a >> 32 == b >> 32,
    );
    if items.len() < PARALLEL_NAMES.get() {
        items.sort_unstable_by_key(key);
        items.chunk_by_mut(is_tie).for_each(sort_tie);
    } else {
        items.par_sort_unstable_by_key(key);
        items.par_chunk_by_mut(is_tie).for_each(sort_tie);
    }
}

/// A list of names in one allocation.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct NameList {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl NameList {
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

    /// A name's first eight bytes, padded with zeros, as a number that sorts as those bytes do.
    #[inline(always)]
    pub fn prefix(&self, index: usize) -> u64 {
        let length = self.get(index).len();
        let rest = &self.bytes[self.ends[index] - length..];
        u64::from_be_bytes(first_bytes(rest)) & !u64::MAX.unbounded_shr(8 * length.min(8) as u32)
    }

    #[inline]
    pub fn push(&mut self, name: &[u8]) {
        self.bytes.extend_from_slice(name);
        self.ends.push(self.bytes.len());
    }

    /// Prefetches a name's offset, which a later [`Self::prefetch`] needs.
    #[inline]
    pub fn prefetch_place(&self, index: usize) {
        prefetch(self.ends.as_ptr().wrapping_add(index));
    }

    /// Prefetches the first and the last byte of a name.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        prefetch_bytes(self.get(index));
    }

    /// Builds a list of names with these `lengths`, on all threads. `write` gets the index of a name and fills in its
    /// bytes.
    pub fn build(lengths: Vec<usize>, write: impl Fn(usize, &mut [u8]) + Sync) -> Self {
        const NAMES_PER_PIECE: usize = 1 << 12;
        let (mut ends, mut total) = (lengths, 0);
        for end in &mut ends {
            total += *end;
            *end = total;
        }
        let mut bytes = vec![0; total];
        let (mut rest, mut pieces) = (&mut bytes[..], Vec::new());
        for ends in ends.chunks(NAMES_PER_PIECE) {
            let (start, piece) = (total - rest.len(), std::mem::take(&mut rest));
            let (piece, later) = piece.split_at_mut(ends[ends.len() - 1] - start);
            pieces.push((start, ends, piece));
            rest = later;
        }
        (pieces.into_par_iter().enumerate()).for_each(|(number, (offset, ends, piece))| {
            let mut start = 0;
            for (index, end) in (number * NAMES_PER_PIECE..).zip(ends) {
                write(index, &mut piece[start..end - offset]);
                start = end - offset;
            }
        });
        Self { bytes, ends }
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    /// Sorts `indices` by the [`name_order`] of their names.
    pub fn sorted(&self, indices: impl Iterator<Item = u32>) -> Vec<u32> {
        sorted_by_name(indices, &|index| self.get(index as usize))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        (0..self.len()).map(|index| self.get(index))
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

impl<T: AsRef<[u8]>> FromIterator<T> for NameList {
    fn from_iter<I: IntoIterator<Item = T>>(names: I) -> Self {
        let mut list = Self::default();
        names.into_iter().for_each(|name| list.push(name.as_ref()));
        list
    }
}

/// Gives each name an index, counting from 0 in the order in which the names first occur.
#[derive(Default)]
pub struct NameTable {
    list: NameList,
    /// The index and the hash of each name. Since the hash is stored, growing the table never reads the names.
    slots: HashTable<(u32, u32)>,
    /// For each name that is a small number, its index plus one, or zero if it has not occurred. These names need no
    /// hashing.
    small: Vec<u32>,
    hasher: RandomState,
}

impl NameTable {
    const SMALL_NUMBER_LIMIT: u32 = 1 << 21;

    /// The index of `name`, which is the next unused one if the name is new.
    #[inline(always)]
    pub fn intern(&mut self, name: &[u8]) -> u32 {
        match short_number(name).filter(|&number| number < Self::SMALL_NUMBER_LIMIT) {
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

    /// Makes room to append `count` names of `bytes` bytes in all.
    pub fn reserve(&mut self, count: usize, bytes: usize) {
        self.list.ends.reserve(count);
        self.list.bytes.reserve(bytes);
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

/// Repeats a 32-bit hash, because the table uses both the high and the low bits of a 64-bit hash.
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
