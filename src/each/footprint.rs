//! The most memory that a ranking from every node needs, apart from the names and the labels.

use anyhow::Result;

use super::lanes::Lanes;
use crate::error::bad_input;
use crate::free_memory::Budget;
use crate::number::grouped;

/// The memory for each node in the layout of the links.
const LAYOUT_NODE_BYTES: u64 = 32;
/// The memory for each node that all threads share: its bounds, its place in a component and the source of a query.
const SHARED_NODE_BYTES: u64 = 104;
/// The memory for each node that a thread needs if its queries reach all nodes: three vectors of 64-bit floats, two of
/// 32-bit floats, and a neighbourhood.
const THREAD_NODE_BYTES: u64 = 8 * size_of::<Lanes<f32>>() as u64 + 32;
/// The memory for the lists that wait to be written, and for their text.
const LIST_BYTES: u64 = 48 << 20;

pub struct Footprint {
    pub layout_bytes: u64,
    pub shared_bytes: u64,
    pub thread_bytes: u64,
}

impl Footprint {
    pub fn of(nodes: u64, links: u64, has_weights: bool) -> Self {
        // The links are stored once by source and once by target.
        let link_bytes = links * if has_weights { 12 } else { 4 };
        Self {
            layout_bytes: nodes * LAYOUT_NODE_BYTES + link_bytes,
            shared_bytes: nodes * SHARED_NODE_BYTES + link_bytes + LIST_BYTES.min(nodes << 12),
            // A thread may copy a quarter of the links for a neighbourhood.
            thread_bytes: nodes * THREAD_NODE_BYTES + links,
        }
    }

    pub fn bytes(&self, threads: usize) -> u64 {
        self.layout_bytes + self.shared_bytes + threads as u64 * self.thread_bytes
    }

    /// Refuses the graph unless one thread can work on it, once `freed_bytes` that are now in use have been freed.
    pub fn ensure_room(&self, budget: Budget, freed_bytes: u64) -> Result<()> {
        let lacking = self.bytes(1).saturating_sub(budget.free() + freed_bytes);
        match lacking {
            0 => Ok(()),
            _ => Err(too_large(budget.total() + lacking, budget.total())),
        }
    }
}

pub fn too_large(needed_bytes: u64, available_bytes: u64) -> anyhow::Error {
    bad_input!(
        "a ranking from every node must hold the whole graph in one task, which would need {} MB of memory and can \
         get {} MB; allow it more memory, or rank a smaller graph",
        grouped(needed_bytes.div_ceil(1 << 20)),
        grouped(available_bytes >> 20)
    )
}
