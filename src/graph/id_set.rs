//! A set of small numbers, one bit each.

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

    /// Inserts all `ids` that are below `limit`, and gives `other` the rest.
    #[inline(always)]
    pub fn insert_all(&mut self, ids: &[u32], limit: u32, mut other: impl FnMut(u32)) {
        let (steps, rest) = ids.as_chunks::<8>();
        let mut insert = |set: &mut Self, ids: &[u32]| {
            for &id in ids {
                if id < limit {
                    set.insert(id)
                } else {
                    other(id)
                }
            }
        };
        for step in steps {
            prefetch(step.as_ptr().wrapping_add(512));
            // Most are members already, and one branch for several lets their loads overlap.
            let bit = |id: u32| self.words.get(id as usize / 64).unwrap_or(&0) >> (id % 64);
            if step.iter().fold(1, |all, &id| all & bit(id)) == 0 {
                insert(self, step);
            }
        }
        insert(self, rest);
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
