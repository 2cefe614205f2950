//! The names of a whole graph, in a hash table that all threads fill.

use foldhash::fast::RandomState;
use rayon::prelude::*;

use super::names::{NameList, hash_name};
use crate::simd::prefetch;

const SHARDS: usize = 32;
const UNKNOWN: u32 = u32::MAX;
/// In a large table a look-up misses the cache three times: for the slot, the name's place and its bytes. Each is
/// asked for this many names before it is needed, which lets those waits overlap.
const AHEAD: usize = 8;
const TASK: usize = 4096;

/// Numbers names from 0 in order of first sight.
#[derive(Default)]
pub struct ShardedNames {
    list: NameList,
    shards: [Shard; SHARDS],
    hasher: RandomState,
}

/// A name that the first look-up did not find.
struct Missing<'a> {
    name: &'a [u8],
    hash: u32,
    index: &'a mut u32,
}

impl ShardedNames {
    /// The index of each name in each of `lists`. One thread numbers and copies the new names.
    pub fn intern(&mut self, lists: &[&NameList]) -> Vec<Vec<u32>> {
        let mut indices: Vec<_> = lists.iter().map(|list| vec![0; list.len()]).collect();
        let tasks: Vec<_> = (lists.iter().zip(&mut indices))
            .flat_map(|(&list, indices)| {
                let firsts = (0..).step_by(TASK);
                (indices.chunks_mut(TASK).zip(firsts)).map(move |(own, first)| (list, first, own))
            })
            .collect();
        let find = |(list, first, indices)| self.find(list, first, indices);
        let mut missing: Vec<_> = tasks.into_par_iter().flat_map_iter(find).collect();
        self.insert(&mut missing);
        indices
    }

    /// Fills in the `indices` of the names from `first` on, and returns those that seem to be new.
    fn find<'a>(
        &self,
        names: &'a NameList,
        first: usize,
        indices: &'a mut [u32],
    ) -> Vec<Missing<'a>> {
        let mut hashes = Vec::with_capacity(indices.len());
        let count = indices.len();
        for step in 0..count + 3 * AHEAD {
            let behind = |steps: usize| step.checked_sub(steps * AHEAD).filter(|&at| at < count);
            if let Some(at) = behind(0) {
                let name = names.get(first + at);
                prefetch(name.as_ptr().wrapping_add(1024));
                let hash = hash_name(&self.hasher, name);
                self.shards[shard_of(hash)].prefetch(hash);
                hashes.push(hash);
            }
            if let Some(at) = behind(1) {
                indices[at] = self.shards[shard_of(hashes[at])].index_of(hashes[at], |_| true);
                self.list.prefetch_place(indices[at] as usize);
            }
            if let Some(at) = behind(2).filter(|&at| indices[at] != UNKNOWN) {
                self.list.prefetch(indices[at] as usize);
            }
            if let Some(at) = behind(3)
                && (indices[at] == UNKNOWN
                    || self.list.get(indices[at] as usize) != names.get(first + at))
            {
                indices[at] = UNKNOWN;
            }
        }
        let mut missing = Vec::new();
        for ((place, index), hash) in (first..).zip(indices).zip(hashes) {
            if *index == UNKNOWN {
                let name = names.get(place);
                missing.push(Missing { name, hash, index });
            }
        }
        missing
    }

    fn insert(&mut self, missing: &mut [Missing]) {
        let mut by_shard = [const { Vec::new() }; SHARDS];
        for (place, entry) in (0..).zip(&*missing) {
            by_shard[shard_of(entry.hash)].push((place, 0));
        }
        // Until it is numbered, a new name's index is `known` plus its first place among the missing.
        let known = self.list.len() as u32;
        let name = |index: u32| match index.checked_sub(known) {
            Some(place) => missing[place as usize].name,
            None => self.list.get(index as usize),
        };
        let add = |(shard, entries): (&mut Shard, &mut Vec<(u32, u32)>)| {
            for (place, index) in entries {
                let (own, hash) = (known + *place, missing[*place as usize].hash);
                *index = shard.index_or_insert(hash, own, |other| name(other) == name(own));
            }
        };
        self.shards.par_iter_mut().zip(&mut by_shard).for_each(add);

        for &(place, index) in by_shard.iter().flatten() {
            *missing[place as usize].index = index;
        }
        for place in 0..missing.len() {
            *missing[place].index = match missing[place].index.checked_sub(known) {
                None => continue,
                Some(first) if (first as usize) < place => *missing[first as usize].index,
                Some(_) => {
                    self.list.push(missing[place].name);
                    self.list.len() as u32 - 1
                }
            };
        }

        // A final index is never above its provisional one, so in this order none is taken for a later one.
        let renumber = |(shard, entries): (&mut Shard, &Vec<(u32, u32)>)| {
            for &(place, own) in entries.iter().filter(|entry| entry.1 == known + entry.0) {
                let Missing { hash, index, .. } = &missing[place as usize];
                let slot = shard.slot_of(*hash, |other| other == own);
                shard.slots[slot].index = **index;
            }
        };
        self.shards.par_iter_mut().zip(&by_shard).for_each(renumber);
    }

    pub fn list(&self) -> &NameList {
        &self.list
    }

    pub fn into_list(self) -> NameList {
        self.list
    }
}

