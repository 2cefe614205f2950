//! The names of a graph's nodes. Names that are numbers take a few bits each, and are spelled only when needed.

use std::cmp::Ordering;
use std::ops::{Deref, Range};
use std::sync::OnceLock;

use rayon::prelude::*;

use super::names::{NameList, name_order, short_number};
use super::number_list::NumberList;
use crate::number::parse_integer;

/// One name. It dereferences to its bytes.
#[derive(Clone, Copy)]
pub enum Name<'a> {
    Text(&'a [u8]),
    /// A number, which has the first `len` of these digits.
    Digits {
        digits: [u8; 16],
        len: usize,
    },
}

impl<'a> Name<'a> {
    /// An empty text stands for a missing name or label.
    pub fn unless_empty(text: &'a [u8]) -> Option<Self> {
        (!text.is_empty()).then_some(Self::Text(text))
    }

    #[inline(always)]
    fn of_number(number: u32) -> Self {
        let (digits, len) = spell(number);
        let digits = digits.to_le_bytes();
        Self::Digits { digits, len }
    }
}

/// The digits of `number`, with the first in the lowest byte and zeros after the last, and their count.
#[inline(always)]
fn spell(number: u32) -> (u128, usize) {
    // Eight digits are split off in the lanes of one word: first into fours, then into pairs, then into ones.
    let (high, low) = (number / 100_000_000, u64::from(number % 100_000_000));
    let fours = (low / 10_000) | ((low % 10_000) << 32);
    let hundreds = ((fours * 5243) >> 19) & 0x0000_007F_0000_007F;
    let pairs = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((pairs * 103) >> 10) & 0x000F_000F_000F_000F;
    let ones = tens | ((pairs - 10 * tens) << 8);
    let ten_digits = u128::from(ones) << 16 | u128::from((high / 10) | (high % 10) << 8);
    let len = number.max(1).ilog10() as usize + 1;
    (
        (ten_digits | 0x3030_3030_3030_3030_3030) >> (8 * (10 - len)),
        len,
    )
}

/// A key that sorts numbers as their digits sort, and is quicker to compute than those: the number padded with zeros to
/// ten digits, and then its length.
#[inline(always)]
fn digit_order(number: u32) -> u64 {
    const PADDING: [u64; 10] = [
        1_000_000_000,
        100_000_000,
        10_000_000,
        1_000_000,
        100_000,
        10_000,
        1000,
        100,
        10,
        1,
    ];
    let power = number.max(1).ilog10();
    (u64::from(number) * PADDING[power as usize]) << 4 | u64::from(power)
}

impl Deref for Name<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Text(text) => text,
            Self::Digits { digits, len } => &digits[..*len],
        }
    }
}

impl AsRef<[u8]> for Name<'_> {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl<'a> From<&'a [u8]> for Name<'a> {
    #[inline]
    fn from(text: &'a [u8]) -> Self {
        Self::Text(text)
    }
}

/// Nodes that have names, in whichever way those are stored.
pub trait Named: Sync {
    fn len(&self) -> usize;

    fn get(&self, node: usize) -> Name<'_>;

    /// A number that sorts as the name's bytes do among the names of this list, such as its first eight bytes. Different
    /// names may have the same prefix.
    fn prefix(&self, node: usize) -> u64;

    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn iter(&self) -> impl ExactSizeIterator<Item = Name<'_>> {
        (0..self.len()).map(|node| self.get(node))
    }

    /// The order of two names' bytes.
    #[inline]
    fn compare(&self, a: usize, b: usize) -> Ordering {
        (self.prefix(a).cmp(&self.prefix(b))).then_with(|| self.get(a).cmp(&self.get(b)))
    }

    /// How many names at the start satisfy `before`, in a list where those come first.
    fn partition_point(&self, before: impl Fn(&[u8]) -> bool) -> usize {
        partition_point(self.len(), |node| before(&self.get(node)))
    }

    /// The place of `name` in a list that is in [`name_order`].
    fn find(&self, name: &[u8]) -> Option<usize> {
        let node = self.partition_point(|other| name_order(other, name).is_lt());
        (node < self.len() && *self.get(node) == *name).then_some(node)
    }

    /// A copy of the names in `range`.
    fn part(&self, range: Range<usize>) -> NameList {
        let lengths = range.clone().into_par_iter();
        let lengths = lengths.map(|node| self.get(node).len()).collect();
        NameList::build(lengths, |at, name| {
            name.copy_from_slice(&self.get(range.start + at));
        })
    }
}

