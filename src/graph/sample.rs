//! Cutting a sorted set of keys into ranges of equal cost, from a sample of bounded size.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::names::NameList;

/// How many keys a sample needs to cut `parts` ranges evenly. The number is limited to what a client can hold.
pub fn keys_for(parts: usize) -> usize {
    (400 * parts).clamp(1 << 15, 1 << 21)
}

/// A uniform sample of keys. It holds those whose priority is below a threshold, and lowers the threshold when it is
/// full.
///
/// With a key's hash as its priority it samples distinct keys. Samples of parts merge into a sample
/// of the whole, in any order.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sample {
    capacity: usize,
    threshold: u64,
    keys: BTreeMap<u64, Vec<u8>>,
}

impl Sample {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            threshold: u64::MAX,
            keys: BTreeMap::new(),
        }
    }

    /// Whether [`Self::offer`] would look at a key of this priority.
    #[inline]
    pub fn wants(&self, priority: u64) -> bool {
        priority < self.threshold
    }

    pub fn offer(&mut self, priority: u64, key: &[u8]) {
        if self.wants(priority) {
            self.keys.entry(priority).or_insert_with(|| key.to_vec());
            if self.keys.len() > self.capacity {
                self.threshold = self.keys.pop_last().map_or(0, |(priority, _)| priority);
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.threshold = self.threshold.min(other.threshold);
        self.keys.split_off(&self.threshold);
        for (&priority, key) in &other.keys {
            self.offer(priority, key);
        }
    }

    /// The same sample in pieces of about `bytes`, which merge back into it.
    pub fn pieces(&self, bytes: usize) -> Vec<Self> {
        let empty = || Self {
            threshold: self.threshold,
            ..Self::new(self.capacity)
        };
        let (mut pieces, mut piece, mut size) = (Vec::new(), empty(), 0);
        for (&priority, key) in &self.keys {
            piece.keys.insert(priority, key.clone());
            size += key.len() + 12;
            if size >= bytes {
                pieces.push(std::mem::replace(&mut piece, empty()));
                size = 0;
            }
        }
        pieces.push(piece);
        pieces
    }

    /// The factor by which the largest of `parts` ranges may exceed the average cost. The standard deviation of the
    /// number of sampled keys in a range is that number's square root, and the largest of many ranges lies about
    /// `sqrt(2 ln parts)` standard deviations above the mean.
    pub fn imbalance(&self, parts: usize) -> f64 {
        let variance = (1.0 - 1.0 / self.weight()) * parts as f64 / self.keys.len().max(1) as f64;
        1.0 + (2.0 * (parts as f64).ln() * variance).sqrt()
    }

    /// How many keys each sampled key stands for.
    fn weight(&self) -> f64 {
        u64::MAX as f64 / self.threshold as f64
    }

    /// The sampled keys, each with the cost of all the keys that it stands for.
    pub fn costs(&self, cost: impl Fn(&[u8]) -> f64) -> impl Iterator<Item = (&[u8], f64)> {
        (self.keys.values()).map(move |key| (&key[..], cost(key) * self.weight()))
    }

    /// The estimated sum of `cost` over all keys; exact while the sample has room.
    pub fn total(&self, cost: impl Fn(&[u8]) -> f64) -> f64 {
        self.costs(cost).map(|(_, cost)| cost).sum()
    }
}

/// The first keys of ranges 1 to `parts - 1`. A key is never split, so a range may be empty.
pub fn split_points(
    mut costs: Vec<(&[u8], f64)>,
    parts: usize,
    order: fn(&[u8], &[u8]) -> Ordering,
) -> NameList {
    costs.sort_by(|a, b| order(a.0, b.0));
    let mut left: f64 = costs.iter().map(|(_, cost)| cost).sum();
    let (mut points, mut filled) = (NameList::default(), 0.0);
    for same in costs.chunk_by(|a, b| a.0 == b.0) {
        let cost: f64 = same.iter().map(|(_, cost)| cost).sum();
        // Dividing only the remaining cost keeps the ranges that follow a hub even.
        let share = left / (parts - points.len()) as f64;
        if points.len() + 1 < parts && filled > 0.0 && filled + cost / 2.0 > share {
            points.push(same[0].0);
            left -= filled;
            filled = 0.0;
        }
        filled += cost;
    }
    while points.len() + 1 < parts {
        points.push(costs.last().map_or(&[], |last| last.0));
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_of_parts_merge_into_the_sample_of_the_whole() {
        let sample_of = |keys: std::ops::Range<u32>| {
            let mut sample = Sample::new(50);
            for key in keys.map(u32::to_be_bytes) {
                sample.offer(xxhash_rust::xxh3::xxh3_64(&key), &key);
            }
            sample
        };
        let mut merged = Sample::new(50);
        for part in [0..700, 600..620, 620..1000].map(sample_of) {
            let pieces = part.pieces(100);
            assert!(pieces.len() > 2);
            pieces.iter().for_each(|piece| merged.merge(piece));
        }
        let whole = sample_of(0..1000);
        assert_eq!(merged.keys, whole.keys);
        assert_eq!(merged.threshold, whole.threshold);
    }

    #[test]
    fn the_largest_of_many_ranges_is_within_the_stated_imbalance() {
        const KEYS: u32 = 3_000_000;
        const PARTS: usize = 620;
        let mut sample = Sample::new(keys_for(PARTS));
        for key in (0..KEYS).map(u32::to_be_bytes) {
            sample.offer(xxhash_rust::xxh3::xxh3_64(&key), &key);
        }
        let points = split_points(sample.costs(|_| 1.0).collect(), PARTS, |a, b| a.cmp(b));
        let cuts = points
            .iter()
            .map(|key| u32::from_be_bytes(key.try_into().unwrap()));
        let cuts: Vec<u32> = [0].into_iter().chain(cuts).chain([KEYS]).collect();
        let largest = cuts
            .windows(2)
            .map(|range| range[1] - range[0])
            .max()
            .unwrap();
        // The planner adds an eighth to every block's memory.
        let allowed = sample.imbalance(PARTS) * 1.125;
        assert!(f64::from(largest) * PARTS as f64 / f64::from(KEYS) <= allowed && allowed < 1.35);
    }
}
