//! The memory that a block takes and the time that a run takes, by constants that were measured.

use super::size::Size;
use crate::settings::Settings;
use crate::solver::gauss_seidel::LANES;
use crate::solver::stall::EASY_DAMPING;

/// What labels take in memory, over their text.
pub const LABEL_FACTOR: u64 = 2;

/// Bytes at a task's peak for each thing in its block.
pub struct Memory {
    pub link: f64,
    pub node: f64,
    /// Further, for a node with out-links.
    pub linking: f64,
}

/// What decides a block's memory, beside the graph.
pub struct Workload {
    queries: usize,
    weighted: bool,
    plain: bool,
    has_starts: bool,
    /// Whether the solver may copy a component of the block.
    may_stall: bool,
    /// The text of all labels, which the task of a single block holds.
    label_bytes: u64,
}

impl Workload {
    pub fn new(settings: &Settings, weighted: bool, has_starts: bool, label_bytes: u64) -> Self {
        let (queries, plain) = (settings.equation.system_count(), settings.stopping.plain);
        Self {
            queries,
            weighted,
            plain,
            has_starts,
            may_stall: settings.equation.damping > EASY_DAMPING,
            label_bytes,
        }
    }

    pub fn memory(&self, size: &Size, blocks: usize) -> Memory {
        // A name is held in the table that finds it, and again in order.
        let name = 2.0 * size.name_bytes / size.nodes.max(1.0);
        let lanes = if self.queries > 2 {
            LANES
        } else {
            self.queries
        } as f64;
        let start = if self.has_starts { 24.0 } else { 0.0 };
        let weight = f64::from(u8::from(self.weighted));
        // A block's links may reach every target elsewhere, whichever block has them.
        let ghosts_per_link = (size.targets * (blocks - 1) as f64 / size.links.max(1.0)).min(1.0);
        let ghosts = ghosts_per_link * (16.0 + name);
        if self.plain {
            let node = 110.0 + name + 30.0 * (lanes + self.queries as f64);
            return Memory {
                link: 14.0 + 18.0 * weight + name / 2.0 + ghosts,
                node,
                linking: 0.0,
            };
        }
        let stall = f64::from(u8::from(self.may_stall));
        // A solver that stalls copies a component. In a single block it first copies all links from their tiles.
        let copies = 1.0 + stall * if blocks == 1 { 2.0 } else { 1.0 };
        let link = (4.1 + 8.5 * weight) * copies + ghosts;
        let component = stall * (110.0 + 8.0 * lanes);
        match blocks {
            1 => Memory {
                link,
                node: 56.0 + name + start + 24.0 * lanes + component,
                linking: 0.0,
            },
            _ => Memory {
                link,
                node: 56.0 + name + start,
                linking: 16.0 + 48.0 * lanes + component,
            },
        }
    }

    /// The bytes of an average block.
    pub fn block_bytes(&self, size: &Size, blocks: usize) -> f64 {
        let memory = self.memory(size, blocks);
        let labels = if blocks == 1 && !self.plain {
            LABEL_FACTOR * self.label_bytes
        } else {
            0
        };
        (size.links * memory.link + size.nodes * memory.node + size.linking * memory.linking)
            / blocks as f64
            + labels as f64
    }

    /// The seconds of a run whose blocks have `threads` each and run in `waves`.
    pub fn seconds(&self, size: &Size, blocks: usize, threads: usize, waves: usize) -> f64 {
        const JOB: f64 = 12.0;
        const TASK: f64 = 4.0;
        /// For a link: to read it, to sweep it in one round of blocks, and in a whole solve.
        const READ: f64 = 50e-9;
        const ROUND: f64 = 40e-9;
        const SOLVE: f64 = 120e-9;
        /// For a value that is sent to another block.
        const SEND: f64 = 300e-9;
        let (links, queries) = (size.links / blocks as f64, self.queries as f64);
        if blocks == 1 {
            return JOB + links * (READ + queries * SOLVE / threads as f64);
        }
        let ghosts = links.min(size.linking);
        let round = TASK + queries * (links * ROUND / threads as f64 + ghosts * SEND);
        expected_jobs(blocks) as f64 * (JOB + waves as f64 * round)
            + waves as f64 * 3.0 * links * READ
    }
}

/// About how many jobs a run of blocks takes at the default tolerance.
pub fn expected_jobs(blocks: usize) -> u32 {
    if blocks == 1 {
        1
    } else {
        11 + 2 * blocks.ilog2()
    }
}