fn partition_point(len: usize, before: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        if before(middle) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}

impl Named for NameList {
    fn len(&self) -> usize {
        self.len()
    }

    #[inline]
    fn get(&self, node: usize) -> Name<'_> {
        Name::Text(self.get(node))
    }

    #[inline(always)]
    fn prefix(&self, node: usize) -> u64 {
        self.prefix(node)
    }
}

/// The names of a graph's nodes, in [`name_order`].
#[derive(Default)]
pub struct Names {
    numbers: NumberList,
    texts: NameList,
    spelled: OnceLock<NameList>,
}

impl Names {
    /// Every one of `numbers` must sort before all `texts`.
    pub fn new(numbers: NumberList, texts: NameList) -> Self {
        Self {
            numbers,
            texts,
            spelled: OnceLock::new(),
        }
    }

    /// Prefetches the place of a name, which a later [`Self::prefetch`] needs.
    #[inline]
    pub fn prefetch_place(&self, node: usize) {
        match node.checked_sub(self.numbers.len()) {
            Some(text) => self.texts.prefetch_place(text),
            None => self.numbers.prefetch_place(node),
        }
    }

    #[inline]
    pub fn prefetch(&self, node: usize) {
        match node.checked_sub(self.numbers.len()) {
            Some(text) => self.texts.prefetch(text),
            None => self.numbers.prefetch(node),
        }
    }

    /// The integer that a node's name spells, if it spells one in the usual way.
    #[inline]
    pub fn integer(&self, node: usize) -> Option<i64> {
        match node.checked_sub(self.numbers.len()) {
            Some(text) => parse_integer(self.texts.get(text)),
            None => Some(self.numbers.get(node).into()),
        }
    }

    /// All names as text, for a caller that must borrow them. The first call spells out every number.
    pub fn as_texts(&self) -> &NameList {
        match self.numbers.len() {
            0 => &self.texts,
            // This must not use the thread pool, whose other jobs may be waiting for the same list.
            _ => self.spelled.get_or_init(|| self.iter().collect()),
        }
    }
}

impl Named for Names {
    fn len(&self) -> usize {
        self.numbers.len() + self.texts.len()
    }

    #[inline(always)]
    fn get(&self, node: usize) -> Name<'_> {
        match node.checked_sub(self.numbers.len()) {
            Some(text) => Name::Text(self.texts.get(text)),
            None => Name::of_number(self.numbers.get(node)),
        }
    }

    #[inline]
    fn prefix(&self, node: usize) -> u64 {
        match node.checked_sub(self.numbers.len()) {
            Some(text) => self.texts.prefix(text),
            None if self.texts.is_empty() => digit_order(self.numbers.get(node)),
            None => (spell(self.numbers.get(node)).0 as u64).swap_bytes(),
        }
    }

    fn find(&self, name: &[u8]) -> Option<usize> {
        let count = self.numbers.len();
        let among_numbers = short_number(name).and_then(|number| {
            let node = partition_point(count, |node| self.numbers.get(node) < number);
            (node < count && self.numbers.get(node) == number).then_some(node)
        });
        among_numbers.or_else(|| Some(count + self.texts.find(name)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_ordered_as_their_digits_are() {
        let near_powers = (0..10).flat_map(|power| {
            [
                10_u32.pow(power) - 1,
                10_u32.pow(power),
                10_u32.pow(power) + 1,
            ]
        });
        let mut numbers: Vec<u32> = near_powers
            .chain((0..u32::MAX).step_by(99_991))
            .chain(0..2000)
            .collect();
        numbers.sort_by_key(|&number| digit_order(number));
        assert!(numbers.iter().map(u32::to_string).is_sorted());
    }

    #[test]
    fn numbers_are_spelled_as_the_standard_library_spells_them() {
        let near_powers = (0..10).flat_map(|power| [10_u32.pow(power) - 1, 10_u32.pow(power)]);
        let spread = (0..u32::MAX).step_by(9973);
        for number in near_powers.chain(spread).chain(0..20_000) {
            assert_eq!(*Name::of_number(number), *number.to_string().as_bytes());
        }
    }
}
