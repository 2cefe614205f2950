//! The names of a whole graph, in a hash table that all threads search and fill at once.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use bytemuck::cast_slice;
use foldhash::fast::RandomState;

use super::names::hash_name;
use crate::simd::prefetch;

/// How many names to look up each time the lock is taken. Taking it is slow, because its cache line moves between the
/// cores.
pub const NAMES_PER_LOCK: usize = 256;
/// In a large table a look-up misses the cache twice: for the slot and for the entry. Prefetching this many slots,
/// and then as many entries, lets those misses overlap.
const PREFETCHED_NAMES: usize = 32;
/// A slot holds the position of a name's entry in these low bits, and the top of the name's hash in the others.
const PLACE_BITS: u64 = (1 << 35) - 1;
/// The number of bytes that those bits can address, less a margin for the names that arrive between two checks.
pub const MOST_BYTES: usize = 250_000_000_000;
const HUGE_PAGE_WORDS: usize = 1 << 18;
/// The value of an empty slot. No entry is at position 0.
const FREE: u64 = 0;

/// Gives each name an index. Which index a name gets depends on the timing of the threads, and a few indices stay
/// unused.
#[derive(Default)]
pub struct SharedNames {
    /// Locked for writing only to grow.
    table: RwLock<SlotTable>,
    count: AtomicUsize,
    /// The total length of all entries, in words of eight bytes.
    words: AtomicUsize,
    hasher: RandomState,
}

struct SlotTable {
    /// The slots use linear probing. Their number is a power of two, and at most half are full. A library's hash
    /// table would not reveal the address of a slot, so the slot could not be prefetched.
    slots: Vec<AtomicU64>,
    /// An entry is one word with a name's length and index, followed by the name's bytes, padded with zeros.
    entries: Vec<AtomicU64>,
}

impl Default for SlotTable {
    fn default() -> Self {
        Self {
            slots: zeros(NAMES_PER_LOCK),
            entries: zeros(NAMES_PER_LOCK),
        }
    }
}

impl SharedNames {
    /// Every index is below this.
    pub fn len(&self) -> usize {
        self.count.load(Relaxed)
    }

    /// The memory that the names take.
    pub fn size(&self) -> usize {
        8 * self.words.load(Relaxed)
    }

