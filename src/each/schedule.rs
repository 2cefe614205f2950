//! Decides which queries share a batch, and which batches a task solves.
//!
//! A batch costs about as much as one query if its queries reach the same nodes, and as much as all of them if not. So
//! the queries are cut into *windows*, and within a window similar queries are put together. The lists of a window
//! are held until it is complete, and then written in name order.
//!
//! The last digits of a list depend on the other queries of its batch. So the batches depend only on the graph, the
//! queries and the length of the lists, and never on the number of threads or tasks.

use std::cmp::Reverse;
use std::ops::Range;

use super::components::Components;
use super::lanes::LANES;
use super::links::OutLinks;
use crate::testing::Threshold;

/// There are this many windows, so that tasks can share them, unless the limits below say otherwise.
const WINDOWS: usize = 32;
const LEAST_WINDOW_QUERIES: Threshold = Threshold::new("least_window_queries", 256);
/// The lists of a window have at most this many entries in all, unless one batch has more.
pub const MOST_WINDOW_ENTRIES: usize = 1 << 20;

/// One of several tasks that divide the queries among them, in order.
#[derive(Clone, Copy)]
pub struct Share {
    pub task: usize,
    pub tasks: usize,
}

impl Share {
    pub const ALL: Self = Self { task: 0, tasks: 1 };

    /// The numbers of this task's queries, if `queries` are divided at multiples of `unit`.
    pub fn of(self, queries: usize, unit: usize) -> Range<usize> {
        let start = |task: usize| queries.min(queries.div_ceil(unit) * task / self.tasks * unit);
        start(self.task)..start(self.task + 1)
    }
}

pub struct Schedule<'a> {
    /// The source of each query, in name order.
    sources: &'a [u32],
    /// The number of queries in each window but the last.
    pub window: usize,
}

impl<'a> Schedule<'a> {
    pub fn new(sources: &'a [u32], top: usize) -> Self {
        let wanted = (sources.len().div_ceil(WINDOWS)).max(LEAST_WINDOW_QUERIES.get());
        let window = wanted.min(MOST_WINDOW_ENTRIES / top.saturating_add(4));
        Self {
            sources,
            window: window.max(1).next_multiple_of(LANES),
        }
    }

    /// The numbers of a task's queries. Each task gets whole windows, if there are enough of them.
    pub fn queries_of(&self, share: Share) -> Range<usize> {
        let queries = self.sources.len();
        let has_enough = queries / self.window >= share.tasks;
        share.of(queries, if has_enough { self.window } else { 1 })
    }

    /// The batches that have any of the queries `wanted`. A batch is given by its sources.
    pub fn batches(&self, wanted: Range<usize>, similarity: &Similarity) -> Vec<Vec<u32>> {
        let mut batches = Vec::new();
        for start in (wanted.start / self.window * self.window..wanted.end).step_by(self.window) {
            let mut queries: Vec<usize> = (start..self.sources.len()).take(self.window).collect();
            queries.sort_by_cached_key(|&query| similarity.key(self.sources[query]));
            let is_wanted = |batch: &&[usize]| batch.iter().any(|query| wanted.contains(query));
            let sources =
                |batch: &[usize]| batch.iter().map(|&query| self.sources[query]).collect();
            batches.extend(queries.chunks(LANES).filter(is_wanted).map(sources));
        }
        batches
    }
}

/// Orders nodes so that those whose rankings overlap are close together, whatever their names are.
pub struct Similarity<'a> {
    pub components: Components<'a>,
    /// For each node, the target of its links that has the most in-links. It is `NONE` for a dangling node.
    hubs: Vec<u32>,
}

const NONE: u32 = u32::MAX;

impl<'a> Similarity<'a> {
    pub fn of(graph: &'a OutLinks) -> Self {
        let hub = |node: usize| {
            let targets = graph.row(node).ends.iter().copied();
            let most_linked =
                targets.min_by_key(|&target| Reverse(graph.in_links(target as usize)));
            most_linked.unwrap_or(NONE)
        };
        Self {
            components: Components::of(graph),
            hubs: (0..graph.len()).map(hub).collect(),
        }
    }

    /// Nodes are similar if following their hubs leads to the same nodes.
    fn key(&self, node: u32) -> [u32; 4] {
        let follow = |node: u32| match self.hubs.get(node as usize) {
            Some(&hub) if hub != NONE => hub,
            _ => node,
        };
        let hub = self.hubs[node as usize];
        let second = follow(hub);
        [self.components.of_node(node), follow(second), second, hub]
    }
}