#[inline]
fn shard_of(hash: u32) -> usize {
    (hash >> (32 - SHARDS.ilog2())) as usize
}

/// A hash table with linear probing. A general one does not say where a slot lies, so it cannot be fetched ahead.
struct Shard {
    /// A power of two, at most half of them used.
    slots: Vec<Slot>,
    used: usize,
}

/// With the hash at hand, growing a shard never touches the names.
#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    index: u32,
}

const FREE: Slot = Slot {
    hash: 0,
    index: UNKNOWN,
};

impl Default for Shard {
    fn default() -> Self {
        Self {
            slots: vec![FREE; 8],
            used: 0,
        }
    }
}

impl Shard {
    #[inline]
    fn prefetch(&self, hash: u32) {
        prefetch(&self.slots[hash as usize & (self.slots.len() - 1)]);
    }

    /// The first slot with this `hash` whose index `is_same` accepts, or else the free one where it belongs.
    #[inline]
    fn slot_of(&self, hash: u32, is_same: impl Fn(u32) -> bool) -> usize {
        let mut at = hash as usize;
        loop {
            at &= self.slots.len() - 1;
            let slot = self.slots[at];
            if slot.index == UNKNOWN || slot.hash == hash && is_same(slot.index) {
                return at;
            }
            at += 1;
        }
    }

    #[inline]
    fn index_of(&self, hash: u32, is_same: impl Fn(u32) -> bool) -> u32 {
        self.slots[self.slot_of(hash, is_same)].index
    }

    fn index_or_insert(&mut self, hash: u32, index: u32, is_same: impl Fn(u32) -> bool) -> u32 {
        let at = self.slot_of(hash, is_same);
        if self.slots[at].index != UNKNOWN {
            return self.slots[at].index;
        }
        self.slots[at] = Slot { hash, index };
        self.used += 1;
        if 2 * self.used > self.slots.len() {
            let larger = vec![FREE; 2 * self.slots.len()];
            for slot in std::mem::replace(&mut self.slots, larger) {
                if slot.index != UNKNOWN {
                    let at = self.slot_of(slot.hash, |_| false);
                    self.slots[at] = slot;
                }
            }
        }
        index
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    /// Among 400,000 names, about eighteen pairs have the same 32-bit hash.
    #[test]
    fn names_are_numbered_in_order_of_first_sight() {
        let (mut table, mut expected) = (ShardedNames::default(), HashMap::new());
        for round in 0..4_u64 {
            let names = (0..300_000).map(|at: u64| format!("n{}", at * at % 999_983 + round % 3));
            let names: Vec<String> = names.chain((0..9).map(|at| "x".repeat(at % 3))).collect();
            let lists = names.chunks(70_001);
            let lists: Vec<NameList> =
                (lists.map(|part| part.iter().map(String::as_bytes).collect())).collect();
            let indices = table.intern(&lists.iter().collect::<Vec<_>>()).concat();
            assert_eq!(indices.len(), names.len());
            for (name, index) in names.into_iter().zip(indices) {
                assert_eq!(table.list().get(index as usize), name.as_bytes());
                let next = expected.len() as u32;
                assert_eq!(index, *expected.entry(name).or_insert(next));
            }
        }
        assert!(expected.len() > 400_000);
    }
}