    /// Looks up `name(0)` to `name(count - 1)`, adds those that are new, and appends their indices to `indices`. No
    /// other thread can grow the table meanwhile, so `count` should be about [`NAMES_PER_LOCK`].
    #[inline]
    pub fn intern<'a>(
        &self,
        count: usize,
        name: impl Fn(usize) -> &'a [u8],
        indices: &mut Vec<u32>,
    ) {
        let (mut table, mut hashes, mut places) =
            (self.read(), [0; PREFETCHED_NAMES], [0; PREFETCHED_NAMES]);
        for first in (0..count).step_by(PREFETCHED_NAMES) {
            let (slots, entries) = (Slots(&table.slots), table.entries.as_ptr());
            let group = 0..PREFETCHED_NAMES.min(count - first);
            for at in group.clone() {
                hashes[at] = hash_name(&self.hasher, name(first + at)) & !PLACE_BITS;
                prefetch(slots.0.as_ptr().wrapping_add(slots.home(hashes[at])));
            }
            for at in group.clone() {
                places[at] = slots.probe(hashes[at], slots.home(hashes[at])).1;
                let (entry, length) = (entries.wrapping_add(places[at]), name(first + at).len());
                prefetch(entry);
                prefetch(entry.wrapping_byte_add(7 + length));
                if length > 72 {
                    prefetch(entry.wrapping_byte_add(64));
                }
            }
            for at in group {
                let index = match table.index_at(places[at], name(first + at)) {
                    Some(index) => index,
                    None => {
                        let index;
                        (table, index) = self.insert(table, hashes[at], name(first + at));
                        index
                    }
                };
                indices.push(index);
            }
        }
    }

    /// The index of a name that may be new. If two threads insert the same name at once, the first to fill a slot
    /// wins.
    #[inline(never)]
    fn insert<'a>(
        &'a self,
        mut table: RwLockReadGuard<'a, SlotTable>,
        hash: u64,
        name: &[u8],
    ) -> (RwLockReadGuard<'a, SlotTable>, u32) {
        let (mut slot, mut own) = (Slots(&table.slots).home(hash), None);
        loop {
            let place;
            (slot, place) = Slots(&table.slots).probe(hash, slot);
            if let Some(index) = table.index_at(place, name) {
                return (table, index);
            } else if place != FREE as usize {
                slot += 1;
            } else if let Some((place, index)) = own {
                let filled =
                    table.slots[slot].compare_exchange(FREE, hash | place, AcqRel, Acquire);
                if filled.is_ok() {
                    return (table, index);
                }
            } else {
                let (index, words) = (self.count.fetch_add(1, Relaxed), entry_words(name.len()));
                let place = 1 + self.words.fetch_add(words, Relaxed);
                if 2 * index >= table.slots.len() || place + words > table.entries.len() {
                    drop(table);
                    self.write().grow(index + 1, place + words);
                    table = self.read();
                    slot = Slots(&table.slots).home(hash);
                }
                table.write(place, index as u32, name);
                own = Some((place as u64, index as u32));
            }
        }
    }

    fn read(&self) -> RwLockReadGuard<'_, SlotTable> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, SlotTable> {
        self.table.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Empties the table, once no thread uses it any more.
    pub fn take(&self) -> InternedNames {
        let table = std::mem::take(&mut *self.write());
        drop(table.slots);
        let entries: Vec<u64> = table
            .entries
            .into_iter()
            .map(AtomicU64::into_inner)
            .collect();
        let mut places = vec![(0, 0); self.count.swap(0, Relaxed)];
        let (mut place, end) = (1, 1 + self.words.swap(0, Relaxed));
        while place < end {
            let (length, index) = header(entries[place]);
            places[index as usize] = (8 * (place + 1), length);
            place += entry_words(length);
        }
        InternedNames { entries, places }
    }
}

impl SlotTable {
    /// The index in the entry at `place`, if that entry holds `name`. Comparing with vector instructions would need
    /// `unsafe`, and would save only a fifteenth of a look-up.
    #[inline(always)]
    fn index_at(&self, place: usize, name: &[u8]) -> Option<u32> {
        let (length, index) = header(self.entries[place].load(Relaxed));
        if place == FREE as usize || length != name.len() {
            return None;
        }
        let mut differences = 0;
        self.for_words(place, name, |stored, word| {
            differences |= stored.load(Relaxed) ^ word
        });
        (differences == 0).then_some(index)
    }

    fn write(&self, place: usize, index: u32, name: &[u8]) {
        self.entries[place].store((name.len() as u64) << 32 | u64::from(index), Relaxed);
        self.for_words(place, name, |stored, word| stored.store(word, Relaxed));
    }

