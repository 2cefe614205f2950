//! Links that have been sorted into groups, so that each strip of a layout can be built from one group.

use anyhow::Result;
use rayon::prelude::*;

use super::{LinkList, Pairs};
use crate::testing::{self, Threshold};

/// More links than `ONE_WAVE_LINKS` are used up in this many waves.
const WAVES: usize = 10;
const ONE_WAVE_LINKS: Threshold = Threshold::new("one_wave_links", 1 << 22);

pub struct Groups {
    pub(super) links: LinkList,
    /// For each chunk, the place at which each group starts, and then the place at which the last group ends.
    pub(super) cuts: Vec<Vec<u32>>,
    pub(super) count: usize,
}

#[derive(Clone, Copy)]
pub struct Group<'a> {
    groups: &'a Groups,
    pub index: usize,
}

impl Groups {
    /// Calls `build` for each group on all threads, and returns what it made of each.
    ///
    /// The groups are taken in waves, starting with the last group, and each wave frees its links. So all the links
    /// and all that is built from them never take memory or disk space together.
    pub fn build<T: Send>(mut self, build: impl Fn(Group) -> Result<T> + Sync) -> Result<Vec<T>> {
        let waves = if self.links.len() > ONE_WAVE_LINKS.get() {
            WAVES
        } else {
            1
        };
        let wave =
            (self.count.div_ceil(waves).max(1)).next_multiple_of(rayon::current_num_threads());
        if wave < self.count {
            testing::reached("a matrix is built in waves");
        }
        let mut built = Vec::with_capacity(self.count);
        for end in (1..=self.count).rev().step_by(wave) {
            let (start, groups) = (end.saturating_sub(wave), &self);
            let indices = (start..end).into_par_iter().rev().with_max_len(1);
            let own = indices.map(|index| build(Group { groups, index }));
            built.extend(own.collect::<Result<Vec<_>>>()?);
            if start > 0 {
                self.free_from(start);
            }
        }
        built.reverse();
        Ok(built)
    }

    fn free_from(&mut self, first: usize) {
        if let Some(spill) = &mut self.links.spill {
            spill.discard_from(first);
        }
        let chunks = self.links.held.par_iter_mut().zip(&self.cuts);
        chunks.for_each(|(Pairs { pairs, weights }, cuts)| {
            pairs.truncate(cuts[first] as usize);
            weights.truncate(cuts[first] as usize);
            pairs.shrink_to_fit();
            weights.shrink_to_fit();
        });
    }
}

impl Group<'_> {
    pub fn len(self) -> usize {
        let in_chunk = |cuts: &Vec<u32>| (cuts[self.index + 1] - cuts[self.index]) as usize;
        self.groups.cuts.iter().map(in_chunk).sum()
    }

    /// Calls `each` with the entries and weights of the group, in order and a part at a time.
    pub fn visit(self, mut each: impl FnMut(&[[u32; 2]], &[f64])) -> Result<()> {
        let Groups { links, cuts, .. } = self.groups;
        if let Some(spill) = &links.spill {
            return spill.visit(0..cuts.len(), self.index, each);
        }
        for (chunk, cuts) in links.held.iter().zip(cuts) {
            let part = cuts[self.index] as usize..cuts[self.index + 1] as usize;
            let weights = chunk.weights.get(part.clone()).unwrap_or_default();
            each(&chunk.pairs[part], weights);
        }
        Ok(())
    }
}
