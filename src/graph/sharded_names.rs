//! The names of a whole graph, in a hash table that all threads fill.

use std::slice::IterMut;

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
    /// A hash table with linear probing for each shard, end to end. They are of one size, a power of two, and at most
    /// half full. A general table does not say where a slot lies, so it could not be fetched ahead.
    slots: Vec<Slot>,
    used: [usize; SHARDS],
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
        self.slots.resize(self.slots.len().max(2 * SHARDS), FREE);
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
        let (count, shard_len) = (indices.len(), self.slots.len() / SHARDS);
        let shard = |hash: u32| &self.slots[shard_of(hash) * shard_len..][..shard_len];
        for step in 0..count + 3 * AHEAD {
            let behind = |steps: usize| step.checked_sub(steps * AHEAD).filter(|&at| at < count);
            if let Some(at) = behind(0) {
                let name = names.get(first + at);
                prefetch(name.as_ptr().wrapping_add(1024));
                let hash = hash_name(&self.hasher, name);
                prefetch(&shard(hash)[hash as usize & (shard_len - 1)]);
                hashes.push(hash);
            }
            if let Some(at) = behind(1) {
                let shard = shard(hashes[at]);
                indices[at] = shard[slot_of(shard, hashes[at], |_| true)].index;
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
        // Takes entries from the front until the shard is half full.
        let add = |(shard, used, entries): (&mut [Slot], &mut usize, &mut IterMut<(u32, u32)>)| {
            while 2 * *used < shard.len() {
                let Some((place, index)) = entries.next() else {
                    break;
                };
                let (own, hash) = (known + *place, missing[*place as usize].hash);
                let slot = &mut shard[slot_of(shard, hash, |other| name(other) == name(own))];
                if slot.index == UNKNOWN {
                    (*slot, *used) = (Slot { hash, index: own }, *used + 1);
                }
                *index = slot.index;
            }
        };
        let mut left = by_shard.each_mut().map(|entries| entries.iter_mut());
        loop {
            let shards = shards_mut(&mut self.slots);
            (shards, &mut self.used[..], &mut left[..])
                .into_par_iter()
                .for_each(add);
            if left.iter().all(|entries| entries.len() == 0) {
                break;
            }
            self.slots = doubled(&self.slots);
        }

        for &(place, index) in by_shard.iter().flatten() {
            *missing[place as usize].index = index;
        }
        for place in 0..missing.len() {
            *missing[place].index = match missing[place].index.checked_sub(known) {
                None => continue,
                Some(first) if (first as usize) < place => *missing[first as usize].index,
                Some(_) => {
                    self.list.push_for_lookup(missing[place].name);
                    self.list.len() as u32 - 1
                }
            };
        }

        // A final index is never above its provisional one, so in this order none is taken for a later one.
        let renumber = |(shard, entries): (&mut [Slot], &Vec<(u32, u32)>)| {
            for &(place, own) in entries.iter().filter(|entry| entry.1 == known + entry.0) {
                let Missing { hash, index, .. } = &missing[place as usize];
                shard[slot_of(shard, *hash, |other| other == own)].index = **index;
            }
        };
        shards_mut(&mut self.slots)
            .zip(&by_shard)
            .for_each(renumber);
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

fn shards_mut(slots: &mut [Slot]) -> rayon::slice::ChunksMut<'_, Slot> {
    slots.par_chunks_mut(slots.len() / SHARDS)
}

fn doubled(old: &[Slot]) -> Vec<Slot> {
    let mut slots = vec![FREE; 2 * old.len()];
    let shards = shards_mut(&mut slots).zip(old.par_chunks(old.len() / SHARDS));
    shards.for_each(|(shard, old)| {
        for &slot in old.iter().filter(|slot| slot.index != UNKNOWN) {
            shard[slot_of(shard, slot.hash, |_| false)] = slot;
        }
    });
    slots
}

/// The first slot with this `hash` whose index `is_same` accepts, or else the free one where it belongs.
#[inline]
fn slot_of(shard: &[Slot], hash: u32, is_same: impl Fn(u32) -> bool) -> usize {
    let mut at = hash as usize;
    loop {
        at &= shard.len() - 1;
        let slot = shard[at];
        if slot.index == UNKNOWN || slot.hash == hash && is_same(slot.index) {
            return at;
        }
        at += 1;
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
