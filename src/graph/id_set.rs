//! A set of small numbers, one bit each.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::simd::bitmask;

/// [`IdSet::insert_all`] uses a byte for every possible number only if that takes at most this many bytes for each
/// id.
const MOST_MARKS_PER_ID: usize = 4;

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

    /// Inserts `id - range.start` for each of the `ids` that lies in `range`.
    #[inline(always)]
    pub fn insert_all(&mut self, ids: &[u32], range: Range<u32>) {
        let largest = ids.iter().copied().fold(0, u32::max);
        let count = range
            .end
            .min(largest.saturating_add(1))
            .saturating_sub(range.start) as usize;
        let places = ids.iter().map(|id| id.wrapping_sub(range.start) as usize);
        if count > MOST_MARKS_PER_ID * ids.len() {
            return (places.filter(|&place| place < count))
                .for_each(|place| self.insert(place as u32));
        }
        // Unlike setting a bit, setting a byte needs no branch and no load. The ids outside the range all set one
        // extra byte.
        let mut marks = vec![0_u8; (count + 1).next_multiple_of(64)];
        let own = &mut marks[..=count];
        for place in places {
            own[place.min(count)] = u8::MAX;
        }
        marks[count] = 0;
        let words = marks.as_chunks::<64>().0.iter();
        self.add_words(words.map(|marks| bitmask(marks, |marks| marks)));
    }

    pub fn extend_from(&mut self, other: &Self) {
        self.add_words(other.words.iter().copied());
    }

    #[inline(always)]
    fn add_words(&mut self, words: impl ExactSizeIterator<Item = u64>) {
        self.words.resize(self.words.len().max(words.len()), 0);
        for (word, more) in self.words.iter_mut().zip(words) {
            self.len += (more & !*word).count_ones() as usize;
            *word |= more;
        }
    }

    /// The members in order.
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.words.iter().zip(0..).flat_map(|(&word, index)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            (rests.take_while(|&rest| rest != 0))
                .map(move |rest| index * 64 + rest.trailing_zeros())
        })
    }

    /// Returns a function that gives, for any number, the count of smaller members.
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
