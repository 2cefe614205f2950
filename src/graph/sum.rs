//! Sums whose rounding error does not grow with the number of terms.

use std::iter;
use std::ops::AddAssign;

use rayon::prelude::*;

/// A running sum that keeps track of what each addition rounds away (Knuth's two-sum). Its error is about one
/// rounding, so in practice the order of the terms does not matter either.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    rounded: f64,
    lost: f64,
}

impl Sum {
    pub fn value(self) -> f64 {
        self.rounded + self.lost
    }
}

impl AddAssign<f64> for Sum {
    #[inline]
    fn add_assign(&mut self, term: f64) {
        let rounded = self.rounded + term;
        let added = rounded - self.rounded;
        self.lost += (self.rounded - (rounded - added)) + (term - added);
        self.rounded = rounded;
    }
}

impl iter::Sum<f64> for Sum {
    fn sum<I: Iterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.for_each(|term| sum += term);
        sum
    }
}

/// The [`Sum`] of `terms`.
pub fn sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    terms.into_iter().sum::<Sum>().value()
}

/// The sum of a long vector, on all threads. The chunks have a fixed length, so the number of threads changes no digit.
pub fn parallel_sum(terms: &[f64]) -> f64 {
    const CHUNK_TERMS: usize = 1 << 14;
    const LANES: usize = 4;
    let chunk_sum = |chunk: &[f64]| {
        // Independent sums let the processor overlap their additions.
        let (groups, rest) = chunk.as_chunks::<LANES>();
        let mut sums = [Sum::default(); LANES];
        for group in groups {
            (0..LANES).for_each(|lane| sums[lane] += group[lane]);
        }
        sum(sums.map(Sum::value).into_iter().chain(rest.iter().copied()))
    };
    let chunk_sums: Vec<f64> = terms.par_chunks(CHUNK_TERMS).map(chunk_sum).collect();
    sum(chunk_sums)
}

/// Scales weights, which must not be negative, so that they total 1. Returns false if they are all zero.
pub fn normalize(weights: &mut [f64]) -> bool {
    let largest = weights.iter().copied().fold(0.0, f64::max);
    if largest > 0.0 {
        let total = sum(weights.iter().map(|weight| weight / largest));
        weights.iter_mut().for_each(|w| *w = *w / largest / total);
    }
    largest > 0.0
}