    /// Calls `each` with every word of the entry at `place` and the matching word of `name`.
    #[inline(always)]
    fn for_words(&self, place: usize, name: &[u8], mut each: impl FnMut(&AtomicU64, u64)) {
        let (words, rest) = name.split_at(name.len().saturating_sub(1) & !7);
        let stored = &self.entries[place + 1..][..=words.len() / 8];
        let words = words.as_chunks().0;
        let mut show = |first: usize, count: usize| {
            for (stored, &word) in stored[first..][..count]
                .iter()
                .zip(&words[first..][..count])
            {
                each(stored, u64::from_ne_bytes(word));
            }
        };
        // Overlapping groups of four words leave the processor fewer loop lengths to predict.
        if let Some(last) = words.len().checked_sub(4) {
            (0..last.div_ceil(4)).for_each(|group| show(4 * group, 4));
            show(last, 4);
        } else {
            show(0, words.len());
        }
        let last = match name.last_chunk() {
            Some(&last) => u64::from_le_bytes(last) >> (64 - 8 * rest.len()),
            None => (rest.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        each(&stored[words.len()], last.to_le());
    }

    /// Makes room for `count` names that total `words` words. This must not use the thread pool, whose other jobs may
    /// be waiting for the lock.
    fn grow(&mut self, count: usize, words: usize) {
        if words > self.entries.len() {
            // A capacity that is a power of two fills whole huge pages. Only the part that is zeroed takes memory.
            let room = words.next_power_of_two();
            self.entries.reserve_exact(room - self.entries.len());
            let step = (words / 8).max(HUGE_PAGE_WORDS);
            (self.entries).resize_with(room.min(words + step), AtomicU64::default);
        }
        if 2 * count > self.slots.len() {
            let old = std::mem::replace(&mut self.slots, zeros((2 * count).next_power_of_two()));
            for found in old
                .into_iter()
                .map(AtomicU64::into_inner)
                .filter(|&found| found != FREE)
            {
                let mut slot = Slots(&self.slots).home(found & !PLACE_BITS);
                while *self.slots[slot].get_mut() != FREE {
                    slot = (slot + 1) & (self.slots.len() - 1);
                }
                *self.slots[slot].get_mut() = found;
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Slots<'a>(&'a [AtomicU64]);

impl Slots<'_> {
    /// The first slot to try. The top bits of the hash choose it, so growing the table needs no names and passes
    /// through both tables in order.
    #[inline]
    fn home(self, hash: u64) -> usize {
        (hash >> (64 - self.0.len().trailing_zeros())) as usize
    }

    /// The first slot from `slot` on that is free or has this `hash`, and the place that it holds.
    #[inline(always)]
    fn probe(self, hash: u64, mut slot: usize) -> (usize, usize) {
        loop {
            slot &= self.0.len() - 1;
            let found = self.0[slot].load(Acquire);
            if found ^ hash <= PLACE_BITS || found == FREE {
                return (slot, (found & PLACE_BITS) as usize);
            }
            slot += 1;
        }
    }
}

fn zeros(count: usize) -> Vec<AtomicU64> {
    (0..count).map(|_| AtomicU64::new(0)).collect()
}

/// The length and the index in an entry's first word.
#[inline]
fn header(word: u64) -> (usize, u32) {
    ((word >> 32) as usize, word as u32)
}

fn entry_words(length: usize) -> usize {
    1 + length.div_ceil(8).max(1)
}

/// The names of a [`SharedNames`], by index.
pub struct InternedNames {
    entries: Vec<u64>,
    /// The offset and the length of each name, in bytes.
    places: Vec<(usize, usize)>,
}

impl InternedNames {
    pub fn len(&self) -> usize {
        self.places.len()
    }

    #[inline]
    pub fn get(&self, index: u32) -> &[u8] {
        let (start, length) = self.places[index as usize];
        &cast_slice(&self.entries)[start..][..length]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::thread;

    use super::*;

    /// Among 400,000 names, about 150 pairs have the same hash. The threads insert the same new names at the same
    /// time.
    #[test]
    fn a_name_has_one_index_on_all_threads() {
        let name = |at: u64| format!("{}{}", "n".repeat(at as usize % 2 * 11), at * at % 999_983);
        let mut names: Vec<String> = (0..600_000).map(name).collect();
        names.extend((0..90).map(|at| ["x", "\0"][at % 2].repeat(at % 19)));
        names.push("long".repeat(1 << 18));
        let table = SharedNames::default();
        let intern_all = || {
            let mut indices = Vec::new();
            for names in names.chunks(NAMES_PER_LOCK) {
                table.intern(names.len(), |at| names[at].as_bytes(), &mut indices);
            }
            indices
        };
        let [first, others @ ..] = thread::scope(|scope| {
            [(); 4]
                .map(|()| scope.spawn(intern_all))
                .map(|thread| thread.join().unwrap())
        });
        assert!(others.iter().all(|other| *other == first));
        let (interned, mut seen) = (table.take(), HashMap::new());
        for (name, index) in names.iter().zip(first) {
            assert_eq!(interned.get(index), name.as_bytes());
            assert_eq!(index, *seen.entry(name).or_insert(index));
        }
        assert!(seen.len() > 400_000);
    }
}
