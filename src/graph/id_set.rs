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

/// The places of a set's members in an order that puts one part of the set first. One lookup finds a place.
pub struct SplitPlaces(Vec<[Span; 2]>);

impl SplitPlaces {
    /// The members of `all` that are not in `first` get the places from `second_start` on.
    pub fn new(all: &Places, first: &IdSet, second_start: u32) -> Self {
        let mut counts = [0, second_start];
        let split = |(index, span): (usize, &Span)| {
            let word = first.words.get(index / 2).copied().unwrap_or(0);
            let in_first = (word >> (index % 2 * 32)) as u32;
            let parts = [in_first, span.members & !in_first];
            [0, 1].map(|part| {
                let (members, before) = (parts[part], counts[part]);
                counts[part] += members.count_ones();
                Span { members, before }
            })
        };
        Self(all.0.iter().enumerate().map(split).collect())
    }

    /// The place of a member.
    #[inline(always)]
    pub fn of(&self, id: u32) -> u32 {
        let spans = &self.0[id as usize / 32];
        spans[(spans[1].members >> (id % 32) & 1) as usize].place(id)
    }
}
