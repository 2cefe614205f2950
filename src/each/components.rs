//! The weakly connected components of a graph, with their links stored by target. No query reaches a node outside the
//! component of its source.
//!
//! A sweep over all links is faster in this layout, because it adds up each node's inflow in registers.

use super::lanes::{Lanes, keep_lanes_together};
use super::links::{OutLinks, Row};
use super::region::Region;

pub struct Components<'a> {
    graph: &'a OutLinks,
    /// The component of each node. Components are numbered in the order of their first nodes.
    of_node: Vec<u32>,
    /// All nodes, in order of their components and then of their names. An index into this list is a *place*.
    members: Vec<Member>,
    /// The first place of each component, and then the number of places.
    starts: Vec<u32>,
    /// The slot of each node within its component.
    slots: Vec<u32>,
    /// The links into place `i` are `offsets[i]..offsets[i + 1]`.
    offsets: Vec<usize>,
    /// The slot of each link's source.
    sources: Vec<u32>,
    shares: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
pub struct Member {
    pub node: u32,
    pub out_degree: u32,
    /// The number of links to the node itself and to earlier nodes, and their share of its rank.
    backward_links: u32,
    pub backward_share: f32,
}

impl<'a> Components<'a> {
    pub fn of(graph: &'a OutLinks) -> Self {
        let (of_node, count) = number_components(graph);
        let mut starts = vec![0; count + 1];
        let take_slot = |&component: &u32| {
            let size = &mut starts[component as usize + 1];
            std::mem::replace(size, *size + 1)
        };
        let slots: Vec<u32> = of_node.iter().map(take_slot).collect();
        (0..count).for_each(|component| starts[component + 1] += starts[component]);
        let place = |node: usize| (starts[of_node[node] as usize] + slots[node]) as usize;

        let mut members = vec![Member::default(); graph.len()];
        // Until the links are filled in, each place's entry is one too far, and marks where its next link goes.
        let mut offsets = vec![0; graph.len() + 2];
        for node in 0..graph.len() {
            members[place(node)] = Member::of(graph, node);
            offsets[place(node) + 2] = graph.in_links(node) as usize;
        }
        (2..offsets.len()).for_each(|at| offsets[at] += offsets[at - 1]);
        let links = offsets.pop().unwrap_or_default();
        let mut sources = vec![0; links];
        let mut shares = vec![0.0; if graph.has_weights() { links } else { 0 }];
        for (node, &slot) in slots.iter().enumerate() {
            let (row, start) = (graph.row(node), place(node) - slot as usize);
            for (at, &target) in row.ends.iter().enumerate() {
                let next = &mut offsets[start + slots[target as usize] as usize + 1];
                sources[*next] = slot;
                if let Some(&share) = row.shares.get(at) {
                    shares[*next] = share;
                }
                *next += 1;
            }
        }
        Self {
            graph,
            of_node,
            members,
            starts,
            slots,
            offsets,
            sources,
            shares,
        }
    }

    pub fn of_node(&self, node: u32) -> u32 {
        self.of_node[node as usize]
    }

    /// The component of `node` as a region. Those of the nodes `extras` that are not in it get the last slots.
    pub fn around(&self, node: u32, extras: &[u32]) -> Component<'_> {
        let number = self.of_node(node);
        let places =
            self.starts[number as usize] as usize..self.starts[number as usize + 1] as usize;
        let mut extras = extras.to_vec();
        extras.retain(|&extra| self.of_node(extra) != number);
        extras.sort_unstable();
        Component {
            all: self,
            number,
            members: &self.members[places.clone()],
            offsets: &self.offsets[places.start..=places.end],
            extras,
        }
    }
}

impl Member {
    fn of(graph: &OutLinks, node: usize) -> Self {
        let row = graph.row(node);
        let backward = row.ends.partition_point(|&target| target as usize <= node);
        let backward_share = match row.shares {
            [] => backward as f64 / row.ends.len().max(1) as f64,
            shares => shares[..backward].iter().sum(),
        };
        Self {
            node: node as u32,
            out_degree: row.ends.len() as u32,
            backward_links: backward as u32,
            backward_share: backward_share as f32,
        }
    }
}

