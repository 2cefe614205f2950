//! The job that gathers two figures for `--html` when no task holds the whole graph: the link counts of the
//! best nodes, and the distribution of the ranks.
//!
//! This is a job of its own because the best nodes are known only after the sort, and because textbook rounds
//! keep no in-links from which an earlier job could count them.

use std::io::Read;
use std::mem;

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::context::{JobContext, MapReduce};
use super::input::{InputItem, Inputs};
use super::ranks::split_key;
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::{Outbox, PackedRecord, RECORD_BYTES, Topic};
use super::wire::task::Task;
use crate::graph::batch::{Batch, FIRST_TEXT_ID};
use crate::graph::names::{NameList, short_number};
use crate::settings::Settings;
use crate::write::summary::Histogram;

#[derive(Serialize, Deserialize)]
pub struct PageJob {
    pub inputs: Inputs,
    /// The names of the nodes that the page lists.
    pub best: NameList,
}

impl MapReduce for PageJob {
    fn map(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let mut outbox = Outbox::new(out, 1);
        let (mut links, mut histogram) = (BestLinks::default(), Histogram::default());
        let best = BestPlaces::of(&self.best);
        let checksum = self.inputs.read(context, task, input, None, &mut |item| {
            match item {
                InputItem::Batch(batch) => links.add(&best, &batch, &context.settings),
                InputItem::Rank(key) if split_key(key).query == 0 => {
                    histogram.add(split_key(key).rank)
                }
                _ => {}
            }
            links.send_other_ends(&mut outbox)
        })?;
        outbox.send_whole(0, Topic::Degrees, &links)?;
        outbox.send_whole(0, Topic::Histogram, &histogram)?;
        Ok(checksum)
    }

    fn reduce(
        &self,
        _: &JobContext,
        _: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let mut counts = vec![[0_u64; 2]; self.best.len()];
        let mut distinct_links = HashSet::default();
        let mut histogram = Histogram::default();
        read_lines(input, |line, _| {
            let record = PackedRecord::parse(line)?;
            if record.header.topic == Topic::Histogram {
                histogram.merge(&record.value(Topic::Histogram)?);
                return Ok(());
            }
            let links: BestLinks = record.value(Topic::Degrees)?;
            let slots = counts.as_flattened_mut();
            for (total, count) in slots.iter_mut().zip(links.counts) {
                *total += count;
            }
            for (slot, other_end) in links.other_ends {
                slots[slot as usize] += u64::from(distinct_links.insert((slot, other_end)));
            }
            Ok(())
        })?;
        let mut outbox = Outbox::new(out, 1);
        outbox.send(0, Topic::Degrees, &counts)?;
        outbox.send(0, Topic::Histogram, &histogram)
    }
}

/// The place of each of the best nodes, by its name and by the number that its name may be.
struct BestPlaces<'a> {
    by_name: HashMap<&'a [u8], usize>,
    by_number: HashMap<u32, usize>,
}

impl<'a> BestPlaces<'a> {
    fn of(best: &'a NameList) -> Self {
        let places = || best.iter().zip(0..);
        Self {
            by_name: places().collect(),
            by_number: places()
                .filter_map(|(name, place)| Some((short_number(name)?, place)))
                .collect(),
        }
    }
}

/// The links of the best nodes. Slot `2 i` stands for the in-links of node `i`, and slot `2 i + 1` for its out-links.
#[derive(Default, Serialize, Deserialize)]
struct BestLinks {
    /// The number of links in each slot.
    counts: Vec<u64>,
    /// With `--dedup`, only the reducer can count. Each link is then sent as its slot and the hash of its other end.
    other_ends: Vec<(u32, u64)>,
}

impl BestLinks {
    fn add(&mut self, best: &BestPlaces, batch: &Batch, settings: &Settings) {
        let position = |name: &[u8]| best.by_name.get(name).copied();
        let position_by_text_id: Vec<_> = batch.names.iter().map(position).collect();
        let position_of = |id: u32| match id.checked_sub(FIRST_TEXT_ID) {
            Some(index) => position_by_text_id[index as usize],
            None => best.by_number.get(&id).copied(),
        };
        self.counts.resize(2 * best.by_name.len(), 0);
        for &[from, to] in &batch.links {
            for (direction, end, other_end) in [(0, to, from), (1, from, to)] {
                let Some(slot) = position_of(end).map(|node| 2 * node + direction) else {
                    continue;
                };
                if settings.dedup {
                    let hash = xxh3_64(batch.name(other_end, &mut itoa::Buffer::new()));
                    self.other_ends.push((slot as u32, hash));
                } else {
                    self.counts[slot] += 1;
                }
            }
        }
    }

    fn send_other_ends(&mut self, outbox: &mut Outbox) -> Result<()> {
        const BYTES_PER_END: usize = 12;
        for ends in mem::take(&mut self.other_ends).chunks(RECORD_BYTES / BYTES_PER_END) {
            let piece = Self {
                counts: Vec::new(),
                other_ends: ends.into(),
            };
            outbox.send_whole(0, Topic::Degrees, &piece)?;
        }
        Ok(())
    }
}
