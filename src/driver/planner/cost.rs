//! Estimates the memory of a block and the time of a run. The constants were measured.

use super::one_task::OneTaskCost;
use super::size::Size;
use crate::driver::strategy::Strategy;
use crate::settings::Settings;
use crate::solver::gauss_seidel::LANES;
use crate::solver::stall::EASY_DAMPING;

/// Labels take this many times the size of their text in memory.
pub const LABEL_MEMORY_FACTOR: u64 = 2;

pub const SECONDS_TO_READ_LINK: f64 = 50e-9;

/// The bytes that a task needs at its peak, for each link and each node of its block.
pub struct BytesPerItem {
    pub link: f64,
    pub node: f64,
    /// The additional bytes for a node that has out-links.
    pub linking: f64,
}

/// Everything besides the graph that affects the memory of a block.
pub struct Workload<'a> {
    pub settings: &'a Settings,
    pub weighted: bool,
    pub has_starts: bool,
    /// The size of the text of all labels. The one-task job holds them all.
    pub label_bytes: u64,
    /// The estimated number of names in the list of `--each-in`.
    pub listed_sources: f64,
}

impl Workload<'_> {
    pub fn strategy(&self, blocks: usize) -> Strategy {
        Strategy::of(self.settings, blocks)
    }

    /// The memory of a block in a run of several jobs.
    pub fn memory(&self, size: &Size, blocks: usize) -> BytesPerItem {
        // Each name is held twice: in a hash table, and in sorted order.
        let name = 2.0 * size.name_bytes / size.nodes.max(1.0);
        let queries = self.settings.equation.system_count();
        let lanes = if queries > 2 { LANES } else { queries } as f64;
        let start = if self.has_starts { 24.0 } else { 0.0 };
        let weight = f64::from(u8::from(self.weighted));
        // At worst, a block has a ghost node for every target in the other blocks, but at most one for each link.
        let ghosts_per_link = (size.targets * (blocks - 1) as f64 / size.links.max(1.0)).min(1.0);
        let ghosts = ghosts_per_link * (16.0 + name);
        // At high damping the solver may stall, and then copies a component.
        let stall = f64::from(u8::from(self.settings.equation.damping > EASY_DAMPING));
        let stored_link = 4.1 + 8.5 * weight;
        let component = stall * (110.0 + 8.0 * lanes);
        match self.strategy(blocks) {
            Strategy::OneTask | Strategy::Blocks => BytesPerItem {
                link: stored_link * (1.0 + stall) + ghosts,
                node: 56.0 + name + start,
                linking: 16.0 + 48.0 * lanes + component,
            },
            Strategy::Textbook => BytesPerItem {
                link: 14.0 + 18.0 * weight + name / 2.0 + ghosts,
                node: 110.0 + name + 30.0 * (lanes + queries as f64),
                linking: 0.0,
            },
        }
    }

    /// The bytes that an average block needs at the least.
    pub fn block_bytes(&self, size: &Size, blocks: usize, threads: usize) -> f64 {
        if self.strategy(blocks) == Strategy::OneTask {
            return OneTaskCost::of(self, size, threads).least_bytes;
        }
        let memory = self.memory(size, blocks);
        (size.links * memory.link + size.nodes * memory.node + size.linking * memory.linking)
            / blocks as f64
    }

    /// The bytes with which a single block runs at full speed.
    pub fn ample_bytes(&self, size: &Size, threads: usize) -> f64 {
        match self.strategy(1) {
            Strategy::OneTask => OneTaskCost::of(self, size, threads).ample_bytes,
            _ => self.block_bytes(size, 1, threads),
        }
    }

    /// The seconds of a run whose blocks have `threads` each. If not all blocks can run at the same time, they
    /// run in several `waves`.
    pub fn seconds(&self, size: &Size, blocks: usize, threads: usize, waves: usize) -> f64 {
        const SECONDS_PER_JOB: f64 = 12.0;
        const SECONDS_PER_TASK: f64 = 4.0;
        const SECONDS_PER_LINK_IN_ROUND: f64 = 40e-9;
        const SECONDS_PER_LINK_IN_WHOLE_SOLVE: f64 = 120e-9;
        const SECONDS_TO_SEND_VALUE: f64 = 300e-9;
        let links = size.links / blocks as f64;
        let queries = self.settings.equation.system_count() as f64;
        let (threads, waves) = (threads as f64, waves as f64);
        let reading = links * SECONDS_TO_READ_LINK;
        if blocks == 1 {
            let solving = queries * links * SECONDS_PER_LINK_IN_WHOLE_SOLVE / threads;
            return SECONDS_PER_JOB + reading + solving;
        }
        let solving = links * SECONDS_PER_LINK_IN_ROUND / threads;
        let sending = links.min(size.linking) * SECONDS_TO_SEND_VALUE;
        let task = SECONDS_PER_TASK + queries * (solving + sending);
        f64::from(expected_jobs(blocks)) * (SECONDS_PER_JOB + waves * task) + waves * 3.0 * reading
    }
}

/// The approximate number of jobs for a graph of this many blocks, at the default tolerance.
pub fn expected_jobs(blocks: usize) -> u32 {
    if blocks == 1 {
        1
    } else {
        11 + 2 * blocks.ilog2()
    }
}
