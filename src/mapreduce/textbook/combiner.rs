//! In-mapper combining: adds up the shares for each target, in a table of bounded size.
//!
//! This does the work of a Hadoop combiner, without the extra processes and the sorting.

use std::mem;

use anyhow::Result;

use super::name_hashes::NameHashes;
use crate::graph::names::NameTable;
use crate::graph::sum::Sum;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::text::write_share;

/// When the table reaches this size, it is written out and emptied.
const TABLE_BYTES: usize = 48 << 20;
/// The links of a node are handled in batches of this many. The table's size is checked after each.
const LINKS_PER_BATCH: usize = 256;

#[derive(Default)]
pub struct Combiner {
    targets: NameTable,
    /// One sum for each target and query. The sums of a target are adjacent.
    sums: Vec<Sum>,
    /// The indices in `targets` of the current batch of links.
    batch: Vec<u32>,
}

impl Combiner {
    /// Adds `shares`, one for each query, to each of `targets`. If there are `weights`, a target's shares
    /// are multiplied by its weight. Targets that are new to the table are added to `names`.
    #[inline]
    pub fn add(
        &mut self,
        mut targets: impl Iterator<Item: AsRef<[u8]>>,
        shares: &[f64],
        mut weights: &[f64],
        names: &mut NameHashes,
        out: &mut LineWriter,
    ) -> Result<()> {
        loop {
            // Looking up a whole batch before adding to any sum lets the cache misses overlap.
            let old_count = self.targets.list().len();
            self.batch.clear();
            for target in targets.by_ref().take(LINKS_PER_BATCH) {
                self.batch.push(self.targets.intern(target.as_ref()));
            }
            let new_count = self.targets.list().len();
            self.sums.resize(new_count * shares.len(), Sum::default());
            for (link, &target) in self.batch.iter().enumerate() {
                let weight = weights.get(link).unwrap_or(&1.0);
                match shares {
                    [share] => self.sums[target as usize] += share * weight,
                    _ => (self.sums[target as usize * shares.len()..].iter_mut())
                        .zip(shares)
                        .for_each(|(sum, share)| *sum += share * weight),
                }
            }
            for target in old_count..new_count {
                names.add(self.targets.list().get(target));
            }
            if self.targets.list().size() + 2 * size_of_val(&self.sums[..]) >= TABLE_BYTES {
                self.flush(out)?;
            }
            if self.batch.len() < LINKS_PER_BATCH {
                return Ok(());
            }
            weights = weights.get(LINKS_PER_BATCH..).unwrap_or_default();
        }
    }

    /// Writes one record for each target, and empties the table.
    pub fn flush(&mut self, out: &mut LineWriter) -> Result<()> {
        let targets = mem::take(&mut self.targets).into_list();
        let sums = mem::take(&mut self.sums);
        let query_count = (sums.len() / targets.len().max(1)).max(1);
        for (target, sums) in targets.iter().zip(sums.chunks(query_count)) {
            write_share(out, target, sums.iter().map(|sum| sum.value()))?;
        }
        Ok(())
    }
}
