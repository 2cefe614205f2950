//! A list of increasing numbers that takes a few bits for each, and still finds any of them in one step.
//!
//! The list is cut into runs of 64. Within a run, we store for each number how many numbers are missing between the
//! run's first and that one. So consecutive numbers need no bits at all, apart from one header for each run.

use crate::simd::prefetch;

const RUN_NUMBERS: usize = 64;

/// If each number of a run takes `w` bits, the run takes `w` words.
#[derive(Clone, Copy)]
struct Run {
    first: u32,
    word: u32,
}

#[derive(Default)]
pub struct NumberList {
    len: usize,
    /// One more run follows the last, to mark where the words of that one end.
    runs: Vec<Run>,
    /// Two more words follow the last run, so that two words can be loaded at any place.
    words: Vec<u64>,
}

impl NumberList {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn get(&self, index: usize) -> u32 {
        let (run, place) = (self.runs[index / RUN_NUMBERS], index % RUN_NUMBERS);
        let width = self.runs[index / RUN_NUMBERS + 1].word - run.word;
        let bit = place * width as usize;
        let word = run.word as usize + bit / 64;
        let both = u128::from(self.words[word + 1]) << 64 | u128::from(self.words[word]);
        let missing = (both >> (bit % 64)) as u64 & ((1 << width) - 1);
        run.first + place as u32 + missing as u32
    }

    #[inline]
    pub fn prefetch_place(&self, index: usize) {
        prefetch(self.runs.as_ptr().wrapping_add(index / RUN_NUMBERS));
    }

    #[inline]
    pub fn prefetch(&self, index: usize) {
        let word = self.runs[index / RUN_NUMBERS].word as usize;
        prefetch(self.words.as_ptr().wrapping_add(word));
    }

    fn push_run(&mut self, numbers: &[u32]) {
        let missing_before = |place: usize| numbers[place] - numbers[0] - place as u32;
        let width = (u32::BITS - missing_before(numbers.len() - 1).leading_zeros()) as usize;
        let start = self.words.len();
        self.runs.push(Run {
            first: numbers[0],
            word: start as u32,
        });
        self.words.resize(start + width + 2, 0);
        for place in (0..numbers.len()).filter(|_| width > 0) {
            let bit = place * width;
            let both = u128::from(missing_before(place)) << (bit % 64);
            self.words[start + bit / 64] |= both as u64;
            self.words[start + bit / 64 + 1] |= (both >> 64) as u64;
        }
        self.words.truncate(start + width);
        self.len += numbers.len();
    }
}

impl FromIterator<u32> for NumberList {
    /// Each number must be larger than the one before.
    fn from_iter<I: IntoIterator<Item = u32>>(numbers: I) -> Self {
        let (mut list, mut run) = (Self::default(), Vec::with_capacity(RUN_NUMBERS));
        numbers.into_iter().for_each(|number| {
            run.push(number);
            if run.len() == RUN_NUMBERS {
                list.push_run(&run);
                run.clear();
            }
        });
        if !run.is_empty() {
            list.push_run(&run);
        }
        list.runs.push(Run {
            first: 0,
            word: list.words.len() as u32,
        });
        list.words.extend([0; 2]);
        list
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_is_found_whatever_the_gaps() {
        for (len, largest_gap) in [
            (0, 1),
            (1, 1),
            (64, 1),
            (65, 2),
            (999, 7),
            (130, 30_000_000),
        ] {
            let gap = |index: u64| 1 + (index * index * 7919 % largest_gap) as u32;
            let mut number = 0;
            let mut next = |index| {
                number += gap(index);
                number
            };
            let numbers: Vec<u32> = (0..len).map(&mut next).collect();
            let list: NumberList = numbers.iter().copied().collect();
            assert!((0..list.len()).map(|index| list.get(index)).eq(numbers));
        }
        let extremes: NumberList = [0, u32::MAX].into_iter().collect();
        assert_eq!([extremes.get(0), extremes.get(1)], [0, u32::MAX]);
    }
}
