//! Estimates the memory, the disk space and the time of the task that holds the whole graph.
//!
//! Only the nodes have to fit in that task's memory. The task decides by itself whether the links fit too.

use super::cost::{LABEL_MEMORY_FACTOR, Workload};
use super::size::Size;
use crate::memory::stored_link_bytes;
use crate::solver::footprint::Footprint;

/// While the input is read and its names are sorted, a name that is text takes this much beside two copies of itself.
const NAMING_BYTES_PER_TEXT: f64 = 64.0;
/// The buffers through which links pass to the disk and back.
const STREAMING_BYTES: f64 = 8e6;
/// While the links are laid out, a part of them exists twice.
const BUILDING_FACTOR: f64 = 1.25;

pub struct OneTaskCost {
    /// The memory without which the task cannot run.
    pub least_bytes: f64,
    /// The memory with which the task keeps the links in memory, and solves as fast as it can.
    pub ample_bytes: f64,
    /// The size of the links in their final layout.
    pub link_bytes: f64,
    /// The most disk space that the links take at one time, if they are streamed.
    pub disk_bytes: f64,
}

impl OneTaskCost {
    pub fn of(workload: &Workload, size: &Size, threads: usize) -> Self {
        let settings = workload.settings;
        if settings.each.is_some() {
            // A ranking from every node cannot stream its links, but it can do with fewer threads.
            return Self {
                least_bytes: workload.each_bytes(size, 1),
                ample_bytes: workload.each_bytes(size, threads),
                link_bytes: 0.0,
                disk_bytes: 0.0,
            };
        }
        let footprint = Footprint {
            nodes: size.nodes as u64,
            linking: size.linking as u64,
            threads: threads as u64,
        };
        let text_bytes = size.name_bytes * size.texts / size.nodes.max(1.0);
        let naming = 2.0 * text_bytes + NAMING_BYTES_PER_TEXT * size.texts;
        let names = text_bytes + 8.0 * size.texts + 2.0 * (size.nodes - size.texts);
        let label_places = if workload.label_bytes > 0 { 8.0 } else { 0.0 };
        let start = if workload.has_starts { 8.0 } else { 0.0 };
        let kept = names + (label_places + start) * size.nodes + footprint.layout_bytes() as f64;
        let labels = (LABEL_MEMORY_FACTOR * workload.label_bytes) as f64;
        let with_ranking = |bytes: u64| labels + naming.max(kept + bytes as f64);

        let links = size.links as u64;
        let link_bytes = stored_link_bytes(links, if workload.weighted { links } else { 0 });
        let fastest =
            footprint.ranking_bytes(settings) + footprint.sweeps_bytes(settings, link_bytes);
        let in_memory = with_ranking(fastest) + BUILDING_FACTOR * link_bytes as f64;
        let streaming = with_ranking(footprint.least_ranking_bytes(settings)) + STREAMING_BYTES;
        Self {
            least_bytes: streaming.min(in_memory),
            ample_bytes: in_memory,
            link_bytes: link_bytes as f64,
            // The list of links that was read has both ends of each link, and gives way to the layout.
            disk_bytes: link_bytes as f64 + 3.0 * size.links,
        }
    }

    /// The least memory in which the links stay off the disk.
    pub fn bytes_without_disk(&self) -> f64 {
        (self.least_bytes + self.link_bytes).min(self.ample_bytes)
    }

    /// The seconds that reading the links from disk adds to one query, or to several that share their passes.
    pub fn streaming_seconds(&self) -> f64 {
        const PASSES: f64 = 30.0;
        const DISK_BYTES_PER_SECOND: f64 = 500e6;
        PASSES * self.link_bytes / DISK_BYTES_PER_SECOND
    }
}
