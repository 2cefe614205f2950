//! In-mapper combining: the shares for each target, summed in bounded memory.

use std::collections::BTreeSet;
use std::mem;

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use crate::graph::names::NameTable;
use crate::graph::sum::Sum;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::text::{MANY_NAMES, push_key};
use crate::number::push_floats;
use crate::state::RANK_SEPARATOR;

/// Shares are summed by target in a table of this size, which is emitted when full.
const SHARES_BYTES: usize = 48 << 20;
/// Up to this many names are sent to every reducer, so that each can count the nodes of
/// hand-written state in which some have no line.
const MOST_HASHES: usize = 1 << 16;
/// The size of the table is checked after so many links at the latest.
const STEP: usize = 256;

/// The shares bound for each target.
#[derive(Default)]
pub struct Shares {
    targets: NameTable,
    /// For each target, one for each query.
    sums: Vec<Sum>,
    /// Those of the targets at hand.
    places: Vec<u32>,
    /// The hashes of all names seen, or of one more than [`MOST_HASHES`].
    node_hashes: Option<BTreeSet<u64>>,
}

impl Shares {
    pub fn new(with_hashes: bool) -> Self {
        Self {
            node_hashes: with_hashes.then(BTreeSet::new),
            ..Self::default()
        }
    }

    /// Adds `shares` for each of `targets`, times its weight if there are `weights`.
    #[inline]
    pub fn add(
        &mut self,
        mut targets: impl Iterator<Item: AsRef<[u8]>>,
        shares: &[f64],
        mut weights: &[f64],
        out: &mut LineWriter,
    ) -> Result<()> {
        loop {
            // All look-ups come before all sums, so that none waits for the other.
            let known = self.targets.list().len();
            self.places.clear();
            for target in targets.by_ref().take(STEP) {
                self.places.push(self.targets.intern(target.as_ref()));
            }
            let count = self.targets.list().len();
            self.sums.resize(count * shares.len(), Sum::default());
            for (at, &place) in self.places.iter().enumerate() {
                let weight = weights.get(at).unwrap_or(&1.0);
                match shares {
                    [share] => self.sums[place as usize] += share * weight,
                    _ => (self.sums[place as usize * shares.len()..]
                        .iter_mut()
                        .zip(shares))
                    .for_each(|(sum, share)| *sum += share * weight),
                }
            }
            for place in known..count {
                note(&mut self.node_hashes, self.targets.list().get(place));
            }
            if self.targets.list().size() + 2 * size_of_val(&self.sums[..]) >= SHARES_BYTES {
                self.emit(out)?;
            }
            if self.places.len() < STEP {
                return Ok(());
            }
            weights = weights.get(STEP..).unwrap_or_default();
        }
    }

    /// Counts `name` as a node.
    pub fn note(&mut self, name: &[u8]) {
        note(&mut self.node_hashes, name);
    }

    pub fn emit(&mut self, out: &mut LineWriter) -> Result<()> {
        let (targets, sums) = (
            mem::take(&mut self.targets).into_list(),
            mem::take(&mut self.sums),
        );
        let width = (sums.len() / targets.len().max(1)).max(1);
        for (target, sums) in targets.iter().zip(sums.chunks(width)) {
            push_key(&mut out.buffer, target);
            push_floats(
                &mut out.buffer,
                sums.iter().map(|sum| sum.value()),
                RANK_SEPARATOR,
            );
            out.end_line()?;
        }
        Ok(())
    }

    pub fn hash_records(&self) -> Vec<Vec<u8>> {
        let hashes: Vec<String> = self
            .node_hashes
            .iter()
            .flatten()
            .map(|hash| format!("{hash:x}"))
            .collect();
        match hashes.len() > MOST_HASHES {
            true => vec![MANY_NAMES.to_vec()],
            false => hashes
                .chunks(2048)
                .map(|hashes| hashes.join(",").into_bytes())
                .collect(),
        }
    }
}

fn note(hashes: &mut Option<BTreeSet<u64>>, name: &[u8]) {
    if let Some(hashes) = hashes.as_mut().filter(|hashes| hashes.len() <= MOST_HASHES) {
        hashes.insert(xxh3_64(name));
    }
}
