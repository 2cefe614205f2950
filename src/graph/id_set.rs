//! A set of small numbers, one bit each.

use std::hint::select_unpredictable;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::simd::prefetch;

#[derive(Default, Serialize, Deserialize)]
pub struct IdSet {
    words: Vec<u64>,
    len: usize,
}

impl IdSet {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        let word = self.words.get(id as usize / 64);
        word.is_some_and(|word| word >> (id % 64) & 1 == 1)
    }

    #[inline]
    pub fn insert(&mut self, id: u32) {
        if !self.contains(id) {
            let word = id as usize / 64;
            self.words.resize(self.words.len().max(word + 1), 0);
            self.words[word] |= 1 << (id % 64);
            self.len += 1;
        }
    }

    /// Inserts the numbers of `ids` that lie in `range`, less its start.
    #[inline(always)]
    pub fn insert_all(&mut self, ids: &[u32], range: Range<u32>) {
        let (first, last) = (range.start, range.end - range.start - 1);
        // Pieces stay in the cache between the two passes.
        for piece in ids.chunks(1024) {
            let own = |id: &u32| id.wrapping_sub(first);
            let least = piece.iter().map(own).fold(u32::MAX, u32::min);
            if least > last {
                continue;
            }
            // A stranger stands in as the least member, which spares a branch.
            let own = |id: &u32| select_unpredictable(own(id) <= last, own(id), least);
            let words = piece.iter().map(own).fold(0, u32::max) as usize / 64 + 1;
            self.words.resize(self.words.len().max(words), 0);
            let (steps, rest) = piece.as_chunks::<8>();
            for step in steps {
                prefetch(step.as_ptr().wrapping_add(1024));
                // Most are members already, and one branch for several lets their loads overlap.
                let (step, words) = (step.each_ref().map(own), &mut self.words[..]);
                let bit = |id: u32| words[id as usize / 64] >> (id % 64);
                if step.iter().fold(1, |all, &id| all & bit(id)) == 0 {
                    for id in step {
                        let (word, bit) = (&mut words[id as usize / 64], 1 << (id % 64));
                        self.len += usize::from(*word & bit == 0);
                        *word |= bit;
                    }
                }
            }
            rest.iter().for_each(|id| self.insert(own(id)));
        }
    }

    pub fn extend_from(&mut self, other: &Self) {
        self.words
            .resize(self.words.len().max(other.words.len()), 0);
        self.words
            .iter_mut()
            .zip(&other.words)
            .for_each(|(word, other)| *word |= other);
        self.len = self
            .words
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum();
    }

    /// The members in order.
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.words.iter().zip(0..).flat_map(|(&word, index)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            (rests.take_while(|&rest| rest != 0))
                .map(move |rest| index * 64 + rest.trailing_zeros())
        })
    }

    /// A function from any number to the count of smaller members.
    pub fn places(&self) -> impl Fn(u32) -> u32 + Sync {
        let mut count = 0;
        let before = self.words.iter().map(|&word| {
            count += word.count_ones();
            count - word.count_ones()
        });
        let before: Vec<u32> = before.collect();
        move |id| match self.words.get(id as usize / 64) {
            Some(word) => before[id as usize / 64] + (word & ((1 << (id % 64)) - 1)).count_ones(),
            None => self.len as u32,
        }
    }
}

impl FromIterator<u32> for IdSet {
    fn from_iter<I: IntoIterator<Item = u32>>(ids: I) -> Self {
        let mut set = Self::default();
        ids.into_iter().for_each(|id| set.insert(id));
        set
    }
}
