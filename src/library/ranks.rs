//! The library's result.

use std::fmt;
use std::sync::Arc;

use crate::graph::node_names::Named;
use crate::memory::MemoryGraph;
use crate::solver::certificate::Certified;
use crate::write::order::select;

/// The rank of every node of a graph.
#[derive(Clone)]
pub struct Ranks {
    pub(super) graph: Arc<MemoryGraph>,
    pub(super) certified: Certified,
}

impl Ranks {
    /// The rank of `node`, or `None` if the graph has no such node.
    pub fn get(&self, node: &str) -> Option<f64> {
        Some(self.certified.ranks()[self.graph.names.find(node.as_bytes())?])
    }

    /// The best `count` nodes with their ranks: best first, ties by name. `usize::MAX` gives all.
    pub fn top(&self, count: usize) -> impl Iterator<Item = (&str, f64)> {
        let names = self.graph.names.as_texts();
        let nodes = select(names, self.certified.ranks(), Some(count), |_| true);
        nodes.into_iter().map(move |node| {
            // Every reader has checked that names are UTF-8.
            let name = str::from_utf8(names.get(node as usize)).unwrap_or_default();
            (name, self.certified.ranks()[node as usize])
        })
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
