//! The library's result.

use std::fmt;

use super::{Graph, Node};
use crate::graph::id_set::IdSet;
use crate::solver::certificate::Certified;
use crate::write::order::select;

/// The rank of every node of a graph.
#[derive(Clone)]
pub struct Ranks {
    pub(super) graph: Graph,
    pub(super) certified: Certified,
    /// The nodes that are left out of the best ones.
    pub(super) unlisted: IdSet,
}

impl Ranks {
    /// The rank of `node`, or `None` if the graph has no such node.
    pub fn get(&self, node: &str) -> Option<f64> {
        Some(self.as_slice()[self.graph.node(node)?.index()])
    }

    /// The best `count` nodes with their ranks: best first, ties by name. `usize::MAX` gives all.
    pub fn top(&self, count: usize) -> impl Iterator<Item = (&str, f64)> {
        self.best(count).map(|(node, rank)| (node.name(), rank))
    }

    /// As [`Self::top`], with a [`Node`] in the place of each name.
    pub fn best(&self, count: usize) -> impl ExactSizeIterator<Item = (Node<'_>, f64)> {
        let ranks = self.as_slice();
        let nodes = select(&self.graph.inner.memory.names, ranks, Some(count), |node| {
            !self.unlisted.contains(node as u32)
        });
        (nodes.into_iter()).map(|node| (self.graph.known_node(node), ranks[node as usize]))
    }

    /// The rank of each node, in the order of [`Graph::nodes`].
    pub fn as_slice(&self) -> &[f64] {
        self.certified.ranks()
    }

    /// A proven bound on the summed absolute error of all ranks, on the scale of 1, rounding included.
    ///
    /// It is infinite where nothing is proven: for a lazy walk, at a damping of 1, and after no round.
    pub fn error_bound(&self) -> f64 {
        let bound = self.certified.proof().error_bound();
        bound.unwrap_or(f64::INFINITY)
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Ranks"))
            .field("top", &self.top(10).collect::<Vec<_>>())
            .field("error_bound", &self.error_bound())
            .finish()
    }
}
