//! The part of the graph on which a batch of queries works.
//!
//! A region numbers its nodes from 0, and these numbers are called *slots*. All vectors of a batch have one entry for
//! each slot, so their size follows what the queries reach and not the size of the graph.

use super::lanes::Lanes;
use super::links::{OutLinks, Row};

pub trait Region {
    /// The number of slots.
    fn len(&self) -> usize;

    fn node(&self, slot: usize) -> u32;

    fn slot(&self, node: u32) -> Option<usize>;

    /// The number of out-links that the slot's node has in the graph.
    fn out_degree(&self, slot: usize) -> u32;

    /// Sets `flows` to `d M values`. Returns false if a slot whose links the region lacks has a value. It may use
    /// `scratch` in any way.
    fn flow(
        &self,
        values: &[Lanes<f64>],
        damping: f64,
        flows: &mut Vec<Lanes<f64>>,
        scratch: &mut Vec<Lanes<f64>>,
    ) -> bool;
}

/// A neighbourhood may not grow as far as the pushes need.
pub struct Outgrown;

const NOT_EXPANDED: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Slot {
    node: u32,
    out_degree: u32,
    /// Where the slot's row starts in `targets`.
    start: usize,
}

/// The nodes that some queries have reached, in the order in which they were reached. It holds a copy of the links that
/// were followed, which is small enough to stay in the cache.
pub struct Neighbourhood<'a> {
    graph: &'a OutLinks,
    /// For each node of the graph, its slot plus one, or 0 if it is not in the region.
    places: Vec<u32>,
    slots: Vec<Slot>,
    targets: Vec<u32>,
    most_links: usize,
}

impl<'a> Neighbourhood<'a> {
    pub fn new(graph: &'a OutLinks) -> Self {
        Self {
            graph,
            places: vec![0; graph.len()],
            slots: Vec::new(),
            targets: Vec::new(),
            most_links: 0,
        }
    }

    /// Empties the region, which may then grow until it has `most_links`.
    pub fn clear(&mut self, most_links: usize) {
        self.most_links = most_links;
        for slot in self.slots.drain(..) {
            self.places[slot.node as usize] = 0;
        }
        self.targets.clear();
    }

    pub fn extend<'n>(&mut self, nodes: impl IntoIterator<Item = &'n u32>) {
        nodes.into_iter().for_each(|&node| _ = self.insert(node));
    }

    /// The slot's out-links, with slots as their targets. It is `None` until the slot has been expanded.
    #[inline(always)]
    pub fn row(&self, slot: usize) -> Option<Row<'_>> {
        let slot = self.slots[slot];
        if slot.start == NOT_EXPANDED {
            return None;
        }
        Some(Row {
            ends: &self.targets[slot.start..][..slot.out_degree as usize],
            shares: self.graph.shares(slot.node as usize),
        })
    }

    /// Adds the targets of the slot's out-links to the region.
    #[inline(always)]
    pub fn expand(&mut self, slot: usize) -> Result<(), Outgrown> {
        let Slot { node, start, .. } = self.slots[slot];
        if start != NOT_EXPANDED {
            return Ok(());
        }
        let targets = self.graph.row(node as usize).ends;
        if self.targets.len() + targets.len() > self.most_links {
            return Err(Outgrown);
        }
        self.slots[slot].start = self.targets.len();
        for &target in targets {
            let slot = self.insert(target);
            self.targets.push(slot);
        }
        Ok(())
    }

    /// Adds `node` unless it is in the region already, and returns its slot.
    #[inline(always)]
    fn insert(&mut self, node: u32) -> u32 {
        let place = &mut self.places[node as usize];
        if *place == 0 {
            self.slots.push(Slot {
                node,
                out_degree: self.graph.out_degree(node as usize),
                start: NOT_EXPANDED,
            });
            *place = self.slots.len() as u32;
        }
        *place - 1
    }
}

impl Region for Neighbourhood<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    fn node(&self, slot: usize) -> u32 {
        self.slots[slot].node
    }

    #[inline(always)]
    fn slot(&self, node: u32) -> Option<usize> {
        (self.places[node as usize] as usize).checked_sub(1)
    }

    #[inline(always)]
    fn out_degree(&self, slot: usize) -> u32 {
        self.slots[slot].out_degree
    }

    #[inline(always)]
    fn flow(
        &self,
        values: &[Lanes<f64>],
        damping: f64,
        flows: &mut Vec<Lanes<f64>>,
        _: &mut Vec<Lanes<f64>>,
    ) -> bool {
        flows.clear();
        flows.resize(values.len(), Lanes::default());
        for (slot, &value) in values.iter().enumerate() {
            match self.row(slot) {
                _ if value.above(Lanes::default()) == 0 => {}
                Some(row) => row.spread(
                    flows,
                    #[inline(always)]
                    |share| value * (damping * share),
                ),
                None => return false,
            }
        }
        true
    }
}
