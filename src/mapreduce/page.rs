//! The job that gathers what a page shows of a graph in several blocks: the links of its best nodes, and
//! the distribution of rank.

use std::io::Read;
use std::mem;

use anyhow::Result;
use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::input::{Inputs, Item};
use super::plan::Plan;
use super::ranks::split_key;
use super::wire::lines::read_lines;
use super::wire::packed::{Outbox, RECORD_BYTES, Record, Topic};
use super::wire::task::Task;
use crate::graph::batch::{Batch, FIRST_TEXT_ID};
use crate::graph::names::{NameList, short_number};
use crate::write::summary::Histogram;

/// The links at the best nodes. Slot `2 i` is for those into node `i`, and `2 i + 1` for those out of it.
#[derive(Default, Serialize, Deserialize)]
struct Links {
    counts: Vec<u64>,
    /// With `--dedup`, in place of counts: a slot, and the hash of the link's other end.
    ends: Vec<(u32, u64)>,
}

impl Links {
    fn add(&mut self, best: &NameList, batch: &Batch, dedup: bool) {
        let place = |name: &[u8]| best.iter().position(|own| own == name);
        let (texts, numbers): (Vec<_>, Vec<_>) = (
            batch.names.iter().map(place).collect(),
            best.iter().map(short_number).collect(),
        );
        let node_of = |id: u32| match id.checked_sub(FIRST_TEXT_ID) {
            Some(index) => texts[index as usize],
            None => numbers.iter().position(|&number| number == Some(id)),
        };
        self.counts.resize(2 * best.len(), 0);
        for &[from, to] in &batch.links {
            for (direction, end, other) in [(0, to, from), (1, from, to)] {
                match node_of(end).map(|node| 2 * node + direction) {
                    Some(slot) if dedup => self.ends.push((
                        slot as u32,
                        xxh3_64(batch.name(other, &mut itoa::Buffer::new())),
                    )),
                    Some(slot) => self.counts[slot] += 1,
                    None => {}
                }
            }
        }
    }

    fn send_ends(&mut self, outbox: &mut Outbox) -> Result<()> {
        let ends = mem::take(&mut self.ends);
        let mut pieces = ends.chunks(RECORD_BYTES / 12);
        pieces.try_for_each(|ends| {
            outbox.send_whole(
                0,
                Topic::Degrees,
                &Self {
                    ends: ends.into(),
                    counts: Vec::new(),
                },
            )
        })
    }
}

pub fn map(
    plan: &Plan,
    inputs: &Inputs,
    best: &NameList,
    task: &Task,
    input: &mut (dyn Read + Send),
    outbox: &mut Outbox,
) -> Result<i64> {
    let (mut links, mut histogram) = (Links::default(), Histogram::default());
    let checksum = inputs.read(plan, task, input, None, &mut |item| {
        match item {
            Item::Batch(batch) => links.add(best, &batch, plan.settings.dedup),
            Item::Rank(key) if split_key(key).query == 0 => histogram.add(split_key(key).rank),
            _ => {}
        }
        links.send_ends(outbox)
    })?;
    outbox.send_whole(0, Topic::Degrees, &links)?;
    outbox
        .send_whole(0, Topic::Histogram, &histogram)
        .map(|()| checksum)
}

pub fn reduce(best: &NameList, input: impl Read, outbox: &mut Outbox) -> Result<()> {
    let (mut counts, mut ends, mut histogram) = (
        vec![[0_u64; 2]; best.len()],
        HashSet::default(),
        Histogram::default(),
    );
    read_lines(input, |line, _| {
        let record = Record::parse(line)?;
        if record.header.topic == Topic::Histogram {
            histogram.merge(&record.value(Topic::Histogram)?);
            return Ok(());
        }
        let (links, slots): (Links, _) = (record.value(Topic::Degrees)?, counts.as_flattened_mut());
        slots
            .iter_mut()
            .zip(links.counts)
            .for_each(|(sum, count)| *sum += count);
        links
            .ends
            .into_iter()
            .for_each(|end| slots[end.0 as usize] += u64::from(ends.insert(end)));
        Ok(())
    })?;
    outbox.send(0, Topic::Degrees, &counts)?;
    outbox.send(0, Topic::Histogram, &histogram)
}
