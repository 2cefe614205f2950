//! The rank that a block sends to other blocks. The names of the targets are sent once. Later messages hold
//! only floats, in the order of those names.

use std::ops::Range;

use anyhow::Result;

use crate::graph::id_set::IdSet;
use crate::graph::outer::OuterLinks;
use crate::mapreduce::block_file::{BlockFile, FileWriter, Section};
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::packed::{Outbox, Topic};

pub struct Exports {
    /// The links to ghost nodes, with one row for each ghost node.
    pub links: OuterLinks,
    /// Each block that receives rank, with the rows of `links` that belong to its nodes.
    pub ranges: Vec<(u32, Range<usize>)>,
}

impl Exports {
    pub fn read(file: &BlockFile) -> Result<Self> {
        Ok(Self {
            links: OuterLinks(file.strips()?),
            ranges: file.get(Section::Ranges)?,
        })
    }

    pub fn write(&self, file: &mut FileWriter) -> Result<()> {
        file.put_strips(&self.links.0)?;
        file.put(Section::Ranges, &self.ranges)
    }

    /// The rows of the ghost nodes that have out-links, according to the answers of their blocks.
    pub fn linking_rows(&self, inbox: &Inbox) -> Result<IdSet> {
        let mut rows = IdSet::default();
        for &(from, ref range) in &self.ranges {
            let linking: IdSet = inbox.get(Topic::Linking { from })?;
            linking
                .iter()
                .for_each(|target| rows.insert(range.start as u32 + target));
        }
        Ok(rows)
    }

    /// Drops all rows except `rows`.
    pub fn retain(&mut self, rows: &IdSet) {
        self.links.retain(|row| rows.contains(row as u32));
        let places = rows.places();
        for (_, range) in &mut self.ranges {
            *range = places.of(range.start as u32) as usize..places.of(range.end as u32) as usize;
        }
        self.ranges.retain(|(_, range)| !range.is_empty());
    }

    /// Sends each block its part of `outflow`, which has a value for each row.
    pub fn send(
        &self,
        from: usize,
        query: u32,
        outflow: &[f64],
        outbox: &mut Outbox,
    ) -> Result<()> {
        let topic = Topic::Flow {
            from: from as u32,
            query,
        };
        (self.ranges.iter())
            .try_for_each(|(to, range)| outbox.send(*to as usize, topic, &outflow[range.clone()]))
    }
}
