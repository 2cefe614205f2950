//! Hadoop's default partitioner, and keys that it sends to a reducer of our choice.

/// The reducer to which Hadoop's `HashPartitioner` sends a `Text` key.
pub fn partition_of(key: &[u8], reducers: usize) -> usize {
    let step = |hash: i32, &byte: &u8| hash.wrapping_mul(31).wrapping_add(i32::from(byte as i8));
    (key.iter().fold(1, step) & i32::MAX) as usize % reducers
}

/// Returns one key for each reducer, which the partitioner sends to that reducer. A key is `prefix`
/// followed by the shortest suffix that works.
pub fn aimed_keys(prefix: &str, reducers: usize) -> Vec<Vec<u8>> {
    // The hash reads a key as a number in base 31. Suffixes are made of 31 consecutive byte values, so
    // the suffixes of one length have consecutive hashes, and short ones already reach every reducer.
    let mut keys = vec![Vec::new(); reducers];
    let mut missing = reducers;
    let mut candidates = vec![prefix.as_bytes().to_vec()];
    loop {
        for key in &candidates {
            let slot = &mut keys[partition_of(key, reducers)];
            if slot.is_empty() {
                slot.clone_from(key);
                missing -= 1;
            }
        }
        if missing == 0 {
            return keys;
        }
        let longer = |key: &Vec<u8>| {
            (b'_'..=b'}')
                .map(|byte| [key, &[byte][..]].concat())
                .collect::<Vec<_>>()
        };
        candidates = candidates.iter().flat_map(longer).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partitions_are_those_observed_on_hadoop() {
        let keys: [&[u8]; 6] = [b"", b"0", b"42\tx", b"node12345678", b"\xc3\xa9", b"\xff"];
        assert_eq!(keys.map(|key| partition_of(key, 7)), [1, 2, 3, 6, 0, 2]);
    }

    #[test]
    fn every_reducer_gets_a_key() {
        for reducers in (1..70).chain([961, 1000, 20_000]) {
            let keys = aimed_keys("block", reducers);
            let reached = keys.iter().map(|key| partition_of(key, reducers));
            assert!(reached.eq(0..reducers), "{reducers} reducers");
        }
    }
}
