//! A set of small numbers, one bit each.

use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct IdSet {
    words: Vec<u64>,
    len: usize,
}

impl IdSet {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn contains(&self, id: u32) -> bool {
        let word = self.words.get(id as usize / 64);
        word.is_some_and(|word| word >> (id % 64) & 1 == 1)
    }

    /// This has no branch that depends on whether `id` is new, since the processor could not predict it.
    #[inline(always)]
    pub fn insert(&mut self, id: u32) {
        let index = id as usize / 64;
        if index >= self.words.len() {
            self.words.resize(index + 1, 0);
        }
        let word = self.words[index];
        self.len += (!word >> (id % 64) & 1) as usize;
        self.words[index] = word | 1 << (id % 64);
    }

    /// Adds `ids`, none of which is above `largest`. The set's length is wrong until [`Self::recount`] is called.
    #[inline(always)]
    pub(super) fn insert_uncounted(&mut self, ids: impl Iterator<Item = u32>, largest: u32) {
        (self.words).resize(self.words.len().max(largest as usize / 64 + 1), 0);
        let words = &mut self.words[..];
        ids.for_each(|id| words[id as usize / 64] |= 1 << (id % 64));
    }

    pub(super) fn recount(&mut self) {
        self.len = self
            .words
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum();
    }

    /// The members that are not in `other`.
    pub fn without(&self, other: &Self) -> Self {
        let others = other.words.iter().chain(std::iter::repeat(&0));
        let mut rest = Self {
            words: self
                .words
                .iter()
                .zip(others)
                .map(|(own, other)| own & !other)
                .collect(),
            len: 0,
        };
        rest.recount();
        rest
    }

    pub fn extend_from(&mut self, other: &Self) {
        (self.words).resize(self.words.len().max(other.words.len()), 0);
        for (word, more) in self.words.iter_mut().zip(&other.words) {
            self.len += (more & !*word).count_ones() as usize;
            *word |= more;
        }
    }

    /// The largest member.
    pub fn last(&self) -> Option<u32> {
        let index = self.words.iter().rposition(|&word| word != 0)?;
        Some(index as u32 * 64 + self.words[index].ilog2())
    }

    /// The members in order.
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.words.iter().zip(0..).flat_map(|(&word, index)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            (rests.take_while(|&rest| rest != 0))
                .map(move |rest| index * 64 + rest.trailing_zeros())
        })
    }

    pub fn places(&self) -> Places {
        let halves = self
            .words
            .iter()
            .flat_map(|&word| [word as u32, (word >> 32) as u32]);
        let mut count = 0;
        let with_count = |members: u32| {
            let before = count;
            count += members.count_ones();
            Span { members, before }
        };
        Places(halves.chain([0]).map(with_count).collect())
    }
}

impl FromIterator<u32> for IdSet {
    fn from_iter<I: IntoIterator<Item = u32>>(ids: I) -> Self {
        let mut set = Self::default();
        ids.into_iter().for_each(|id| set.insert(id));
        set
    }
}

/// A set that also knows the place of each member. The last span has no members, and stands for all larger numbers.
pub struct Places(Vec<Span>);

/// 32 consecutive numbers.
#[derive(Clone, Copy)]
struct Span {
    members: u32,
    /// The count of the members in earlier spans.
    before: u32,
}

impl Span {
    #[inline(always)]
    fn place(self, id: u32) -> u32 {
        self.before + (self.members & ((1 << (id % 32)) - 1)).count_ones()
    }
}

impl Places {
    #[inline(always)]
    fn span(&self, id: u32) -> Span {
        self.0[(id as usize / 32).min(self.0.len() - 1)]
    }

    #[inline(always)]
    pub fn contains(&self, id: u32) -> bool {
        self.span(id).members >> (id % 32) & 1 == 1
    }

    /// The count of the members that are smaller than `id`, which need not be a member.
    #[inline(always)]
    pub fn of(&self, id: u32) -> u32 {
        self.span(id).place(id)
    }
}
