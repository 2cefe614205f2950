//! Where the rank of one node comes from.

use std::fmt;

use super::{Graph, Node};
use crate::explain::{Explained, Kind};

/// The result of [`PageRank::explain`](crate::PageRank::explain).
pub struct Explanation {
    pub(super) graph: Graph,
    pub(super) explained: Explained,
}

/// One part of a node's rank.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Contribution<'a> {
    /// The node whose links bring this part. Only [`Kind::Link`] has one.
    pub from: Option<Node<'a>>,
    /// The size of this part.
    pub rank: f64,
    /// The way in which this part arrives.
    pub kind: Kind,
}

impl Explanation {
    /// The rank of the node, which the contributions add up to.
    pub fn rank(&self) -> f64 {
        self.explained.rank
    }

    /// Largest first. Repeated links from one node make one contribution.
    pub fn contributions(&self) -> impl ExactSizeIterator<Item = Contribution<'_>> {
        self.explained.terms.iter().map(|term| Contribution {
            from: term.from.map(|from| self.graph.known_node(from)),
            rank: term.rank,
            kind: term.kind,
        })
    }

    /// As [`Ranks::error_bound`](crate::Ranks::error_bound). It also bounds the summed error of the contributions.
    pub fn error_bound(&self) -> f64 {
        self.explained.proof.error_bound().unwrap_or(f64::INFINITY)
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.contributions()).finish()
    }
}
