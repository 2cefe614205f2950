//! Lets several reducers count the nodes of hand-written state.
//!
//! Hand-written state may have no line for a node that is only linked to, so the number of lines is
//! not the number of nodes. Each mapper therefore sends every reducer a hash of each name that it saw.
//! That is only affordable for small graphs; larger ones need a line for every node.

use std::collections::BTreeSet;

use xxhash_rust::xxh3::xxh3_64;

use crate::mapreduce::wire::text::MANY_NAMES;

/// A mapper that sees more names than this sends [`MANY_NAMES`] instead of their hashes.
const MAX_HASHES: usize = 1 << 16;
const HASHES_PER_RECORD: usize = 2048;

/// The hashes of the names that a mapper saw.
pub struct NameHashes(Option<BTreeSet<u64>>);

impl NameHashes {
    pub fn collecting() -> Self {
        Self(Some(BTreeSet::new()))
    }

    /// Collects nothing, for a round whose reducers can count the nodes without help.
    pub fn not_needed() -> Self {
        Self(None)
    }

    #[inline]
    pub fn add(&mut self, name: &[u8]) {
        if let Some(hashes) = self.0.as_mut().filter(|hashes| hashes.len() <= MAX_HASHES) {
            hashes.insert(xxh3_64(name));
        }
    }

    /// The values of the `NAMES|` records.
    pub fn record_values(&self) -> Vec<Vec<u8>> {
        let hashes = self.0.iter().flatten();
        let texts: Vec<String> = hashes.map(|hash| format!("{hash:x}")).collect();
        if texts.len() > MAX_HASHES {
            return vec![MANY_NAMES.to_vec()];
        }
        let records = texts.chunks(HASHES_PER_RECORD);
        records.map(|texts| texts.join(",").into_bytes()).collect()
    }
}
