//! The two passes of a counting sort of pairs.
//!
//! A load may have to wait until the addresses of earlier stores are known, so the loops do each operation for
//! several pairs before they begin the next operation. In a sorted file, neighbouring pairs have the same key and
//! would wait for the same counter, so such pairs are counted together.

use super::links::Pairs;
use crate::simd::prefetch;

const UNROLLED_PAIRS: usize = 8;
/// Pairs are prefetched this far ahead of the loop.
const PREFETCH_DISTANCE_PAIRS: usize = 256;

/// Adds to `counts` how many of `pairs` have each key.
#[inline(always)]
pub fn count(pairs: &[[u32; 2]], key: impl Fn([u32; 2]) -> u32, counts: &mut [u32]) {
    let (steps, rest) = pairs.as_chunks::<UNROLLED_PAIRS>();
    for step in steps {
        prefetch(step.as_ptr().wrapping_add(PREFETCH_DISTANCE_PAIRS));
        let keys = step.map(&key);
        if are_equal(keys) {
            counts[keys[0] as usize] += UNROLLED_PAIRS as u32;
        } else {
            keys.iter().for_each(|&key| counts[key as usize] += 1);
        }
    }
    rest.iter()
        .for_each(|&pair| counts[key(pair) as usize] += 1);
}

/// Stores the `value` of each pair, and its weight if it has one, at the position that `next` holds for its key. That
/// position then moves on.
#[inline(always)]
pub fn scatter<T: Copy>(
    (pairs, weights): (&[[u32; 2]], &[f64]),
    key: impl Fn([u32; 2]) -> u32,
    value: impl Fn([u32; 2]) -> T,
    next: &mut [u32],
    (values, all_weights): (&mut [T], &mut [f64]),
) {
    let mut take = |key: u32, count: u32| {
        let next = &mut next[key as usize];
        std::mem::replace(next, *next + count) as usize
    };
    let steps = if weights.is_empty() {
        pairs.as_chunks::<UNROLLED_PAIRS>().0
    } else {
        &[]
    };
    for step in steps {
        prefetch(step.as_ptr().wrapping_add(PREFETCH_DISTANCE_PAIRS));
        let (keys, own) = (step.map(&key), step.map(&value));
        if are_equal(keys) {
            values[take(keys[0], UNROLLED_PAIRS as u32)..][..UNROLLED_PAIRS].copy_from_slice(&own);
        } else {
            let mut places = [0; UNROLLED_PAIRS];
            for at in 0..UNROLLED_PAIRS {
                places[at] = take(keys[at], 1);
            }
            for at in 0..UNROLLED_PAIRS {
                values[places[at]] = own[at];
                prefetch(
                    values
                        .as_ptr()
                        .wrapping_add(places[at] + 64 / size_of::<T>()),
                );
            }
        }
    }
    for (index, &pair) in pairs.iter().enumerate().skip(UNROLLED_PAIRS * steps.len()) {
        let place = take(key(pair), 1);
        values[place] = value(pair);
        if let Some(&weight) = weights.get(index) {
            all_weights[place] = weight;
        }
    }
}

#[inline(always)]
fn are_equal(keys: [u32; UNROLLED_PAIRS]) -> bool {
    keys.iter()
        .fold(0, |differing, key| differing | (key ^ keys[0]))
        == 0
}

/// Replaces each count with the total up to it.
pub fn accumulate(counts: &mut [u32]) {
    let mut total = 0;
    for count in counts {
        total += *count;
        *count = total;
    }
}

/// Lets `make_entries` replace each pair of a chunk by an entry, and sorts the entries stably by key. An entry's key is its first
/// number without the low `bits`. Returns the position where each key starts, followed by the end of the last key.
#[inline(always)]
pub fn group(
    chunk: &mut Pairs,
    make_entries: impl Fn(&mut [[u32; 2]]),
    (keys, bits): (usize, u32),
    spare: &mut Pairs,
) -> Vec<u32> {
    let key = |[first, _]: [u32; 2]| first >> bits;
    // The counts are stored one place further right, so that each cut is in its final place after the scattering.
    let mut cuts = vec![0; keys + 2];
    // Each piece is counted while it is in the cache.
    for piece in chunk.pairs.chunks_mut(1024) {
        make_entries(piece);
        count(piece, key, &mut cuts[2..]);
    }
    accumulate(&mut cuts);
    spare.pairs.resize(chunk.pairs.len(), [0; 2]);
    spare.weights.resize(chunk.weights.len(), 0.0);
    let (from, to) = (
        (&chunk.pairs[..], &chunk.weights[..]),
        (&mut spare.pairs[..], &mut spare.weights[..]),
    );
    scatter(from, key, |pair| pair, &mut cuts[1..], to);
    std::mem::swap(chunk, spare);
    cuts
}
