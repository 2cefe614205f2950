//! Which block a node belongs to.

use serde::{Deserialize, Serialize};

use crate::graph::names::name_order;
use crate::graph::node_names::Named;

/// Divides the sorted names into ranges, one for each block. It holds the split points, which are the first names
/// of all blocks except block 0. Sorted names keep the pages of a site together, so most links stay within a block.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Partitioner(pub Vec<String>);

impl Partitioner {
    pub fn blocks(&self) -> usize {
        self.0.len() + 1
    }

    pub fn block_of(&self, name: &[u8]) -> usize {
        self.0
            .partition_point(|point| name_order(point.as_bytes(), name).is_le())
    }

    /// The positions of the names that belong to `block`, within the sorted list `names`.
    pub fn range(&self, block: usize, names: &impl Named) -> std::ops::Range<usize> {
        let start_of = |block: usize| match block.checked_sub(1).map(|point| self.0.get(point)) {
            None => 0,
            Some(None) => names.len(),
            Some(Some(point)) => {
                names.partition_point(|name| name_order(name, point.as_bytes()).is_lt())
            }
        };
        start_of(block)..start_of(block + 1)
    }
}
