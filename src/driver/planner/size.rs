//! Estimates the size of a graph, from a sample of the whole input or from the start of one file.

use std::collections::HashSet;

use crate::graph::batch::{Batch, FIRST_TEXT_ID};
use crate::graph::names::short_number;
use crate::graph::sample::Sample;
use crate::mapreduce::sample::GraphSample;
use crate::read::{Reading, Sink};

/// The estimated size of a graph.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub nodes: f64,
    /// The number of nodes with out-links.
    pub linking: f64,
    /// The number of nodes with in-links.
    pub targets: f64,
    pub links: f64,
    /// The total length of all names, in bytes.
    pub name_bytes: f64,
    /// The number of nodes whose name is not a short number.
    pub texts: f64,
}

impl Size {
    pub fn of_sample(sample: &GraphSample) -> Self {
        let count = |sample: &Sample| sample.total(|_| 1.0);
        Self {
            nodes: count(&sample.nodes),
            linking: count(&sample.linking),
            targets: count(&sample.targets),
            links: count(&sample.links),
            name_bytes: sample.nodes.total(|name| name.len() as f64),
            texts: (sample.nodes).total(|name| f64::from(short_number(name).is_none())),
        }
    }

    /// Extrapolates from the start of an input. The whole input is `factor` times as long as that start.
    /// `read(1, sink)` must read all of the start, and `read(2, sink)` its first half.
    pub fn extrapolate(factor: f64, read: impl Fn(usize, Sink) -> anyhow::Result<Reading>) -> Self {
        let [half, whole] = [2, 1].map(|parts| {
            let mut seen = InputStart::default();
            // Errors are ignored, because the last line may be cut off. A task will report any real error.
            let _ = read(parts, &mut |batch| seen.add(&batch));
            seen
        });
        let factor = factor.max(1.0);
        let distinct = whole.names.len().max(1) as f64;
        // Heaps' law: distinct names grow as a power of the text's length.
        let extrapolated = |in_half: &NameSet, in_whole: &NameSet| {
            let [in_half, in_whole] = [in_half, in_whole].map(|names| names.len().max(1) as f64);
            in_whole * factor.powf((in_whole / in_half).log2().clamp(0.0, 1.0))
        };
        let mut nodes = extrapolated(&half.names, &whole.names);
        // If all names are numbers and the largest has stopped growing, it limits the number of nodes.
        if !whole.has_texts && f64::from(half.largest) >= 0.9 * f64::from(whole.largest) {
            nodes = nodes.min(f64::from(whole.largest) + 1.0);
        }
        nodes = nodes.max(whole.declared as f64);
        Self {
            nodes,
            linking: nodes.min(extrapolated(&half.sources, &whole.sources)),
            targets: nodes,
            links: whole.links as f64 * factor,
            name_bytes: nodes * whole.names.iter().map(Vec::len).sum::<usize>() as f64 / distinct,
            texts: if whole.has_texts { nodes } else { 0.0 },
        }
    }

    /// The smallest graph that an extrapolated size may well stand for. The number of links extrapolates reliably, but
    /// new names get rarer towards the end of an input, and a range of ids may have many gaps.
    pub fn at_best(self) -> Self {
        const MOST_OVERESTIMATE: f64 = 3.0;
        Self {
            nodes: self.nodes / MOST_OVERESTIMATE,
            linking: self.linking / MOST_OVERESTIMATE,
            targets: self.targets / MOST_OVERESTIMATE,
            links: self.links,
            name_bytes: self.name_bytes / MOST_OVERESTIMATE,
            texts: self.texts / MOST_OVERESTIMATE,
        }
    }

    /// The size of both graphs together, assuming that they share no node.
    pub fn plus(self, other: Self) -> Self {
        Self {
            nodes: self.nodes + other.nodes,
            linking: self.linking + other.linking,
            targets: self.targets + other.targets,
            links: self.links + other.links,
            name_bytes: self.name_bytes + other.name_bytes,
            texts: self.texts + other.texts,
        }
    }
}

type NameSet = HashSet<Vec<u8>, foldhash::fast::RandomState>;

/// What the start of an input contains.
#[derive(Default)]
struct InputStart {
    names: NameSet,
    /// The names at which a link starts.
    sources: NameSet,
    links: usize,
    /// The number of nodes that are listed without a link. A matrix's header may declare billions.
    declared: usize,
    /// The largest id. It is the largest name if all names are numbers.
    largest: u32,
    /// Whether any name is not a short number.
    has_texts: bool,
}

impl InputStart {
    const MOST_NAMES: usize = 1 << 18;

    fn add(&mut self, batch: &Batch) -> anyhow::Result<()> {
        self.links += batch.links.len();
        self.declared += batch.nodes.len();
        let remember = |names: &mut NameSet, id: u32| {
            if names.len() < Self::MOST_NAMES {
                names.insert(batch.name(id, &mut itoa::Buffer::new()).to_vec());
            }
        };
        for &id in batch.links.as_flattened().iter().chain(&batch.nodes) {
            self.has_texts |= id >= FIRST_TEXT_ID;
            self.largest = self.largest.max(id);
            remember(&mut self.names, id);
        }
        for &[source, _] in &batch.links {
            remember(&mut self.sources, source);
        }
        Ok(())
    }
}
