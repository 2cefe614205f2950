//! The two passes of a counting sort of pairs.
//!
//! A load may have to wait until the addresses of earlier stores are known. So each step is taken for several
//! pairs before the next. Pairs with the same key, as in a sorted file, would wait for each other's counter,
//! and are counted at once.

use super::links::Pairs;
use crate::simd::prefetch;

const STEP: usize = 8;
/// Pairs are fetched this far ahead.
const AHEAD: usize = 256;

/// Adds to `counts` how many of `pairs` have each key.
#[inline(always)]
pub fn count(pairs: &[[u32; 2]], key: impl Fn([u32; 2]) -> u32, counts: &mut [u32]) {
    let (steps, rest) = pairs.as_chunks::<STEP>();
    for step in steps {
        prefetch(step.as_ptr().wrapping_add(AHEAD));
        let keys = step.map(&key);
        if are_equal(keys) {
            counts[keys[0] as usize] += STEP as u32;
        } else {
            keys.iter().for_each(|&key| counts[key as usize] += 1);
        }
    }
    rest.iter()
        .for_each(|&pair| counts[key(pair) as usize] += 1);
}

/// Puts the `value` of each pair, and any weight, at the `next` place of its key.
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
        pairs.as_chunks::<STEP>().0
    } else {
        &[]
    };
    for step in steps {
        prefetch(step.as_ptr().wrapping_add(AHEAD));
        let (keys, own) = (step.map(&key), step.map(&value));
        if are_equal(keys) {
            values[take(keys[0], STEP as u32)..][..STEP].copy_from_slice(&own);
        } else {
            let mut places = [0; STEP];
            for at in 0..STEP {
                places[at] = take(keys[at], 1);
            }
            for at in 0..STEP {
                values[places[at]] = own[at];
                prefetch(
                    values
                        .as_ptr()
                        .wrapping_add(places[at] + 64 / size_of::<T>()),
                );
            }
        }
    }
    for (index, &pair) in pairs.iter().enumerate().skip(STEP * steps.len()) {
        let place = take(key(pair), 1);
        values[place] = value(pair);
        if let Some(&weight) = weights.get(index) {
            all_weights[place] = weight;
        }
    }
}

#[inline(always)]
fn are_equal(keys: [u32; STEP]) -> bool {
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

/// Maps a chunk's pairs by `entry`, and sorts them stably by their first number less its low `bits`. Returns where
/// each of the `keys` starts and the last ends.
#[inline(always)]
pub fn group(
    chunk: &mut Pairs,
    entry: impl Fn([u32; 2]) -> [u32; 2],
    (keys, bits): (usize, u32),
    spare: &mut Pairs,
) -> Vec<u32> {
    let key = |[first, _]: [u32; 2]| first >> bits;
    // Counted one place to the right, so that scattering leaves each cut where it belongs.
    let mut cuts = vec![0; keys + 2];
    // Each piece is counted while it is in the cache.
    for piece in chunk.pairs.chunks_mut(1024) {
        for pair in &mut *piece {
            *pair = entry(*pair);
        }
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
