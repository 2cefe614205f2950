//! The two sides of a bipartite graph, as `--from-side` and `--to-side` state them.

use std::ops::Range;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::bad_input;
use crate::graph::names::name_order;
use crate::graph::node_names::{Name, Named};

/// One side of a bipartite graph.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// The nodes whose names begin with `left:`.
    Left,
    /// The nodes whose names begin with `right:`.
    Right,
}

impl Side {
    /// What the names of this side's nodes begin with.
    pub(crate) const fn prefix(self) -> &'static str {
        match self {
            Self::Left => "left:",
            Self::Right => "right:",
        }
    }

    pub(crate) fn has(self, name: &[u8]) -> bool {
        name.starts_with(self.prefix().as_bytes())
    }

    /// The full name of the node that the user calls `name` if `side` is stated.
    pub(crate) fn complete(side: Option<Self>, name: &str) -> String {
        let missing = side.filter(|side| !side.has(name.as_bytes()));
        format!("{}{name}", missing.map_or("", Self::prefix))
    }

    /// The side of the node `name`, if it has one.
    pub(crate) fn of(name: &[u8]) -> Option<Self> {
        [Self::Left, Self::Right]
            .into_iter()
            .find(|side| side.has(name))
    }

    /// `name` as a result shows it if `side` is stated.
    #[inline]
    pub(crate) fn strip(side: Option<Self>, name: Name<'_>) -> Name<'_> {
        match (side, name) {
            (Some(side), Name::Text(text)) if side.has(text) => text[side.prefix().len()..].into(),
            _ => name,
        }
    }

    /// This side's nodes, among `names` in name order.
    fn nodes(self, names: &impl Named) -> Result<Range<u32>> {
        let is_before = |name: &[u8]| name_order(name, self.prefix().as_bytes()).is_lt();
        let start = names.partition_point(is_before);
        let end = names.partition_point(|name| is_before(name) || self.has(name));
        if start == end {
            return Err(bad_input!(
                "no node's name begins with '{}', so the graph has no such side; read it as a \
                 bipartite graph",
                self.prefix()
            ));
        }
        Ok(start as u32..end as u32)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sides {
    /// The side of the sources.
    pub from: Option<Side>,
    /// The side that the result lists.
    pub to: Option<Side>,
}

impl Sides {
    /// The nodes that may be sources, among `names` in name order.
    pub fn sources_among(self, names: &impl Named) -> Result<Range<u32>> {
        (self.from).map_or(Ok(0..names.len() as u32), |side| side.nodes(names))
    }

    /// The nodes that may be listed, among `names` in name order.
    pub fn listed_among(self, names: &impl Named) -> Result<Range<u32>> {
        (self.to).map_or(Ok(0..names.len() as u32), |side| side.nodes(names))
    }
}