/// Returns the component of each node, and the number of components.
fn number_components(graph: &OutLinks) -> (Vec<u32>, usize) {
    // In this union-find forest, a node's parent is never a later node.
    let mut parents: Vec<u32> = (0..graph.len() as u32).collect();
    for node in 0..graph.len() {
        let mut own = root(&mut parents, node as u32);
        for &target in graph.row(node).ends {
            if parents[target as usize] != own {
                let other = root(&mut parents, target);
                parents[own.max(other) as usize] = own.min(other);
                own = own.min(other);
            }
        }
    }
    let (mut of_node, mut count) = (parents, 0);
    for node in 0..graph.len() {
        let parent = of_node[node] as usize;
        of_node[node] = if parent == node {
            count
        } else {
            of_node[parent]
        };
        count += u32::from(parent == node);
    }
    (of_node, count as usize)
}

fn root(parents: &mut [u32], mut node: u32) -> u32 {
    while parents[node as usize] != node {
        let grandparent = parents[parents[node as usize] as usize];
        parents[node as usize] = grandparent;
        node = grandparent;
    }
    node
}

pub struct Component<'a> {
    all: &'a Components<'a>,
    pub number: u32,
    /// The node in each slot.
    pub members: &'a [Member],
    offsets: &'a [usize],
    /// Nodes of other components, in name order. A list may have them, although no link leads there.
    extras: Vec<u32>,
}

impl Component<'_> {
    pub fn link_count(&self) -> usize {
        self.offsets[self.members.len()] - self.offsets[0]
    }

    /// The links into a slot, with slots as their sources.
    #[inline(always)]
    pub fn in_links(&self, slot: usize) -> Row<'_> {
        let range = self.offsets[slot]..self.offsets[slot + 1];
        Row {
            ends: &self.all.sources[range.clone()],
            shares: self.all.shares.get(range).unwrap_or_default(),
        }
    }

    /// What a member's rank is multiplied by before [`Row::gather`] takes it. Weighted links have their own shares.
    #[inline(always)]
    pub fn common_share(&self, member: &Member) -> f64 {
        match self.all.shares.is_empty() {
            true => 1.0 / f64::from(member.out_degree.max(1)),
            false => 1.0,
        }
    }

    /// The slot and the share of each link from `member` to a later node.
    #[inline(always)]
    pub fn forward_links(&self, member: &Member) -> impl Iterator<Item = (usize, f64)> {
        let (row, common) = (
            self.all.graph.row(member.node as usize),
            self.common_share(member),
        );
        let first = member.backward_links as usize;
        let slot = move |at: usize| self.all.slots[row.ends[at] as usize] as usize;
        (first..row.ends.len())
            .map(move |at| (slot(at), row.shares.get(at).copied().unwrap_or(common)))
    }
}

impl Region for Component<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.members.len() + self.extras.len()
    }

    #[inline(always)]
    fn node(&self, slot: usize) -> u32 {
        match self.members.get(slot) {
            Some(member) => member.node,
            None => self.extras[slot - self.members.len()],
        }
    }

    #[inline(always)]
    fn slot(&self, node: u32) -> Option<usize> {
        match self.all.of_node(node) == self.number {
            true => Some(self.all.slots[node as usize] as usize),
            false => Some(self.members.len() + self.extras.binary_search(&node).ok()?),
        }
    }

    #[inline(always)]
    fn out_degree(&self, slot: usize) -> u32 {
        match self.members.get(slot) {
            Some(member) => member.out_degree,
            None => self.all.graph.out_degree(self.node(slot) as usize),
        }
    }

    #[inline(always)]
    fn flow(
        &self,
        values: &[Lanes<f64>],
        damping: f64,
        flows: &mut Vec<Lanes<f64>>,
        sent: &mut Vec<Lanes<f64>>,
    ) -> bool {
        let (own, extra) = values.split_at(self.members.len());
        sent.clear();
        for (&value, member) in own.iter().zip(self.members) {
            keep_lanes_together();
            sent.push(value * (damping * self.common_share(member)));
        }
        flows.clear();
        for slot in 0..own.len() {
            flows.push(self.in_links(slot).gather(
                sent,
                #[inline(always)]
                |value, share| value * share,
            ));
        }
        flows.resize(values.len(), Lanes::default());
        extra.iter().all(|&value| value == Lanes::default())
    }
}
