//! One node of a graph, for callers that want more than its name.

use std::fmt;

use super::Graph;
use crate::graph::node_names::Named;
use crate::number::parse_integer;
use crate::settings::Side;

/// A node of a [`Graph`]. It displays as its name.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub(super) graph: &'a Graph,
    pub(super) index: u32,
    /// The side that the caller has stated, whose prefix is left out of the name.
    pub(super) side: Option<Side>,
}

impl<'a> Node<'a> {
    /// The node's place in [`Graph::nodes`] and in [`Ranks::as_slice`](crate::Ranks::as_slice).
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// The name as the input has it.
    pub fn name(self) -> &'a str {
        let name = text(self.graph.inner.memory.names.as_texts().get(self.index()));
        (name.strip_prefix(self.side.map_or("", Side::prefix))).unwrap_or(name)
    }

    /// The integer that the name spells, unless it has leading zeros or does not fit. This is faster than parsing
    /// the name.
    pub fn integer(self) -> Option<i64> {
        match self.side {
            None => self.graph.inner.memory.names.integer(self.index()),
            Some(_) => parse_integer(self.name().as_bytes()),
        }
    }

    /// If the node is on `side` of a bipartite graph, returns it with a name that lacks the side's prefix.
    pub fn on(self, side: Side) -> Option<Self> {
        let name = self.graph.inner.memory.names.get(self.index());
        let side = side.has(&name).then_some(side)?;
        Some(Self {
            side: Some(side),
            ..self
        })
    }

    /// The node's label, from a graph file or from [`Reader::labels`](crate::Reader::labels).
    pub fn label(self) -> Option<&'a str> {
        let labels = self.graph.inner.labels.as_ref()?;
        Some(text(labels.get(self.index()))).filter(|label| !label.is_empty())
    }
}

/// Every reader has checked that names and labels are UTF-8.
fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or_default()
}

impl fmt::Display for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Node").field(&self.name()).finish()
    }
}
